"""Many replications of one design, and their averages with Monte Carlo standard errors."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice, require_count
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas._parallel.tasks import Failure, attempt_tasks, failure_report, raise_failures
from fmidas.errors import DataWarning, InputError
from fmidas.models import Model
from fmidas.models._names import labelled
from fmidas.montecarlo._replication import MODELS, replicate
from fmidas.montecarlo.design import Design


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MonteCarlo:
    """The result of `run`. All tables but `failures` have a row for each model and replication.

    Attributes
    ----------
    design
        What was simulated.
    losses
        The paper's 14 metrics. `rmse_*` columns hold squared errors.
    coverage
        For each statistic, 1 if its 90% band held the true value.
    diagnostics
        The largest rhat and the smallest ess, for the models that run chains.
    inclusion
        Each indicator's highest inclusion probability in any equation, for `SpikeSlab`.
    lag_weights
        By lag, the fitted coefficients regressed on the true beta: an estimate of B(c).
    failures
        The replication, seed and message of each one that failed. No other table has these.
    """

    design: Design
    losses: pd.DataFrame
    coverage: pd.DataFrame
    diagnostics: pd.DataFrame
    inclusion: pd.DataFrame
    lag_weights: pd.DataFrame
    failures: pd.DataFrame

    @property
    def scores(self) -> pd.DataFrame:
        """The columns model, sample_size, metric and value."""
        table = self.table("oracle").reset_index().assign(sample_size=self.design.sample_size)
        return table[["model", "sample_size", "metric", "value"]]

    def table(self, benchmark: str = "flat_var") -> pd.DataFrame:
        """By model and metric: the score, its ratio to the benchmark's, and a standard error each.

        The errors come from the delta method. A ratio's allows for the pairing: all models saw the
        same economies. With one replication they are NaN.
        """
        labels = tuple(self.losses.index.unique("model"))
        require_choice("benchmark", benchmark, labels)
        power = np.where(self.losses.columns.str.startswith("rmse_"), 0.5, 1.0)
        base, tables = self.losses.loc[benchmark], {}
        for label in labels:
            losses = self.losses.loc[label]
            mean, base_mean = losses.mean(skipna=False), base.mean(skipna=False)
            value, ratio = mean**power, (mean / base_mean) ** power
            tables[label] = pd.DataFrame(
                {
                    "value": value,
                    "value_error": power * value * (losses / mean).sem(),
                    "ratio": ratio,
                    "ratio_error": power * ratio * (losses / mean - base / base_mean).sem(),
                }
            )
        return pd.concat(tables, names=["model", "metric"])

    def __repr__(self) -> str:
        counts = f"{len(self.losses.loc['oracle'])} replications, {len(self.failures)} failed"
        return f"MonteCarlo(T = {self.design.sample_size}, {counts})"


def _chosen(models: Any) -> dict[str, Model]:
    if not isinstance(models, Mapping):
        given = list(models) if np.iterable(models) and not isinstance(models, str) else [models]
        for name in (each for each in given if not isinstance(each, Model)):
            require_choice("The model", name, (*MODELS, "oracle"))
        given = list(dict.fromkeys(given)) if all(isinstance(e, str) for e in given) else given
        given = [each if isinstance(each, Model) else MODELS.get(each) for each in given]
        models = labelled(filter(None, given)) if any(given) else {}
    if "oracle" in models or not all(isinstance(model, Model) for model in models.values()):
        raise InputError('Map each label to a model, such as FlatVAR(); "oracle" is taken.')
    return {str(label): model for label, model in models.items()}


def run(
    design: Design,
    *,
    replications: int = 500,
    models: str | Model | Iterable[str | Model] | Mapping[str, Model] = tuple(MODELS),
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike | None = None,
    progress: bool = True,
) -> MonteCarlo:
    """Nowcast the last year of many simulated economies, with each model and with the oracle.

    Replication n, counted from 0, is `design.simulate(seed=SeedSequence(seed, spawn_key=[n]))`,
    whatever the count. If some fail, a DataWarning names them; if all do, that is an error.

    Parameters
    ----------
    models
        Names in `montecarlo.MODELS` or specifications; or a mapping from your labels to those.
    workers, scheduler, checkpoints
        As in `backtest`. The results depend on none of them.

    Examples
    --------
    >>> run(Design(sample_size=30), replications=2, models="flat_var", workers=1, progress=False)
    MonteCarlo(T = 30, 2 replications, 0 failed)
    """
    if not isinstance(design, Design):
        raise InputError(f"design is {design!r}; give a Design, such as Design(sample_size=60).")
    require_count("replications", replications)
    chosen, root = _chosen(models), seed_sequence(seed)
    tasks = {
        f"Replication {n} at T = {design.sample_size}": (design, chosen, seed_sequence(root, n))
        for n in range(replications)
    }
    results = attempt_tasks(
        replicate,
        tasks,
        workers=workers,
        scheduler=scheduler,
        checkpoints=checkpoints,
        progress=f"T = {design.sample_size}" if progress else None,
    )
    outcomes = list(enumerate(results.values()))
    finished = {n: rows for n, rows in outcomes if not isinstance(rows, Failure)}
    failed = [(n, root.entropy, f.message) for n, f in outcomes if isinstance(f, Failure)]
    if not finished:
        raise_failures(tasks, results)
    if failed:
        report = failure_report(tasks, results)
        warnings.warn(f"{report}\nThe scores leave them out.", DataWarning, stacklevel=2)
    first = next(iter(finished.values()))

    def gather(name: str) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([first[name], finished], names=["model", "replication"])
        return pd.DataFrame([finished[n][name][label] for label, n in index], index)

    return MonteCarlo(
        design=design,
        failures=pd.DataFrame(failed, columns=["replication", "seed", "message"]),
        **{name: gather(name) for name in first},
    )
