"""Hashes that change whenever a task's code or arguments do, and are the same in every process."""

import copyreg
import dataclasses
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from fmidas.errors import InputError


@cache
def library_hash() -> str:
    """A hash of this library's code and data, and of the versions that do its arithmetic."""
    package = Path(__file__).parents[1]
    files = {}
    for path in package.rglob("[!.]*"):
        name = path.relative_to(package)
        if path.is_file() and not {"_sources", "__pycache__"} & set(name.parts):
            files[name.as_posix()] = path.read_bytes().replace(b"\r\n", b"\n")
    versions = [version(name) for name in ("numba", "numpy", "pandas", "scipy")]
    return digest([sorted(files.items()), versions])


def digest(value: Any, enclosing: tuple = ()) -> str:
    """A hash of all that a value holds. `enclosing` are the values in which it was found."""
    for depth, outer in enumerate(enclosing):
        if outer is value:  # as in a function that calls itself
            return str(depth)
    key = hashlib.sha256(type(value).__name__.encode())
    if value is None or isinstance(value, str | int | float | np.generic):
        key.update(repr(value).encode())
    elif isinstance(value, bytes):
        key.update(value)
    elif isinstance(value, set | frozenset):
        key.update(str(sorted(digest(item, enclosing) for item in value)).encode())
    else:
        key.update(str([digest(part, (*enclosing, value)) for part in _parts(value)]).encode())
    return key.hexdigest()


def _parts(value: Any) -> Any:
    match value:
        case list() | tuple():
            return value
        case Mapping():
            return value.items()
        case np.ndarray():
            cells = value.tolist() if value.dtype.hasobject else value.tobytes()
            return str(value.dtype), value.shape, cells
        case pd.PeriodIndex():
            return value.freqstr, value.asi8
        case pd.Index():
            return list(value.names), value.tolist()
        case pd.Series():
            return value.name, value.index, value.to_numpy()
        case pd.DataFrame():
            return value.items()
        case np.random.SeedSequence():
            return value.entropy, value.spawn_key, value.pool_size
        case np.random.RandomState() if value is np.random.mtrand._rand:
            return []  # SciPy's laws hold it, and each process seeds it anew
        case ModuleType():
            return value.__name__, _file(value.__name__)
        case FunctionType() | type():
            return _definition(value)
        case CodeType():
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
        case _ if hasattr(value, "__wrapped__"):  # a static, cached or compiled function
            return [value.__wrapped__]
    try:
        reduce = copyreg.dispatch_table.get(type(value))  # how pickle would rebuild it
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    except TypeError:
        raise InputError(
            f"Checkpoints could not tell if a {type(value).__name__} changed. Keep to numbers, "
            "text, arrays and dataclasses, or run without checkpoints."
        ) from None
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _file(module: str) -> bytes | None:
    """A module's source, unless `library_hash` covers it. A notebook has none."""
    if module.partition(".")[0] in ("fmidas", "numpy", "pandas", "scipy", *sys.stdlib_module_names):
        return b""
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).read_bytes() if file and Path(file).is_file() else None


def _definition(code: Any) -> list[Any]:
    """A function or class: its file if it stands at the top of one, or else all that it uses."""
    name, file = f"{code.__module__}.{code.__qualname__}", _file(code.__module__ or "")
    bases = getattr(code, "__bases__", ())
    if file is not None and "<" not in name:
        return [name, file, bases]
    if isinstance(code, type):
        members = {key: each for key, each in vars(code).items() if _is_written(key, each)}
        fields = dataclasses.fields(code) if dataclasses.is_dataclass(code) else ()
        return [name, bases, members, [field.default_factory for field in fields]]
    used = {
        key: code.__globals__[key] for key in _globals(code.__code__) if key in code.__globals__
    }
    closure = [cell.cell_contents for cell in code.__closure__ or ()]
    return [name, code.__code__, code.__defaults__, code.__kwdefaults__, closure, used]


def _is_written(name: str, member: Any) -> bool:
    """Whether a class's author wrote this member, and not Python or `dataclass`."""
    if not name.startswith(("__", "_abc_")):
        return True
    return inspect.isfunction(member) and inspect.unwrap(member).__code__.co_filename != "<string>"


def _globals(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _globals(step.argval)
