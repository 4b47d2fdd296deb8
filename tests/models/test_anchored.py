from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

import fmidas
from fmidas import Anchored, InputError, NoChange, simulate_dataset
from fmidas.models.coordinates import Coordinates
from fmidas.models.signals import tent_sum
from tests.helpers import exact

pytestmark = pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")

DATA = simulate_dataset(years=40, households=4000)
MODEL = Anchored(draws=1000, chains=2, burn=100, thin=1, doublings=0)
LEVELS = [0.05, 0.2, 0.5, 0.8, 0.95]


def fit(data=DATA, model=MODEL, date="2020-01", period=2019):
    return model.fit(data.as_of(date), period)


def with_quantiles(quantiles):
    return replace(DATA, distributions=replace(DATA.distributions, quantiles=quantiles))


def width(nowcast, statistic="p50", **options):
    row = nowcast.statistics(**options).loc[statistic]
    return np.log(row["upper"] / row["lower"])


def test_coordinates_carry_one_log_normal_to_another():
    pair = exact(stats.lognorm(0.6, scale=3), stats.lognorm(0.8, scale=5))
    change = np.diff(Coordinates.of(pair).values, axis=0)
    assert_allclose(change[0], [np.log(5 / 3), np.log(4 / 3), *[0] * 5, np.log(4 / 3)], atol=1e-9)
    moved = Coordinates.of(pair[0]).move(change)
    assert_allclose(moved.quantile([*LEVELS, 0.999]), pair[1].quantile([*LEVELS, 0.999]))


@given(
    arrays(float, (2, 8), elements=st.floats(-1e6, 1e6)),
    st.sampled_from([stats.lognorm(1), stats.norm(), stats.poisson(1)]),
    st.sampled_from(["none", "log", "asinh"]),
)
def test_any_change_gives_a_valid_distribution(changes, law, transform):
    quantiles = Coordinates.of(exact(law, transform=transform)).move(changes).quantiles
    assert np.isfinite(quantiles).all() and np.all(np.diff(quantiles) >= 0)


def test_the_tent_gives_growth_in_the_annual_average():
    quarters = pd.period_range("2000Q1", "2003Q4", freq="Q")
    level = pd.Series(np.random.default_rng(0).normal(size=16).cumsum(), quarters)
    found = tent_sum(level.diff().dropna(), pd.period_range("2001", "2003", freq="Y"))
    assert_allclose(found, np.diff(level.to_numpy().reshape(4, 4).mean(axis=1)))


def test_the_upper_tail_cannot_move_the_body():
    quantiles = DATA.distributions.quantiles.copy()
    top = DATA.distributions.probabilities > 0.9501
    edge = quantiles[:, ~top][:, -1:]
    wild = np.random.default_rng(0).uniform(0.2, 5, (len(quantiles), 1))
    quantiles[:, top] = edge + wild * (quantiles[:, top] - edge)
    plain, changed = fit(), fit(with_quantiles(quantiles))
    assert_allclose(changed.draws.quantile(LEVELS), plain.draws.quantile(LEVELS), rtol=1e-12)
    assert width(changed, "gini") > 2 * width(plain, "gini")


@pytest.mark.parametrize("latent", [False, True])
def test_a_declared_break_is_not_learnt_from(latent):
    quantiles = (
        DATA.distributions.quantiles + 0.5 * (DATA.distributions.index.year >= 2000)[:, None]
    )
    model = replace(MODEL, breaks=[2000], latent=latent)
    plain, broken = fit(model=model), fit(with_quantiles(quantiles), model)
    assert_allclose(broken.draws.quantile(0.5), np.exp(0.5) * plain.draws.quantile(0.5), rtol=1e-6)


def test_an_undeclared_break_is_contained():
    quantiles = DATA.distributions.quantiles + 2 * (DATA.distributions.index.year >= 2000)[:, None]
    # Taken at face value, the jump would add 2 / sqrt(39) to the shocks' deviation: a band of 1.05.
    assert width(fit(with_quantiles(quantiles))) < 2 * width(fit()) < 0.2


def test_a_freak_indicator_value_is_contained():
    jobs = DATA.indicators["jobs"].copy()
    jobs["2019-04"] = -1e4
    freak = fit(replace(DATA, indicators={**DATA.indicators, "jobs": jobs}))
    ratio = np.median(freak.draws.quantile(0.5)) / np.median(fit().draws.quantile(0.5))
    assert 0.85 < ratio < 1


def test_the_units_of_an_indicator_do_not_matter():
    rescaled = {name: 1e6 * series for name, series in DATA.indicators.items()}
    assert_allclose(
        fit(replace(DATA, indicators=rescaled)).draws.quantiles, fit().draws.quantiles, rtol=1e-6
    )


def test_a_known_deflator_only_rescales():
    nowcast = fit(period=2015, date="2016-01")
    price = DATA.units["current dollars"]["2015"].mean()
    real, nominal = (
        nowcast.statistics(below=2e4),
        nowcast.statistics(unit="current dollars", below=2e4 * price),
    )
    assert_allclose(nominal.loc[["p10", "mean"]], price * real.loc[["p10", "mean"]])
    assert_allclose(
        nominal.loc[["gini", "share_below"]], real.loc[["gini", "share_below"]], rtol=1e-3
    )


def test_an_unknown_deflator_widens_the_band_and_is_covered():
    months, inside = DATA.units["current dollars"].index, []
    for walk in np.random.default_rng(1).normal(0, 0.03, (40, len(months))).cumsum(axis=1):
        prices = pd.Series(np.exp(walk), months)
        nowcast = fit(replace(DATA, units={"wild": prices}), replace(MODEL, draws=200), "2019-02")
        low, high = np.quantile(nowcast.units["wild"], [0.05, 0.95])
        inside.append(low < prices["2019"].mean() < high)
    assert np.mean(inside) >= 0.75
    assert width(nowcast, unit="wild") > 1.5 * width(nowcast)
    assert np.log(high / low) < 0.4


def test_only_the_anchored_model_has_units():
    with pytest.raises(InputError, match="from the anchored model"):
        fit(model=NoChange()).statistics(unit="current dollars")


def test_latent_factors_do_not_carry_survey_noise_forward():
    noise = np.random.default_rng(0).normal(0, 0.04, (40, 1))

    def passed_on(model):
        """The share of an error in the last published survey that reaches the nowcast."""
        medians = []
        for noise[-2] in (-0.05, 0.05):
            nowcast = fit(with_quantiles(DATA.distributions.quantiles + noise), model)
            medians.append(np.median(nowcast.draws.quantile(0.5, scale="transformed")))
        return (medians[1] - medians[0]) / 0.1

    assert passed_on(replace(MODEL, own_lags=0)) > 0.95
    assert 0.1 < passed_on(replace(MODEL, latent=True)) < 0.7


def test_bands_cover_simulated_truths():
    inside = []
    for seed in range(40):
        data = simulate_dataset(years=35, seed=seed)
        table = fit(data, replace(MODEL, draws=400), "2019-07").statistics()
        actual = data.distributions.select(2019).features().iloc[0]
        inside.append(actual.between(table["lower"], table["upper"])[["p10", "p90", "gini"]])
    assert 0.8 < np.mean(inside) < 0.97


@pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")
@pytest.mark.parametrize(
    "model", [fmidas.NoChange(draws=50), fmidas.Anchored(draws=50, doublings=0)]
)
def test_a_mass_at_zero_stays_a_mass(model):
    data = fmidas.simulate_dataset(years=15)
    positive = data.distributions.probabilities > 0.15
    zeros = np.arcsinh(np.exp(data.distributions.quantiles)) * positive
    incomes = replace(data.distributions, quantiles=zeros, transform="asinh")
    nowcast = model.fit(replace(data, distributions=incomes, units={}).as_of("2020-01"), 2019)
    for each in (nowcast.draws, nowcast.point):
        np.testing.assert_allclose(each.cdf(0), 0.15, atol=0.006)
