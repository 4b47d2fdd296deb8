"""The US chapters: their code and verdicts, on a simulated economy."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import jupytext
import matplotlib.pyplot
import numpy as np
import pandas as pd
import pytest
from scipy.stats import weibull_min

import fmidas
from fmidas import book
from fmidas.data import us
from fmidas.models._chains import Sampled
from fmidas.scores import PAPER_METRICS
from tests.economy import simulate, write_economy, write_ipums_extract

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
pytestmark = [
    pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore:.*far outside its past range"),
    pytest.mark.xdist_group("us_notebooks"),
]


@pytest.fixture(scope="module", autouse=True)
def economy(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FMIDAS_DATA", str(write_economy(tmp_path_factory.mktemp("economy"))))
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        yield


def run(name, *, until=None, **parameters):
    """Run a chapter with other parameters; return its variables, with all its words as `said`."""
    variables, said = {}, []

    def figure(fig, caption, *, alt):
        matplotlib.pyplot.close(fig)
        said.append(caption)

    def briefly(model, *arguments, predict=Sampled.predict):
        return predict(replace(model, burn=30, thin=1, doublings=0), *arguments)

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setattr(Sampled, "predict", briefly)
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


def true_median(year):
    return np.exp(simulate()[1].loc[year, "mu"])


@pytest.fixture(scope="module")
def evaluation(economy):
    return run("beat_last_year", start=2019, group="Black alone + Black", draws=100)


@pytest.fixture(scope="module")
def newest(economy):
    return run("latest_nowcast", draws=200, since="2025-12-31")


def test_the_data_chapter_recovers_the_simulated_medians_and_claims_no_real_break():
    found = run("us_data")
    assert found["median"][2019] == pytest.approx(true_median(2019), rel=0.03)
    assert "largest jump" in found["said"] and "top-coding" not in found["said"]


def test_the_papers_backtest_writes_every_model_and_horizon(tmp_path):
    found = run("us_nowcast", start=2022, end=2022, factors=2, draws=100, out=str(tmp_path / "out"))
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").query("metric == 'kl'")
    assert scores["model"].unique().tolist() == found["names"]
    assert len(scores) == 24 and scores["value"].between(0, 0.05).all()
    assert "too few years to test" in found["said"]

    # The paper's main model has the lower figure in every cell of its BVAR's row.
    assert found["cells"]["bvar_paper"].startswith("56 of 56")
    written = pd.read_csv(tmp_path / "out" / "scores.csv")
    written = written[written["metric"].isin(PAPER_METRICS)]
    by_model = written.pivot(index=["horizon", "metric"], columns="model", values="value")
    won = (by_model["spike_slab"] < by_model["bvar"]).sum()
    assert found["cells"]["bvar_here"].startswith(f"{won} of 56")
    assert found["cells"]["bvar_remedy"] == "-"  # the stored remedy is of other years


def test_two_true_factors_give_the_truth_of_a_family_with_two_parameters():
    chapter = run("us_nowcast", until="## The remedy", end=1998, models="bvar", draws=10)
    rng, edges = np.random.default_rng(0), np.arange(0, 4, 0.05)
    laws = {
        y: weibull_min(rng.uniform(1, 1.2), 0, rng.uniform(0.5, 0.7)) for y in range(1990, 2011)
    }
    bins = pd.concat(
        pd.DataFrame({"year": year, "lower": edges, "upper": [*edges[1:], np.nan]}).assign(
            share=np.diff([*law.cdf(edges), 1])
        )
        for year, law in laws.items()
    )
    truth = fmidas.Distributions.from_bins(bins, transform="asinh")
    model, levels = chapter["TrueFactors"](truth=truth, draws=1, factors=2), [0.2, 0.5, 0.8]
    nowcast = model.fit(fmidas.Dataset(truth).as_of("2011-01-31"), 2010).point.quantile(levels)
    assert nowcast[0] == pytest.approx(laws[2010].ppf(levels), rel=0.005)
    assert nowcast[0] != pytest.approx(laws[2009].ppf(levels), rel=0.02)


def test_the_papers_backtest_runs_on_an_ipums_extract(tmp_path):
    extract = write_ipums_extract(tmp_path, households=300)
    found = run("us_nowcast", start=2023, end=2023, models="bvar", draws=100, extract=str(extract))
    dollars = found["path"].loc[2023, "actual"] * 2 / 3 * us.gdp_per_head()["2023"]
    assert dollars == pytest.approx(true_median(2023), rel=0.2)
    assert found["data"].distributions.index[0].year == 1967


def test_the_verdicts_on_the_paper_reverse_with_the_results():
    shared = {"start": 2018, "end": 2022, "factors": 3, "draws": 100, "models": "ridge_almon"}
    good = run("us_nowcast", until="## Which indicators", **shared)
    bad = run("us_nowcast", until="## Which indicators", **shared, support_end=6, inverse="stretch")
    assert good["cases"]["percentiles"].max() < 1 < bad["cases"]["percentiles"].min()
    assert bad["held"] < 0.8 < good["held"]
    for found, other, claims in (
        (good, bad, ["The models beat last year's", "are about right"]),
        (bad, good, ["No model beats last year's", "are too narrow"]),
    ):
        assert all(claim in found["said"] and claim not in other["said"] for claim in claims)
    assert "rerun with your parameters" in good["said"]


def test_the_committed_chapter_reran_part_of_the_stored_run_and_agrees_with_it():
    shown = json.dumps(json.loads((NOTEBOOKS / "us_nowcast.ipynb").read_text("utf-8")))
    assert "agree with them" in shown


def test_the_evaluation_joins_two_population_groups(evaluation):
    assert evaluation["census"].index.year.tolist() == list(range(1967, 2025))
    assert list(map(str, evaluation["seams"])) == ["2002"]
    assert evaluation["second"].losses["period"].max() == "2024"


def test_the_plotted_changes_give_the_scores_of_the_table(evaluation):
    for unit, model in evaluation["OURS"].items():
        moves = evaluation["moves"].loc[unit]
        squares = pd.concat([moves["estimate"] - moves["actual"], moves["actual"]], axis=1) ** 2
        ours, benchmark = np.sqrt(squares.groupby("statistic").mean()).to_numpy().T
        score = evaluation["card"].loc[(unit, model), "rmse_log_quantiles"]
        assert np.mean(ours / benchmark) == pytest.approx(score, rel=1e-3)


def test_the_verdicts_on_the_change_reverse_with_the_results(evaluation):
    moves = evaluation["moves"].loc["the paper's units"]
    misses = (moves["estimate"] / moves["actual"] - 1).abs().groupby("period").mean()
    won, lost = (
        run("beat_last_year", until="## The survey's own", start=year, end=year, draws=100)
        for year in (int(misses.idxmin()), int(misses.idxmax()))
    )
    assert won["ratio"] < 1 < lost["ratio"]
    for found, wins in ((won, True), (lost, False)):
        assert any(words in found["said"] for words in ("Both models", "Only `anchored`")) == wins
    assert "too few years to test" in lost["said"]
    assert "too few years to test" not in evaluation["said"]


def test_the_latest_nowcast_is_near_the_simulated_truth_and_its_news_adds_up(newest):
    assert newest["year"] == 2025
    assert newest["current"].loc["p50", "estimate"] == pytest.approx(true_median(2025), rel=0.05)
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


def test_growth_is_carried_onto_the_official_median_with_the_error_known_by_then(newest):
    data, model = newest["configuration"](draws=1000)
    official = us.census_table().summary["median"]
    assert data.distributions.quantile(0.5)[:, 0] == pytest.approx(official.to_numpy())

    rebuilt = data.distributions.times(1 / model.factors.to_numpy())
    data = replace(data, distributions=rebuilt, indicators={})
    plain = fmidas.Pooled(draws=1000, prior=model.prior, breaks=model.breaks)
    # The factor swings by exactly 4% a year until 2009, and is wild in the years still to come.
    years = official.index.year
    factors = pd.Series(np.where(years > 2009, 9.0, np.exp(0.04 * (years % 2))), official.index)
    shifted = replace(data, distributions=rebuilt.times(factors.to_numpy()))
    with_factors = replace(model, factors=factors).fit(shifted.as_of("2011-01-31"), 2010)
    without = plain.fit(data.as_of("2011-01-31"), 2010)
    gaps = np.log(with_factors.sample()["p50"] / without.sample()["p50"])
    assert (gaps.mean(), gaps.std()) == pytest.approx((0.04, 0.04), abs=0.004)


def test_the_track_record_agrees_with_the_backtests_own_scores(newest):
    data, model = newest["configuration"](draws=100)
    models = [fmidas.NoChange(draws=100), fmidas.PassThrough(draws=100), model]
    data = replace(data, indicators={})
    result = fmidas.backtest(data, models, start=2022, horizons=[0], workers=1, progress=False)
    record = newest["track_record"](result)
    median = record["scores"].loc[12, "p50"]
    key = ("pooled", 0.0), "rmse_log_p50"
    expected = result.ratios().loc[key], result.p_values().loc[key]
    assert (median["no_change"], median["p_no_change"]) == pytest.approx(expected)
    official = 100 * us.census_table().summary["median"].pct_change()["2022":]
    assert record["median_growth"]["actual"].tolist() == pytest.approx(official.tolist())


def test_the_nowcast_made_beforehand_is_the_one_that_was_released():
    growth = book.stored("us_released")[1]["growth"]
    assert np.round(growth, 1).tolist() == [-0.5, -2.9, 1.9]
