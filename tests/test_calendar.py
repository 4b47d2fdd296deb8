"""Fiscal years, and indicators with holes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fmidas

DATA = fmidas.simulate_dataset(years=20, seed=0)


def moved(series, months):
    return series.set_axis(series.index + months // (3 if series.index.freqstr[0] == "Q" else 1))


@pytest.mark.parametrize(("freq", "months"), [("Y-MAR", -9), ("Y-JUN", -6), ("Y-SEP", -3)])
@pytest.mark.parametrize(
    "model", [fmidas.RidgeAlmon(draws=50), fmidas.Anchored(draws=50, doublings=0)]
)
@pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")
def test_moving_the_whole_calendar_changes_no_nowcast(freq, months, model, tmp_path):
    years = pd.PeriodIndex.from_ordinals(DATA.distributions.index.asi8, freq=freq)
    fiscal = replace(
        DATA,
        distributions=replace(DATA.distributions, index=years),
        indicators={name: moved(series, months) for name, series in DATA.indicators.items()},
        units={name: moved(series, months) for name, series in DATA.units.items()},
    )
    usual = fmidas.nowcast(DATA, model, as_of="2019-05")
    fmidas.nowcast(fiscal, model, as_of=str(pd.Period("2019-05") + months)).save(tmp_path / "saved")
    other = fmidas.load(tmp_path / "saved")
    pd.testing.assert_frame_equal(usual.to_frame(), other.to_frame())
    assert other["2018/19"].period == years[-1] and other.history.index.equals(years[:-2])
    np.testing.assert_allclose(usual.units["current dollars"], other.units["current dollars"])


def test_a_year_that_ends_inside_a_quarter_sees_none_of_that_quarter():
    quarters = pd.Series(np.arange(1.0, 13), pd.period_range("2000Q1", periods=12, freq="Q"))
    years = pd.period_range("2001-05", periods=2, freq="Y-MAY")
    assert fmidas.lag_matrix(quarters, years, 2).tolist() == [[5, 4], [9, 8]]


@pytest.mark.parametrize(
    ("dropped", "message"),
    [
        (
            slice(None, "2006-12"),
            "'jobs' starts in 2007-01, so its mean stands in for 2001 to 2006",
        ),
        (slice("2005-03", "2008-02"), "'jobs' has no values from 2005-03 to 2008-02"),
    ],
)
def test_what_is_filled_in_is_named(dropped, message):
    jobs = DATA.indicators["jobs"]
    data = replace(DATA, indicators={"jobs": jobs.drop(jobs[dropped].index)})
    with pytest.warns(fmidas.DataWarning, match=message):
        outlook = fmidas.nowcast(data, fmidas.RidgeAlmon(draws=20))
    assert any(message in note for note in outlook.notes)
