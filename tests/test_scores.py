import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fmidas.scores import (
    PAPER_METRICS,
    average_losses,
    crps,
    diebold_mariano,
    distances,
    paper_losses,
)
from tests.helpers import exact


def test_distances_between_normals():
    kl, hellinger = distances(exact(stats.norm()), exact(stats.norm(0.3)))
    assert kl == pytest.approx(0.3**2 / 2, rel=0.01)
    assert hellinger == pytest.approx(np.sqrt(1 - np.exp(-(0.3**2) / 8)), rel=0.01)


def test_kl_runs_from_the_actual_distribution():
    kl, _ = distances(exact(stats.norm()), exact(stats.norm(0, 2)))
    assert kl == pytest.approx(np.log(2) + 1 / 8 - 1 / 2, rel=0.04)  # the reverse is 0.81


def test_distances_stay_finite_without_overlap():
    kl, hellinger = distances(exact(stats.uniform()), exact(stats.uniform(5)))
    assert 5 < kl < 10 and hellinger == pytest.approx(np.sqrt(0.9))


def test_the_fourteen_losses_of_a_shift():
    losses = paper_losses(exact(stats.uniform(1)), exact(stats.uniform(1.5)))
    assert tuple(losses) == PAPER_METRICS and len(losses) == 14
    assert_allclose([losses["qs05"], losses["qs80"]], [0.95 * 0.5, 0.2 * 0.5])
    assert_allclose([losses["rmse_mean"], losses["rmse_variance"]], [0.25, 0], atol=1e-12)
    assert losses["rmse_gini"] == pytest.approx((1 / 9 - 1 / 12) ** 2, rel=1e-4)


def test_averages_take_roots_and_do_not_hide_a_missing_loss():
    losses = pd.DataFrame({"model": "a", "kl": [1, 3], "rmse_mean": [1, 7], "qs05": [1, np.nan]})
    assert_allclose(average_losses(losses, ["model"]).iloc[0], [2, 2, np.nan])


def test_crps_of_a_normal():
    draws, y = stats.norm.ppf((np.arange(5000) + 0.5) / 5000), 0.7
    expected = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    assert crps(draws, y) == pytest.approx(expected, rel=1e-3)


def test_one_step_diebold_mariano_is_the_t_test():
    differences = np.random.default_rng(0).normal(0.3, size=25)
    assert_allclose(diebold_mariano(differences), stats.ttest_1samp(differences, 0)[:2])


def test_two_step_diebold_mariano_keeps_its_size():
    noise = np.random.default_rng(0).normal(size=(2000, 51))
    overlapping = noise[:, 1:] + noise[:, :-1]
    rates = [np.mean([diebold_mariano(d, steps=s)[1] < 0.05 for d in overlapping]) for s in (1, 2)]
    assert rates[0] > 0.13 and 0.035 < rates[1] < 0.08
