import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

from fmidas import DataWarning, Distributions, InputError, from_lqd, probability_grid, to_lqd
from fmidas.lqd import LQD
from tests.helpers import exact

GRID = probability_grid()


class TwoModes:
    def pdf(self, x):
        return 0.4 * stats.norm.pdf(x, -2, 0.6) + 0.6 * stats.norm.pdf(x, 1.5, 1)

    def ppf(self, levels):
        x = np.linspace(-7, 8, 200_001)
        return np.interp(levels, 0.4 * stats.norm.cdf(x, -2, 0.6) + 0.6 * stats.norm.cdf(x, 1.5), x)


def test_the_exponential_has_its_closed_form():
    middles = (GRID[1:] + GRID[:-1]) / 2
    assert_allclose(to_lqd(exact(stats.expon()))[0, 1:-1], -np.log(1 - middles[1:-1]), atol=0.01)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(2), stats.pareto(1.5), TwoModes()])
@pytest.mark.parametrize("level", [None, 0, 0.5, 0.3333, 1])
def test_round_trip_returns_the_density(law, level):
    start = exact(law)
    anchor = None if level is None else (level, start.quantile(level))
    back = from_lqd(to_lqd(start), start.quantiles[0, [0, -1]], anchor=anchor)
    assert_allclose(back.quantiles, start.quantiles, atol=1e-8)
    x = np.linspace(*law.ppf([0.01, 0.95]), 300)
    assert_allclose(back.density(x)[0], law.pdf(x), atol=0.02 * law.pdf(x).max())


@given(
    arrays(float, len(GRID) - 1, elements=st.floats(allow_nan=False, allow_infinity=False)),
    st.floats(-1e6, 1e6),
    st.floats(1e-3, 1e9),
    st.none() | st.tuples(st.floats(0, 1), st.floats(-1e300, 1e300)),
)
def test_any_finite_curve_gives_a_distribution_inside_the_support(curve, low, width, anchor):
    quantiles = from_lqd(curve, (low, low + width), anchor=anchor).quantiles[0]
    assert low <= quantiles[0] < quantiles[-1] <= low + width
    assert np.all(np.diff(quantiles) >= 0)


def test_an_anchor_shields_the_body_from_a_wild_tail():
    start = exact(stats.expon())
    curve = to_lqd(start)
    curve[:, -10:] += 500
    assert from_lqd(curve, (0, 20), anchor=(0, 0)).quantile(0.5) == pytest.approx(
        np.log(2), abs=1e-4
    )
    assert from_lqd(curve, (0, 20)).quantile(0.5) < 1e-6


def test_bad_input_is_named():
    with pytest.raises(InputError, match="finite values"):
        from_lqd(np.full(len(GRID) - 1, np.nan), (0, 1))
    with pytest.raises(InputError, match="lower one first"):
        from_lqd(np.zeros(len(GRID) - 1), (1, 0))


def test_the_papers_transform_says_that_it_cannot_carry_a_mass_at_zero():
    grid = probability_grid()
    table = Distributions([np.maximum(grid - 0.2, 0), grid], [2000, 2001])
    # Uniform incomes have a Gini of 1/3; with a fifth at zero it is 0.2 + 0.8 / 3.
    with pytest.warns(DataWarning, match=r"2000, 20.0%.*0.3 and the Gini 0.467.*0.4 and 0.333"):
        LQD().fit(table)
    with warnings.catch_warnings(action="error"):
        LQD().fit(table[1])
