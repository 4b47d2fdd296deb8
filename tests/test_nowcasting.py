from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fmidas import BVAR, DataWarning, InputError, NoChange, RidgeAlmon, nowcast, simulate_dataset

DATA = simulate_dataset(years=24, seed=0)
NAIVE = NoChange(draws=50)


@pytest.mark.parametrize(
    ("date", "horizons"),
    [
        ("2019-05-15", {"2018": 0, "2019": 0.75}),
        ("2019-09-29", {"2018": 0, "2019": 5 / 12}),
        ("2019-09-30", {"2019": 4 / 12}),
        ("2019-01-10", {"2018": 1 / 12, "2019": 1}),
        (None, {"2020": 0}),  # the date is in January 2021, which no indicator has reached
    ],
)
def test_every_unpublished_period_up_to_the_date_is_estimated(date, horizons):
    outlook = nowcast(DATA, NAIVE, as_of=date)
    assert {str(each.period): each.horizon for each in outlook} == pytest.approx(horizons)
    assert outlook.history.index[-1] + 1 == outlook.nowcasts[0].period


def test_one_period_is_kept_when_no_indicator_reaches_any():
    short = {name: series[:"2019"] for name, series in DATA.indicators.items()}
    for lag in (0, 9):
        (only,) = nowcast(replace(DATA, indicators=short, publication_lag=lag), NAIVE)
        assert (str(only.period), only.horizon) == ("2020", 1)


@pytest.mark.parametrize(
    ("date", "message"),
    [("1900-01", "there are 0"), ("1998-05", "later date"), ("2091-05", "2024-12-31 or earlier")],
)
def test_an_impossible_date_is_refused_before_any_fit(date, message, monkeypatch):
    monkeypatch.setattr(NoChange, "fit", None)
    with pytest.raises(InputError, match=message):
        nowcast(DATA, NAIVE, as_of=date)


def test_each_period_is_the_models_own_fit():
    model = BVAR(draws=50)
    outlook = nowcast(DATA, model, as_of="2019-05-15", seed=3)
    alone = model.fit(DATA.as_of("2019-05-15"), 2018, seed=3)
    assert np.array_equal(outlook[2018].draws.quantiles, alone.draws.quantiles)
    table = outlook.to_frame(level=0.5, below=30_000)
    assert ",".join(table) == "model,period,horizon,statistic,estimate,lower,upper"
    rows = table[table["period"] == "2018"].set_index("statistic")[["estimate", "lower", "upper"]]
    assert np.array_equal(rows, alone.statistics(level=0.5, below=30_000))
    with pytest.raises(InputError, match="only of 2018, 2019"):
        outlook[2017]


def test_a_warning_is_given_once_and_kept():
    flat = {**DATA.indicators, "flat": 0 * DATA.indicators["jobs"]}
    with pytest.warns(DataWarning, match="never changes") as caught:
        outlook = nowcast(replace(DATA, indicators=flat), RidgeAlmon(draws=50), as_of="2019-05")
    assert outlook.notes == tuple(str(warning.message) for warning in caught)
    assert len(caught) == 1


def test_the_history_in_a_unit_needs_the_whole_period():
    months = pd.period_range("2015-07", "2020-12", freq="M")
    data = replace(DATA, units={"doubled": pd.Series(1.35 + months.month / 10, months)})
    outlook = nowcast(data, NAIVE, as_of="2019-05")
    ratio = outlook.published(unit="doubled")["p50"] / outlook.published()["p50"]
    assert ratio.dropna().rename(str).to_dict() == pytest.approx({"2016": 2, "2017": 2}, rel=1e-4)
