"""Incomes in current prices: any model sees them in constant ones, and its draws are put back."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas._quantiles.scales import TRANSFORMS
from fmidas.distributions import Distributions
from fmidas.information import Information, price_levels
from fmidas.models.economy import draw_level
from fmidas.models.result import Prediction

CONSTANT = "constant prices"


def scaled(distributions: Distributions, factors: np.ndarray) -> Distributions:
    """Each row's values times its factor, on the same scale as before."""
    quantiles = TRANSFORMS[distributions.transform][0](distributions.times(factors).quantiles)
    return replace(distributions, quantiles=np.maximum.accumulate(quantiles, axis=1))


def in_constant_prices(known: Information) -> Information:
    """In those of the last published period."""
    if known.price_base is None:
        return known
    levels = price_levels(known.aggregates["prices"], known.distributions.index)
    real = scaled(known.distributions, levels[-1] / levels)
    return replace(known, distributions=real, price_base=None)


def in_current_prices(
    prediction: Prediction, known: Information, target: pd.Period, seed: np.random.SeedSequence
) -> Prediction:
    if known.price_base is None:
        return prediction
    prices, draws, centre = known.aggregates["prices"], prediction.draws, prediction.centre
    levels = draw_level("prices", prices, target, len(draws), np.random.default_rng(seed))
    factors = levels / price_levels(prices, known.distributions.index[-1:])
    return replace(
        prediction,
        draws=scaled(draws, factors),
        centre=centre and scaled(centre, np.median(factors, keepdims=True)),
        units={**prediction.units, CONSTANT: known.price_base / levels},
    )
