"""Awkward data gives the right answer or a clear error, and a long run can be stopped."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fmidas import ConvergenceWarning, InputError, SpikeSlabPrior, sample_spike_slab

PARTS = ("coefficients", "included", "covariance", "penalty")
PENALTIES = pytest.mark.parametrize("penalty", ["adaptive", "gamma", "shared", 1.0])


def problem(periods=60, groups=4, equations=2):
    """Groups of two. The first has coefficients of 2 in every equation, and no other matters."""
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((periods, 2 * groups))
    return 2 * Z[:, :2].sum(axis=1, keepdims=True) + rng.standard_normal((periods, equations)), Z


def sample(F, Z, penalty="adaptive", sizes=None, **options):
    """A short run, which must be finite and have positive definite covariances."""
    options = {"draws": 300, "burn": 300, "chains": 2, "seed": 0, "check": False} | options
    options.setdefault("joint_moves", True)
    sizes = [2] * (Z.shape[1] // 2) if sizes is None else sizes
    result = sample_spike_slab(F, Z, sizes, prior=SpikeSlabPrior(penalty), **options)
    assert all(np.isfinite(getattr(result, part)).all() for part in PARTS)
    np.linalg.cholesky(result.covariance)
    return result


def mean(draws):
    return draws.mean(axis=(0, 1))


@PENALTIES
def test_more_regressors_than_periods(penalty):
    included = mean(sample(*problem(periods=25, groups=60), penalty).included)
    assert included[0].min() > 0.9 and included[1:].mean() < 0.2


@PENALTIES
def test_one_group_wider_than_the_sample(penalty):
    F, Z = problem(periods=12, groups=200)
    result = sample(F, Z, penalty, sizes=[2, 398], draws=50, burn=50)
    assert mean(result.included)[0].min() > 0.5


@PENALTIES
def test_copies_of_a_group_share_its_coefficients(penalty):
    F, Z = problem()
    Z[:, 2:4] = Z[:, :2]
    coefficients = mean(sample(F, Z, penalty).coefficients)
    assert_allclose(coefficients[:2] + coefficients[2:4], 2, atol=0.4)


@PENALTIES
def test_copies_inside_a_group_split_a_coefficient_evenly(penalty):
    F, Z = problem()
    result = sample(F, Z[:, [0, 0, 1, 2]], penalty, sizes=[3, 1], draws=2000)
    assert_allclose(mean(result.coefficients)[:3].T, [[1, 1, 2]] * 2, atol=0.3)


@PENALTIES
def test_a_constant_column_is_an_intercept_and_a_zero_column_does_no_harm(penalty):
    F, Z = problem()
    Z[:, 2], Z[:, 3:6] = 1.0, 0.0
    coefficients = mean(sample(F + 5, Z, penalty).coefficients)
    assert_allclose(coefficients[:3].T, [[2, 2, 5]] * 2, atol=0.4)


@pytest.mark.parametrize("level", [0.0, 3.0])
def test_a_constant_outcome_leaves_the_other_equation_alone(level):
    F, Z = problem()
    F[:, 0] = level
    assert_allclose(mean(sample(F, Z).coefficients)[:2, 1], 2, atol=0.4)


@pytest.mark.parametrize("z_unit", [1e-8, 1.0, 1e8])
@pytest.mark.parametrize("f_unit", [1e-8, 1e8, [1e-8, 1e8]])
@pytest.mark.parametrize("penalty", ["adaptive", "shared"])
def test_units_do_not_change_a_learnt_penaltys_posterior(penalty, f_unit, z_unit):
    F, Z = problem()
    usual, scaled = sample(F, Z, penalty), sample(F * f_unit, Z * z_unit, penalty)
    assert_allclose(mean(scaled.included), mean(usual.included), atol=0.05)
    assert_allclose(
        mean(scaled.coefficients) * z_unit / f_unit, mean(usual.coefficients), atol=0.05
    )


def test_groups_in_very_different_units():
    F, Z = problem()
    units = np.repeat([1e-8, 1e8, 1.0, 1e-4], 2)
    scaled = mean(sample(F, Z * units).coefficients) * units[:, None]
    assert_allclose(scaled, mean(sample(F, Z).coefficients), atol=0.05)


@pytest.mark.parametrize("penalty", ["gamma", 1.0])
def test_a_prior_with_units_gives_a_finite_answer_at_any_scale(penalty):
    F, Z = problem(periods=200, equations=1)
    # Such a slab is far too narrow for tiny regressors, and wide for huge ones.
    assert np.abs(sample(F, Z * 1e-8, penalty).coefficients * 1e-8).max() < 1e-3
    assert_allclose(mean(sample(F, Z * 1e8, penalty).coefficients)[:2] * 1e8, 2, atol=0.4)


@PENALTIES
def test_one_equation_may_be_a_vector(penalty):
    F, Z = problem(equations=1)
    result = sample(F[:, 0], Z, penalty)
    assert result.covariance.shape == (2, 300, 1, 1)
    assert_allclose(mean(result.coefficients)[:2], 2, atol=0.4)


@PENALTIES
def test_with_no_relevant_group_the_fit_is_near_zero(penalty):
    rng = np.random.default_rng(1)
    F, Z = rng.standard_normal((100, 2)), rng.standard_normal((100, 40))
    result = sample(F, Z, penalty)
    assert mean(result.included).mean() < 0.1
    assert_allclose(mean(result.covariance), np.cov(F.T), atol=0.1)


def test_one_period_is_enough_for_a_proper_prior():
    F, Z = problem(periods=1)
    assert 0 < mean(sample(F, Z).included).mean() < 1


def test_an_exact_fit_is_recovered():
    _, Z = problem()
    assert_allclose(mean(sample(Z[:, 0] - Z[:, 1], Z).coefficients)[:2, 0], [1, -1], atol=0.02)


def test_an_outcome_may_repeat_another():
    F, Z = problem(equations=1)
    assert_allclose(mean(sample(np.hstack([F, F]), Z).coefficients)[:2], 2, atol=0.4)


@pytest.mark.parametrize("seed", range(6))
def test_a_covariance_that_is_singular_to_rounding_is_finite_or_a_clear_error(seed):
    F, Z = problem(equations=1)
    F, prior = np.hstack([F, Z[:, [5]], F + Z[:, [5]]]), SpikeSlabPrior(scale=1e-30)
    try:
        result = sample_spike_slab(F, Z, [2] * 4, prior=prior, seed=seed, check=False)
    except InputError as error:
        assert "singular" in str(error)
    else:
        assert np.isfinite(result.coefficients).all() and np.isfinite(result.covariance).all()


@pytest.mark.parametrize(("value", "shown"), [(np.nan, "NaN"), (-np.inf, "-inf")])
@pytest.mark.parametrize("name", ["F", "Z"])
def test_a_missing_value_is_refused_by_name(name, value, shown):
    arrays = dict(zip("FZ", problem(), strict=True))
    arrays[name][7, 1] = value
    with pytest.raises(InputError, match=rf"{name}\[7, 1\] is {shown}"):
        sample(**arrays)


@pytest.mark.parametrize("name", ["penalty", "scale", "dof", "c", "d"])
def test_a_missing_value_in_the_prior_is_refused_by_name(name):
    with pytest.raises(InputError, match=name):
        SpikeSlabPrior(**{name: np.nan})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [2, 2]}, "add up to 4, but Z has 8"),
        ({"sizes": [8, 0]}, "group_sizes is 0"),
        ({"sizes": 2}, "one size a group"),
        ({"draws": 0}, "draws is 0"),
        ({"burn": -1}, "burn is -1"),
        ({"seed": 1.5}, "seed is 1.5"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        sample(*problem(), **options)


def test_short_chains_give_a_warning():
    with pytest.warns(ConvergenceWarning, match="Raise draws"):
        sample(*problem(), draws=20, check=True)


@PENALTIES
def test_the_draws_depend_on_the_seed_and_not_on_the_threads(penalty):
    one, *others = (sample(*problem(), penalty, chains=4, threads=n) for n in (1, 2, 3))
    for other in others:
        for part in PARTS:
            assert_array_equal(getattr(other, part), getattr(one, part))
    assert not np.array_equal(one.covariance[0], one.covariance[1])
    reseeded = sample(*problem(), penalty, chains=4, seed=1)
    assert not np.array_equal(one.covariance, reseeded.covariance)


# It speaks once a chain is under way, and would then need years to finish.
ENDLESS = """
import os, signal, sys
import numpy as np
from fmidas import SpikeSlabPrior, sample_spike_slab
from fmidas.samplers import chain

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
refresh = chain.Chain._refresh

def announced(self):
    refresh(self)
    os.write(1, b"sweeping\\n")

chain.Chain._refresh = announced
values = np.random.default_rng(0).normal(size=(60, 23))
sample_spike_slab(values[:, :3], values[:, 3:], [2] * 10, prior=SpikeSlabPrior(1.0), draws=10, %s)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a child Ctrl-C alone")
@pytest.mark.parametrize(
    "options", ["burn=10**14, threads=1", "burn=0, thin=10**14, threads=2, joint_moves=True"]
)
def test_ctrl_c_stops_a_run_that_would_never_end(options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", ENDLESS % options], **pipes) as process:
        try:
            assert process.stdout.readline() == "sweeping\n", process.stderr.read()
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode != 0 and "KeyboardInterrupt" in errors
