"""The Gibbs sweep, compiled: one function for each conditional, in the appendix's notation.

The model is F = Z Theta + U, with A u_t ~ N(0, diag(sigma2)) for a unit lower-triangular A whose
free entries are -alpha. Equations are i = 0..K-1 and groups of regressors j = 0..G-1.

Each group arrives rotated so that Z_j'Z_j is diagonal, and the data enter through cross products
alone. A sweep therefore factorizes nothing of the size of a group, and never loops over periods.
"""

from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator

FIXED, ADAPTIVE, GAMMA, SHARED = 0, 1, 2, 3
_TINY = 1e-100  # a Gamma draw of a very small shape can round to zero

# Nothing below allocates, so reference counting (_nrt) would be pure overhead.
_OPTIONS: dict = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp"},
    "_nrt": False,
}
compiled = njit(**_OPTIONS)
inlined = njit(forceinline=True, **_OPTIONS)
# A sum that may be reordered can add several terms at once.
_ANY_ORDER: dict = {**_OPTIONS, "fastmath": {"contract", "reassoc"}}
vectorized = njit(forceinline=True, **_ANY_ORDER)


class Data(NamedTuple):
    T: int
    start: np.ndarray  # (G + 1,) group j is start[j]:start[j + 1]; unsigned indexes faster
    ZZ: np.ndarray  # (p, p) Z'Z
    eigenvalues: np.ndarray  # (p,) its diagonal
    FZ: np.ndarray  # (K, p) F'Z
    FF: np.ndarray  # (K, K) F'F


class Prior(NamedTuple):
    s2: np.ndarray  # (K,)
    v0: float
    c: float
    d: float
    rule: int  # how lambda moves: FIXED, ADAPTIVE, GAMMA or SHARED
    a: float  # shape and rate of the Gamma prior on lambda^2
    b: float
    omega0: np.ndarray  # (G,) centre of the range that holds an adaptive log lambda


class State(NamedTuple):
    theta: np.ndarray  # (K, p)
    included: np.ndarray  # (K, G)
    alpha: np.ndarray  # (K, K), strictly lower triangular
    sigma2: np.ndarray  # (K,)
    tau2: np.ndarray  # (K, G)
    pi: np.ndarray  # (K,) prior probability of the spike
    lambda2: np.ndarray  # (K, G)
    omega: np.ndarray  # (K, G) log lambda, when it adapts
    visits: np.ndarray  # (K, G) sweeps in which the group was included
    signal: np.ndarray  # (K, G) the group's squared fit in units of the error, summed over sweeps
    UZ: np.ndarray  # (K, p) U'Z, kept current as theta moves
    UU: np.ndarray  # (K, K) U'U, its lower triangle
    W: np.ndarray  # (K, K) the inverse of Omega
    others: np.ndarray  # (p,) what the other equations' residuals add to c
    L: np.ndarray  # (K, K) the Cholesky factor of U'U + diag(s2)


@inlined
def group_size(data: Data, j: int) -> np.int64:
    return np.int64(data.start[j + 1] - data.start[j])


@inlined
def update_precision(state: State) -> None:
    """W = A' Sigma^-1 A."""
    K = len(state.sigma2)
    for i in range(K):
        for k in range(i + 1):
            total = (1.0 if k == i else -state.alpha[i, k]) / state.sigma2[i]
            for row in range(i + 1, K):
                total += state.alpha[row, i] * state.alpha[row, k] / state.sigma2[row]
            state.W[i, k] = state.W[k, i] = total


@vectorized
def update_residual_products(data: Data, state: State) -> None:
    """The lower triangle of U'U = F'F - F'Z Theta - Theta'Z'U."""
    K, p = state.theta.shape
    for i in range(K):
        for k in range(i + 1):
            explained = 0.0
            for r in range(p):
                explained += data.FZ[i, r] * state.theta[k, r] + state.theta[i, r] * state.UZ[k, r]
            state.UU[i, k] = data.FF[i, k] - explained


@inlined
def set_coefficient(data: Data, state: State, i: int, r: int, value: float) -> None:
    """Move one coefficient, and U'Z with it."""
    change = value - state.theta[i, r]
    state.theta[i, r] = value
    for column in range(len(data.eigenvalues)):
        state.UZ[i, column] -= change * data.ZZ[r, column]


@inlined
def slab_terms(data: Data, state: State, i: int, r: int, variance: float) -> tuple[float, float]:
    """The entry of c for regressor r, and that of the diagonal P times the prior variance."""
    own = state.UZ[i, r] + data.eigenvalues[r] * state.theta[i, r]
    c = state.W[i, i] * own + state.others[r]
    return c, 1.0 + variance * state.W[i, i] * data.eigenvalues[r]


@inlined
def draw_inclusion(rng: Generator, data: Data, state: State, i: int, j: int) -> bool:
    """Slab or spike, with theta_ij integrated out: the slab, if its odds beat u / (1 - u)."""
    u = rng.random()
    hurdle = u * state.pi[i] / ((1.0 - u) * (1.0 - state.pi[i]))
    variance = state.sigma2[i] * state.tau2[i, j]
    determinant, fit = 1.0, 0.0
    for r in range(data.start[j], data.start[j + 1]):
        c, scaled_precision = slab_terms(data, state, i, r, variance)
        determinant *= scaled_precision
        fit += c * c * variance / scaled_precision
        if determinant > 1e150:  # a wide group would overflow the product
            determinant, fit = 1.0, fit - log(determinant)
    return fit > log(determinant * hurdle**2)


@inlined
def draw_slab(rng: Generator, data: Data, state: State, i: int, j: int) -> None:
    """theta_ij ~ N(P^-1 c, P^-1). P is diagonal, so its entries are independent."""
    variance = state.sigma2[i] * state.tau2[i, j]
    for r in range(data.start[j], data.start[j + 1]):
        c, scaled_precision = slab_terms(data, state, i, r, variance)
        spread = variance / scaled_precision
        set_coefficient(data, state, i, r, spread * c + sqrt(spread) * rng.standard_normal())


@inlined
def draw_theta(rng: Generator, data: Data, prior: Prior, state: State, i: int) -> None:
    """Every group of equation i in turn, given the other equations."""
    K, p = state.theta.shape
    for r in range(p):
        state.others[r] = 0.0
    for k in range(K):
        weight = state.W[i, k] if k != i else 0.0
        for r in range(p):
            state.others[r] += weight * state.UZ[k, r]
    for j in range(len(data.start) - 1):
        if draw_inclusion(rng, data, state, i, j):
            state.included[i, j] = True
            draw_slab(rng, data, state, i, j)
            for r in range(data.start[j], data.start[j + 1]):
                state.signal[i, j] += state.W[i, i] * data.eigenvalues[r] * state.theta[i, r] ** 2
            if prior.rule == ADAPTIVE:
                adapt_lambda2(data, prior, state, i, j)
        elif state.included[i, j]:
            state.included[i, j] = False
            for r in range(data.start[j], data.start[j + 1]):
                set_coefficient(data, state, i, r, 0.0)


@inlined
def factorize_residual_products(prior: Prior, state: State) -> None:
    """L = the Cholesky factor of U'U + diag(s2). Its leading blocks serve every alpha_i."""
    L = state.L
    for i in range(len(prior.s2)):
        for k in range(i + 1):
            total = state.UU[i, k] + (prior.s2[i] if k == i else 0.0)
            for m in range(k):
                total -= L[i, m] * L[k, m]
            L[i, k] = sqrt(total) if k == i else total / L[k, k]


@inlined
def group_norm2(data: Data, state: State, i: int, j: int) -> float:
    """theta_ij' theta_ij, which the rotation leaves unchanged."""
    total = 0.0
    for r in range(data.start[j], data.start[j + 1]):
        total += state.theta[i, r] ** 2
    return total


@inlined
def draw_sigma2(rng: Generator, data: Data, prior: Prior, state: State, i: int) -> None:
    """sigma_i^2 ~ inverse gamma, with alpha_i integrated out; draw_alpha must follow."""
    dof = prior.v0 + (i + 1) - len(prior.s2) + data.T
    squares = state.L[i, i] ** 2  # s_i^2 + u_i'u_i, less what the earlier residuals explain
    for j in range(len(data.start) - 1):
        if state.included[i, j]:
            dof += group_size(data, j)
            squares += group_norm2(data, state, i, j) / state.tau2[i, j]
    state.sigma2[i] = 0.5 * squares / rng.standard_gamma(0.5 * dof)


@inlined
def draw_alpha(rng: Generator, state: State, i: int) -> None:
    """alpha_i ~ N(V U_<i'u_i, sigma_i^2 V), by back substitution, as V^-1 = L_<i L_<i'."""
    L = state.L
    for k in range(i - 1, -1, -1):
        total = L[i, k] + sqrt(state.sigma2[i]) * rng.standard_normal()
        for m in range(k + 1, i):
            total -= L[m, k] * state.alpha[i, m]
        state.alpha[i, k] = total / L[k, k]


@inlined
def chi_square(rng: Generator, dof: np.int64) -> float:
    """For few degrees of freedom, adding up exponentials beats a gamma draw."""
    if dof > 6:
        return 2.0 * rng.standard_gamma(0.5 * dof)
    total = rng.standard_normal() ** 2 if dof & 1 else 0.0
    while dof > 1:
        total, dof = total + 2.0 * rng.standard_exponential(), dof - 2
    return total


@inlined
def reciprocal_inverse_gaussian(rng: Generator, inverse_mean: float, shape: float) -> float:
    """1 / X for an inverse Gaussian X, in a form that subtracts nothing, so any scale is safe."""
    half = 0.5 * rng.standard_normal() ** 2 / shape
    root = inverse_mean + half + sqrt(half * (half + 2.0 * inverse_mean))
    return root if rng.random() * (root + inverse_mean) <= root else inverse_mean**2 / root


@inlined
def draw_tau2(rng: Generator, data: Data, state: State, i: int, j: int) -> None:
    """Included: 1 / tau^2 is inverse Gaussian. Excluded: tau^2 follows its Gamma prior."""
    lambda2 = state.lambda2[i, j]
    if state.included[i, j]:
        inverse_mean = sqrt(group_norm2(data, state, i, j) / (lambda2 * state.sigma2[i]))
        state.tau2[i, j] = reciprocal_inverse_gaussian(rng, inverse_mean, lambda2)
    else:
        state.tau2[i, j] = chi_square(rng, group_size(data, j) + 1) / lambda2


@inlined
def draw_pi(rng: Generator, prior: Prior, state: State, i: int) -> None:
    """pi_i ~ Beta(c + groups excluded, d + groups included)."""
    G = state.included.shape[1]
    count = 0
    for j in range(G):
        count += state.included[i, j]
    state.pi[i] = rng.beta(prior.c + G - count, prior.d + count)


@inlined
def draw_lambda2(rng: Generator, data: Data, prior: Prior, state: State, i: int, j: int) -> None:
    """lambda_ij^2 ~ Gamma, with tau_ij^2 integrated out if excluded; draw_tau2 must follow."""
    shape, rate = prior.a, prior.b
    if state.included[i, j]:
        shape, rate = shape + 0.5 * (group_size(data, j) + 1), rate + 0.5 * state.tau2[i, j]
    state.lambda2[i, j] = max(rng.standard_gamma(shape), _TINY) / rate


@inlined
def draw_shared_lambda2(rng: Generator, data: Data, prior: Prior, state: State, i: int) -> None:
    """The same for one lambda_i^2 that the equation's groups share."""
    shape, rate = prior.a, prior.b
    for j in range(len(data.start) - 1):
        if state.included[i, j]:
            shape, rate = shape + 0.5 * (group_size(data, j) + 1), rate + 0.5 * state.tau2[i, j]
    lambda2 = max(rng.standard_gamma(shape), _TINY) / rate
    for j in range(len(data.start) - 1):
        state.lambda2[i, j] = lambda2


@inlined
def adapt_lambda2(data: Data, prior: Prior, state: State, i: int, j: int) -> None:
    """One shrinking step of log lambda up the marginal likelihood, inside a widening range."""
    variance, slope = state.sigma2[i] * state.tau2[i, j], 0.0
    for r in range(data.start[j], data.start[j + 1]):
        c, scaled_precision = slab_terms(data, state, i, r, variance)
        slope += 1.0 - (1.0 + c * c * variance / scaled_precision) / scaled_precision
    state.visits[i, j] += 1.0
    log_visits = log(state.visits[i, j])
    step = min(max(exp(-0.6 * log_visits) * slope, -1.0), 1.0)
    centre, reach = prior.omega0[j], 1.0 + 0.5 * log_visits
    state.omega[i, j] = min(max(state.omega[i, j] + step, centre - reach), centre + reach)
    state.lambda2[i, j] = exp(2.0 * state.omega[i, j])


@compiled
def sweep(rng: Generator, data: Data, prior: Prior, state: State, repeats: int) -> None:
    """Draw every parameter from its conditional, `repeats` times over."""
    K, G = state.included.shape
    for _ in range(repeats):
        update_precision(state)
        for i in range(K):
            draw_theta(rng, data, prior, state, i)
        update_residual_products(data, state)
        factorize_residual_products(prior, state)
        for i in range(K):
            draw_sigma2(rng, data, prior, state, i)
            draw_alpha(rng, state, i)
            draw_pi(rng, prior, state, i)
            if prior.rule == SHARED:
                draw_shared_lambda2(rng, data, prior, state, i)
            for j in range(G):
                if prior.rule == GAMMA:
                    draw_lambda2(rng, data, prior, state, i, j)
                draw_tau2(rng, data, state, i, j)


class Record(NamedTuple):
    """Kept draws: the state's arrays of the same names, with one more leading axis."""

    theta: np.ndarray
    included: np.ndarray
    alpha: np.ndarray
    sigma2: np.ndarray
    lambda2: np.ndarray
