"""The code that a chapter defines, for the tests and timings that must not copy it."""

from pathlib import Path
from types import SimpleNamespace

import jupytext

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def definitions(chapter: str) -> SimpleNamespace:
    """What the chapter's cells with the tag `definitions` define."""
    # As in a notebook, so that workers are sent the classes themselves and not their names.
    names = {"__name__": "__main__"}
    for cell in jupytext.read(NOTEBOOKS / f"{chapter}.py").cells:
        if "definitions" in cell.metadata.get("tags", ()):
            exec(cell.source, names)
    return SimpleNamespace(**names)
