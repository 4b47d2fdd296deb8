"""The paper's models, set up for surveys. The Monte Carlo chapter gives each setting's reason."""

from dataclasses import dataclass
from typing import ClassVar

from fmidas.models.functional import BVAR, RidgeAlmon, SpikeSlab, _FactorModel
from fmidas.priors import SpikeSlabPrior

_LIMIT = 3.0


@dataclass(frozen=True, kw_only=True)
class _ForSurveys(_FactorModel):
    factors: int | float = 3
    smooth: bool | float = True
    carry: bool = True
    changes: bool = True


@dataclass(frozen=True, kw_only=True)
class SmoothBVAR(_ForSurveys, BVAR):
    """`BVAR` for the changes in three smooth factors, with the remainder carried forward."""

    name: ClassVar[str] = "smooth_bvar"


@dataclass(frozen=True, kw_only=True)
class SmoothRidge(_ForSurveys, RidgeAlmon):
    """`RidgeAlmon` with the settings of `SmoothBVAR`, and a limit on freak indicators."""

    name: ClassVar[str] = "smooth_ridge"
    limit: float | None = _LIMIT


@dataclass(frozen=True, kw_only=True)
class SmoothSpikeSlab(_ForSurveys, SpikeSlab):
    """`SpikeSlab` with the settings of `SmoothRidge`, and one penalty for each equation."""

    name: ClassVar[str] = "smooth_spike_slab"
    limit: float | None = _LIMIT
    prior: SpikeSlabPrior = SpikeSlabPrior("shared")
    burn: int = 500
    thin: int = 4
