import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

from fmidas import InputError
from fmidas._cli import main
from fmidas.book import _folders, _run
from fmidas.book._references import prose
from tests.small_book import CHAPTER, cut_down, write_chapter

READS = """
# %% tags=["remove-input"]
book.say(f"The file says {open(file).read()}, and the run {book.stored('mine')[1]}.")
"""


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    """A chapter in a copy of the book, and a user who works somewhere else."""
    _folders.init(tmp_path / "book")
    cut_down(tmp_path / "book")
    text = CHAPTER.replace("factor = 6", "file = None  # a path\nseed = 0  # unused\nfactor = 6")
    write_chapter(tmp_path / "book", "chapter", text + READS)
    stored = {"format": 1, "parameters": {}, "results": "stored"}
    (tmp_path / "book/book/results/mine.json").write_text(json.dumps(stored))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    Path("my file.txt").write_text("hello")
    return str(tmp_path / "book" / "notebooks" / "chapter.ipynb")


def test_a_run_gives_a_page_and_a_notebook_that_can_be_run_again(chapter, capsys):
    settings = ["-p", "file", "my file.txt", "-p", "seed", "0", "-p", "factor"]
    assert main(["run", chapter, *settings, "8", "--out", "mine"]) == 0
    assert "chapter: 100%" in capsys.readouterr().err
    page, notebook = Path("mine/chapter.html").read_text(), nbformat.read("mine/chapter.ipynb", 4)
    assert "factor = 8</code> (the default is <code>6" in page.partition("<h1>")[0]
    assert "seed" not in notebook.cells[0].source and "jupytext" not in notebook.metadata
    assert "exactly 56" in page and 'alt="An empty figure" src="data:image/png' in page
    assert "The file says hello, and the run stored." in page and "open(file)" not in page
    assert ">exactly 56<" in prose(notebook) and "{glue" not in prose(notebook) + page

    before = {path: path.read_bytes() for path in Path("mine").iterdir()}
    assert main(["run", chapter, "-p", "file", "absent", "--out", "mine", "--quiet"]) == 1
    error = capsys.readouterr().err
    assert "code cell 4" in error and "book.say(" in error and "FileNotFoundError" in error
    assert {path: path.read_bytes() for path in Path("mine").iterdir()} == before

    os.chdir(Path(chapter).parents[1])
    settings[2] = "../elsewhere/my file.txt"
    assert main(["run", "../elsewhere/mine/chapter.ipynb", *settings, "2"]) == 0
    again = prose(nbformat.read("out/chapter.ipynb", 4))
    assert ">exactly 14<" in again and "56" not in again and again.count("was rerun") == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("us_nowcst", "Did you mean us_nowcast?"),
        ("some/where.ipynb", "is not a notebook"),
        ("us_nowcast -p factor 8", "Did you mean factors?"),
        ("us_nowcast -p factors eight", "give a number"),
        ("us_nowcast -p seed 1 -p seed 2", "given twice"),
        ("us_nowcast", "Run `fmidas data` first"),
        ("own.py --out .", "would replace the notebook's source"),
        ("broken.ipynb", "cannot be read as a notebook"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, monkeypatch, capsys, line, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FMIDAS_DATA", str(tmp_path))
    Path("own.py").write_text("# %%\n1\n")
    Path("broken.ipynb").write_text("{")
    assert main(["run", *line.split()]) == 1 and message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["broken.ipynb", "own.py"]


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("0.95", 5, 0.95),
        ("60", "60,120", "60"),
        ("bvar,ridge_almon", "bvar", "bvar,ridge_almon"),
        ("2020-10-10", None, "2020-10-10"),
        ("1998,2005", None, "1998,2005"),
        ("2", None, 2),
        ("None", "out", None),
        ("true", False, True),
        ("1998", [1975], [1998]),
        ("1998,2005", [1975], [1998, 2005]),
        ("[1998, 2005]", [1975], [1998, 2005]),
        ("a, b", ["c"], ["a", "b"]),
    ],
)
def test_a_value_is_read_as_its_default_suggests(text, default, value):
    found = _run._value("name", text, default)
    assert found == value and type(found) is type(value)


def test_a_switch_takes_no_other_word():
    with pytest.raises(InputError, match="give True or False"):
        _run._value("progress", "no", False)


EXPERIMENT = """
# %%
from dataclasses import dataclass
from pathlib import Path
import fmidas

@dataclass(frozen=True, kw_only=True)
class Mine(fmidas.NoChange):
    pass

def one(number):
    with open("log", "a") as log:
        log.write(str(number))
    assert number < 2 or not Path("stop").exists()
    return number * factor

def compute(count):
    data = fmidas.simulate_dataset(years=12)
    fmidas.backtest(data, Mine(draws=20), start=2019, horizons=[0], workers=1, **book.runner())
    return sum(book.run_tasks(one, {n: (n,) for n in range(count)}, workers=1).values())

settings, total = book.full_run("mine", compute, scale, count=3)
print(f"The total is {total}.")
"""


def test_a_full_run_resumes_and_replaces_only_the_results_that_it_reproduces(chapter, capfd):
    root = Path(chapter).parents[1]
    text = CHAPTER.replace("factor = 6", 'scale = "quick"  # or scale="full"\nfactor = 6')
    write_chapter(root, "chapter", text + EXPERIMENT)
    kept, full = root / "book/results/mine.json", ["run", chapter, "-p", "scale", "full"]
    before = kept.read_bytes()

    def total(path):
        return json.loads(Path(path).read_text())["results"]

    Path("stop").touch()
    assert main(full) == 1 and not Path("out/results").exists()
    Path("stop").unlink()
    capfd.readouterr()
    assert main(full) == 0 and Path("log").read_text() == "0122"
    terminal, page = capfd.readouterr().err, Path("out/chapter.html").read_text()
    assert "mine: 100%" in terminal and "Backtest: 100%" in terminal and "Unable" not in terminal
    assert "The total is 18." in page and "Backtest:" not in page
    assert os.listdir("out/results") == ["mine.json"] and kept.read_bytes() == before

    os.chdir(root)
    assert main([*full, "-p", "factor", "7", "--quiet"]) == 0 and "%" not in capfd.readouterr().err
    assert total("out/results/mine.json") == 21 and kept.read_bytes() == before
    assert main(full) == 0 and total(kept) == 18
    assert "The total is 18." in Path(chapter).read_text()


def test_no_value_becomes_markup_on_the_page(tmp_path):
    uses = 'book.say(f"`{word}` or {word}")\nbook.glue(word=word)\n'
    text = CHAPTER.replace("factor = 6", 'word = "a"\nfactor = 6').replace("`product`", "`word`")
    (tmp_path / "mine.py").write_text(text + uses)
    value = "a`<b id=x>b</b>`` ![c](c.png) <!-- $d"
    shown = _run.run(str(tmp_path / "mine.py"), [("word", value)], tmp_path / "out", progress=False)
    page = BeautifulSoup(shown.read_text(), "html.parser")
    assert not page.select("b, #x, img[alt=c]") and "<!--" not in shown.read_text()
    assert page.select_one(".alert code").text == f"word = {value!r}"
    assert page.select_one("[data-glue]").text == value


def test_a_chapter_with_workers_leaves_no_warning_in_the_terminal(tmp_path):
    code = "from fmidas import book\nbook.run_tasks(abs, {1: (1,), 2: (2,)}, workers=2)"
    (tmp_path / "mine.py").write_text(f"# %%\n{code}\n")
    command = [sys.executable, "-m", "fmidas", "run", tmp_path / "mine.py", "--quiet"]
    done = subprocess.run([*command, "--out", tmp_path / "out"], capture_output=True, text=True)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
