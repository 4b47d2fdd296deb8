"""The benchmark that any nowcast has to beat."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..information import Information
from ..midas import _training_periods
from ._coordinates import Coordinates
from .base import Model


@dataclass(frozen=True, kw_only=True)
class NoChange(Model):
    """The last published distribution.

    Its bands are those of a random walk without drift: the draws move it by Student t changes in
    location, scale, shape and tail, with the mean squares of past changes over as many periods.
    """

    name: ClassVar[str] = "no_change"

    def _predict(
        self, known: Information, target: pd.Period, steps: int, seed: np.random.SeedSequence
    ) -> dict[str, Any]:
        _training_periods(known, target, lost=steps)
        coordinates = Coordinates.of(known.distributions)
        past = coordinates.values[steps:] - coordinates.values[:-steps]
        rng = np.random.default_rng(seed)
        mixed = rng.standard_normal((self.draws, len(past))) @ past
        changes = mixed / np.sqrt(rng.chisquare(len(past), (self.draws, 1)))
        last = known.distributions._with(known.distributions.quantiles[-1])
        return {"draws": coordinates.move(changes), "centre": last}
