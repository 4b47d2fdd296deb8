"""Independent tasks, run in parallel by joblib or on a Dask cluster, with checkpoints."""

import os
import traceback
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fmidas._ground.checks import require_count
from fmidas._ground.files import writable_folder
from fmidas._ground.threads import available_threads, one_thread
from fmidas._parallel.checkpoints import load, locate, save
from fmidas._parallel.keys import library_hash
from fmidas.errors import InputError

_CONNECT_SECONDS = 10.0
_CRASHED = "Its worker process died, perhaps for lack of memory."

_Outcomes = Generator[tuple[str, Any], None, None]


@dataclass(frozen=True)
class Failure:
    """What stands in for the result of a task that raised, or whose process died."""

    message: str
    bad_input: bool = False
    traceback: str = ""


def _attempt(label: str, function: Callable, arguments: tuple) -> tuple[str, Any]:
    try:
        with one_thread():
            return label, function(*arguments)
    except InputError as error:
        return label, Failure(str(error), bad_input=True)
    except Exception as error:
        return label, Failure(f"{type(error).__name__}: {error}", traceback=traceback.format_exc())


def _on_joblib(function: Callable, tasks: Mapping[str, tuple], workers: int | None) -> _Outcomes:
    from joblib import Parallel, cpu_count, delayed, parallel_config

    processes = min(workers or min(cpu_count(), available_threads()), len(tasks))
    if processes <= 1:
        yield from (_attempt(label, function, arguments) for label, arguments in tasks.items())
        return
    pending, suspects = dict(tasks), 0
    while pending:
        batch = list(pending)[: 1 if suspects else None]
        suspects = max(suspects - 1, 0)
        with parallel_config("loky", inner_max_num_threads=1):
            # With one task a batch, each result reaches its checkpoint as soon as it exists.
            pool = Parallel(
                processes, return_as="generator_unordered", batch_size=1, max_nbytes=None
            )
        try:
            for label, outcome in pool(delayed(_attempt)(n, function, tasks[n]) for n in batch):
                del pending[label]
                yield label, outcome
        except BrokenExecutor as error:
            if len(batch) > 1:  # a crash takes the pool with it, so the tasks in flight go singly
                suspects = 2 * processes
            else:
                del pending[batch[0]]
                yield batch[0], Failure(_CRASHED, traceback=str(error))


def _connect(scheduler: str) -> Any:
    if not isinstance(scheduler, str) or ":" not in scheduler:
        raise InputError(f"scheduler is {scheduler!r}; give an address, such as tcp://host:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "fmidas[dask]".') from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, or leave "
            "scheduler out to use this machine."
        ) from None


def _attempt_remotely(library: str, label: str, function: Callable, arguments: tuple) -> Any:
    if library_hash() != library:
        return Failure(
            "A Dask worker has other versions of fmidas, NumPy, SciPy, pandas or Numba. Install "
            "the same ones everywhere, and restart the workers.",
            bad_input=True,
        )
    return _attempt(label, function, arguments)[1]


def _on_dask(function: Callable, tasks: Mapping[str, tuple], client: Any) -> _Outcomes:
    from distributed import KilledWorker, as_completed

    if tasks and not client.nthreads():
        warnings.warn("The Dask scheduler has no workers yet; waiting for one.", stacklevel=2)
    library = library_hash()
    # Inside a partial, the arguments are safe from Dask's habit of rebuilding what it can unpack.
    labels = {
        client.submit(partial(_attempt_remotely, library, label, function, task), pure=False): label
        for label, task in tasks.items()
    }
    for future in as_completed(labels, loop=client.loop):
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = Failure(_CRASHED)
        except Exception as error:
            outcome = Failure(f"The cluster could not finish it: {type(error).__name__}: {error}")
        yield labels.pop(future), outcome
        future.release()


def attempt_tasks(
    function: Callable,
    tasks: Mapping[str, tuple],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike | None = None,
    progress: str | None = None,
) -> dict[str, Any]:
    """function(*arguments) or a Failure for each labelled task, in the tasks' order.

    To be checkpointed, a result must consist of numbers, text, arrays and tables, in lists, tuples
    and dicts. A Failure is never kept, so the next run tries that task again.
    """
    from tqdm import tqdm

    if workers is not None:
        require_count("workers", workers)
    paths = {} if checkpoints is None else locate(writable_folder(checkpoints), function, tasks)
    results = load(paths)
    pending = {label: task for label, task in tasks.items() if label not in results}
    with ExitStack() as stack:
        if scheduler is None:
            outcomes = _on_joblib(function, pending, workers)
        else:
            outcomes = _on_dask(function, pending, stack.enter_context(_connect(scheduler)))
        bar = tqdm(desc=progress, total=len(tasks), initial=len(results), disable=progress is None)
        stack.enter_context(bar)
        for label, outcome in stack.enter_context(closing(outcomes)):
            if paths and not isinstance(outcome, Failure):
                save(paths[label], label, outcome)
            results[label] = outcome
            bar.update()
    return {label: results[label] for label in tasks}


def failure_report(tasks: Mapping[str, tuple], results: Mapping[str, Any]) -> str:
    """How many tasks failed and, for the first few, which, with what seed, and why."""
    failed = [label for label in tasks if isinstance(results[label], Failure)]
    lines = [f"{len(failed)} of {len(tasks)} tasks failed."]
    for label in failed[:3]:
        seeds = [part for part in tasks[label] if isinstance(part, np.random.SeedSequence)]
        seed = f" (seed {seeds[0].entropy})" if seeds else ""
        lines.append(f"{label}{seed}: {results[label].message}")
    return "\n".join(lines + [f"And {len(failed) - 3} more."] * (len(failed) > 3))


def raise_failures(tasks: Mapping[str, tuple], results: Mapping[str, Any], note: str = "") -> None:
    """One error for all failures: an InputError, unless one of them is a fault in the code."""
    failures = [result for result in results.values() if isinstance(result, Failure)]
    if failures:
        faults = [failure for failure in failures if not failure.bad_input]
        error = (RuntimeError if faults else InputError)(failure_report(tasks, results) + note)
        if faults and faults[0].traceback:
            error.add_note(faults[0].traceback)
        raise error


def run_tasks(function: Callable, tasks: Mapping[str, tuple], **options: Any) -> dict[str, Any]:
    """As `attempt_tasks`, but any failure raises, once the other tasks have finished."""
    results, checkpoints = attempt_tasks(function, tasks, **options), options.get("checkpoints")
    finished = any(not isinstance(result, Failure) for result in results.values())
    kept = f"\nThe finished tasks are kept in {checkpoints}." if checkpoints and finished else ""
    raise_failures(tasks, results, kept)
    return results
