"""Finished tasks on disk: one JSON file each, named by a hash of all that decides its result."""

import dataclasses
import hashlib
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.files import write_atomically
from fmidas.errors import InputError

_FORMAT = 1


@cache
def library_hash() -> str:
    """A hash of this library's code, and of the versions of those that do its arithmetic."""
    package = Path(__file__).parents[1]
    names = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))
    code = [(package / n).read_text("utf-8") for n in names if not n.startswith("_sources/")]
    versions = [version(name) for name in ("numba", "numpy", "pandas", "scipy")]
    return hashlib.sha256(json.dumps([code, versions]).encode()).hexdigest()


def _definition(code: Any) -> str:
    """The name of a function or class and, unless `library_hash` covers it, its whole file."""
    name = f"{code.__module__}.{code.__qualname__}"
    if code.__module__.partition(".")[0] in ("fmidas", "builtins", "abc"):
        return name
    file = getattr(sys.modules.get(code.__module__), "__file__", None)
    if "<" in name or file is None or not Path(file).is_file():
        raise InputError(
            f"Checkpoints could not tell if {code.__qualname__} changed. Define it at the top "
            "level of a .py file, or run without checkpoints."
        )
    return f"{name} {hashlib.sha256(Path(file).read_bytes()).hexdigest()}"


def _pieces(value: Any) -> Iterator[bytes]:
    """All that a value holds, as bytes that are the same in every process."""
    yield type(value).__name__.encode()
    parts: list[Any]
    if value is None or isinstance(value, str | int | float | bytes | np.generic):
        parts = []
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        parts = []
        yield from (f"{value.dtype} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, Mapping):
        parts = list(value.items())
    elif isinstance(value, pd.Series):
        parts = [value.name, value.index, value.to_numpy()]
    elif isinstance(value, pd.PeriodIndex):
        parts = [value.freqstr, value.asi8]
    elif isinstance(value, pd.Index | np.ndarray):
        parts = [value.shape, value.tolist()]
    elif isinstance(value, pd.DataFrame):
        parts = list(value.items())
    elif isinstance(value, pd.Timestamp | pd.Period):
        parts = [repr(value)]
    elif isinstance(value, np.random.SeedSequence):
        parts = [value.entropy, value.spawn_key, value.pool_size]
    elif isinstance(value, FunctionType | type):
        parts = [_definition(code) for code in getattr(value, "__mro__", [value])]
    elif dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        # A subclass that is not itself a dataclass keeps its settings outside the fields.
        parts = [type(value), fields | getattr(value, "__dict__", {})]
    else:
        raise InputError(
            f"Checkpoints could not tell if a {type(value).__name__} changed. Keep to numbers, "
            "text, arrays and dataclasses, or run without checkpoints."
        )
    yield str(len(parts)).encode()
    for part in parts:
        yield from _pieces(part)


def _encode(value: Any) -> Any:
    """Plain JSON, in which every object is a tag that says what to rebuild."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value))}
    if isinstance(value, dict):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": [value.ravel().tolist(), value.dtype.str, value.shape]}
    if isinstance(value, type) and issubclass(value, Warning):
        return {"warning": [value.__module__, value.__name__]}
    return value


def _decode(value: Any) -> Any:
    match value:
        case list():
            return [_decode(item) for item in value]
        case {"tuple": items}:
            return tuple(_decode(items))
        case {"dict": pairs}:
            return dict(_decode(pairs))
        case {"array": [items, dtype, shape]}:
            return np.array(items, dtype).reshape(shape)
        case {"warning": [module, name]}:  # looked up, never imported: a file runs no code
            found = getattr(sys.modules.get(module), "__dict__", {}).get(name)
            return found if isinstance(found, type) and issubclass(found, Warning) else UserWarning
    return value


def checkpoint_path(folder: Path, function: Callable, arguments: tuple) -> Path:
    """Where the result of this call, by this code, belongs."""
    key = hashlib.sha256()
    for piece in _pieces((_FORMAT, library_hash(), function, arguments)):
        key.update(len(piece).to_bytes(8) + piece)
    return folder / f"{key.hexdigest()[:32]}.json"


def save(path: Path, label: str, result: Any) -> None:
    content = {"format": _FORMAT, "task": label, "result": _encode(result)}
    write_atomically(path, json.dumps(content, separators=(",", ":")))


def load(paths: Mapping[str, Path]) -> dict[str, Any]:
    """The results that are there. A damaged file counts as missing, so its task runs again."""
    results = {}
    for label, path in paths.items():
        try:
            content = json.loads(path.read_bytes())
            if content["format"] == _FORMAT:
                results[label] = _decode(content["result"])
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return results
