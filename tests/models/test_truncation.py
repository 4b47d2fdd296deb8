"""The error of keeping only K factors, in worlds where it is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fmidas
from fmidas.models._truncation import unseen_remainders


def remainder(basis, curves):
    return curves - basis.inverse_transform(basis.transform(curves))


@pytest.mark.parametrize("steps", [1, 2])
def test_remainders_are_those_of_a_basis_fitted_earlier(steps):
    rng = np.random.default_rng(0)
    curves, weights = rng.normal(size=(12, 30)), rng.uniform(0.1, 1, 30)
    fit = lambda rows: fmidas.FPCA(3).fit(curves[:rows], weights=weights)  # noqa: E731
    expected = [remainder(fit(t - steps + 1), curves[t]) for t in range(5 + steps, 12)]
    assert_allclose(unseen_remainders(curves, fit(12), steps), expected, atol=1e-10)


@pytest.mark.parametrize("drifting", [False, True])
def test_their_size_is_that_of_the_next_period_and_the_samples_own_is_not(drifting):
    rng, sizes = np.random.default_rng(0), []
    for _ in range(150):
        curves = rng.normal(size=(21, 40)) / np.sqrt(np.arange(1, 41))
        curves = curves.cumsum(axis=0) if drifting else curves
        basis = fmidas.FPCA(4).fit(curves[:-1])
        parts = remainder(basis, curves[-1]), unseen_remainders(curves[:-1], basis, 1)
        sizes.append([np.mean(r**2) for r in (*parts, remainder(basis, curves[:-1]))])
    true, measured, in_sample = np.sqrt(np.mean(sizes, axis=0))
    assert measured == pytest.approx(true, rel=0.15)
    assert in_sample < 0.8 * true


class Quantiles:
    def fit(self, published):
        return fmidas.Curves(published.quantiles, lambda q: published.with_quantiles(np.sort(q)))


def test_bands_hold_with_it_and_fail_without_it_under_any_transform():
    """Location is the one factor kept, so the spread is all remainder."""
    rng, data, held = np.random.default_rng(0), fmidas.simulate_dataset(years=31), []
    logs = data.distributions
    for _ in range(60):
        location, spread = rng.normal([[[10]], [[1]]], [[[1]], [[0.1]]], (2, 1, 31))[:, 0, :, None]
        world = replace(logs, quantiles=location + spread * (logs.probabilities - 0.5))
        known = replace(data, distributions=world).as_of(pd.Timestamp(str(logs.index[-1] + 1)))
        for added in (True, False):
            model = fmidas.FlatVAR(factors=1, curves=Quantiles(), truncation_error=added, draws=200)
            drawn = np.ptp(model.fit(known, logs.index[-1]).draws.quantiles, axis=1)
            held.append(np.quantile(drawn, 0.05) < spread[-1, 0] < np.quantile(drawn, 0.95))
    assert 0.8 <= np.mean(held[::2]) <= 0.97
    assert np.mean(held[1::2]) < 0.5


def test_it_is_a_yes_or_a_no():
    with pytest.raises(fmidas.InputError, match="give True or False"):
        fmidas.BVAR(truncation_error="False")
