"""Quantiles, and groups' means or shares, as `Distributions` takes them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.tables._read.figures import Figures, enough
from fmidas.tables._table import refusal, some

Span = tuple[float, float]
RELATIVE = "There is no column of means, so values are relative to a mean of 1."
NO_QUANTILE = "as no quantile between the least and the most"
_ROUNDING = 0.031  # of a sum of ten shares in whole percent
_SAME = 1e-3  # within which two figures for one group agree
_NARROWEST_TOP, _NARROWEST_BOTTOM = 0.01, 0.05  # a narrower tail's share is mostly rounding


def partition(spans: Iterable[Span]) -> list[Span]:
    """The most groups that follow each other from the bottom to the top; none if none do."""
    paths: dict[float, list[Span]] = {0: []}
    for low, high in sorted(spans):
        if low in paths and len(paths[low]) + 1 > len(paths.get(high, [])):
            paths[high] = [*paths[low], (low, high)]
    return paths.get(1, [])


def near(total: Any, whole: float) -> Any:
    return np.abs(total / whole - 1) <= _ROUNDING


def quantiles(figures: Figures, transform: str) -> pd.DataFrame:
    """year, then p10, p50 and so on in rising order, which their values must follow."""
    table, given = figures.table, set(figures.rows.dropna()["label"])
    limits = {label: rank for label, (rank, _) in table.layout.groups.items()}
    if ends := [label for label, rank in limits.items() if label in given and not 0 < rank < 1]:
        table.note(f"{table.name} has {some(ends)} left out, {NO_QUANTILE}.")
    rows = figures.rows.assign(level=figures.rows["label"].map(limits).astype(float))
    rows = rows[(rows["level"] > 0) & (rows["level"] < 1)]
    if transform == "log" and (low := (rows["value"] <= 0) & (rows["level"] <= 0.05)).any():
        table.warn(f"has {low.sum()} quantile(s) up to P5 with no logarithm, which are left out.")
        rows = rows[~low]
    rows = rows.dropna().sort_values(["year", "level"], kind="stable")
    before = rows.groupby("year").shift()
    twice, was = rows["level"] == before["level"], before["value"]
    pairs = rows.assign(other=before["label"], was=was, level=100 * rows["level"])
    table.refuse_first(
        pairs,
        twice & ~np.isclose(rows["value"], was, rtol=_SAME, atol=0),
        "there are two figures for p{level:g} in {year}: {other} ({was:g}) and {label} "
        "({value:g}). Keep only one.",
    )
    crossing = "quantiles cross: {label} ({value:g}) is below {other} ({was:g}) in {year}."
    table.refuse_first(pairs, ~twice & (rows["value"] < was), f"{crossing} Correct one.")
    grid = rows[~twice].pivot(index="year", columns="level", values="value")
    grid.columns = [f"p{100 * level:g}" for level in grid.columns]
    grid = enough(table, grid, grid.count(axis=1) >= 2)
    if holes := [f"{name} in {year}" for (year, name), hole in grid.isna().stack().items() if hole]:
        table.note(f"Missing figures, left to the curve through the rest: {some(holes, 6)}.")
    return grid.reset_index()


def means(figures: Figures) -> pd.DataFrame:
    """year, lower, upper and mean: groups between two ranks, whose means rise."""
    table, kind, present = figures.table, figures.table.layout.kind, figures.rows.dropna()
    spans = {label: table.layout.groups[label] for label in present["label"].unique()}
    spans = {label: (low, high) for label, (low, high) in spans.items() if low < high}
    if len(finest := partition(spans.values())) < 3:
        raise refusal(
            f"{table.name}: {some(list(spans))} are not three or more groups that cover everyone, "
            f"as {kind} must be. Add the other groups, or check `kind`."
        )
    found, full, used = [], {}, set()
    for year, rows in present.groupby("year"):
        rows = rows[rows["label"].isin(list(spans))]
        given: dict[Span, float] = {}
        for row, _, label, value in rows.itertuples(index=False):
            if not np.isclose(given.setdefault(spans[label], value), value, rtol=_SAME, atol=0):
                raise table.error(row, f"{label} has two figures in {year}. Keep only one.")
        groups = partition(given) or [span for span in finest if span in given]
        full[year] = len(groups) >= 3 and (bool(partition(given)) or len(groups) + 1 == len(finest))
        if full[year]:
            try:
                own = _of_period(figures, year, given, groups, finest)
            except InputError as error:
                raise table.error(rows["row"].iloc[0], str(error)) from None
            used |= {*groups, *(span for span in given if _is_tail(span, groups))}
            found += [(year, *span, mean) for span, mean in own.items()]
    result = pd.DataFrame(found, columns=["year", "lower", "upper", "mean"]).set_index("year")
    result = enough(table, result, pd.Series(full))
    if spare := [label for label in table.layout.groups if spans.get(label) not in used]:
        table.note(f"Groups not used: {some(spare)}.")
    if len(figures.totals):
        table.note("The totals were checked and left out.")
    if kind == "shares" and figures.means.empty:
        table.note(RELATIVE)
    elif kind == "shares":
        level = figures.means.reindex(result.index)
        result["mean"] *= level
        result = enough(table, result, (level > 0).groupby("year").all())
    return result.reset_index()


def _is_tail(span: Span, groups: list[Span]) -> bool:
    """Whether a group is the far end of an outer one, and wide enough to outweigh rounding."""
    low, high = span
    top = high == 1 == groups[-1][1] and groups[-1][0] < low <= 1 - _NARROWEST_TOP
    return top or (low == 0 == groups[0][0] and _NARROWEST_BOTTOM <= high < groups[0][1])


def _of_period(
    figures: Figures, year: pd.Period, given: dict, groups: list[Span], finest: list[Span]
) -> dict[Span, float]:
    """The groups' means, out of their incomes as parts of the mean of all."""
    total, complete = figures.totals.get(year), bool(partition(groups))
    if figures.table.layout.kind == "means":
        income = {span: value * (span[1] - span[0]) for span, value in given.items()}
        mean = sum(income[span] for span in groups)
        plain_sum = sum(given[span] for span in groups)
        for stated in (total, figures.means.get(year)) if complete else ():
            if stated is not None and not (near(stated, mean) or near(stated, plain_sum)):
                raise refusal(
                    f"the groups' means for {year} average {mean:.6g}, but the figure for all is "
                    f"{stated:g}. Correct one, or check `kind`."
                )
    else:
        shares = [given[span] for span in groups]
        if complete and shares[-1] in (1, 100) and sum(shares) > 1.5 * shares[-1]:  # cumulative
            given = dict(zip(groups, np.diff(shares, prepend=0), strict=True))
        added = sum(given[span] for span in groups)
        whole = 100 if added > 10 else 1
        if not (near(added, whole) if complete else added < whole):
            raise refusal(
                f"shares for {year} add up to {added:.4g}; expected 1 or 100. Correct them, or "
                f"check `kind`."
            )
        if total is not None and not near(total, whole):
            raise refusal(f"the total for {year} is {total:g}, not {whole}. Correct or remove it.")
        income = {span: value / (added if complete else whole) for span, value in given.items()}
        if not complete:
            income |= {span: 1 - added / whole for span in finest if span not in groups}
            groups = finest
    groups = list(groups)
    for tail in sorted(given, key=lambda span: span[0] - span[1]):
        if _is_tail(tail, groups):
            outer = groups.pop(-1 if tail[1] == 1 else 0)
            rest = (outer[0], tail[0]) if tail[1] == 1 else (tail[1], outer[1])
            income[rest] = income[outer] - income[tail]
            groups = sorted([*groups, rest, tail])
    return {span: income[span] / (span[1] - span[0]) for span in groups}
