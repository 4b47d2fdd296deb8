"""Bins, from columns of edges or from labels: checked, naming the row at fault."""

import numpy as np
import pandas as pd

from fmidas.tables import _where
from fmidas.tables._numbers import is_total, numbers
from fmidas.tables._publishers import words
from fmidas.tables._read.figures import Figures, enough
from fmidas.tables._table import Table, text

_SLACK = 0.025  # by which rounded shares may miss their whole
_MOST_PERCENT = 150  # a sum above this is a count
_EXACT = 0.003  # a sum this near its whole leaves no room for an empty cell
_REVERSED = "lower ({lower:g}) is not below upper ({upper:g}). Correct one."
_REPEATED = "this bin is repeated in {year}. Keep one row a bin."
_OVERLAP = "bins overlap in {year}: this one starts at {lower:g} and the one below ends at "
_OVERLAP += "{before:g}. Make them meet, or remove a subtotal."
_GAP = "{year} has no bin from {before:g} to {lower:g}. Add one, with 0 if it is empty."
_NO_WHOLE = "shares for {year} add up to {total:.4g}; expected 1 or 100, alike in all periods. "
_NO_WHOLE += "Correct them. If they are counts, call their column count, or set `kind` to bins."
_NO_TOTAL = "the bins of {year} add up to {total:.6g}, but their total is {stated:g}. Correct one."


def edged(table: Table) -> pd.DataFrame:
    """`bins` from columns of lower edges, upper edges and amounts."""
    labels, periods = table.layout.columns, table.periods
    amount = next(name for name in ("share", "count", "value") if name in labels)
    is_sum = np.zeros(len(periods), dtype=bool)
    for edge in (labels["lower"], labels["upper"]):
        column = table.cells[edge]
        if column.dtype.kind not in "iuf":
            cells = column.map(text).astype(str)
            is_sum |= cells.map(is_total).to_numpy(bool)
            column = column.mask(cells.str.fullmatch(f"(?i)({words('open_edges')})") | is_sum)
            table = table.holding(table.cells.assign(**{edge: column}))
    rows = numbers(table, [labels[name] for name in ("lower", "upper", amount)])
    rows = rows.set_axis(["lower", "upper", "share"], axis=1).assign(year=periods, row=rows.index)
    rows = rows.fillna({"lower": -np.inf, "upper": np.inf})
    is_sum |= (np.isinf(rows["lower"]) & np.isinf(rows["upper"])).to_numpy()
    taken, keys = [*table.layout.periods, *labels.values()], [periods, rows["lower"], rows["upper"]]
    if _where.splitting(table, _where.describing(table, taken), keys):
        _where.require_one_each(table, taken, [np.asarray(each) for each in keys])
    totals = rows[is_sum].groupby("year")["share"].first().dropna()
    rows = rows[~is_sum & (rows.groupby("year")["share"].transform("count") > 0)]
    if rows.empty:
        raise table.refusal(f"has no {amount} in any bin. Fill them in.")
    return bins(table, rows, None if amount == "value" else amount, totals)


def labelled(figures: Figures) -> pd.DataFrame:
    """`bins` from figures whose labels are brackets."""
    table, rows = figures.table, figures.rows
    edges = np.array([table.layout.groups[label] for label in rows["label"]])
    rows = rows.assign(lower=edges[:, 0], upper=edges[:, 1]).rename(columns={"value": "share"})
    by_year = rows.groupby("year")["share"]
    sums, holes = by_year.sum(), by_year.count() < by_year.size()
    sums, holes = sums[by_year.count() > 0], holes[by_year.count() > 0]
    # An empty cell is an empty bracket only if the others add up without it.
    whole = figures.totals.reindex(sums.index).to_numpy(float)
    full = ~holes
    for each in (whole, 100, 1):
        full |= abs(sums / each - 1) < _EXACT
    rows = enough(table, rows.set_index("year"), full).reset_index().fillna({"share": 0})
    if np.isfinite(edges.max()) and sums.between(97, 99.5).mean() > 0.5:
        table.warn(
            f"has shares that add up to {sums.median():.1f}. Its top bracket may be missing."
        )
    return bins(table, rows, "bins" if table.layout.counted else None, figures.totals)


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
        shares = any(((sums / whole - 1).abs() <= _SLACK).mean() >= 0.5 for whole in (1, 100))
        vouched = amount or sums.median() > _MOST_PERCENT or stated.notna().any()
        amount = "count" if vouched and not shares else "share"
    if amount == "share":  # beside shares, a total may be the number of households
        stated = stated.where(stated <= _MOST_PERCENT)
    if stated.notna().any():
        table.note("The totals were checked and left out.")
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
    faults = {
        f"the {amount} is infinite. Correct it.": np.isinf(rows["share"]),
        f"the {amount} is missing. Write 0 for an empty bin.": rows["share"].isna(),
        f"the {amount} is negative. Correct it.": rows["share"] < 0,
        _REVERSED: (rows["lower"] >= rows["upper"]) & ~at_zero,
        _REPEATED: rows.duplicated(["year", "lower", "upper"]),
        _OVERLAP: gap < -1e-9 * rows["lower"].abs().clip(1, 1e15),
        _GAP: gap > slack,
        "every bin of {year} is empty. Fill them in.": rows["total"] == 0,
        _NO_WHOLE: ((rows["total"] / whole - 1).abs() > _SLACK) & (amount == "share"),
        _NO_TOTAL: (rows["stated"] / rows["total"] - 1).abs() > _SLACK,
    }
    for message, bad in faults.items():
        table.refuse_first(rows, bad, message)
    if closed := int((gap > 1e-6).sum()):
        table.note(f"Bins extended to meet the next (as 24,999 to 25,000): {closed:,}.")
    rows["lower"] = rows["lower"].mask(at_zero.shift(fill_value=False) & gap.notna(), 0)
    rows["upper"] = rows.groupby("year")["lower"].shift(-1).fillna(rows["upper"])
    rows["share"] /= rows["total"]
    return rows[["year", "lower", "upper", "share"]].replace({np.inf: np.nan, -np.inf: np.nan})
