"""A made-up economy, with each usual mistake. The moves are checked against whole nowcasts."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fmidas
from fmidas import Dataset, DataWarning, Distributions
from fmidas._checks import checked
from fmidas._checks.oddities import unchained
from tests.models.test_pooled import economy

FOLDER = Path(__file__).with_name("inputs") / "mistakes"
AS_OF = "2024-02-28"


def dataset(incomes="incomes_current.csv", levels="economy.csv", nominal=True, **options):
    published = fmidas.read_distributions(FOLDER / incomes, transform="log", **options)
    return Dataset(published, aggregates=FOLDER / levels, nominal=nominal, publication_lag=9)


def said(job, *arguments, **options):
    """What the job gives, and its warnings about the data."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = job(*arguments, **options)
    return result, [str(each.message) for each in caught if each.category is DataWarning]


def nowcast(data):
    outlook, messages = said(fmidas.nowcast, data, fmidas.Pooled(draws=400), as_of=AS_OF)
    return outlook.to_frame().query("statistic == 'p50'").iloc[0], messages, outlook


def with_aggregates(data, **series):
    return replace(data, aggregates=data.aggregates | series)


CONSTANT = {"incomes": "incomes_constant.csv", "nominal": False}
SURVEY = {"incomes": "incomes_survey_years.tsv"}


@pytest.mark.parametrize("right", [{}, CONSTANT])
def test_right_inputs_draw_no_warning(right):
    data = dataset(**right)
    assert nowcast(data)[1] == []
    assert not fmidas.weigh_mistakes(data)["likely"].any()


@pytest.mark.parametrize(
    ("wrong", "right", "advice"),
    [
        (SURVEY, {}, "--shift -1"),
        ({"nominal": False}, {}, "set `nominal`"),
        (CONSTANT | {"nominal": True}, CONSTANT, "leave out `nominal`"),
        ({"levels": "economy_nominal_gdp.csv"}, {}, "give real GDP"),
        ({"levels": "economy_prices_on_last_year.csv"}, {}, "a year ago = 100"),
    ],
)
def test_a_mistake_draws_one_warning_with_its_cure_and_its_cost(wrong, right, advice):
    median, (message,), outlook = nowcast(dataset(**wrong))
    assert advice in message and message.count("would move") == 1 and message in outlook.notes
    move = float(re.search(r"median of 2023 by about (.*)%", message)[1]) / 100
    true = nowcast(dataset(**right))[0]["estimate"] / median["estimate"] - 1
    assert move == pytest.approx(true, abs=0.004)


def test_a_few_changes_need_stronger_evidence():
    data = dataset(nominal=False)
    weighed = fmidas.weigh_mistakes(replace(data, distributions=data.distributions[3:6]))
    assert 0.5 < weighed.loc["current prices", "evidence"] < 3 and not weighed["likely"].any()


def test_years_that_are_late_show_without_a_publishers_mark():
    data = economy()
    assert said(checked, data)[1] == []
    late = replace(data.distributions, index=data.distributions.index + 1)
    assert "(--shift -1)" in said(checked, replace(data, distributions=late))[1][0]


def test_a_survey_s_years_warn_without_aggregates_and_in_a_backtest():
    data = dataset(**SURVEY)
    plain = Dataset(data.distributions, data.aggregates)
    (message,) = said(fmidas.backtest, plain, "no_change", start=2023, workers=1, progress=False)[1]
    assert "--shift -1" in message and "would move" not in message


def test_a_new_currency_in_the_last_year_is_a_break():
    median, (message,), _ = nowcast(dataset("incomes_changeover.csv"))
    assert "225,309 to 32,655 in 2022" in message
    right = nowcast(dataset())[0]
    assert median["estimate"] == pytest.approx(right["estimate"], rel=0.005)
    assert median["upper"] - median["lower"] < 1.2 * (right["upper"] - right["lower"])


def rescaled(data, factors):
    return replace(data, distributions=data.distributions.times(np.array(factors, dtype=float)))


@pytest.mark.parametrize("aggregates", [True, False])
@pytest.mark.parametrize("rate", [1e-3, 0.7, 1.42, 1000])
@pytest.mark.parametrize("year", [2014, 2018, 2022])
def test_any_new_unit_is_found_in_its_year(year, rate, aggregates):
    data = dataset() if aggregates else Dataset(dataset().distributions)
    changed = rescaled(data, np.where(data.distributions.index.year < year, 1, rate))
    found, (message,) = said(checked, changed)
    assert found.distributions.breaks == (str(year),) and "seem" not in message
    assert said(checked, found)[1] == []
    assert said(checked, changed, f"{year}-06")[1] == []  # it was yet to come


@pytest.mark.parametrize("prices_known", [True, False])
def test_a_hyperinflation_is_no_new_unit(prices_known):
    data = dataset()
    yearly = pd.Series(1.0, pd.period_range("2010", "2023", freq="Y"))
    yearly["2017":"2019"] = 1.6, 12, 2
    level, prices = yearly.cumprod(), data.aggregates["prices"]
    data = with_aggregates(data, prices=prices * level[prices.index.asfreq("Y")].to_numpy())
    data = rescaled(data, level[data.distributions.index])
    found, messages = said(checked, data if prices_known else Dataset(data.distributions))
    assert messages == [] and found.distributions.breaks == ()


def test_a_leap_in_values_that_are_not_sums_of_money_is_no_new_unit():
    medians = np.array([2.0, 2.1, 2.0, 1.9, 2.0, 6.0])  # expected inflation, say
    table = {"year": range(2017, 2023), "p25": medians - 1, "p50": medians, "p75": medians + 1}
    assert said(checked, Dataset(Distributions.from_quantiles(pd.DataFrame(table))))[1] == []


@pytest.mark.parametrize("name", ["output", "prices"])
@pytest.mark.parametrize("lag", [1, 4])
def test_a_series_on_its_own_past_is_told_from_a_level(name, lag):
    data = dataset()
    level = data.aggregates[name]
    (message,) = said(checked, with_aggregates(data, **{name: 100 * level / level.shift(lag)}))[1]
    assert f"'{name}' looks like" in message


@pytest.mark.parametrize("lag", [1, 12])
def test_monthly_ratios_are_chained_back_to_their_level(lag):
    shocks = np.random.default_rng(0).normal(0, 0.002, 360)
    inflation = 0.002 + lfilter([1], [1, -0.6], shocks)  # as persistent as a real one
    level = pd.Series(np.exp(inflation.cumsum()), pd.period_range("1990", periods=360, freq="M"))
    assert unchained(100 * level / level.iloc[0]) is None
    found = np.log(unchained((100 * level / level.shift(lag)).dropna()))
    assert np.allclose(found.diff(12)[12:], np.log(level).diff(12)[12 + lag :])


def test_prices_that_stand_still_near_their_base_are_a_level():
    data = dataset(**CONSTANT)
    prices = data.aggregates["prices"]
    wave = pd.Series(np.cos(np.arange(len(prices)) / 4) + 60, prices.index)
    assert said(checked, with_aggregates(data, prices=100 * wave / wave["2013"].mean()))[1] == []


def test_ratios_are_told_where_no_likelihood_can_be_had():
    data = dataset()
    prices = data.aggregates["prices"]
    (message,) = said(
        checked, replace(data, aggregates={"prices": 100 * prices / prices.shift(4)})
    )[1]
    assert "'prices' looks like" in message and "would move" not in message


def test_prices_that_start_late_are_mentioned():
    data = dataset(**CONSTANT)
    (message,) = said(checked, with_aggregates(data, prices=data.aggregates["prices"]["2017":]))[1]
    assert message.startswith("The prices start in 2017Q1")


@pytest.mark.parametrize("job", [fmidas.nowcast, fmidas.backtest])
def test_distributions_alone_are_no_dataset(job):
    with pytest.raises(fmidas.InputError, match="must be a Dataset"):
        job(dataset().distributions)


def test_unemployment_as_a_count():
    data = dataset()
    rate = 7 + np.sin(data.aggregates["output"] / 30)
    assert said(checked, with_aggregates(data, unemployment=rate))[1] == []
    assert "not a count" in said(checked, with_aggregates(data, unemployment=9 * rate))[1][0]
    with pytest.raises(fmidas.InputError, match="not a count"):
        with_aggregates(data, unemployment=300 * rate)


def test_zeros_that_pad_a_series_are_told_from_true_ones():
    data = dataset()
    output = data.aggregates["output"]
    index, rate = output.index, 7 + np.sin(output / 30)
    for padded in (
        with_aggregates(data, unemployment=rate.where(index < "2023Q4", 0)),
        replace(
            data,
            indicators={"growth": output.pct_change()[1:].mask(lambda s: s.index >= "2023Q1", 0)},
        ),
    ):
        assert re.search("is zero from 2023Q. on.*--missing 0", said(checked, padded)[1][0])
    with pytest.raises(fmidas.InputError, match="--missing 0"):
        with_aggregates(data, output=output.where(index < "2023Q4", 0))
    policy_rate = pd.Series(np.maximum(5 - np.arange(len(index)) // 2 / 4, 0), index)
    true = {"rate": policy_rate, "lockdown": pd.Series(1.0 * (index.year == 2020), index)}
    assert said(checked, replace(data, indicators=true))[1] == []
