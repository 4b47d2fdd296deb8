"""What every result can do, and the parts from which its summary and its report are made."""

import os
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ._text import latex


@dataclass(frozen=True, eq=False)
class Table:
    """Formatted cells. The first `labels` columns name the row."""

    cells: pd.DataFrame
    caption: str
    labels: int = 1


@dataclass(frozen=True)
class Section:
    """Paragraphs, then figures (each a description and a way to draw it on Axes), then tables."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[tuple[str, Callable[[Any], Any]]] = ()

    def text(self) -> str:
        parts = [self.title, *(textwrap.fill(paragraph, 90) for paragraph in self.paragraphs)]
        for table in self.tables:
            rows = [[str(cell) for cell in row] for row in [table.cells, *table.cells.to_numpy()]]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            sides = "<" * table.labels + ">" * len(widths)
            layout = "  ".join(f"{{:{s}{width}}}" for s, width in zip(sides, widths, strict=False))
            parts += ["\n".join(layout.format(*row) for row in rows)]
            parts += [textwrap.fill(table.caption, 90)]
        return "\n\n".join(parts)


class _Summary(str):
    """Text that a prompt or a notebook shows as `print` would."""

    __repr__ = str.__str__


class Result(ABC):
    @abstractmethod
    def _overview(self) -> Section:
        """The main findings, with the main table first."""

    def summary(self) -> str:
        """The main findings, as plain text."""
        return _Summary(self._overview().text())

    def to_latex(self) -> str:
        """The summary's table, for a document that loads the package booktabs."""
        overview = self._overview()
        table = overview.tables[0]
        return latex(table.cells, f"{overview.title}. {table.caption}", table.labels)

    def save(self, path: str | os.PathLike) -> None:
        """Write the whole result to one file, which `fmidas.load` reads back."""
        from .._atomic import write_atomically
        from ._storage import pack

        write_atomically(path, pack(self))

    def _repr_html_(self) -> str:
        from ._html import fragment

        return fragment(self._overview())
