"""What anything that can describe itself in a Section turns into."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import pandas as pd

from fmidas._ground.files import write_atomically
from fmidas._reports.archive import pack
from fmidas._reports.folder import write_together
from fmidas._reports.sections import Section
from fmidas._reports.text import csv, latex


class Exportable(ABC):
    @abstractmethod
    def _overview(self) -> Section:
        """The main findings, with the main table first."""

    def summary(self) -> str:
        """The main findings, as plain text."""
        return self._overview().text()

    def to_latex(self) -> str:
        """The summary's table, for a document that loads the package booktabs."""
        overview = self._overview()
        table = overview.tables[0]
        return latex(table.cells, f"{overview.title}. {table.caption}", table.labels)

    def save(self, path: str | os.PathLike) -> None:
        """Write the whole result to one file, which `fmidas.load` reads back."""
        write_atomically(path, pack(self))

    def _write(
        self, folder: str | os.PathLike, tables: Mapping[str, pd.DataFrame], report: Sequence
    ) -> None:
        from fmidas._reports.html import page

        files = {name: csv(table) for name, table in tables.items()}
        write_together(folder, files | {"report.html": page(report), "result.fmidas": pack(self)})

    def _repr_html_(self) -> str:
        from fmidas._reports.html import fragment

        return fragment(self._overview())
