"""The quoted indicators, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import fmidas

GRID = fmidas.probability_grid()


@given(st.floats(0.2, 1.0))
def test_a_log_normal(sigma):
    logs = sigma * ndtri(np.clip(GRID, 5e-6, 1 - 5e-6))
    shares = np.diff(ndtr(ndtri(np.linspace(0, 1, 6)) - sigma))
    ratios = shares[4] / shares[0], np.exp(2 * sigma * ndtri(0.9))
    found = fmidas.Distributions(logs, transform="log").features().loc[0, "poverty_rate":]
    np.testing.assert_allclose(found, [ndtr(np.log(0.6) / sigma), *shares, *ratios], rtol=0.015)


def test_a_mass_at_zero_is_poor_and_leaves_no_ratio():
    found = fmidas.Distributions(np.maximum(GRID - 0.25, 0)).features().iloc[0]
    assert found["poverty_rate"] == pytest.approx(0.4) and found["share_q1"] == 0
    assert found[["s80_s20", "p90_p10"]].isna().all()


def test_those_exactly_at_the_line_are_not_poor():
    values = np.interp(GRID, [0, 0.1, 0.3, 0.5, 1], [0, 6, 6, 10, 20])
    assert fmidas.Distributions(values).features()["poverty_rate"].item() == pytest.approx(0.1)


def test_logs_of_incomes_are_given_no_poverty_rate():
    logs = fmidas.Distributions(10 + GRID, transform="log")
    assert logs.features(scale="transformed").columns[-1] == "iqr"
