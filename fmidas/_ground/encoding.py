"""Results as plain JSON, for archives, checkpoints and the book. Decoding runs no stored code."""

import io
import sys
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar
from zipfile import ZipFile, ZipInfo

import numpy as np
import pandas as pd

from fmidas.errors import InputError

# Format 2 adds a period's frequency, for fiscal years, and the breaks of Distributions.
# Format 3 adds comparisons, lists as distinct from tuples, and tables outside archives.
FORMAT = 3
_CLASSES: dict[str, type] = {}
Class = TypeVar("Class", bound=type)


def storable(kind: Class) -> Class:
    """Let a dataclass be stored. Its name and its fields' names become part of the format."""
    _CLASSES[kind.__name__] = kind
    return kind


def encode(value: Any, archive: ZipFile | None = None) -> Any:
    """A plain JSON value, or {kind: parts}. Arrays go into the archive, if there is one."""

    def tagged(kind: str, *parts: Any) -> dict:
        return {kind: [encode(part, archive) for part in parts]}

    match value:
        case None | bool() | int() | float() | str():
            return value
        case np.generic():
            return value.item()
        case list():
            return [encode(item, archive) for item in value]
        case np.ndarray() if archive is not None:
            name = f"{len(archive.namelist())}.npy"
            with archive.open(ZipInfo(name), "w") as member:
                np.save(member, value, allow_pickle=False)
            return tagged("array", name)
        case np.ndarray():
            return tagged("array", value.ravel().tolist(), value.dtype.str, list(value.shape))
        case type() if issubclass(value, Warning):
            return tagged("warning", value.__module__, value.__name__)
        case pd.Period():
            return tagged("period", str(value), value.freqstr)
        case pd.Timestamp():
            return tagged("date", str(value).removesuffix(" 00:00:00"))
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
        case tuple():
            return tagged("tuple", *value)
    kind = type(value).__name__
    if kind not in _CLASSES:
        raise InputError(f"This result holds a {kind}, which cannot be saved.")
    names = [field.name for field in fields(_CLASSES[kind])]
    return {kind: {name: encode(getattr(value, name), archive) for name in names}}


def _cells(column: pd.Series) -> np.ndarray | list:
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.tolist()


def decode(value: Any, archive: ZipFile | None = None) -> Any:
    if isinstance(value, list):
        return [decode(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, parts),) = value.items()
    if kind in _CLASSES:
        return _CLASSES[kind](**{name: decode(part, archive) for name, part in parts.items()})
    match kind, *(decode(part, archive) for part in parts):
        case "array", name if archive is not None:
            return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        case "array", items, dtype, shape:
            return np.array(items, dtype).reshape(shape)
        case "warning", module, name:  # looked up, and never imported
            found = getattr(sys.modules.get(module), "__dict__", {}).get(name)
            return found if isinstance(found, type) and issubclass(found, Warning) else UserWarning
        case "period", *label_and_frequency:
            return pd.Period(*label_and_frequency)
        case "date", label:
            return pd.Timestamp(label)
        case "range", start, stop, step, name:
            return pd.RangeIndex(start, stop, step, name=name)
        case "index", labels, (name,):
            return pd.Index(list(labels), name=name, tupleize_cols=False)
        case "index", labels, names:
            return pd.MultiIndex.from_tuples(labels, names=names)
        case "series", cells, index, name:
            return pd.Series(cells, index, name=name)
        case "table", cells, index, columns:
            series = {at: pd.Series(column, index) for at, column in enumerate(cells)}
            return pd.DataFrame(series, index).set_axis(columns, axis=1)
        case "mapping" | "dict", *pairs:
            return dict(pairs)
        case "tuple", *items:
            return tuple(items)
    raise ValueError(kind)
