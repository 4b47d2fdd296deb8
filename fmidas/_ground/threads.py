"""Keeping a parallel task to one thread, so that pools never nest."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import RLock
from typing import Any

_in_task = ContextVar("in_task", default=False)
# BLAS limits and warning filters belong to the whole process, so its tasks take turns.
_turn = RLock()


def available_threads() -> int:
    """One a core, or one in all inside a parallel task."""
    return 1 if _in_task.get() else os.cpu_count() or 1


@cache
def _pools() -> Any:
    """Finding the loaded libraries is slow, so each process does it once."""
    import scipy.linalg  # noqa: F401 (SciPy has its own BLAS, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and the sampler's chains to the calling thread."""
    with _turn, _pools().limit(limits=1):
        token = _in_task.set(True)
        try:
            yield
        finally:
            _in_task.reset(token)
