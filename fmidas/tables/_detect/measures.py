"""What a published table's figures are: quantiles, groups' means or shares, or bins' shares."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas.tables._detect import labels as _labels
from fmidas.tables._detect import thresholds
from fmidas.tables._detect.labels import Level
from fmidas.tables._layout import Layout
from fmidas.tables._publishers import words
from fmidas.tables._read.figures import Figures
from fmidas.tables._read.groups import NO_QUANTILE, Span, near, partition
from fmidas.tables._table import Table, refusal, some, text

_READ_AS = {
    "medians": "The groups' medians are read as quantiles at their middle ranks.",
    "lower_limits": "The groups' lower limits are read as the quantiles at which they start.",
}


def settled(figures: Figures, levels: dict[str, Level], phrases: list[str], title: str) -> Layout:
    """The layout with its kind, and each label's ranks for that kind.

    `phrases` are the headers and cells that may say what the figures are.
    """
    table, layout = figures.table, figures.table.layout
    if not levels:
        _require_counts(figures, phrases)
        return replace(layout, kind="bins", counted=layout.kind == "bins")
    present = {label: levels[label] for label in figures.rows.dropna()["label"].unique()}
    said = {_labels.measure(phrase, layout.kind) for phrase in phrases} - {None}
    kind = _of_quantiles(figures, present, said, phrases, title)
    kind, spans = kind or _kind(figures, present, said, title), _spans(present)
    if kind == "quantiles":
        ranks = _ranks(table, present, phrases, "quantiles" in said)
        spans = {label: (rank, rank) for label, rank in ranks.items()}
    elif kind in _READ_AS:
        table.note(_READ_AS[kind])
        ranks = {n: sum(span) / 2 if kind == "medians" else span[0] for n, span in spans.items()}
        kind, spans = "quantiles", {label: (rank, rank) for label, rank in ranks.items()}
    return replace(layout, kind=kind, groups=dict.fromkeys(levels, (np.nan, np.nan)) | spans)


def _of_quantiles(
    figures: Figures, levels: dict[str, Level], said: set, phrases: list[str], title: str
) -> str | None:
    """The kind medians or lower_limits, if each group's figure is such a quantile of the whole."""
    table, kind, spans = figures.table, figures.table.layout.kind, list(_spans(levels).values())
    if kind in _READ_AS:
        below = [(0, min(spans)[0])] if spans and kind == "lower_limits" else []  # may be left out
        if len(partition([*spans, *below])) < 3 or said - {kind, *(["quantiles"] if below else [])}:
            raise table.refusal(
                f"has {some(list(levels), 10)}, which are not the {kind.replace('_', ' ')} of "
                "groups that reach the top. Check `kind`, or pick other rows with `where`."
            )
        return kind
    if kind not in (None, "quantiles"):
        return None
    others = [each.lower() for each in phrases if each not in table.layout.groups]
    phrase = r"\bmedians?\b" if kind else r"medians? (\w+ ){0,4}(of|in|by|for|within) "
    titled = re.search(phrase, title.lower())
    medians = any("median" in each for each in others) or (titled and not _labels.measure(title))
    if medians and not said and partition(spans):
        return "medians"
    # Only a lower limit is given for the top group, and lacking or zero for the bottom one.
    grouped = all(level.style == "numbered" for level in levels.values())
    bottom = figures.rows["label"].isin([n for n, level in levels.items() if level.low == 0])
    top = any(high == 1 for _, high in spans) and not figures.rows["value"][bottom].abs().sum()
    told = any(map(_labels.names_lower_limits, phrases)) or bool(said - {"quantiles"})
    told = told or "upper" in " ".join([title, *others]).lower()
    if grouped and not told and (top or _labels.names_lower_limits(title)):
        raise table.refusal(
            "seems to give each group's lower limit, by its title or its empty first group. If so, "
            "set `kind` to lower_limits. If not, set it to means or shares, or remove the top "
            "group."
        )
    return None


def _spans(levels: dict[str, Level]) -> dict[str, Span]:
    """Each label's group. P10, P20, ..., P100 are tenths, but P1 beside D1 is a hundredth."""
    points = sorted({level.high for level in levels.values() if level.style == "point"})
    even = len(points) > 2 and np.allclose(points, np.arange(1, len(points) + 1) / len(points))
    return {
        label: (round(high - points[0], 9) if even and style == "point" else low, high)
        for label, (low, high, _, style) in levels.items()
        if label.lower() != "median"
    }


def _kind(figures: Figures, levels: dict[str, Level], said: set, title: str) -> str:
    kind = figures.table.layout.kind
    table, rows, spans = figures.table, figures.rows.dropna(), _spans(levels)
    whole = partition(spans.values())
    counted = rows[rows["label"].map(spans).isin(whole)] if whole else rows
    sums = counted.groupby("year")["value"].sum()
    add_up = max(near(sums, 100).mean(), near(sums, 1).mean()) > thresholds.PERIODS_ADDING_UP
    varies = sums.std() > thresholds.STEADY_SUM * sums.mean()
    steady = len(sums) > 2 and not varies
    add_up &= bool(whole) or (steady and rows["value"].nunique() > len(levels))
    styles = {level.style for level in levels.values()}
    if not whole and "point" in styles:  # "Average weekly pay" may have percentiles
        said = said - {"means"}
    labels = some(list(levels), 10)
    if kind == "bins":
        raise table.refusal(f"has {labels}, which are not bins. Change `kind`.")
    if kind and said and kind not in said:
        raise table.refusal(
            f"says that its figures are {' or '.join(sorted(said))}, but "
            f"`kind` is {kind}. Change it, or pick other rows with `where`."
        )
    kind = kind or (next(iter(said)) if len(said) == 1 else None)
    if add_up and kind != "shares" and not (kind == "means" and varies):
        raise refusal(
            f"{table.name}: {labels} add up to {sums.median():.0f}, as shares of income do. If "
            f"they are, set `kind` to shares."
        )
    from_zero = any(level.limit == 0 for level in levels.values())
    tenth = any(level.limit == 1 and level.style != "point" for level in levels.values())
    ends_only = "point" not in styles and (styles == {"end"} or "last" in styles)
    if "four" in styles and (kind != "quantiles" or len(levels) < len(table.layout.groups)):
        raise refusal(
            f"{table.name}: {labels} may be quartiles, or the four limits of quintiles. Set "
            f"`kind` to means or shares for the former, or quantiles for the latter; "
            "remove an empty fourth one."
        )
    if not kind and (said or tenth or ends_only or (whole and not from_zero)):
        raise refusal(
            f"{table.name}: {labels} may be the groups' mean incomes, their shares of income, or "
            f"their limits, though the top group has no upper limit. Set `kind` to "
            "means, shares, medians, lower_limits or (for upper limits) quantiles, as the "
            "publisher's notes say."
        )
    if not kind and "point" not in styles:
        _doubt_limits(figures, sums, title)
    return kind or "quantiles"


def _doubt_limits(figures: Figures, sums: pd.Series, title: str) -> None:
    """Nine deciles that nothing calls limits may be a table of groups that lacks its top one."""
    table, said = figures.table, _labels.measure(title)
    advice = "If they are limits, set `kind` to quantiles. If not, add the top group."
    cells = table.cells.loc[figures.rows["row"].iloc[:9].unique()]
    percents = cells.map(lambda cell: bool(re.fullmatch(r"[\d.,]+ ?%", text(cell))))
    # Cumulative shares rise ever faster, from 0 to 1 or to 100.
    grid = figures.rows.pivot_table("value", "year", "label")
    whole = 100 if grid.max().max() > 1 else 1
    steps = np.diff(np.sort(grid) / whole, prepend=0, append=1)
    rising = (np.diff(steps) >= -thresholds.LORENZ_ROUNDING).all()
    lorenz = grid.shape[1] > 3 and rising and steps.max() < thresholds.LORENZ_STEP
    if said == "shares" or lorenz or percents.to_numpy().sum() >= min(len(table.layout.groups), 9):
        raise table.refusal(f"seems to give shares of income, in percent. {advice}")
    steady = sums.std() < thresholds.STEADY_NINE_SHARES * sums.mean()
    if said == "means" and "limit" not in title.lower():
        table.warn(f"has means in its title, but its figures are read as groups' limits. {advice}")
    elif sums.between(*thresholds.NINE_SHARES).all() and steady:
        table.warn(f"has figures that could be shares of income, read as limits. {advice}")


def _ranks(table: Table, levels: dict[str, Level], phrases: list[str], said: bool) -> dict:
    """The quantile that each label stands for."""
    limits = {label: level.limit for label, level in levels.items()}
    lower = [word for word in phrases if _labels.names_lower_limits(word)]
    tops = all(level.high == 1 for level in levels.values())  # p90p100 starts at its threshold
    for label, level in levels.items():
        if level.style != "point" and (tops or label in lower or set(lower) - set(levels)):
            limits[label] = level.low
    if np.isnan(list(limits.values())).all():
        raise table.refusal(
            f"has ranges ({some(list(limits), 3)}), which name no one quantile. If "
            f"the figures are lower limits, call their column so. If not, check `kind`."
        )
    ends = [label for label, limit in limits.items() if not 0 < limit < 1]
    if not said and any(levels[label].style != "point" for label in ends):
        table.warn(
            f"has {some(ends)} left out, {NO_QUANTILE}. The other figures are read as their "
            "groups' upper limits. If they are not, set `kind` to lower_limits or medians."
        )
    return limits


def _require_counts(figures: Figures, phrases: list[str]) -> None:
    """Refuse figures in brackets that may not count the people in them."""
    table, rows = figures.table, figures.rows
    kind, brackets = table.layout.kind, table.layout.groups
    said = {_labels.measure(word) for word in phrases}
    heading = "" if phrases[0] in brackets else phrases[0].lower()
    of_income = re.search("income|amount|earnings|wages", heading) and (
        _labels.measure(heading) == "shares" or not re.search(words("counts"), heading)
    )
    edges = np.array([brackets[label] for label in rows["label"]])
    percents = edges.min() == 0 and edges.max() == 100
    # Cumulative shares rise from each bracket to the next, and so do mean incomes.
    ordered = rows.iloc[np.argsort(edges[:, 0], kind="stable")].dropna().groupby("year")["value"]
    rising = len(brackets) >= thresholds.RISING_BRACKETS and (ordered.diff().dropna() > 0).all()
    if kind not in (None, "bins") or (
        not kind and ("means" in said or of_income or percents or rising)
    ):
        raise table.refusal(
            f"has brackets, such as {rows['label'].iloc[0]}. If its figures, not "
            f"cumulated, count the people or households in each, set `kind` to bins."
            + " If they are of groups of percentiles, set it to means or shares."
            * bool(percents)
        )
