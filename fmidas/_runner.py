"""Independent tasks, run in parallel."""

import os
from collections.abc import Callable, Mapping
from typing import Any


def _call(function: Callable, arguments: tuple) -> Any:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(*arguments)


def run_tasks(
    function: Callable,
    tasks: Mapping[str, tuple],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike | None = None,
    progress: str | None = None,
) -> dict[str, Any]:
    """function(*arguments) for each labelled task, in the tasks' order."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    parallel = Parallel(n_jobs=workers or -1, return_as="generator")
    results = parallel(delayed(_call)(function, arguments) for arguments in tasks.values())
    bar = tqdm(results, progress, len(tasks), disable=progress is None)
    return dict(zip(tasks, bar, strict=True))
