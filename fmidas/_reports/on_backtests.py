"""What the summary and the report say about a backtest."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from fmidas._reports.on_nowcasts import INCLUSION, convergence, ranked
from fmidas._reports.sections import Section, Table
from fmidas._reports.text import fixed, label, number

BENCHMARK = "no_change"
_COMPARED = {"rmse_log_quantiles": "Percentiles", "rmse_original_gini": "Gini", "kl": "KL"}
_MEANING = (
    "Percentiles: the RMSE of log P10, P20, P50, P80 and P90, averaged. Gini: its RMSE. KL: the "
    "Kullback-Leibler distance between the whole distributions. Coverage: how often the 90% bands "
    "of the five percentiles held the published value. Horizon: the share of the period unseen."
)


def _by_model(columns: dict[str, pd.Series], caption: str) -> Table:
    cells = pd.DataFrame(columns).reset_index(names=["Model", "Horizon"])
    return Table(cells.assign(Horizon=cells["Horizon"].map(fixed)), caption, labels=2)


def _errors(scores: pd.DataFrame) -> Table:
    body = scores.filter(like="rmse_log_").mean(axis=1, skipna=False)
    scores = scores.assign(rmse_log_quantiles=body)
    columns = {
        name: scores[metric].map(partial(number, digits=3)) for metric, name in _COMPARED.items()
    }
    coverage = scores["coverage_quantiles"].map(partial(fixed, spec=".0%"))
    return _by_model(columns | {"Coverage": coverage}, f"Errors: smaller is better. {_MEANING}")


def _p(value: float) -> str:
    return "no test" if np.isnan(value) else "p < 0.01" if value < 0.01 else f"p = {value:.2f}"


def verdict(model: str, ratio: float, p: float, measure: str, *, agree: bool = True) -> str:
    if np.isnan(ratio):
        return f"{model} cannot be compared with {BENCHMARK}, which made no error."
    size = f"its {measure} was {abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'}"
    if np.isnan(p):
        return f"{model} could not be tested against {BENCHMARK} on these periods: {size}."
    if p >= 0.05:
        result = "did not clearly beat" if ratio < 1 else "did not beat"
        return f"{model} {result} {BENCHMARK}: {size}, which may be chance ({_p(p)})."
    if not agree:
        return f"{model} and {BENCHMARK} each won at some percentiles; on average, {size}."
    return f"{model} {'beat' if ratio < 1 else 'lost to'} {BENCHMARK}: {size} ({_p(p)})."


def overview(periods: pd.Series, scores: pd.DataFrame, *tests: pd.DataFrame) -> Section:
    """`tests` are the ratios and p-values against the benchmark, if it was run."""
    title = f"Backtest of {periods.min()} to {periods.max()}"
    method = (
        f"Periods scored: {periods.nunique()}. Each nowcast was fitted afresh, on what the "
        "publication lags had let out by its date."
    )
    rivals = [model for model in scores.index.unique("model") if model != BENCHMARK]
    if not tests or not rivals:
        advice = f"Run {BENCHMARK} beside another model to see whether that one adds anything."
        return Section(title, [method, advice], [_errors(scores)])

    ratios, p_values = tests
    ratios = ratios.where(np.isfinite(ratios))
    # Percentiles at or below zero have no log, and the whole curve is judged instead.
    logs = ratios["rmse_log_quantiles"].notna().all()
    metric, measure = ("rmse_log_quantiles", "error in the percentiles") if logs else ("kl", "KL")
    horizon = scores.index.unique("horizon").min()
    # The test is of summed squared errors, which need not lean the same way as the mean ratio.
    tested = (scores.filter(regex="rmse_log_" if logs else "^kl$") ** 2).sum(axis=1)
    verdicts = []
    for model in rivals:
        ratio, p = ratios[metric][model, horizon], p_values[metric][model, horizon]
        agree = (ratio < 1) == (tested[model, horizon] < tested[BENCHMARK, horizon])
        verdicts.append(verdict(model, ratio, p, measure, agree=agree))
    verdicts[0] = f"At horizon {horizon:.2f}, {verdicts[0]}"
    caveat = (
        f"{BENCHMARK} repeats the last published distribution. If the values are in current "
        "prices, inflation alone is enough to beat it."
    )
    columns = {
        name: ratios[key].map(fixed) + " (" + p_values[key].map(_p) + ")"
        for key, name in _COMPARED.items()
    }
    columns["Coverage"] = scores["coverage_quantiles"].map(partial(fixed, spec=".0%"))
    caption = (
        f"Errors as ratios to those of {BENCHMARK}, so below 1 is better, with two-sided "
        f"Diebold-Mariano tests. {_MEANING}"
    )
    table = _by_model({name: column.loc[rivals] for name, column in columns.items()}, caption)
    return Section(title, [*verdicts, f"{method} {caveat}"], [table])


def report(
    main: Section,
    scores: pd.DataFrame,
    origins: pd.DataFrame,
    inclusion: pd.DataFrame,
    notes: Sequence[str],
    plot: Callable,
) -> list[Section]:
    figures = [
        (f"Each model's nowcasts and the published values: {label(n)}", partial(plot, n))
        for n in ("p50", "gini", "p10", "p90")
    ]
    errors = _errors(scores)
    drivers = [
        ranked(
            rows.pivot_table("probability", "group", "equation", sort=False),
            f"{model}, averaged over all its nowcasts. {INCLUSION}",
        )
        for model, rows in inclusion.groupby("model", sort=False)
    ]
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
            notes,
            [Table(pd.DataFrame(calendar), "The calendar of the last period; the rest are alike.")],
        ),
    ]
