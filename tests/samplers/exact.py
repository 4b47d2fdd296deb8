"""The posterior of one equation with no sampling at all.

Given the included groups and their tau^2, the coefficients and sigma^2 integrate out in closed
form, and so does pi. What is left is a sum over subsets and a quadrature over each log tau^2.
"""

from itertools import product

import numpy as np
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import betaln, gammaln, logsumexp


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


def subsets(model):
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
    parts = [_components(model, f, subset, nodes, penalties, None) for subset in subsets(model)]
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
    parts = [_components(model, f, subset, nodes, penalties, new) for subset in subsets(model)]
    log_weight, centre, scale = map(np.concatenate, zip(*parts, strict=True))
    below = stats.t.cdf(np.array(at)[:, None], model.v0 + len(f) - 1, centre, scale)
    return below @ np.exp(log_weight - logsumexp(log_weight))
