import numpy as np
import pytest
from numpy.testing import assert_allclose

from fmidas.samplers import latent

from . import proofs

T, K, D, NOISE_SCALE = proofs.T, proofs.K, proofs.D, proofs.NOISE_SCALE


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


def test_gewekes_joint_distribution_test():
    assert np.abs(proofs.latent_scores(12_000)).max() < 3.5


@pytest.mark.parametrize("fault", ["states ignore the regression", "noise counts a period less"])
def test_gewekes_test_has_power(fault, monkeypatch):
    states, noise = latent.draw_states, latent.draw_noise_variances
    if fault.startswith("states"):
        monkeypatch.setattr(latent, "draw_states", lambda *a: states(*a[:4], 0 * a[4], *a[5:]))
    else:
        shorter = lambda rng, errors, scale: noise(rng, errors[1:] * (T / (T - 1)) ** 0.5, scale)  # noqa: E731
        monkeypatch.setattr(latent, "draw_noise_variances", shorter)
    assert np.abs(proofs.latent_scores(4000)).max() > 4
