"""The ridge and flat regressions, against textbook formulas in the space of the coefficients."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fmidas
from fmidas.models import functional
from fmidas.models._lags import Group
from fmidas.samplers._arrays import autoregression_variance
from fmidas.samplers.conjugate import (
    Predictive,
    flat_posterior,
    log_marginal_likelihood,
    ridge_posterior,
    tune_variances,
)

from . import proofs


@st.composite
def regressions(draw):
    """E, X, variances, s2 and v0, with fewer or more regressors than periods."""
    T, p, K = draw(st.integers(2, 12)), draw(st.integers(1, 20)), draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    E, X = rng.standard_normal((T, K)), rng.standard_normal((T, p))
    return E, X, rng.lognormal(-1, 1.5, p), rng.lognormal(size=K), K - 1 + rng.uniform(0.5, 5)


def textbook_posterior(E, X, variances, s2):
    V = np.linalg.inv(X.T @ X + np.diag(1 / variances))
    mean = V @ X.T @ E
    residuals = E - X @ mean
    return mean, V, np.diag(s2) + residuals.T @ residuals + mean.T / variances @ mean


def as_scipy(law):
    dof = law.dof - len(law.mean) + 1
    return stats.multivariate_t(law.mean, law.inflation * law.scale / dof, dof)


@given(regressions())
def test_the_marginal_likelihood_is_likelihood_times_prior_over_posterior(regression):
    E, X, variances, s2, v0 = regression
    mean, V, scale = textbook_posterior(E, X, variances, s2)
    Phi, Omega = np.full(mean.shape, 0.1), np.eye(len(s2)) + 0.5  # any point will do
    expected = (
        stats.matrix_normal.logpdf(E, X @ Phi, np.eye(len(E)), Omega)
        + stats.matrix_normal.logpdf(Phi, 0 * Phi, np.diag(variances), Omega)
        + stats.invwishart.logpdf(Omega, v0, np.diag(s2))
        - stats.matrix_normal.logpdf(Phi, mean, V, Omega)
        - stats.invwishart.logpdf(Omega, v0 + len(E), scale)
    )
    assert log_marginal_likelihood(*regression)[0] == pytest.approx(expected, abs=1e-7)


@given(regressions())
def test_the_gradient_matches_finite_differences(regression):
    E, X, variances, s2, v0 = regression

    def value(step):
        return log_marginal_likelihood(E, X, variances * np.exp(step), s2, v0)[0]

    slopes = [(value(step) - value(-step)) / 2e-5 for step in 1e-5 * np.eye(len(variances))]
    np.testing.assert_allclose(log_marginal_likelihood(*regression)[1], slopes, atol=1e-7)


@given(regressions())
def test_the_ridge_predictive_density_is_a_ratio_of_marginal_likelihoods(regression):
    E, X, variances, s2, v0 = regression
    mean, law = ridge_posterior(E[:-1], X[:-1], X[-1], variances, s2, v0)
    before = log_marginal_likelihood(E[:-1], X[:-1], variances, s2, v0)[0]
    after = log_marginal_likelihood(*regression)[0]
    assert as_scipy(law).logpdf(E[-1]) == pytest.approx(after - before, abs=1e-8)
    expected = textbook_posterior(E[:-1], X[:-1], variances, s2)[0]
    np.testing.assert_allclose(mean, expected, atol=1e-9)


def test_the_flat_predictive_law_of_one_equation_is_the_least_squares_interval():
    x, f = np.random.default_rng(0).standard_normal((2, 12))
    line = stats.linregress(x, f)
    variance = np.sum((f - line.intercept - line.slope * x) ** 2) / 10
    error = variance * (1 + 1 / 12) + line.stderr**2 * (2.5 - x.mean()) ** 2
    _, law = flat_posterior(f[:, None], np.column_stack([np.ones(12), x]), np.array([1, 2.5]))
    t = as_scipy(law)
    assert (t.loc[0], t.shape[0, 0], t.df) == pytest.approx(
        (line.intercept + 2.5 * line.slope, error, 10)
    )


@pytest.mark.parametrize("prior", ["flat", "ridge"])
def test_predictive_regions_cover_as_often_as_they_claim(prior):
    assert proofs.passes(proofs.conjugate_coverage(prior, replications=2000, seed=1)["z"])


def test_predictive_draws_mix_normals_over_an_inverse_wishart():
    rng, scale = np.random.default_rng(1), np.array([[2.0, -1.5], [-1.5, 3.0]])
    ours = Predictive(np.array([1.0, -2.0]), 1.7, scale, 4.0).draw(20_000, rng)
    roots = np.linalg.cholesky(1.7 * stats.invwishart(4.0, scale).rvs(20_000, rng))
    theirs = [1.0, -2.0] + (roots @ rng.standard_normal((20_000, 2, 1)))[..., 0]
    for direction in ([1, 0], [0, 1], [1, 1]):
        assert stats.ks_2samp(ours @ direction, theirs @ direction).pvalue > 0.001


@pytest.mark.parametrize("model", [fmidas.RidgeAlmon, fmidas.RidgeUnrestricted])
def test_two_starts_do_as_well_as_many(model, monkeypatch):
    calls = []

    def watched(*arguments):
        calls.append(arguments)
        return tune_variances(*arguments)

    monkeypatch.setattr(functional, "tune_variances", watched)
    model(factors=2, draws=10).fit(fmidas.simulate_dataset().as_of("2019-01"), 2018)
    E, X, base, exponents, start, bounds, s2, v0 = calls[0]
    many = np.random.default_rng(1).uniform(*bounds.T, (12, 5))
    found = [tune_variances(E, X, base, exponents, h, bounds, s2, v0)[1] for h in (start, many)]
    two, wide = (log_marginal_likelihood(E, X, variances, s2, v0)[0] for variances in found)
    assert two > wide - 1e-3


def test_the_ridge_model_has_the_prior_that_it_describes():
    rng, T, s2 = np.random.default_rng(0), 30, np.array([0.5, 2.0])
    columns, histories = rng.standard_normal((3, T + 1, 3)), rng.standard_normal((3, 50))
    histories *= [[3.0], [0.5], [2.0]]
    F = 1 + columns[0, :-1, :2] + 0.4 * columns[1, :-1, :2] + rng.standard_normal((T, 2))
    groups = [
        Group(str(j), columns[j], np.eye(3), histories[j], k) for j, k in enumerate([None, 0, 1])
    ]
    model = fmidas.RidgeUnrestricted(draws=50_000)
    scores, fields = model.regress(F, groups, s2, np.random.SeedSequence(1))

    theta, lags = pd.Series(fields["settings"]).to_numpy(), np.arange(1, 4)
    shapes = [theta[3] / lags ** theta[4], *[theta[1] / lags ** theta[2]] * 2]
    variances = np.append(theta[0], shapes / autoregression_variance(histories.T)[:, None])
    X, centre = np.hstack([np.ones((T + 1, 1)), *columns]), np.zeros((10, 2))
    centre[[4, 7], [0, 1]] = 0.8
    shift, V, scale = textbook_posterior(F - X[:-1] @ centre, X[:-1], variances, s2)
    np.testing.assert_allclose(fields["lag_weights"], (centre + shift)[1:], atol=1e-9)
    variance = (1 + X[-1] @ V @ X[-1]) * scale.diagonal() / (4 + T - 3)
    assert np.all(np.abs(scores.mean(axis=0) - X[-1] @ (centre + shift)) < 4 * stats.sem(scores))
    np.testing.assert_allclose(scores.var(axis=0), variance, rtol=0.03)


def test_a_huge_prior_variance_loses_no_digits():
    """One regressor has a closed form, which is evaluated here in exact fractions."""
    x, e, v = np.array([3, 1, -4, 2]), np.array([1, 2, -2, 5]), 10**18
    precision = Fraction(1, v) + int(x @ x)
    scale = 1 + int(e @ e) - int(x @ e) ** 2 / precision
    arrays = 1.0 * e[:, None], 1.0 * x[:, None]
    mean, law = ridge_posterior(*arrays, np.array([2.0]), np.array([1.0 * v]), np.ones(1), 3.0)
    expected = [float(value) for value in (int(x @ e) / precision, 1 + 4 / precision, scale)]
    assert [mean[0, 0], law.inflation, law.scale[0, 0]] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("model", [fmidas.RidgeAlmon, fmidas.RidgeUnrestricted])
def test_an_indicator_that_is_almost_a_pure_trend_can_be_fitted(model):
    economy = fmidas.simulate_dataset()
    quarters = pd.period_range(end="2020Q4", periods=216, freq="Q")
    population = pd.Series(np.round(1e8 * 1.003 ** np.arange(216)), quarters)
    known = fmidas.Dataset(economy.distributions, {"population": population}).as_of("2019-01")
    median = model(draws=200).fit(known, 2018).point.quantile(0.5)
    assert median.item() == pytest.approx(economy.distributions.quantile(0.5)[-2].item(), rel=0.1)
