"""The benchmark that any nowcast has to beat."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models._lags import LEAST_PERIODS
from fmidas.models._spans import Spans, break_labels
from fmidas.models.base import Model
from fmidas.models.coordinates import Coordinates
from fmidas.models.result import Prediction


@dataclass(frozen=True, kw_only=True)
class NoChange(Model):
    """The last published distribution.

    Its bands are those of a random walk without drift: the draws move it by Student t changes in
    location, scale, shape and tail, with the mean squares of past changes over as many periods.
    Changes across `breaks`, the first periods of new survey designs, are left out, as are those
    across the breaks that the publisher flags.
    """

    name: ClassVar[str] = "no_change"
    breaks: tuple = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "breaks", break_labels(self.breaks))

    def least_history(self, known: Information, period: pd.Period) -> int:
        return 3

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        steps, published = known.steps(period), known.distributions
        coordinates, spans = Coordinates.of(published), self._spans(known)
        first, second = np.nonzero(published.index.asi8 - published.index.asi8[:, None] == steps)
        breaks = np.append(0, np.cumsum(~spans.usable))
        past = coordinates.values[second] - coordinates.values[first]
        past = past[breaks[first] == breaks[second]]
        if len(past) < LEAST_PERIODS:  # too few of that length, so every change is stretched to it
            changes = np.diff(coordinates.values, axis=0)[spans.usable]
            lengths = spans.lengths[spans.usable, None]
            rate = changes.sum(axis=0) / lengths.sum()
            past = rate * steps + (changes - rate * lengths) * np.sqrt(steps / lengths)
        rng = np.random.default_rng(seed)
        mixed = rng.standard_normal((self.draws, len(past))) @ past
        changes = mixed / np.sqrt(rng.chisquare(len(past), (self.draws, 1)))
        centre = published.with_quantiles(published.quantiles[-1])
        return Prediction(coordinates.move(changes), centre=centre)

    def _spans(self, known: Information) -> Spans:
        spans = Spans.between(known.distributions, self.breaks)
        if not spans.usable.any():
            raise InputError("The breaks leave no change to learn from.")
        return spans
