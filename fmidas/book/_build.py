"""Building the book in a copy of its sources, so that a build changes none of them."""

import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from fmidas.book import _notebooks
from fmidas.book._folders import sources
from fmidas.errors import InputError

_PARTS = ("_config.yml", "_toc.yml", "book", "notebooks")
_MARK = ".buildinfo"  # Sphinx leaves this file in what it builds


def _copy(source: Path, target: Path) -> None:
    for part in _PARTS:
        if not (source / part).exists():
            raise InputError(f"{source} has no {part}; `fmidas init DIR` makes a book's sources.")
    litter = shutil.ignore_patterns(".*", "__pycache__", "out")
    for part in _PARTS:
        if (source / part).is_dir():
            shutil.copytree(source / part, target / part, ignore=litter)
        else:
            shutil.copy2(source / part, target / part)


def init(folder: Path) -> None:
    """Copy the book's sources into `folder`, overwriting nothing."""
    for part in _PARTS:
        if (folder / part).exists():
            raise InputError(f"{folder / part} exists already; choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".init-") as draft:
            _copy(sources(), Path(draft))
            for part in _PARTS:
                (Path(draft) / part).rename(folder / part)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None


def _rerun(folder: Path) -> None:
    chosen = []
    for name in sorted({path.stem for path in folder.iterdir() if path.suffix == ".ipynb"}):
        notebook = folder / f"{name}.ipynb"
        committed = _notebooks.read(notebook)
        if command := _notebooks.missing_data(committed):
            print(f"{name}: its data is missing, so its saved outputs are shown; see `{command}`.")
            _notebooks.write(_notebooks.with_note(committed, command), notebook)
        else:
            chosen.append(_notebooks.edited_last(notebook))
    for path, executed in _notebooks.execute_all(chosen, folder):
        _notebooks.write(executed, path.with_suffix(".ipynb"))


def build(out: Path, source: Path | None = None, *, execute: bool = True) -> Path:
    """Rerun the notebooks and write the site to out/html. An earlier site survives a failure.

    The sources are `source`, or else the current folder's if `fmidas init` filled it, or else
    those that came with fmidas.
    """
    if not all(find_spec(name) for name in ("jupyter_book", "jupytext", "sphinx_exercise")):
        raise InputError('The book needs the extra [book]: in the checkout, pip install ".[book]".')
    if source is None:
        source = Path.cwd() if all(Path(part).exists() for part in _PARTS) else sources()
    site = out.resolve() / "html"
    if site.exists() and not (site / _MARK).exists() and (site.is_file() or any(site.iterdir())):
        raise InputError(f"{site} exists and is not a built book; move it or choose another --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=site.parent, prefix=".build-")
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    with scratch:
        draft = Path(scratch.name)
        _copy(source, draft)
        if execute:
            _rerun(draft / "notebooks")
        for path in (draft / "notebooks").glob("*.ipynb"):
            _notebooks.write(_notebooks.with_alt_text(_notebooks.read(path)), path)
        launcher = "from jupyter_book.cli.main import main; main()"
        command = [sys.executable, "-c", launcher, "build", str(draft), "-W", "--keep-going", "-q"]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            problems = run.stderr.split("Traceback")[0].strip() or run.stderr
            problems = re.sub(r"\x1b\[[\d;]*m", "", problems)  # Sphinx's colours
            raise InputError(f"Jupyter Book failed.\n{problems.replace(str(draft), str(source))}")
        if site.exists():
            site.rename(draft / "earlier")
        (draft / "_build" / "html").rename(site)
    return site
