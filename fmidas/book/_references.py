"""What the book's links and citations say, read from its sources without building it."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

import nbformat
from pybtex.database import parse_file
from pybtex.richtext import Text

_HEADING = re.compile(r"(?m)^(?:\((.+)\)=\s*)?#+ +(.+)")
_LABELLED = re.compile(r"(?m)^[`:]{3,}\{[\w-]+\} +(.+)\n(?::.*\n)*?:(?:label|name): *(\S+)")


def prose(notebook: Any) -> str:
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def labels(text: str) -> dict[str, str]:
    """The title of each labelled heading or directive."""
    headings = {label: title for label, title in _HEADING.findall(text) if label}
    return headings | {label: title for title, label in _LABELLED.findall(text)}


class References:
    def __init__(self, sources: Path) -> None:
        self.sources = sources

    @cached_property
    def notebooks(self) -> dict[str, Any]:
        paths = self.sources.glob("notebooks/*.ipynb")
        return {path.stem: nbformat.reader.reads(path.read_text("utf-8")) for path in paths}

    @cached_property
    def _pages(self) -> dict[str, str]:
        pages = {path.stem: path.read_text("utf-8") for path in self.sources.glob("book/*.md")}
        return pages | {name: prose(notebook) for name, notebook in self.notebooks.items()}

    @cached_property
    def _labels(self) -> dict[str, str]:
        return labels("\n".join(self._pages.values()))

    @cached_property
    def _entries(self) -> dict[str, Any]:
        files = self.sources.glob("book/*.bib")
        return {key: entry for path in files for key, entry in parse_file(path).entries.items()}

    def page(self, target: str) -> str:
        name = Path(target).stem
        found = _HEADING.search(self._pages.get(name, ""))
        return found[2] if found else name

    def label(self, target: str) -> str:
        return self._labels.get(target, target.replace("-", " "))

    def citation(self, key: str) -> tuple[str, str]:
        """Its authors and year."""
        if (entry := self._entries.get(key)) is None:
            return key, "n.d."
        people = entry.persons.get("author") or entry.persons.get("editor", ())
        names = [str(Text.from_latex(" ".join(p.prelast_names + p.last_names))) for p in people]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        return authors, entry.fields.get("year", "n.d.")
