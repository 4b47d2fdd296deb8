"""Tasks for the runner's tests, in a module that worker processes can import."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import numpy as np
from threadpoolctl import threadpool_info

from fmidas import InputError, NoChange
from fmidas._ground.threads import available_threads


def draw(seed, log=None, number=0):
    """Random numbers. It leaves its number in `log`, and does what a file there tells it to."""
    if log is not None:
        folder = Path(log)
        (folder / f"ran-{number}-{uuid4().hex}").touch()
        order = folder / f"order-{number}"
        action = order.read_text() if order.exists() else ""
        if action == "die once":
            order.unlink()
        if action.startswith("die"):
            os.kill(os.getpid(), signal.SIGKILL)
        if action == "refuse":
            raise InputError("row 14: shares add up to 0.62; expected 1.")
        if action == "divide":
            return 1 / 0
    return np.random.default_rng(seed).normal(size=3).tolist()


def draws(count, log=None):
    return {
        f"task {n}": (np.random.SeedSequence(7, spawn_key=(n,)), log and str(log), n)
        for n in range(count)
    }


def ran(log):
    """The numbers of the tasks that started since the last call."""
    marks = list(Path(log).glob("ran-*"))
    for mark in marks:
        mark.unlink()
    return sorted(int(mark.name.split("-")[1]) for mark in marks)


def threads():
    return {available_threads(), *(pool["num_threads"] for pool in threadpool_info())}


@dataclass(frozen=True, kw_only=True)
class Fussy(NoChange):
    """Refuses 2018 for as long as the file `flag` exists."""

    flag: str

    def fit(self, known, period, *, seed=0):
        if str(period) == "2018" and Path(self.flag).exists():
            raise InputError("2018 will not do; remove the flag.")
        return super().fit(known, period, seed=seed)
