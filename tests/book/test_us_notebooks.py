"""The anchored model's US chapters: their code and verdicts, on a simulated economy."""

from dataclasses import replace

import jupytext
import matplotlib.pyplot
import numpy as np
import pandas as pd
import pytest

import fmidas
from benchmarks import us as runs
from benchmarks.chapters import NOTEBOOKS, definitions
from fmidas import book
from fmidas.data import us
from tests.economy import simulate, write_economy

pytestmark = [
    pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore:.*far outside its past range"),
    pytest.mark.xdist_group("us_notebooks"),
]


@pytest.fixture(scope="module", autouse=True)
def economy(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FMIDAS_DATA", str(write_economy(tmp_path_factory.mktemp("economy"))))
        yield


def run(name, *, until=None, **parameters):
    """Run a chapter with other parameters; return its variables, with all its words as `said`."""
    variables, said = {}, []

    def figure(fig, caption, *, alt):
        matplotlib.pyplot.close(fig)
        said.append(caption)

    def briefly(model, *arguments, predict=fmidas.Anchored.predict):
        return predict(replace(model, burn=30, thin=1, doublings=0), *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fmidas.Anchored, "predict", briefly)
        patch.setattr(book, "setup", lambda: matplotlib.use("agg"))
        patch.setattr(book, "say", said.append)
        patch.setattr(book, "figure", figure)
        for cell in jupytext.read(NOTEBOOKS / f"{name}.py").cells:
            if until and until in cell.source:
                break
            if cell.cell_type == "code":
                exec(cell.source, variables)
                if "parameters" in cell.metadata.get("tags", ()):
                    assert parameters.keys() <= variables.keys()
                    variables |= parameters
    return variables | {"said": "\n".join(said)}


@pytest.fixture(scope="module")
def evaluation(economy):
    return run("beat_last_year", start=2019, group="Black alone + Black", draws=100)


@pytest.fixture(scope="module")
def newest(economy):
    return run("latest_nowcast", draws=200, since="2025-12-31")


def test_the_evaluation_joins_two_population_groups(evaluation):
    assert evaluation["census"].index.year.tolist() == list(range(1967, 2025))
    assert list(map(str, evaluation["seams"])) == ["2002"]
    assert evaluation["second"].losses["period"].max() == "2024"


def test_the_converted_nowcasts_are_scored_against_the_papers_own_outcomes(evaluation):
    result = evaluation["result"]
    rows = result.nowcasts.query("statistic == 'p20'").set_index(["model", "period"])
    errors = np.log(rows.loc["pooled", "estimate"] / rows.loc["anchored", "actual"])
    rmse = result.table().loc[("pooled", 0.0), "rmse_log_p20"]
    assert rmse == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_the_verdicts_reverse_with_the_results(evaluation):
    losses = evaluation["in_dollars"].losses.set_index(["model", "period"]).filter(like="rmse_log")
    worst = int(np.sqrt(losses.loc["pooled"] / losses.loc["no_change"]).mean(axis=1).idxmax())
    lost = run("beat_last_year", until="## A second source", start=worst, end=worst, draws=100)
    assert evaluation["real"] < 1 < lost["real"]
    for found, word in ((evaluation, "smaller"), (lost, "larger")):
        assert f"the errors of `pooled` are {abs(found['real'] - 1):.0%} {word}" in found["said"]
    assert "too few years to test" in lost["said"]
    assert "too few years to test" not in evaluation["said"]
    assert [len(found["duels"]) for found in (evaluation, lost)] == [4, 2]  # with the pandemic


def test_the_latest_nowcast_is_near_the_simulated_truth_and_its_news_adds_up(newest):
    truth = np.exp(simulate()[1].loc[2025, "mu"])
    assert newest["year"] == 2025
    assert newest["current"].loc["p50", "estimate"] == pytest.approx(truth, rel=0.05)
    start = newest["moves"].attrs["before"]["p50"]
    end = newest["constant"].loc["p50", "estimate"]
    assert start + newest["moves"]["p50"].sum() == pytest.approx(end)
    assert "its figure came after the outcome" in newest["said"]


def test_the_sliders_base_was_public_on_its_first_date(newest):
    assert str(newest["base"].index[0]) == newest["path"][0].known["distribution"] == "2023"


def test_the_score_of_2025_steps_aside_at_an_earlier_date():
    found = run("latest_nowcast", until="## Step through", as_of="2020-01-31", draws=100)
    assert list(found["entries"]) == ["Made beforehand"]
    assert "the first unpublished year is 2019" in found["said"]
    assert "after the outcome" not in found["said"]


def test_growth_is_carried_onto_the_official_median_with_the_error_known_by_then():
    data, model = definitions("latest_nowcast").configuration(draws=1000, doublings=0)
    official = us.census_table().summary["median"]
    assert data.distributions.quantile(0.5)[:, 0] == pytest.approx(official.to_numpy())

    rebuilt = data.distributions.times(1 / model.factors.to_numpy())
    data = replace(data, distributions=rebuilt, indicators={})
    plain = fmidas.Anchored(draws=1000, doublings=0, pooled=model.pooled, breaks=model.breaks)
    # The factor swings by exactly 4% a year until 2009, and is wild in the years still to come.
    years = official.index.year
    factors = pd.Series(np.where(years > 2009, 9.0, np.exp(0.04 * (years % 2))), official.index)
    shifted = replace(data, distributions=rebuilt.times(factors.to_numpy()))
    with_factors = replace(model, factors=factors).fit(shifted.as_of("2011-01-31"), 2010)
    without = plain.fit(data.as_of("2011-01-31"), 2010)
    gaps = np.log(with_factors.sample()["p50"] / without.sample()["p50"])
    assert (gaps.mean(), gaps.std()) == pytest.approx((0.04, 0.04), abs=0.004)


def test_the_track_record_agrees_with_the_backtests_own_scores():
    data, model = definitions("latest_nowcast").configuration(draws=100, doublings=0)
    models = [fmidas.NoChange(draws=100), fmidas.PassThrough(draws=100), model]
    data = replace(data, indicators={})
    result = fmidas.backtest(data, models, start=2022, horizons=[0], workers=1, progress=False)
    record = runs.track_record(result)
    median = pd.DataFrame(record["scores"]).set_index("statistic").loc["p50"]
    key = ("anchored", 0.0), "rmse_log_p50"
    expected = result.ratios().loc[key], result.p_values().loc[key]
    assert (median["no_change"], median["p_no_change"]) == pytest.approx(expected, rel=1e-4)
    official = 100 * us.census_table().summary["median"].pct_change()["2022":]
    assert record["median_growth"]["actual"] == pytest.approx(official.tolist(), rel=1e-4)


def test_the_stored_runs_are_of_todays_models():
    assert book.stored("us_horizons")[0]["model"] == repr(fmidas.Anchored())
    assert book.stored("us_variants")[0]["model"] == repr(fmidas.Anchored())
    model = definitions("latest_nowcast").configuration()[1]
    assert book.stored("us_latest")[0]["model"] == repr(model)


def test_the_nowcast_made_beforehand_is_the_one_that_was_released():
    growth = book.stored("us_released")[1]["growth"]
    assert np.round(growth, 1).tolist() == [-0.5, -2.9, 1.9]
