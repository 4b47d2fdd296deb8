"""The check of the poverty rates, and the dated nowcasts, to which later runs only add."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fmidas import Dataset, Distributions, Panel, book
from fmidas.data.world import Country
from tests.chapters import definitions

chapter = definitions("countries")
PERU = {"country": "Peru", "measure": "income", "survey": 2023}
FAN = [[-4, 0, 1, 2, 6], [-6, 0, 3, 5, 11]]
RUN = {"data": "2026-03", "countries": [PERU | {"fan": FAN}, {"country": "Nauru"}]}


def test_the_bank_s_rule_is_exact_where_incomes_follow_gdp():
    years = pd.period_range("1995", "2007", freq="Y")
    gdp = pd.Series(np.exp(np.random.default_rng(0).normal(0.03, 0.02, 13).cumsum()), years)
    medians = 4 * gdp["2000":]
    deciles = {f"p{n}0": medians * np.exp(0.6 * norm.ppf(n / 10)) for n in range(1, 10)}
    surveys = pd.DataFrame(deciles).reset_index(names="year")
    poor = {line: norm.cdf(np.log(float(line[-4:]) / medians) / 0.6) for line in chapter.LINES}
    published = pd.DataFrame(poor, medians.index.year).assign(gini=0.33)
    data = Dataset(
        Distributions.from_quantiles(surveys, transform="log"),
        aggregates={"output": gdp, "prices": gdp**0.5, "population": gdp**0},
        publication_lag=17,
        measure="income",
    )
    place = Country(Panel(data, "Nowhere", breaks=(2004,)), published)
    errors = pd.DataFrame(chapter.poverty_errors(place, 200, 0))
    # Each nowcast reaches two years, so that of 2005 would cross the break.
    moves = 100 * published[chapter.LINES].diff(2).abs().loc[2006:]
    np.testing.assert_allclose(errors["no_change"], moves.to_numpy().ravel())
    assert errors["pass_through"].max() < 0.1 < errors["no_change"].min()


def test_a_run_adds_a_row_for_each_year():
    rows = chapter.with_new_rows([], RUN, "2026-05-01")
    found = [(row["year"], row["lower"], row["estimate"], row["upper"]) for row in rows]
    assert found == [(2024, -4, 1, 6), (2025, -6, 3, 11)]
    assert {row["made"] for row in rows} == {"2026-05-01"}


def test_a_later_run_changes_no_row():
    first = chapter.with_new_rows([], RUN, "2026-05-01")
    revised = RUN | {"countries": [PERU | {"fan": [[0, 1, 2, 3, 4]] * 2}]}
    assert chapter.with_new_rows(first, revised, "2026-06-01") == first
    longer = chapter.with_new_rows(first, revised | {"data": "2026-09"}, "2026-10-01")
    assert longer[:2] == first and [row["estimate"] for row in longer[2:]] == [2, 2]


@pytest.mark.parametrize(
    ("medians", "breaks", "growth"),
    [
        ({2023: 20, 2025: 21}, ("2023", "2026"), 5),
        ({2023: 20, 2025: 21}, ("2025",), np.nan),
        ({2023: 20, 2024: 21}, (), np.nan),
    ],
)
def test_only_a_comparable_survey_scores_a_nowcast(medians, breaks, growth):
    found = chapter.outcome(PERU | {"year": 2025}, {("Peru", "income"): (medians, breaks)})
    assert found == pytest.approx(growth, nan_ok=True)


def test_the_first_row_is_the_us_nowcast_made_beforehand():
    settings, beforehand = book.stored("us_released")
    first = book.stored("dated_nowcasts")[1][0]
    assert [first[key] for key in ("estimate", "lower", "upper")] == beforehand["growth"]
    assert (first["data"], first["year"]) == (settings["as_of"], 2025)
