"""What the summary and the report say about nowcasts."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..samplers._diagnostics import MAX_RHAT, MIN_ESS
from ._result import Section, Table
from ._text import csv, fixed, label, number

if TYPE_CHECKING:
    from ..nowcasts import Nowcast
    from ..results import Outlook

_SHOWN = ("p05", "p10", "p20", "p50", "p80", "p90", "p95", "mean", "gini", "cv", "share_below")
_MOST_ROWS = 15


def overview(
    nowcasts: Sequence["Nowcast"],
    unit: str | None = None,
    below: float | None = None,
    published: pd.DataFrame | None = None,
) -> Section:
    columns = {}
    if published is not None:
        columns[f"{published.index[-1]}, published"] = published.iloc[-1].map(number)
    for each in nowcasts:
        table = each.statistics(unit=unit, below=below).map(number)
        columns[str(each.period)] = table["estimate"] + (
            " (" + table["lower"] + " to " + table["upper"] + ")"
        )
    cells = pd.DataFrame(columns)
    cells = cells.loc[[name for name in _SHOWN if name in cells.index]]
    cells = cells.rename(lambda name: label(name, below)).reset_index(names="Statistic")
    first, last = nowcasts[0], nowcasts[-1]
    span = str(first.period) if first is last else f"{first.period} to {last.period}"
    seen = ", ".join(f"{1 - each.horizon:.0%} of {each.period}" for each in nowcasts)
    return Section(
        f"Nowcast of {span}, as of {first.as_of:%Y-%m-%d}",
        [
            f"Model: {first.model}. The last published distribution was of {first.known.iloc[0]}. "
            f"The most recent indicator had covered {seen}."
        ],
        [Table(cells, f"Estimates with 90% bands, in {unit or 'the units of the data'}.")],
    )


def report(
    outlook: "Outlook", unit: str | None, below: float | None, news: pd.DataFrame | None
) -> list[Section]:
    from ._plots import density_chart

    figures: list[tuple[str, Any]] = [
        (
            f"Fan chart of the published and nowcast values: {label(name, below)}",
            partial(outlook.plot, name, unit=unit, below=below, periods=10),
        )
        for name in ("p50", "gini", "p10", "p90", *["share_below"] * (below is not None))
    ]
    latest = outlook.nowcasts[-1]
    figures.append(
        (
            f"The density of {latest.period}, beside the last published one",
            partial(density_chart, latest, last=outlook.history[-1]),
        )
    )
    known = outlook.known.groupby(outlook.known, sort=False).apply(lambda s: ", ".join(s.index))
    inputs = pd.DataFrame({"Known through": known.index, "Inputs": known.to_numpy()})
    return [
        outlook._overview(unit, below),
        Section("After the published history", figures=figures),
        *([] if news is None else [_news(news, unit)]),
        _drivers(latest),
        _diagnostics(outlook),
        Section(
            "What was read",
            outlook.notes,
            [Table(inputs, f"What was public on {outlook.as_of:%Y-%m-%d}.", labels=2)],
        ),
    ]


def files(
    outlook: "Outlook", unit: str | None, below: float | None, news: pd.DataFrame | None
) -> dict[str, bytes]:
    from ._html import page
    from ._storage import pack

    tables = {"nowcasts.csv": outlook.to_frame(below=below if unit is None else None)}
    if unit is not None:
        tables["nowcasts_in_unit.csv"] = outlook.to_frame(unit=unit, below=below)
        tables["nowcasts_in_unit.csv"].insert(0, "unit", unit)
    if news is not None:
        tables["news.csv"] = news
    return {name: csv(table) for name, table in tables.items()} | {
        "report.html": page(report(outlook, unit, below, news)),
        "result.fmidas": pack(outlook),
    }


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


def _drivers(nowcast: "Nowcast") -> Section:
    title = f"Drivers of {nowcast.period}"
    if nowcast.inclusion is not None:
        return Section(title, tables=[ranked(nowcast.inclusion, INCLUSION)])
    if nowcast.lag_weights is not None:
        sums = nowcast.lag_weights.groupby(level="group", sort=False).sum()
        caption = "Each series' coefficients, summed over its lags, per unit of that series."
        return Section(title, tables=[ranked(sums, caption, ".3g")])
    return Section(title, [f"{nowcast.model} uses no indicators."])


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


def _diagnostics(outlook: "Outlook") -> Section:
    rows = [
        (str(each.period), each.diagnostics["rhat"].max(), each.diagnostics["ess"].min())
        for each in outlook
        if each.diagnostics is not None
    ]
    return convergence(pd.DataFrame(rows, columns=["Period", "rhat", "ess"]), "The worst equation.")


def news_table(
    outlook: "Outlook", news: Mapping[Any, pd.DataFrame], since: pd.Timestamp
) -> pd.DataFrame:
    """The rows of news.csv."""
    rows = []
    for period, moves in news.items():
        key = {"model": outlook[period].model, "period": str(outlook[period].period)}
        key |= {"since": f"{since:%Y-%m-%d}", "as_of": f"{outlook.as_of:%Y-%m-%d}"}
        for name, column in moves.items():
            totals = {part: moves.attrs[part][name] for part in ("before", "after", "noise")}
            rows += [
                key | {"statistic": name, "release": release, "contribution": move} | totals
                for release, move in (column.to_dict() or {"none": 0.0}).items()
            ]
    return pd.DataFrame(rows)


def _news(news: pd.DataFrame, unit: str | None) -> Section:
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
