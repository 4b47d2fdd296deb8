"""What the summary and the report say about nowcasts."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas._reports.sections import Section, Table
from fmidas._reports.text import UNITLESS, fixed, label, number, span

_SHOWN = (
    *("p05", "p10", "p20", "p50", "p80", "p90", "p95", "mean", "gini", "cv"),
    *("poverty_rate", "share_q1", "share_q5", "s80_s20", "p90_p10", "share_below"),
)
_MOST_ROWS = 15
_BAND = "{} ({} to {})".format


def _change(name: str, before: float, after: pd.Series) -> pd.Series:
    """An estimate and its band, as growth in percent; for a share or a ratio, as a difference."""
    if name in UNITLESS or not before > 0:
        return (after - before).map(partial(fixed, spec="+z,.3f"))
    return (after / before - 1).map(partial(fixed, spec="+z.1%"))


def answer(before: float, after: pd.Series, last: object, period: object, unit: str | None) -> str:
    change, lower, upper = _change("p50", before, after)
    return (
        f"From {last} to {period}, we estimate a change of {change} in the median"
        f"{f', in {unit}' if unit else ''}, with a 90% band from {lower} to {upper}."
    )


def overview(
    rows: pd.DataFrame,
    as_of: pd.Timestamp,
    last: str,
    unit: str | None = None,
    below: float | None = None,
    published: pd.Series | None = None,
    given: Sequence[str] = (),
) -> Section:
    """From the rows of nowcasts.csv, and the `last` published period with its statistics."""
    columns, caption = {}, f"Estimates with 90% bands, in {unit or 'the units of the data'}."
    bands = rows.set_index(["period", "statistic"])[["estimate", "lower", "upper"]]
    periods = bands.index.unique("period")
    if published is not None:
        newest = bands.loc[periods[-1]].iterrows()
        changes = {name: _BAND(*_change(name, published[name], band)) for name, band in newest}
        columns[f"Change, {last} to {periods[-1]}"] = pd.Series(changes)
        columns[last] = published.map(number) + ["*" * (n not in given) for n in published.index]
        caption += " A star marks a figure that the data did not hold, and that we rebuilt."
    for period in periods:
        columns[period] = bands.loc[period].apply(lambda band: _BAND(*band.map(number)), axis=1)
    cells = pd.DataFrame(columns)
    cells = cells.loc[[name for name in _SHOWN if name in cells.index]]
    cells = cells.rename(lambda name: label(name, below)).reset_index(names="Statistic")
    horizons = rows.groupby("period")["horizon"].first()
    seen = ", ".join(f"{1 - horizon:.0%} of {period}" for period, horizon in horizons.items())
    return Section(
        f"Nowcast of {span(rows['period'])}, as of {as_of:%Y-%m-%d}",
        [
            f"Model: {rows['model'].iloc[0]}. The last published distribution was of {last}. "
            f"The most recent indicator had covered {seen}."
        ],
        [Table(cells, caption)],
    )


def inputs(latest: pd.Series, as_of: pd.Timestamp, notes: Sequence[str]) -> Section:
    known = latest.groupby(latest, sort=False).apply(lambda names: ", ".join(names.index))
    cells = pd.DataFrame({"Known through": known.index, "Inputs": known.to_numpy()})
    return Section(
        "What was read", notes, [Table(cells, f"What was public on {as_of:%Y-%m-%d}.", 2)]
    )


def ranked(values: pd.DataFrame, caption: str, spec: str = ".2f") -> Table:
    """The rows that are largest in the first column."""
    order = values.iloc[:, 0].abs().sort_values(ascending=False, kind="stable").index
    cells = values.loc[order[:_MOST_ROWS]].map(fixed, spec=spec).reset_index(names="Series")
    if len(values) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(values)}, by {values.columns[0]}."
    return Table(cells, caption)


INCLUSION = (
    "The probability that each series enters each equation. Even a useless series keeps some, so "
    "look for those that stand out. They predict, which is not to say that they cause."
)


def contributions(points: pd.DataFrame, last: object) -> Section:
    shown = pd.concat([points[points.any(axis=1)], points.sum().to_frame("total").T])
    cells = shown.map(fixed, spec="+z.1f").rename(str.capitalize).reset_index(names="Source")
    caption = (
        f"Points of the median's growth since {last}, in logs, so that they add up. They say "
        "what the model leans on, and not what caused the growth."
    )
    return Section("Contributions", tables=[Table(cells, caption)])


def record(comparison: Section) -> Section:
    cells = comparison.tables[0].cells[["Model", "Score", "Coverage"]]
    caption = (
        "Score: the error in the percentiles, the published ones if any, over that of no_change. "
        "Coverage: of the 90% bands. A prior that has seen these surveys flatters its model."
    )
    return Section(comparison.title.replace("Comparison", "Record"), tables=[Table(cells, caption)])


def drivers(
    model: str, period: object, inclusion: pd.DataFrame | None, lag_weights: pd.DataFrame | None
) -> Section:
    title = f"Drivers of {period}"
    if inclusion is not None:
        return Section(title, tables=[ranked(inclusion, INCLUSION)])
    if lag_weights is not None:
        sums = lag_weights.groupby(level=0, sort=False).sum()
        caption = "Each series' coefficients, summed over its lags, per unit of that series."
        return Section(title, tables=[ranked(sums, caption, ".3g")])
    return Section(title, [f"{model} uses no indicators."])


def convergence(rows: pd.DataFrame, caption: str) -> Section:
    """The section on a table of a label, the largest R-hat and the smallest effective size."""
    name, rows = rows.columns[0], rows.dropna(subset="rhat")
    if rows.empty:
        return Section("Diagnostics", ["No Markov chain was needed, so there is none to check."])
    poor = (rows["rhat"] >= MAX_RHAT) | (rows["ess"] <= MIN_ESS)
    cells = {
        name: rows[name],
        "Chains": poor.map({True: "poor: raise draws", False: "good"}),
        # Rounded down, so that 1.0098 does not read as 1.010 beside "good".
        "R-hat": (rows["rhat"] * 1000 // 1 / 1000).map(partial(fixed, spec=".3f")),
        "Effective draws": rows["ess"].map(partial(fixed, spec=",.0f")),
    }
    aims = f"The aims are an R-hat under {MAX_RHAT}, and over {MIN_ESS} effective draws."
    return Section("Diagnostics", tables=[Table(pd.DataFrame(cells), f"{caption} {aims}", 2)])


def news_table(
    model: str, news: Mapping[Any, pd.DataFrame], since: pd.Timestamp, as_of: pd.Timestamp
) -> pd.DataFrame:
    """The rows of news.csv."""
    rows = []
    for period, moves in news.items():
        key = {"model": model, "period": str(period)}
        key |= {"since": f"{since:%Y-%m-%d}", "as_of": f"{as_of:%Y-%m-%d}"}
        for name, column in moves.items():
            totals = {part: moves.attrs[part][name] for part in ("before", "after", "noise")}
            rows += [
                key | {"statistic": name, "release": release, "contribution": move} | totals
                for release, move in (column.to_dict() or {"none": 0.0}).items()
            ]
    return pd.DataFrame(rows)


def revisions(news: pd.DataFrame, unit: str | None) -> Section:
    since, as_of = news[["since", "as_of"]].iloc[0]
    tables = []
    for period, rows in news.groupby("period", sort=False):
        totals = rows.groupby("statistic", sort=False)[["before", "after", "noise"]].first().T
        moves = rows.pivot_table("contribution", "release", "statistic", sort=False)
        if len(moves) > _MOST_ROWS:
            size = (moves.abs() / moves.abs().sum()).max(axis=1)
            large = size.rank(ascending=False, method="first") < _MOST_ROWS
            rest = moves[~large].sum().to_frame(f"{(~large).sum()} other releases").T
            moves = pd.concat([moves[large], rest])
        cells = {}
        for name, (before, after, noise) in totals.items():
            # Each column has the decimals of its level, so that it can be added up by eye.
            digits = len(number(max(abs(before), abs(after))).partition(".")[2])
            cells[label(name)] = [
                f"{before:,.{digits}f}",
                *(f"{round(move, digits) + 0.0:+,.{digits}f}" for move in moves[name]),
                f"{after:,.{digits}f}",
                f"{noise:,.{digits}f}",
            ]
        names = [f"Estimate on {since}", *moves.index, f"Estimate on {as_of}", "Simulation error"]
        table = pd.DataFrame(cells, names).reset_index(names=f"Nowcast of {period}")
        tables.append(Table(table, f"{period}, in {unit or 'the units of the data'}."))
    method = (
        "The model was refitted after each release, so the rows add up to the revision. Of two "
        "releases with the same news, the earlier gets the credit. A move within about twice the "
        "simulation error may be noise, which more draws would shrink."
    )
    return Section(f"What moved the nowcast since {since}", [method], tables)
