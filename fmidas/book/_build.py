"""Building the book in a copy of its sources, so that a build changes none of them."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fmidas.book import _notebooks
from fmidas.book._folders import sources
from fmidas.errors import InputError

_PARTS = ("_config.yml", "_toc.yml", "book", "notebooks")
_MARK = ".buildinfo"  # Sphinx leaves this file in what it builds
# Sources that an earlier fmidas copied have no extensions of their own, so ours are on the path.
_LAUNCHER = f"""import sys; sys.path.append({str(sources() / "book" / "_ext")!r})
from jupyter_book.cli.main import main; main()"""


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


def init(folder: Path, *, student: bool = False) -> None:
    """Copy the book's sources into `folder`, overwriting nothing."""
    if student:
        _notebooks.require_extra()
    for part in _PARTS:
        if (folder / part).exists():
            raise InputError(f"{folder / part} exists already; choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".init-") as draft:
            _copy(sources(), Path(draft))
            if student:
                from fmidas.book._student import student_edition

                student_edition(Path(draft))
            for made in list(Path(draft).iterdir()):
                made.rename(folder / made.name)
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
    _notebooks.refresh(chosen, folder)


def _download(path: Path, source: Path) -> Any:
    from nbformat.v4 import new_markdown_cell

    from fmidas.book._plain import plain

    notebook = plain(_notebooks.read(path), source)
    note = (
        "*The numbers in this notebook's sentences are from the book's run, and running it in "
        f"Jupyter does not change them. `fmidas run {path.name} -p NAME VALUE` does.*"
    )
    notebook.cells.insert(1, new_markdown_cell(note, metadata={"tags": [_notebooks.RUN_NOTE]}))
    return notebook


def build(out: Path, source: Path | None = None, *, execute: bool = True) -> Path:
    """Rerun the notebooks and write the site to out/html. An earlier site survives a failure.

    The sources are `source`, or else the current folder's if `fmidas init` filled it, or else
    those that came with fmidas.
    """
    _notebooks.require_extra()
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
            notebook = _notebooks.with_alt_text(_notebooks.read(path))
            _notebooks.write(_notebooks.with_fold_labels(notebook), path)
        command = [sys.executable, "-c", _LAUNCHER, "build", str(draft), "-W", "--keep-going", "-q"]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            problems = run.stderr.split("Traceback")[0].strip() or run.stderr
            problems = re.sub(r"\x1b\[[\d;]*m", "", problems)  # Sphinx's colours
            raise InputError(f"Jupyter Book failed.\n{problems.replace(str(draft), str(source))}")
        for path in draft.glob("_build/html/_sources/notebooks/*.ipynb"):  # the download buttons'
            _notebooks.write(_download(path, draft), path, paired=False)
        if site.exists():
            site.rename(draft / "earlier")
        (draft / "_build" / "html").rename(site)
    return site
