"""The chapters that are too long for nbval: `make book` must have reproduced their outputs."""

from pathlib import Path

import nbformat
import pytest

from fmidas.data import us

ROOT = Path(__file__).parents[2]


def printed(path):
    outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", ())]
    texts = [out.get("data", {"text/plain": out.get("text")}) for out in outputs]
    return [text for data in texts for kind, text in data.items() if kind.endswith("text/plain")]


@pytest.mark.skipif(not us.available(), reason="needs the US files: run `make data`")
@pytest.mark.parametrize("name", ["us_nowcast.ipynb", "beat_last_year.ipynb"])
def test_the_build_gave_the_saved_tables_and_numbers(name):
    built = printed(ROOT / "_build" / "html" / "_sources" / "notebooks" / name)
    assert built and built == printed(ROOT / "notebooks" / name)
