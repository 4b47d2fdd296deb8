"""The student edition. A check is tested by its own `mistake`, when nbval runs its chapter."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest

from fmidas import InputError
from fmidas.book import _folders, _notebooks
from fmidas.book._student import student_edition, without_solutions

ROOT = Path(__file__).parents[2]
METHOD = ["densities", "fpca", "mixed_frequencies", "shrinkage", "gibbs", "scoring"]

CHAPTER = """# %%
from fmidas.book.exercises import check
size = 3

# %% [markdown]
# ```{exercise} One
# Ask one.
# ```
#
# ```{solution-start} one
# :class: dropdown
# ```
#
# SECRET

# %% tags=["starter", "remove-cell"]
pair = square = ...

# %%
pair, square = [-1.25, "SECRET"], size * size

# %% tags=["check", "remove-cell"]
check(pair, [-1.25, "SECRET"], within=0.01, hint="Think.", mistake=[1.25, "SECRET"])
check(square, size**2, mistake=0)

# %% [markdown]
# SECRET
# ```{solution-end}
# ```
# Ask two.
# ````{solution} two
# ```python
# SECRET
# ```
# ````
# Ask three.
# :::{solution} three
# SECRET
# :::
# Ask four.
# ```{solution-start} four
# ```

# %%
print("SECRET")

# %%
print("SECRET")

# %% [markdown]
# ```{solution-end}
# ```
"""


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


def code(cells):
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


@pytest.fixture(scope="module")
def edition(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    _folders.init(folder)
    student_edition(folder)
    return {path.stem: path for path in (folder / "notebooks").iterdir()}, folder


def test_every_form_of_solution_goes_and_the_questions_stay():
    notebook = without_solutions(jupytext.reads(CHAPTER, "py:percent"))
    text = "\n".join(cell.source for cell in notebook.cells)
    assert not re.search("SECRET|solution|1.25|mistake", text)
    order = re.findall(r"Ask \w+|pair = square|Your code", text)
    assert order == [
        *("Ask one", "pair = square", "Ask two", "Your code"),
        *("Ask three", "Ask four", "Your code"),
    ]


@pytest.mark.parametrize(
    ("answers", "said"),
    [
        ("", ["No answer", "No answer"]),
        ("pair, square = (-1.252, 'secret'), 9", ["Right.", "Right."]),
        ("pair, square = (1.25, 'secret'), 6", ["Not yet. Look again at value 1. Think.", "Not"]),
        ("pair, size, square = (-1.25, 'secret'), 4, 16", ["Right.", "Right."]),
    ],
)
def test_a_students_check_tells_right_from_wrong(answers, said, capsys):
    cells = without_solutions(jupytext.reads(CHAPTER, "py:percent")).cells
    exec("\n".join([code(cells[:3]), answers, code(cells[3:])]), {})
    lines = capsys.readouterr().out.splitlines()
    assert all(line.startswith(start) for line, start in zip(lines, said, strict=True))


def test_a_solution_without_an_end_is_named_and_nothing_is_rewritten(tmp_path):
    (tmp_path / "notebooks").mkdir()
    for name, text in {"a": CHAPTER, "b": CHAPTER.replace("solution-end", "note")}.items():
        _notebooks.write(jupytext.reads(text, "py:percent"), tmp_path / f"notebooks/{name}.ipynb")
    with pytest.raises(InputError, match="b.ipynb, the solution of one has no"):
        student_edition(tmp_path)
    assert "SECRET" in (tmp_path / "notebooks/a.ipynb").read_text()


def test_the_books_edition_has_no_solution_and_no_markup(edition):
    paths, folder = edition
    assert set(paths) == {path.stem for path in ROOT.glob("notebooks/*.ipynb")}
    assert not list(folder.glob("notebooks/*.py"))
    for name, path in paths.items():
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        assert "jupytext" not in notebook.metadata
        prose = "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown")
        assert not re.search(r"\{[\w:]+\}`|[`:]{3}\{|Solution to|not computed", prose), name
        assert not any(c.outputs for c in tagged(notebook, "starter") + tagged(notebook, "check"))

        source = (ROOT / "notebooks" / f"{name}.py").read_text("utf-8")
        solutions = "".join(re.findall(r"(?s)\{solution-start\}.*?\{solution-end\}", source))
        kept = {cell.source for cell in notebook.cells}
        for solution in re.findall(r"(?s)\n# %%\n(.*?)\n+(?=# %%)", solutions):
            assert solution not in kept, name


def test_no_cell_needs_a_name_that_went_with_a_solution(edition):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    run = subprocess.run([*command, *edition[0].values()], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_a_chapter_runs_as_it_is(edition):
    path = edition[0]["densities"]
    checks = tagged(_notebooks.execute(_notebooks.read(path), path.name, cwd=path.parent), "check")
    assert checks and all(cell.outputs[0].text.startswith("No answer yet") for cell in checks)


def test_every_check_has_accepted_its_solution_and_rejected_a_mistake():
    for path in ROOT.glob("notebooks/*.ipynb"):
        checks = tagged(nbformat.from_dict(json.loads(path.read_text("utf-8"))), "check")
        assert len(checks) >= 4 or path.stem not in METHOD
        for cell in checks:
            nodes = ast.walk(ast.parse("".join(cell.source)))
            calls = [n for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == "check"]
            assert all("mistake" in [k.arg for k in call.keywords] for call in calls), path.name
            assert "".join(cell.outputs[0].text).split() == ["Right."] * len(calls), path.name
