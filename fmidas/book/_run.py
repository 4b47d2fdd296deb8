"""Rerunning one chapter with other parameters, for a page and a notebook that stand alone."""

import ast
import difflib
import re
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell
from papermill.translators import PythonTranslator

from fmidas._ground.files import replacing, writable_folder, write_atomically
from fmidas.book import _notebooks
from fmidas.book._folders import book_around, sources
from fmidas.book._page import page
from fmidas.book._plain import literal, plain
from fmidas.book._references import prose
from fmidas.errors import InputError

_WORDS = {"none": None, "true": True, "false": False}
_INJECTED = "injected-parameters"


def _unknown(problem: str, name: str, known: Iterable[str]) -> InputError:
    known = list(known)
    near = difflib.get_close_matches(name, known, 1, cutoff=0.5)
    hint = f" Did you mean {near[0]}?" if near else ""
    return InputError(f"{problem} {name!r}.{hint} The choices are: {', '.join(known) or 'none'}.")


def _find(name: str) -> Path:
    given = Path(name).expanduser()
    if given.suffix in (".ipynb", ".py") and given.is_file():
        return given.resolve()
    if len(given.parts) > 1:
        raise InputError(f"{name} is not a notebook. Give a .ipynb or .py file, or a chapter.")
    folder = (book_around(Path.cwd()) or sources()) / "notebooks"
    chapters = sorted({path.stem for end in ("ipynb", "py") for path in folder.glob(f"*.{end}")})
    if given.stem not in chapters:
        raise _unknown("There is no chapter or notebook", name, chapters)
    return _notebooks.edited_last(folder / f"{given.stem}.ipynb")


def _literal(text: str) -> Any:
    """The value that the text spells, or else the text."""
    try:
        return _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _parameter_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]


def _defaults(notebook: Any) -> dict[str, Any]:
    cells = _parameter_cells(notebook)
    try:
        statements = [line for cell in cells for line in ast.parse(cell.source).body]
    except SyntaxError as error:
        raise InputError(f"The cell of parameters is not plain Python: {error}.") from None
    return {
        ast.unparse(target): _literal(ast.unparse(line.value))
        for line in statements
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value
        for target in (line.targets if isinstance(line, ast.Assign) else [line.target])
    }


def _value(name: str, text: str, default: Any) -> Any:
    """What the user typed, read as the kind of thing that the default is."""
    value = _literal(text)
    if value is None:
        return None
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else map(str.strip, text.split(","))
        return [_literal(item) if isinstance(item, str) else item for item in items]
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{name} is {text!r}; give True or False.")
    if isinstance(default, int | float) and not isinstance(value, int | float):
        raise InputError(f"{name} is {text!r}; give a number, such as {default}.")
    return text if isinstance(default, str) or isinstance(value, tuple) else value


def _inject(notebook: Any, values: dict[str, Any]) -> None:
    """Set the parameters as papermill does, in a cell of their own after the defaults."""
    cell = new_code_cell(PythonTranslator.codify(values), metadata={"tags": [_INJECTED]})
    notebook.cells.insert(notebook.cells.index(_parameter_cells(notebook)[-1]) + 1, cell)


def _renew(book: Path, chapter: str, results: dict[str, bytes]) -> None:
    """Replace the book's stored results, and the saved outputs of the chapters that name them."""
    for name, content in results.items():
        write_atomically(book / "book" / "results" / name, content)
    names = [f'"{Path(name).stem}"' for name in results]
    readers = []
    for path in map(_notebooks.edited_last, book.glob("notebooks/*.ipynb")):
        notebook = _notebooks.read(path)
        named = any(name in cell.source for cell in notebook.cells for name in names)
        if path.stem == chapter or (named and not _notebooks.missing_data(notebook)):
            readers.append(path)
    _notebooks.refresh(readers, book / "notebooks")


def _note(values: dict[str, Any], defaults: dict[str, Any]) -> str:
    changed = [
        f"- <code>{literal(f'{name} = {value!r}')}</code> "
        f"(the default is <code>{literal(repr(defaults[name]))}</code>)"
        for name, value in values.items()
        if value != defaults[name]
    ]
    head = "with these parameters changed:" if changed else "with its default parameters."
    return "\n\n".join(
        ['<div class="alert alert-info">', f"**This chapter was rerun {head}**"]
        + ["\n".join(changed), "</div>"]
    )


def run(
    chapter: str, settings: Sequence[Sequence[str]], out: Path, *, progress: bool = True
) -> Path:
    """Write out/NAME.html and out/NAME.ipynb, and return the first. A failure replaces neither.

    What a full run stores goes to out/results. It also replaces the book's own results if the user
    stands in that book's folder, and changed no parameter but `scale`.
    """
    path = _find(chapter)
    try:
        notebook = _notebooks.read(path)
    except (ValueError, AttributeError, LookupError, TypeError) as error:
        raise InputError(f"{chapter} cannot be read as a notebook ({error}).") from None
    earlier = {_notebooks.RUN_NOTE, _INJECTED}
    notebook.cells = [c for c in notebook.cells if not earlier & set(c.metadata.get("tags", ()))]
    defaults, values = _defaults(notebook), {}
    for name, text in settings:
        if name not in defaults:
            raise _unknown(f"{path.stem} has no parameter", name, defaults)
        if name in values:
            raise InputError(f"The parameter {name} is given twice; keep one.")
        values[name] = _value(name, text, defaults[name])
    if command := _notebooks.missing_data(notebook):
        raise InputError(f"{path.stem} reads data files that are not here. Run `{command}` first.")
    saved, shown = (out / f"{path.stem}.{end}" for end in ("ipynb", "html"))
    if saved.resolve() == path.with_suffix(".ipynb") or saved.with_suffix(".py").exists():
        raise InputError(f"{saved} would replace the notebook's source; choose another --out.")
    writable_folder(out)

    book = book_around(path.parent) or book_around(Path.cwd()) or sources()
    if values:
        _inject(notebook, values)
    with tempfile.TemporaryDirectory() as drafts:
        # It runs in the user's folder, so that a relative path means what it does in the shell.
        done = _notebooks.execute(
            notebook, path.stem, progress=progress, book=book, out=out.resolve(), results=drafts
        )
        results = {file.name: file.read_bytes() for file in Path(drafts).iterdir()}
    done = plain(done, book)
    title = re.search(r"(?m)^# +(.+)", prose(done))
    _notebooks.add_note(done, _note(values, defaults), place=0)
    with replacing(saved) as notebook_draft, replacing(shown) as page_draft:
        _notebooks.write(done, notebook_draft, paired=False)
        page_draft.write_text(page(done, title[1] if title else path.stem), encoding="utf-8")
    for name, content in results.items():
        write_atomically(out / "results" / name, content)
    if results:
        changed = {name for name in values if values[name] != defaults[name]}
        at_home = book == book_around(Path.cwd()) and path.parent == book / "notebooks"
        if renewed := at_home and changed == {"scale"}:
            _renew(book, path.stem, results)
        fate = "are now the book's stored results too" if renewed else "leave the book's unchanged"
        print(f"The results in {out / 'results'} {fate}.", file=sys.stderr)
    return shown
