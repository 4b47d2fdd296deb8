"""Time and memory of whole jobs, and how much faster two workers are than one.

python -m benchmarks.jobs
"""

import time

import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us, world
from fmidas.montecarlo import Design, run

from .machine import hardware, measured

# Fits differ in length, so in a shorter run one worker would spend much of it waiting for the last.
REPLICATIONS, ROUNDS = 100, 3


def timed(workers: int, replications: int = REPLICATIONS) -> tuple[float, pd.DataFrame]:
    start = time.perf_counter()
    losses = run(Design(), replications=replications, workers=workers, progress=False).losses
    return time.perf_counter() - start, losses


def two_workers() -> None:
    for workers in (1, 2):  # the imports would weigh far more here than in a full run
        timed(workers, replications=4)
    ratios = []
    for _ in range(ROUNDS):  # in turns, so that both meet the same machine
        (slow, one), (fast, two) = timed(1), timed(2)
        pd.testing.assert_frame_equal(one, two, check_exact=True)
        ratios.append(slow / fast)
    settings = {"replications": REPLICATIONS, "rounds": ROUNDS, "hardware": hardware()}
    book.store("workers", settings, {"speedup": np.median(ratios), "rounds": ratios})


def us_data(publication_lag: int) -> fmidas.Dataset:
    normalizer = 2 / 3 * us.gdp_per_head()
    incomes = fmidas.Distributions.from_bins(
        us.household_bins(), transform="asinh", normalizer=normalizer
    )
    lags = {"publication_lag": publication_lag, "indicator_lags": us.INDICATOR_LAGS}
    return fmidas.Dataset(incomes, us.paper_indicators(), **lags)


def american(start: int = 1998, end: int = 2022) -> None:
    names = ["flat_var", "bvar", "ridge_unrestricted", "ridge_almon", "spike_slab"]
    models = ["no_change", *(fmidas.MODELS[name](truncation_error=False) for name in names)]
    span = {"start": start, "end": end, "workers": 2}
    _, seconds, peak = measured(lambda: fmidas.backtest(us_data(3), models, **span))
    data = us_data(9)
    fmidas.nowcast(data, as_of="1999-01-31")  # compiles the sampler, which is not what we time
    _, one, _ = measured(lambda: fmidas.nowcast(data, as_of="2023-01-31").to_frame())
    timing = {"backtest_seconds": seconds, "backtest_gigabytes": peak, "nowcast_seconds": one}
    book.store("us_timing", span | {"hardware": hardware()}, timing)


def countries() -> None:
    panels, design = world.panels("all"), {"start": 2005, "history": 4, "least_periods": 3}
    times = []
    for panel in panels.values():
        last = panel.data.distributions.index[-1]
        known, model = panel.data.as_of(f"{last + 1}-01", before=last), fmidas.Pooled()
        if len(known.distributions) >= design["history"] and last.year >= design["start"]:
            start = time.perf_counter()
            model.fit(known, last)
            times.append(time.perf_counter() - start)
    result, seconds, peak = measured(lambda: fmidas.compare(panels, "pooled", workers=2, **design))
    timing = {"nowcast_seconds": np.median(times), "seconds": seconds, "gigabytes": peak}
    sizes = {"countries": result.losses["country"].nunique(), "nowcasts": len(result.losses) // 2}
    book.store("world_timing", design | {"hardware": hardware()}, timing | sizes)


if __name__ == "__main__":
    two_workers()
    american()
    countries()
