"""The parts from which a summary and a report are made."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


class _Summary(str):
    """Text that a prompt or a notebook shows as `print` would."""

    __repr__ = str.__str__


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
        return _Summary("\n\n".join(parts))
