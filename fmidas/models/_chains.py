"""What `anchored` and `pooled` share: breaks, and chains that are lengthened until they mix."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_counts
from fmidas.information import Information
from fmidas.models._spans import break_labels
from fmidas.models.base import Model
from fmidas.models.result import Prediction
from fmidas.samplers._diagnostics import has_mixed


@dataclass(frozen=True, kw_only=True)
class Sampled(Model):
    breaks: tuple = ()
    chains: int = 4
    burn: int = 300
    thin: int = 3
    doublings: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_counts(self, chains=1, burn=0, thin=1, doublings=0)
        object.__setattr__(self, "breaks", break_labels(self.breaks))

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        for doubling in range(self.doublings + 1):
            fit = self._run(known, period, seed, 2**doubling)
            assert fit.diagnostics is not None
            rhat, ess = fit.diagnostics[["rhat", "ess"]].to_numpy().T
            if has_mixed(rhat, ess, self.draws):
                break
        return fit

    @abstractmethod
    def _run(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence, stretch: int
    ) -> Prediction:
        """One fit, with chains `stretch` times as long as at first."""
