"""A Sphinx extension that writes slides.html from book/slides.toml and the chapters' outputs."""

import re
import tomllib
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import jupytext
from jinja2 import Template

from fmidas import InputError, book

_PLAN = "book/slides.toml"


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


def _exhibit(sources: Path, chapter: str, words: str) -> str:
    path = sources / "notebooks" / f"{chapter}.ipynb"
    if not path.exists():
        raise InputError(f"{_PLAN} names the chapter {chapter!r}, which does not exist.")
    for text, html in _exhibits(jupytext.read(path)):
        if words in text if words else html.startswith("<img"):
            return html
    wanted = f"figure or table with the words {words!r}" if words else "figure"
    raise InputError(f"{_PLAN}: {chapter} has no {wanted}; change that slide's `shows`.")


def slides(sources: Path) -> str:
    """One page that loads nothing."""
    try:
        plan = tomllib.loads((sources / _PLAN).read_text("utf-8"))["slide"]
    except (tomllib.TOMLDecodeError, KeyError) as error:
        raise InputError(f"{_PLAN} is not a list of [[slide]] tables: {error}") from None
    for slide in plan:
        if "chapter" in slide:
            slide["exhibit"] = _exhibit(sources, slide["chapter"], slide.get("shows", ""))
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
