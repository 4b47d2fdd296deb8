"""The level's regression by a filter and without sampling, for checking data against each other.

It takes the volatility to be constant but unknown, and weights each year as Student's t would.
"""

import numpy as np
from scipy.special import betaln, logsumexp, softmax

from fmidas.information import Information
from fmidas.models.pooled._history import SPREADS, History
from fmidas.models.pooled._prior import PooledPrior
from fmidas.samplers.robust import DOF

_LOG_VARIANCES = np.linspace(-4, 4, 17)  # over a usual panel's; their prior is a standard normal


def log_evidence(known: Information, prior: PooledPrior) -> float:
    """The log likelihood of the level's past changes, in constant prices, given the aggregates."""
    history = History.of(known, ())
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
    return float(logsumexp(logs))
