"""Publishers' layouts of indicators, each made of the same two series."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fmidas.data import read_indicators
from fmidas.errors import DataWarning, InputError

# Another test's garbage may be collected during these.
pytestmark = pytest.mark.filterwarnings(
    "error", "default::ResourceWarning", "default::pytest.PytestUnraisableExceptionWarning"
)

MONTHS = pd.period_range("2003-01", "2005-08", freq="M")
PRICES = pd.Series(100 + np.arange(32) / 4, MONTHS)
BOTH = pd.DataFrame({"prices": PRICES, "wages": PRICES / 2})
LONG = BOTH.rename_axis(index="date", columns="series").stack().rename("value").reset_index()
YEARLY = PRICES[:24].groupby(MONTHS[:24].year).mean()
GRID = PRICES.set_axis([MONTHS.year, MONTHS.month]).unstack().rename_axis("Year")
NAMES = MONTHS[:12].strftime("%b").tolist()


def check(found, **expected):
    assert list(found) == list(expected)
    for name, series in expected.items():
        pd.testing.assert_series_equal(found[name], series.rename(name), check_freq=False)


def test_long_tables(save):
    check(read_indicators(LONG), **BOTH)
    dates = pd.PeriodIndex(LONG["date"])
    bls = {"series_id": LONG["series"], "year": dates.year, "period": dates.strftime("M%m")}
    bls = pd.DataFrame(bls).assign(value=LONG["value"], footnote_codes=["P"] + [""] * 63)
    extra = "prices\t2003\tM13\t7\t\nprices\t2003\tS01\t7\t\n"
    check(read_indicators(save(bls.to_csv(sep="\t", index=False) + extra)), **BOTH)
    sdmx = {"DATAFLOW": "ESTAT:X(1.0)", "LAST UPDATE": "12/03/24 23:00:00", "freq": "M"}
    sdmx |= {"na_item": LONG["series"], "Label": LONG["series"].str.upper(), "geo": "FR"}
    sdmx |= {"TIME_PERIOD": dates.astype(str), "Time period": "", "OBS_VALUE": LONG["value"]}
    sdmx = pd.DataFrame(sdmx).assign(UNIT_MULT=0, OBS_FLAG=["", "e", "", "p"] * 16)
    both = pd.concat([sdmx, sdmx.assign(geo="DE", OBS_VALUE=1.5)])
    path = save(both.to_csv(index=False))
    check(read_indicators(path, where="geo=FR"), **BOTH)
    check(read_indicators(path, where="geo=FR,na_item=wages"), wages=PRICES / 2)
    check(read_indicators(path, columns="prices / FR"), **{"prices / FR": PRICES})


def test_series_that_follow_each_other_are_not_spliced():
    early = LONG["date"] < MONTHS[12]
    found = read_indicators(LONG[early == (LONG["series"] == "prices")])
    check(found, prices=PRICES[:12], wages=PRICES[12:] / 2)


def test_a_panel_needs_a_choice():
    panel = pd.concat({"FR": BOTH, "DE": 2 * BOTH}, names=["country", "date"]).reset_index()
    with pytest.raises(InputError, match=r"--where.*country \(FR, DE\)"):
        read_indicators(panel)
    other = pd.DataFrame({"date": MONTHS, "jobs": PRICES.to_numpy()})
    check(read_indicators([panel, other], where={"country": "FR"}), **BOTH, jobs=PRICES)


def test_periods_across(save):
    check(read_indicators(BOTH.T), **BOTH)
    bank = (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-03-28",\n\n'
        '"Country Name","Country Code","Indicator Name","2003","2004","2005",\n'
        '"Norland","NOR","Prices (2010 = 100)","1998","2003.5","",\n'
        '"Korea, Rep.","KOR","Prices (2010 = 100)","","7","8",\n'
    )
    found = read_indicators(save(bank))
    assert {name: series.to_dict() for name, series in found.items()} == {
        "Norland": {pd.Period("2003"): 1998, pd.Period("2004"): 2003.5},
        "Korea, Rep.": {pd.Period("2004"): 7, pd.Period("2005"): 8},
    }
    oecd = "Period,,Q4-2003,,Q1-2004,\nCountry,Unit,,,,\nNorland,Index,(E),1.5,,2.5\nE:,Estimate"
    assert read_indicators(save(oecd), where="Country=Norland")["Norland"].tolist() == [1.5, 2.5]
    two_rows = ",2003,,2004,\n,Q3,Q4,Q1,Q2\noutput,1,2,3,4\n"
    assert read_indicators(save(two_rows))["output"]["2004Q1"] == 3


def test_figures_that_look_like_years_are_not_a_header(save):
    found = read_indicators(
        save("place,year,a,b\nX,2003,1600,1700\nX,2004,1650,1750\n"), columns="a"
    )
    assert found["a"].tolist() == [1600, 1650]


@pytest.mark.parametrize("names", [NAMES, [f"M{n:02d}" for n in range(1, 13)], range(1, 13)])
def test_a_grid_of_years_by_months(save, names):
    grid = GRID.set_axis(names, axis=1).assign(Annual=YEARLY, HALF1=7)
    check(read_indicators(save(grid.to_csv(), "cpi.csv")), cpi=PRICES)


def test_other_grids():
    check(read_indicators(GRID.set_axis(NAMES, axis=1).T.rename_axis("Month")), value=PRICES)
    fiscal = pd.DataFrame(
        [PRICES[3:15].tolist(), PRICES[15:27].tolist()], columns=NAMES[3:] + NAMES[:3]
    )
    check(
        read_indicators(fiscal.assign(year=["2003/04", "2004/05"]), fiscal_start=4),
        value=PRICES[3:27],
    )
    with pytest.raises(InputError, match="years that start in Apr"):
        read_indicators(fiscal.assign(year=[2003, 2004]))
    money = pd.DataFrame({"year": [2003, 2004], "M1": 1, "M2": 2, "M3": 3})
    assert list(read_indicators(money)) == ["M1", "M2", "M3"]


def test_stacked_frequencies(save):
    rows = [
        "Title,prices,output",
        "CDID,D7BT,ABMI",
        "Unit,Index,m",
        "Release date,15-09-2010,1-9-2010",
    ]
    rows += ["2003,7,7", "2004,7,7", *(f"2003 Q{q},7,{q}" for q in (1, 2, 3, 4))]
    rows += [f"{month.strftime('%Y %b').upper()},{value}," for month, value in PRICES.items()]
    with pytest.warns(DataWarning, match="output at the highest frequency.*2004 are left out"):
        found = read_indicators(save("\n".join(rows)))
    check(
        found,
        prices=PRICES,
        output=pd.Series([1.0, 2, 3, 4], pd.period_range("2003Q1", periods=4, freq="Q")),
    )


@pytest.mark.parametrize(
    ("freq", "end", "last"),
    [("W-SAT", "08-27", 8), ("W-SAT", "08-20", 7), ("B", "07-29", 7), ("D", "07-29", 6)],
)
def test_days_and_weeks_become_whole_months(freq, end, last):
    days = pd.date_range("2005-01-01", f"2005-{end}", freq=freq)
    series = pd.Series(np.arange(len(days), dtype=float), days)
    means = series.groupby(days.to_period("M")).mean()[:last]
    serials = (days - pd.Timestamp("1899-12-30")).days
    for dates in (days, days.strftime("%d/%m/%Y"), serials):
        check(read_indicators(pd.DataFrame({"date": dates, "x": series.to_numpy()})), x=means)


def test_a_repeated_month_is_not_averaged():
    dates = ["2003-01-01", "2003-02-01", "2003-02-28", "2003-03-31", "2003-04-30"]
    with pytest.raises(InputError, match="two figures of x in 2003-02"):
        read_indicators(pd.DataFrame({"date": dates, "x": 1}))


def test_serial_dates_and_full_width_digits():
    serials = (MONTHS.to_timestamp() - pd.Timestamp("1899-12-30")).days
    check(read_indicators(pd.DataFrame({"when": serials, "x": PRICES.to_numpy()})), x=PRICES)
    with pytest.raises(InputError, match="not a period"):  # Stata counts from 1960
        read_indicators(pd.DataFrame({"date": serials - 21916, "x": 1}))
    wide = str.maketrans("0123456789.-", "０１２３４５６７８９．－")
    table = pd.DataFrame({"date": MONTHS, "x": PRICES.to_numpy()}).map(
        lambda c: str(c).translate(wide)
    )
    check(read_indicators(table), x=PRICES)


def test_yearly_figures_in_march_are_announced():
    table = pd.DataFrame({"date": ["2003-03-31", "2004-03-31", "2005-03-31"], "x": [1, 2, 3]})
    with pytest.warns(DataWarning, match="March.*--fiscal-start"):
        assert read_indicators(table)["x"].index.freqstr == "Y-DEC"
    for dates in (table["date"], ["2002-03", "2003-04", "2004-05"]):
        index = read_indicators(table.assign(date=dates), fiscal_start=4)["x"].index
        assert index.equals(pd.period_range("2003", "2005", freq="Y-MAR"))


def test_an_old_workbook():
    pytest.importorskip("xlrd")
    check(read_indicators(Path(__file__).with_name("prices.xls")), prices=PRICES)


def test_real_workbooks(world):
    growth = read_indicators(world / "oecd_gdp_growth.xlsx")
    assert len(growth) == 56 and growth["Sweden"]["1984Q3"] == pytest.approx(1.322052833)
    output = read_indicators(world / "gem_gdp.xlsx", sheet="quarterly", columns="Austria")
    assert output["Austria"]["2024Q4"] == 93_602


def test_months_beside_years_in_other_arrangements():
    check(read_indicators(GRID.T.rename_axis("Month")), value=PRICES)
    merged = pd.DataFrame({"Year": MONTHS.year, "Month": MONTHS.strftime("%B"), "x": PRICES})
    merged = merged.assign(Year=merged["Year"].mask(MONTHS.month > 1)).reset_index(drop=True)
    check(read_indicators(merged), x=PRICES)
    foreign = [f"mes {chr(97 + month.month)} {month.year}" for month in MONTHS]
    with pytest.raises(InputError, match="not a period"):
        read_indicators(BOTH.T.set_axis(foreign, axis=1))


def test_spellings_of_quarters():
    quarters = pd.period_range("2003Q1", periods=8, freq="Q")
    series = pd.Series(np.arange(8.0), quarters)
    spans = ["Jan-Mar", "Apr to Jun", "July-Sept", "Oct–Dec"]
    grid = pd.DataFrame(series.to_numpy().reshape(2, 4), columns=spans).assign(year=[2003, 2004])
    check(read_indicators(grid), value=series)
    named = [f"{spans[each.quarter - 1]} {each.year}" for each in quarters]
    for dates in (named, *map(quarters.strftime, ["%YK%q", "%Y-T%q", "Quarter %q %Y"])):
        check(read_indicators(pd.DataFrame({"date": dates, "x": series.to_numpy()})), x=series)
    with pytest.raises(InputError, match="a month or a quarter"):
        read_indicators(pd.DataFrame({"date": quarters.strftime("%Y:%q"), "x": 1}))


def test_a_column_of_weeks_beside_the_years():
    found = read_indicators(pd.DataFrame({"year": 2003, "week": range(1, 10), "x": range(9)}))
    check(found, x=pd.Series([2, 6.5], MONTHS[:2]))


def test_rows_that_describe_each_series(save):
    about = ",Prices ;,Wages ;\nFrequency,Month,Month\nNo. Obs,32,32\nSeries ID,prices,wages\n"
    check(read_indicators(save(about + BOTH.to_csv(header=False))), **BOTH)
