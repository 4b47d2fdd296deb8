"""The Gibbs sampler in plain NumPy, step by step as the paper's appendix lays it out.

It shares no code and no short cut with the compiled sweep: it stacks the equations with a
Kronecker product, keeps residuals of length T, and draws alpha and sigma^2 each given the other.
Every formula that the paper prints differently can be switched on by its name in MISPRINTS.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

MISPRINTS = {
    "slab_tau": "Slab: tau^2 in place of its inverse",
    "slab_sigma": "Slab: sigma^2 counted twice",
    "odds_tau": "Odds: tau^2 in place of its inverse",
    "odds_sigma": "Odds: sigma^2 counted twice",
    "alpha_prior": "alpha: the inverse of diag(s^2)",
    "sigma_residuals": "sigma^2: every equation's residuals",
    "sigma_alpha": "sigma^2: no term for alpha",
    "sigma_periods": "sigma^2: T - 1 with no intercept",
    "tau_excluded": "tau^2: its inverse drawn from the prior",
}


@dataclass(frozen=True, eq=False)
class Model:
    """The regressors and the prior. The plain sweep takes any `penalty` but "adaptive"."""

    Z: np.ndarray
    sizes: tuple
    s2: np.ndarray
    v0: float
    c: float
    d: float
    penalty: float | str
    a: float = 1.0
    b: float = 1.0

    @property
    def groups(self):
        ends = np.cumsum(self.sizes)
        return [slice(end - size, end) for size, end in zip(self.sizes, ends, strict=True)]

    @property
    def shared_rate(self):
        """The rate of the shared lambda^2's prior."""
        return self.b / sum(np.mean(self.Z[:, group] ** 2) for group in self.groups)

    @property
    def prior(self):
        """The same prior, as the library takes it."""
        from fmidas import SpikeSlabPrior

        shared = (self.penalty, self.s2, self.v0, self.c, self.d)
        return SpikeSlabPrior(*shared, penalty_shape=self.a, penalty_rate=self.b)


def start(model):
    """A state with every group excluded. Each array has the equation as its first axis."""
    K, G = len(model.s2), len(model.sizes)
    penalty = 1.0 if isinstance(model.penalty, str) else model.penalty
    return {
        "theta": np.zeros((K, model.Z.shape[1])),
        "included": np.zeros((K, G), dtype=bool),
        "alpha": np.zeros((K, K)),
        "sigma2": np.array(model.s2, dtype=float),
        "tau2": np.ones((K, G)),
        "pi": np.full(K, 0.5),
        "lambda2": np.full((K, G), float(penalty) ** 2),
    }


def _slab(gram, sigma2, tau2, wrong_tau, wrong_sigma):
    """P, and the factor on P^-1 in the slab's covariance."""
    prior_precision = (tau2 if wrong_tau else 1 / tau2) * np.eye(len(gram))
    return (gram + prior_precision, sigma2) if wrong_sigma else (gram + prior_precision / sigma2, 1)


def _draw_theta(rng, model, F, state, wrong):
    Z, theta, sigma2 = model.Z, state["theta"], state["sigma2"]
    T, K = F.shape
    A = np.eye(K) - state["alpha"]
    for i in range(K):
        without = theta.copy()
        without[i] = 0
        outcome = ((F - Z @ without.T) @ A[i:].T).ravel(order="F")
        stacked = np.kron(A[i:, [i]], Z)
        weights = np.repeat(1 / sigma2[i:], T)
        for j, group in enumerate(model.groups):
            theta[i, group] = 0
            weighted = stacked[:, group].T * weights
            gram, c = weighted @ stacked[:, group], weighted @ (outcome - stacked @ theta[i])
            tau2, pi, g = state["tau2"][i, j], state["pi"][i], len(c)

            P, factor = _slab(gram, sigma2[i], tau2, "odds_tau" in wrong, "odds_sigma" in wrong)
            log_odds = (
                np.log1p(-pi)
                - np.log(pi)
                - g / 2 * np.log(sigma2[i] * tau2 / factor)
                - np.linalg.slogdet(P)[1] / 2
                + c @ np.linalg.solve(P, c) / (2 * factor)
            )
            state["included"][i, j] = rng.random() < expit(log_odds)
            if state["included"][i, j]:
                P, factor = _slab(gram, sigma2[i], tau2, "slab_tau" in wrong, "slab_sigma" in wrong)
                theta[i, group] = _normal(rng, P, c, factor)


def _normal(rng, precision, shift, factor):
    """N(precision^-1 shift, factor precision^-1)."""
    noise = np.linalg.cholesky(factor * precision) @ rng.standard_normal(len(shift))
    return np.linalg.solve(precision, shift + noise)


def _draw_alpha(rng, model, U, state, wrong):
    for i in range(1, U.shape[1]):
        prior_precision = 1 / model.s2[:i] if "alpha_prior" in wrong else model.s2[:i]
        precision = U[:, :i].T @ U[:, :i] + np.diag(prior_precision)
        state["alpha"][i, :i] = _normal(rng, precision, U[:, :i].T @ U[:, i], state["sigma2"][i])


def _draw_sigma2(rng, model, U, state, wrong):
    T, K = U.shape
    errors = U @ (np.eye(K) - state["alpha"]).T
    for i in range(K):
        count = T - ("sigma_periods" in wrong) + state["included"][i] @ model.sizes + i
        squares = np.sum(errors**2 if "sigma_residuals" in wrong else errors[:, i] ** 2)
        squares += np.sum(state["theta"][i] ** 2 / np.repeat(state["tau2"][i], model.sizes))
        if "sigma_alpha" not in wrong:
            squares += model.s2 @ state["alpha"][i] ** 2
        shape = (model.v0 + (i + 1) - K + count) / 2
        state["sigma2"][i] = (model.s2[i] + squares) / 2 / rng.gamma(shape)


def _draw_tau2(rng, model, state, wrong):
    for i, sigma2 in enumerate(state["sigma2"]):
        for j, group in enumerate(model.groups):
            lambda2 = state["lambda2"][i, j]
            if state["included"][i, j]:
                mean = np.sqrt(lambda2 * sigma2) / np.linalg.norm(state["theta"][i, group])
                state["tau2"][i, j] = 1 / rng.wald(mean, lambda2)
            else:
                draw = rng.gamma((model.sizes[j] + 1) / 2, 2 / lambda2)
                state["tau2"][i, j] = 1 / draw if "tau_excluded" in wrong else draw


def _move_lambda2(rng, model, state):
    sizes, tau2, lambda2 = np.array(model.sizes), state["tau2"], state["lambda2"]
    if model.penalty == "gamma":
        lambda2[:] = rng.gamma(model.a + (sizes + 1) / 2, 1 / (model.b + tau2 / 2))
    elif model.penalty == "shared":
        rate = model.shared_rate + tau2.sum(axis=1, keepdims=True) / 2
        lambda2[:] = rng.gamma(model.a + np.sum(sizes + 1) / 2, 1 / rate)


def sweep(rng, model, F, state, wrong=()):
    """One pass over the conditionals, in place. `wrong` holds names from MISPRINTS."""
    if unknown := set(wrong) - set(MISPRINTS):
        raise ValueError(f"No misprint is called {unknown}; choose from {list(MISPRINTS)}.")
    _draw_theta(rng, model, F, state, wrong)
    U = F - model.Z @ state["theta"].T
    _draw_alpha(rng, model, U, state, wrong)
    _draw_sigma2(rng, model, U, state, wrong)
    _draw_tau2(rng, model, state, wrong)
    count = state["included"].sum(axis=1)
    state["pi"][:] = rng.beta(model.c + len(model.sizes) - count, model.d + count)
    _move_lambda2(rng, model, state)
    return state


def as_library_draws(kept):
    """States (draw, ...) in the layout of SpikeSlabDraws, less its chain axis."""
    root = np.linalg.inv(np.eye(kept["sigma2"].shape[1]) - kept["alpha"])
    return {
        "coefficients": kept["theta"].swapaxes(1, 2),
        "included": kept["included"].swapaxes(1, 2),
        "covariance": root * kept["sigma2"][:, None, :] @ root.swapaxes(1, 2),
    }


def sample(model, F, *, draws, burn, seed, wrong=()):
    """One chain's coefficients, included and covariance, each with the draw as its first axis."""
    rng, state = np.random.default_rng(seed), start(model)
    kept = {name: np.empty((draws, *part.shape), part.dtype) for name, part in state.items()}
    for n in range(-burn, draws):
        sweep(rng, model, F, state, wrong)
        if n >= 0:
            for name, values in kept.items():
                values[n] = state[name]
    return as_library_draws(kept)
