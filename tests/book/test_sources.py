"""The committed notebooks, and the reference pages that list what the code has."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from fmidas_parameters import parameters

import fmidas
from fmidas._reports.folder import NAMES
from fmidas.book import _notebooks

ROOT = Path(__file__).parents[2]
FILES = [*ROOT.glob("notebooks/*.py"), *ROOT.glob("notebooks/*.ipynb")]
each_notebook = pytest.mark.parametrize("name", sorted({path.stem for path in FILES}))


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def cells(name):
    return _notebooks.read(ROOT / "notebooks" / name).cells


@each_notebook
def test_a_notebook_is_its_text_source_executed(name):
    source, notebook = (
        [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in cells(name + end)]
        for end in (".py", ".ipynb")
    )
    assert notebook == source, "`make notebooks` rewrites the notebook from its source"
    counts = [cell.execution_count for cell in cells(f"{name}.ipynb") if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


@each_notebook
def test_a_notebook_holds_nothing_of_the_machine(name):
    paths = r"(?<![\w.])/(?:home|Users|root|tmp|work|var|usr|opt)/\S*|[A-Z]:\\\\Users|site-packages"
    for cell in cells(f"{name}.ipynb"):
        for output in cell.get("outputs", ()):
            assert output.output_type != "error" and output.get("name") != "stderr"
            output.get("data", {}).pop("image/png", None)
        assert not re.findall(paths, str(cell))


@each_notebook
def test_a_notebook_is_in_the_book_with_one_cell_of_explained_parameters(name):
    assert f"file: notebooks/{name}\n" in text("_toc.yml")
    tags = [tag for cell in cells(f"{name}.py") for tag in cell.metadata.get("tags", ())]
    assert tags.count("parameters") == 1 and parameters(ROOT / "notebooks" / f"{name}.py")


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"(?m)(?:::|\}) fmidas\.(\w+)(?:\(\))?$", text("book/api.md"))
    modules = {"book", "montecarlo", "priors", "scores", "tables"}
    assert set(listed) - modules == set(fmidas.__all__)


def test_the_page_of_outputs_has_every_file_statistic_and_metric():
    data = fmidas.simulate_dataset(years=15, seed=0)
    last = data.distributions.index[-1]
    result = fmidas.backtest(
        data, fmidas.NoChange(draws=20), start=last, horizons=[0], workers=1, progress=False
    )
    names = {*NAMES, *result.scores["metric"], *result.nowcasts["statistic"]}
    assert names <= set(re.findall(r"`([\w.]+)`", text("book/outputs.md")))


def test_the_page_on_rerunning_has_every_target_and_extra():
    page = text("book/rerun.md")
    targets = re.search(r"\.PHONY:(.*)", text("Makefile"))[1].split()
    extras = tomllib.loads(text("pyproject.toml"))["project"]["optional-dependencies"]
    assert set(re.findall(r"\| `make ([\w-]+)`", page)) == set(targets)
    assert set(re.findall(r"\| `\[(\w+)\]`", page)) == set(extras)


def test_the_citation_is_of_this_version():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    assert yaml.safe_load(text("CITATION.cff"))["version"] == project["version"]
    assert project["version"] == fmidas.__version__
