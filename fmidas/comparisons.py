"""One backtest for many countries, and a test that takes years as its units.

A panel's score is the mean, over its published percentiles, of a model's RMSE in logs over that of
no_change. Geometric means follow: within each country, and then across countries. A panel with
a percentile at or below zero is scored in levels.
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice, require_count
from fmidas._ground.encoding import storable
from fmidas._ground.periods import to_period
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas._origins import crosses_break, origin_date, score_origin, without_spare_levels
from fmidas._parallel.tasks import run_tasks
from fmidas._reports import on_comparisons
from fmidas._reports.exports import Exportable
from fmidas._reports.on_backtests import BENCHMARK
from fmidas._reports.sections import Section
from fmidas.errors import DataWarning, InputError
from fmidas.information import Dataset
from fmidas.models import Model, NoChange
from fmidas.models._names import labelled, resolve
from fmidas.panels import Panel
from fmidas.samplers._diagnostics import warn_if_poor
from fmidas.scores import BODY, average_losses

_KEYS = ["model", "country", "panel"]
_TABLES = ("nowcasts", "losses", "skipped")
_RATIOS = {"crps": "crps_log_quantiles", "gini": "rmse_original_gini", "kl": "kl"}
_RULE_DRAWS = 500  # a rule's estimate is exact, and its draws only give the bands
_RESAMPLES = 10_000
_BLOCK_YEARS = 2  # a crisis and its rebound go together
_LEAST_BLOCKS = 3  # with fewer, reweighting shows next to nothing of what chance can do


@storable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Exportable):
    """The result of `compare`. Each table has the columns model, country, panel and period.

    Attributes
    ----------
    nowcasts
        As in `Backtest`, for the scored percentiles and the Gini.
    losses
        The columns of a `Backtest`'s origins and losses. An unpublished percentile's are empty.
    skipped
        The cases that were left out for every model: the reason, and the model that refused.
    notes
        The design, what was rebuilt, and the warnings that the fits gave.
    """

    nowcasts: pd.DataFrame
    losses: pd.DataFrame
    skipped: pd.DataFrame
    notes: tuple[str, ...]

    def table(self, by: str = "model") -> pd.DataFrame:
        """A row a model: score, countries won, worst country, coverage, crps, gini and kl.

        Errors are ratios to those of no_change, and coverage is of the 90% bands. With `by` as
        "country" or "panel", a row for each model and each of those, with its scored periods.
        """
        require_choice("by", by, tuple(_KEYS))
        means = average_losses(
            self._losses()[[*_KEYS, *_RATIOS.values(), "coverage_quantiles"]], _KEYS
        )
        errors = means[list(_RATIOS.values())].set_axis(list(_RATIOS), axis=1)
        roots = np.sqrt(self._squares().sum(axis=1))
        table = _relative(errors).assign(
            score=_relative(roots).groupby(_KEYS).mean(),
            coverage=means["coverage_quantiles"],
            periods=self.losses.groupby(_KEYS).size(),
        )[["score", "coverage", *_RATIOS, "periods"]]
        if by == "panel":
            return table.sort_index()
        countries = _averaged(table, ["model", "country"])
        if by == "country":
            return countries.sort_index()
        scores = countries["score"].groupby("model")
        table = _averaged(countries, ["model"]).drop(columns="periods")
        table.insert(1, "won", scores.agg(lambda own: (own < 1).sum()).astype(int))
        table.insert(2, "worst", scores.max())
        return table

    def test(self, model: str, rival: str = BENCHMARK, *, seed: Seed = 0) -> pd.Series:
        """The score with `rival` as the benchmark: ratio, lower, upper (90%), p_value and years.

        A recession comes to many countries at once, so the units are years. The p-value is the
        share of random swaps of the two models' errors, a year at a time and in all countries
        together, that give a ratio as far from one. The interval reweights pairs of years at
        random, and needs five years or more.
        """
        squares = self._squares()
        for name, label in (("model", model), ("rival", rival)):
            require_choice(name, label, tuple(squares.index.unique("model")))
        ours = squares.loc[model]
        a, b = ours.to_numpy(), squares.loc[rival].loc[ours.index].to_numpy()

        def log_ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = np.where(top == bottom, 1, np.sqrt(top / bottom))
                panels = pd.DataFrame(ratios, ours.index).groupby(["country", "panel"]).mean()
                return np.log(panels).groupby("country").mean().to_numpy().mean(axis=0)

        rng, years = np.random.default_rng(seed_sequence(seed)), squares.columns.to_numpy()
        blocks = (years - years.min()) // _BLOCK_YEARS
        weights = rng.exponential(size=(blocks.max() + 1, _RESAMPLES))[blocks]
        swap = rng.integers(2, size=(len(years), _RESAMPLES)).astype(float)
        swap[:, 0] = 0  # the first arrangement is the one that happened
        logs = log_ratio(a @ (1 - swap) + b @ swap, b @ (1 - swap) + a @ swap)
        p_value = np.mean(np.abs(logs) >= abs(logs[0]) - 1e-12)
        ends = np.quantile(np.exp(log_ratio(a @ weights, b @ weights)), [0.05, 0.95])
        lower, upper = ends if len(set(blocks)) >= _LEAST_BLOCKS else (np.nan, np.nan)
        found = {"ratio": np.exp(logs[0]), "lower": lower, "upper": upper, "p_value": p_value}
        return pd.Series(found | {"years": len(years)}, name=f"{model} against {rival}")

    def select(
        self,
        *,
        countries: Iterable[str] | None = None,
        panels: Iterable[str] | None = None,
        years: Iterable[int] | None = None,
        least_periods: int = 1,
    ) -> "Comparison":
        """The same comparison on some of its cases, such as `years=range(2020, 2024)`.

        A panel that is left with under `least_periods` goes too: a ratio of so few errors is wild.
        """
        tables: dict[str, Any] = {name: getattr(self, name) for name in _TABLES}
        for column, labels in {"country": countries, "panel": panels, "year": years}.items():
            if labels is not None:
                wanted = [labels] if np.isscalar(labels) else list(labels)
                for label in wanted if column != "year" else ():
                    names = sorted({*self.losses[column], *self.skipped[column]})
                    require_choice(f"The {column}", label, tuple(names))
                tables = {n: t[_dated(t)[column].isin(wanted)] for n, t in tables.items()}
        periods = tables["losses"].groupby("panel")["period"].nunique()
        short = periods.index[periods < least_periods]
        tables = {n: t[~t["panel"].isin(short)].reset_index(drop=True) for n, t in tables.items()}
        if tables["losses"].empty:
            raise InputError(f"No case of {self!r} is left; select more.")
        return replace(self, **tables)

    def to_frame(self) -> pd.DataFrame:
        """A copy of `nowcasts`, the table of nowcasts.csv."""
        return self.nowcasts.copy()

    def plot(self, ax: Any = None) -> Any:
        """Each model's score in each country, in the order of the best model; returns the Axes."""
        from fmidas._reports.plots import countries_chart

        models = self.table()["score"].sort_values().index.drop(BENCHMARK)
        return countries_chart(self.table("country")["score"].unstack("model")[models], ax)

    def write(self, folder: str | os.PathLike) -> None:
        """Write nowcasts.csv, scores.csv, report.html and result.fmidas, all at once."""
        scores = self.table().assign(horizon=self.losses["horizon"].iloc[0]).reset_index()
        scores = scores.melt(["model", "horizon"], var_name="metric", value_name="value")
        parts = self.table("country").drop(BENCHMARK), self.skipped, self.notes, self.plot
        report = on_comparisons.report(self._overview(), *parts)
        self._write(folder, {"nowcasts.csv": self.nowcasts, "scores.csv": scores}, report)

    def _losses(self) -> pd.DataFrame:
        """With the losses in levels, for the panels that have them, in place of those in logs."""
        levels = self.losses.filter(like="_level_")
        levels.columns = [name.replace("_level_", "_log_") for name in levels]
        return self.losses.assign(**levels.fillna(self.losses))

    def _squares(self) -> pd.DataFrame:
        """Squared errors by model, country, panel and percentile, with a column for each year."""
        losses = _dated(self._losses()).set_index([*_KEYS, "year"])
        squares = losses.filter(like="rmse_log_").rename_axis(columns="percentile").stack().dropna()
        squares = squares.groupby([*_KEYS, "percentile", "year"]).sum().unstack(fill_value=0.0)
        # A percentile that never moved gives no ratio.
        return squares[_relative(squares.sum(axis=1)).notna()]

    def _overview(self) -> Section:
        table, cases = self.table(), self.losses[self.losses["model"] == BENCHMARK]
        tests = {model: self.test(model) for model in table.index.drop(BENCHMARK)}
        return on_comparisons.overview(cases, table, tests, self.skipped, self.notes[0])

    def __repr__(self) -> str:
        models, periods = self.losses["model"].unique(), self.losses["period"]
        where = f"{self.losses['country'].nunique()} countries, {periods.min()} to {periods.max()}"
        return f"Comparison({', '.join(models)}; {where})"


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    """With a column year, which is empty for a panel that was skipped whole."""
    return table.assign(year=pd.to_numeric(table["period"].astype(str).str[:4]))


def _relative(errors: Any) -> Any:
    """Over the errors of no_change; empty for every model where one of them has no ratio."""
    cases = errors.index.droplevel("model")
    ratios = errors / errors.loc[BENCHMARK].reindex(cases).to_numpy()
    return ratios.where(np.isfinite(ratios).groupby(cases.names).transform("all"))


def _averaged(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Geometric means of the ratios, the plain mean of the coverage, and the sum of the periods."""
    with np.errstate(divide="ignore"):
        logs = np.log(table[["score", *_RATIOS]]).groupby(keys, sort=False).mean()
    rest = table.groupby(keys).agg({"coverage": "mean", "periods": "sum"})
    return np.exp(logs).join(rest)[table.columns]


def _score_panel(
    models: dict[str, Model],
    data: Dataset,
    rows: list[int],
    body: list[str],
    horizon: float,
    seed: Seed,
) -> dict[str, list]:
    """One panel's rows of the Comparison's tables. A case counts for all models or for none."""
    parts: dict[str, list] = {name: [] for name in (*_TABLES, "warnings")}
    for actual in map(data.distributions.__getitem__, rows):
        period, label, fits = actual.index[0], "", []
        try:
            known = data.as_of(origin_date(period, horizon), before=period)
            if crosses_break(known, actual):
                raise InputError("The survey changed after the last one that was published.")
            for label, model in models.items():
                fits.append(score_origin({label: model}, known, actual, horizon, seed, body))
        except InputError as error:
            parts["skipped"].append({"model": label, "period": str(period), "reason": str(error)})
            continue
        for fit in fits:
            parts["nowcasts"] += [r for r in fit["nowcasts"] if r["statistic"] in (*body, "gini")]
            parts["losses"].append(fit["origins"][0] | fit["losses"][0])
            parts["warnings"] += [message for message, _ in fit["warnings"]]
    return parts | {"losses": without_spare_levels(parts["losses"])}


def _with_benchmark(models: Any) -> dict[str, Model]:
    """The models by label, with no_change first. A rule given by name makes fewer draws."""

    def quick(model: Any) -> Any:
        named = resolve(model) if isinstance(model, str) else None
        return replace(named, draws=_RULE_DRAWS) if isinstance(named, NoChange) else model

    if isinstance(models, Mapping):
        chosen = labelled({label: quick(model) for label, model in models.items()})
    else:
        several = [models] if isinstance(models, str | Model | type) else models
        chosen = labelled(map(quick, several))
    chosen = {BENCHMARK: quick(BENCHMARK)} | chosen
    if type(chosen[BENCHMARK]) is not NoChange or len(chosen) == 1:
        raise InputError(f"compare adds {BENCHMARK} itself; give other models, with other labels.")
    return chosen


def _as_panels(panels: Mapping[str, Panel | Dataset]) -> dict[str, Panel]:
    kinds = Panel | Dataset
    if not isinstance(panels, Mapping) or not all(isinstance(p, kinds) for p in panels.values()):
        raise InputError('Give the panels by name, each a Panel or a Dataset: {"Spain": data}.')
    return {str(n): p if isinstance(p, Panel) else Panel(p, str(n)) for n, p in panels.items()}


def _prepared(model: Any, panel: Panel) -> Model:
    if "breaks" in {field.name for field in fields(model)}:
        model = replace(model, breaks=tuple(dict.fromkeys([*(model.breaks or ()), *panel.breaks])))
    return model.unseen_by(panel.country)


def _scored_percentiles(name: str, panel: Panel) -> list[str]:
    published = panel.percentiles
    body = [mark for mark in BODY if published is None or int(mark[1:]) in published]
    if not body:
        raise InputError(
            f"{name} publishes none of {', '.join(BODY)}. To score them on its rebuilt curves, "
            "give it percentiles=None."
        )
    return body


def compare(
    panels: Mapping[str, Panel | Dataset],
    models: str | Model | Iterable[str | Model] | Mapping[str, str | Model],
    *,
    start: int | None = None,
    end: int | None = None,
    history: int = 10,
    least_periods: int = 1,
    horizon: float = 0.0,
    publication_lag: int | None = 9,
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike | None = None,
    progress: bool = True,
) -> Comparison:
    """Backtest models on many panels, beside no_change, and all on the same cases.

    Each model is used as `model.unseen_by(country)` gives it, and a field `breaks` is given the
    panel's, as text. A change across a break is not scored. Neither is a case that any model
    refuses with an InputError; a warning then says so.

    Parameters
    ----------
    panels
        By name. A plain `Dataset` is taken to be from a country of that name.
    models
        As in `backtest`. A rule given by name makes 500 draws, which only its bands need.
    start, end
        The first and last years scored.
    history
        How many of a panel's distributions come before its first scored one.
    least_periods
        A panel with fewer scored periods than this is left out.
    horizon
        As in `backtest`. For years, 0 is the end of the next January.
    publication_lag
        It replaces each panel's own, which None keeps. In January, 9 lets out the year before.
    workers, scheduler, checkpoints
        As in `backtest`. Each panel is one task.

    Examples
    --------
    >>> from fmidas import simulate_dataset
    >>> panels = {name: simulate_dataset(seed=n) for n, name in enumerate(["North", "South"])}
    >>> result = compare(panels, ["drift"], start=2015, workers=1, progress=False)
    >>> result.table().columns.tolist()
    ['score', 'won', 'worst', 'coverage', 'crps', 'gini', 'kl']
    """
    require_count("history", history)
    require_count("least_periods", least_periods)
    given, chosen, root = _as_panels(panels), _with_benchmark(models), seed_sequence(seed)
    tasks = {}
    for name, panel in given.items():
        data, index = panel.data, panel.data.distributions.index
        if publication_lag is not None:
            data = replace(data, publication_lag=publication_lag)
        origin_date(index[0], horizon)  # a wrong horizon is an error, and no refusal
        first, last = to_period(start or index[0]).year, to_period(end or index[-1]).year
        rows = [row for row in range(history, len(index)) if first <= index[row].year <= last]
        unseen = {label: _prepared(model, panel) for label, model in chosen.items()}
        tasks[name] = unseen, data, rows, _scored_percentiles(name, panel), float(horizon), root
    results = run_tasks(
        _score_panel,
        tasks,
        workers=workers,
        scheduler=scheduler,
        checkpoints=checkpoints,
        progress="Compare" if progress else None,
    )

    tables = _gathered(results, given, least_periods)
    rhat, ess = tables["losses"][["rhat", "ess"]].to_numpy().T
    warn_if_poor(rhat, ess, "At the worst origin")
    lag = "each panel's own delay" if publication_lag is None else f"{publication_lag} months"
    notes = [
        f"Each nowcast was made with {horizon:.0%} of its period unseen. A distribution was taken "
        f"to be public after {lag}. Scoring starts after a panel's first {history}."
    ]
    if rebuilt := [name for name, panel in given.items() if panel.percentiles is None]:
        notes.append(f"All five percentiles are read from rebuilt curves in: {', '.join(rebuilt)}.")
    fitted = dict.fromkeys(f"{n}: {text}" for n in results for text in results[n]["warnings"])
    if fitted:
        message = f"The fits gave {len(fitted)} warnings, kept in notes. {next(iter(fitted))}"
        warnings.warn(message, DataWarning, stacklevel=2)
    return Comparison(**tables, notes=(*notes, *fitted))


def _gathered(results: dict, panels: dict[str, Panel], least: int) -> dict[str, pd.DataFrame]:
    """The Comparison's tables, less the panels that have under `least` scored periods."""
    rows: dict[str, list] = {table: [] for table in _TABLES}
    for name, parts in results.items():
        key = {"model": "", "country": panels[name].country, "panel": name}
        if len({row["period"] for row in parts["losses"]}) < least:
            reason = f"Too few periods can be scored, given history and least_periods={least}."
            parts = {"skipped": [*parts["skipped"], {"period": "", "reason": reason}]}
        for table in _TABLES:
            rows[table] += [key | row for row in parts.get(table, ())]
    skipped = pd.DataFrame(rows.pop("skipped"), columns=[*_KEYS, "period", "reason"])
    refusals = [
        f"{row.model} refused {row.period} of {row.panel}: {row.reason}"
        for row in skipped[skipped["model"] != ""].itertuples()
    ]
    if not rows["losses"]:
        advice = "Check start and end, or lower history or least_periods."
        raise InputError(f"There is nothing to score. {next(iter(refusals), advice)}")
    if refusals:
        cases = f"{len(refusals)} cases" if len(refusals) > 1 else "1 case"
        message = f"Left out for every model, and listed in skipped: {cases}."
        warnings.warn(f"{message} {refusals[0]}", DataWarning, stacklevel=3)
    return {"skipped": skipped} | {name: pd.DataFrame(found) for name, found in rows.items()}
