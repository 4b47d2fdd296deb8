"""Where the book's sources and its stored results are."""

from pathlib import Path


def sources() -> Path:
    """The book that came with this copy of fmidas: in the checkout, or packed in the wheel."""
    package = Path(__file__).parents[1]
    return package / "_sources" if (package / "_sources").is_dir() else package.parent


def results_folder() -> Path:
    for root in (Path.cwd(), Path.cwd().parent):
        if (root / "_toc.yml").is_file() and (root / "book" / "results").is_dir():
            return root / "book" / "results"
    return sources() / "book" / "results"
