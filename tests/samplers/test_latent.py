import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import helmert, null_space

from fmidas import SpikeSlabPrior
from fmidas.samplers import latent
from fmidas.samplers.chain import Chain, Design, covariance, resolve_prior

T, K = 7, 2
# Contrasts of the changes, with a break into the fourth period.
D = helmert(T - 2) @ np.delete(np.diff(np.eye(T), axis=0), 2, axis=0)
Z = np.random.default_rng(0).normal(size=(len(D), 2))
PRIOR = SpikeSlabPrior(penalty=1.5, scale=[1.0, 2.0], dof=9, c=1.0, d=1.0)
NOISE_SCALE = np.array([0.3, 0.8])


def test_states_follow_the_dense_normal_law():
    rng = np.random.default_rng(1)
    Y, fitted, W = (
        rng.normal(size=(T, K)),
        rng.normal(size=(len(D), K)),
        np.array([[2, 1], [1, 3.0]]),
    )
    variance = np.linalg.inv(np.kron(D.T @ D, W) + np.kron(np.eye(T), np.diag(1 / NOISE_SCALE)))
    mean = variance @ (Y / NOISE_SCALE + D.T @ fitted @ W).ravel()
    arguments = Y, D, np.linalg.eigh(D.T @ D), fitted, W, NOISE_SCALE
    draws = np.array([latent.draw_states(rng, *arguments).ravel() for _ in range(10_000)])
    assert_allclose(draws.mean(axis=0), mean, atol=0.03)
    assert_allclose(np.cov(draws.T), variance, atol=0.03)


def statistics(theta, Omega, noise, errors, changes):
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
    from scipy.stats import invwishart

    for Omega in invwishart(9, np.diag([1.0, 2.0])).rvs(8000, random_state=rng):
        root = np.linalg.cholesky(Omega)
        slab = rng.random((2, K)) > rng.beta(1, 1, K)
        theta = slab * root.diagonal() * rng.laplace(0, 1 / 1.5, (2, K))
        noise = NOISE_SCALE / rng.gamma(2.0, size=K)
        changes = Z @ theta + rng.normal(size=(len(D), K)) @ root.T
        yield statistics(theta, Omega, noise, np.sqrt(noise) * rng.normal(size=(T, K)), changes)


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
        yield statistics(
            theta, Omega, sampler.noise, sampler.Y - sampler.states, D @ sampler.states
        )


def geweke(steps, seed=0):
    rng = np.random.default_rng(seed)
    direct = np.array(list(prior_statistics(rng)))
    chained = np.array(list(chain_statistics(rng, steps)))
    batches = chained.reshape(50, -1, chained.shape[1]).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 50 + direct.var(axis=0) / len(direct))
    return (batches.mean(axis=0) - direct.mean(axis=0)) / error


def test_gewekes_joint_distribution_test():
    assert np.abs(geweke(12_000)).max() < 3.5


@pytest.mark.parametrize("fault", ["states ignore the regression", "noise counts a period less"])
def test_gewekes_test_has_power(fault, monkeypatch):
    states, noise = latent.draw_states, latent.draw_noise_variances
    if fault.startswith("states"):
        monkeypatch.setattr(latent, "draw_states", lambda *a: states(*a[:4], 0 * a[4], *a[5:]))
    else:
        shorter = lambda rng, errors, scale: noise(rng, errors[1:] * (T / (T - 1)) ** 0.5, scale)  # noqa: E731
        monkeypatch.setattr(latent, "draw_noise_variances", shorter)
    assert np.abs(geweke(4000)).max() > 4
