"""A small made-up economy, for examples and tests that need no download."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fmidas._ground.checks import require_count
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas.distributions import Distributions, probability_grid
from fmidas.information import Dataset


def simulate_dataset(*, years: int = 50, households: int | None = None, seed: Seed = 0) -> Dataset:
    """Simulated log-normal incomes, in constant dollars, for the `years` up to 2019.

    One monthly business cycle drives everything. The median grows with it and inequality falls.
    `output` (quarterly) and `jobs` (monthly) are its growth rates, with noise; `sentiment` and
    `weather` are noise alone. They run to December 2020. A distribution is public after 9 months,
    and is exact unless it is estimated from a survey of `households`.
    """
    from scipy.signal import lfilter

    require_count("years", years, least=2)
    rng = np.random.default_rng(seed_sequence(seed))
    months = pd.period_range(end="2020-12", periods=12 * (years + 4), freq="M")
    periods = pd.period_range(end="2019", periods=years, freq="Y")

    def autoregression(persistence: float, size: float) -> pd.Series:
        shocks = size * rng.standard_normal(len(months))
        return pd.Series(lfilter([1], [1, -persistence], shocks), months)

    def annual(monthly: pd.Series) -> np.ndarray:
        return monthly.groupby(months.asfreq("Y")).mean()[periods].to_numpy()

    growth = autoregression(0.8, 0.15)
    cycle = annual(growth.cumsum()) / 100
    output = (0.2 + growth + autoregression(0, 0.2)).groupby(months.asfreq("Q")).sum()
    indicators = {
        "output": output,
        "jobs": 0.1 + 0.6 * growth + autoregression(0, 0.1),
        "sentiment": 100 + autoregression(0.9, 3.0),
        "weather": autoregression(0, 1.0),
    }
    prices = np.exp((0.25 + autoregression(0.9, 0.08)).cumsum() / 100)
    median = np.log(40_000) + cycle + rng.normal(0.008, 0.008, years).cumsum()
    spread = 0.7 * np.exp(-0.4 * cycle + rng.normal(0.002, 0.005, years).cumsum())
    if households is None:
        normal = ndtri(np.clip(probability_grid(), 5e-6, 1 - 5e-6))
        quantiles = median[:, None] + spread[:, None] * normal
        distributions = Distributions(quantiles, periods, transform="log")
    else:
        require_count("households", households)
        incomes = np.exp(rng.normal(median, spread, (households, years)))
        table = pd.DataFrame({"year": np.tile(periods.year, households), "value": incomes.ravel()})
        distributions = Distributions.from_samples(table, transform="log")
    units = {"current dollars": prices / annual(prices)[-1]}
    return Dataset(distributions, indicators, publication_lag=9, units=units)
