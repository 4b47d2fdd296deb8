"""Copy the figure of the 18 countries out of its chapter, for the README and the front page."""

import base64
from pathlib import Path

import nbformat

from fmidas import book

ROOT = Path(__file__).parents[1]
FILE = ROOT / "book" / "results" / "countries.png"


def figure() -> bytes:
    (image,) = (
        output.data["image/png"]
        for cell in nbformat.read(ROOT / "notebooks" / "travel.ipynb", 4).cells
        for output in cell.get("outputs", ())
        if "A row for each country" in str(output.get("metadata"))
    )
    return base64.b64decode(image)


if __name__ == "__main__":
    book.write(FILE, figure())
