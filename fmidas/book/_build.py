"""Building the book in a copy of its sources, so that a build changes none of them."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fmidas.book import _notebooks
from fmidas.book._folders import PARTS, copy_sources, sources
from fmidas.book._plain import plain
from fmidas.errors import InputError

_MARK = ".buildinfo"  # Sphinx leaves this file in what it builds
# Sources that an earlier fmidas copied have no extensions of their own, so ours are on the path.
_LAUNCHER = f"""import sys; sys.path.append({str(sources() / "book" / "_ext")!r})
from jupyter_book.cli.main import main; main()"""
_FOLDS = {
    "parameters": "parameters",
    "hide-cell": "set-up code",
    "hide-input": "code",
    "hide-output": "details",
}
_NOT_RERUN = """:::{{note}}
This page's data files were not at hand when this copy of the book was built, so it shows its
committed outputs. To recompute it, run `{command}` and then `fmidas book`.
:::"""
_DOWNLOADED = """*The numbers in this notebook's sentences are from the book's run, and running it
in Jupyter does not change them. `fmidas run {name} -p NAME VALUE` does.*"""


def _rerun(folder: Path) -> None:
    chosen = []
    for path in sorted(folder.glob("*.ipynb")):
        committed = _notebooks.read(path)
        if command := _notebooks.missing_data(committed):
            print(f"{path.stem}: data is missing, so its saved outputs are shown; see `{command}`.")
            _notebooks.add_note(committed, _NOT_RERUN.format(command=command))
            _notebooks.write(committed, path)
        else:
            chosen.append(_notebooks.edited_last(path))
    _notebooks.refresh(chosen, folder)


def _label(cell: Any) -> None:
    """Tell MyST-NB what a cell's fold holds, and what its images show."""
    labels = cell.metadata.setdefault("mystnb", {})
    if held := next((_FOLDS[tag] for tag in _FOLDS if tag in cell.metadata.get("tags", ())), None):
        labels.setdefault("code_prompt_show", f"Show the {held}")
        labels.setdefault("code_prompt_hide", f"Hide the {held}")
    images = [out.get("metadata", {}).get("image/png", {}) for out in cell.get("outputs", ())]
    if alt := " ".join(image["alt"] for image in images if "alt" in image):
        labels["image"] = {"alt": alt}


def _make_plain(path: Path, source: Path) -> None:
    """Rewrite the notebook behind a page's download button, for Jupyter."""
    notebook = plain(_notebooks.read(path), source)
    _notebooks.add_note(notebook, _DOWNLOADED.format(name=path.name))
    _notebooks.write(notebook, path, paired=False)


def build(out: Path, source: Path | None = None, *, execute: bool = True) -> Path:
    """Rerun the notebooks and write the site to out/html. An earlier site survives a failure.

    The sources are `source`, or else the current folder's if `fmidas init` filled it, or else
    those that came with fmidas.
    """
    if source is None:
        source = Path.cwd() if all(Path(part).exists() for part in PARTS) else sources()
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
        copy_sources(source, draft)
        if execute:
            _rerun(draft / "notebooks")
        for path in (draft / "notebooks").glob("*.ipynb"):
            notebook = _notebooks.read(path)
            for cell in notebook.cells:
                _label(cell)
            _notebooks.write(notebook, path)
        command = [sys.executable, "-c", _LAUNCHER, "build", str(draft), "-W", "--keep-going", "-q"]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            problems = run.stderr.split("Traceback")[0].strip() or run.stderr
            problems = re.sub(r"\x1b\[[\d;]*m", "", problems)  # Sphinx's colours
            raise InputError(f"Jupyter Book failed.\n{problems.replace(str(draft), str(source))}")
        for path in draft.glob("_build/html/_sources/notebooks/*.ipynb"):
            _make_plain(path, draft)
        if site.exists():
            site.rename(draft / "earlier")
        (draft / "_build" / "html").rename(site)
    return site
