"""The pooled model: a regression of the change on the aggregates, with a prior from elsewhere."""

from fmidas.models.pooled._history import SIGNALS as SIGNALS
from fmidas.models.pooled._history import SPREADS as SPREADS
from fmidas.models.pooled._history import History as History
from fmidas.models.pooled._history import economy_columns as economy_columns
from fmidas.models.pooled._history import known_variance as known_variance
from fmidas.models.pooled._history import regressors as regressors
from fmidas.models.pooled._history import surprises as surprises
from fmidas.models.pooled._model import Pooled as Pooled
from fmidas.models.pooled._prior import FILE as FILE
from fmidas.models.pooled._prior import PooledPrior as PooledPrior
from fmidas.models.pooled._prior import pool as pool
from fmidas.models.pooled._prior import to_correlation as to_correlation
