"""Geweke's joint-distribution test.

There are two ways to draw parameters and data together: the prior and then the data; or a sweep
given the data and then new data given the parameters, over and over. They agree only if the sweep
leaves the posterior unchanged.

A step is a function (F, parameters) -> parameters, in the layout of `reference.start`.
"""

import numpy as np
from scipy import stats

from fmidas.samplers.chain import Chain, Design, resolve_prior
from fmidas.samplers.moves import choose_block

from . import planted, reference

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
    return reference.Model(Z, sizes, s2, v0=6.0, c=2.0, d=1.5, penalty=penalty, a=5.0, b=1.5)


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


def z_scores(first, second):
    """Compare two dicts of independent values (batch means, for a chain), name by name.

    Welch's t is put on the normal scale, so that one threshold serves any number of batches.
    """
    scores = {}
    for name in first:
        test = stats.ttest_ind(1.0 * first[name], 1.0 * second[name], equal_var=False)
        tail = max(test.pvalue / 2, 1e-300)
        scores[name] = float(np.sign(test.statistic) * stats.norm.isf(tail))
    return scores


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
        planted.step(chain, bug),
    )

    def step(F, _):
        chain.condition_on(F)
        advance()
        parameters = {name: getattr(chain.state, name) for name in NAMES}
        return parameters | {"theta": chain.state.theta @ back}

    return step


def reference_step(model, seed, wrong=()):
    rng = np.random.default_rng([seed, 1])
    return lambda F, parameters: reference.sweep(rng, model, F, parameters, wrong)
