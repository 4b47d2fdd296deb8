"""Comparisons of the library with something independent of it.

Each returns its evidence, with a z-score for every figure compared. The tests run them briefly, and
benchmarks/proofs.py at length.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, stats
from scipy.special import logsumexp, softmax

from fmidas import SpikeSlab, sample_spike_slab
from fmidas.models._lags import Group
from fmidas.samplers.chain import covariance
from fmidas.samplers.conjugate import flat_posterior, ridge_posterior

from . import exact, geweke, outside, planted, reference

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
    chain = geweke.started(model, F, seed, moves)
    advance, included = planted.step(chain, bug), []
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
    return reference.Model(Z, (1, 2, 2), np.array([2.0]), **prior), f


def inclusion(penalty, *, draws, seed, wrong=None, moves=False, bug=None):
    """How often each subset of groups is drawn, against enumeration and quadrature.

    With `wrong`, even an empty one, the plain sampler runs in place of the compiled one.
    """
    model, f = one_equation(penalty)
    subsets = exact.subsets(model)
    if moves or bug:
        sample = stepped_draws(model, f[:, None], draws, seed, moves, bug)
    elif wrong is None:
        sample = compiled_draws(model, f[:, None], draws, seed)
    else:
        sample = reference.sample(model, f[:, None], draws=draws, burn=100, seed=seed, wrong=wrong)
    names = [", ".join(str(j + 1) for j in np.flatnonzero(row)) or "none" for row in subsets]
    visited = np.all(sample["included"].swapaxes(1, 2) == subsets, axis=2)
    return against_exact(names, softmax(exact.log_evidence(model, f)), visited)


def joint_inclusion(*, draws, seed, bug=None):
    """The moves alone, on two tied equations, against all 16 subsets given Omega, tau^2 and pi."""
    rng = np.random.default_rng(0)
    model = replace(geweke.small_model(2.0, sizes=(1, 2)), s2=np.array([0.4, 2.5]))
    F = rng.standard_normal((len(model.Z), 2))
    chain = geweke.started(model, F, seed, moves=True)
    state = chain.state
    state.alpha[1, 0], state.sigma2[:], state.pi[:] = 0.9, [1.5, 0.7], [0.35, 0.45]
    state.tau2[:] = [[0.8, 0.3], [2.0, 0.6]]
    Omega = covariance(state.alpha, state.sigma2)
    subsets, truth = exact.given_variances(
        model, F, Omega, state.sigma2[:, None] * state.tau2, state.pi
    )
    move, included = planted.move(bug), []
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
    truth = exact.predictive_cdf(replace(model, Z=Z[:-1]), f, Z[-1], at, nodes=28)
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
        "z": geweke.z_scores(ours, theirs),
    }


def jags(penalty, *, draws, seed):
    """Posterior means for three equations with strongly correlated errors, here and in JAGS."""
    model, rng = geweke.small_model(penalty, periods=15), np.random.default_rng(0)
    Theta = 0.4 * rng.standard_normal((model.Z.shape[1], 3))
    Theta *= np.repeat(rng.random((len(model.sizes), 3)) < 0.5, model.sizes, axis=0)
    Omega = [[1.0, 0.9, -1.0], [0.9, 2.0, 0.3], [-1.0, 0.3, 4.0]]
    F = model.Z @ Theta + rng.standard_normal((15, 3)) @ np.linalg.cholesky(Omega).T
    ours = compiled_draws(model, F, 4 * draws, seed, moves=True)
    theirs = outside.sample_jags(model, F, draws=draws, burn=1000, seed=seed)
    return _compare(_posterior_statistics(ours), _posterior_statistics(theirs))


def inverse_wishart(*, draws, seed):
    """Omega, built from prior draws of alpha and sigma^2, against SciPy's inverse Wishart."""
    model, rng = geweke.small_model(1.0), np.random.default_rng(seed)
    prior = geweke.draw_prior(rng, model, draws)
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
    model = reference.Model(Z, (3, 2), np.array([1.0]), v0=3.0, c=4.0, d=1.0, penalty="adaptive")

    def evidence(logs):
        return logsumexp(exact.log_evidence(model, f, nodes=48, penalties=np.exp(logs)))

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
