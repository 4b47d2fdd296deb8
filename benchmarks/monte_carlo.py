"""The paper's Monte Carlo, its variations, and how long it takes.

python -m benchmarks.monte_carlo [--replications 500] [--variations 100]
python -m benchmarks.monte_carlo --timing    # the paper's table only, to time it again
"""

import argparse
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from fmidas import InputError, Prediction, SpikeSlab, SpikeSlabPrior, book, from_lqd, to_lqd
from fmidas._ground.checks import MAX_RHAT, MIN_ESS, require_count
from fmidas.models._lags import factor_groups, training_periods
from fmidas.montecarlo import MODELS, Design, MonteCarlo, run
from fmidas.montecarlo.design import _basis
from fmidas.samplers._arrays import autoregression_variance

from .machine import hardware, measured

SEED, WORKERS, SAMPLE_SIZES = 0, 2, (60, 120)
HOUSEHOLDS, SPOT_CHECKS = 1000, 2
TABLES = ("losses", "coverage", "diagnostics", "inclusion", "lag_weights")
SHARED = replace(MODELS["spike_slab"], prior=SpikeSlabPrior("shared"), burn=500)


@dataclass(frozen=True, kw_only=True)
class TrueFactors(SpikeSlab):
    """`SpikeSlab`, told the true basis: its equations are the design's, with no rotation."""

    def predict(self, known, target, seed):
        steps = known.steps(target)
        basis, lost = _basis(), steps + self.own_lags - 1
        # The stretch to the support adds a constant to each curve, which the last column takes up.
        columns = np.column_stack([*basis.functions, np.ones(len(basis.mean))])
        factors = np.linalg.lstsq(columns, (to_lqd(known.distributions) - basis.mean).T)[0][:-1].T
        groups = self._indicators(known, training_periods(known, target, lost))
        groups += factor_groups(factors, steps, self.own_lags)
        scores, rest = self.regress(factors[lost:], groups, autoregression_variance(factors), seed)
        return Prediction(from_lqd(basis.inverse_transform(scores), self.support), **rest)


def variations(count: int) -> dict[str, tuple[Design, dict, int]]:
    """Each changes one thing at T = 60: its design, its models and its replications."""
    # A mean score gains more from further economies than from longer chains.
    spike, surveys = replace(MODELS["spike_slab"], doublings=0), Design(households=HOUSEHOLDS)
    models = {**MODELS, "spike_slab": spike}
    told = TrueFactors(**{field.name: getattr(spike, field.name) for field in fields(spike)})
    var = {"flat_var": MODELS["flat_var"]}

    def with_factors(factors: int) -> dict:
        return {name: replace(model, factors=factors) for name, model in models.items()}

    return {
        "short_sample": (Design(sample_size=30), models, count),
        "weak_predictors": (Design(predictors="dense"), models, count),
        "one_factor": (Design(), with_factors(1), count),
        "surveys": (surveys, models, count),
        # Exact curves vary in three directions only, so extra factors need the surveys' noise.
        "surveys_five_factors": (surveys, with_factors(5), count),
        "true_factors": (Design(), {"spike_slab": told, **var}, count),
        "half_basis": (Design(basis_scale=0.5), {"spike_slab": spike, **var}, count),
        "more_noise": (Design(signal="all"), {"spike_slab": spike, **var}, count),
    }


def columns(frame: pd.DataFrame) -> dict[str, list]:
    """A table as lists, to five digits."""
    return {
        name: [float(f"{x:.5g}") if isinstance(x, float) else x for x in values]
        for name, values in frame.reset_index().to_dict("list").items()
    }


def means(frame: pd.DataFrame) -> dict[str, list]:
    """Each model's mean of each column, and its standard error."""
    groups = frame.rename_axis(columns="of").stack().groupby(["model", "of"], sort=False)
    return columns(groups.agg(value="mean", error="sem"))


def converged(result: MonteCarlo, model: str = "spike_slab") -> float:
    """The share of spike-and-slab fits that meet both aims."""
    checks = result.diagnostics.loc[model]
    return float(((checks["rhat"] < MAX_RHAT) & (checks["ess"] > MIN_ESS)).mean())


def summary(result: MonteCarlo, metrics: list[str] | None = None) -> dict:
    losses = result.losses if metrics is None else result.losses[metrics]
    present = losses.index.unique("model")
    size = np.abs(result.design.coefficients).max(axis=1)
    checks = result.diagnostics.loc["spike_slab"]
    return {
        "finished": len(losses.loc["oracle"]),
        "failures": result.failures.to_dict("list"),
        "against": {
            name: columns(replace(result, losses=losses).table(name))
            for name in ("flat_var", "ridge_almon", "spike_slab", "baseline")
            if name in present
        },
        "coverage": means(result.coverage.assign(all=result.coverage.mean(axis=1))),
        "selection": means((result.inclusion > 0.5).T.groupby(size.round(3)).mean().T),
        "lag_weights": means(result.lag_weights) if metrics is None else None,
        "diagnostics": columns(checks.quantile([0, 0.05, 0.5, 0.95, 1]).rename_axis("quantile")),
        "converged": {name: converged(result, name) for name in result.diagnostics.index.unique(0)},
    }


def first(result: MonteCarlo, count: int) -> MonteCarlo:
    return replace(
        result, **{n: getattr(result, n).query(f"replication < {count}") for n in TABLES}
    )


def with_shared(result: MonteCarlo, replications: int) -> MonteCarlo:
    """With the shared penalty on the same economies. It runs apart, to stay out of the timing."""
    options = {"replications": replications, "seed": SEED, "workers": WORKERS}
    more = run(result.design, models={"shared": SHARED}, **options)
    tables = {n: [getattr(result, n), getattr(more, n).loc[["shared"]]] for n in TABLES}
    tables["failures"] = [result.failures, more.failures]
    return replace(result, **{name: pd.concat(parts) for name, parts in tables.items()})


def beside(result: MonteCarlo, baseline: MonteCarlo) -> MonteCarlo:
    """With the unchanged spike-and-slab model's losses on the same shocks, as "baseline"."""
    paired = baseline.losses.loc["spike_slab"].reindex(result.losses.loc["oracle"].index)
    added = pd.concat({"baseline": paired}, names=["model"])
    return replace(result, losses=pd.concat([result.losses, added]))


def table_one(replications: int) -> dict[int, MonteCarlo]:
    return {
        size: run(Design(sample_size=size), replications=replications, seed=SEED, workers=WORKERS)
        for size in SAMPLE_SIZES
    }


def timed_table_one(replications: int) -> dict[int, MonteCarlo]:
    require_count("--replications", replications, least=SPOT_CHECKS)
    run(Design(), replications=1, progress=False)  # compiles the sampler, if it is not yet cached
    full, seconds, gigabytes = measured(lambda: table_one(replications))
    timing = {
        "seconds": round(seconds, 1),
        "peak_gb": round(gigabytes, 2),
        "replications": replications * len(SAMPLE_SIZES),
        "converged": round(np.mean([converged(result) for result in full.values()]), 3),
    }
    settings = {"workers": WORKERS, "hardware": hardware(), "sample_sizes": SAMPLE_SIZES}
    book.store("monte_carlo_timing", settings, timing)
    print(timing)
    return full


def main(replications: int, count: int) -> None:
    require_count("--variations", count, least=2)
    count, full = min(count, replications), timed_table_one(replications)
    extended = {size: summary(with_shared(result, replications)) for size, result in full.items()}
    print({size: found["converged"] for size, found in extended.items()})

    metrics = ["kl", "hellinger"]
    varied = {"baseline": summary(first(full[60], count), metrics)}
    for name, (design, models, n) in variations(count).items():
        result = run(design, replications=n, models=models, seed=SEED, workers=WORKERS)
        varied[name] = summary(beside(result, full[60]), metrics)
    book.store(
        "monte_carlo",
        {
            "replications": replications,
            "seed": SEED,
            "design": repr(Design()),
            "models": {name: repr(model) for name, model in MODELS.items()},
            "variation_replications": count,
            "households": HOUSEHOLDS,
            "shared": repr(SHARED),
        },
        {
            "table_one": extended,
            "variations": varied,
            "spot_checks": {
                size: columns(first(r, SPOT_CHECKS).losses) for size, r in full.items()
            },
        },
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=500, help="for each sample size")
    parser.add_argument(
        "--variations", type=int, default=100, help="replications of each variation"
    )
    parser.add_argument("--timing", action="store_true", help="only time the paper's table")
    given = parser.parse_args()
    try:
        if given.timing:
            timed_table_one(given.replications)
        else:
            main(given.replications, given.variations)
    except InputError as error:
        parser.exit(1, f"{error}\n")
