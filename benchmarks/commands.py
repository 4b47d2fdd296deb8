"""How long `make book` and `make test` take, once `.venv` is set up.

Run `python -m benchmarks.commands` in the checkout, on a quiet machine. The book shows these
figures, so follow it with `python -m fmidas.book._notebooks notebooks/performance.py`.
"""

import subprocess
import sys
import time
from pathlib import Path

from fmidas import book
from fmidas.data import us

from .machine import hardware

ROOT = Path(__file__).parents[1]


def timed(target: str) -> float | None:
    """The seconds that a target takes, or None if it fails."""
    start = time.perf_counter()
    failed = subprocess.run(["make", target], cwd=ROOT).returncode
    return None if failed else round(time.perf_counter() - start, 1)


def main() -> None:
    subprocess.run(["make", ".venv/ready"], cwd=ROOT, check=True)
    results = {f"{target}_seconds": timed(target) for target in ("book", "test")}
    book.store("commands", {"us_data": us.available("us"), "hardware": hardware()}, results)
    print(results)
    if None in results.values():
        sys.exit("A command failed, so its time is stored as null. Its output is above.")


if __name__ == "__main__":
    main()
