from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from fmidas import Distributions, InputError, lag_matrix, probability_grid, to_lqd
from fmidas.montecarlo import Design
from fmidas.montecarlo.design import _BASIS_SIZES, _SKEW_T, _basis, _skew_t

# The appendix again, as (indicator, value) pairs counted from one.
BETA = [
    {2: 0.3, 3: 0.3, 5: -0.5, 6: 0.1, 9: 0.3},
    {20: 0.3, 21: 0.3, 22: 0.1, 24: -0.5, 25: -0.3, 27: 0.3, 28: 0.1},
    {2: 0.3, 3: 0.5, 5: -0.1, 27: 0.3, 30: 0.5},
]
PHI_1 = np.array([[0.8, 0.001, 0], [0.02, 0.5, 0], [-0.01, 0, 0.5]])
PHI_2 = np.array([[0.02, 0, 0.1], [0, 0.03, 0.04], [0, -0.02, 0.05]])
WEIGHTS = np.exp(0.0007 * np.arange(24) - 0.07 * np.arange(24) ** 2)


@pytest.fixture(scope="module")
def economies():
    return [Design(sample_size=1000).simulate(seed=seed) for seed in range(10)]


def signal(economy):
    """The indicator term, rebuilt from the data as a model sees it."""
    periods = economy.data.distributions.index.append(economy.actual.index)
    series = economy.known.indicators
    terms = [
        sum(value * lag_matrix(series[f"x{j}"], periods, 24) for j, value in beta.items())
        for beta in BETA
    ]
    return np.column_stack([term @ WEIGHTS / WEIGHTS.sum() for term in terms])


def test_the_indicators_have_the_stated_moments(economies):
    x = np.array([list(economy.data.indicators.values()) for economy in economies])
    now, before = (np.hstack(part) for part in (x[:, :, 1:], x[:, :, :-1]))
    assert x.shape[1] == 30
    assert_allclose(np.polyfit(before.ravel(), now.ravel(), 1), [0.5, 0.1], atol=0.01)
    assert_allclose(np.cov(now - 0.5 * before), 0.5 + 0.5 * np.eye(30), atol=0.03)


def test_the_factors_follow_the_appendix_exactly(economies):
    f = economies[0].factors
    expected = signal(economies[0])[2:] + f[1:-1] @ PHI_1.T + f[:-2] @ PHI_2.T
    assert_allclose(economies[0].expected[2:], expected, atol=1e-12)


def test_the_errors_have_the_stated_size_and_correlations(economies):
    errors = np.vstack([economy.factors - economy.expected for economy in economies])
    terms = np.vstack([signal(economy) for economy in economies])
    assert_allclose(errors.var(axis=0) / terms.var(axis=0), 0.2, rtol=0.06)
    correlation = np.corrcoef(errors.T, terms.T)
    assert_allclose(correlation[[0, 0, 1], [1, 2, 2]], [0.1, -0.1, 0.2], atol=0.03)
    assert_allclose(correlation[:3, 3:], 0, atol=0.03)


def test_own_lags_can_count_as_signal():
    design = Design(sample_size=1000, signal="all")
    drawn = [design.simulate(seed=seed) for seed in range(10)]
    errors = np.vstack([economy.factors - economy.expected for economy in drawn])
    expected = np.vstack([economy.expected for economy in drawn])
    assert_allclose(errors.var(axis=0) / expected.var(axis=0), 0.2, rtol=0.08)
    assert_allclose(np.corrcoef(errors.T)[[0, 0, 1], [1, 2, 2]], [0.1, -0.1, 0.2], atol=0.03)


def test_each_factor_varies_as_much_as_in_the_skew_t_collection(economies):
    collection = Distributions(np.array([_skew_t(*mix) for mix in product(*_SKEW_T)]))
    simulated = np.vstack([economy.factors for economy in economies]) * _BASIS_SIZES
    assert_allclose(simulated.std(0), _basis().transform(to_lqd(collection)).std(0), rtol=0.05)


def test_the_skew_t_has_its_known_limits_and_density():
    grid = probability_grid()
    for law, mix in (
        (stats.t(3, 2, 1.5), (2, 1.5, 0, 3)),
        (stats.skewnorm(4, 3, 2), (3, 2, 4, 1e7)),
    ):
        low, high = law.cdf([0, 10])
        assert_allclose((law.cdf(_skew_t(*mix)) - low) / (high - low), grid, atol=1e-5)

    # A skew-t is a skew-normal over the root of a chi-square's mean.
    def cdf(x):
        def given_square(v):
            return stats.skewnorm.cdf((x - 3) * np.sqrt(v / 6), 2) * stats.chi2.pdf(v, 6)

        return integrate.fixed_quad(given_square, 0, 60, n=100)[0]

    median = np.interp(0.5, grid, _skew_t(3, 1, 2, 6))
    assert (cdf(median) - cdf(0)) / (cdf(10) - cdf(0)) == pytest.approx(0.5, abs=1e-4)


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.integers(15, 80))
def test_the_curves_have_three_factors_on_the_support(seed, size):
    economy = Design(sample_size=size).simulate(seed=seed)
    known = economy.known
    assert len(known.distributions) == size and known.horizon(economy.period) == 0
    assert known.distributions.index[-1] + 1 == economy.period
    assert_allclose(known.distributions.quantile([0, 1]), [[0, 10]] * size)
    rest = to_lqd(known.distributions) - _basis().inverse_transform(
        economy.factors[:-1] * _BASIS_SIZES
    )
    assert_allclose(np.ptp(rest, axis=1), 0, atol=1e-6)


def test_a_shorter_sample_is_the_end_of_a_longer_one():
    short, long = (Design(sample_size=size).simulate(seed=4) for size in (60, 120))
    assert_allclose(short.factors, long.factors[60:], atol=1e-6)


def test_dense_predictors_keep_the_strength_of_the_signal():
    dense = Design(predictors="dense")
    assert 0.1 < np.abs(dense.coefficients).min() <= np.abs(dense.coefficients).max() < 0.32
    assert_allclose(dense.covariance, Design().covariance)


def test_surveys_blur_the_past_but_not_the_target():
    exact, surveyed = (
        Design(sample_size=15, households=n).simulate(seed=1) for n in (None, 10_000)
    )
    assert_allclose(surveyed.actual.quantiles, exact.actual.quantiles)
    medians = [economy.data.distributions.quantile(0.5) for economy in (exact, surveyed)]
    assert 1e-3 < np.abs(medians[0] - medians[1]).max() < 0.1


@pytest.mark.parametrize(
    "options",
    [
        {"sample_size": -60},
        {"sample_size": 60.5},
        {"sample_size": 5000},
        {"predictors": "many"},
        {"noise_to_signal": 0},
        {"noise_to_signal": 0.5, "signal": "all"},
        {"signal": "some"},
        {"basis_scale": np.nan},
        {"lag_shape": 0.1},
        {"lag_shape": (0, "a")},
        {"households": 1},
    ],
)
def test_a_bad_setting_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Design(**options)
