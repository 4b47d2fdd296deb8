import os
import re
import shutil
import subprocess
import sys

import jupytext
import pytest
from nbformat.v4 import new_code_cell, new_output

from fmidas import InputError
from fmidas._cli import main
from fmidas.book import _build, _folders, _notebooks
from fmidas.book._folders import sources
from tests.small_book import CHAPTER, cut_down, write_chapter


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def source(tmp_path):
    _folders.init(tmp_path / "my book")
    cut_down(tmp_path / "my book")
    return tmp_path / "my book"


@pytest.fixture
def out(tmp_path):
    """A folder that holds an earlier site."""
    (tmp_path / "out" / "html").mkdir(parents=True)
    for name in (".buildinfo", "earlier.html"):
        (tmp_path / "out" / "html" / name).write_text("earlier")
    return tmp_path / "out"


def test_a_fold_says_what_it_holds():
    folds = (["parameters", "hide-cell"], ["hide-cell"], ["hide-input"], [])
    cells = [new_code_cell(metadata={"tags": tags}) for tags in folds]
    for cell in cells:
        _build._label(cell)
    labels = [cell.metadata["mystnb"].get("code_prompt_show") for cell in cells]
    assert labels == ["Show the parameters", "Show the set-up code", "Show the code", None]


def test_a_build_reruns_what_it_can_and_changes_no_source(source, out, tmp_path, monkeypatch):
    monkeypatch.setenv("FMIDAS_DATA", str(tmp_path / "absent"))
    text = '# %% [markdown]\n# # US\n\n# %% tags=["needs-data"]\nraise SystemError\n'
    us = jupytext.reads(text, "py:percent")
    us.cells[1].outputs = [new_output("stream", name="stdout", text="as committed")]
    _notebooks.write(us, source / "notebooks" / "us.ipynb")
    with (source / "_toc.yml").open("a") as file:
        file.write("  - file: notebooks/us\n")
    os.utime(source / "notebooks" / "chapter.ipynb", (0, 0))
    (source / "notebooks" / "chapter.py").write_text(CHAPTER.replace("7 *", "8 *"))
    before = contents(source)

    monkeypatch.chdir(source)
    site = contents(_build.build(out))

    chapter, us, index = (
        site[f"{name}.html"].decode()
        for name in ("notebooks/chapter", "notebooks/us", "book/index")
    )
    assert "exactly 48" in chapter and 'alt="An empty figure"' in chapter
    assert "as committed" in us and "not at hand" in us and "not at hand" not in chapter
    assert "times seven | in $ or &lt;b&gt;$" in index
    download = site["_sources/notebooks/chapter.ipynb"].decode()
    assert ">exactly 48</span>." in download and "{glue" not in download
    assert "earlier.html" not in site and os.listdir(out) == ["html"]
    assert contents(source) == before


def test_a_failed_cell_leaves_the_earlier_site_whole(source, out):
    write_chapter(source, "chapter", "# %%\n1 / 0\n")
    before = contents(out)
    with pytest.raises(InputError, match="(?s)chapter.* failed.*ZeroDivisionError"):
        _build.build(out, source)
    assert contents(out) == before and os.listdir(out) == ["html"]


def test_a_broken_link_or_an_unexplained_parameter_leaves_it_whole_too(source, out):
    text = '# %% [markdown]\n# # Title\n# {ref}`nowhere`\n\n# %% tags=["parameters"]\nbare = 1\n'
    write_chapter(source, "chapter", text)
    # These are sources as fmidas 0.2 copied them, whose extensions were in the library.
    shutil.rmtree(source / "book" / "_ext")
    settings = re.sub(".*local_extensions.*", "", (source / "_config.yml").read_text())
    (source / "_config.yml").write_text(settings.replace("- fmidas_", "- fmidas.book._"))
    before = contents(out)
    with pytest.raises(InputError) as caught:
        _build.build(out, source, execute=False)
    message = str(caught.value)
    assert "nowhere" in message and "'bare = 1'" in message
    assert str(source / "notebooks" / "chapter.ipynb") in message and "\x1b" not in message
    assert contents(out) == before and os.listdir(out) == ["html"]


def test_a_folder_of_the_users_own_is_not_replaced(source, out):
    (out / "html" / ".buildinfo").unlink()
    with pytest.raises(InputError, match="is not a built book"):
        _build.build(out, source)
    assert contents(out) == {"html/earlier.html": b"earlier"}


def test_a_folder_without_sources_is_named(tmp_path, out):
    with pytest.raises(InputError, match="has no _config.yml; `fmidas init"):
        _build.build(out, tmp_path)


def test_a_pdf_without_a_browser_fails_before_the_build(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("FMIDAS_BROWSER", raising=False)
    monkeypatch.setattr("shutil.which", lambda name: None)
    assert main(["book", "--pdf", "--out", str(tmp_path / "out")]) == 1
    assert "needs Chromium" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_init_gives_the_student_edition(source, tmp_path, monkeypatch):
    solved = "# %% [markdown]\n# Try.\n#\n# ```{solution} sum\n# Forty-two.\n# ```\n"
    write_chapter(source, "chapter", solved)
    monkeypatch.setattr(_folders, "sources", lambda: source)
    assert main(["init", str(tmp_path / "class"), "--student"]) == 0
    given = contents(tmp_path / "class" / "notebooks")
    assert list(given) == ["chapter.ipynb"]
    assert b"Try." in given["chapter.ipynb"] and b"Forty-two" not in given["chapter.ipynb"]


def test_init_copies_the_sources_and_overwrites_nothing(tmp_path):
    _folders.init(tmp_path)
    copied = contents(tmp_path)
    assert {"_config.yml", "_toc.yml", "book/api.md", "notebooks/fpca.ipynb"} <= set(copied)
    assert all((sources() / name).read_bytes() == content for name, content in copied.items())
    (tmp_path / "_toc.yml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        _folders.init(tmp_path)
    assert (tmp_path / "_toc.yml").read_text() == "mine"


@pytest.mark.parametrize("line", ["book", "run gibbs", "init class --student", "init copy"])
def test_without_the_extra_only_a_plain_copy_is_made(tmp_path, line):
    absent = ["IPython", "docutils", "jupyter_book", "jupytext", "markdown_it", "nbformat"]
    code = f"""import sys; sys.modules.update(dict.fromkeys({absent}))
from fmidas._cli import main; sys.exit(main())"""
    command = [sys.executable, "-c", code, *line.split()]
    env = {**os.environ, "PYTHONPATH": str(sources())}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    if line == "init copy":
        assert done.returncode == 0 and (tmp_path / "copy" / "_toc.yml").exists()
    else:
        assert "needs the extra [book]" in done.stderr and not os.listdir(tmp_path)
