"""A chapter in the Markdown that Jupyter shows, in place of the MyST that only the book reads."""

import ast
import base64
import mimetypes
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from html import escape
from itertools import takewhile
from pathlib import Path
from typing import Any

from fmidas.book._references import References, labels, prose

_GLUED = "application/papermill.record/text/plain"
# Jupyter pairs two dollar signs as mathematics even if they are escaped, but not across elements.
_DOLLAR = "<span>&#36;</span>"
_FENCE = re.compile(r"( *)(`{3,}|~{3,}|:{3,}) *(?:\{([\w:-]+)\} *(.*)|[^`]*)")
_OPTION = re.compile(r":([\w-]+):(?: +(.*))?")
_EQUATION = re.compile(r"\$\$ *\(([\w:-]+)\)|^[`:]{3,}\{math\}.*\n:label: *(\S+)", re.M)
_EXERCISE = re.compile(r"\{exercise(?:-start)?\}.*\n(?: *:.*\n)*? *:label: *(\S+)")
_INLINE = re.compile(
    r"""\{(?P<role>[\w:-]+)\}`(?P<content>[^`]+)`
    | <span\ data-glue="(?P<quoted>[^"]+)">(?:<span>&\#36;</span>|[^<])*</span>
    | (?P<code>`+).+?(?P=code)
    | (?P<dollar>\\\$)
    | \$\$(?P<display>.+?)\$\$(?:\ *\((?P<equation>[\w:-]+)\))?
    | \$(?:\\.|[^$\\\n])+\$
    | (?P<image>!?)\[(?P<text>[^][]*)\]\((?!\w+:)(?P<target>[^)\s]+)\)
    | ^(?P<unseen>\([\w:-]+\)=|%.*?|\+\+\+)\ *$\n?""",
    re.X | re.S | re.M,
)
_WARNINGS = {"attention", "caution", "danger", "error", "warning"}
_NOTES = {"admonition", "hint", "important", "note", "seealso", "tip", "margin", "sidebar"}
_ONLY_IN_THE_BOOK = {"bibliography", "contents", "eval-rst", "index", "tableofcontents"}


def _glued(notebook: Any) -> dict[str, str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return {
        output.metadata["scrapbook"]["name"]: "".join(output.data[_GLUED])
        for output in outputs
        if _GLUED in output.get("data", ())
    }


def _literal(text: str) -> str:
    """Text that Markdown leaves as it is."""
    return re.sub(r"[\\*_`\[]", r"\\\g<0>", escape(text, quote=False)).replace("$", _DOLLAR)


class _Converter:
    def __init__(self, notebook: Any, sources: Path) -> None:
        text = prose(notebook)
        self.book, self.glued, self.labels = References(sources), _glued(notebook), labels(text)
        equations = ["".join(found) for found in _EQUATION.findall(text)]
        self.equations = {label: n for n, label in enumerate(equations, 1)}
        self.exercises = {label: n for n, label in enumerate(_EXERCISE.findall(text), 1)}

    def blocks(self, text: str) -> str:
        return "\n".join(self._blocks(iter(text.splitlines()))).strip("\n")

    def _blocks(self, lines: Iterator[str]) -> Iterator[str]:
        waiting: list[str] = []
        for line in lines:
            if not (fence := _FENCE.fullmatch(line)):
                waiting.append(line)
                continue
            indent, marks, name, argument = fence.groups()
            if waiting:
                yield self.inline("\n".join(waiting + [""] * bool(name and waiting[-1])))
            closing = re.compile(f" *{marks}{marks[0]}* *").fullmatch
            waiting, body = [], list(takewhile(lambda each: not closing(each), lines))  # noqa: B023
            if name is None:
                yield "\n".join([line, *body, indent + marks])
                continue
            body = [each.removeprefix(indent) for each in body]
            found = list(takewhile(bool, map(_OPTION.fullmatch, body)))
            options = {option[1]: option[2] or "" for option in found if option}
            shown = self.directive(name, argument, options, "\n".join(body[len(found) :]))
            yield from (indent + each for each in [*shown.strip("\n").splitlines(), ""])
        if waiting:
            yield self.inline("\n".join(waiting))

    def directive(self, name: str, argument: str, options: dict[str, str], body: str) -> str:
        if name in _ONLY_IN_THE_BOOK or name == "exercise-end":
            return ""
        if name == "solution-end":
            return "---"
        if name in ("code", "code-block", "code-cell"):
            return f"```{argument}\n{body.strip(chr(10))}\n```"
        if name == "math":
            return self.display(f"\n{argument}{body.strip()}\n", options.get("label"))
        if name == "raw":
            return body
        title, body = self.inline(argument), self.blocks(body)
        folded = name == "dropdown" or "dropdown" in options.get("class", "")
        if name in ("figure", "image"):
            return f"{self.image(options.get('alt', ''), argument)}\n\n{body}"
        if name.startswith("exercise"):
            head = f"Exercise {self.exercises.get(options.get('label', ''), '')}".strip()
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
        return _INLINE.sub(self._inline, text)

    def _inline(self, found: re.Match) -> str:
        if found["role"]:
            return self.role(found["role"], " ".join(found["content"].split()))
        if found["quoted"]:  # converted before: its number follows a new run
            return self.quote(found["quoted"]) or found[0]
        if found["display"]:
            return self.display(found["display"], found["equation"])
        if found["target"]:
            text = found["text"]
            return self.image(text, found["target"]) if found["image"] else self.inline(text)
        return _DOLLAR if found["dollar"] else "" if found["unseen"] else found[0]

    def display(self, formula: str, label: str | None) -> str:
        tag = f" \\tag{{{self.equations[label]}}}\n" if label in self.equations else ""
        return f"$${formula.rstrip() + tag if tag else formula}$$"

    def image(self, alt: str, target: str) -> str:
        """A picture of the book's travels inside the notebook."""
        path = self.book.sources / (target[1:] if target[0] == "/" else f"notebooks/{target}")
        if not path.is_file():
            return f"![{alt}]({target})"
        content = base64.b64encode(path.read_bytes()).decode()
        return f"![{alt}](data:{mimetypes.guess_type(path)[0]};base64,{content})"

    def quote(self, target: str) -> str | None:
        page, _, key = target.rpartition("::")
        key, _, spec = key.partition(":")
        other = self.book.notebook(page) if page else None
        value: Any = (_glued(other) if other else self.glued).get(key)
        if value is None:
            return None
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
        text = format(str(value) if spec[-1:] in ("", "s") else float(value), spec)
        return f'<span data-glue="{target}">{_literal(text)}</span>'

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
