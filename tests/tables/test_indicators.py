"""Indicator tables, and through them the numbers and dates that every table shares."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmidas.data import read_indicators, us
from fmidas.errors import DataWarning, InputError

# Another test's garbage may be collected during these.
pytestmark = pytest.mark.filterwarnings(
    "error", "default::ResourceWarning", "default::pytest.PytestUnraisableExceptionWarning"
)


def values(cells, **options):
    table = pd.DataFrame({"year": range(1990, 1990 + len(cells)), "x": cells})
    return read_indicators(table, **options)["x"].tolist()


def periods(dates, **options):
    series = read_indicators(pd.DataFrame({"date": dates, "x": range(len(dates))}), **options)["x"]
    return series.sort_values().index.astype(str).tolist()


@pytest.mark.parametrize(
    ("cell", "number"),
    {
        "$1,234.50": 1234.5,
        "1.234,5 €": 1234.5,
        "23\u00a0425,910": 23425.91,
        "1'234.5": 1234.5,
        "12,34,567": 1234567,
        "$15,000": 15000,
        "-$5": -5,
        "($1,200.00)": -1200,
        "\u22120,123": -0.123,
        "5.5%": 5.5,
        "1E-3": 0.001,
        "12.5*": 12.5,
        "12²": 12,
        "12 (3)": 12,
        "12.5 p": 12.5,
        "EUR 7": 7,
    }.items(),
)
def test_numbers(cell, number):
    assert values([cell]) == [number]


@pytest.mark.parametrize(
    "cell", ["12k", "5 m", "1.2.3", "1,23,4", "10-20", "<5", "12 3", "٣", "#REF!"]
)
def test_what_is_not_clearly_a_number_is_refused(cell):
    with pytest.raises(InputError, match="row 2: .* under x is not a number"):
        values(["1", cell])


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,"]),
)
def test_any_grouping_reads_back(thousandths, marks):
    style = str.maketrans(",.", marks)
    cells = [f"{n / 1000:,.3f}".removesuffix(".000").translate(style) for n in [*thousandths, 500]]
    assert values(cells) == [n / 1000 for n in [*thousandths, 500]]


def test_the_decimal_mark_is_one_for_a_table_and_never_guessed():
    with pytest.raises(InputError, match="row 1: '1.234' under x has two readings.*--decimal"):
        values(["1.234", "7"])
    assert values(["1.234", "7"], decimal=",") == values(["1,234", "7"], decimal=".") == [1234, 7]
    with pytest.raises(InputError, match="row 3: the decimal mark is '.'"):
        values(["1.5", "2.5", "3,5"])


def test_missing_values_leave_gaps():
    found = values(["NA", "1", ".", "n/a", "-999", "2", "3", ""], missing=[-999])
    np.testing.assert_equal(found, [1, np.nan, np.nan, np.nan, 2, 3])


@pytest.mark.parametrize(
    "dates",
    [
        ["1998Q1", "1998-q2", "1998:Q3*"],
        ["Q1 1998", "Q2/1998", "3Q1998"],
        ["1998-01-01", "1998-04-01 00:00:00", "1998-07-01T00:00:00+02:00"],
        ["1/1/1998", "4/1/1998", "7/1/1998"],
        ["01/01/1998", "01/04/1998", "01/07/1998"],
        ["31.03.1998", "30.06.1998", "30.09.1998"],
        ["3/1/1998", "6/1/1998", "9/1/1998"],
        ["Mar 1998", "30 June 1998", "Sep 30, 1998"],
        ["1998M01", "199804", "19980701"],
    ],
)
def test_quarters(dates):
    assert periods(dates) == ["1998Q1", "1998Q2", "1998Q3"]


def test_years_and_months():
    assert periods(["2000 3", "1999 (12)", "1998.0"]) == ["2000", "1999", "1998"]
    assert periods(["1/12/1998", "1/1/1999", "1/2/1999"]) == ["1998-12", "1999-01", "1999-02"]
    with pytest.warns(DataWarning, match="two-digit years, read as 1999-12 to 2000-01"):
        periods(["Dec-99", "Jan-00"])
    table = pd.DataFrame({"Year": [1998, 1999], "Quarter": [4, 1], "x": [1, 2]})
    assert read_indicators(table)["x"].index.astype(str).tolist() == ["1998Q4", "1999Q1"]


def test_dates_that_are_ambiguous_or_wrong():
    with pytest.raises(InputError, match="row 1: .*--day-first"):
        periods(["01/02/1998", "02/03/1998"])
    assert periods(["01/02/1998", "02/03/1998"], day_first=True) == ["1998-02", "1998-03"]
    for dates, message in [
        (["1998-01-31", "1998-02-31"], "is not a date"),
        (["1998", "1998Q2"], "another kind"),
        (["1998Q1", "Q1 1998"], "1998Q1 is already in row 1"),
    ]:
        with pytest.raises(InputError, match=f"row 2: .*{message}"):
            periods(dates)
    with pytest.raises(InputError, match="year with a footnote"):
        periods(["1998 1", "1998 2", "1998 3", "1998 4"])
    with pytest.warns(DataWarning, match="no row for 1 period.*2000"):
        periods(["1998", "1999", "2001"])


def test_each_column_has_its_own_frequency():
    months = pd.period_range("1998-01", periods=36, freq="M")
    count = pd.Series(np.arange(36.0), months)
    table = pd.DataFrame({"m": count, "q": count[2::3], "y": count[::12]})
    found = read_indicators([table, pd.DataFrame({"year": [1998, 1999], "z": [1, 2]})])
    assert [s.index.freqstr for s in found.values()] == ["M", "Q-DEC", "Y-DEC", "Y-DEC"]
    assert found["q"]["1998Q2"] == 5
    with pytest.warns(DataWarning, match="repeats.*quarterly"):
        assert read_indicators((count // 3).to_frame("q"))["q"]["1998Q2"] == 1
    assert list(read_indicators(table, columns="Q")) == ["q"]
    with pytest.raises(InputError, match="earlier table too"):
        read_indicators([table, table])
    with pytest.raises(InputError, match="'w'.*--columns"):
        read_indicators(table, columns=["w"])


def test_a_column_of_words_is_left_out():
    with pytest.warns(DataWarning, match="no numbers under country"):
        found = read_indicators(pd.DataFrame({"country": "Peru", "year": [1998, 1999], "x": 5}))
    assert list(found) == ["x"]


def test_fred_codes(save):
    rows = [f"{month}/1/1998" + f",{x}" * 7 for month, x in ((1, 1), (2, 2), (3, 8))]
    path = save("\n".join(["sasdate,a,b,c,d,e,f,g", "Transform:,1,2,3,4,5,6,7", *rows, ",,,,,,,"]))
    last = [series.iloc[-1] for series in read_indicators(path, fred_codes=True).values()]
    assert last == pytest.approx([8, 6, 5, np.log(8), np.log(4), np.log(2), 2])
    assert read_indicators(path)["g"].tolist() == [1, 2, 8]


def test_real_fred_files(real, samples):
    quarterly = read_indicators([samples / "fred_qd_thru2023Q3.csv", real / "FGEXPND.csv"])
    assert str(quarterly["GDPC1"].index[-1]) == "2023Q3" and len(quarterly) > 240
    assert len(read_indicators(samples / "FGEXPND_1947_thru2024Q3.csv")["FGEXPND"]) == 311
    monthly = read_indicators(real / "fred_md_2026-02.csv", columns="CPIAUCSL")
    pd.testing.assert_series_equal(monthly["CPIAUCSL"], us.consumer_prices(folder=real))
