import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fmidas import Almon, InputError, lag_matrix
from fmidas.models._lags import factor_groups


@given(st.integers(4, 36), st.integers(0, 2))
def test_almon_spans_the_restricted_cubics(lags, restrictions):
    W = Almon(3, restrictions).matrix(lags)
    assert_allclose(W @ W.T, np.eye(4 - restrictions), atol=1e-10)
    for row in W:
        cubic = np.polynomial.Polynomial.fit(np.arange(lags), row, 3)
        assert_allclose(cubic(np.arange(lags)), row, atol=1e-9)
        assert all(abs(cubic.deriv(order)(lags - 1)) < 1e-9 for order in range(restrictions))


@pytest.mark.parametrize(
    ("last", "newest"), [("2003-04", 200304), ("2002-11", 200211), ("2004-06", 200312)]
)
def test_lags_count_back_from_the_same_point_of_every_year(last, newest):
    months = pd.period_range("1998-01", last, freq="M")
    series = pd.Series(100.0 * months.year + months.month, months)
    lags = lag_matrix(series, pd.period_range("2001", "2003", freq="Y"), 2)
    assert_array_equal(lags, newest - np.array([[200, 201], [100, 101], [0, 1]]))


def test_a_gap_is_refused():
    series = pd.Series(1.0, pd.PeriodIndex(["2000Q1", "2000Q3"], freq="Q"))
    with pytest.raises(InputError, match="consecutive"):
        lag_matrix(series, pd.period_range("2000", "2000", freq="Y"), 1)


def test_own_lags_start_at_the_last_published_period():
    (group,) = factor_groups(np.arange(2000.0, 2006)[:, None], steps=2, own_lags=2)
    # The rows explain 2003, 2004, 2005, and then the target, 2007.
    assert_array_equal(group.columns, [[2001, 2000], [2002, 2001], [2003, 2002], [2005, 2004]])
