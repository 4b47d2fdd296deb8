"""The chapter as a program: its parameters, and the files that it writes."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fmidas import InputError, book
from fmidas.montecarlo import Design, run
from fmidas.scores import PAPER_METRICS

pytest.importorskip("papermill")
NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "monte_carlo.ipynb"


def papermill(folder, **parameters):
    flags = [str(part) for pair in parameters.items() for part in ("-p", *pair)]
    # As in an activated environment, and with none of the user's own kernels.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-m", "papermill", NOTEBOOK, "run.ipynb", *flags],
        cwd=folder,
        env={**os.environ, "PATH": path, "JUPYTER_DATA_DIR": str(folder / "jupyter")},
        capture_output=True,
        text=True,
    )


def test_papermill_writes_the_promised_scores(tmp_path):
    done = papermill(tmp_path, replications=1, seed=3, out="my results/first")
    assert done.returncode == 0, done.stderr
    out = tmp_path / "my results" / "first"
    scores = pd.read_csv(out / "scores.csv")
    assert scores.columns.tolist() == ["model", "sample_size", "metric", "value"]
    assert scores.iloc[:, :3].to_numpy().tolist() == [
        [model, size, metric]
        for size in (60, 120)
        for model in ("flat_var", "ridge_almon", "spike_slab", "oracle")
        for metric in PAPER_METRICS
    ]
    assert (scores["value"] > 0).all() and pd.read_csv(out / "failures.csv").empty
    direct = run(Design(), replications=1, seed=3, models="flat_var", workers=1, progress=False)
    written = scores.query("sample_size == 60 and model in ['flat_var', 'oracle']")
    assert_allclose(written["value"], direct.scores["value"], rtol=1e-6)


def test_papermill_fails_on_a_bad_count_and_names_it(tmp_path):
    done = papermill(tmp_path, replications=-5, out="results")
    assert done.returncode != 0 and "replications is -5; give a whole number" in done.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("name", "typed", "message"),
    [
        ("replications", "0", "replications is 0"),
        ("replications", "2.5", "replications is 2.5"),
        ("replications", "many", "replications is 'many'"),
        ("seed", "-1", "seed is -1"),
        ("seed", "abc", "seed is 'abc'"),
        ("seed", "None", "seed is None"),
        ("out", f"{__file__}/below", "cannot be written"),
        ("out", "None", "out is None"),
        ("out", "", "out is ''"),
        ("models", "flat_var,lasso", "'lasso'; choose one of"),
        ("sample_sizes", "60,-120", "sample_size is '-120'"),
        ("sample_sizes", "60,5", "sample_size is 5"),
        ("workers", "0", "workers is 0"),
    ],
)
def test_a_bad_value_is_named_before_any_work(name, typed, message, tmp_path, monkeypatch):
    """The same cells in this process, which saves starting a kernel for each value."""
    import nbformat
    from papermill.cli import _resolve_type

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fmidas.book.setup", lambda: None)
    monkeypatch.setattr(Design, "simulate", lambda *_, **__: pytest.fail("work began"))
    names = {}
    with pytest.raises(InputError, match=message):
        for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
            if "parameters" in cell.metadata.get("tags", ()):
                names[name] = _resolve_type(typed)
    assert not list(tmp_path.iterdir())


def said(monkeypatch, until, **parameters):
    """The chapter's verdicts, from its cells in this process, up to the one that holds `until`."""
    import nbformat

    texts, names = [], {}
    monkeypatch.setattr("fmidas.book.say", texts.append)
    monkeypatch.setattr(
        "fmidas.book.figure", lambda fig, text, alt: (fig.clear(), texts.append(text))
    )
    for name in ("setup", "table", "glue"):
        monkeypatch.setattr(f"fmidas.book.{name}", lambda *_, **__: None)
    for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
        if "parameters" in cell.metadata.get("tags", ()):
            names |= {"workers": 1, "sample_sizes": 40, "models": "flat_var"} | parameters
        if until in cell.source:
            return " ".join(texts)
    raise AssertionError(f"No cell holds {until!r}.")


@pytest.mark.parametrize(("noise", "helps"), [(0.02, True), (50, False)])
def test_the_live_verdict_follows_the_noise(noise, helps, tmp_path, monkeypatch):
    settings = {"replications": 10, "models": "flat_var,ridge_almon", "noise_to_signal": noise}
    text = said(monkeypatch, "## One replication", out=tmp_path, **settings)
    assert "With 40 years, ridge" in text and ("clearly beats the VAR" in text) == helps


def test_the_verdicts_follow_the_largest_run_at_hand(tmp_path, monkeypatch):
    def verdicts(stored, **parameters):
        monkeypatch.setattr(
            "fmidas.book.full_run",
            lambda name, *_, **__: stored if name == "monte_carlo" else book.stored(name),
        )
        return said(monkeypatch, "## The details", out=tmp_path, **parameters)

    real = verdicts(book.stored("monte_carlo"), replications=1)
    settings, results = book.stored("monte_carlo")
    for tables in [*results["table_one"].values(), *results["variations"].values()]:
        for rival in tables.keys() & {"flat_var", "ridge_almon", "baseline"}:
            tables[rival]["ratio"] = 1 / tables[rival]["ratio"]
    opposite = verdicts((settings, results), replications=1)
    for claim in ("The indicators help", "The indicators cut", "gets clearly worse"):
        assert claim in real and claim not in opposite
    assert "We cannot confirm that the indicators help" in opposite

    paper = {"models": "flat_var,ridge_almon,spike_slab", "sample_sizes": "60,120"}
    larger = verdicts((settings | {"replications": 2}, results), replications=3, **paper)
    assert "the live run, with 3 economies" in larger
    kl = pd.read_csv(tmp_path / "scores.csv").query("metric == 'kl' and sample_size == 60")
    kl = kl.set_index("model")["value"]
    assert f"at {kl['spike_slab'] / kl['ridge_almon']:.2f} times ridge's KL" in larger


def test_the_stored_surveys_are_what_the_code_now_gives(monkeypatch):
    import nbformat

    monkeypatch.setattr("fmidas.book.setup", lambda: None)
    names = {}
    for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
        wanted = ("scale = ", "def items(", "def lifelike(", "def through_a_", "def survey_models(")
        if cell.cell_type == "code" and any(text in cell.source for text in wanted):
            exec(cell.source, names)
    models = names["survey_models"]("ridge_almon", "smooth_ridge", "smooth_spike_slab")
    seed = names["counts"]["seed"]
    fresh = names["through_a_survey"](names["lifelike"], 2000, "bins", 0, models, seed)
    kept = names["surveys"].sort_index().loc["lifelike", 2000, "bins", 0].loc[fresh.index]
    assert_allclose(fresh, kept, rtol=5e-3, err_msg="Run `fmidas run monte_carlo -p scale full`.")
