"""The pooled model's specification."""

from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models._chains import Sampled
from fmidas.models.pooled import _fit
from fmidas.models.pooled._prior import PooledPrior, listed_as
from fmidas.models.result import Prediction

_usual_prior = cache(PooledPrior.shipped)


@dataclass(frozen=True, kw_only=True)
class Pooled(Sampled):
    """Grow the last published distribution as incomes grow with the economy in other countries.

    It needs three yearly distributions, which may have gaps, and the dataset's `aggregates`. Your
    own past then updates what the other countries say. Its errors have heavy tails, and a
    volatility that changes.

    Parameters
    ----------
    breaks
        Years in which the survey changed, beside those that its publisher flags. The change into
        each is not learnt from.
    prior
        The `PooledPrior` to start from. Default: the one that comes with fmidas.
    draws
        Predictive draws. The chains are no shorter for fewer than the default, and longer for more.
    chains, burn, doublings
        As in `SpikeSlab`.
    thin
        Multiplies the number of times that a sweep draws the coefficients.
    """

    name: ClassVar[str] = "pooled"
    prior: PooledPrior | None = None
    burn: int = 30
    thin: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.prior, PooledPrior | None):
            raise InputError(f"prior is {self.prior!r}; give a PooledPrior, or leave it out.")

    @property
    def _stream(self) -> str:
        return "anchored"  # which hands over to this model, and so gives the same draws

    def least_history(self, known: Information, period: pd.Period) -> int:
        return 3

    def unseen_by(self, country: str) -> Self:
        if listed_as(country, (self.prior or _usual_prior()).countries) is None:
            return self
        if self.prior is not None:
            raise InputError(f"This prior was fitted on {country}. To test there, leave it out.")
        return replace(self, prior=PooledPrior.shipped(without=country))

    def _run(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence, stretch: int
    ) -> Prediction:
        prior = self.prior or _usual_prior()
        sweeps = int(stretch * _fit.SWEEPS * max(1, self.draws / Pooled.draws))
        chains = {"chains": self.chains, "burn": stretch * self.burn, "thin": self.thin}
        return _fit.predict(known, period, prior, self.breaks, self.draws, seed, sweeps, **chains)
