"""How long the commands take, once `.venv` is set up.

python -m benchmarks.commands [book] [test] [run] [reproduce]

Run it in the checkout, on a quiet machine. `reproduce` is timed only when named.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from fmidas import InputError, book
from fmidas.data import us

from .machine import hardware

ROOT = Path(__file__).parents[1]
CHAPTER = "notebooks/fpca.ipynb"


def timed(*command: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=ROOT, check=True)
    return time.perf_counter() - start


def show_timings() -> None:
    """`make test` compares the performance chapter's saved outputs with the stored times."""
    timed(sys.executable, "-m", "fmidas.book._notebooks", "notebooks/performance.py")


def added_by_run() -> float:
    """What `fmidas run` takes beyond plain papermill, once a first run has warmed the caches."""
    with tempfile.TemporaryDirectory() as folder:
        plain = partial(timed, sys.executable, "-m", "papermill", CHAPTER, f"{folder}/plain.ipynb")
        plain()
        return timed(sys.executable, "-m", "fmidas", "run", CHAPTER, "--out", folder) - plain()


if __name__ == "__main__":
    parts = {target: partial(timed, "make", target) for target in ("book", "test", "reproduce")}
    parts["run"] = added_by_run
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()}; choose from {', '.join(parts)}.")
    timed("make", ".venv/ready")
    settings = {"us_data": us.available("us"), "chapter": CHAPTER, "hardware": hardware()}
    results = {}
    with suppress(InputError):
        results = book.stored("commands")[1]
    show_timings()
    for name in sys.argv[1:] or ("book", "test", "run"):
        results[f"{name}_seconds"] = round(parts[name](), 1)
        book.store("commands", settings, results)
        show_timings()
    print(results)
