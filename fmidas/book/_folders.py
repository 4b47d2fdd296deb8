"""Where the book's sources and its stored results are."""

import os
from pathlib import Path

# `fmidas run` works in the user's folder, so it tells the notebook which book it belongs to.
SOURCES_VARIABLE = "_FMIDAS_SOURCES"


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
    root = os.environ.get(SOURCES_VARIABLE) or book_around(Path.cwd()) or sources()
    return Path(root, "book", "results")
