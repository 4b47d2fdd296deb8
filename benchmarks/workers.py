"""How much faster two workers run the Monte Carlo than one.

python -m benchmarks.workers
"""

import time

import numpy as np
import pandas as pd

from fmidas import book
from fmidas.montecarlo import Design, run

from .machine import hardware

# Fits differ in length, so in a shorter run one worker would spend much of it waiting for the last.
REPLICATIONS, ROUNDS = 100, 3


def timed(workers: int, replications: int = REPLICATIONS) -> tuple[float, pd.DataFrame]:
    start = time.perf_counter()
    losses = run(Design(), replications=replications, workers=workers, progress=False).losses
    return time.perf_counter() - start, losses


def main() -> None:
    for workers in (1, 2):  # the imports would weigh far more here than in a full run
        timed(workers, replications=4)
    ratios = []
    for _ in range(ROUNDS):  # in turns, so that both meet the same machine
        (slow, one), (fast, two) = timed(1), timed(2)
        pd.testing.assert_frame_equal(one, two, check_exact=True)
        ratios.append(slow / fast)
    settings = {"replications": REPLICATIONS, "rounds": ROUNDS, "hardware": hardware()}
    book.store("workers", settings, {"speedup": np.median(ratios), "rounds": ratios})
    print(ratios)


if __name__ == "__main__":
    main()
