import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fmidas
from fmidas.data import us
from fmidas.data._cache import FILES
from fmidas.data.world._accounts import accounts as world_accounts
from fmidas.errors import InputError
from tests.economy import simulate


def median(bins, year):
    rows = bins[bins["year"] == year]
    return np.interp(0.5, rows["share"].cumsum(), rows["upper"])


def test_histograms_are_in_current_dollars_of_the_income_year(economy):
    bins, truth = us.household_bins(economy), simulate()[1]
    assert bins["year"].unique().tolist() == list(range(1972, 2023))
    for year in (1972, 1998, 2022):
        assert median(bins, year) == pytest.approx(np.exp(truth.mu[year]), rel=0.012)
    assert bins["upper"].isna().sum() == 51


def test_gdp_per_head_has_complete_periods_only(economy):
    levels = simulate()[0].loc["1998-01":"1998-12"].mean()
    annual, quarterly = us.gdp_per_head(economy), us.quarterly_gdp_per_head(economy)
    assert annual["1998"] == pytest.approx(1e6 * levels.GDP / levels.POPTHM)
    assert (str(annual.index[-1]), str(quarterly.index[-1])) == ("2025", "2026Q1")


def test_the_aggregates_are_levels(economy):
    months, found = simulate()[0], us.aggregates(economy)
    assert found["output"]["2010Q1"] == pytest.approx(
        months.GDPC1["2010-01":"2010-03"].mean(), rel=1e-5
    )
    for name, column in (("prices", "CPIAUCSL"), ("unemployment", "UNRATE")):
        assert found[name]["2010-03"] == pytest.approx(months.loc["2010-03", column], rel=1e-5)


def test_indicators_have_the_stated_transformations(economy):
    months = simulate()[0]
    quarters = months.groupby(months.index.asfreq("Q")).mean()
    paper, monthly = us.paper_indicators(economy), us.monthly_indicators(folder=economy)
    assert list(paper) == us.indicator_table()["mnemonic"].tolist() and len(paper) == 22
    assert list(monthly) == us.indicator_table("monthly")["mnemonic"].tolist()
    real_pay = months.CES2000000008 / months.CPIAUCSL
    for found, expected in [
        (paper["SP_500"], 100 * quarters["S&P 500"].pct_change()),
        (paper["FGEXPND"], 100 * quarters.FGEXPND.pct_change()),
        (paper["GS10"], quarters.GS10.diff()),
        (paper["UMCSENTx"], quarters.UMCSENTx),
        (monthly["CES2000000008"], 100 * real_pay.pct_change()),
    ]:
        np.testing.assert_allclose(found["1970":"2020"], expected["1970":"2020"], atol=2e-3)
    assert monthly["UNRATE"]["2025-09":].isna().tolist() == [False, True, True, False, False]


def test_each_vintage_ends_before_its_label_and_is_later_revised(economy):
    vintages = us.vintages(economy)
    assert len(vintages) == 307
    assert all(v["PAYEMS"].index[-1] == label - 1 for label, v in vintages.items())
    first, later = (us.consumer_prices(month, folder=economy) for month in ("2008-10", "2010-10"))
    assert first["2008-09"] != later["2008-09"] and first["2000-01"] == later["2000-01"]
    growth = vintages[pd.Period("2008-10")]["CPIAUCSL"]
    assert growth.iloc[-1] == pytest.approx(100 * (first.iloc[-1] / first.iloc[-2] - 1))
    with pytest.raises(InputError, match="no vintage 2024-05"):
        us.monthly_indicators("2024-05", folder=economy)


def test_census_groups_and_designs(economy):
    later, earlier = (us.census_table(repeated=r, folder=economy) for r in ("later", "earlier"))
    differ = later.summary["median"] != earlier.summary["median"]
    assert tuple(differ.index[differ].year) == later.breaks == (2013, 2017)
    assert us.census_table("black alone", folder=economy).bins["year"].min() == 2002
    with pytest.raises(InputError, match="no group 'Martian'.*Black Alone"):
        us.census_table("martian", folder=economy)


READERS = {
    "histograms": us.household_bins,
    "census": us.census_table,
    "fred_qd": us.paper_indicators,
    "fred_md": us.consumer_prices,
    "spending": us.paper_indicators,
    "gdp": us.gdp_per_head,
    "population": us.gdp_per_head,
    "vintages": us.vintages,
}


@pytest.mark.parametrize("key", READERS)
def test_a_missing_or_damaged_file_is_named(economy, tmp_path, key):
    folder = shutil.copytree(economy, tmp_path / "data")
    path = folder / FILES[key].name
    command = "fmidas data vintages" if key == "vintages" else "fmidas data"
    start = path.read_bytes()[:2000]
    for content in (b"", b"<html>Busy</html>", start, start.rpartition(b"\n")[0], None):
        path.unlink() if content is None else path.write_bytes(content)
        with pytest.raises(InputError, match=f"(?s){path.name}.*`{command}`"):
            READERS[key](folder=folder)
    assert not us.available(key, folder=folder) and not us.available(folder=folder)


def test_federal_receipts_are_known_three_months_after_their_quarter(economy):
    incomes = fmidas.Distributions.from_bins(us.household_bins(economy).query("year > 2019"))
    data = fmidas.Dataset(incomes, us.paper_indicators(economy), indicator_lags=us.INDICATOR_LAGS)
    for day, receipts in [("2022-06-29", "2021Q4"), ("2022-06-30", "2022Q1")]:
        assert data.as_of(day).latest()[["GDPC1", "FGRECPTx"]].tolist() == ["2022Q1", receipts]


def test_the_environment_names_the_folder(economy, monkeypatch):
    monkeypatch.setenv("FMIDAS_DATA", str(economy))
    assert us.available() and str(us.data_dates().at["fred_md", "last_period"]) == "2026-01"


def test_importing_is_cheap():
    code = "import sys, fmidas.data; sys.exit(bool({'pooch', 'openpyxl'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_real_files_agree_with_published_figures(real):
    assert median(us.household_bins(real), 2019) == pytest.approx(68_703, rel=0.002)
    assert us.gdp_per_head(real)[["1967", "2023"]].round().tolist() == [4327, 82506]
    # The footnotes give the larger of the two medians for 2013 to the redesigned questions.
    later, earlier = (us.census_table(repeated=r, folder=real) for r in ("later", "earlier"))
    assert later.summary.at["2013", "median"] > earlier.summary.at["2013", "median"]
    assert (later.dollar_year, len(later.summary), len(later.groups)) == (2024, 58, 16)
    assert us.paper_indicators(real)["GDPC1"].idxmin() == pd.Period("2020Q2")


def write_real_time(folder, **changes):
    """Two vintages on either side of the century, in the Philadelphia Fed's layout."""
    (folder / "realtime").mkdir(exist_ok=True)
    for stem, code in {"ROUTPUTQvQd": "ROUTPUT", "ndpiQvQd": "NDPI"}.items():
        table = {"DATE": ["1999:Q3", "1999:Q4"], f"{code}65Q4": [7.0, "#N/A"]}
        table |= {f"{code}99Q4": [10.0, "#N/A"], f"{code}00Q1": [11.0, 12.0]}
        pd.DataFrame(table).to_excel(folder / f"realtime/{stem}.xlsx", index=False)
    for stem, code in {"cpiQvMd": "CPI", "rucQvMd": "RUC"}.items():
        table = {"DATE": ["1999:10", "1999:11"], f"{code}65Q4": ["#N/A"] * 2}
        table |= {f"{code}99Q4": [4.0, "#N/A"], f"{code}00Q1": [5.0, 6.0]}
        pd.DataFrame(table | changes).to_excel(folder / f"realtime/{stem}.xlsx", index=False)


def test_a_real_time_vintage_is_dated_in_the_middle_of_its_quarter(tmp_path):
    write_real_time(tmp_path)
    found = us.aggregate_vintages(tmp_path)
    assert list(map(str, found)) == ["1999-11", "2000-02"]  # 1965 has no prices
    first, second = found.values()
    assert first["income"].to_dict() == {pd.Period("1999Q3"): 10.0}
    assert second["prices"].to_dict() == {pd.Period("1999-10"): 5.0, pd.Period("1999-11"): 6.0}


@pytest.mark.parametrize(
    "damage",
    [
        {"DATE": ["1999:10", "soon"]},
        {"DATE": ["1999:10", "1999:10"]},
        {"DATE": ["1999:Q3", "1999:11"]},
        {"CPI00Q1": [5.0, "busy"]},
        {"Notes": [1.0, 2.0]},
    ],
)
def test_a_damaged_real_time_file_is_named(tmp_path, damage):
    write_real_time(tmp_path, **damage)
    with pytest.raises(InputError, match="cpiQvMd.xlsx is damaged"):
        us.aggregate_vintages(tmp_path)


def test_no_real_vintage_knows_its_own_month(real):
    if not us.available("realtime", folder=real):
        pytest.skip("needs the real files in FMIDAS_DATA/realtime")
    found = us.aggregate_vintages(real)
    for month, table in found.items():
        assert all(series.index[-1].asfreq("M") < month for series in table.values())
    # The first estimate for late 2008 was a fall of 3.8% at an annual rate.
    output = found[pd.Period("2009-02")]["output"]
    assert 100 * ((output["2008Q4"] / output["2008Q3"]) ** 4 - 1) == pytest.approx(-3.8, abs=0.05)


def test_persons_lose_their_first_bin_and_keep_the_others_shares(economy, tmp_path):
    folder = shutil.copytree(economy, tmp_path / "data")
    (folder / "world").mkdir()
    shutil.copy(folder / FILES["histograms"].name, folder / "world/cps_male.json")
    everyone = us.household_bins(folder).query("lower > 0").reset_index(drop=True)
    everyone["share"] /= everyone.groupby("year")["share"].transform("sum")
    pd.testing.assert_frame_equal(us.personal_bins("male", folder), everyone)


def test_the_household_accounts_agree_with_other_publishers(real):
    if not us.available("realtime", "world", folder=real):
        pytest.skip("needs the real files in FMIDAS_DATA/realtime and FMIDAS_DATA/world")
    accounts = us.household_accounts(real)
    recorded = us.aggregate_vintages(real)[pd.Period("2024-02")]["income"]
    assert accounts["income"]["1960":"2015"].tolist() == pytest.approx(
        recorded["1960":"2015"].tolist(), rel=0.002
    )
    everyones_pay = world_accounts("USA", "latest", real)["wages"]
    business_pay = accounts["wages"].groupby(accounts["wages"].index.year).mean()
    assert business_pay.pct_change().corr(everyones_pay.pct_change()) > 0.97
