"""Saved results: a zip file of result.json and NumPy arrays. Loading one runs no code from it."""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fmidas._ground.version import __version__
from fmidas.errors import InputError

# Format 2 adds a period's frequency, for fiscal years, and the breaks of Distributions.
_FORMAT = 2
_MANIFEST = "result.json"
_MOST_BYTES = 4 * 2**30
_CLASSES: dict[str, type] = {}
Class = TypeVar("Class", bound=type)


def storable(kind: Class) -> Class:
    """Let a dataclass into archives. Its name and its fields' names become part of the format."""
    _CLASSES[kind.__name__] = kind
    return kind


def pack(result: object) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        manifest = {"format": _FORMAT, "fmidas": __version__, "result": _encode(result, archive)}
        # A ZipInfo carries no clock time, so equal results give equal files.
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest), zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _encode(value: Any, archive: zipfile.ZipFile) -> Any:
    """A plain JSON value, or {kind: parts}."""

    def tagged(kind: str, *parts: Any) -> dict:
        return {kind: [_encode(part, archive) for part in parts]}

    match value:
        case None | bool() | int() | float() | str():
            return value
        case np.generic():
            return value.item()
        case np.ndarray():
            name = f"{len(archive.namelist())}.npy"
            with archive.open(zipfile.ZipInfo(name), "w") as member:
                np.save(member, value, allow_pickle=False)
            return tagged("array", name)
        case pd.Period():
            return tagged("period", str(value), value.freqstr)
        case pd.Timestamp():
            return tagged("date", f"{value:%Y-%m-%d}")
        case pd.RangeIndex():
            return tagged("range", value.start, value.stop, value.step, value.name)
        case pd.Index():
            return tagged("index", value.tolist(), list(value.names))
        case pd.Series():
            return tagged("series", _cells(value), value.index, value.name)
        case pd.DataFrame():
            return tagged(
                "table", [_cells(c) for _, c in value.items()], value.index, value.columns
            )
        case Mapping():
            return tagged("mapping", *value.items())
        case tuple() | list():
            return tagged("tuple", *value)
    kind = type(value).__name__
    if kind not in _CLASSES:
        raise InputError(f"This result holds a {kind}, which cannot be saved.")
    return {kind: {f.name: _encode(getattr(value, f.name), archive) for f in fields(value)}}


def _cells(column: pd.Series) -> np.ndarray | list:
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.tolist()


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, parts),) = value.items()
    if kind in _CLASSES:
        return _CLASSES[kind](**{name: _decode(part, archive) for name, part in parts.items()})
    match kind, *(_decode(part, archive) for part in parts):
        case "array", name:
            return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        case "period", label:
            return pd.Period(label)
        case "period", label, freq:
            return pd.Period(label, freq)
        case "date", label:
            return pd.Timestamp(label)
        case "range", start, stop, step, name:
            return pd.RangeIndex(start, stop, step, name=name)
        case "index", labels, (name,):
            return pd.Index(list(labels), name=name)
        case "index", labels, names:
            return pd.MultiIndex.from_tuples(labels, names=names)
        case "series", cells, index, name:
            return pd.Series(cells, index, name=name)
        case "table", cells, index, columns:
            series = {at: pd.Series(column, index) for at, column in enumerate(cells)}
            return pd.DataFrame(series, index).set_axis(columns, axis=1)
        case "mapping", *pairs:
            return dict(pairs)
        case "tuple", *items:
            return tuple(items)
    raise ValueError(kind)


def unpack(path: str | os.PathLike, kinds: tuple[type, ...]) -> Any:
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise OverflowError
            manifest = json.loads(archive.read(_MANIFEST))
            newer = manifest["format"] > _FORMAT
            result = None if newer else _decode(manifest["result"], archive)
    except OverflowError:
        raise InputError(f"{path} unpacks to over 4 GB, the limit for a saved result.") from None
    except Exception:  # damage can surface in zipfile, zlib, json, NumPy or pandas, as anything
        newer, result = False, None
    if newer:
        raise InputError(
            f"{path} has format {manifest['format']}, and this fmidas reads up to {_FORMAT}. "
            "Upgrade fmidas."
        )
    if not isinstance(result, kinds):
        raise InputError(
            f"{path} is damaged, or is not a saved fmidas result. Restore it, or rerun and save."
        )
    return result
