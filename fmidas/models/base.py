"""The interface that all models share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar
from zlib import crc32

import numpy as np
import pandas as pd

from .._periods import to_period
from ..errors import InputError, _require_count
from ..information import Information
from ..midas import _training_periods
from ..nowcasts import Nowcast
from ..samplers._arrays import Seed, seed_sequence
from ..samplers._diagnostics import warn_if_poor


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A frozen specification, with `draws` predictive draws in all; `fit` gives a Nowcast."""

    name: ClassVar[str]
    draws: int = 4000

    def __post_init__(self) -> None:
        _require_count("draws", self.draws)

    def fit(self, known: Information, period: object, *, seed: Seed = 0) -> Nowcast:
        """Nowcast an unpublished `period` from what is `known`, and from nothing else."""
        target, published = to_period(period), known.distributions.index
        if target.freq != published.freq:
            kind = "1998" if published.freqstr.startswith("Y") else "1998Q1"
            raise InputError(f"The distributions' periods are written like {kind}, not {target}.")
        if len(published) and target <= published[-1]:
            raise InputError(f"{target} was already published on {known.date:%Y-%m-%d}.")
        if not len(published):
            _training_periods(known, target, lost=1)
        # The stream ignores the date, so two nowcasts of one period differ by their data alone.
        stream = seed_sequence(seed, crc32(f"{self.name} {target}".encode()))
        nowcast = Nowcast(
            model=self.name,
            period=target,
            as_of=known.date,
            horizon=known.horizon(target),
            known=known.latest(),
            **self._predict(known, target, target.ordinal - published[-1].ordinal, stream),
        )
        if nowcast.diagnostics is not None:
            rhat, ess = nowcast.diagnostics[["rhat", "ess"]].to_numpy().T
            warn_if_poor(rhat, ess, f"{self.name} for {target} on {known.date:%Y-%m-%d}")
        return nowcast

    @abstractmethod
    def _predict(
        self, known: Information, target: pd.Period, steps: int, seed: np.random.SeedSequence
    ) -> dict[str, Any]:
        """The Nowcast's `draws` and optional fields, `steps` periods after the last published."""
