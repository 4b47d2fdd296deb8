"""The chapters without their solutions. book/instructors.md gives the tags that this reads."""

import ast
from copy import deepcopy
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell

from fmidas.book import _myst, _notebooks
from fmidas.book._plain import plain
from fmidas.book.exercises import seal
from fmidas.errors import InputError

_KEPT = {"starter", "check"}
_BLANK = "# Your code here"


def _sealed(source: str) -> str:
    """A check cell's code, without the author's mistake and with no literal answer."""
    tree = ast.parse(source)
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] == "check":
            options = {k.arg: k for k in call.keywords if k.arg != "mistake"}
            if "expected" in options:
                call.args.append(options.pop("expected").value)
            call.keywords = list(options.values())
            # An answer that follows the parameters stays as the expression that computes it.
            if not any(isinstance(node, ast.Name) for node in ast.walk(call.args[1])):
                within = ast.literal_eval(options["within"].value) if "within" in options else 0
                call.args[1] = ast.Constant(seal(ast.literal_eval(call.args[1]), within))
    return "# Run this to check your answer.\n" + ast.unparse(tree)


def _pieces(notebook: Any) -> list[tuple[Any, str | None]]:
    """Cells, cut at each solution's edges, and the label of the solution that each is in."""
    pieces: list[tuple[Any, str | None]] = []
    inside = None
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            pieces.append((cell, inside))
            continue
        kept: list[str] = []
        for block in _myst.blocks(cell.source):
            label = block.argument or "a solution"
            if block.kind == "solution-start" and inside:
                raise InputError(f"the solution of {inside} has no {{solution-end}}")
            if block.kind in ("solution-start", "solution-end"):
                inside = label if block.kind == "solution-start" else None
            elif block.kind != "solution":
                kept += [] if inside else [block.source]
            elif "python\n" in block.body:
                pieces += [(new_markdown_cell("\n\n".join(kept)), None), (None, label)]
                kept = []
        pieces.append((new_markdown_cell("\n\n".join(kept), metadata=cell.metadata), None))
    if inside:
        raise InputError(f"the solution of {inside} has no {{solution-end}}")
    return pieces


def without_solutions(notebook: Any) -> Any:
    """A copy in which each solution that has code gives way to its starter, or to a blank cell."""
    cells, started = [], set()
    for cell, solution in _pieces(notebook):
        tags = set(cell.metadata.get("tags", ())) & _KEPT if cell else set()
        if tags:
            source = _sealed(cell.source) if "check" in tags else cell.source
            cells.append(new_code_cell(source, metadata={"tags": sorted(tags)}))
        elif solution and solution not in started:
            cells.append(new_code_cell(_BLANK, metadata={"tags": ["starter"]}))
        elif not solution and cell.source:
            cells.append(deepcopy(cell))
        started.add(solution)
    copy = deepcopy(notebook)
    copy.cells = cells
    return copy


def student_edition(folder: Path) -> None:
    """Turn the book's sources in `folder` into notebooks for a class, without the solutions.

    The text sources go, as Jupyter would load a notebook's cells from its pair. So do the book's
    settings, as the notebooks no longer have the labels that a build needs.
    """
    chapters = {}
    for path in sorted(folder.glob("notebooks/*.ipynb")):
        try:
            chapters[path] = plain(without_solutions(_notebooks.read(path)), folder)
        except InputError as error:
            raise InputError(f"In {path.name}, {error}.") from None
    for path, notebook in chapters.items():
        _notebooks.write(notebook, path, paired=False)
        path.with_suffix(".py").unlink(missing_ok=True)
    (folder / "_config.yml").unlink(missing_ok=True)
