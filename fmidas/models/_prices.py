"""Incomes in current prices: any model sees them in constant ones, and its draws are put back."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas._quantiles.scales import TRANSFORMS
from fmidas.distributions import Distributions
from fmidas.information import Information
from fmidas.models.economy import draw_level, project, warn_if_filled
from fmidas.models.result import Prediction

CONSTANT = "constant prices"


def scaled(distributions: Distributions, factors: np.ndarray) -> Distributions:
    """Each row's values times its factor, on the same scale as before."""
    if distributions.transform == "log":
        return replace(distributions, quantiles=distributions.quantiles + np.log(factors)[:, None])
    quantiles = TRANSFORMS[distributions.transform][0](distributions.times(factors).quantiles)
    return replace(distributions, quantiles=np.maximum.accumulate(quantiles, axis=1))


def deflator(known: Information, periods: pd.PeriodIndex) -> np.ndarray:
    """Mean prices by period. A distribution may come out before the last of its prices do."""
    return np.exp(project("prices", known.aggregates["prices"], periods).mean / 100)


def in_constant_prices(known: Information) -> Information:
    """In those of the last published period."""
    if known.price_base is None:
        return known
    warn_if_filled(known, ["prices"])
    levels = deflator(known, known.distributions.index)
    real = scaled(known.distributions, levels[-1] / levels)
    return replace(known, distributions=real, price_base=None)


def in_current_prices(
    prediction: Prediction, known: Information, target: pd.Period, seed: np.random.SeedSequence
) -> Prediction:
    if known.price_base is None:
        return prediction
    prices, draws, centre = known.aggregates["prices"], prediction.draws, prediction.centre
    levels = draw_level("prices", prices, target, len(draws), np.random.default_rng(seed))
    factors = levels / deflator(known, known.distributions.index[-1:])
    if (parts := prediction.contributions) is not None:
        inflation = pd.Series({"the price level": 100 * np.log(np.median(factors))})
        prediction = replace(prediction, contributions=pd.concat([parts, inflation]))
    return replace(
        prediction,
        draws=scaled(draws, factors),
        centre=centre and scaled(centre, np.median(factors, keepdims=True)),
        units={**prediction.units, CONSTANT: known.price_base / levels},
    )
