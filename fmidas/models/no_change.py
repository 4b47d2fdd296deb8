"""The benchmark that any nowcast has to beat."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from fmidas.information import Information
from fmidas.models._lags import training_periods
from fmidas.models.base import Model
from fmidas.models.coordinates import Coordinates
from fmidas.models.result import Prediction


@dataclass(frozen=True, kw_only=True)
class NoChange(Model):
    """The last published distribution.

    Its bands are those of a random walk without drift: the draws move it by Student t changes in
    location, scale, shape and tail, with the mean squares of past changes over as many periods.
    """

    name: ClassVar[str] = "no_change"

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        steps = known.steps(period)
        training_periods(known, period, lost=steps)
        coordinates = Coordinates.of(known.distributions)
        past = coordinates.values[steps:] - coordinates.values[:-steps]
        rng = np.random.default_rng(seed)
        mixed = rng.standard_normal((self.draws, len(past))) @ past
        changes = mixed / np.sqrt(rng.chisquare(len(past), (self.draws, 1)))
        last = known.distributions.with_quantiles(known.distributions.quantiles[-1])
        return Prediction(coordinates.move(changes), centre=last)
