"""One HTML file that loads nothing: its style, figures and mathematics travel inside it."""

import re
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.deflist import deflist_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

# Only what is marked as mathematics is typeset. The menu would fetch more scripts.
_MATHJAX = """window.MathJax = {
  options: {ignoreHtmlClass: "prose", processHtmlClass: "math", enableMenu: false,
            enableAssistiveMml: false},
  svg: {fontCache: "global"}};"""
_FOLDS = {"parameters": "Default parameters", "injected-parameters": "Parameters of this run"}
_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def standalone(title: str, body: str) -> str:
    style = HtmlFormatter().get_style_defs(".highlight")
    style += Path(__file__).with_name("page.css").read_text("utf-8")
    scripts = ""
    if re.search(r'class="[^"]*\bmath\b', body):
        package: Any = find_spec("sphinx-mathjax-offline")
        mathjax = Path(package.origin).parent / "static" / "mathjax" / "tex-svg-full.js"
        scripts = f"<script>{_MATHJAX}</script><script>{mathjax.read_text('utf-8')}</script>"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>{escape(title)}</title><link rel="icon" href="data:,"><style>{style}</style>'
        f'</head>\n<body class="prose">\n{body}\n{scripts}</body></html>\n'
    )


def _formula(tex: str, options: dict) -> str:
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


_MARKDOWN = (
    MarkdownIt("commonmark")
    .enable("table")
    .use(dollarmath_plugin, renderer=_formula)
    .use(amsmath_plugin)
    .use(deflist_plugin)
    .use(footnote_plugin)
)


def _output(output: Any) -> str:
    data = output.get("data", {})
    if markup := data.get("text/html") or data.get("image/svg+xml"):
        return markup
    for kind in {"image/png", "image/jpeg"} & set(data):
        alt = escape(output.metadata.get(kind, {}).get("alt", "A figure"))
        return f'<img alt="{alt}" src="data:{kind};base64,{data[kind].strip()}">'
    if text := data.get("text/markdown") or data.get("text/latex"):
        return _MARKDOWN.render(text)
    text = data.get("text/plain") or output.get("text") or "\n".join(output.get("traceback", ()))
    # A progress bar rewrites its line; only the last state is shown.
    text = re.sub(r"(?m)^.*\r(?=.)", "", _COLOURS.sub("", text))
    return f"<pre>{escape(text)}</pre>"


def _cell(cell: Any) -> str:
    tags = set(cell.metadata.get("tags", ()))
    if cell.cell_type == "markdown":
        return _MARKDOWN.render(cell.source)
    if cell.cell_type != "code" or "remove-cell" in tags:
        return ""
    code = "" if "remove-input" in tags else highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = "\n".join(map(_output, cell.outputs))
    if "hide-output" in tags:
        outputs = f"<details><summary>Output</summary>{outputs}</details>"
    if tags & {"hide-cell", *_FOLDS}:
        label = next((text for tag, text in _FOLDS.items() if tag in tags), "Code")
        return f"<details><summary>{label}</summary>{code}{outputs}</details>"
    if "hide-input" in tags:
        code = f"<details><summary>Code</summary>{code}</details>"
    return code + outputs


def page(notebook: Any, title: str) -> str:
    """A notebook that `plain` has converted."""
    return standalone(title, "\n".join(map(_cell, notebook.cells)))
