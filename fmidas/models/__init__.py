"""The models: the interface, the paper's, `anchored`, `pooled` and the benchmarks."""

from fmidas._ground import moved
from fmidas.models._names import MODELS as MODELS
from fmidas.models.aged import Aged as Aged
from fmidas.models.aged import Drift as Drift
from fmidas.models.aged import DriftGDP as DriftGDP
from fmidas.models.aged import IncomeRule as IncomeRule
from fmidas.models.aged import PassThrough as PassThrough
from fmidas.models.anchored import Anchored as Anchored
from fmidas.models.base import Model as Model
from fmidas.models.functional import BVAR as BVAR
from fmidas.models.functional import FlatVAR as FlatVAR
from fmidas.models.functional import RidgeAlmon as RidgeAlmon
from fmidas.models.functional import RidgeUnrestricted as RidgeUnrestricted
from fmidas.models.functional import SmoothBVAR as SmoothBVAR
from fmidas.models.functional import SmoothRidge as SmoothRidge
from fmidas.models.functional import SmoothSpikeSlab as SmoothSpikeSlab
from fmidas.models.functional import SpikeSlab as SpikeSlab
from fmidas.models.no_change import NoChange as NoChange
from fmidas.models.pooled import Pooled as Pooled
from fmidas.models.pooled import PooledPrior as PooledPrior

__getattr__ = moved.names(__name__, pooled_fit="fmidas.models.pooled._fit")
