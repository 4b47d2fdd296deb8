"""The expanding-window backtest that all models share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fmidas._checks import checked
from fmidas._ground.checks import release_warnings, require_choice
from fmidas._ground.encoding import storable
from fmidas._ground.periods import months_in, to_period
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas._origins import crosses_break, origin_date, score_origin, without_spare_levels
from fmidas._parallel.tasks import run_tasks
from fmidas._reports import on_backtests
from fmidas._reports.exports import Exportable
from fmidas._reports.sections import Section
from fmidas.errors import InputError
from fmidas.information import Dataset, Information
from fmidas.models import Model
from fmidas.models._lags import require_history
from fmidas.models._names import labelled
from fmidas.samplers._diagnostics import warn_if_poor
from fmidas.scores import BODY, average_losses, diebold_mariano

_KEYS = ["model", "period", "horizon"]


@storable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Exportable):
    """The result of `backtest`. Each table starts with the columns model, period and horizon.

    Attributes
    ----------
    nowcasts
        Then statistic, estimate, lower, upper (a 90% band) and actual, on the original scale.
    losses
        Then one column a metric. `rmse_*` columns hold squared errors. If a percentile or its
        nowcast is ever zero or less, each `*_log_*` metric has a twin in levels, `*_level_*`.
    origins
        Then as_of, last_published, the largest rhat and the smallest ess.
    inclusion
        Then group, equation and probability, for the models that select.
    notes
        What was read, and the warnings that the fits gave.
    """

    nowcasts: pd.DataFrame
    losses: pd.DataFrame
    origins: pd.DataFrame
    inclusion: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def scores(self) -> pd.DataFrame:
        """The columns model, horizon, metric and value."""
        table = self.table().reset_index()
        return table.melt(["model", "horizon"], var_name="metric", value_name="value")

    def table(self) -> pd.DataFrame:
        """The scores, with a row for each model and horizon and a column for each metric."""
        return average_losses(self.losses.drop(columns="period"), ["model", "horizon"])

    def ratios(self, benchmark: str = "no_change") -> pd.DataFrame:
        """Each error score over the benchmark's: below one is better.

        `rmse_log_quantiles` is the mean of the ratios for P10, P20, P50, P80 and P90.
        """
        table = self.table()
        require_choice("benchmark", benchmark, tuple(table.index.unique("model")))
        table = table.loc[:, ~table.columns.str.startswith("coverage")]
        ratios = (
            table / table.loc[benchmark].loc[table.index.get_level_values("horizon")].to_numpy()
        )
        for mean, columns in _bodies(ratios).items():
            ratios[mean] = ratios[columns].mean(axis=1, skipna=False)
        return ratios

    def p_values(self, benchmark: str = "no_change") -> pd.DataFrame:
        """Two-sided Diebold-Mariano tests of equal loss, laid out like `ratios`.

        For `rmse_log_quantiles`, each percentile's loss is weighted so that the mean difference is
        that ratio less one.
        """
        ratios, scores = self.ratios(benchmark), self.table()
        losses = self.losses.set_index(["model", "horizon", "period"]).sort_index()
        rows = []
        for model, horizon in ratios.index:
            origin = self.origins[self.origins["horizon"] == horizon].iloc[0]
            steps = (to_period(origin["period"]) - to_period(origin["last_published"])).n
            gaps = losses.loc[model, horizon] - losses.loc[benchmark, horizon]
            ours, theirs = scores.loc[model, horizon], scores.loc[benchmark, horizon]
            weighted = gaps / (theirs * (ours + theirs))  # as a / b - 1 = (a² - b²) / (b (a + b))
            for mean, columns in _bodies(ratios).items():
                gaps[mean] = weighted[columns].mean(axis=1, skipna=False)
            rows.append([diebold_mariano(gaps[name], steps=steps)[1] for name in ratios])
        return pd.DataFrame(rows, ratios.index, ratios.columns)

    def without(self, *periods: object) -> "Backtest":
        """The same backtest, with these periods left out of the scoring."""
        labels = [str(to_period(period)) for period in periods]
        names = ("nowcasts", "losses", "origins", "inclusion")
        tables: dict[str, Any] = {name: getattr(self, name) for name in names}
        return replace(self, **{n: t[~t["period"].isin(labels)] for n, t in tables.items()})

    def to_frame(self) -> pd.DataFrame:
        """A copy of `nowcasts`, the table of nowcasts.csv."""
        return self.nowcasts.copy()

    def plot(self, statistic: str = "p50", ax: Any = None, *, horizon: float | None = None) -> Any:
        """The nowcasts at one horizon (default: the last) and the outcomes; returns the Axes."""
        from fmidas._reports.plots import backtest_chart

        return backtest_chart(self.nowcasts, statistic, ax, horizon)

    def write(self, folder: str | os.PathLike, *, models: Sequence[str] | None = None) -> None:
        """Write the files of `fmidas backtest`, replacing those of an earlier run all at once.

        If `models` are named, the CSV files hold only those.
        """
        tables = {"nowcasts.csv": self.nowcasts, "scores.csv": self.scores}
        if models:
            tables = {name: rows[rows["model"].isin(models)] for name, rows in tables.items()}
        parts = self.table(), self.origins, self.inclusion, self.notes, self.plot
        self._write(folder, tables, on_backtests.report(self._overview(), *parts))

    def _overview(self) -> Section:
        compared = (self.losses["model"] == on_backtests.BENCHMARK).any()
        tests = (self.ratios(), self.p_values()) if compared else ()
        return on_backtests.overview(self.losses["period"], self.table(), *tests)

    def __repr__(self) -> str:
        models, periods = self.losses["model"].unique(), self.losses["period"]
        return f"Backtest({', '.join(models)}; {periods.min()} to {periods.max()})"


def _bodies(scores: pd.DataFrame) -> dict[str, list[str]]:
    """Each mean over the five percentiles that these scores allow, and its columns."""
    scales = [scale for scale in ("log", "level") if f"rmse_{scale}_p50" in scores]
    return {f"rmse_{s}_quantiles": [f"rmse_{s}_{name}" for name in BODY] for s in scales}


def _default_horizons(data: Dataset) -> list[float]:
    if months_in(data.distributions.index) == 12:
        return [0.75, 0.5, 0.25, 0.0]
    indicators = next(iter(data.vintages.values())) if data.vintages else data.indicators
    monthly = any(
        months_in(series.index) == 1 for series in [*indicators.values(), *data.aggregates.values()]
    )
    return [2 / 3, 1 / 3, 0.0] if monthly else [0.0]


def backtest(
    data: Dataset,
    models: str | Model | Iterable[str | Model] | Mapping[str, str | Model] = (
        "no_change",
        "anchored",
    ),
    *,
    start: object = None,
    end: object = None,
    horizons: Sequence[float] | None = None,
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike | None = None,
    progress: bool = True,
) -> Backtest:
    """Nowcast each period as it could have been done at the time, and score the nowcasts.

    Everything is refitted at each origin, on what was public then. The period being scored is
    always withheld, even if its publication lag is so short that it was already out. A change
    across one of the distributions' own `breaks` is not scored.

    Parameters
    ----------
    models
        Names or specifications; or a mapping from your own labels to them.
    start, end
        The first and last periods scored. Default: the later half of the data, less any periods
        for which a model has too little history.
    horizons
        Shares of the period not yet seen. Default for years: 0.75, 0.5, 0.25 and 0, which fall at
        the end of April, July, October and the next January. For quarters: each month.
    workers, scheduler
        The number of processes (default: one a core), or the address of a Dask scheduler.
        The results depend on neither.
    checkpoints
        A folder for finished origins, from which an interrupted run resumes.

    Examples
    --------
    >>> from fmidas import simulate_dataset
    >>> data = simulate_dataset(seed=0)
    >>> result = backtest(data, ["no_change", "bvar"], start=2017, workers=1, progress=False)
    >>> result.scores.columns.tolist()
    ['model', 'horizon', 'metric', 'value']
    """
    data = checked(data)
    chosen, index, root = labelled(models), data.distributions.index, seed_sequence(seed)
    shares = _default_horizons(data) if horizons is None else list(dict.fromkeys(horizons))

    def known_at(period: pd.Period, horizon: float) -> Information:
        known = data.as_of(origin_date(period, horizon), before=period)
        require_history(known, period, 1)
        require_history(known, period, max(m.least_history(known, period) for m in chosen.values()))
        return known

    for first in index[len(index) // 2 :] if start is None else [start]:
        with suppress(InputError):  # for want of history; the last period's error is given below
            if start is not None or known_at(first, max(shares, default=0)):
                break
    scored = data.distributions.select(first, index[-1] if end is None else end)
    if not len(scored) or not shares:
        raise InputError("There is nothing to score: check that start <= end, and the horizons.")
    tasks, broken = {}, {}
    for row, period in enumerate(scored.index):
        for horizon in shares:
            known = known_at(period, horizon)
            if crosses_break(known, scored[row]):
                broken[period] = f"{period} is not scored where its nowcast spans a break."
            else:
                task = chosen, known, scored[row], float(horizon), root
                tasks[f"{period} at horizon {horizon:.2f}"] = task
    if not tasks:
        raise InputError("There is nothing to score but changes of survey; choose other periods.")
    results = run_tasks(
        score_origin,
        tasks,
        workers=workers,
        scheduler=scheduler,
        checkpoints=checkpoints,
        progress="Backtest" if progress else None,
    ).values()

    def gather(name: str) -> pd.DataFrame:
        rows = [row for result in results for row in result[name]]
        rows = without_spare_levels(rows) if name == "losses" else rows
        rows.sort(key=lambda row: list(chosen).index(row["model"]))
        return pd.DataFrame(
            rows, columns=None if rows else [*_KEYS, "group", "equation", "probability"]
        )

    messages = release_warnings(each for result in results for each in result["warnings"])
    origins = gather("origins")
    warn_if_poor(origins["rhat"].to_numpy(), origins["ess"].to_numpy(), "At the worst origin")
    return Backtest(
        nowcasts=gather("nowcasts"),
        losses=gather("losses"),
        origins=origins,
        inclusion=gather("inclusion"),
        notes=(*data.distributions.notes, *broken.values(), *messages),
    )
