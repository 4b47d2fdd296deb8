"""Smoothing, carrying the remainder, regressing changes, and freak indicators."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fmidas
from fmidas import DataWarning, InputError
from fmidas.models._truncation import unseen_remainders

DATA = fmidas.simulate_dataset(years=40, households=4000)
SHORT = {"burn": 100, "thin": 1, "chains": 2, "doublings": 0}
pytestmark = pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")


def model(name, **options):
    return fmidas.MODELS[name](draws=400, **(SHORT if "spike" in name else {}), **options)


@pytest.mark.parametrize(("steps", "extras"), [(1, 0), (2, 1)])
def test_a_carried_remainder_misses_by_its_change_under_an_earlier_basis(steps, extras):
    rng = np.random.default_rng(0)
    curves, weights = rng.normal(size=(12, 30)), rng.uniform(0.1, 1, 30)

    def fit(rows):
        return fmidas.FPCA(3, 1e-4).fit(curves[:rows], weights=weights, extras=extras)

    expected = []
    for t in range(5 + steps, 12):
        basis, pair = fit(t - steps + 1), curves[[t - steps, t]]
        before, after = pair - basis.inverse_transform(basis.transform(pair))
        expected.append(after - before)
    found = unseen_remainders(curves, fit(12), steps, carry=True, extras=extras)
    assert_allclose(found, expected, atol=1e-10)


def test_carry_keeps_all_of_the_last_curve_that_the_factors_miss():
    known = DATA.as_of("2020-01")
    carried = fmidas.BVAR(factors=2, carry=True, truncation_error=False, draws=5)
    curves, basis = carried.decompose(known.distributions)
    drawn = fmidas.to_lqd(carried.fit(known, 2019).draws) - curves.values[-1, :-1]
    shapes = basis.functions[:, :-1].T
    assert np.abs(drawn).max() > 0.01
    assert_allclose(shapes @ np.linalg.lstsq(shapes, drawn.T)[0], drawn.T, atol=1e-6)


@pytest.mark.parametrize(("period", "own_lags"), [(2019, 1), (2020, 1), (2020, 3)])
def test_least_squares_gives_the_same_nowcast_from_changes_as_from_levels(period, own_lags):
    known = DATA.as_of("2020-01")
    levels, changes = (
        fmidas.FlatVAR(factors=2, own_lags=own_lags, changes=each, draws=20).fit(known, period)
        for each in (False, True)
    )
    assert_allclose(changes.draws.quantiles, levels.draws.quantiles, atol=1e-7)
    first = ("factor 1 (lagged)", 0), "factor 1"
    assert changes.lag_weights.loc[first] == pytest.approx(levels.lag_weights.loc[first] - 1)


def test_rough_remainders_do_not_raise_the_quantiles():
    """Every year's cells are the same widths in another order, so the top never moves."""
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 201)
    widths = rng.permuted(np.tile(rng.lognormal(0, 0.2, 200), (40, 1)), axis=1)
    quantiles = np.pad(widths.cumsum(axis=1), ((0, 0), (1, 0)))
    rough = fmidas.Distributions(quantiles, DATA.distributions.index, probabilities=grid)
    draws = fmidas.SmoothBVAR().fit(fmidas.Dataset(rough, {}).as_of("2020-01"), 2019).draws
    assert draws.quantiles[:, -1].mean() == pytest.approx(quantiles[0, -1], rel=0.01)


def with_freak(size):
    indicators = {name: series.copy() for name, series in DATA.indicators.items()}
    for series in indicators.values():
        series[pd.Period("2019-05", series.index.freq)] -= size * series.std()
    return replace(DATA, indicators=indicators)


@pytest.mark.parametrize(
    "name", ["ridge_unrestricted", "ridge_almon", "spike_slab", "smooth_ridge", "smooth_spike_slab"]
)
def test_a_freak_gets_one_warning_with_advice_that_fits(name):
    texts = []
    for data, date in [(DATA, "2020-01"), (with_freak(30), "2019-04")] + [
        (with_freak(30), date) for date in ("2019-10", "2020-01")
    ]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model(name).fit(data.as_of(date), 2019)
        texts.append([str(w.message) for w in caught if w.category is DataWarning])
    calm, unseen, [autumn], [winter] = texts
    assert calm == unseen == [] and autumn == winter
    assert winter.startswith("In 2019") and "far outside its past range" in winter
    assert ("use smooth_ridge" in winter) != name.startswith("smooth")


@pytest.mark.filterwarnings("ignore::fmidas.DataWarning")
@pytest.mark.parametrize("name", ["smooth_ridge", "smooth_spike_slab"])
def test_a_limit_bounds_what_a_freak_can_do(name):
    def median(size, **options):
        nowcast = model(name, **options).fit(with_freak(size).as_of("2020-01"), 2019)
        return np.log(nowcast.statistics().loc["p50", "estimate"])

    assert median(300) == pytest.approx(median(3000), abs=1e-9)
    assert abs(median(300) - median(0)) < abs(median(300, limit=None) - median(0)) / 5


@pytest.mark.parametrize(
    "given", [{"limit": 0}, {"limit": "3"}, {"carry": 0.5}, {"changes": "no"}, {"smooth": -1}]
)
def test_a_bad_setting_is_named(given):
    with pytest.raises(InputError, match=f"{[*given][0]} is"):
        fmidas.SmoothRidge(**given)


def test_with_carry_the_rule_has_a_floor_and_a_given_penalty_has_none():
    rng, grid = np.random.default_rng(0), fmidas.probability_grid()
    lasting = 0.02 * rng.normal(size=(30, 1)).cumsum(axis=0) * np.sin(40 * grid[1:])
    published = fmidas.from_lqd(lasting, (0, 10), anchor=(0, 0.0))

    def penalty(**options):
        return fmidas.SmoothBVAR(**options).decompose(published)[1].penalty

    assert penalty(carry=False) < 1e-7
    assert (penalty(), penalty(smooth=1e-6)) == (1e-4, 1e-6)


@pytest.mark.parametrize("setting", ["smooth", "carry"])
def test_a_mass_at_one_value_is_refused(setting):
    grid = fmidas.probability_grid()
    zeros = np.resize([0.06, 0.1, 0.08], (40, 1))
    published = fmidas.Distributions(np.maximum(grid - zeros, 0), DATA.distributions.index)
    known = fmidas.Dataset(published, {}).as_of("2020-01")
    with pytest.raises(InputError, match=r"In \d+, 10.0% of the distribution is at one value"):
        fmidas.BVAR(**{setting: True}).fit(known, 2019)
