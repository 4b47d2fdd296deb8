"""CPU time to a converged fit of the Monte Carlo's model, for `benchmarks.speed`.

Each sampler has a process of its own, and they take turns on each economy, so that all meet the
same machine. This file is also the program of those processes. It then has to run on the first
release too, so it imports public names only.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

RELEASE = "2a16f76"
ROOT = Path(__file__).parents[1]


def serve(sampler: str) -> None:
    """For each input line [T, seed, economy], print a fit's seconds, worst R-hat and least ESS."""
    from fmidas.models import functional
    from fmidas.montecarlo import MODELS, Design

    warnings.simplefilter("ignore")
    if sampler == "plain":
        functional.sample_until_mixed = partial(functional.sample_until_mixed, joint_moves=False)
    for line in sys.stdin:
        size, seed, number = json.loads(line)
        stream = np.random.SeedSequence(seed, spawn_key=[number])
        economy = Design(sample_size=size).simulate(seed=stream)
        known, start = economy.known, time.process_time()
        checks = MODELS["spike_slab"].fit(known, economy.period, seed=number).diagnostics
        row = [time.process_time() - start, checks["rhat"].max(), checks["ess"].min()]
        print(json.dumps(row), flush=True)


def _unpack_release(folder: str) -> bool:
    """Whether this checkout's history holds the first release."""
    if not shutil.which("git"):
        return False
    archive = subprocess.run(["git", "archive", RELEASE, "fmidas"], cwd=ROOT, capture_output=True)
    if archive.returncode == 0:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return archive.returncode == 0


def _summary(rows: list) -> dict:
    seconds, rhat, ess = np.array(rows).T
    rates = np.sort(ess / seconds)
    return {
        "converged": np.mean((rhat < 1.01) & (ess > 400)),
        "seconds": seconds.mean(),
        "median_seconds": np.median(seconds),
        "most_seconds": seconds.max(),
        # Each sampler's own worst tenth: choosing by one's bad luck would flatter the others.
        "worst_tenth": rates[: max(len(rates) // 10, 1)].mean(),
    }


def compare(economies: int, seed: int, samplers: tuple = ("moves", "plain", "release")) -> dict:
    """By sample size and sampler: how many fits converge, and at what cost."""
    with ExitStack() as stack:
        folder, processes = stack.enter_context(tempfile.TemporaryDirectory()), {}
        for name in samplers:
            if name == "release" and not _unpack_release(folder):
                continue
            env = {**os.environ, "PYTHONPATH": folder if name == "release" else str(ROOT)}
            env |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            command = [sys.executable, __file__, name]
            processes[name] = stack.enter_context(subprocess.Popen(command, env=env, **pipes))

        def fit(name: str, size: int, number: int) -> list:
            print(json.dumps([size, seed, number]), file=processes[name].stdin, flush=True)
            return json.loads(processes[name].stdout.readline())

        for name in processes:
            fit(name, 15, 0)  # compiles
        found = {}
        for size in (60, 120):
            rows = [[fit(name, size, n) for name in processes] for n in range(economies)]
            found[size] = dict(zip(processes, map(_summary, zip(*rows, strict=True)), strict=True))
    return found


if __name__ == "__main__":
    serve(sys.argv[1])
