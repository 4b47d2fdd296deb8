"""The spike-and-slab posterior, against exact answers and against another program."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from fmidas import SpikeSlab, SpikeSlabPrior, sample_spike_slab
from fmidas.models._lags import Group
from fmidas.samplers.chain import covariance

from . import proofs


@pytest.mark.parametrize("penalty", [3.0, "gamma", "shared"])
def test_subsets_are_drawn_with_their_exact_probabilities(penalty):
    evidence = proofs.inclusion(penalty, draws=200_000, seed=1)
    assert min(evidence["exact"]) > 0.01
    assert proofs.passes(evidence["z"]), evidence


def test_the_exact_probabilities_tell_the_plain_sampler_from_the_printed_one():
    assert proofs.passes(proofs.inclusion(3.0, draws=2000, seed=1, wrong=())["z"])
    assert proofs.rejects(proofs.inclusion(3.0, draws=1000, seed=1, wrong=proofs.MISPRINTS)["z"])


@pytest.mark.parametrize("penalty", [3.0, "gamma"])
def test_the_quadrature_has_converged_and_averages_the_likelihood_over_the_prior(penalty):
    model, f = proofs.one_equation(penalty, periods=6)
    evidence = proofs.log_evidence(model, f)
    np.testing.assert_allclose(evidence, proofs.log_evidence(model, f, nodes=45), atol=1e-4)
    prior = proofs.draw_prior(np.random.default_rng(1), model, 100_000)
    logs = stats.norm.logpdf(f, prior["theta"][:, 0] @ model.Z.T, np.sqrt(prior["sigma2"]))
    ratios = np.exp(logs.sum(axis=1) - logsumexp(evidence))
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.1


@pytest.mark.skipif(not proofs.HAS_JAGS, reason="JAGS is not installed")
@pytest.mark.parametrize("penalty", [1.8, "gamma"])
def test_jags_finds_the_same_posterior(penalty):
    assert proofs.passes(proofs.jags(penalty, draws=8000, seed=1)["z"])


def test_adaptive_lambda_settles_at_the_peak_of_the_marginal_likelihood():
    evidence = proofs.adaptation(sweeps=200_000, seed=1)
    assert np.all(np.abs(evidence["peak"]) > 0.5)  # the chains start near zero
    assert np.abs(evidence["settled"] - evidence["peak"]).max() < 0.1


def test_prior_draws_of_the_triangular_form_are_inverse_wishart():
    assert proofs.passes(proofs.inverse_wishart(draws=40_000, seed=1)["z"])


@given(K=st.integers(1, 6), spare=st.floats(0.1, 20), seed=st.integers(0, 1000))
def test_the_triangular_prior_has_the_inverse_wishart_density(K, spare, seed):
    rng, v0, order = np.random.default_rng(seed), K - 1 + spare, np.arange(1, K + 1)
    s2, sigma2 = rng.lognormal(size=(2, K))
    alpha = np.tril(rng.standard_normal((K, K)), -1)
    ours = stats.invgamma.logpdf(sigma2, (v0 + order - K) / 2, scale=s2 / 2).sum()
    ours += np.tril(stats.norm.logpdf(alpha, 0, np.sqrt(sigma2[:, None] / s2)), -1).sum()
    log_jacobian = (K - order) @ np.log(sigma2)
    theirs = stats.invwishart.logpdf(covariance(alpha, sigma2), v0, np.diag(s2))
    assert ours == pytest.approx(theirs + log_jacobian, rel=1e-8)


def test_regressors_that_say_nothing_leave_the_conjugate_posterior_of_the_covariance():
    rng, s2 = np.random.default_rng(0), np.array([0.4, 2.5, 9.0])
    F = rng.standard_normal((8, 3)) @ [[1.0, 1, -1], [0, 1, 2], [0, 0, 1]]
    prior = SpikeSlabPrior(2.0, scale=s2, dof=4.5, c=1.0)
    draws = sample_spike_slab(F, np.zeros((8, 3)), [1, 2], prior=prior, draws=10_000, seed=1)
    precision = np.linalg.inv(draws.covariance).reshape(-1, 9)
    truth = (4.5 + 8) * np.linalg.inv(np.diag(s2) + F.T @ F).ravel()
    assert proofs.passes(proofs.against_exact(range(9), truth, precision)["z"])


def test_contrasts_give_the_predictive_law_of_a_flat_intercept():
    evidence = proofs.intercept(draws=100_000, seed=1)
    assert proofs.passes(evidence["z"]), evidence


def test_with_every_group_excluded_the_predictive_law_is_the_textbook_t():
    rng, (T, K), s2 = np.random.default_rng(0), (8, 3), np.array([0.4, 2.5, 9.0])
    F = [5, -50, 500] + rng.standard_normal((T, K)) @ [[1.0, 1, -1], [0, 1, 2], [0, 0, 1]]
    x = rng.standard_normal((T + 1, 1))
    model = SpikeSlab(prior=SpikeSlabPrior(2.0, c=1e12), draws=40_000, thin=1)
    scores, _ = model.regress(F, [Group("x", x, np.eye(1), x[:, 0])], s2, np.random.SeedSequence(1))
    dof = (K + 2) + (T - 1) - K + 1
    shape = (np.diag(s2) + (T - 1) * np.cov(F.T)) * (1 + 1 / T) / dof
    errors = scores - F.mean(axis=0)
    distances = np.sum(errors.T * np.linalg.solve(shape, errors.T), axis=0)
    assert stats.kstest(distances / K, stats.f(K, dof).cdf).pvalue > 0.001
