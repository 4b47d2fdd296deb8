"""Publishers' rules, and the options that take their files to a nowcast."""

import numpy as np
import pandas as pd
import pytest

from fmidas.errors import DataWarning, InputError
from fmidas.tables import read_distributions, read_indicators
from fmidas.tables._publishers import UNSHIFTED
from tests.tables.test_layouts import MEANS, TENTHS, YEARS, figures, long, right

pytestmark = pytest.mark.filterwarnings("error::fmidas.errors.DataWarning")

EDITIONS = ["quantile,indic_il,currency,geo\\time", "quant_inc,statinfo,unit,geo\\TIME_PERIOD"]
PLACES = [("ESP", "Spain"), ("ROM", "Romania")]
ECONOMY = pd.DataFrame({"year": YEARS, "GDP": [10.0, -50, 100], "cpi_2015=100": [1.0, 2, 3]})


def eurostat(header=EDITIONS[0], flag="b"):
    """The median of a survey is its year."""
    lines = [f"{header}\t2018 \t2019 \t2020 \t2021 \t2022 "]
    for geo in ("EL", "IE", "UK"):
        for label, k in (("D1", 0.5), ("D5", 1), ("D9", 2)):
            cells = f"{2018 * k}\t{2019 * k} e\t{2020 * k}\t{2021 * k} {flag}\t: @C"
            lines += [f"{label},TC,{unit},{geo}\t{cells}" for unit in ("EUR", "NAC")]
    return "\n".join(lines)


def medians(found):
    return dict(zip(found.index.year, found.quantile(0.5)[:, 0].round(), strict=True))


@pytest.mark.parametrize("header", EDITIONS)
@pytest.mark.parametrize("where", ["geo=EL,currency=NAC", "country=Greece,unit=NAC,statinfo=TC"])
def test_either_edition_of_eurostat_by_either_editions_names(save, header, where):
    path = save(eurostat(header))
    plain = read_distributions(path, where=where)
    assert plain.index.year[0] == 2018 and UNSHIFTED in " ".join(plain.notes)
    for shift in (-1, "publisher"):
        found = read_distributions(path, where=where, shift=shift)
        assert medians(found) == {2017: 2018, 2018: 2019, 2019: 2020, 2020: 2021}
        assert found.breaks == ("2020",) and UNSHIFTED not in " ".join(found.notes)
    assert UNSHIFTED not in " ".join(read_distributions(path, where=where, shift=0).notes)


def test_the_exceptions_to_eurostats_rule(save):
    path = save(eurostat())
    ireland = read_distributions(path, where="country=IRL,unit=EUR", shift="publisher")
    assert medians(ireland) == {2018: 2018, 2019: 2020, 2020: 2021}
    assert ireland.breaks == ("2019", "2020")
    for shift in (None, "publisher"):
        britain = read_distributions(path, where="country=GB,unit=EUR", shift=shift)
        assert medians(britain)[2021] == 2021 and UNSHIFTED not in " ".join(britain.notes)


@pytest.mark.parametrize("flag", ["i", "n", "bdep", "bi", "ep", "du", "@C", "b@N", "b|C", "den"])
def test_eurostats_flags(save, flag):
    found = read_distributions(save(eurostat(flag=flag)), where="geo=EL,unit=EUR")
    assert medians(found)[2021] == 2021 and found.breaks == ("2021",) * (flag[0] == "b")


def test_a_shift_is_in_years_and_comes_before_the_normalizer():
    table = figures("quantiles", TENTHS[0])
    prices = pd.Series([2.0, 2, 2, 5], [*YEARS, 2006])
    right(read_distributions(table.set_axis([2004, 2005, 2006]), shift=-1, normalizer=prices), 0.5)
    quarters = read_distributions(table.set_axis(["2003Q4", "2004Q1", "2004Q2"]), shift=-1)
    assert str(quarters.index[0]) == "2002Q4"
    for shift in ("publisher", 0.5, True, "last", 2004):
        with pytest.raises(InputError, match="--shift"):
            read_distributions(table, shift=shift)


def pip(**labels):
    table = figures("shares", [f"decile{k}" for k in range(1, 11)]) / 100
    table = table.assign(mean=MEANS, median=1.0, survey_comparability=[1, 2, 2], survey_year=2.5)
    usual = {"country_name": "Viet Nam", "country_code": "VNM", "reporting_level": "national"}
    usual |= {"welfare_type": "consumption", "poverty_line": 3.0}
    return table.rename_axis("reporting_year").reset_index().assign(**usual | labels)


def test_the_poverty_platform():
    others = [pip(poverty_line=4.2), pip(reporting_level="urban", mean=2 * MEANS)]
    table = pd.concat([*others, pip(), pip(country_name="Fiji", country_code="FJI", mean=1)])
    table = pd.concat([pip(poverty_line=8.3), table], ignore_index=True)
    right(found := read_distributions(table, where="country=Vietnam", shift="publisher"))
    assert found.breaks == ("2004",) and "measure consumption" in " ".join(found.notes)
    right(read_distributions(table, where="country=VN,reporting_level=urban"), 2)
    with pytest.raises(InputError, match="several values of country_code.*VNM, FJI"):
        read_distributions(table)
    with pytest.raises(InputError, match="consumption, income"):
        read_distributions(pd.concat([pip()[:1], pip(welfare_type="income")[1:]]))


def test_the_real_poverty_platform(samples):
    found = read_distributions(samples / "pip.csv", where="country=Colombia", transform="log")
    assert found.breaks == ("2001", "2008") and found.index.year[0] == 1992
    assert found.select(2019).quantile(0.5).item() == pytest.approx(9.615, rel=0.01)


def test_series_are_named_as_they_are_read():
    for columns in ("output=gdp", ["output=GDP"], {"output": "GDP"}):
        ((name, series),) = read_indicators(ECONOMY, columns=columns).items()
        assert name == series.name == "output" and series.tolist() == [10, -50, 100]
    assert list(read_indicators(ECONOMY[["year", "GDP"]], columns="output=")) == ["output"]
    assert list(read_indicators(ECONOMY, columns="cpi_2015=100,a=GDP")) == ["cpi_2015=100", "a"]
    for columns, message in {
        "output=": "2 series",
        "output=GNP": "'GNP'",
        "a=GDP,a=cpi_2015=100": "one name to two",
    }.items():
        with pytest.raises(InputError, match=message):
            read_indicators(ECONOMY, columns=columns)


def test_growth_is_chained():
    found = read_indicators(ECONOMY, columns="output=GDP,cpi_2015=100", growth="output")
    assert found["output"].tolist() == pytest.approx([100, 110, 55, 110])
    assert found["output"].index.year[0] == 2002 and found["cpi_2015=100"].tolist() == [1, 2, 3]
    with pytest.warns(DataWarning, match="no figure for 2004"):
        after = read_indicators(ECONOMY.assign(GDP=[1, None, 5]), growth=True)["GDP"]
    assert after.to_dict() == {pd.Period("2004"): 100, pd.Period("2005"): pytest.approx(105)}
    for table, growth in ((ECONOMY.assign(GDP=102), True), (ECONOMY, "GNP")):
        with pytest.raises(InputError, match="growth"):
            read_indicators(table, growth=growth)


def test_ameco(save):
    header = ["SERIES", "UNIT", "CODE", "COUNTRY", "SUB-CHAPTER", "TITLE", "UNIT"]
    header += list(map(str, range(2020, 2026)))
    rows = [[f"{c}.1.UVGH", 0, "UVGH", n, "03", "Income", "Mrd", *range(6)] for c, n in PLACES]
    for first in (0, 2):  # a text file has the whole name under CODE
        lines = [header[first:], *([*r[first:2], r[0 if first else 2], *r[3:]] for r in rows)]
        path = save("\n".join(";".join(map(str, line)) for line in [*lines[:2], *lines[::2]]))
        with pytest.warns(DataWarning, match="projections of ROM.1.UVGH.*--projections"):
            found = read_indicators(path, where="country=ROU", columns="income=")
        assert found["income"].tolist() == [0, 1, 2]
        whole = read_indicators(path, projections=True)
        assert {name: len(each) for name, each in whole.items()} == {
            "ESP.1.UVGH": 6,
            "ROM.1.UVGH": 6,
        }


@pytest.mark.parametrize(
    ("name", "last"), [("ameco15_2024-11.xlsx", 2023), ("ameco15_2022-11.txt", 2021)]
)
def test_real_ameco(world, name, last):
    with pytest.warns(DataWarning, match="projections"):
        found = read_indicators(world / name, columns="income=ESP.1.0.0.0.UVGH")["income"]
    assert found.index[-1].year == last and found["1995"] == pytest.approx(305, rel=0.02)


def test_projections_by_row_and_by_flag(save):
    weo = save("Country,2020,2021,2022,Estimates Start After\nA,1,2,3,2020\nB,1,2,3,FY2021/22\n")
    with pytest.warns(DataWarning, match="projections of A, B"):
        assert [each.tolist() for each in read_indicators(weo).values()] == [[1], [1, 2]]
    assert read_indicators(weo, projections=True)["A"].tolist() == [1, 2, 3]
    tabs = save("Country\t2020\t2021\tEstimates Start After\nA\t7.482\t8.316\t2021\n")
    assert read_indicators(tabs)["A"].tolist() == [7.482, 8.316]
    sdmx = pd.DataFrame({"geo": "FR", "TIME_PERIOD": YEARS, "OBS_VALUE": [1, 2, 3]})
    for table in (sdmx.assign(OBS_STATUS=["A", "E", "F"]), sdmx.assign(OBS_FLAG=["", "p", "f"])):
        with pytest.warns(DataWarning, match="projections"):
            assert read_indicators(table, where="geo=FR")["FR"].tolist() == [1, 2]


@pytest.mark.parametrize("last", ["2005 f", "2005F", "2005 (forecast)", "2005 proj."])
def test_a_period_marked_as_a_forecast(last):
    table = pd.DataFrame({"a": [1, 2, 3], "b": 4}, pd.Index(["2003", "2004e", last], name="year"))
    for source in (table, table.T):
        with pytest.warns(DataWarning, match="projections of a, b"):
            assert read_indicators(source)["a"].tolist() == [1, 2]
        assert read_indicators(source, projections=True)["a"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "one", "many"), [("UNIT_MULT", 0, 3), ("SCALAR_FACTOR", "units", "thousands")]
)
def test_a_column_of_scale(name, one, many):
    table = long(figures("quantiles", TENTHS[0]))
    for read in (read_distributions, read_indicators):
        read(table.assign(**{name: one}))
        with pytest.warns(DataWarning, match=f"{name} = {many}.*not multiplied"):
            read(table.assign(**{name: many}))
        with pytest.raises(InputError, match="several scales"):
            read(table.assign(**{name: np.where(table["year"] > 2003, many, one)}))
