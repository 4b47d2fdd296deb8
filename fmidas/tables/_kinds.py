"""The checks and rules that make samples and bins clean, naming the row at fault."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas._quantiles.surveys import LEAST_MASS
from fmidas.errors import DataWarning, InputError
from fmidas.tables import _labels, _where
from fmidas.tables._files import Table, distinct, option, some, text
from fmidas.tables._headers import key
from fmidas.tables._numbers import holds_numbers, is_total, numbers

_OPEN = r"(?i)open|(and |or )?(over|above|more|under|below|less)|\+|[-+]?∞"
_IDENTIFIER = (
    r"^(?!group|class|band).*id$|^id|serial|^(index|row|unnamed|name|person|household|obs)"
)
_USUAL_COUNTS = (3, 4, 5, 9, 10, 19, 20, 99, 100)  # of numbered quantiles or groups


def _require(table: Table, bad: pd.Series, message: str, rows: pd.DataFrame) -> None:
    """Fail at the first bad row; `message` may cite that row's columns."""
    if bad.any():
        cells = rows.astype({"year": object}).loc[bad.idxmax()]
        raise table.error(cells["row"], message.format(**cells))


def require_observations(table: Table, rows: pd.DataFrame, others: list[str]) -> None:
    """Refuse a supposed sample that has the few, labelled rows of a published table."""
    sizes = rows.groupby("year").size()
    if sizes.max() > 10_000:
        return
    rising = rows.groupby("year")["value"].apply(lambda v: v.dropna().is_monotonic_increasing).all()
    fullest = (rows["year"] == sizes.idxmax()).to_numpy()
    cells, values = table.cells[fullest], rows["value"][fullest]
    counts = {label: cells[label].nunique() for label in others}
    for label in others:
        if not 2 < counts[label] <= 101 or re.search(_IDENTIFIER, key(label)):
            continue
        # The labels recur in every period, once for each combination of any other labels.
        sides = [n for n in others if n != label and 1 < counts[n] <= len(cells) / counts[label]]
        blocks = values.groupby([cells[n] for n in sides] or np.zeros(len(cells)))
        once = blocks.size().eq(counts[label]).all() and not cells.duplicated([label, *sides]).any()
        column = table.cells[label]
        recurs = column.nunique() == counts[label] and (len(sizes) > 1 or not holds_numbers(column))
        if not (once and recurs) or (holds_numbers(column) and counts[label] not in _USUAL_COUNTS):
            continue
        # A table's labels keep their order of size, as the households of a panel do not.
        ranks = rows["value"].groupby([rows["year"], *(table.cells[n] for n in sides)]).rank()
        steady = len(sizes) > 1 and ranks.groupby(column).std().max() < 0.6
        if steady or (blocks.diff().dropna() >= 0).all():
            raise InputError(
                f"{table.name} has {sizes.max()} rows a period, labelled under {label} "
                f"({some(column.unique(), 4)}), like a table of quantiles or groups. "
                f"{_labels.advice(distinct(column)[1])} If each row is one person or household, "
                f"set {option('kind')} to samples."
            )
    if sizes.max() <= 21 and "weight" not in rows and rising and sizes.nunique() == 1 < len(sizes):
        table.warn(
            f"has only {sizes.max()} rising values a period, read as a sample. If they are "
            "quantiles, add a column of labels such as P10."
        )


def samples(table: Table, rows: pd.DataFrame, transform: str) -> pd.DataFrame:
    """Apply the rule for special incomes to year, value and weight, and note what it touched."""
    value = rows["value"]
    weight = rows["weight"] if "weight" in rows else pd.Series(1.0, index=rows.index)
    for bad, message in (
        (np.isinf(value) | np.isinf(weight), "a number is infinite. Correct it or leave it empty."),
        (weight < 0, "the weight is negative. Correct it or remove the row."),
    ):
        if bad.any():
            raise table.error(bad.idxmax(), message)
    missing = value.isna() | weight.isna()
    keep = ~missing & (weight > 0)
    fate = "dropped, as they have no logarithm" if transform == "log" else "kept"
    counts = {
        "Rows with a missing value or weight: {:,}, dropped.": missing.sum(),
        "Rows with zero weight: {:,}, dropped.": (~missing & ~keep).sum(),
        f"Zero values: {{:,}}, {fate}.": (keep & (value == 0)).sum(),
        f"Negative values: {{:,}}, {fate}.": (keep & (value < 0)).sum(),
    }
    if transform == "log":
        lost = weight[keep & (value <= 0)].groupby(rows["year"]).agg(["sum", "size"])
        if (lost["size"] > 1).any():
            share = (lost["sum"] / weight[keep].groupby(rows["year"]).sum()).dropna()
            if share.max() >= LEAST_MASS:
                table.warn(
                    f"has up to {share.max():.1%} at or below zero (in {share.idxmax()}), which "
                    "the log transform drops. The transform asinh keeps them."
                )
        keep &= value > 0
    # A file does not mark top-coding; its trace is a tie at a period's largest value.
    periods, labels = pd.factorize(rows["year"])
    largest = np.full(len(labels), -np.inf)
    np.fmax.at(largest, periods, value.where(keep).to_numpy())
    if np.isinf(largest).any():
        row = rows.index[(periods == largest.argmin()).argmax()]
        raise table.error(row, f"{rows['year'][row]} has no usable value. Add its values.")
    ties = np.bincount(periods[keep & (value == largest[periods])])
    counts["Top-coded values (tied at a period's largest): {:,}, kept."] = ties[ties > 1].sum()
    table.notes.extend(note.format(count) for note, count in counts.items())
    if re.fullmatch(r"9{6,}[89]", top := f"{largest.max():.0f}"):
        message = f"{table.name}: {top} is read as a value. If it is a code, set "
        warnings.warn(f"{message}{option('missing')}.", DataWarning, stacklevel=2)
    return rows if keep.all() else rows[keep]


def edged(
    table: Table, periods: pd.PeriodIndex, labels: dict[str, str], others: list[str]
) -> pd.DataFrame:
    """`bins` from columns of lower edges, upper edges and amounts, beside the `others`."""
    amount = next(name for name in ("share", "count", "value") if name in labels)
    is_sum = np.zeros(len(periods), dtype=bool)
    for edge in (labels["lower"], labels["upper"]):
        column = table.cells[edge]
        if column.dtype.kind not in "iuf":
            words = column.map(text).astype(str)
            is_sum |= words.map(is_total).to_numpy(bool)
            column = column.mask(words.str.fullmatch(_OPEN) | is_sum)
            table = replace(table, cells=table.cells.assign(**{edge: column}))
    rows = numbers(table, [labels[name] for name in ("lower", "upper", amount)])
    rows = rows.set_axis(["lower", "upper", "share"], axis=1).assign(year=periods, row=rows.index)
    rows = rows.fillna({"lower": -np.inf, "upper": np.inf})
    is_sum |= (np.isinf(rows["lower"]) & np.isinf(rows["upper"])).to_numpy()
    describing = _where.describing(table, set(table.cells.columns) - set(others))
    keys = [periods, rows["lower"], rows["upper"]]
    if _where.splitting(table, describing, keys):
        _where.require_one_each(table, describing, [np.asarray(each) for each in keys])
    _where.warn_of_pooling(table, describing)
    totals = rows[is_sum].groupby("year")["share"].first().dropna()
    rows = rows[~is_sum & (rows.groupby("year")["share"].transform("count") > 0)]
    if rows.empty:
        raise InputError(f"{table.name} has no {amount} in any bin. Fill them in.")
    return bins(table, rows, None if amount == "value" else amount, totals)


def bins(table: Table, rows: pd.DataFrame, amount: str | None, totals: pd.Series) -> pd.DataFrame:
    """year, lower, upper and share: bins that touch, in order, with shares that add up to 1.

    Unless `amount` says share or count, their sums decide.
    """
    # Beside a bin for no income, "under 10,000" starts from zero.
    zeros = rows["year"][(rows["lower"] == 0) & (rows["upper"] == 0)]
    opened = rows["year"].isin(zeros) & np.isinf(rows["lower"]) & (rows["upper"] > 0)
    rows = rows.assign(lower=rows["lower"].mask(opened, 0))
    rows = rows.sort_values(["year", "lower", "upper"]).reset_index(drop=True)
    sums = rows.groupby("year")["share"].sum()
    stated = totals.reindex(sums.index).astype(float)
    if amount not in ("share", "count"):
        shares = any(((sums / whole - 1).abs() <= 0.025).mean() >= 0.5 for whole in (1, 100))
        vouched = amount or sums.median() > 150 or stated.notna().any()
        amount = "count" if vouched and not shares else "share"
    if amount == "share":  # beside shares, a total may be the number of households
        stated = stated.where(stated <= 150)
    if stated.notna().any():
        table.notes.append("The totals were checked and left out.")
    rows["stated"] = stated.reindex(rows["year"]).to_numpy()
    by_year = rows.groupby("year")
    rows = rows.assign(total=by_year["share"].transform("sum"), before=by_year["upper"].shift())
    gap = rows["lower"] - rows["before"]
    # Publishers write "15,000 to 24,999" for a bin that ends where 25,000 begins.
    slack = np.minimum(1, 0.11 * (by_year["upper"].shift() - by_year["lower"].shift())) + 1e-9
    slack = slack.mask(
        rows["before"] == 0, slack.clip(1 + 1e-9 if (rows["upper"] > 50).any() else 0.011)
    )
    at_zero = (rows["lower"] == 0) & (rows["upper"] == 0)
    whole = np.where(rows["total"].median() > 10, 100, 1)
    for bad, message in (
        (np.isinf(rows["share"]), f"the {amount} is infinite. Correct it."),
        (rows["share"].isna(), f"the {amount} is missing. Write 0 for an empty bin."),
        (rows["share"] < 0, f"the {amount} is negative. Correct it."),
        (
            (rows["lower"] >= rows["upper"]) & ~at_zero,
            "lower ({lower:g}) is not below upper ({upper:g}). Correct one.",
        ),
        (
            rows.duplicated(["year", "lower", "upper"]),
            "this bin is repeated in {year}. Keep one row a bin.",
        ),
        (
            gap < -1e-9 * rows["lower"].abs().clip(1, 1e15),
            "bins overlap in {year}: this one starts at {lower:g} "
            "and the one below ends at {before:g}. Make them meet, or remove a subtotal.",
        ),
        (
            gap > slack,
            "{year} has no bin from {before:g} to {lower:g}. Add one, with 0 if it is empty.",
        ),
        (rows["total"] == 0, "every bin of {year} is empty. Fill them in."),
        (
            ((rows["total"] / whole - 1).abs() > 0.025) & (amount == "share"),
            "shares for {year} add up to {total:.4g}; expected 1 or 100, alike in all periods. "
            "Correct them. If they are counts, call their column count, or set `kind` to bins.",
        ),
        (
            (rows["stated"] / rows["total"] - 1).abs() > 0.025,
            "the bins of {year} add up to {total:.6g}, but their total is {stated:g}. Correct one.",
        ),
    ):
        _require(table, bad, message, rows)
    if closed := int((gap > 1e-6).sum()):
        table.notes.append(f"Bins extended to meet the next (as 24,999 to 25,000): {closed:,}.")
    rows["lower"] = rows["lower"].mask(at_zero.shift(fill_value=False) & gap.notna(), 0)
    rows["upper"] = rows.groupby("year")["lower"].shift(-1).fillna(rows["upper"])
    rows["share"] /= rows["total"]
    return rows[["year", "lower", "upper", "share"]].replace({np.inf: np.nan, -np.inf: np.nan})
