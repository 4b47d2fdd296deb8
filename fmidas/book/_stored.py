"""A chapter's experiment at full scale: running it, storing its results, and reading them."""

import io
import json
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from fmidas._ground.checks import require_choice
from fmidas._ground.encoding import FORMAT, decode, encode
from fmidas._ground.files import write_atomically
from fmidas._parallel import tasks
from fmidas.book._folders import results_folder, this_run
from fmidas.errors import InputError

_TABLE = "fmidas:table"  # the key under which plain JSON holds an encoded DataFrame or Series
# The folder of checkpoints of the full run that is under way.
_checkpoints: ContextVar[Path | None] = ContextVar("checkpoints", default=None)


def _text(parameters: Mapping[str, Any], results: Any) -> str:
    def plain(value: Any) -> Any:
        return {_TABLE: encode(value)} if hasattr(value, "iloc") else value.tolist()

    content = {"format": FORMAT, "parameters": parameters, "results": results}
    return json.dumps(content, default=plain, separators=(",", ":")) + "\n"


def _content(text: str) -> tuple[dict[str, Any], Any]:
    content = json.loads(text, object_hook=lambda o: decode(o[_TABLE]) if _TABLE in o else o)
    if content["format"] > FORMAT:
        raise ValueError("a newer fmidas wrote it")
    return content["parameters"], content["results"]


def store_file(name: str, content: str | bytes) -> None:
    """Write book/results/NAME. Under `fmidas run`, that command decides where it ends up."""
    write_atomically(Path(this_run().get("results", results_folder()), name), content)


def store(name: str, parameters: Mapping[str, Any], results: Any) -> None:
    """Write a full-scale run to book/results/NAME.json, with the parameters that made it."""
    store_file(f"{name}.json", _text(parameters, results))


def stored(name: str) -> tuple[dict[str, Any], Any]:
    """The parameters and the results that `store` or `full_run` wrote."""
    path = results_folder() / f"{name}.json"
    try:
        return _content(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read ({error}); `make reproduce` or `make timings` rewrites it."
        ) from None


def full_run(name: str, compute: Callable, scale: str, /, **settings: Any) -> tuple[dict, Any]:
    """The settings and results of an experiment: as stored if `scale` is quick, or else anew.

    At full scale it stores what `compute(**settings)` gives, and gives that back as it was stored:
    plain JSON, in which DataFrames and Series stay what they are.
    """
    require_choice("scale", scale, ("quick", "full"))
    if scale == "quick":
        return stored(name)
    _text(settings, None)  # settings that cannot be stored fail now, and not after the run
    run = this_run()
    out = Path(run.get("out", "out"))
    checkpoints = out / "checkpoints" / name
    # Under `fmidas run`, progress belongs in the terminal and not on the page.
    terminal = sys.__stderr__ if run.get("progress") else io.StringIO()
    token = _checkpoints.set(checkpoints)
    try:
        with redirect_stderr(terminal if run else sys.stderr):
            print(f"\n{name}, with checkpoints in {checkpoints}", file=sys.stderr)
            text = _text(settings, compute(**settings))
    finally:
        _checkpoints.reset(token)
    write_atomically(Path(run.get("results", out / "results"), f"{name}.json"), text)
    return _content(text)


def runner() -> dict[str, Any]:
    """Keywords for `backtest` and its like: checkpoints and progress, in a full run only."""
    return {"checkpoints": _checkpoints.get(), "progress": _checkpoints.get() is not None}


def run_tasks(
    function: Callable, arguments: Mapping[Any, tuple], *, workers: int | None = None
) -> dict[Any, Any]:
    """Call the function on each tuple, in parallel. A full run adds checkpoints and progress."""
    folder = _checkpoints.get()
    progress = folder.name if folder else None
    return tasks.run_tasks(
        function, arguments, workers=workers, checkpoints=folder, progress=progress
    )
