"""What the summary and the report say about a backtest."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._describe_outlook import INCLUSION, convergence, ranked
from ._result import Section, Table
from ._text import fixed, label, number

if TYPE_CHECKING:
    from ..backtests import Backtest

_BENCHMARK = "no_change"
_COMPARED = {"rmse_log_quantiles": "Percentiles", "rmse_original_gini": "Gini", "kl": "KL"}
_MEANING = (
    "Percentiles: the RMSE of log P10, P20, P50, P80 and P90, averaged. Gini: its RMSE. KL: the "
    "Kullback-Leibler distance between the whole distributions. Coverage: how often the 90% bands "
    "of the five percentiles held the published value. Horizon: the share of the period unseen."
)


def _by_model(columns: dict[str, pd.Series], caption: str) -> Table:
    cells = pd.DataFrame(columns).reset_index(names=["Model", "Horizon"])
    return Table(cells.assign(Horizon=cells["Horizon"].map(fixed)), caption, labels=2)


def _errors(backtest: "Backtest") -> Table:
    scores = backtest.table()
    scores["rmse_log_quantiles"] = scores.filter(like="rmse_log_").mean(axis=1, skipna=False)
    columns = {
        name: scores[metric].map(partial(number, digits=3)) for metric, name in _COMPARED.items()
    }
    coverage = scores["coverage_quantiles"].map(partial(fixed, spec=".0%"))
    return _by_model(columns | {"Coverage": coverage}, f"Errors: smaller is better. {_MEANING}")


def _p(value: float) -> str:
    return "no test" if np.isnan(value) else "p < 0.01" if value < 0.01 else f"p = {value:.2f}"


def verdict(model: str, ratio: float, p: float, measure: str, *, agree: bool = True) -> str:
    if np.isnan(ratio):
        return f"{model} cannot be compared with {_BENCHMARK}, which made no error."
    size = f"its {measure} was {abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'}"
    if np.isnan(p):
        return f"{model} could not be tested against {_BENCHMARK} on these periods: {size}."
    if p >= 0.05:
        result = "did not clearly beat" if ratio < 1 else "did not beat"
        return f"{model} {result} {_BENCHMARK}: {size}, which may be chance ({_p(p)})."
    if not agree:
        return f"{model} and {_BENCHMARK} each won at some percentiles; on average, {size}."
    return f"{model} {'beat' if ratio < 1 else 'lost to'} {_BENCHMARK}: {size} ({_p(p)})."


def overview(backtest: "Backtest") -> Section:
    periods, models = backtest.losses["period"], backtest.losses["model"].unique().tolist()
    title = f"Backtest of {periods.min()} to {periods.max()}"
    method = (
        f"Periods scored: {periods.nunique()}. Each nowcast was fitted afresh, on what the "
        "publication lags had let out by its date."
    )
    rivals = [model for model in models if model != _BENCHMARK]
    if _BENCHMARK not in models or not rivals:
        advice = f"Run {_BENCHMARK} beside another model to see whether that one adds anything."
        return Section(title, [method, advice], [_errors(backtest)])

    ratios, p_values = backtest.ratios(), backtest.p_values()
    ratios = ratios.where(np.isfinite(ratios))
    # Percentiles at or below zero have no log, and the whole curve is judged instead.
    logs = ratios["rmse_log_quantiles"].notna().all()
    metric, measure = ("rmse_log_quantiles", "error in the percentiles") if logs else ("kl", "KL")
    horizon = backtest.losses["horizon"].min()
    # The test is of summed squared errors, which need not lean the same way as the mean ratio.
    tested = (backtest.table().filter(regex="rmse_log_" if logs else "^kl$") ** 2).sum(axis=1)
    verdicts = []
    for model in rivals:
        ratio, p = ratios[metric][model, horizon], p_values[metric][model, horizon]
        agree = (ratio < 1) == (tested[model, horizon] < tested[_BENCHMARK, horizon])
        verdicts.append(verdict(model, ratio, p, measure, agree=agree))
    verdicts[0] = f"At horizon {horizon:.2f}, {verdicts[0]}"
    caveat = (
        f"{_BENCHMARK} repeats the last published distribution. If the values are in current "
        "prices, inflation alone is enough to beat it."
    )
    columns = {
        name: ratios[key].map(fixed) + " (" + p_values[key].map(_p) + ")"
        for key, name in _COMPARED.items()
    }
    columns["Coverage"] = backtest.table()["coverage_quantiles"].map(partial(fixed, spec=".0%"))
    caption = (
        f"Errors as ratios to those of {_BENCHMARK}, so below 1 is better, with two-sided "
        f"Diebold-Mariano tests. {_MEANING}"
    )
    table = _by_model({name: column.loc[rivals] for name, column in columns.items()}, caption)
    return Section(title, [*verdicts, f"{method} {caveat}"], [table])


def report(backtest: "Backtest") -> list[Section]:
    figures = [
        (f"Each model's nowcasts and the published values: {label(n)}", partial(backtest.plot, n))
        for n in ("p50", "gini", "p10", "p90")
    ]
    main, errors = overview(backtest), _errors(backtest)
    drivers = [
        ranked(
            rows.pivot_table("probability", "group", "equation", sort=False),
            f"{model}, averaged over all its nowcasts. {INCLUSION}",
        )
        for model, rows in backtest.inclusion.groupby("model", sort=False)
    ]
    origins = backtest.origins
    worst = origins.groupby("model", sort=False).agg({"rhat": "max", "ess": "min"})
    last = origins[origins["period"] == origins["period"].max()].drop_duplicates("horizon")
    calendar = {
        "Period": last["period"],
        "Horizon": last["horizon"].map(fixed),
        "As of": last["as_of"],
        "Last published": last["last_published"],
    }
    return [
        main,
        Section(
            "The nowcasts, and what was published",
            tables=[] if main.tables[0].caption == errors.caption else [errors],
            figures=figures,
        ),
        Section("Drivers", [] if drivers else ["None of these models selects series."], drivers),
        convergence(worst.reset_index(names="Model"), "The worst equation of all the nowcasts."),
        Section(
            "What was read",
            backtest.notes,
            [Table(pd.DataFrame(calendar), "The calendar of the last period; the rest are alike.")],
        ),
    ]


def files(backtest: "Backtest", models: list[str] | None = None) -> dict[str, bytes]:
    """The files of a run. The CSV files hold only `models`, if those are given."""
    from ._html import page
    from ._storage import pack
    from ._text import csv

    tables = {"nowcasts.csv": backtest.nowcasts, "scores.csv": backtest.scores}
    return {
        **{n: csv(t[t["model"].isin(models)] if models else t) for n, t in tables.items()},
        "report.html": page(report(backtest)),
        "result.fmidas": pack(backtest),
    }
