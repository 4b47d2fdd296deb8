"""The US chapters' code on a simulated economy, and their stored results on the real one."""

from pathlib import Path

import jupytext
import matplotlib
import numpy as np
import pandas as pd
import pytest

import fmidas
from benchmarks import us as runs
from fmidas import book
from fmidas.data import us
from tests.economy import simulate, write_economy, write_ipums_extract

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"

pytestmark = [
    pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning"),
    pytest.mark.xdist_group("us_notebooks"),
]


@pytest.fixture(scope="module")
def economy(tmp_path_factory):
    return write_economy(tmp_path_factory.mktemp("economy"))


@pytest.fixture
def run(economy, monkeypatch):
    """Run a chapter's cells in this process, with other parameters; return its variables."""
    monkeypatch.setenv("FMIDAS_DATA", str(economy))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(book, "setup", lambda: matplotlib.use("agg"))

    def run(name, **parameters):
        variables = {}
        for cell in jupytext.read(NOTEBOOKS / f"{name}.py").cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
                if "parameters" in cell.metadata.get("tags", ()):
                    assert parameters.keys() <= variables.keys()
                    variables |= parameters
        return variables

    return run


def true_median(year):
    return np.exp(simulate()[1].loc[year, "mu"])


def test_the_data_chapter_recovers_the_simulated_medians(run):
    assert run("us_data")["median"][2019] == pytest.approx(true_median(2019), rel=0.03)


def test_the_papers_backtest_writes_every_model_and_horizon(run, tmp_path):
    run("us_nowcast", start=2021, end=2022, factors=2, draws=100, out=str(tmp_path / "out"))
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").query("metric == 'kl'")
    assert scores["model"].unique().tolist() == runs.PAPER_MODELS
    assert len(scores) == 24 and scores["value"].between(0, 0.05).all()


def test_the_papers_backtest_runs_on_an_ipums_extract(run, tmp_path):
    extract = write_ipums_extract(tmp_path, households=300)
    found = run("us_nowcast", start=2023, end=2023, models="bvar", draws=100, extract=str(extract))
    median = found["result"].nowcasts.query("statistic == 'p50'")["actual"].iloc[0]
    dollars = median * 2 / 3 * us.gdp_per_head()["2023"]
    assert dollars == pytest.approx(true_median(2023), rel=0.2)
    assert found["incomes"].index[0].year == 1967


def test_the_evaluation_joins_two_population_groups(run):
    found = run("beat_last_year", start=2019, group="Black + Black alone", draws=100)
    assert found["census"].index.year.tolist() == list(range(1967, 2025))
    assert found["second"].losses["period"].max() == "2024"


def test_the_latest_nowcast_is_near_the_simulated_truth_and_its_news_adds_up(run):
    found = run("latest_nowcast", draws=200)
    median = found["latest"].statistics(unit="current dollars").loc["p50", "estimate"]
    assert found["year"] == 2025 and median == pytest.approx(true_median(2025), rel=0.05)
    start = found["moves"].attrs["before"]["p50"]
    end = found["constant"].loc["p50", "estimate"]
    assert start + found["moves"]["p50"].sum() == pytest.approx(end)


def test_the_stored_runs_are_of_todays_models():
    assert book.stored("us_horizons")[0]["model"] == repr(fmidas.Anchored())
    assert book.stored("us_variants")[0]["model"] == repr(fmidas.Anchored())
    assert book.stored("us_sensitivity")[0]["models"] == list(map(repr, runs.SHORT_MODELS))
