"""Sections as HTML. Jinja escapes all text, and figures are embedded, so a page fetches nothing."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fmidas._ground.version import __version__
from fmidas._reports.sections import Section


def _image(draw: Callable[[Any], Any]) -> str:
    from fmidas._reports.plots import new_axes

    # Small enough that its lettering can be read on a phone.
    ax, image = new_axes((4.4, 3.0)), io.BytesIO()
    draw(ax).figure.savefig(image, format="png", dpi=200, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fragment(section: Section) -> str:
    # The classes keep MathJax away from dollar signs.
    body = _templates().get_template("section.html").render(section=section, image=None)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def page(sections: Sequence[Section]) -> bytes:
    template = _templates().get_template("report.html")
    html = template.render(sections=sections, image=_image, version=__version__)
    return html.encode(errors="replace")
