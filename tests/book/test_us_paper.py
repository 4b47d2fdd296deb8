"""The chapters on the paper's US application: their code and verdicts, on a simulated economy."""

import jupytext
import matplotlib.pyplot
import numpy as np
import pandas as pd
import pytest

from benchmarks import us_paper as runs
from benchmarks.chapters import NOTEBOOKS
from fmidas import book
from fmidas.data import us
from tests.economy import simulate, write_economy, write_ipums_extract

pytestmark = [
    pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning"),
    pytest.mark.xdist_group("us_paper"),
]


@pytest.fixture(scope="module")
def economy(tmp_path_factory):
    return write_economy(tmp_path_factory.mktemp("economy"))


@pytest.fixture
def run(economy, monkeypatch):
    """Run a chapter with other parameters; return its variables, with all its words as `said`."""
    monkeypatch.setenv("FMIDAS_DATA", str(economy))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(book, "setup", lambda: matplotlib.use("agg"))

    def run(name, **parameters):
        variables, said = {}, []

        def figure(fig, caption, *, alt):
            matplotlib.pyplot.close(fig)
            said.append(caption)

        monkeypatch.setattr(book, "say", said.append)
        monkeypatch.setattr(book, "figure", figure)
        for cell in jupytext.read(NOTEBOOKS / f"{name}.py").cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
                if "parameters" in cell.metadata.get("tags", ()):
                    assert parameters.keys() <= variables.keys()
                    variables |= parameters
        return variables | {"said": "\n".join(said)}

    return run


def true_median(year):
    return np.exp(simulate()[1].loc[year, "mu"])


def test_the_data_chapter_recovers_the_simulated_medians_and_claims_no_real_break(run):
    found = run("us_data")
    assert found["median"][2019] == pytest.approx(true_median(2019), rel=0.03)
    assert "largest jump" in found["said"] and "top-coding" not in found["said"]


def test_the_papers_backtest_writes_every_model_and_horizon(run, tmp_path):
    found = run("us_nowcast", start=2022, end=2022, factors=2, draws=100, out=str(tmp_path / "out"))
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").query("metric == 'kl'")
    assert scores["model"].unique().tolist() == ["no_change", *runs.NAMES]
    assert len(scores) == 24 and scores["value"].between(0, 0.05).all()
    assert "too few years to test" in found["said"]


def test_the_papers_backtest_runs_on_an_ipums_extract(run, tmp_path):
    extract = write_ipums_extract(tmp_path, households=300)
    found = run("us_nowcast", start=2023, end=2023, models="bvar", draws=100, extract=str(extract))
    median = found["result"].nowcasts.query("statistic == 'p50'")["actual"].iloc[0]
    dollars = median * 2 / 3 * us.gdp_per_head()["2023"]
    assert dollars == pytest.approx(true_median(2023), rel=0.2)
    assert found["incomes"].index[0].year == 1967


def test_the_verdicts_reverse_with_the_results(run):
    shared = {"start": 2018, "end": 2022, "factors": 3, "draws": 100, "models": "ridge_almon"}
    good = run("us_nowcast", **shared)
    bad = run("us_nowcast", **shared, support_end=6, inverse="stretch")
    assert good["cases"]["percentiles"].max() < 1 < bad["cases"]["percentiles"].min()
    assert bad["held"] < 0.8 < good["held"]
    for found, other, claims in (
        (good, bad, ["The models beat last year's", "The bands are about right"]),
        (bad, good, ["No model beats last year's", "The bands are too narrow"]),
    ):
        assert all(claim in found["said"] and claim not in other["said"] for claim in claims)
    for absent in (
        "Selecting indicators",
        "Indicators help",
        "flat VAR",
        "with the same parameters",
    ):
        assert absent not in good["said"]


def test_the_stored_runs_are_of_todays_models():
    assert book.stored("us_paper")[0] == runs.described(runs.paper_models())
    parameters = book.stored("us_sensitivity")[0]
    assert parameters["models"] == runs.described(runs.varied_models())["models"]


def test_the_committed_chapter_reused_the_stored_run_and_agrees_with_it():
    notebook = jupytext.read(NOTEBOOKS / "us_nowcast.ipynb")
    shown = "".join(
        str(out.get("data")) for cell in notebook.cells for out in cell.get("outputs", ())
    )
    stored = pd.DataFrame(book.stored("us_paper")[1]).set_index(["model", "horizon"])
    assert "from a stored run with the same parameters" in shown
    assert f"hold the outcome {stored.loc[('spike_slab', 0.0), 'coverage']:.0%} of" in shown
