"""Measuring a job, and the machine that ran it."""

import os
import platform
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from threading import Event
from typing import Any

import psutil


def hardware() -> dict:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "memory_gigabytes": round(psutil.virtual_memory().total / 1e9),
        "system": platform.system(),
        "python": platform.python_version(),
        "numpy": version("numpy"),
        "numba": version("numba"),
    }


def _peak_gigabytes(done: Event) -> float:
    """The highest sum of resident memory over this process and its workers, until `done`."""
    me, peak = psutil.Process(), 0
    while not done.wait(0.25):
        try:
            family = [me, *me.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        except psutil.NoSuchProcess:
            continue
    return peak / 1e9


def measured(job: Callable[[], Any]) -> tuple[Any, float, float]:
    """A job's result, its seconds, and its peak gigabytes."""
    done = Event()
    with ThreadPoolExecutor(1) as watcher:
        peak, start = watcher.submit(_peak_gigabytes, done), time.perf_counter()
        try:
            result, seconds = job(), time.perf_counter() - start
        finally:
            done.set()
    return result, seconds, peak.result()
