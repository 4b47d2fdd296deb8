"""Where the book's sources and its stored results are, and copying them."""

import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from fmidas.errors import InputError

PARTS = ("_config.yml", "_toc.yml", "book", "notebooks")
RUN_VARIABLE = "_FMIDAS_RUN"


def this_run() -> dict[str, Any]:
    """What `fmidas run` tells its notebook: the book, out, a folder for new results, progress."""
    return json.loads(os.environ.get(RUN_VARIABLE, "{}"))


def sources() -> Path:
    """The book that came with this copy of fmidas: in the checkout, or packed in the wheel."""
    package = Path(__file__).parents[1]
    return package / "_sources" if (package / "_sources").is_dir() else package.parent


def book_around(folder: Path) -> Path | None:
    """The sources of which `folder` is the root or the notebooks' folder, if there are any."""
    for root in (folder, folder.parent):
        if (root / "_toc.yml").is_file() and (root / "book" / "results").is_dir():
            return root
    return None


def results_folder() -> Path:
    root = this_run().get("book") or book_around(Path.cwd()) or sources()
    return Path(root, "book", "results")


def copy_sources(source: Path, target: Path) -> None:
    litter = shutil.ignore_patterns(".*", "__pycache__", "out")
    for part in PARTS:
        if (source / part).is_dir():
            shutil.copytree(source / part, target / part, ignore=litter)
        elif (source / part).exists():
            shutil.copy2(source / part, target / part)
        else:
            raise InputError(f"{source} has no {part}; `fmidas init DIR` makes a book's sources.")


def init(folder: Path, *, student: bool = False) -> None:
    """Copy the book's sources into `folder`, overwriting nothing."""
    for part in PARTS:
        if (folder / part).exists():
            raise InputError(f"{folder / part} exists already; choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".init-") as draft:
            copy_sources(sources(), Path(draft))
            if student:
                from fmidas.book._student import student_edition

                student_edition(Path(draft))
            for made in list(Path(draft).iterdir()):
                made.rename(folder / made.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
