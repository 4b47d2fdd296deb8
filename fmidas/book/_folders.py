"""Where the book's sources and its stored results are."""

import json
import os
from pathlib import Path
from typing import Any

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
