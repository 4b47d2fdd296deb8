# %% [markdown]
# (proofs)=
# # Are the samplers right?
#
# A wrong sampler still gives plausible numbers. {doc}`appendix_conditionals` checks each step, but right steps can be put together wrongly: in the wrong order, or with a stale $Z'U$. So each sampler is compared, as a whole, with answers that owe nothing to it.

# %% tags=["parameters", "hide-cell"]
scale = "quick"  # "full" repeats every comparison at length, and needs JAGS
seed = 2  # seed of every chain that is run
sweeps = 20000  # sweeps in the short run of Geweke's test, a multiple of 50

# %% tags=["definitions", "hide-cell"]
import inspect
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from types import FunctionType

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, stats
from scipy.linalg import block_diag, helmert, null_space
from scipy.special import betaln, expit, gammaln, logsumexp, softmax

from fmidas import InputError, SpikeSlab, SpikeSlabPrior, book, sample_spike_slab
from fmidas.models.functional import Group
from fmidas.samplers import conditionals, latent, moves, robust
from fmidas.samplers.chain import Chain, Design, covariance, resolve_prior
from fmidas.samplers.conjugate import flat_posterior, ridge_posterior
from fmidas.samplers.moves import choose_block

HAS_JAGS = shutil.which("jags") is not None

# %% tags=["remove-cell"]
book.setup()

# %% tags=["definitions", "hide-cell"]
# The Gibbs sampler in plain NumPy, step by step as the paper's appendix lays it out.
#
# It shares no code and no short cut with the compiled sweep: it stacks the equations with a
# Kronecker product, keeps residuals of length T, and draws alpha and sigma^2 each given the other.
# Every formula that the paper prints differently can be switched on by its name in MISPRINTS.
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
        shared = (self.penalty, self.s2, self.v0, self.c, self.d)
        return SpikeSlabPrior(*shared, penalty_shape=self.a, penalty_rate=self.b)


def plain_start(model):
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


def plain_sweep(rng, model, F, state, wrong=()):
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


def plain_sample(model, F, *, draws, burn, seed, wrong=()):
    """One chain's coefficients, included and covariance, each with the draw as its first axis."""
    rng, state = np.random.default_rng(seed), plain_start(model)
    kept = {name: np.empty((draws, *part.shape), part.dtype) for name, part in state.items()}
    for n in range(-burn, draws):
        plain_sweep(rng, model, F, state, wrong)
        if n >= 0:
            for name, values in kept.items():
                values[n] = state[name]
    return as_library_draws(kept)


# %% tags=["definitions", "hide-cell"]
# The library's own source with one mistake planted in it, and run by Python.
# Each is a description, the right text and the wrong one.
MOVE_BUGS = {
    "determinant": ("Flip: no charge for a group's freedom", "(fit - log(determinant))", "fit"),
    "odds": ("Flip: prior odds counted for each coefficient", "if block.leads[a]:", "if True:"),
    "first": (
        "Flip across equations: one cell's prior odds only",
        "if block.leads[a]:",
        "if m == first:",
    ),
    "across": (
        "Flip across equations: each judged alone",
        "small[a, b] = entry(",
        "small[a, b] = (block.equation[block.flips[first + a]]"
        " == block.equation[block.flips[first + b]]) * entry(",
    ),
}
PENALTY_BUGS = {
    "shared_shape": (
        "Shared penalty: g in place of g + 1",
        "(data, j) + 1), rate",
        "(data, j)), rate",
    ),
}
BUGS = MOVE_BUGS | PENALTY_BUGS


def _mutant(bug):
    _, right, wrong = BUGS[bug]
    space, found = {**vars(conditionals), **vars(moves)}, False
    for function in [value for value in space.values() if hasattr(value, "py_func")]:
        source = inspect.getsource(function.py_func).partition("\n")[2]  # less the decorator
        found |= right in source
        exec(source.replace(right, wrong), space)
    assert found, f"The source no longer holds {right!r}."
    return space


def planted_move(bug=None):
    return _mutant(bug)["move"] if bug in MOVE_BUGS else moves.move


def planted_step(chain, bug=None):
    """A function that sweeps once, and then moves if the chain has a block."""
    sweep, joint = _mutant(bug)["sweep"] if bug in PENALTY_BUGS else conditionals.sweep, planted_move(bug)

    def advance():
        sweep(chain.rng, chain.data, chain.prior, chain.state, 1)
        if chain.block is not None:
            joint(chain.rng, chain.data, chain.state, chain.block)

    return advance


# %% tags=["definitions", "hide-cell"]
# For Geweke's test: a small model, its prior, and the statistics that are compared.
# A step is a function (F, parameters) -> parameters, in the layout of `plain_start`.
NAMES = ("theta", "included", "alpha", "sigma2", "tau2", "pi", "lambda2")
# More regressors than periods, a group wider than the sample, and groups of equal size.
WIDE = (2, 1, 2, 7, 2)
# 54 coefficients, so that some cells stay outside the moves' block.
CROWDED = (*WIDE, 4)


def small_model(penalty, periods=6, sizes=(1, 2, 3)):
    """Three equations and uneven, correlated groups.

    Few periods let the chain cross the prior quickly. No scale is near one, where a number and
    its inverse would look alike, and alpha's prior is wide, so the errors are strongly correlated.
    """
    rng = np.random.default_rng(0)
    Z = 0.6 * (rng.standard_normal((periods, sum(sizes))) + rng.standard_normal((periods, 1)))
    s2 = np.array([0.4, 2.5, 9.0])
    return Model(Z, sizes, s2, v0=6.0, c=2.0, d=1.5, penalty=penalty, a=5.0, b=1.5)


def draw_prior(rng, model, count):
    K, sizes = len(model.s2), np.array(model.sizes)
    shape = (count, K, len(sizes))
    if model.penalty == "gamma":
        lambda2 = rng.gamma(model.a, 1 / model.b, shape)
    elif model.penalty == "shared":
        lambda2 = rng.gamma(model.a, 1 / model.shared_rate, (count, K, 1)) * np.ones(shape)
    else:
        lambda2 = np.full(shape, model.penalty**2)
    sigma2 = model.s2 / rng.chisquare(model.v0 + np.arange(1, K + 1) - K, (count, K))
    alpha = np.tril(rng.normal(0, np.sqrt(sigma2[:, :, None] / model.s2)), -1)
    tau2 = rng.gamma((sizes + 1) / 2, 2 / lambda2)
    pi = rng.beta(model.c, model.d, (count, K))
    included = rng.random(shape) > pi[:, :, None]
    theta = rng.normal(0, np.repeat(np.sqrt(included * sigma2[:, :, None] * tau2), sizes, axis=2))
    return dict(zip(NAMES, (theta, included, alpha, sigma2, tau2, pi, lambda2), strict=True))


def draw_outcomes(rng, model, parameters):
    """F given the parameters, over any leading axes."""
    sigma2 = parameters["sigma2"]
    errors = np.sqrt(sigma2)[..., None] * rng.standard_normal((*sigma2.shape, len(model.Z)))
    U = np.linalg.solve(np.eye(len(model.s2)) - parameters["alpha"], errors)
    return (parameters["theta"] @ model.Z.T + U).swapaxes(-1, -2)


def statistics(model, draws, F):
    """Named functions of the parameters and the data, all with light tails."""
    theta, included, alpha, sigma2, tau2, pi, lambda2 = (draws[name] for name in NAMES)
    K, sizes = len(model.s2), np.array(model.sizes)
    errors = (np.eye(K) - alpha) @ (F.swapaxes(1, 2) - theta @ model.Z.T)
    errors /= np.sqrt(sigma2)[:, :, None]
    slab = theta / np.sqrt(sigma2[:, :, None] * np.repeat(tau2, sizes, axis=2))
    found = {}
    for i in range(K):
        n = i + 1
        found[f"log sigma2[{n}]"] = np.log(sigma2[:, i])
        found[f"pi[{n}]"] = pi[:, i]
        found[f"pi[{n}] x included"] = pi[:, i] * included[:, i].mean(axis=1)
        found[f"errors[{n}] squared"] = np.log(np.mean(errors[:, i] ** 2, axis=1))
        found[f"errors[{n}] x Z"] = np.tanh(errors[:, i] @ model.Z[:, -1] * slab[:, i, -1])
        found[f"theta[{n}] across groups"] = np.tanh(slab[:, i, 0] * slab[:, i, -1])
        found[f"theta[{n}] within a group"] = np.tanh(slab[:, i, -2] * slab[:, i, -1])
        for k in range(i):
            scaled = alpha[:, i, k] * np.sqrt(model.s2[k] / sigma2[:, i])
            found[f"alpha[{n},{k + 1}]"] = np.tanh(scaled)
            found[f"alpha[{n},{k + 1}] squared"] = np.log1p(scaled**2)
            found[f"errors[{n}] x errors[{k + 1}]"] = np.tanh(
                np.mean(errors[:, i] * errors[:, k], axis=1) * scaled
            )
            found[f"included[{n}] x included[{k + 1}]"] = np.mean(
                included[:, i] & included[:, k], axis=1
            )
        for j, group in enumerate(model.groups):
            at = f"[{n},{j + 1}]"
            found[f"included{at}"] = included[:, i, j]
            found[f"theta{at} squared"] = np.log1p(np.sum(slab[:, i, group] ** 2, axis=1))
            found[f"log tau2{at}"] = np.log(tau2[:, i, j])
            if model.penalty in ("gamma", "shared"):
                found[f"log lambda2{at}"] = np.log(lambda2[:, i, j])
                found[f"log lambda2 tau2{at}"] = np.log(lambda2[:, i, j] * tau2[:, i, j])
    # Averages over the equations and groups catch a small fault that all of them share.
    found["included, all"] = included.mean(axis=(1, 2))
    found["theta squared, all"] = np.log1p(slab**2).mean(axis=(1, 2))
    found["log tau2, all"] = np.log(tau2).mean(axis=(1, 2))
    found["log sigma2, all"] = np.log(sigma2).mean(axis=1)
    return found


def as_normal(test):
    """A t test on the normal scale, so that one threshold serves any number of batches."""
    return float(np.sign(test.statistic) * stats.norm.isf(max(test.pvalue / 2, 1e-300)))


def z_scores(first, second):
    """Compare two dicts of independent values (batch means, for a chain) by Welch's t."""
    return {
        name: as_normal(stats.ttest_ind(1.0 * first[name], 1.0 * second[name], equal_var=False))
        for name in first
    }


def threshold(count, level=0.001):
    """The |z| that a right sampler passes with probability `level`, over `count` statistics."""
    return float(stats.norm.isf(level / (2 * count)))


def largest(scores):
    return float(np.max(np.abs(list(scores.values()))))


def passes(scores):
    return largest(scores) < threshold(len(scores))


def rejects(scores):
    """Not the opposite of `passes`: a NaN does neither."""
    return largest(scores) > threshold(len(scores))


def started(model, F, seed, moves=False):
    """A chain of the library's. With `moves`, its block is in a random order."""
    design = Design(model.Z, np.array(model.sizes))
    chain = Chain(
        F, design, resolve_prior(model.prior, F, design), np.random.default_rng([seed, 1])
    )
    if moves:
        chain.block = choose_block(
            chain.data, np.random.default_rng(0).random(chain.state.tau2.shape)
        )
    return chain


def compiled_step(model, seed, moves=False, bug=None):
    """The library's sweep. It holds its own state, with each group rotated.

    With `moves`, a joint move comes last, so that no sweep can cover up its mistakes.
    """
    chain = started(model, np.ones((len(model.Z), len(model.s2))), seed, moves)
    back, advance = (
        chain.design.rotate(np.eye(model.Z.shape[1]), back=True),
        planted_step(chain, bug),
    )

    def step(F, _):
        chain.condition_on(F)
        advance()
        parameters = {name: getattr(chain.state, name) for name in NAMES}
        return parameters | {"theta": chain.state.theta @ back}

    return step


def reference_step(model, seed, wrong=()):
    rng = np.random.default_rng([seed, 1])
    return lambda F, parameters: plain_sweep(rng, model, F, parameters, wrong)


# %% [markdown]
# ## Geweke's test
#
# There are two ways to draw parameters and data together. One is to draw from the prior, and then simulate data. The other is to alternate a sweep with fresh data. They agree if the sweep leaves the posterior unchanged {cite:p}`geweke_2004`.
#
# We compare them on three equations, with correlated errors and uneven groups. The test takes batches of sweeps to be independent, so a short run can raise a false alarm: with the default seed, 5,000 sweeps do.


# %% tags=["definitions"]
def geweke(model, step, *, batches, length, seed, restart=False):
    """The z-score of each statistic.

    With `restart`, each batch begins at a new draw from the prior. That keeps a wrong sampler
    from overflowing, and suits only a step that takes its state from its argument.
    """
    rng = np.random.default_rng(seed)
    direct = draw_prior(rng, model, min(4 * batches * length, 200_000))
    expected = statistics(model, direct, draw_outcomes(rng, model, direct))
    kept = draw_prior(rng, model, length)
    outcomes = np.empty((length, len(model.Z), len(model.s2)))
    means = []
    for batch in range(batches + (not restart)):  # a single chain's first batch is its burn-in
        if restart or batch == 0:
            parameters = {name: part[0] for name, part in draw_prior(rng, model, 1).items()}
        for n in range(length):
            outcomes[n] = draw_outcomes(rng, model, parameters)
            parameters = step(outcomes[n], parameters)
            for name in NAMES:
                kept[name][n] = parameters[name]
        means.append([values.mean() for values in statistics(model, kept, outcomes).values()])
    return z_scores(dict(zip(expected, np.array(means[-batches:]).T, strict=True)), expected)


# %%
model = small_model(penalty=1.8)
short = geweke(model, compiled_step(model, seed), batches=50, length=sweeps // 50, seed=seed)

# %% tags=["remove-input"]
book.say(
    f"Over {sweeps:,} sweeps, the largest of {len(short)} z-scores is {largest(short):.1f}. "
    f"The threshold is {threshold(len(short)):.1f}, so the sampler {'passes' if passes(short) else 'FAILS'}."
)

# %% [markdown]
# ## Every comparison, at length
#
# `fmidas run proofs -p scale full` repeats this stored run, and needs JAGS (Debian's `jags`).
#
# A right sampler's largest $z$-score exceeds the threshold with a nominal probability of {glue:text}`proof_level`. Geweke's test gets {glue:text}`proof_sweeps` sweeps, or {glue:text}`proof_latent_sweeps` for latent factors. The ridge and flat priors need no chain, so we count how often their predictive regions cover data simulated from the ridge prior.

# %% tags=["definitions", "hide-cell"]
# Geweke's test for the sampler of latent factors.
T, K = 7, 2
# Contrasts of the changes, with a break into the fourth period.
D = helmert(T - 2) @ np.delete(np.diff(np.eye(T), axis=0), 2, axis=0)
Z = np.random.default_rng(0).normal(size=(len(D), 2))
PRIOR = SpikeSlabPrior(penalty=1.5, scale=[1.0, 2.0], dof=9, c=1.0, d=1.0)
NOISE_SCALE = np.array([0.3, 0.8])


def latent_statistics(theta, Omega, noise, errors, changes):
    return [
        *(theta != 0).mean(axis=0),
        *np.tanh(theta**2).mean(axis=0),
        *np.log(Omega.diagonal()),
        Omega[0, 1] ** 2 / Omega[0, 0] / Omega[1, 1],
        *np.log(noise),
        *np.mean(errors**2 / noise, axis=0),
        *np.log(np.mean(changes**2, axis=0)),
    ]


def prior_statistics(rng):
    """Straight from the model's definition, with SciPy's inverse Wishart."""
    for Omega in stats.invwishart(9, np.diag([1.0, 2.0])).rvs(8000, random_state=rng):
        root = np.linalg.cholesky(Omega)
        slab = rng.random((2, K)) > rng.beta(1, 1, K)
        theta = slab * root.diagonal() * rng.laplace(0, 1 / 1.5, (2, K))
        noise = NOISE_SCALE / rng.gamma(2.0, size=K)
        changes = Z @ theta + rng.normal(size=(len(D), K)) @ root.T
        yield latent_statistics(theta, Omega, noise, np.sqrt(noise) * rng.normal(size=(T, K)), changes)


def chain_statistics(rng, steps):
    """Alternate fresh data, given the parameters, with one step of the sampler."""
    design, inverse, free = Design(Z, np.ones(2, dtype=int)), np.linalg.pinv(D), null_space(D)
    start = np.zeros((len(D), K))
    chain = Chain(start, design, resolve_prior(PRIOR, start, design), rng)
    sampler = latent.LatentChain(chain, np.zeros((T, K)), D, NOISE_SCALE)
    for _ in range(steps):
        theta = design.rotate(chain.state.theta, back=True).T
        root = np.linalg.cholesky(covariance(chain.state.alpha, chain.state.sigma2))
        changes = Z @ theta + rng.normal(size=(len(D), K)) @ root.T
        # The flat directions can hold anything: the sampler must not care.
        states = inverse @ changes + free @ rng.normal(0, 10, (free.shape[1], K))
        sampler.Y = states + np.sqrt(sampler.noise) * rng.normal(size=(T, K))
        sampler.step()
        theta = design.rotate(chain.state.theta, back=True).T
        Omega = covariance(chain.state.alpha, chain.state.sigma2)
        yield latent_statistics(
            theta, Omega, sampler.noise, sampler.Y - sampler.states, D @ sampler.states
        )


def latent_scores(steps, seed=0):
    rng = np.random.default_rng(seed)
    direct = np.array(list(prior_statistics(rng)))
    chained = np.array(list(chain_statistics(rng, steps)))
    batches = chained.reshape(50, -1, chained.shape[1]).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 50 + direct.var(axis=0) / len(direct))
    return (batches.mean(axis=0) - direct.mean(axis=0)) / error


# %% tags=["definitions", "hide-cell"]
# Geweke's test for the heavy-tailed sampler, on uneven dates. Its prior's moments are exact.
HEAVY = robust.Regression(
    y=np.zeros(6),
    X=np.random.default_rng(0).normal(size=(2, 6)) + 0.5,
    variance=np.array([1.0, 2, 1, 3, 0.5, 1]),
    years=np.array([0.0, 1, 2, 5, 6, 8, 9]),
    mean=np.array([0.5, 0.0]),
    narrow=np.array([0.2, 0.0]),
    wide=np.array([1.0, 0.8]),
    chance=np.array([0.2, 0.4]),
)
HEAVY_BUGS = {
    "precisions": "Heavy tails: weights half as large again",
    "volatility": "Volatility: squared errors a fifth too small",
    "guide": "Guide: its centre is off by 0.2",
}


def heavy_step(guided, bug=None):
    """One step of the library's chain, as a function (rng, model, beta, h) -> is_wide."""
    # Any guide must leave the posterior alone, so this one is made for quite other errors.
    guide = robust._Guide.of(HEAVY.years, np.array([4.0, 0.1, 1, 3, 2, 0.5])) if guided else None
    planted = {
        "precisions": {"draw_precisions": lambda *given: 1.5 * robust.draw_precisions(*given)},
        "volatility": {
            "draw_volatility": lambda rng, squares, *rest: robust.draw_volatility(rng, 0.8 * squares, *rest)
        },
    }
    run = robust.run_chain
    if bug in planted:
        run = FunctionType(run.py_func.__code__, vars(robust) | planted[bug])
    elif bug == "guide":
        guide = guide._replace(centre=guide.centre + 0.2)
    return lambda *state: run(*state, 1, 1, guide)[1][0]


def heavy_moments(is_wide, beta, h):
    """Each statistic's values along the chain, and its mean under the prior."""
    spreads = HEAVY.chance * HEAVY.wide**2 + (1 - HEAVY.chance) * HEAVY.narrow**2
    for j in range(len(HEAVY.mean)):
        yield f"wide[{j}]", is_wide[:, j], HEAVY.chance[j]
        yield f"beta[{j}]", beta[:, j], HEAVY.mean[j]
        yield f"beta[{j}] squared", (beta[:, j] - HEAVY.mean[j]) ** 2, spreads[j]
    for t in (0, 3, 6):
        yield f"h[{t}]", h[:, t], 0.0
    for s, t in ((3, 3), (6, 6), (2, 3), (0, 6)):
        memory = robust.PERSISTENCE ** (HEAVY.years[t] - HEAVY.years[s])
        yield f"h[{s}] x h[{t}]", h[:, s] * h[:, t], robust.CONSTANT**2 + robust.DRIFT**2 * memory


def heavy_geweke(guided, bug=None, *, sweeps, seed, batches=50):
    rng, step = np.random.default_rng(seed), heavy_step(guided, bug)
    beta, h, kept = HEAVY.mean.copy(), np.zeros(len(HEAVY.years)), []
    for shocks in rng.standard_t(robust.DOF, (sweeps, len(HEAVY.y))):
        errors = np.sqrt(HEAVY.variance * (np.exp(h[:-1]) + robust.FLOOR)) * shocks
        is_wide = step(rng, HEAVY._replace(y=beta @ HEAVY.X + errors), beta, h)
        kept.append((is_wide, beta.copy(), h.copy()))
    scores = {}
    for name, values, exact in heavy_moments(*map(np.array, zip(*kept, strict=True))):
        scores[name] = as_normal(stats.ttest_1samp(values.reshape(batches, -1).mean(axis=1), exact))
    return {"z": scores}


# %% tags=["definitions", "hide-cell"]
# The posterior of one equation with no sampling at all.
#
# Given the included groups and their tau^2, the coefficients and sigma^2 integrate out in closed
# form, and so does pi. What is left is a sum over subsets and a quadrature over each log tau^2.
def _tau2_law(model, size, penalty):
    if penalty == "gamma":  # lambda^2 integrated out
        return stats.betaprime((size + 1) / 2, model.a, scale=2 * model.b)
    return stats.gamma((size + 1) / 2, scale=2 / penalty**2)


def _nodes(law, count):
    """The trapezoid rule in logs, which converges geometrically for so smooth an integrand."""
    logs, step = np.linspace(*np.log(law.ppf([1e-8, 1 - 1e-10])), count, retstep=True)
    return np.exp(logs), law.logpdf(np.exp(logs)) + logs + np.log(step)


def _components(model, f, subset, nodes, penalties, new):
    """At each node: log p(f, subset, tau^2), and the t law of the outcome at regressors `new`.

    With `new`, the regression has an intercept, as one more column with zero prior precision.
    """
    chosen = np.flatnonzero(subset)
    count, G = len(chosen), len(subset)
    log_weight = betaln(model.c + G - count, model.d + count) - betaln(model.c, model.d)
    tau2 = np.ones((nodes**count, count))
    for column, index in enumerate(np.indices([nodes] * count).reshape(count, len(tau2))):
        j = chosen[column]
        values, logs = _nodes(_tau2_law(model, model.sizes[j], penalties[j]), nodes)
        tau2[:, column], log_weight = values[index], log_weight + logs[index]
    variances = np.repeat(tau2, np.array(model.sizes)[chosen], axis=1)
    columns = np.repeat(subset, model.sizes)
    X, precisions, T = model.Z[:, columns], 1 / variances, len(f)
    x = np.zeros(X.shape[1])
    if new is not None:
        X, x, T = np.column_stack([X, np.ones(T)]), np.append(new[columns], 1), T - 1
        precisions = np.pad(precisions, [(0, 0), (0, 1)])
    P = X.T @ X + precisions[:, None, :] * np.eye(len(x))
    inverse = np.linalg.inv(P)
    mean, dof = inverse @ (X.T @ f), model.v0 + T
    squares = model.s2[0] + f @ f - mean @ (X.T @ f)
    log_weight = log_weight + (
        gammaln(dof / 2)
        - gammaln(model.v0 / 2)
        + model.v0 / 2 * np.log(model.s2[0])
        - T / 2 * np.log(np.pi)
        - (np.linalg.slogdet(P)[1] + np.log(variances).sum(axis=1) + dof * np.log(squares)) / 2
    )
    return log_weight, mean @ x, np.sqrt(squares / dof * (1 + inverse @ x @ x))


def all_subsets(model):
    return np.array(list(product([False, True], repeat=len(model.sizes))))


def log_evidence(model, f, *, nodes=36, penalties=None):
    """log p(f, subset), for each row of `subsets`. `penalties` gives each group its own lambda."""
    if model.penalty == "shared" and penalties is None:  # one more quadrature, over lambda^2
        values, logs = _nodes(stats.gamma(model.a, scale=1 / model.shared_rate), 16)
        given = [
            log_evidence(model, f, nodes=nodes * 2 // 3, penalties=[x**0.5] * len(model.sizes))
            for x in values
        ]
        return logsumexp(np.array(given).T + logs, axis=1)
    penalties = [model.penalty] * len(model.sizes) if penalties is None else penalties
    parts = [_components(model, f, subset, nodes, penalties, None) for subset in all_subsets(model)]
    return np.array([logsumexp(part[0]) for part in parts])


def given_variances(model, F, Omega, slab_variances, pi):
    """Every subset of cells, and its probability: the stacked outcomes are normal given each."""
    rows = np.array(list(product([False, True], repeat=slab_variances.size)))
    logs = []
    for subset in rows.reshape(-1, *slab_variances.shape):
        variances = np.repeat(subset * slab_variances, model.sizes, axis=1)
        total = np.kron(Omega, np.eye(len(F))) + block_diag(
            *(model.Z * v @ model.Z.T for v in variances)
        )
        prior = np.log(np.where(subset.T, 1 - pi, pi)).sum()
        logs.append(prior + stats.multivariate_normal.logpdf(F.T.ravel(), cov=total))
    return rows, np.exp(logs - logsumexp(logs))


def predictive_cdf(model, f, new, at, *, nodes=36):
    """P(outcome <= at) at regressors `new`, for a regression with a flat intercept."""
    penalties = [model.penalty] * len(model.sizes)
    parts = [_components(model, f, subset, nodes, penalties, new) for subset in all_subsets(model)]
    log_weight, centre, scale = map(np.concatenate, zip(*parts, strict=True))
    below = stats.t.cdf(np.array(at)[:, None], model.v0 + len(f) - 1, centre, scale)
    return below @ np.exp(log_weight - logsumexp(log_weight))


# %% tags=["definitions", "hide-cell"]
# The same model in JAGS, which is told the prior and the likelihood and picks its own samplers.
_MODEL = """
model {
  for (i in 1:K) {
    precision[i] ~ dgamma((v0 + i - K) / 2, s2[i] / 2)
    spike[i] ~ dbeta(c, d)
    for (j in 1:G) {
      %s
      tau2[i, j] ~ dgamma((size[j] + 1) / 2, lambda2[i, j] / 2)
      excluded[i, j] ~ dbern(spike[i])
    }
    for (r in 1:P) {
      slab[i, r] ~ dnorm(0, precision[i] / tau2[i, group[r]])
      theta[i, r] <- (1 - excluded[i, group[r]]) * slab[i, r]
    }
    fit[1:T, i] <- Z %%*%% theta[i, ]
  }
  for (t in 1:T) { F[t, 1] ~ dnorm(fit[t, 1], precision[1]) }
  for (i in 2:K) {
    for (k in 1:(i - 1)) { alpha[i, k] ~ dnorm(0, precision[i] * s2[k]) }
    for (t in 1:T) {
      spill[t, i] <- inprod(alpha[i, 1:(i - 1)], seen[t, 1:(i - 1)] - fit[t, 1:(i - 1)])
      F[t, i] ~ dnorm(fit[t, i] + spill[t, i], precision[i])
    }
  }
}
"""


def _dump(name, value):
    """One variable in R's dump format."""
    value = np.asarray(value)
    text = f"c({', '.join(map(repr, value.ravel(order='F').tolist()))})"
    if value.ndim == 2:
        text = f"structure({text}, .Dim = c({value.shape[0]}, {value.shape[1]}))"
    return f'"{name}" <- {text}\n'


def sample_jags(model, F, *, draws, burn, seed):
    """One chain, as `plain_sample` returns it. The penalty is a number or "gamma"."""
    (T, K), P, G = F.shape, model.Z.shape[1], len(model.sizes)
    if model.penalty == "gamma":
        penalty = f"lambda2[i, j] ~ dgamma({model.a}, {model.b})"
    else:
        penalty = f"lambda2[i, j] <- {float(model.penalty) ** 2}"
    data = {"F": F, "seen": F, "Z": model.Z, "T": T, "K": K, "P": P, "G": G, "s2": model.s2}
    data |= {"v0": model.v0, "c": model.c, "d": model.d, "size": model.sizes}
    data["group"] = np.repeat(np.arange(1, G + 1), model.sizes)
    kept = {
        "theta": np.zeros((draws, K, P)),
        "excluded": np.zeros((draws, K, G)),
        "precision": np.zeros((draws, K)),
        "alpha": np.zeros((draws, K, K)),
    }
    script = ["model in model.bug", "data in data.R", "compile", "parameters in start.R"]
    script += ["initialize", f"update {burn}"]
    script += [f"monitor {name}" for name in ("theta", "excluded", "precision")]
    script += [f"monitor alpha[{i + 1},{k + 1}]" for i in range(K) for k in range(i)]
    script += [f"update {draws}", "coda *", "exit"]
    files = {
        "model.bug": _MODEL % penalty,
        "data.R": "".join(_dump(name, value) for name, value in data.items()),
        "start.R": f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + 1}\n',
        "run.cmd": "\n".join(script) + "\n",
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text)
        run = subprocess.run(["jags", "run.cmd"], cwd=folder, capture_output=True, text=True)
        if run.returncode or not (folder / "CODAindex.txt").exists():
            raise RuntimeError(f"JAGS failed:\n{run.stdout}{run.stderr}")
        values = np.loadtxt(folder / "CODAchain1.txt", usecols=1)
        for line in (folder / "CODAindex.txt").read_text().splitlines():
            node, first, last = line.split()
            variable, _, position = node.rstrip("]").partition("[")
            index = [int(part) - 1 for part in (position or "1").split(",")]
            kept[variable][:, *index] = values[int(first) - 1 : int(last)]
    return as_library_draws(
        kept | {"included": kept["excluded"] == 0, "sigma2": 1 / kept["precision"]}
    )


# %% tags=["definitions", "hide-cell"]
# The comparisons. Each returns its evidence, with a z-score for every figure compared.
BATCHES = 40


def batch_means(values):
    return np.reshape(values, (BATCHES, -1, *np.shape(values)[1:])).mean(axis=1)


def against_exact(names, truth, values):
    """Compare the means of a chain's values (draw, name) with their known expectations."""
    means = batch_means(values)
    with np.errstate(divide="ignore"):  # a wrong chain may never move
        t = (means.mean(axis=0) - truth) / stats.sem(means)
    z = np.sign(t) * stats.norm.isf(np.maximum(stats.t.sf(np.abs(t), BATCHES - 1), 1e-300))
    return {"exact": truth, "sampled": means.mean(axis=0), "z": dict(zip(names, z, strict=True))}


def compiled_draws(model, F, draws, seed, moves=False):
    options = {"draws": draws, "burn": 1000, "chains": 1, "seed": seed, "check": False}
    options["joint_moves"] = moves
    result = sample_spike_slab(F, model.Z, model.sizes, prior=model.prior, **options)
    return {name: getattr(result, name)[0] for name in ("coefficients", "included", "covariance")}


def stepped_draws(model, F, draws, seed, moves, bug):
    """Inclusion straight after each sweep or, with `moves`, each move; a bug may be planted."""
    chain = started(model, F, seed, moves)
    advance, included = planted_step(chain, bug), []
    for _ in range(100 + draws):
        advance()
        included.append(chain.state.included.T.copy())
    return {"included": np.array(included[100:])}


def one_equation(penalty, periods=15):
    """Three correlated groups and a weak signal, so that every subset keeps some probability."""
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((periods, 5)) + rng.standard_normal((periods, 1))
    f = Z @ [-0.1, 0, 0, 0, 0] + rng.standard_normal(periods)
    prior = {"v0": 3.0, "c": 2.0, "d": 1.5, "penalty": penalty, "a": 5.0, "b": 0.5}
    return Model(Z, (1, 2, 2), np.array([2.0]), **prior), f


def inclusion(penalty, *, draws, seed, wrong=None, moves=False, bug=None):
    """How often each subset of groups is drawn, against enumeration and quadrature.

    With `wrong`, even an empty one, the plain sampler runs in place of the compiled one.
    """
    model, f = one_equation(penalty)
    subsets = all_subsets(model)
    if moves or bug:
        sample = stepped_draws(model, f[:, None], draws, seed, moves, bug)
    elif wrong is None:
        sample = compiled_draws(model, f[:, None], draws, seed)
    else:
        sample = plain_sample(model, f[:, None], draws=draws, burn=100, seed=seed, wrong=wrong)
    names = [", ".join(str(j + 1) for j in np.flatnonzero(row)) or "none" for row in subsets]
    visited = np.all(sample["included"].swapaxes(1, 2) == subsets, axis=2)
    return against_exact(names, softmax(log_evidence(model, f)), visited)


def joint_inclusion(*, draws, seed, bug=None):
    """The moves alone, on two tied equations, against all 16 subsets given Omega, tau^2 and pi."""
    rng = np.random.default_rng(0)
    model = replace(small_model(2.0, sizes=(1, 2)), s2=np.array([0.4, 2.5]))
    F = rng.standard_normal((len(model.Z), 2))
    chain = started(model, F, seed, moves=True)
    state = chain.state
    state.alpha[1, 0], state.sigma2[:], state.pi[:] = 0.9, [1.5, 0.7], [0.35, 0.45]
    state.tau2[:] = [[0.8, 0.3], [2.0, 0.6]]
    Omega = covariance(state.alpha, state.sigma2)
    subsets, truth = given_variances(
        model, F, Omega, state.sigma2[:, None] * state.tau2, state.pi
    )
    move, included = planted_move(bug), []
    for _ in range(draws):
        move(chain.rng, chain.data, state, chain.block)
        included.append(state.included.ravel().copy())
    visited = np.all(np.array(included)[:, None] == subsets, axis=2)
    return against_exact(["".join(map(str, row * 1)) for row in subsets], truth, visited)


def intercept(*, draws, seed):
    """SpikeSlab's predictive draws, against the exact law with a column of ones in the model."""
    model, f = one_equation(3.0, periods=9)
    Z, f = 7 + 3 * model.Z, 20 + f[:-1]
    groups = [Group("", Z[:, g], np.eye(g.stop - g.start), Z[:, g.start]) for g in model.groups]
    specification = SpikeSlab(prior=model.prior, draws=draws, chains=1, thin=2)
    scores, _ = specification.regress(f[:, None], groups, model.s2, np.random.SeedSequence(seed))
    # The prior is on groups of unit size. They stay uncentred here, which must make no difference.
    Z = Z / np.repeat([np.sqrt(Z[:-1, g].var(axis=0).mean()) for g in model.groups], model.sizes)
    at = f.mean() + f.std() * np.array([-3, -2, -1, 0, 1, 2, 3])
    truth = predictive_cdf(replace(model, Z=Z[:-1]), f, Z[-1], at, nodes=28)
    return against_exact([f"{value:.1f}" for value in at], truth, scores <= at)


def _covariance_statistics(Omega):
    found = {}
    for i, k in zip(*np.tril_indices(Omega.shape[1]), strict=True):
        if i == k:
            found[f"log variance[{i + 1}]"] = np.log(Omega[:, i, i])
        else:
            correlation = Omega[:, i, k] / np.sqrt(Omega[:, i, i] * Omega[:, k, k])
            found[f"correlation[{i + 1},{k + 1}]"] = correlation
            found[f"correlation[{i + 1},{k + 1}] squared"] = correlation**2
    return found | {"log determinant": np.linalg.slogdet(Omega)[1]}


def _posterior_statistics(draws):
    found = _covariance_statistics(draws["covariance"])
    for name in ("included", "coefficients"):
        for row, i in np.ndindex(draws[name].shape[1:]):
            found[f"{name}[{i + 1},{row + 1}]"] = draws[name][:, row, i]
    return found


def _compare(ours, theirs):
    ours, theirs = ({n: batch_means(v) for n, v in side.items()} for side in (ours, theirs))
    return {
        "ours": [values.mean() for values in ours.values()],
        "theirs": [values.mean() for values in theirs.values()],
        "z": z_scores(ours, theirs),
    }


def jags(penalty, *, draws, seed):
    """Posterior means for three equations with strongly correlated errors, here and in JAGS."""
    model, rng = small_model(penalty, periods=15), np.random.default_rng(0)
    Theta = 0.4 * rng.standard_normal((model.Z.shape[1], 3))
    Theta *= np.repeat(rng.random((len(model.sizes), 3)) < 0.5, model.sizes, axis=0)
    Omega = [[1.0, 0.9, -1.0], [0.9, 2.0, 0.3], [-1.0, 0.3, 4.0]]
    F = model.Z @ Theta + rng.standard_normal((15, 3)) @ np.linalg.cholesky(Omega).T
    ours = compiled_draws(model, F, 4 * draws, seed, moves=True)
    theirs = sample_jags(model, F, draws=draws, burn=1000, seed=seed)
    return _compare(_posterior_statistics(ours), _posterior_statistics(theirs))


def inverse_wishart(*, draws, seed):
    """Omega, built from prior draws of alpha and sigma^2, against SciPy's inverse Wishart."""
    model, rng = small_model(1.0), np.random.default_rng(seed)
    prior = draw_prior(rng, model, draws)
    theirs = stats.invwishart(model.v0, np.diag(model.s2)).rvs(draws, rng)
    ours = covariance(prior["alpha"], prior["sigma2"])
    return _compare(_covariance_statistics(ours), _covariance_statistics(theirs))


def conjugate_coverage(prior, *, replications, seed):
    """How often an outcome falls inside each predictive ellipsoid, over simulated data sets.

    The ridge law is calibrated when the parameters come from its prior, and the flat law whatever
    they are (it is Hotelling's), so both use the same data sets.
    """
    rng, levels = np.random.default_rng(seed), np.array([0.1, 0.5, 0.9, 0.99])
    X, variances = rng.standard_normal((10, 4)), np.array([2.0, 0.5, 0.1, 0.02])
    X[-1] *= 2  # a target far from the sample, where the coefficients' uncertainty counts
    s2, v0, K = np.array([0.4, 2.5, 9.0]), 5.0, 3
    ranks = []
    for root in np.linalg.cholesky(stats.invwishart(v0, np.diag(s2)).rvs(replications, rng)):
        Phi = np.sqrt(variances)[:, None] * rng.standard_normal((4, K)) @ root.T
        F = X @ Phi + rng.standard_normal((10, K)) @ root.T
        if prior == "flat":
            law = flat_posterior(F[:-1], X[:-1], X[-1])[1]
        else:
            law = ridge_posterior(F[:-1], X[:-1], X[-1], variances, s2, v0)[1]
        errors = np.vstack([F[-1], law.draw(99, rng)]) - law.mean
        distances = np.sum(errors.T * np.linalg.solve(law.scale, errors.T), axis=0)
        ranks.append(np.sum(distances[1:] < distances[0]))
    inside = np.array(ranks)[:, None] < np.round(100 * levels)
    z = (inside.mean(axis=0) - levels) / np.sqrt(levels * (1 - levels) / replications)
    names = [f"{level:.0%}" for level in levels]
    return {"exact": levels, "sampled": inside.mean(axis=0), "z": dict(zip(names, z, strict=True))}


def adaptation(*, sweeps, seed):
    """Where adaptive log lambda ends, and where a grid over the marginal likelihood peaks.

    One group is always included and the other only sometimes. The chains start between the peaks.
    """
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((40, 5))
    f = Z @ [4, -3, 5, 0.3, -0.3] + rng.standard_normal(40)
    model = Model(Z, (3, 2), np.array([1.0]), v0=3.0, c=4.0, d=1.0, penalty="adaptive")

    def evidence(logs):
        return logsumexp(log_evidence(model, f, nodes=48, penalties=np.exp(logs)))

    coarse = optimize.brute(lambda logs: -evidence(logs), [(-3, 4)] * 2, Ns=8, finish=None)
    peak = optimize.minimize(lambda logs: -evidence(logs), coarse, method="BFGS", tol=1e-3).x
    grid = np.linspace(-3, 4, 29)
    options = {"draws": 1000, "burn": sweeps, "seed": seed, "check": False}
    result = sample_spike_slab(f, Z, model.sizes, prior=model.prior, **options)
    paths = np.log(result.penalty[..., 0])
    return {
        "peak": peak,
        "settled": paths[:, -1],
        "inclusion": result.included.mean(axis=(0, 1, 3)),
        "grid": grid,
        "profiles": [
            [evidence(np.where(np.arange(2) == j, value, peak)) for value in grid] for j in range(2)
        ],
    }


# %% tags=["definitions", "hide-cell"]
def compiled_geweke(penalty, sizes, moves=False, bug=None, *, sweeps, batches, seed):
    model = small_model(penalty, sizes=sizes)
    step = compiled_step(model, seed, moves, bug)
    return {"z": geweke(model, step, batches=batches, length=sweeps // batches, seed=seed)}


def plain_geweke(wrong, *, sweeps, seed):
    model = small_model(1.8)
    step = reference_step(model, seed, wrong)
    scores = geweke(model, step, batches=sweeps // 10, length=10, seed=seed, restart=True)
    return {"z": scores, "label": MISPRINTS[wrong[0]] if wrong else "No misprint"}


def latent_geweke(*, sweeps, seed):
    return {"z": dict(enumerate(latent_scores(sweeps, seed)))}


def tasks(p):
    """Each proof's function, arguments and options, the longest first."""
    compiled = {"sweeps": p["compiled_sweeps"], "batches": p["batches"]}
    plain, exact = {"sweeps": p["plain_sweeps"]}, {"draws": p["exact_draws"]}
    slow, simulated = {"draws": p["plain_draws"]}, {"replications": p["replications"]}
    mutant, moved = {"sweeps": p["planted_sweeps"], "batches": 40}, {"draws": p["move_draws"]}
    heavy = {"sweeps": p["compiled_sweeps"]}
    return {
        "geweke_moves": (compiled_geweke, [3.0, CROWDED, True], compiled),
        "geweke_shared": (compiled_geweke, ["shared", (1, 2, 3), True], compiled),
        "geweke_fixed": (compiled_geweke, [1.8, (1, 2, 3)], compiled),
        "geweke_gamma": (compiled_geweke, ["gamma", (1, 2, 3)], compiled),
        "geweke_wide": (compiled_geweke, [3.0, WIDE], compiled),
        "jags_fixed": (jags, [1.8], {"draws": p["jags_draws"]}),
        "jags_gamma": (jags, ["gamma"], {"draws": p["jags_draws"]}),
        "geweke_latent": (latent_geweke, [], {"sweeps": p["latent_sweeps"]}),
        "geweke_heavy": (heavy_geweke, [False], heavy),
        "geweke_guided": (heavy_geweke, [True], heavy),
        **{
            f"wrong_heavy_{bug}": (heavy_geweke, [True, bug], {"sweeps": p["planted_sweeps"]})
            for bug in HEAVY_BUGS
        },
        "geweke_plain": (plain_geweke, [()], plain),
        **{f"wrong_{name}": (plain_geweke, [(name,)], plain) for name in MISPRINTS},
        **{
            f"wrong_geweke_{bug}": (compiled_geweke, [1.8, (1, 2), True, bug], mutant)
            for bug in MOVE_BUGS
        },
        **{
            f"wrong_exact_{bug}": (joint_inclusion, [], slow | {"bug": bug})
            for bug in MOVE_BUGS
        },
        "wrong_geweke_shared_shape": (
            compiled_geweke,
            ["shared", (1, 2), False, "shared_shape"],
            mutant,
        ),
        "wrong_exact_shared_shape": (
            inclusion,
            ["shared"],
            {"draws": p["move_draws"], "bug": "shared_shape"},
        ),
        "inclusion_moves": (inclusion, [3.0], moved | {"moves": True}),
        "inclusion_joint": (joint_inclusion, [], moved),
        "inclusion_shared": (inclusion, ["shared"], exact),
        "inclusion_plain": (inclusion, [3.0], slow | {"wrong": ()}),
        "wrong_inclusion": (inclusion, [3.0], slow | {"wrong": MISPRINTS}),
        "inclusion_fixed": (inclusion, [3.0], exact),
        "inclusion_gamma": (inclusion, ["gamma"], exact),
        "intercept": (intercept, [], {"draws": p["exact_draws"] // 4}),
        "adaptation": (adaptation, [], {"sweeps": p["adaptive_sweeps"]}),
        "coverage_flat": (conjugate_coverage, ["flat"], simulated),
        "coverage_ridge": (conjugate_coverage, ["ridge"], simulated),
        "inverse_wishart": (inverse_wishart, [], {"draws": p["wishart_draws"]}),
    }


def rounded(value):
    if isinstance(value, dict):
        return {name: rounded(part) for name, part in value.items()}
    return value if isinstance(value, str) else np.round(value, 5)


# %%
def judged(comparison, level):
    evidence = comparison()
    if "z" in evidence:
        evidence["largest"] = largest(evidence["z"])
        evidence["threshold"] = threshold(len(evidence["z"]), level)
    return rounded(evidence)


def prove(seed, level, **lengths):
    if not HAS_JAGS:
        raise InputError("The proofs need JAGS. On Debian: apt-get install jags.")
    work = {
        name: (partial(function, *arguments, **options, seed=seed), level)
        for name, (function, arguments, options) in tasks(lengths).items()
    }
    return book.run_tasks(judged, work)


settings, proofs = book.full_run(
    "proofs",
    prove,
    scale,
    seed=seed,
    level=0.001,
    batches=100,
    compiled_sweeps=60_000,
    plain_sweeps=5_000,
    planted_sweeps=16_000,
    move_draws=200_000,
    latent_sweeps=30_000,
    exact_draws=1_000_000,
    plain_draws=10_000,
    jags_draws=30_000,
    wishart_draws=400_000,
    replications=20_000,
    adaptive_sweeps=2_000_000,
)

# %% tags=["hide-input"]
TESTS = {
    "geweke_fixed": ("Geweke's test", "fixed penalty"),
    "geweke_gamma": ("Geweke's test", "Gamma prior"),
    "geweke_wide": ("Geweke's test", "wide groups, p > T"),
    "geweke_moves": ("Geweke's test", "joint moves"),
    "geweke_shared": ("Geweke's test", "shared penalty, with moves"),
    "geweke_latent": ("Geweke's test", "latent factors"),
    "geweke_heavy": ("Geweke's test", "heavy tails (anchored)"),
    "geweke_guided": ("Geweke's test", "heavy tails, guided (pooled)"),
    "inclusion_fixed": ("exact inclusion", "fixed penalty"),
    "inclusion_gamma": ("exact inclusion", "Gamma prior"),
    "inclusion_shared": ("exact inclusion", "shared penalty"),
    "inclusion_moves": ("exact inclusion", "sweeps and moves"),
    "inclusion_joint": ("exact inclusion", "moves alone, two equations"),
    "intercept": ("exact prediction", "with an intercept"),
    "jags_fixed": ("JAGS", "fixed penalty"),
    "jags_gamma": ("JAGS", "Gamma prior"),
    "inverse_wishart": ("SciPy", "inverse Wishart"),
    "coverage_flat": ("coverage", "flat prior"),
    "coverage_ridge": ("coverage", "ridge prior"),
}
rows = {
    label: {
        "statistics": len(proofs[name]["z"]),
        "largest |z|": proofs[name]["largest"],
        "threshold": proofs[name]["threshold"],
        "verdict": "passes" if proofs[name]["largest"] < proofs[name]["threshold"] else "FAILS",
    }
    for name, label in TESTS.items()
}
summary = pd.DataFrame.from_dict(rows, orient="index")
passed = int((summary["verdict"] == "passes").sum())
book.table(summary, f"Of the {len(summary)} comparisons, {passed} pass.", digits=1)
book.glue(
    proof_level=f"{settings['level']:g}",
    proof_sweeps=f"{settings['compiled_sweeps']:,}",
    proof_latent_sweeps=f"{settings['latent_sweeps']:,}",
    proof_plain_sweeps=f"{settings['plain_sweeps']:,}",
    proof_jags=f"{settings['jags_draws']:,}",
)

# %% [markdown]
# ## The printed formulas
#
# A second sampler, in plain NumPy, can switch on each formula that {doc}`the paper prints differently <departures>`. It gets {glue:text}`proof_plain_sweeps` sweeps.

# %% tags=["hide-input"]
plain = [p for p in proofs.values() if "label" in p]  # the unchanged sampler comes first
limit = plain[0]["threshold"]
caught = sum(p["largest"] > limit for p in plain[1:])
labels = [p["label"].replace("^2", "²").replace("tau", "τ").replace("sigma", "σ").replace("alpha", "α") for p in plain]
fig, ax = plt.subplots(figsize=(7.5, 3.3))
colors = [book.COLORS["spike_slab"], *["0.6"] * len(plain[1:])]
ax.barh(["Our conditionals", *labels[1:]], [p["largest"] for p in plain], color=colors)
ax.axvline(limit, color="black", ls="--", lw=1, label="threshold")
ax.set(xlabel="largest |z| in Geweke's test", ylim=(len(plain) - 0.4, -0.6))
ax.legend(loc="upper right")
book.figure(
    fig,
    f"The test rejects {caught} of the {len(plain) - 1} changed samplers, each of which differs from ours in one formula. Scores are capped near 37.",
    alt="Horizontal bars of the largest z-score for our conditionals and for each changed formula, with a dashed line at the threshold.",
)

# %% [markdown]
# ## Exact answers
#
# With one equation, $\theta$, $\sigma^2$ and $\pi$ integrate out by hand. Three groups leave eight subsets, and a quadrature over $\tau^2$ for each.

# %% tags=["hide-input"]
columns = {
    (heading, column): proofs[name][column]
    for name, heading in (("inclusion_fixed", "fixed penalty"), ("inclusion_gamma", "Gamma prior"))
    for column in ("exact", "sampled")
}
book.table(
    pd.DataFrame(columns, list(proofs["inclusion_fixed"]["z"])).rename_axis(columns=[None, "groups included"]),
    f"The probability of each subset of groups, and its share of {settings['exact_draws']:,} draws.",
    digits=4,
)

# %% [markdown]
# The quadrature also gives the predictive law with an intercept, which checks `SpikeSlab`'s scaling and contrasts.
#
# ## Planted bugs
#
# One equation cannot test a flip across equations. So the moves also run alone on two tied equations, where each subset's probability is a normal density. To see what the tests would notice, we plant mistakes in the library's code, one at a time.

# %% tags=["hide-input"]
ways = {"Geweke's test": "geweke", "exact inclusion": "exact"}
runs = {label: [proofs[f"wrong_{way}_{bug}"] for way in ways.values()] for bug, (label, *_) in BUGS.items()}
noticed = sum(all(run["largest"] > run["threshold"] for run in pair) for pair in runs.values())
book.table(
    pd.DataFrame({label: [run["largest"] / run["threshold"] for run in pair] for label, pair in runs.items()}, list(ways)).T,
    f"The largest |z| over its threshold, so that a figure above 1 is a rejection. Both tests catch {noticed} of the {len(runs)} bugs."
    + (" That one test can miss a bug is why we run both." if noticed < len(runs) else ""),
    digits=1,
)
guided = {label: proofs[f"wrong_heavy_{bug}"] for bug, label in HEAVY_BUGS.items()}
ratios = pd.Series({label: run["largest"] / run["threshold"] for label, run in guided.items()})
book.table(
    ratios.to_frame("Geweke's test"),
    f"The same for the guided sampler of pooled. The test catches {(ratios > 1).sum()} of its {len(ratios)} bugs.",
    digits=1,
)

# %% [markdown]
# ## Another program
#
# JAGS is told only the prior and the likelihood, and chooses its own samplers. We compare the posterior means of our sweeps and moves with {glue:text}`proof_jags` of its draws: every coefficient, inclusion probability, variance and correlation of a three-equation model.
#
# ## Where the penalty settles
#
# On a small model, the quadrature also gives the marginal likelihood at any $\lambda$. The tuned penalty should end at its peak.

# %% tags=["hide-input"]
tuned = proofs["adaptation"]
fig, axes = plt.subplots(1, 2, figsize=(7.5, 2.8))
for n, ax in enumerate(axes):
    profile = np.array(tuned["profiles"][n])
    ax.plot(tuned["grid"], profile - profile.max(), color="black", label="by quadrature")
    ax.axvline(tuned["settled"][0][n], color=book.COLORS["spike_slab"], label="where the chains ended")
    title = f"a group included in {tuned['inclusion'][n]:.0%} of draws"
    depth = min(1.05 * np.ptp(profile), 8)
    ax.set(xlabel=r"$\omega = \log \lambda$", title=title, ylim=(-depth, 0.06 * depth))
axes[0].set_ylabel("log marginal likelihood,\nless its peak")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
gap = np.abs(np.array(tuned["settled"]) - tuned["peak"]).max()
book.figure(
    fig,
    f"After {settings['adaptive_sweeps']:,} sweeps, log λ is at most {gap:.3f} from the peak.",
    alt="Two curves of the log marginal likelihood against log lambda, each with a vertical line where the chains ended.",
)

# %% [markdown]
# A run of ordinary length gets less close, above all where the curve is flat.
#
# ## Hard cases
#
# The project's tests also try more regressors than periods, copies of a group, constant columns, units from $10^{-8}$ to $10^8$, one equation, and no relevant group.
#
# None of this says that a given run was long enough. That is the job of $\hat R$ and the effective sample size.
