"""What a nowcast says of itself: its answer, its reasons and its record."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import fmidas
from fmidas import Dataset, Distributions

pytestmark = pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")
YEARS = pd.period_range("1995", "2020", freq="Y")
RATES = pd.Series(np.random.default_rng(0).normal(0.02, 0.02, len(YEARS)), YEARS)


def economy(years=YEARS[5:-1], *, nominal=False):
    """Incomes that grow exactly as GDP a head does, while prices rise 5% and people 1% a year."""
    real, steps = np.exp(RATES.cumsum()), np.arange(len(YEARS))
    heads, prices = pd.Series(1.01**steps, YEARS), pd.Series(1.05**steps, YEARS)
    level = (real * prices if nominal else real)[years].to_numpy()
    table = {"year": years, "p10": 40 * level, "p50": 100 * level, "p90": 250 * level}
    return Dataset(
        Distributions.from_quantiles(pd.DataFrame(table), transform="log"),
        aggregates={"output": real * heads, "prices": prices, "population": heads},
        publication_lag=9,
        nominal=nominal,
        measure="income",
    )


@dataclass(frozen=True, kw_only=True)
class Overconfident(fmidas.Model):
    name = "overconfident"

    def predict(self, known, period, seed):
        return known.distributions.with_quantiles(known.distributions.quantiles[-1] + 0.5)


@pytest.mark.parametrize("nominal", [False, True])
def test_the_answer_and_the_accounts_are_real_growth(nominal):
    outlook = fmidas.nowcast(economy(nominal=nominal), fmidas.PassThrough(draws=50))
    assert (
        f"2019 to 2020, we estimate a change of {np.expm1(RATES['2020']):+.1%}" in outlook.answer()
    )
    for name in ("survey's median", "GDP a head"):
        np.testing.assert_allclose(outlook.accounts[name], 100 * np.expm1(RATES[6:-1]))


def test_growth_across_a_gap_is_a_yearly_average():
    outlook = fmidas.nowcast(economy(YEARS[[5, 6, 7, 20, 24]]), fmidas.NoChange(draws=50))
    np.testing.assert_allclose(outlook.accounts.iloc[-1], 100 * np.expm1(RATES[21:25].mean()))


def test_until_reaches_beyond_five_years():
    data, model = economy(YEARS[5:15]), fmidas.PassThrough(draws=50)
    with pytest.raises(fmidas.InputError, match="5 years"):
        fmidas.nowcast(data, model)
    outlook = fmidas.nowcast(data, model, until=2020, record=True)
    assert len(outlook) == 11 and f"{np.expm1(RATES[15:].sum()):+.1%}" in outlook.answer()
    assert "no past nowcast reached as far ahead" in outlook.verdict
    for wrong in (2009, "2020Q1"):
        with pytest.raises(fmidas.InputError, match="after 2009"):
            fmidas.nowcast(data, model, until=wrong)


def test_the_record_names_the_true_rule_and_cautions_against_a_bad_model():
    outlook = fmidas.nowcast(economy(), Overconfident(), record=True)
    scored = RATES[10:-1]
    ratio = np.sqrt(((0.5 - scored) ** 2).sum() / (scored**2).sum())
    assert (
        f"In 15 past periods, the error of overconfident was {ratio:.2f} times" in outlook.verdict
    )
    for words in ("held 0%", "pass_through, had 0.00", "no better than no_change", "too narrow"):
        assert words in outlook.verdict


def test_the_record_knows_only_what_was_public():
    outlook = fmidas.nowcast(economy(), fmidas.NoChange(draws=50), as_of="2008-01-31", record=True)
    assert outlook.record.losses["period"].max() == "2006" and "too short" in outlook.verdict


def test_a_record_is_missing_only_if_not_asked_for_or_said_so():
    data, model = economy(YEARS[-5:-1]), fmidas.NoChange(draws=50)
    assert fmidas.nowcast(data, model).verdict == ""
    outlook = fmidas.nowcast(data, model, record=True)
    assert outlook.record is None and "no record" in outlook.verdict


def test_only_what_the_file_held_goes_unstarred():
    summary = fmidas.nowcast(economy(), fmidas.NoChange(draws=50)).summary()
    starred = dict(re.findall(r"(?m)^(P\d+|Median|Mean|Gini) .*?\) +[\d.,]+(\*?) ", summary))
    assert {name for name, star in starred.items() if not star} == {"P10", "Median", "P90"}
    assert starred["Gini"] == starred["Mean"] == starred["P95"] == "*"


def test_a_chart_calls_published_only_what_the_file_held():
    outlook = fmidas.nowcast(economy(), fmidas.NoChange(draws=50))
    for statistic, word in {"p50": "published", "gini": "rebuilt", "p95": "rebuilt"}.items():
        assert outlook.plot(statistic).get_legend().get_texts()[0].get_text() == word


def test_the_report_answers_and_survives_saving(tmp_path):
    data = economy()
    data = replace(data, distributions=data.distributions[-7:])
    outlook = fmidas.nowcast(data, fmidas.Pooled(draws=200), record=True)
    median = outlook[2020].statistics().loc["p50", "estimate"]
    growth = 100 * np.log(median / outlook.published()["p50"].iloc[-1])
    assert outlook.contributions()["2020"].sum() == pytest.approx(growth)
    outlook.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert re.search(r"</h1>\s*<p>From 2019 to 2020, we estimate", page)
    for words in ("Contributions", "Usual trend", "Record over 2017 to 2019", "national accounts"):
        assert words in page
    again = fmidas.load(tmp_path / "result.fmidas")
    assert again.summary() == outlook.summary()
    pd.testing.assert_frame_equal(again.record.table(), outlook.record.table())
    pd.testing.assert_frame_equal(again.accounts, outlook.accounts)


def test_a_model_without_contributions_says_so():
    with pytest.raises(fmidas.InputError, match="no contributions"):
        fmidas.nowcast(economy(), fmidas.NoChange(draws=50)).contributions()
