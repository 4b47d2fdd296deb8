"""The paper's US runs that are too long for a chapter.

python -m benchmarks.us_paper [backtest] [sensitivity]

`backtest` also stores its own time and memory, so run it on a quiet machine.
"""

import os
import sys
import time
from dataclasses import replace

import pandas as pd

import fmidas
from benchmarks.chapters import definitions
from benchmarks.machine import measured
from benchmarks.monte_carlo import columns
from fmidas import Dataset, Distributions, book
from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas.data import us

RUN = {"start": 1998, "end": 2022, "seed": 0}
WORKERS = 2
NAMES = ["flat_var", "bvar", "ridge_unrestricted", "ridge_almon", "spike_slab"]
AS_IN_THE_PAPER = "5 factors, open support"
CHOICES: dict[str, dict] = {
    AS_IN_THE_PAPER: {},
    "3 factors": {"factors": 3},
    "8 factors": {"factors": 8},
    "12 factors": {"factors": 12},
    "support [0, 3.2]": {"support": (0, 3.2)},
    "support [0, 3.2], stretched": {"support": (0, 3.2), "inverse": "stretch"},
    "support [0, 4.5], stretched": {"support": (0, 4.5), "inverse": "stretch"},
    "with truncation error": {"truncation_error": True},
}
# There are many fits, so their chains start short. Those that have not mixed go on.
SHORT = {"burn": 500, "thin": 2}


def paper_dataset(publication_lag: int = 3) -> Dataset:
    normalizer = 2 / 3 * us.gdp_per_head()
    incomes = Distributions.from_bins(us.household_bins(), transform="asinh", normalizer=normalizer)
    lags = {"publication_lag": publication_lag, "indicator_lags": us.INDICATOR_LAGS}
    return Dataset(incomes, us.paper_indicators(), **lags)


def paper_models() -> dict[str, fmidas.Model]:
    models = {name: fmidas.MODELS[name](truncation_error=False) for name in NAMES}
    return {"no_change": fmidas.NoChange(), **models}


def varied_models() -> dict[str, fmidas.Model]:
    """By "model: choice". What `backtest` scores is left out."""
    paper = paper_models()
    short = replace(paper["spike_slab"], **SHORT)
    kinds = {
        "ridge_almon": paper["ridge_almon"],
        "spike_slab": short,
        "shared": replace(short, prior=fmidas.SpikeSlabPrior(penalty="shared")),
    }
    return {
        f"{name}: {label}": replace(model, **choice)
        for name, model in kinds.items()
        for label, choice in CHOICES.items()
        if choice or name not in paper
    }


def described(models: dict[str, fmidas.Model]) -> dict:
    return {**RUN, "models": {label: repr(model) for label, model in models.items()}}


def against_no_change(result: fmidas.Backtest, label: str = "no_change") -> pd.DataFrame:
    table = result.ratios(label)[["rmse_log_quantiles", "rmse_original_gini", "kl"]].assign(
        coverage=result.table()["coverage_quantiles"],
        p_value=result.p_values(label)["rmse_log_quantiles"],
    )
    return table.drop(label)


def store_timing(result: fmidas.Backtest, model: str, **figures: float) -> None:
    """Add how this model's chains did, and any other figures, to those that are stored."""
    origins = result.origins[result.origins["model"] == model]
    kept = book.stored("us_timing")[1]
    kept["convergence"][model] = {
        "origins": len(origins),
        "converged": int(((origins["rhat"] < MAX_RHAT) & (origins["ess"] > MIN_ESS)).sum()),
        "worst_rhat": origins["rhat"].max(),
        "least_ess": origins["ess"].min(),
    }
    book.store("us_timing", {**RUN, "workers": WORKERS, "cores": os.cpu_count()}, kept | figures)


def backtest() -> None:
    """The paper's models at all four horizons, with the time that they and one nowcast take."""
    models = paper_models()
    result, seconds, gigabytes = measured(
        lambda: fmidas.backtest(paper_dataset(), models, workers=WORKERS, **RUN)
    )
    book.store("us_paper", described(models), columns(definitions("us_nowcast").summary(result)))
    data = paper_dataset(publication_lag=9)
    fmidas.nowcast(data, as_of="1999-01-31")  # compiles the sampler, which is not what we time
    began = time.perf_counter()
    fmidas.nowcast(data, as_of="2023-01-31").to_frame()
    store_timing(
        result,
        "spike_slab",
        backtest_seconds=seconds,
        backtest_gigabytes=gigabytes,
        nowcast_seconds=time.perf_counter() - began,
    )


def sensitivity() -> None:
    """The January nowcast under the choices that the paper leaves open."""
    models = varied_models()
    everyone = {"no_change": "no_change", **models}
    result = fmidas.backtest(paper_dataset(), everyone, horizons=[0], workers=WORKERS, **RUN)
    table = definitions("us_nowcast").summary(result).drop("no_change")
    shown = ["percentiles", "p", "kl_ratio", "gini_ratio", "coverage"]
    parameters = described(models) | {"baseline": AS_IN_THE_PAPER}
    book.store("us_sensitivity", parameters, columns(table[shown]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (backtest, sensitivity)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
