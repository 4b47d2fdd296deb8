from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fmidas import (
    Dataset,
    DataWarning,
    InputError,
    read_distributions,
    read_indicators,
    simulate_dataset,
)

DATA = simulate_dataset(years=20)
MISTAKES = Path(__file__).with_name("inputs") / "mistakes"


@pytest.mark.parametrize(
    ("date", "expected", "horizon"),
    [
        ("2019-04-29", ["2017", "2018Q4", "2019-02"], 10 / 12),
        ("2019-04-30", ["2017", "2019Q1", "2019-03"], 0.75),
        ("2019-09-29", ["2017", "2019Q2", "2019-07"], 5 / 12),
        ("2019-09", ["2018", "2019Q2", "2019-08"], 4 / 12),
        ("2020-03-01", ["2018", "2019Q4", "2020-01"], 0),
    ],
)
def test_the_calendar(date, expected, horizon):
    known = DATA.as_of(date)
    assert known.latest()[["distribution", "output", "jobs"]].tolist() == expected
    assert known.horizon(2019) == pytest.approx(horizon)


def test_each_series_has_its_own_lag():
    latest = replace(DATA, indicator_lags={"jobs": 0, "output": 3}).as_of("2019-05-31").latest()
    assert latest[["jobs", "output", "weather"]].tolist() == ["2019-05", "2018Q4", "2019-04"]


def test_a_gap_is_filled_only_once_its_far_side_is_known():
    series = pd.Series([1, np.nan, np.nan, 7], pd.period_range("2019-01", periods=4, freq="M"))
    data = replace(DATA, indicators={"x": series})
    assert data.as_of("2019-04-30").indicators["x"].tolist() == [1]
    assert data.as_of("2019-05-31").indicators["x"].tolist() == [1, 3, 5, 7]


def test_a_date_sees_its_own_vintage():
    jobs = DATA.indicators["jobs"]
    data = replace(
        DATA, vintages={"2019-02": {"jobs": jobs * 0}, "2019-05": {"jobs": jobs * 0 + 1}}
    )
    assert data.as_of("2019-05-30").indicators["jobs"].max() == 0
    assert data.as_of("2019-05-31").indicators["jobs"].min() == 1
    with pytest.raises(InputError, match="No vintage"):
        data.as_of("2019-01-31")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Dataset(DATA.distributions[[2, 0]]), "in order"),
        (lambda: replace(DATA, publication_lag=-1), "publication_lag"),
        (lambda: replace(DATA, indicator_lags={"jbos": 1}), "jbos"),
        (lambda: replace(DATA, indicators={"x": pd.Series([1.0])}), "PeriodIndex"),
        (lambda: replace(DATA, units={"x": DATA.indicators["weather"]}), "positive level"),
        (lambda: DATA.as_of("03/04/2019"), "is not a date"),
        (lambda: DATA.as_of("2019-02-30"), "is not a date"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_series_come_from_files_under_names_of_ours():
    incomes = read_distributions(MISTAKES / "incomes_current.csv")
    whole = Dataset(incomes, aggregates=MISTAKES / "economy.csv").aggregates
    cpi = read_indicators(MISTAKES / "cpi_own_name.csv")
    for prices in (str(MISTAKES / "cpi_own_name.csv"), cpi, MISTAKES / "economy.csv"):
        files = {"output": MISTAKES / "gdp_own_name.csv", "Prices": prices}
        found = Dataset(incomes, aggregates=files).aggregates
        assert list(found) == ["output", "prices"]
        assert all(np.allclose(found[name], whole[name], atol=0.051) for name in whole)
    with pytest.raises(InputError, match="has the series output, prices. Pick one"):
        Dataset(incomes, {"jobs": MISTAKES / "economy.csv"})
    with pytest.raises(InputError, match="named cpiall; .* output=gdp.csv"):
        Dataset(incomes, aggregates=cpi)


@pytest.mark.parametrize(("skipped", "first"), [(0, "2015"), (1, "2016")])
def test_current_prices_use_the_years_that_the_prices_cover_whole(skipped, first):
    incomes = read_distributions(MISTAKES / "incomes_current.csv")
    economy = pd.read_csv(MISTAKES / "economy_late_prices.csv")[skipped:]
    with pytest.warns(DataWarning, match=f"only the distributions of {first} to 2022 are used"):
        data = Dataset(incomes, aggregates=economy, nominal=True)
    assert str(data.distributions.index[0]) == first and first in data.distributions.notes[-1]
    assert replace(data, publication_lag=9).distributions.notes == data.distributions.notes
    with pytest.raises(InputError, match="needs the prices of all of 2013"):
        Dataset(incomes, aggregates=economy[-3:], nominal=True)
