"""A chapter in the Markdown that Jupyter shows, in place of the MyST that only the book reads."""

import ast
import base64
import mimetypes
import re
from contextlib import suppress
from copy import deepcopy
from html import escape
from pathlib import Path
from textwrap import indent
from typing import Any
from urllib.parse import unquote, urlsplit

from fmidas.book import _myst
from fmidas.book._references import References, labels, prose

_GLUED = "application/papermill.record/text/plain"
# Jupyter pairs two dollar signs as mathematics even if they are escaped, but not across elements.
_DOLLAR = "<span>&#36;</span>"
_QUOTED = re.compile(f'<span data-glue="([^"]+)">(?:{_DOLLAR}|[^<])*</span>')
_WARNINGS = {"attention", "caution", "danger", "error", "warning"}
_NOTES = {"admonition", "hint", "important", "note", "seealso", "tip", "margin", "sidebar"}
_ONLY_IN_THE_BOOK = {"bibliography", "contents", "eval-rst", "index", "tableofcontents"}
_UNSEEN = {"myst_target", "myst_line_comment", "myst_block_break", "exercise-end"}


def _glued(notebook: Any) -> dict[str, str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return {
        output.metadata["scrapbook"]["name"]: "".join(output.data[_GLUED])
        for output in outputs
        if _GLUED in output.get("data", ())
    }


def literal(text: str) -> str:
    """Text that Markdown leaves as it is."""
    return re.sub(r"[\\*_`\[]", r"\\\g<0>", escape(text, quote=False)).replace("$", _DOLLAR)


def _number(numbers: dict[str, int], label: str | None) -> int | str:
    return numbers.setdefault(label, len(numbers) + 1) if label else ""


class _Converter:
    def __init__(self, notebook: Any, sources: Path) -> None:
        text = prose(notebook)
        self.book, self.glued, self.labels = References(sources), _glued(notebook), labels(text)
        self.equations: dict[str, int] = {}
        self.exercises: dict[str, int] = {}
        self.blocks(text)  # numbers them all, since a reference may point ahead

    def blocks(self, text: str) -> str:
        return "\n\n".join(filter(None, map(self.block, _myst.blocks(text))))

    def block(self, block: _myst.Block) -> str:
        if block.kind == "paragraph":
            return self.inline(block.source)
        if block.kind in ("fence", "colon_fence"):
            return block.source
        margin = block.source.removesuffix(block.source.lstrip(" "))
        shown = self.directive(block.kind, block.argument, block.options, block.body.strip("\n"))
        return indent(shown.strip("\n"), margin)

    def directive(self, name: str, argument: str, options: dict[str, str], body: str) -> str:
        if name in _ONLY_IN_THE_BOOK | _UNSEEN:
            return ""
        if name == "solution-end":
            return "---"
        if name in ("code", "code-block", "code-cell"):
            return f"```{argument}\n{body}\n```"
        if name == "math":
            number = _number(self.equations, options.get("label"))
            tag = f" \\tag{{{number}}}" if number else ""
            return f"$$\n{argument}{body.strip()}{tag}\n$$"
        if name == "raw":
            return body
        title, body = self.inline(argument), self.blocks(body)
        folded = name == "dropdown" or "dropdown" in options.get("class", "")
        if name in ("figure", "image"):
            return f"{self.image(options.get('alt', ''), argument)}\n\n{body}"
        if name.startswith("exercise"):
            head = f"Exercise {_number(self.exercises, options.get('label'))}".strip()
            title = f"{head} ({title})" if title else head
        elif name.startswith("solution"):
            title = f"Solution to exercise {self.exercises.get(argument, '')}".strip()
            folded &= name == "solution"  # a fold cannot reach across cells
        elif name in _WARNINGS | _NOTES - {"admonition", "margin", "sidebar"}:
            title, body = name.capitalize().replace("Seealso", "See also"), f"{title}\n{body}"
        elif name in ("grid", "div", "container", "only", "card-carousel"):
            title = ""  # the argument sets the layout
        elif "card" in name:
            body = re.sub(r"(?m)^\^\^\^+$", "", body)
        if folded:
            summary = f"<summary>\n\n**{title or 'More'}**\n\n</summary>"
            return f"<details>{summary}\n\n{body}\n\n</details>"
        shown = f"**{title}**\n\n{body.strip()}" if title else body
        if name in _WARNINGS | _NOTES:
            kind = "warning" if name in _WARNINGS else "info"
            return f'<div class="alert alert-{kind}">\n\n{shown}\n\n</div>'
        return shown

    def inline(self, text: str) -> str:
        # A number that was converted before follows a new run.
        text = _QUOTED.sub(lambda found: self.quote(found[1]) or found[0], text)
        return "".join(map(self.span, _myst.spans(text)))

    def span(self, node: Any) -> str:
        match node.type:
            case "myst_role":
                return self.role(node.meta["name"], " ".join(node.content.split()))
            case "image":
                return self.image(node.content, node.attrs["src"])
            case "link":
                text, target = "".join(map(self.span, node.children)), node.attrs["href"]
                return f"[{text}]({target})" if urlsplit(target).scheme else text
            case "text_special":
                return _DOLLAR if node.content == "$" else node.markup
            case "hardbreak":
                return "\\\n"
            case "code_inline" if "`" in node.content:
                return f"{node.markup} {node.content} {node.markup}"
        return node.markup + node.content + node.markup

    def image(self, alt: str, target: str) -> str:
        """A picture of the book's travels inside the notebook."""
        place = target[1:] if target.startswith("/") else f"notebooks/{target}"
        path = self.book.sources / unquote(place)
        if urlsplit(target).scheme or not path.is_file():
            return f"![{alt}]({target})"
        content = base64.b64encode(path.read_bytes()).decode()
        return f"![{alt}](data:{mimetypes.guess_type(path)[0]};base64,{content})"

    def quote(self, target: str) -> str | None:
        page, _, key = target.rpartition("::")
        key, _, spec = key.partition(":")
        other = self.book.notebooks.get(Path(page).stem) if page else None
        value: Any = (_glued(other) if other else self.glued).get(key)
        if value is None:
            return None
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
        text = format(str(value) if spec[-1:] in ("", "s") else float(value), spec)
        return f'<span data-glue="{target}">{literal(text)}</span>'

    def role(self, name: str, content: str) -> str:
        if name.startswith("glue"):
            return self.quote(content) or f'<span data-glue="{content}">(not computed)</span>'
        if name.startswith("cite"):
            cited = [self.book.citation(key.strip()) for key in content.split(",")]
            if name.startswith("cite:t"):
                return ", ".join(f"{authors} ({year})" for authors, year in cited)
            return f"({'; '.join(f'{authors}, {year}' for authors, year in cited)})"
        if name == "math":
            return f"${content}$"
        if named := re.fullmatch(r"(.+?) *<[^<>]+>", content):
            return self.inline(named[1])
        if name == "eq":
            return f"({self.equations.get(content, content)})"
        if name in ("ref", "numref") and content in self.exercises:
            return f"Exercise {self.exercises[content]}"
        if name in ("ref", "numref"):
            return f"*{self.inline(self.labels.get(content) or self.book.label(content))}*"
        if name == "doc":
            return f"*{self.inline(self.book.page(content))}*"
        if name.removeprefix("py:") in ("attr", "class", "data", "exc", "func", "meth", "mod"):
            short = content.rpartition(".")[2] if content[0] == "~" else content
            return f"`{short}`"
        return content


def plain(notebook: Any, sources: Path) -> Any:
    """A copy with no roles or directives, whose code cells are all kept, so that it still runs.

    `sources` is the book's folder, which gives the titles of other pages and the citations. The
    numbers in sentences come from the notebook's own outputs, so convert before clearing those.
    Converting again after a new run brings them up to date.
    """
    converter, copy = _Converter(notebook, sources), deepcopy(notebook)
    for cell in copy.cells:
        tags = set(cell.metadata.get("tags", ()))
        if cell.cell_type == "markdown":
            cell.source = "" if "remove-cell" in tags else converter.blocks(cell.source)
        elif cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if _GLUED not in out.get("data", ())]
            if tags & {"remove-cell", "remove-output"}:
                cell.outputs = []
            for data in (output.get("data", {}) for output in cell.outputs):
                if "text/markdown" in data:
                    data["text/markdown"] = converter.blocks(data["text/markdown"])
            hidden = tags & {"hide-cell", "hide-input", "remove-cell", "remove-input"}
            if hidden and "parameters" not in tags:
                cell.metadata["jupyter"] = {"source_hidden": True}
    copy.cells = [cell for cell in copy.cells if cell.source or cell.cell_type == "code"]
    copy.metadata.pop("jupytext", None)  # it is no longer one of a pair
    return copy
