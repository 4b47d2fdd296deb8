"""The checks and rules that make samples, bins and quantiles clean, naming the row at fault."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas.data._files import Table, option, text
from fmidas.data._numbers import numbers
from fmidas.errors import DataWarning

_OPEN = r"(?i)open|(and |or )?(over|above|more|under|below|less)|\+|[-+]?∞"


def _require(table: Table, bad: pd.Series, message: str, rows: pd.DataFrame) -> None:
    """Fail at the first bad row; `message` may cite that row's columns."""
    if bad.any():
        row = bad.idxmax()
        raise table.error(row, message.format(**rows.astype({"year": object}).loc[row]))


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


def bins(table: Table, periods: pd.PeriodIndex, labels: dict[str, str]) -> pd.DataFrame:
    """year, lower, upper and share: bins that touch, in order, with shares that add up to 1."""
    for edge in (labels["lower"], labels["upper"]):
        column = table.cells[edge]
        if column.dtype.kind not in "iuf":
            column = column.mask(column.map(text).astype(str).str.fullmatch(_OPEN))
            table = replace(table, cells=table.cells.assign(**{edge: column}))
    amount = "share" if "share" in labels else "count"
    rows = numbers(table, [labels[name] for name in ("lower", "upper", amount)])
    rows = rows.set_axis(["lower", "upper", "share"], axis=1).assign(year=periods)
    rows = rows.fillna({"lower": -np.inf, "upper": np.inf}).sort_values(["year", "lower", "upper"])
    by_year = rows.groupby("year")
    rows = rows.assign(total=by_year["share"].transform("sum"), before=by_year["upper"].shift())
    gap = rows["lower"] - rows["before"]
    # Publishers write "15,000 to 24,999" for a bin that ends where 25,000 begins.
    slack = np.minimum(1, 0.11 * (by_year["upper"].shift() - by_year["lower"].shift())) + 1e-9
    whole = np.where(rows["total"].median() > 10, 100, 1)
    for bad, message in (
        (np.isinf(rows["share"]), f"the {amount} is infinite. Correct it."),
        (rows["share"].isna(), f"the {amount} is missing. Write 0 for an empty bin."),
        (rows["share"] < 0, f"the {amount} is negative. Correct it."),
        (
            rows["lower"] >= rows["upper"],
            "lower ({lower:g}) is not below upper ({upper:g}). Correct one.",
        ),
        (
            rows.duplicated(["year", "lower", "upper"]),
            "this bin is repeated in {year}. Keep one row a bin.",
        ),
        (
            gap < -1e-9 * rows["lower"].abs().clip(1, 1e15),
            "bins overlap in {year}: this one starts at {lower:g} "
            "and the one below ends at {before:g}. Make them meet.",
        ),
        (
            gap > slack,
            "{year} has no bin from {before:g} to {lower:g}. Add one, with 0 if it is empty.",
        ),
        (rows["total"] == 0, "every bin of {year} is empty. Fill them in."),
        (
            ((rows["total"] / whole - 1).abs() > 0.025) & (amount == "share"),
            "shares for {year} add up to {total:.4g}; expected 1 or 100, alike in all periods. "
            "Correct them, or call the column count.",
        ),
    ):
        _require(table, bad, message, rows)
    if closed := int((gap > 1e-6).sum()):
        table.notes.append(f"Bins extended to meet the next (as 24,999 to 25,000): {closed:,}.")
    rows["upper"] = by_year["lower"].shift(-1).fillna(rows["upper"])
    rows["share"] /= rows["total"]
    return rows[["year", "lower", "upper", "share"]].replace({np.inf: np.nan, -np.inf: np.nan})


def percentile(header: str) -> float | None:
    """The level that a header such as p10, 10%, d1 or median names."""
    if header == "median":
        return 50
    if found := re.fullmatch(r"(?:d|decile)_?([1-9])", header):
        return 10 * int(found[1])
    found = re.fullmatch(r"p_?(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?)_?%", header)
    return float((found[1] or found[2]).replace(",", ".")) if found else None


def quantiles(table: Table, periods: pd.PeriodIndex, labels: dict[str, str]) -> pd.DataFrame:
    """year, then p10, p50 and so on in rising order, which their values must follow."""
    names = sorted(labels, key=lambda name: float(name[1:]))
    rows = numbers(table, [labels[name] for name in names]).set_axis(names, axis=1)
    for before, name in zip([None, *names], names, strict=False):
        if (bad := np.isinf(rows[name])).any():
            raise table.error(bad.idxmax(), f"{labels[name]} is infinite. Correct it.")
        if (bad := rows[name].isna()).any():
            raise table.error(
                bad.idxmax(), f"{labels[name]} is missing. Fill it in, or remove the column."
            )
        if before and (bad := rows[name] < rows[before]).any():
            row = bad.idxmax()
            raise table.error(
                row,
                f"quantiles cross: {labels[name]} ({rows[name][row]:g}) is below {labels[before]} "
                f"({rows[before][row]:g}). Correct one.",
            )
    rows.insert(0, "year", periods)
    return rows.sort_values("year")
