r"""Conjugate regressions: the ridge prior, tuned by its marginal likelihood, and the flat prior.

.. math::

    F = X \Phi + U, \qquad
    \operatorname{vec} \Phi \mid \Omega \sim N(\operatorname{vec} \Phi_0, \Omega \otimes V), \qquad
    \Omega \sim IW(S, v_0)

V is diagonal. With :math:`E = F - X \Phi_0` and :math:`C = I + X V X'`, the marginal likelihood is
proportional to :math:`|C|^{-K/2} |S + E' C^{-1} E|^{-(v_0 + T)/2}`. Working with C, of size T,
keeps the cost low when regressors outnumber periods.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dtrtri
from scipy.special import gammaln

from fmidas._ground.threads import one_thread
from fmidas.errors import InputError


@dataclass(frozen=True, eq=False)
class Predictive:
    """f | Omega ~ N(mean, inflation Omega), with Omega ~ IW(scale, dof): a multivariate t."""

    mean: np.ndarray
    inflation: float
    scale: np.ndarray
    dof: float

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        K = len(self.mean)
        shocks = rng.standard_normal((count, K)) @ np.linalg.cholesky(self.scale).T
        mixing = rng.chisquare(self.dof - K + 1, (count, 1))
        return self.mean + shocks * np.sqrt(self.inflation / mixing)


def stacked_regressors(X: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """B, with B'B = C. Forming C would round its I away when a regressor trends smoothly."""
    return np.vstack([(X * np.sqrt(variances)).T, np.eye(len(X))])


def log_marginal_likelihood(
    E: np.ndarray, X: np.ndarray, variances: np.ndarray, s2: np.ndarray, v0: float
) -> tuple[float, np.ndarray]:
    """log p(F), and its exact gradient with respect to the log of each prior variance."""
    T, K = E.shape
    R = qr(stacked_regressors(X, variances), mode="raw", check_finite=False)[1]
    whiten = dtrtri(R)[0].T  # C^-1 = whiten' whiten
    white_E, white_X = whiten @ E, whiten @ X
    posterior_scale = np.diag(s2) + white_E.T @ white_E
    halves = (v0 - np.arange(K)) / 2
    value = (
        np.sum(gammaln(halves + T / 2) - gammaln(halves) + v0 / 2 * np.log(s2))
        - T * K / 2 * np.log(np.pi)
        - K * np.log(np.abs(R.diagonal())).sum()
        - (v0 + T) / 2 * np.linalg.slogdet(posterior_scale)[1]
    )
    reach = white_E.T @ white_X
    fit = np.sum(reach * (np.linalg.inv(posterior_scale) @ reach), axis=0)
    complexity = np.sum(white_X**2, axis=0)
    return float(value), variances * ((v0 + T) * fit - K * complexity) / 2


def tune_variances(
    E: np.ndarray,
    X: np.ndarray,
    base: np.ndarray,
    exponents: np.ndarray,
    start: np.ndarray,
    bounds: np.ndarray,
    s2: np.ndarray,
    v0: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The best h for variances = base * exp(exponents @ h), and those variances."""
    from scipy.optimize import minimize

    def loss(h: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_marginal_likelihood(E, X, base * np.exp(exponents @ h), s2, v0)
        return -value, -gradient @ exponents

    # On matrices this small, the thread pools of NumPy and SciPy only wait for each other.
    with one_thread():
        # The likelihood goes flat as a variance nears zero, so one start can stall there.
        runs = [minimize(loss, h, jac=True, method="L-BFGS-B", bounds=bounds) for h in start]
    best = min(runs, key=lambda run: round(run.fun, 6)).x
    return best, base * np.exp(exponents @ best)


def ridge_posterior(
    E: np.ndarray, X: np.ndarray, x: np.ndarray, variances: np.ndarray, s2: np.ndarray, v0: float
) -> tuple[np.ndarray, Predictive]:
    """The posterior mean of Phi - Phi_0, and the law of f - Phi_0'x at the new regressors x."""
    (T, p), root = X.shape, np.sqrt(variances)
    with one_thread():
        Q, R = qr(stacked_regressors(X, variances), mode="economic")
        white_E = solve_triangular(R, E, trans="T")
    coefficients = root[:, None] * (Q[:p] @ white_E)
    new = np.append(root * x, np.zeros(T))
    leverage = float(np.sum((new - Q @ (new @ Q)) ** 2))  # x'Vx - x'VX' C^-1 XVx
    scale = np.diag(s2) + white_E.T @ white_E
    return coefficients, Predictive(x @ coefficients, 1 + leverage, scale, v0 + T)


def flat_posterior(F: np.ndarray, X: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, Predictive]:
    """Least squares, and the law of f under the prior |Omega|^(-(K + 1) / 2)."""
    (T, K), regressors = F.shape, X.shape[1]
    if T - regressors < K:
        raise InputError(
            f"A flat VAR with {K} factors and {regressors} regressors needs {regressors + K} "
            f"training periods, and there are {T}. Lower factors or own_lags, or start later."
        )
    inverse = np.linalg.pinv(X)
    coefficients = inverse @ F
    residuals = F - X @ coefficients
    # The ridge only matters when a factor is fitted exactly.
    scale = residuals.T @ residuals + 1e-12 * np.diag(np.sum(F**2, axis=0))
    leverage = float(np.sum((x @ inverse) ** 2))
    return coefficients, Predictive(x @ coefficients, 1 + leverage, scale, T - regressors)
