import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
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


# From scikit-fda 0.10.1, by penalty: the components at 0.0505, 0.2005, ..., and their shares.
#   coefficients = np.random.RandomState(0).normal(size=(12, 43))
#   curves = FDataBasis(BSplineBasis((0, 1), n_basis=43), coefficients)
#   rough = L2Regularization(LinearDifferentialOperator(2), regularization_parameter=penalty)
#   fit = FPCA(3, regularization=rough).fit(curves)
#   fit.components_(np.arange(0.0505, 1, 0.15))[..., 0], fit.explained_variance_ratio_
SCIKIT_FDA = {
    1e-6: (
        [
            [1.70741, 1.2187, 0.60766, 1.07301, -0.12763, 0.01627, -0.74647],
            [-0.73915, 0.80231, -0.27232, -0.10635, 1.18825, 1.6406, 0.94167],
            [0.72037, 0.12791, -0.77308, -0.7628, 1.37396, -1.53759, 0.95681],
        ],
        [0.24012, 0.19337, 0.17638],
    ),
    1e-3: (
        [
            [1.75315, 1.42842, 1.09018, 0.7734, 0.46727, 0.15367, -0.21967],
            [-0.77518, -0.20307, 0.2848, 0.75438, 1.16014, 1.40579, 1.58274],
            [1.00045, 0.19987, -0.46714, -0.81796, -0.57436, 0.26554, 1.64521],
        ],
        [0.53328, 0.35215, 0.07411],
    ),
}


@pytest.mark.parametrize("penalty", SCIKIT_FDA)
def test_smooth_components_are_those_of_scikit_fda(penalty):
    coefficients = np.random.RandomState(0).normal(size=(12, 43))
    splines = BSpline(np.clip(np.arange(-3, 44) / 40, 0, 1), coefficients.T, 3)
    basis = FPCA(3, penalty).fit(splines((np.arange(1000) + 0.5) / 1000).T)
    theirs, shares = map(np.array, SCIKIT_FDA[penalty])
    assert_allclose(basis.explained, shares, atol=5e-5)
    # Ours are made orthonormal, so their k-th is a mix of our first k.
    ours = basis.functions[:, 50::150]
    for k in range(3):
        mix = np.linalg.lstsq(ours[: k + 1].T, theirs[k])[0]
        assert_allclose(mix @ ours[: k + 1], theirs[k], atol=1e-3)


@given(st.integers(0, 10**6), st.integers(3, 60), st.integers(0, 2), st.floats(-9, 2))
def test_smooth_components_are_orthonormal_on_any_grid(seed, cells, extras, power):
    rng = np.random.default_rng(seed)
    curves, weights = rng.normal(size=(9, cells + extras)), rng.uniform(0.1, 3, cells + extras)
    h = FPCA(3, 10**power).fit(curves, weights=weights, extras=extras).functions
    assert_allclose(h * weights @ h.T, np.eye(3), atol=1e-6)


def test_a_huge_penalty_leaves_straight_lines_and_spares_the_extras():
    curves, weights = np.random.default_rng(0).normal(size=(20, len(MASSES) + 1)), [*MASSES, 1]
    basis = FPCA(3, 1e6).fit(curves, weights=weights, extras=1)
    free = np.array(
        [np.append(1 + 0 * MIDDLES, 0), np.append(MIDDLES, 0), np.eye(len(weights))[-1]]
    )
    rebuilt = basis.inverse_transform(basis.transform(basis.mean + free)) - basis.mean
    assert_allclose(rebuilt, free, atol=1e-5)


def test_the_rule_smooths_noisier_curves_more_and_comes_nearer_the_truth():
    rng = np.random.default_rng(0)
    true = (rng.normal(size=(30, 3)).cumsum(axis=0) * [1, 0.5, 0.3]) @ WAVES
    noise, penalties = rng.normal(size=true.shape) / np.sqrt(MASSES), []
    for size in (0.001, 0.03, 0.2):
        smooth, plain = (FPCA(3, s).fit(true + size * noise, weights=MASSES) for s in (True, False))
        penalties.append(smooth.penalty)
    assert penalties[0] < penalties[1] < penalties[2]
    missed = [1 - np.sum((WAVES * MASSES @ b.functions.T) ** 2) / 3 for b in (smooth, plain)]
    assert missed[0] < missed[1] / 3


@pytest.mark.parametrize("smooth", [-1, np.nan, np.inf, "yes", None])
def test_a_bad_penalty_is_named(smooth):
    with pytest.raises(InputError, match="smooth is"):
        FPCA(smooth=smooth)
