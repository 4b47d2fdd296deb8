"""A Sphinx extension that writes slides.html from book/slides.toml and the chapters' outputs."""

import ast
import re
import tomllib
from collections.abc import Callable, Iterator
from functools import cache, partial
from html import escape
from pathlib import Path
from typing import Any

import jupytext
from jinja2 import Template

from fmidas import InputError, book

_PLAN = "book/slides.toml"
_QUOTE = re.compile(r"\{(\w+)\.(\w+)\}")  # {chapter.name}: a value that the chapter glues
_GLUED = "application/papermill.record/text/plain"


def _exhibits(notebook: Any) -> Iterator[tuple[str, str]]:
    """Each figure, slider and table: its words, and its HTML with its caption."""
    for cell in notebook.cells:
        alt = image = ""
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:  # its caption is the next output
                alt = output.metadata.get("image/png", {}).get("alt", "")
                image = f'<img alt="{escape(alt)}" src="data:image/png;base64,{data["image/png"]}">'
            elif "fmidas-" in (html := data.get("text/html", "")):
                yield f"{alt} {re.sub(r'<[^>]*>', '', html)}", image + html
                alt = image = ""


def _read(sources: Path, chapter: str) -> Any:
    path = sources / "notebooks" / f"{chapter}.ipynb"
    if not path.exists():
        raise InputError(f"{_PLAN} names the chapter {chapter!r}, which does not exist.")
    return jupytext.read(path)


def _exhibit(read: Callable, chapter: str, words: str) -> str:
    for text, html in _exhibits(read(chapter)):
        if words in text if words else html.startswith("<img"):
            return html
    wanted = f"figure or table with the words {words!r}" if words else "figure"
    raise InputError(f"{_PLAN}: {chapter} has no {wanted}; change that slide's `shows`.")


def _glued(read: Callable, quote: re.Match) -> str:
    chapter, name = quote.groups()
    for cell in read(chapter).cells:
        for output in cell.get("outputs", ()):
            if output.get("metadata", {}).get("scrapbook", {}).get("name") == name:
                return ast.literal_eval("".join(output.data[_GLUED]))
    raise InputError(f"{_PLAN} quotes {quote[0]}, but {chapter} glues no such value.")


def _filled(read: Callable, part: Any) -> Any:
    """A text, or lists of texts, with the chapters' values in the place of their names."""
    if isinstance(part, list):
        return [_filled(read, each) for each in part]
    return _QUOTE.sub(partial(_glued, read), str(part))


def _bars(pairs: list[list[str]]) -> list[tuple[str, str, float]]:
    """Each bar's label, its value, and its length as a share of the longest."""
    try:
        longest = max(float(value) for _, value in pairs)
        return [(label, value, float(value) / longest) for label, value in pairs]
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{_PLAN}: bars needs labels and positive numbers, not {pairs}.") from None


def slides(sources: Path) -> str:
    """One page that loads nothing."""
    try:
        plan = tomllib.loads((sources / _PLAN).read_text("utf-8"))["slide"]
    except (tomllib.TOMLDecodeError, KeyError) as error:
        raise InputError(f"{_PLAN} is not a list of [[slide]] tables: {error}") from None
    read = cache(partial(_read, sources))
    plan = [{key: _filled(read, part) for key, part in slide.items()} for slide in plan]
    for slide in plan:
        if "chapter" in slide:
            slide["exhibit"] = _exhibit(read, slide["chapter"], slide.get("shows", ""))
        if "bars" in slide:
            slide["bars"] = _bars(slide["bars"])
    template = Path(__file__).with_name("slides.html").read_text("utf-8")
    return Template(template, autoescape=True).render(slides=plan)


def _write(app: Any, env: Any) -> None:
    from sphinx.util.logging import getLogger

    # The instructors' page has the link, so a book without that page has no slides.
    if app.builder.format == "html" and "book/instructors" in env.found_docs:
        try:
            book.write(Path(app.outdir) / "slides.html", slides(Path(app.srcdir)))
        except (InputError, OSError) as error:
            getLogger(__name__).warning(str(error))


def setup(app: Any) -> dict[str, bool]:
    app.connect("env-updated", _write)
    return {"parallel_read_safe": True}
