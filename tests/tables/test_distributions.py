import gzip

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fmidas.data import read_distributions, us
from fmidas.distributions import Distributions
from fmidas.errors import DataWarning, InputError
from tests.economy import simulate, write_ipums_extract

BINS = """year,lower,upper,share
1998,0,15000,0.2
1998,15000,50000,0.5
1998,50000,,0.3
1999,0,15000,0.1
1999,15000,50000,0.55
1999,50000,,0.35
"""
QUANTILES = "year,p10,p50,p90\n1998,10,20,40\n1999,11,21,44\n2000,12,23,45\n"
SAMPLES = "year,value,weight\n" + "".join(f"1998,{10 * i},{i}\n" for i in range(1, 41))


def same(one, other):
    assert one.index.equals(other.index)
    np.testing.assert_allclose(one.quantiles, other.quantiles, rtol=1e-7, atol=1e-9)


def test_bins_as_published_equal_clean_ones(save):
    published = (
        "Households by income\n\nYEAR;Lower ($);Upper ($);Share (%)\n"
        "1999*;$50.000;and over;35\n1999*;$15.000;$49.999;55,0\n1999*;$0;$14.999;10\n\n"
        "1998;$50.000;;30\n1998;$15.000;$49.999;50\n1998;$0;$14.999;20\n\n* Provisional\n"
    )
    clean = pd.read_csv(save(BINS))
    expected = Distributions.from_bins(clean)
    same(read_distributions(save(published)), expected)
    same(read_distributions(clean.assign(count=clean.pop("share") * 731)), expected)


def test_quantiles_pass_through_their_values(save):
    table = pd.DataFrame(
        {"D9": [40, 44], "Median": [20, 21], "10%": [10, 11]}, ["1998Q4", "1999Q1"]
    )
    found = read_distributions(table)
    assert found.index.astype(str).tolist() == ["1998Q4", "1999Q1"]
    np.testing.assert_allclose(found.quantile([0.1, 0.5, 0.9]), [[10, 20, 40], [11, 21, 44]])
    twice = save(QUANTILES.replace("2000,", "1999,"))
    for design, median in (("earlier", 21), ("later", 23)):
        assert read_distributions(twice, repeated=design).quantile(0.5)[1] == pytest.approx(median)


def test_named_columns_and_weights_recover_a_known_distribution():
    # Evenly spaced values, weighted by a normal density.
    x = np.linspace(-5, 5, 2001)
    table = pd.DataFrame({"Wave": 1998, "wage": np.exp(x), "wgt": norm.pdf(x), "town": "Ayr"})
    found = read_distributions(table, transform="log", columns="year=wave,value=wage,weight=wgt")
    levels = [0.1, 0.5, 0.9]
    np.testing.assert_allclose(np.log(found.quantile(levels)[0]), norm.ppf(levels), atol=0.06)
    assert "Columns not used: town." in found.notes
    with pytest.raises(InputError, match="wgt may be a weight"):
        read_distributions(table, columns={"year": "Wave", "value": "wage"})


@pytest.mark.parametrize(
    ("transform", "fate", "rows"), [("asinh", "kept", 47), ("log", "dropped", 44)]
)
def test_the_rule_for_special_incomes(save, transform, fate, rows):
    special = ["0,1"] * 2 + ["-5,1"] + ["500,1"] * 4 + [",1", "7,", "9999,1"] + ["900,0"] * 5
    path = save(SAMPLES + "".join(f"1998,{row}\n" for row in special))
    notes = " ".join(read_distributions(path, transform=transform, missing=[9999]).notes)
    for phrase in (
        f"{rows} rows of samples",
        "missing value or weight: 3, dropped",
        "zero weight: 5, dropped",
        f"Zero values: 2, {fate}",
        f"Negative values: 1, {fate}",
        "largest): 4, kept",
    ):
        assert phrase in notes


def test_a_likely_missing_code_is_pointed_out(save):
    with pytest.warns(DataWarning, match="99999999 is read as a value.*--missing"):
        read_distributions(save(SAMPLES + "1998,99999999,1\n"), transform="log")


@pytest.mark.parametrize(
    ("clean", "old", "new", "message"),
    [
        (BINS, "0.55", "0.17", "row 5: shares for 1999 add up to 0.62; expected 1 or 100"),
        (BINS, "1999,15000", "1999,12000", "row 6: bins overlap in 1999"),
        (BINS, "1999,15000", "1999,20000", "row 6: 1999 has no bin from 15000 to 20000"),
        (BINS, "1999,15000,50000", "1999,15000,", "row 7: bins overlap"),
        (BINS, "1999,0,15000", "1999,15000,0", "row 5: lower"),
        (BINS, "1999", "1998", "row 5: this bin is repeated"),
        (BINS, "0.55", "", "row 6: the share is missing"),
        (QUANTILES, "21", "50", r"row 3: quantiles cross: p90 \(44\) is below p50 \(50\)"),
        (QUANTILES, "2000", "1999", "row 4: 1999 is already in row 3"),
        (QUANTILES, "p50", "P10", r"row 2: there are two figures for p10 in 1998: p10 \(10\)"),
        (QUANTILES, ",21", ",inf", "row 3: p50 is infinite"),
        (BINS, "0.55", "inf", "row 6: the share is infinite"),
        (SAMPLES, "30,3\n", "30,-3\n", "row 4: the weight is negative"),
        (SAMPLES, "1998,30,", ",30,", "row 4: '' under year"),
        (SAMPLES, "30,3\n", "30,5,3\n", "row 4: there are more cells than headers"),
        (SAMPLES, "value", "wage", "has the columns year, wage, weight.*--columns"),
    ],
    ids=lambda value: "" if "\n" in value else value[:20],
)
def test_a_fault_is_named_by_file_and_row(save, clean, old, new, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_distributions(save(clean.replace(old, new)))


@pytest.mark.parametrize("layout", ["dat", "csv"])
def test_ipums_has_a_row_a_household_dated_to_the_income_year(tmp_path, layout):
    codebook = write_ipums_extract(tmp_path, layout=layout, years=[1999, 2000], households=4000)
    homes = us.ipums_households(codebook)
    assert homes["year"].value_counts().to_dict() == {1998: 3999, 1999: 3999}
    assert homes["value"].min() == -500 and homes["weight"].between(500, 2500).all()
    assert "Rows with a missing value or weight: 2, dropped." in homes.attrs["notes"]
    data = tmp_path / f"cps_00001.{layout}.gz"
    found = read_distributions(data, transform="asinh")
    same(found, Distributions.from_samples(homes, transform="asinh"))
    truth = np.exp(simulate()[1].mu.loc[1998:1999])
    np.testing.assert_allclose(found.quantile(0.5)[:, 0], truth, rtol=0.05)


def test_a_damaged_ipums_extract(tmp_path):
    codebook = write_ipums_extract(tmp_path, years=[1999], households=50)
    data = tmp_path / "cps_00001.dat.gz"
    data.write_bytes(gzip.compress(gzip.decompress(data.read_bytes())[:100]))
    with pytest.raises(InputError, match="dat.gz, row 4: the codebook expects 30 characters"):
        read_distributions(codebook)
    codebook.unlink()
    with pytest.raises(InputError, match="codebook"):
        read_distributions(data)


def test_ipums_keeps_one_questionnaire_of_2014():
    value = np.r_[np.arange(100, 201), np.arange(300, 401)]
    table = pd.DataFrame({"year": 2014, "serial": value, "asecwth": 1, "hhincome": value})
    table["hflag"] = (value > 250).astype(int)
    for design, median in ((None, 350), ("earlier", 150)):
        found = read_distributions(table, repeated=design)
        assert found.quantile(0.5)[0, 0] == pytest.approx(median, abs=1)


@pytest.mark.filterwarnings("ignore")
def test_real_ipums_extracts_agree_with_ipumspy(samples):
    readers = pytest.importorskip("ipumspy.readers")
    ddi = readers.read_ipums_ddi(samples / "cps_00157.xml")
    people = readers.read_microdata(ddi, samples / "cps_00157.dat.gz").astype(float)
    people = people[(people.INCTOT < 999999998) & (people.ASECWT > 0)]
    table = {"year": people.YEAR.astype(int) - 1, "value": people.INCTOT, "weight": people.ASECWT}
    for name in ("cps_00157.xml", "cps_00158.csv.gz"):
        found = read_distributions(samples / name, columns={"value": "INCTOT"})
        same(found, Distributions.from_samples(pd.DataFrame(table)))
    with pytest.raises(InputError, match="no variable HHINCOME"):
        read_distributions(samples / "cps_00157.xml")


def test_table_a2(economy):
    found = read_distributions(economy / "tableA2_1967_2024.xlsx", group="White alone")
    published = us.census_table("White alone", folder=economy).summary["median"]
    np.testing.assert_allclose(found.quantile(0.5)[:, 0], published, rtol=0.03)
    assert "Used the later survey design for 2013, 2017." in found.notes


@pytest.mark.parametrize("change", ["remarks", "thousands", "decimal commas"])
def test_table_a2_after_a_spreadsheet_has_touched_it(economy, tmp_path, change):
    original = economy / "tableA2_1967_2024.xlsx"
    grid = pd.read_excel(original, header=None, dtype=object)
    figures = grid.iloc[5:, 1:]
    if change == "remarks":
        grid["remark"] = "checked"
    elif change == "thousands":  # and no decimal point is left to show what the comma means
        grid.iloc[5:, 1:] = figures.map(lambda x: f"{x:,}" if x >= 1000 else x)
    else:
        grid.iloc[5:, 1:] = figures.map(lambda x: str(x).replace(".", ","), na_action="ignore")
    grid.to_excel(tmp_path / "a2.xlsx", header=False, index=False)
    same(read_distributions(tmp_path / "a2.xlsx"), read_distributions(original))


def test_real_table_a2_is_read_even_where_its_means_fit_no_tail(real):
    for group, years in (("All races", 58), ("Black", 35), ("Asian and Pacific Islander", 15)):
        assert len(read_distributions(real / "tableA2_1967_2024.xlsx", group=group)) == years


def test_table_h1(tmp_path):
    header = [["Year", "Number", "Upper limit of each fifth (dollars)"], [None, None, "Lowest"]]
    rows = [["Table H-1"]]
    for title, scale in (("Current Dollars", 1), ("2019 Dollars", 2)):
        years = {2014: 13, "2013 (39)": 12, "2013 (38)": 11, 2012: 10}
        body = [[y, 99, *(scale * x * k for k in (1, 2, 3, 5, 9))] for y, x in years.items()]
        rows += [[title], *header, *body]
    grid = pd.DataFrame([dict(enumerate(row)) for row in rows])
    grid.to_excel(path := tmp_path / "h1.xlsx", header=False, index=False)
    assert read_distributions(path).quantile(0.2)[:, 0] == pytest.approx([10, 12, 13])
    other = read_distributions(path, dollars="constant", repeated="earlier")
    assert other.quantile(0.95)[:, 0] == pytest.approx([180, 198, 234])


def test_real_table_h1_agrees_with_the_histograms(real, samples):
    limits = read_distributions(samples / "h01ar_1967_2019.xlsx").select(1980, 2012)
    histograms = read_distributions(us.household_bins(real)).select(1980, 2012)
    levels = [0.2, 0.4, 0.6, 0.8]
    np.testing.assert_allclose(limits.quantile(levels), histograms.quantile(levels), rtol=0.04)
