import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import helmert

from fmidas import FPCA, InputError, probability_grid

GRID = probability_grid()
MASSES, MIDDLES = np.diff(GRID), (GRID[1:] + GRID[:-1]) / 2
WAVES = np.sqrt(2) * np.cos(np.pi * np.outer([1, 2, 3], MIDDLES))
CURVES = MIDDLES + (helmert(30)[:3].T * np.sqrt([6, 3, 1])) @ WAVES


def test_known_eigenfunctions_are_found_on_an_uneven_grid():
    basis = FPCA(3).fit(CURVES, weights=MASSES)
    assert_allclose(basis.explained, [0.6, 0.3, 0.1], atol=1e-3)
    assert_allclose(np.abs(basis.functions), np.abs(WAVES), atol=5e-3)
    assert_allclose(basis.inverse_transform(basis.transform(CURVES)), CURVES, atol=1e-10)


@pytest.mark.parametrize(("factors", "count"), [(0.5, 1), (0.85, 2), (0.95, 3), (2, 2), (5, 3)])
def test_the_number_of_factors(factors, count):
    assert len(FPCA(factors).fit(CURVES, weights=MASSES).functions) == count


@given(st.integers(0, 10**6))
def test_signs_ignore_the_order_and_sign_of_the_curves(seed):
    rng = np.random.default_rng(seed)
    curves = rng.normal(size=(12, 20))
    first, second = FPCA(4).fit(curves), FPCA(4).fit(-rng.permutation(curves))
    assert_allclose(first.functions, second.functions, atol=1e-7)
    assert_allclose(first.functions @ first.functions.T / 20, np.eye(4), atol=1e-10)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="too few"):
        FPCA(5).fit(CURVES[:5])
    with pytest.raises(InputError, match="all the same"):
        FPCA(1).fit(np.ones((4, 9)))
    with pytest.raises(InputError, match="factors"):
        FPCA(1.5)
