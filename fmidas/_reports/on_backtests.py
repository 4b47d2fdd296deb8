"""What the summary and the report say about a backtest."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from fmidas._reports.on_nowcasts import INCLUSION, convergence, ranked
from fmidas._reports.sections import Section, Table
from fmidas._reports.text import fixed, label, number

BENCHMARK = "no_change"
_MEANING = (
    "Percentiles: the RMSE of log P10, P20, P50, P80 and P90, averaged; in levels, if any is ever "
    "zero or less. Gini: its RMSE. KL: the Kullback-Leibler distance between the whole "
    "distributions. Coverage: how often the 90% bands of the five percentiles held the outcome. "
    "Horizon: the share of the period unseen."
)


def _compared(scores: pd.DataFrame) -> dict[str, str]:
    """The headings of the metrics that these data define, with the headline's first."""
    scale = "level" if "rmse_level_p50" in scores else "log"
    headings = {f"rmse_{scale}_quantiles": "Percentiles", "rmse_original_gini": "Gini", "kl": "KL"}
    return {key: name for key, name in headings.items() if _score(scores, key).notna().all()}


def _score(scores: pd.DataFrame, metric: str) -> pd.Series:
    return scores.filter(like=metric.removesuffix("quantiles")).mean(axis=1, skipna=False)


def _by_model(columns: dict[str, pd.Series], scores: pd.DataFrame, caption: str) -> Table:
    coverage = scores["coverage_quantiles"].map(partial(fixed, spec=".0%"))
    cells = pd.DataFrame(columns).assign(Coverage=coverage).reset_index(names=["Model", "Horizon"])
    return Table(cells.assign(Horizon=cells["Horizon"].map(fixed)), caption, labels=2)


def _errors(scores: pd.DataFrame) -> Table:
    columns = {
        name: _score(scores, metric).map(partial(number, digits=3))
        for metric, name in _compared(scores).items()
    }
    return _by_model(columns, scores, f"Errors: smaller is better. {_MEANING}")


def _p(value: float) -> str:
    return "no test" if np.isnan(value) else "p < 0.01" if value < 0.01 else f"p = {value:.2f}"


def verdict(model: str, ratio: float, p: float, measure: str) -> str:
    if np.isnan(ratio):
        return f"{model} cannot be compared with {BENCHMARK}, which made no error."
    size = f"its {measure} was {abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'}"
    if np.isnan(p):
        return f"{model} could not be tested against {BENCHMARK} on these periods: {size}."
    if p >= 0.05:
        result = "did not clearly beat" if ratio < 1 else "did not beat"
        return f"{model} {result} {BENCHMARK}: {size}, which may be chance ({_p(p)})."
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
    first, horizon = next(iter(_compared(scores))), scores.index.unique("horizon").min()
    metric, measure = (first, "error in the percentiles") if "quantiles" in first else ("kl", "KL")
    verdicts = [
        verdict(model, ratios[metric][model, horizon], p_values[metric][model, horizon], measure)
        for model in rivals
    ]
    verdicts[0] = f"At horizon {horizon:.2f}, {verdicts[0]}"
    caveat = (
        f"{BENCHMARK} repeats the last published distribution. If the values are in current "
        "prices, inflation alone is enough to beat it."
    )
    columns = {
        name: (ratios[key].map(fixed) + " (" + p_values[key].map(_p) + ")").loc[rivals]
        for key, name in _compared(scores).items()
    }
    caption = (
        f"Errors as ratios to those of {BENCHMARK}, so below 1 is better, with two-sided "
        f"Diebold-Mariano tests. {_MEANING}"
    )
    return Section(title, [*verdicts, f"{method} {caveat}"], [_by_model(columns, scores, caption)])


def report(
    main: Section,
    scores: pd.DataFrame,
    origins: pd.DataFrame,
    inclusion: pd.DataFrame,
    notes: Sequence[str],
    plot: Callable,
) -> list[Section]:
    figures = [
        (f"Each model's nowcasts and the outcomes: {label(n)}", partial(plot, n))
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
            "The nowcasts and the outcomes",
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
