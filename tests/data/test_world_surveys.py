"""The World Bank's panels, on invented files whose truth is known, and on the real ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fmidas import InputError
from fmidas.data import world

pytestmark = pytest.mark.xdist_group("world")
SIGMA, YEARS = 0.7, range(1995, 2027)


def survey(code, name, year, *, measure="income", level="national", design=0, median=6.0):
    """A lognormal survey's three rows. Its headcounts and Gini are a point above the curve's."""
    shares = np.diff(norm.cdf(norm.ppf(np.arange(11) / 10) - SIGMA))
    row = {"country_code": code, "country_name": name, "survey_year": float(year)}
    row |= {"welfare_type": measure, "reporting_level": level, "survey_comparability": design}
    row |= {"median": median, "mean": median * np.exp(SIGMA**2 / 2)}
    row |= {"gini": 2 * norm.cdf(SIGMA / np.sqrt(2)) - 1 + 0.01}
    row |= {f"decile{rank}": share for rank, share in enumerate(shares, 1)}
    return [
        row | {"poverty_line": line, "headcount": norm.cdf(np.log(line / median) / SIGMA) + 0.01}
        for line in (3.0, 4.2, 8.3)
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("data") / "world"
    root.mkdir()
    surveys = [
        survey("COL", "Colombia", year, design=int(year > 2011)) for year in range(2010, 2014)
    ]
    surveys += [survey("COL", "Colombia", 2010, level="urban", median=9.0)]
    surveys += [survey("COL", "Colombia", y, measure="consumption") for y in (2001.5, 2003.8, 2006)]
    surveys += [survey("ARG", "Argentina", year, level="urban") for year in (2022, 2023, 2024)]
    surveys += [survey("ROU", "Romania", year) for year in (2021, 2022, 2023)]
    surveys += [survey("GUY", "Guyana", year) for year in (2000, 2001, 2010, 2011)]
    surveys += [survey("TWN", "Taiwan, China", year) for year in (2021, 2022, 2023)]
    pd.DataFrame(sum(surveys, [])).to_stata(root / "pip_surveys_2026-03.dta", write_index=False)
    for file, value in {
        "gdp_growth": 2,
        "inflation": 10,
        "unemployment": 5,
        "population": 9,
    }.items():
        rows = [(code, year, value) for code in ("COL", "ARG", "ROU", "GUY") for year in YEARS[:-1]]
        rows = [row for row in rows if (file, *row[:2]) != ("inflation", "GUY", 2005)]
        table = pd.DataFrame(rows, columns=["Country Code", "Year", "Value"])
        table.to_csv(root / f"wdi_{file}.csv")
    series = ["1.0.0.0.UVGH", "1.0.0.0.UWCD", "1.1.0.0.OVGD", "3.0.0.0.ZCPIN"]
    ameco = pd.DataFrame([1.03 ** np.arange(len(YEARS))] * 4, [f"ROM.{s}" for s in series], YEARS)
    for number in (1, 2, 6, 7, 15):
        ameco.to_excel(root / f"ameco{number}_2024-11.xlsx")
        (2 * ameco).to_csv(root / f"ameco{number}_2022-11.txt", sep=";")
    return root.parent


def test_countries_and_measures_are_kept_apart(folder):
    development, test = (world.panels(which, folder=folder) for which in ("development", "test"))
    assert list(development) == ["pip_col_consumption", "pip_col_income"]
    assert list(test) == ["pip_arg_income", "pip_rou_income"]
    assert world.panels("all", folder=folder).keys() == {*development, *test}
    spent, earned = development.values()
    assert (spent.data.measure, earned.data.measure) == ("consumption", "income")
    assert spent.data.distributions.index.year.tolist() == [2001, 2004, 2006]
    assert (spent.breaks, earned.breaks) == ((), ("2012",))


def test_shares_and_a_median_give_back_the_lognormal(folder):
    levels = np.arange(1, 10) / 10
    curves = world.country("COL", folder=folder).panel.data.distributions
    truth = 6 * np.exp(SIGMA * norm.ppf(levels))
    np.testing.assert_allclose(curves.quantile(levels), [truth] * 4, rtol=0.02)
    np.testing.assert_allclose(curves.features()["mean"], 6 * np.exp(SIGMA**2 / 2), rtol=1e-4)


def test_growth_is_chained_and_never_across_a_gap(folder):
    prices = world.country("COL", folder=folder).panel.data.aggregates["prices"]
    assert prices["2020"] / prices["2010"] == pytest.approx(1.1**10)
    with pytest.raises(InputError, match="Guyana has 2 since its output and prices start in 2005"):
        world.country("Guyana", folder=folder)


@pytest.mark.parametrize(
    ("accounts", "last", "base"),
    [("latest", 2023, 1), ("2022 edition", 2021, 2), ("2022 edition with its forecast", 2022, 2)],
)
def test_a_forecast_enters_only_on_request(folder, accounts, last, base):
    data = world.panels("test", accounts=accounts, folder=folder)["pip_rou_income"].data
    income = data.aggregates["income"]
    assert income.index[-1].year == last
    assert income.iloc[-1] == pytest.approx(base * 1.03 ** (last - 1995))


def test_at_true_delays_europe_is_two_surveys_behind(folder):
    panels = world.panels("test", true_delays=True, folder=folder)
    known = [panel.data.as_of("2024-01-31") for panel in panels.values()]
    assert [each.steps(2023) for each in known] == [1, 2]


def test_levels_start_from_the_published_figures_and_move_with_the_curve(folder):
    place = world.country("Colombia", folder=folder)
    last, published = place.panel.data.distributions[-1], place.published.loc[2013]
    still = place.levels(last, 2013).iloc[0]
    for name in ("median", "gini", "below 3.00", "below 4.20", "below 8.30"):
        assert still[name] == pytest.approx(published[name])
    poorest = published["mean"] * norm.cdf(norm.ppf(0.4) - SIGMA) / 0.4
    assert still["poorest 40%"] == pytest.approx(poorest, rel=1e-3)
    grown = place.levels(last.times(np.array([1.2])), 2013).iloc[0]
    expected = norm.cdf(norm.ppf(published["below 8.30"]) - np.log(1.2) / SIGMA)
    assert grown["below 8.30"] == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("name", ["Colombia", "colombia", "COL", "co"])
def test_a_country_goes_by_name_or_code(folder, name):
    panel = world.country(name, folder=folder).panel
    assert (panel.country, panel.data.measure) == ("Colombia", "income")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Columbia", {}, r"Did you mean Colombia\?"),
        ("Cuba", {}, r"no survey of 'Cuba'\.$"),
        ("xyz", {}, r"no survey of 'xyz'\.$"),
        ("TWN", {}, "no output and no prices"),
        ("ROU", {"measure": "consumption"}, "Romania has no 'consumption' survey"),
    ],
)
def test_a_country_says_what_it_lacks(folder, name, options, message):
    with pytest.raises(InputError, match=message):
        world.country(name, folder=folder, **options)


def test_the_real_curves_have_the_published_figures(real):
    if not world.available(real):
        pytest.skip("needs world/ in FMIDAS_DATA")
    for name in ("Colombia", "Spain", "Malawi"):  # Malawi has the heaviest tail of all
        place = world.country(name, folder=real)
        ours, theirs = place.panel.data.distributions.features(), place.published
        theirs = theirs.loc[ours.index.year]
        np.testing.assert_allclose(ours[["p50", "mean"]], theirs[["median", "mean"]], rtol=0.003)
        np.testing.assert_allclose(ours["gini"], theirs["gini"], atol=0.01)
