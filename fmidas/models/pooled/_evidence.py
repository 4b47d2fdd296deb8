"""The level's regression by a filter and without sampling, for checking data against each other.

It takes the volatility to be constant but unknown, and weights each year as Student's t would.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import betaln, logsumexp, softmax

from fmidas.information import Information
from fmidas.models.pooled._history import SPREADS, History, economy_columns, regressors
from fmidas.models.pooled._prior import PooledPrior
from fmidas.samplers.robust import DOF

_LOG_VARIANCES = np.linspace(-4, 4, 17)  # over a usual panel's; their prior is a standard normal


def _filter(history: History, prior: PooledPrior) -> tuple[float, np.ndarray]:
    """The log likelihood of the level's changes, and the posterior mean of its coefficients."""
    mean = prior.coefficients["level"].to_numpy()
    beta = np.tile(np.nan_to_num(mean), (len(_LOG_VARIANCES), 1))
    covariance = np.tile(np.diag(SPREADS[:, 0] ** 2 * np.isfinite(mean)), (len(beta), 1, 1))
    logs = np.log(softmax(-(_LOG_VARIANCES**2) / 2))
    for y, x, k in zip(history.changes[:, 0], history.X[..., 0], history.variance, strict=True):
        error, link = y - beta @ x, covariance @ x
        variance = link @ x + k * prior.scales[0] ** 2 * np.exp(_LOG_VARIANCES)
        logs -= betaln(DOF / 2, 1 / 2) + np.log(DOF * variance) / 2
        logs -= (DOF + 1) / 2 * np.log1p(error**2 / (DOF * variance))
        gain = link / np.maximum(variance, (DOF * variance + error**2) / (DOF + 1))[:, None]
        beta += gain * error[:, None]
        covariance -= gain[:, :, None] * link[:, None]
    return float(logsumexp(logs)), softmax(logs) @ beta


def log_evidence(known: Information, prior: PooledPrior, breaks: Sequence = ()) -> float:
    """How well the aggregates account for the level's past changes, in constant prices."""
    return _filter(History.of(known, breaks), prior)[0]


def expected_growth(
    known: Information, target: pd.Period, prior: PooledPrior, breaks: Sequence = ()
) -> float:
    """The level's change from the last published year to the target, as 100 times a log."""
    steps = known.steps(target)
    history = History.of(known, breaks, steps)
    economy = economy_columns(history.economy.signals(), known.measure)[0, -steps:].sum(axis=0)
    X = regressors(economy[None], history.latest[0][None], history.latest[1][None])
    return float(X[0, :, 0] @ _filter(history, prior)[1])
