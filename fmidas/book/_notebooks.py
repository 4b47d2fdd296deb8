"""Running the book's notebooks. As a script, it rewrites the committed outputs of those named."""

import json
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupytext import read as read
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from tqdm import tqdm

from fmidas._ground.files import write_atomically
from fmidas.book._folders import RUN_VARIABLE
from fmidas.data import _cache
from fmidas.errors import InputError

RUN_NOTE = "run-note"  # the tag of a cell that is about one run, and which the next run drops
_KERNEL_FLAGS = [
    "--log-level=CRITICAL",  # Jupyter interrupts a kernel to shut it down, which it may log
    "--IPKernelApp.capture_fd_output=False",  # lets a full run show its progress in the terminal
]


def edited_last(notebook: Path) -> Path:
    """Of a notebook and its text source, the one that counts."""
    pair = [path for path in (notebook, notebook.with_suffix(".py")) if path.exists()]
    return max(pair, key=lambda path: path.stat().st_mtime)


def needs_data(notebook: Any) -> list[str]:
    """The sets or files named by its tags `needs-data:NAME`. The bare tag means the set us."""
    tags = [tag.partition(":") for cell in notebook.cells for tag in cell.metadata.get("tags", ())]
    return [name or "us" for kind, _, name in tags if kind == "needs-data"]


def missing_data(notebook: Any) -> str | None:
    """The command that fetches the files that the notebook needs, if any are missing."""
    absent = _cache.missing(needs_data(notebook))
    return _cache.command(absent) if absent else None


def add_note(notebook: Any, text: str, place: int = 1) -> None:
    """Say something about this one run, by default under the title."""
    cell = nbformat.v4.new_markdown_cell(text, metadata={"tags": [RUN_NOTE]})
    notebook.cells.insert(place, cell)


def write(notebook: Any, path: Path, *, paired: bool = True) -> None:
    """Write a notebook that holds nothing of the machine or the moment.

    If it is `paired`, jupytext keeps it in step with a text source of the same name.
    """
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        kept = ("tags", "mystnb" if paired else "jupyter")
        cell.metadata = {key: cell.metadata[key] for key in kept if key in cell.metadata}
    notebook.metadata = {
        **({"jupytext": {"formats": "ipynb,py:percent"}} if paired else {}),
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    write_atomically(path, nbformat.writes(nbformat.from_dict(notebook)) + "\n")


def execute(notebook: Any, name: str, *, progress: bool = False, **run: Any) -> Any:
    """Run a notebook on this interpreter, in the folder `cwd`. `this_run` gives it the rest."""
    env = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ}
    # Jupyter ends a kernel before joblib's pool. The pool's tracker then tidies up, and would warn.
    env["PYTHONWARNINGS"] = f"ignore:resource_tracker,{env.get('PYTHONWARNINGS', '')}"
    cwd = str(run.pop("cwd", Path.cwd()))
    env[RUN_VARIABLE] = json.dumps(run and {**run, "progress": progress}, default=str)
    # With no folders to search, a user's own "python3" kernel cannot stand in for ours.
    kernels = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, kernels, record_timing=False, coalesce_streams=True)
    client.extra_arguments = _KERNEL_FLAGS
    with tqdm(desc=name, total=len(notebook.cells), unit="cell", disable=not progress) as bar:
        client.on_cell_start = lambda **_: bar.update()
        try:
            return client.execute(cwd=cwd, env=env, cleanup_kc=True)
        except DeadKernelError:
            raise InputError(f"{name} failed: Python died, perhaps for want of memory.") from None
        except CellExecutionError as error:
            if error.ename == "KeyboardInterrupt":
                raise KeyboardInterrupt from None
            number = client.code_cells_executed
            cells = [c for c in notebook.cells if c.cell_type == "code" and c.source.strip()]
            lines = cells[number - 1].source.splitlines()
            code = "\n".join(f"    {line}" for line in lines[:5] + ["..."] * (len(lines) > 5))
            # A reader who changed a parameter needs the cause, and an author the whole traceback.
            cause = f"{code}\n{error.ename}: {error.evalue}" if run else str(error)
            raise InputError(f"{name} failed in code cell {number}.\n{cause}") from None


def refresh(paths: Sequence[Path], folder: Path) -> None:
    """Rerun notebooks side by side, the slow ones on real data first, and save their outputs."""
    ordered = sorted(paths, key=lambda path: not needs_data(read(path)))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        running = {
            pool.submit(execute, read(path), path.name, cwd=folder): path for path in ordered
        }
        for future in tqdm(as_completed(running), "Notebooks", len(running)):
            write(future.result(), running[future].with_suffix(".ipynb"))
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    chosen = [Path(name).resolve().with_suffix(".py") for name in sys.argv[1:]]
    try:
        refresh(chosen, chosen[0].parent)
    except InputError as error:
        sys.exit(str(error))
