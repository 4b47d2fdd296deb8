"""A grid of cells with its layout, and the ways to look at cells and headers."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pyarrow import array, compute

from fmidas.errors import DataWarning, InputError
from fmidas.tables._layout import Layout
from fmidas.tables._publishers import PUBLISHERS, Publisher, words

HEAD = 200  # the header lies within this many rows
BLOCK = 500_000  # cells worked on at once, to bound the memory that copies take
WIDE = 50  # past this many columns, pandas' cost for each column outweighs that for its cells
TEXT = "string[pyarrow]"
MARK = words("marks")
_NARROW = {0x3000: " ", **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}}
_OPTIONS = "columns|date_column|day_first|decimal|dollars|encoding|fiscal_start|fred_codes|group|"
_OPTIONS += "growth|kind|missing|normalizer|projections|repeated|sheet|shift|where"


def with_flags(message: str) -> str:
    """A message in which each `option` is spelled for the command line too."""
    unspelled = rf"`({_OPTIONS})`(?! \(`--)"
    return re.sub(unspelled, lambda m: f"{m[0]} (`--{m[1].replace('_', '-')}`)", message)


def refusal(message: str) -> InputError:
    return InputError(with_flags(message))


@dataclass(frozen=True)
class Table:
    """Cells, what is known of their layout so far, and what is needed to point at one."""

    name: str
    cells: pd.DataFrame
    labelled: bool = False  # whether the header is in the columns already, not in a row
    delimiter: str = ""
    guessed_encoding: bool = False
    layout: Layout = Layout()
    notes: list[str] = field(default_factory=list)
    periods: Any = None  # of each row, once it is dated; only series mix frequencies
    stride: int = 1  # once columns are stacked, a cell's label is its row times this, plus a rest

    def given(self, **fields: Any) -> "Table":
        return replace(self, layout=replace(self.layout, **fields))

    def holding(self, cells: pd.DataFrame) -> "Table":
        return replace(self, cells=cells)

    def keep(self, rows: Any) -> "Table":
        periods = None if self.periods is None else self.periods[rows]
        return replace(self, cells=self.cells[rows], periods=periods)

    @property
    def headers(self) -> list[str]:
        return [label for label in self.cells.columns if label]

    @property
    def publisher(self) -> Publisher:
        return PUBLISHERS.get(self.layout.publisher or "", Publisher())

    def error(self, row: Any, message: str) -> InputError:
        return refusal(f"{self.name}, row {row // self.stride}: {message}")

    def refuse_first(self, rows: pd.DataFrame, bad: Any, message: str) -> None:
        """Refuse the first `bad` one of `rows`, if any. Its fields fill in the message."""
        if bad.any():
            first = rows[bad].iloc[:1].astype(object).iloc[0]
            raise self.error(first.get("row", first.name), message.format_map(first))

    def refusal(self, message: str) -> InputError:
        """An error, of which the table's name is the first word."""
        return refusal(f"{self.name} {message}")

    def note(self, message: str) -> bool:
        """Add to the notes, unless they say so already. Tells whether it was news."""
        message = with_flags(message)
        if news := not any(note.startswith(message) for note in self.notes):
            self.notes.append(message)
        return news

    def warn(self, message: str) -> None:
        """Say, now and in the notes, what the table's name begins a sentence about."""
        if self.note(f"{self.name} {message}"):
            warnings.warn(self.notes[-1], DataWarning, stacklevel=4)

    def head(self) -> dict[int, list[str]]:
        """The rows that may be the header; row 0 stands for ready-made labels."""
        if self.labelled:
            return {0: [text(label) for label in self.cells.columns]}
        top = self.cells.iloc[:HEAD]
        return {i: list(map(text, row)) for i, row in zip(top.index, top.to_numpy(), strict=True)}

    def values(self, label: str) -> list[str]:
        """The distinct cells of a column."""
        return distinct(self.cells[label])[1]

    def find(self, name: str) -> str | None:
        """The one header that is `name`: exactly if any is, else loosely."""
        labels = self.cells.columns
        found = list(labels[labels.get_indexer_for([text(name)])]) if text(name) in labels else []
        found = found or [label for label in self.headers if key(label) == key(name)]
        if len(found) > 1:
            raise self.refusal(f"has {len(found)} columns called {name}. Keep only one.")
        return found[0] if found else None


def text(cell: object) -> str:
    """A cell as one line of text, without stray or invisible spaces."""
    if not isinstance(cell, str):
        cell = "" if cell is None or pd.isna(cell) is True else str(cell)
    cell = cell if cell.isprintable() else re.sub("[\u200b-\u200f\ufeff\x1a]", "", cell)
    return " ".join(cell.split())


def narrow(label: str) -> str:
    """Full-width digits and signs as ordinary ones. NFKC would also turn 12² into 122."""
    return label if label.isascii() else label.translate(_NARROW)


@lru_cache(maxsize=1 << 16, typed=True)
def key(label: str) -> str:
    """A header without its case, unit or footnote mark: "Share (%)*" is "share"."""
    label = narrow(text(label)).strip("'\"#").lower()
    bare = re.sub(rf"(?<=.)\s*(\(.*\)|\[.*\]|:|{MARK})", "", label)
    return bare.strip().replace(" ", "_")


def says(label: str, *topics: str) -> bool:
    """Whether a header has one of the words of these topics, such as "remarks" or "weights"."""
    return bool(re.search(words(*topics), key(label)))


def distinct(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """A column's distinct cells as text, and which of them each row holds."""
    codes, found = pd.factorize(column, use_na_sentinel=False)
    merged, texts = pd.factorize(np.array([text(cell) for cell in found], dtype=object))
    return merged[codes], list(texts)


def texts(column: pd.Series) -> np.ndarray:
    codes, found = distinct(column)
    return np.array(found, dtype=object)[codes]


def runs(cells: pd.DataFrame) -> Iterator[pd.Series]:
    """All the cells, column after column, in runs of a size that is quick to work on."""
    step = max(1, BLOCK // (len(cells) + 1)) if cells.shape[1] > WIDE else 1
    for first in range(0, cells.shape[1], step):
        part = cells.iloc[:, first : first + step]
        run = part.iloc[:, 0] if step == 1 else pd.Series(part.to_numpy(object).ravel("F"))
        yield from (run.iloc[start : start + BLOCK] for start in range(0, len(run), BLOCK))


def containing(cells: pd.DataFrame, pattern: str = r"\S") -> np.ndarray:
    """Which cells hold this pattern; by default, which are filled."""
    found = [np.zeros(0, bool)]
    for run in runs(cells):
        matches = compute.match_substring_regex(array(run.astype(TEXT).fillna("")), pattern)
        found.append(np.asarray(matches))
    return np.concatenate(found).reshape(cells.shape, order="F")


def some(labels: Sequence[object], most: int = 12) -> str:
    """A list for a message, cut short if need be."""
    names = [str(label) or "(empty)" for label in labels[:most]]
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ("; " if any("," in name for name in names) else ", ").join(names) + more


def listed(value: object) -> list:
    """A list, from a list, from one item, or from the command line's "a,b"."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if hasattr(value, "__iter__") else [value]
