"""What a published table's figures are: quantiles, group means, group shares, or bins' shares."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.tables import _kinds, _labels
from fmidas.tables._files import option, some, text
from fmidas.tables._groups import Figures
from fmidas.tables._labels import Level

Span = tuple[float, float]
RELATIVE = "There is no column of means, so values are relative to a mean of 1."
_COUNTED = "number|count|freq|households|families|persons|people|earners|recipients|returns|payers"
_ROUNDING = 0.031  # of a sum of ten shares in whole percent


def clean(figures: Figures, kind: str | None, transform: str) -> tuple[str, pd.DataFrame]:
    """The table's kind, and its rows as `Distributions` takes that kind."""
    table, rows = figures.table, figures.rows.dropna()
    if rows.empty:
        raise InputError(f"{table.name} has no figures in these rows. Check {option('where')}.")
    if (bad := np.isinf(rows["value"])).any():
        row, _, label, _ = rows[bad].iloc[0]
        raise table.error(row, f"{label} is infinite. Correct it.")
    if figures.brackets:
        return "bins", _bins(figures, kind)
    levels = {label: figures.levels[label] for label in rows["label"].unique()}
    said = {_labels.measure(word) for word in figures.words} - {None}
    medians = [w for w in figures.words if w not in figures.levels and "median" in w.lower()]
    if medians and not said and _partition((spans := _spans(levels)).values()):
        levels = {label: Level(*span, sum(span) / 2, "point") for label, span in spans.items()}
        said = {"quantiles"}
        table.notes.append("The groups' medians are read as quantiles at their middle ranks.")
    kind = _kind(figures, levels, said, kind)
    if kind == "quantiles":
        return kind, _quantiles(figures, levels, "quantiles" in said, transform)
    return kind, _means(figures, _spans(levels), kind)


def _spans(levels: dict[str, Level]) -> dict[str, Span]:
    """Each label's group. P10, P20, ..., P100 are tenths, but P1 beside D1 is a hundredth."""
    points = sorted({level.high for level in levels.values() if level.style == "point"})
    even = len(points) > 2 and np.allclose(points, np.arange(1, len(points) + 1) / len(points))
    return {
        label: (round(high - points[0], 9) if even and style == "point" else low, high)
        for label, (low, high, _, style) in levels.items()
        if label.lower() != "median"
    }


def _partition(spans: Iterable[Span]) -> list[Span]:
    """The most groups that follow each other from the bottom to the top; none if none do."""
    paths: dict[float, list[Span]] = {0: []}
    for low, high in sorted(spans):
        if low in paths and len(paths[low]) + 1 > len(paths.get(high, [])):
            paths[high] = [*paths[low], (low, high)]
    return paths.get(1, [])


def _near(total: Any, whole: float) -> Any:
    return np.abs(total / whole - 1) <= _ROUNDING


def _kind(figures: Figures, levels: dict[str, Level], said: set, kind: str | None) -> str:
    table, rows, spans = figures.table, figures.rows.dropna(), _spans(levels)
    whole = _partition(spans.values())
    counted = rows[rows["label"].map(spans).isin(whole)] if whole else rows
    sums = counted.groupby("year")["value"].sum()
    add_up = bool(_near(sums, 100).mean() > 0.7 or _near(sums, 1).mean() > 0.7)
    steady = len(sums) > 2 and sums.std() < 0.003 * sums.mean()
    add_up &= bool(whole) or (steady and rows["value"].nunique() > len(levels))
    styles = {level.style for level in levels.values()}
    if not whole and "point" in styles:  # "Average weekly pay" may have percentiles
        said = said - {"means"}
    labels = some(list(levels), 10)
    if kind == "bins":
        raise InputError(f"{table.name} has {labels}, which are not bins. Change {option('kind')}.")
    if kind and said and kind not in said:
        raise InputError(
            f"{table.name} says that its figures are {' or '.join(sorted(said))}, but "
            f"{option('kind')} is {kind}. Change it, or pick other rows with {option('where')}."
        )
    kind = kind or (next(iter(said)) if len(said) == 1 else None)
    if add_up and kind != "shares" and not (kind == "means" and sums.std() > 0.003 * sums.mean()):
        raise InputError(
            f"{table.name}: {labels} add up to {sums.median():.0f}, as shares of income do. If "
            f"they are, set {option('kind')} to shares."
        )
    from_zero = any(level.limit == 0 for level in levels.values())
    tenth = any(level.limit == 1 and level.style != "point" for level in levels.values())
    ends_only = "point" not in styles and (styles == {"end"} or "last" in styles)
    if "four" in styles and (kind != "quantiles" or len(levels) < len(figures.levels)):
        raise InputError(
            f"{table.name}: {labels} may be quartiles, or the four limits of quintiles. Set "
            f"{option('kind')} to means or shares for the former, or quantiles for the latter; "
            "remove an empty fourth one."
        )
    if not kind and (said or tenth or ends_only or (whole and not from_zero)):
        raise InputError(
            f"{table.name}: {labels} may be the groups' mean incomes, their shares of income, or "
            f"their limits, though the top group has no upper limit. Set {option('kind')} to "
            "means, shares or quantiles, as the publisher's notes say."
        )
    if not kind:
        _doubt_limits(figures, sums, "point" in styles)
    return kind or "quantiles"


def _doubt_limits(figures: Figures, sums: pd.Series, percentiles: bool) -> None:
    """Nine deciles that nothing calls limits may be a table of groups that lacks its top one."""
    table, title = figures.table, _labels.measure(figures.table.title)
    advice = f"If they are limits, set {option('kind')} to quantiles. If not, add the top group."
    cells = table.cells.loc[figures.rows["row"].iloc[:9].unique()]
    percents = cells.map(lambda cell: bool(re.fullmatch(r"[\d.,]+ ?%", text(cell))))
    if percentiles:
        return
    # Cumulative shares rise ever faster, from 0 to 1 or to 100.
    grid = figures.rows.pivot_table("value", "year", "label")
    ends = np.full((len(grid), 1), 100 if grid.max().max() > 1 else 1)
    steps = np.diff(np.sort(grid), prepend=0, append=ends)
    lorenz = (
        grid.shape[1] > 3 and (np.diff(steps) >= -ends / 500).all() and steps.max() < 0.6 * ends[0]
    )
    if title == "shares" or lorenz or percents.to_numpy().sum() >= min(len(figures.levels), 9):
        raise InputError(f"{table.name} seems to give shares of income, in percent. {advice}")
    if title == "means" and "limit" not in table.title.lower():
        table.warn(f"has means in its title, but its figures are read as groups' limits. {advice}")
    elif sums.between(35, 85).all() and sums.std() < 0.025 * sums.mean():
        table.warn(f"has figures that could be shares of income, read as limits. {advice}")


def _quantiles(
    figures: Figures, levels: dict[str, Level], said: bool, transform: str
) -> pd.DataFrame:
    """year, then p10, p50 and so on in rising order, which their values must follow."""
    table = figures.table
    limits = {label: level.limit for label, level in levels.items()}
    lower = [word for word in figures.words if _labels.names_lower_limits(word)]
    for label, level in levels.items():
        if level.style != "point" and (label in lower or set(lower) - set(levels)):
            limits[label] = level.low
    if np.isnan(list(limits.values())).all():
        raise InputError(
            f"{table.name} has ranges ({some(list(limits), 3)}), which name no one quantile. If "
            f"the figures are lower limits, call their column so. If not, check {option('kind')}."
        )
    if ends := [label for label, limit in limits.items() if not 0 < limit < 1]:
        message = f"has {some(ends)} left out, as no quantile between the least and the most."
        if said or all(levels[label].style == "point" for label in ends):
            table.notes.append(f"{table.name} {message}")
        else:
            table.warn(f"{message} The other figures are read as their groups' upper limits.")
    rows = figures.rows.assign(level=figures.rows["label"].map(limits).astype(float))
    rows = rows[(rows["level"] > 0) & (rows["level"] < 1)]
    if transform == "log" and (low := (rows["value"] <= 0) & (rows["level"] <= 0.05)).any():
        table.warn(f"has {low.sum()} quantile(s) up to P5 with no logarithm, which are left out.")
        rows = rows[~low]
    rows = rows.dropna().sort_values(["year", "level"], kind="stable")
    before = rows.groupby("year").shift()
    twice = rows["level"] == before["level"]
    for bad, problem in (
        (
            twice & ~np.isclose(rows["value"], before["value"], rtol=1e-3, atol=0),
            "there are two figures for p{level:g} in {year}: {other} ({was:g}) and {label} "
            "({value:g}). Keep only one.",
        ),
        (
            ~twice & (rows["value"] < before["value"]),
            "quantiles cross: {label} ({value:g}) is below {other} ({was:g}) in {year}. "
            "Correct one.",
        ),
    ):
        if bad.any():
            found = rows.assign(
                other=before["label"], was=before["value"], level=100 * rows["level"]
            )
            first = found[bad].iloc[0]
            raise table.error(first["row"], problem.format(**first))
    grid = rows[~twice].pivot(index="year", columns="level", values="value")
    grid.columns = [f"p{100 * level:g}" for level in grid.columns]
    grid = _enough(figures, grid, grid.count(axis=1) >= 2)
    if holes := [f"{name} in {year}" for (year, name), hole in grid.isna().stack().items() if hole]:
        table.notes.append(
            f"Missing figures, left to the curve through the rest: {some(holes, 6)}."
        )
    return grid.reset_index()


def _enough(figures: Figures, by_period: pd.DataFrame, enough: pd.Series) -> pd.DataFrame:
    if not enough.any():
        raise InputError(f"{figures.table.name} has too few figures in every period. Add the rest.")
    if not enough.all():
        figures.table.warn(f"has too few figures for {some(enough.index[~enough])}: left out.")
    return by_period[by_period.index.isin(enough.index[enough])]


def _means(figures: Figures, spans: dict[str, Span], kind: str) -> pd.DataFrame:
    """year, lower, upper and mean: groups between two ranks, whose means rise."""
    table = figures.table
    if len(finest := _partition(spans.values())) < 3:
        raise InputError(
            f"{table.name}: {some(list(spans))} are not three or more groups that cover everyone, "
            f"as {kind} must be. Add the other groups, or check {option('kind')}."
        )
    found, enough, used = [], {}, set()
    for year, rows in figures.rows.dropna().groupby("year"):
        rows = rows[rows["label"].isin(list(spans))]
        given: dict[Span, float] = {}
        for row, _, label, value in rows.itertuples(index=False):
            if not np.isclose(given.setdefault(spans[label], value), value, rtol=1e-3, atol=0):
                raise table.error(row, f"{label} has two figures in {year}. Keep only one.")
        groups = _partition(given) or [span for span in finest if span in given]
        enough[year] = len(groups) >= 3 and (
            bool(_partition(given)) or len(groups) + 1 == len(finest)
        )
        if enough[year]:
            try:
                means = _of_period(figures, year, given, groups, finest, kind)
            except InputError as error:
                raise table.error(rows["row"].iloc[0], str(error)) from None
            used |= {*groups, *(span for span in given if _is_tail(span, groups))}
            found += [(year, *span, mean) for span, mean in means.items()]
    result = pd.DataFrame(found, columns=["year", "lower", "upper", "mean"]).set_index("year")
    result = _enough(figures, result, pd.Series(enough))
    if spare := [label for label in figures.levels if spans.get(label) not in used]:
        table.notes.append(f"Groups not used: {some(spare)}.")
    if len(figures.totals):
        table.notes.append("The totals were checked and left out.")
    if kind == "shares" and figures.means.empty:
        table.notes.append(RELATIVE)
    elif kind == "shares":
        level = figures.means.reindex(result.index)
        result = _enough(
            figures, result.assign(mean=result["mean"] * level), (level > 0).groupby("year").all()
        )
    return result.reset_index()


def _is_tail(span: Span, groups: list[Span]) -> bool:
    """Whether a group is the far end of an outer one, and wide enough to outweigh rounding."""
    low, high = span
    top = high == 1 == groups[-1][1] and groups[-1][0] < low <= 0.99
    return top or (low == 0 == groups[0][0] and 0.05 <= high < groups[0][1])


def _of_period(
    figures: Figures,
    year: pd.Period,
    given: dict,
    groups: list[Span],
    finest: list[Span],
    kind: str,
) -> dict[Span, float]:
    """The groups' means, out of their incomes as parts of the mean of all."""
    total, complete = figures.totals.get(year), bool(_partition(groups))
    if kind == "means":
        income = {span: value * (span[1] - span[0]) for span, value in given.items()}
        mean = sum(income[span] for span in groups)
        plain_sum = sum(given[span] for span in groups)
        for stated in (total, figures.means.get(year)) if complete else ():
            if stated is not None and not (_near(stated, mean) or _near(stated, plain_sum)):
                raise InputError(
                    f"the groups' means for {year} average {mean:.6g}, but the figure for all is "
                    f"{stated:g}. Correct one, or check {option('kind')}."
                )
    else:
        shares = [given[span] for span in groups]
        if complete and shares[-1] in (1, 100) and sum(shares) > 1.5 * shares[-1]:  # cumulative
            given = dict(zip(groups, np.diff(shares, prepend=0), strict=True))
        added = sum(given[span] for span in groups)
        whole = 100 if added > 10 else 1
        if not (_near(added, whole) if complete else added < whole):
            raise InputError(
                f"shares for {year} add up to {added:.4g}; expected 1 or 100. Correct them, or "
                f"check {option('kind')}."
            )
        if total is not None and not _near(total, whole):
            raise InputError(
                f"the total for {year} is {total:g}, not {whole}. Correct or remove it."
            )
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


def _bins(figures: Figures, kind: str | None) -> pd.DataFrame:
    table, rows = figures.table, figures.rows
    said = {_labels.measure(word) for word in figures.words}
    heading = "" if figures.words[0] in figures.brackets else figures.words[0].lower()
    of_income = re.search("income|amount|earnings|wages", heading) and (
        _labels.measure(heading) == "shares" or not re.search(_COUNTED, heading)
    )
    edges = np.array([figures.brackets[label] for label in rows["label"]])
    percents = edges.min() == 0 and edges.max() == 100
    # Cumulative shares rise from each bracket to the next, and so do mean incomes.
    ordered = rows.iloc[np.argsort(edges[:, 0], kind="stable")].dropna().groupby("year")["value"]
    rising = len(figures.brackets) > 4 and (ordered.diff().dropna() > 0).all()
    if kind not in (None, "bins") or (
        not kind and ("means" in said or of_income or percents or rising)
    ):
        raise InputError(
            f"{table.name} has brackets, such as {rows['label'].iloc[0]}. If its figures, not "
            f"cumulated, count the people or households in each, set {option('kind')} to bins."
            + " If they are of groups of percentiles, set it to means or shares."
            * bool(percents)
        )
    rows = rows.assign(lower=edges[:, 0], upper=edges[:, 1]).rename(columns={"value": "share"})
    by_year = rows.groupby("year")["share"]
    sums, holes = by_year.sum(), by_year.count() < by_year.size()
    sums, holes = sums[by_year.count() > 0], holes[by_year.count() > 0]
    # An empty cell is an empty bracket only if the others add up without it.
    whole = figures.totals.reindex(sums.index).to_numpy(float)
    full = (
        ~holes | (abs(sums / whole - 1) < 0.003) | (abs(sums - 100) < 0.3) | (abs(sums - 1) < 0.003)
    )
    rows = _enough(figures, rows.set_index("year"), full).reset_index().fillna({"share": 0})
    if np.isfinite(edges.max()) and sums.between(97, 99.5).mean() > 0.5:
        table.warn(
            f"has shares that add up to {sums.median():.1f}. Its top bracket may be missing."
        )
    return _kinds.bins(table, rows, "bins" if kind == "bins" else None, figures.totals)
