"""The US runs that are too long for a chapter: timing, sensitivity, variants and vintages.

python -m benchmarks.us [timing] [sensitivity] [variants]
"""

import os
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

import fmidas
from benchmarks.machine import measured
from benchmarks.monte_carlo import columns
from fmidas import Aged, Anchored, Dataset, Distributions, RidgeAlmon, SpikeSlab, book
from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas._ground.periods import complete_means
from fmidas.data import us

RUN = {"start": 1998, "end": 2022, "seed": 0, "workers": 2}
PAPER_MODELS = [name for name in fmidas.MODELS if name != "anchored"]
SHOWN = ["rmse_log_quantiles", "rmse_original_gini", "kl", "crps_log_quantiles"]
REPRESENTATIONS: dict[str, dict] = {
    "K = 5, open support (default)": {},
    "K = 3": {"factors": 3},
    "K = 8": {"factors": 8},
    "K = 12": {"factors": 12},
    "support [0, 3.2]": {"support": (0, 3.2)},
    "support [0, 3.2], stretched": {"support": (0, 3.2), "inverse": "stretch"},
    "support [0, 4.5], stretched": {"support": (0, 4.5), "inverse": "stretch"},
}
# Scores average over many origins, so short chains do for those.
SHORT_MODELS = [RidgeAlmon(draws=1000), SpikeSlab(draws=1000, burn=1000, thin=5, doublings=0)]
# The end of the $50,000 cap, the change of top-coding, and the two redesigns.
BREAKS = (1975, 1995, 2013, 2017)


def paper_dataset(publication_lag: int) -> Dataset:
    normalizer = 2 / 3 * us.gdp_per_head()
    incomes = Distributions.from_bins(us.household_bins(), transform="asinh", normalizer=normalizer)
    return Dataset(incomes, us.paper_indicators(), publication_lag=publication_lag)


def real_time_dataset() -> Dataset:
    share = complete_means(us.income_per_head(), "Q") / us.quarterly_gdp_per_head()
    return replace(paper_dataset(publication_lag=9), units={"income": share.dropna()})


def convergence(result: fmidas.Backtest, model: str) -> dict:
    origins = result.origins[result.origins["model"] == model]
    return {
        "origins": len(origins),
        "converged": int(((origins["rhat"] < MAX_RHAT) & (origins["ess"] > MIN_ESS)).sum()),
        "worst_rhat": origins["rhat"].max(),
        "least_ess": origins["ess"].min(),
    }


def against_no_change(result: fmidas.Backtest) -> pd.DataFrame:
    table = result.ratios()[SHOWN].assign(
        coverage=result.table()["coverage_quantiles"],
        p_value=result.p_values()["rmse_log_quantiles"],
    )
    return table.drop("no_change")


def draw_for_readme(result: fmidas.Backtest) -> None:
    ax = replace(result, nowcasts=result.nowcasts.query("model != 'aged'")).plot("p50")
    ax.set(title="US median household income: January nowcasts, with 90% bands")
    ax.set(ylabel="Income over 2/3 of GDP per head")
    ax.figure.savefig(Path(__file__).parents[1] / "book" / "results" / "median.png")


def timing() -> None:
    """The paper's backtest, and the anchored model's at all four horizons."""
    paper, seconds, gigabytes = measured(
        lambda: fmidas.backtest(paper_dataset(publication_lag=3), PAPER_MODELS, **RUN)
    )
    data = real_time_dataset()
    began = time.perf_counter()
    fmidas.nowcast(replace(data, units={}), as_of="2023-01-31").to_frame()
    one = time.perf_counter() - began
    anchored = fmidas.backtest(data, ["no_change", Aged(), "anchored"], **RUN)
    figures = {
        "backtest_seconds": seconds,
        "backtest_gigabytes": gigabytes,
        "nowcast_seconds": one,
        "convergence": {
            "spike_slab": convergence(paper, "spike_slab"),
            "anchored": convergence(anchored, "anchored"),
        },
    }
    book.store("us_timing", {**RUN, "cores": os.cpu_count()}, figures)
    parameters = {**RUN, "model": repr(Anchored())}
    book.store("us_horizons", parameters, columns(against_no_change(anchored)))
    draw_for_readme(anchored)


def sensitivity() -> None:
    """The January nowcast under other supports and numbers of factors."""
    models: dict = {"no_change": "no_change"}
    for kind in SHORT_MODELS:
        models |= {f"{kind.name}: {n}": replace(kind, **o) for n, o in REPRESENTATIONS.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fmidas.ConvergenceWarning)
        result = fmidas.backtest(paper_dataset(publication_lag=3), models, horizons=[0], **RUN)
    parameters = {**RUN, "models": [repr(kind) for kind in SHORT_MODELS]}
    book.store("us_sensitivity", parameters, columns(against_no_change(result)))


def variants() -> None:
    """Every variant of the anchored model that was run on the scored years, and the vintages."""
    data = paper_dataset(publication_lag=9)
    monthly = replace(data, indicators=us.monthly_indicators())

    def january(data: Dataset, models: dict, **changes: int) -> pd.DataFrame:
        models = {"no_change": "no_change", **models}
        return against_no_change(fmidas.backtest(data, models, horizons=[0], **RUN | changes))

    options = {
        "survey breaks declared": Anchored(breaks=BREAKS),
        "two own lags": Anchored(own_lags=2),
        "latent factors": Anchored(latent=True, draws=2000, thin=2),
    }
    tried = [january(data, options), january(monthly, {"monthly indicators": "anchored"})]
    # The vintages start in August 1999, so their first January is that after income year 1999.
    first_published = replace(monthly, vintages=us.vintages())
    revisions = [
        january(monthly, {"today's figures": "anchored"}, start=1999),
        january(first_published, {"each origin's vintage": "anchored"}, start=1999),
    ]
    results = {"variants": columns(pd.concat(tried)), "vintages": columns(pd.concat(revisions))}
    parameters = {**RUN, "model": repr(Anchored()), "breaks": BREAKS, "vintages_start": 1999}
    book.store("us_variants", parameters, results)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (timing, sensitivity, variants)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
