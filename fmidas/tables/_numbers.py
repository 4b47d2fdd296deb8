"""Numbers as people write them: either decimal mark, separators, currency signs and footnotes."""

import re
import warnings
from collections.abc import Sequence
from functools import cache
from numbers import Number

import numpy as np
import pandas as pd

from fmidas.errors import DataWarning
from fmidas.tables._publishers import respelled, rules, words
from fmidas.tables._table import TEXT, Table, narrow, runs, text

_MISSING = f"|{words('missing')}"
_GLANCE = 50  # distinct cells that show whether a column holds numbers
_ROUNDING = 0.005  # by which a total may differ from its parts
_PLAIN = r"|-?[0-9]+(?:[.,][0-9]+)?"
# What a cell shows of the decimal mark. 1.234 and 1,234 can be read either way.
_NOTHING, _POINT, _COMMA, _EITHER_POINT, _EITHER_COMMA, _BAD = range(6)


@cache
def _pattern(decimal: str) -> str:
    gaps = (" ", "['’]", "," if decimal == "." else "[.]")
    thousands = "|".join(rf"[1-9]\d?\d?(?:{gap}\d\d\d)+" for gap in gaps)
    if decimal == ".":
        thousands += r"|[1-9]\d?(?:,\d\d)+,\d\d\d"  # lakhs and crores
    simple = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    number = rf"[+-]?(?:{simple}|(?:{thousands})(?:[{decimal}]\d*)?|(?i:inf|infinity))"
    return number.replace(r"\d", "[0-9]")  # other scripts' digits cannot be converted


def _bare(cells: pd.Series) -> pd.Series:
    """Strip what surrounds a number. A cell that stands for no value becomes empty."""
    if (wide := _matches(cells, ".*[\u3000\uff01-\uff5e].*")).any():
        cells = cells.mask(wide, cells[wide].map(narrow))
    for pattern, replacement in rules("number_spellings"):
        cells = cells.str.replace(pattern.pattern, replacement, regex=True)
    return cells.mask(_matches(cells, _MISSING), "")


def _matches(cells: pd.Series, pattern: str) -> np.ndarray:
    return cells.str.fullmatch(f"(?:{pattern})").to_numpy(bool, na_value=False)


def is_number(cell: str) -> bool:
    label = narrow(cell)
    if re.fullmatch(_PLAIN, label):
        return bool(label)
    label = respelled(label, "number_spellings")
    return any(re.fullmatch(_pattern(mark), label) for mark in ".,")


def is_missing(cell: str) -> bool:
    return bool(re.fullmatch(_MISSING, cell))


def holds_numbers(column: pd.Series) -> bool:
    """Whether most of a column's first filled cells are numbers."""
    if column.dtype.kind in "iuf":
        return bool(column.notna().any())
    cells = [cell for cell in map(text, column.unique()[:_GLANCE]) if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _scan(raw: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's value, and what it shows of the decimal mark. A point is tried first."""
    plain = _matches(raw, _PLAIN)
    cells = raw if plain.all() else pd.concat([raw[plain], _bare(raw[~plain])]).sort_index()
    point, comma = (_matches(cells, _pattern(mark)) for mark in ".,")
    marked = [cells.str.contains(mark, regex=False).to_numpy(bool) for mark in ".,"]
    shows = np.select(
        [point & comma & marked[0], point & comma & marked[1], point & ~comma, comma & ~point],
        [_EITHER_POINT, _EITHER_COMMA, _POINT, _COMMA],
        np.where(point | (cells == "").to_numpy(bool), _NOTHING, _BAD),
    )
    if not plain.all():
        cells = cells.str.replace("[ '’+]", "", regex=True)
    if (shows == _COMMA).any():
        cells = cells.mask(shows == _COMMA, cells.str.replace(".", "").str.replace(",", "."))
    cells = cells.str.replace(",", "").where(point | comma)
    return cells.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan), shows


def numbers(table: Table, labels: Sequence, hint: str = "") -> pd.DataFrame:
    """The named columns as floats, NaN where empty. One decimal mark holds for all of them."""
    labels, rows = list(labels), table.cells.index
    values: np.ndarray = np.full(len(labels) * len(rows), np.nan)
    shows: np.ndarray = np.full(values.shape, _NOTHING, dtype=np.int8)
    done = 0
    for run in runs(table.cells[labels]):
        at, done = np.arange(done, done + len(run)), done + len(run)
        if run.dtype.kind in "iufb":
            values[at] = run.to_numpy(float, na_value=np.nan)
            continue
        if not isinstance(run.dtype, pd.StringDtype):  # a workbook mixes numbers and text
            run = run.astype(object)
            typed = np.array([isinstance(cell, Number) for cell in run], dtype=bool)
            values[at[typed]] = run[typed].to_numpy(float)
            run, at = run[~typed].map(text), at[~typed]
        values[at], shows[at] = _scan(run.astype(TEXT).fillna(""))
    values, shows = (each.reshape(len(labels), len(rows)) for each in (values, shows))
    if _decimal_mark(table, labels, shows, hint) == ",":
        values[shows == _EITHER_POINT] = np.round(1000 * values[shows == _EITHER_POINT])
        values[shows == _EITHER_COMMA] /= 1000
    for code in table.layout.missing:
        values[values == code] = np.nan
    return pd.DataFrame(values.T, index=rows, columns=labels, copy=False)


def _decimal_mark(table: Table, labels: list[str], shows: np.ndarray, hint: str) -> str:
    def first(found: np.ndarray) -> tuple[int, str]:
        column, row = np.unravel_index(found.argmax(), found.shape)
        cell = text(table.cells[labels[column]].iloc[row])
        return table.cells.index[row], f"{cell[:40]!r} under {labels[column]}"

    if (shows == _BAD).any():
        row, cell = first(shows == _BAD)
        raise table.error(row, f"{cell} is not a number. Correct it or leave it empty{hint}.")
    points, commas = (shows == _POINT).sum(), (shows == _COMMA).sum()
    decimal = table.layout.decimal or ("," if commas > points else ".")
    if (other := shows == (_COMMA if decimal == "." else _POINT)).any():
        row, cell = first(other)
        why = "`decimal` says" if table.layout.decimal else "other cells show"
        raise table.error(row, f"the decimal mark is {decimal!r}, as {why}. Correct {cell}.")
    if table.layout.decimal or points or commas:
        return decimal
    # Only the file's style is left to go by: commas between cells, or a dollar or pound sign.
    for kind in (_EITHER_POINT, _EITHER_COMMA):
        if not (shows == kind).any():
            continue
        row, cell = first(shows == kind)
        dollars = kind == _EITHER_COMMA and re.match("'[^']*[$£]", cell)
        if dollars or (kind == _EITHER_POINT and table.publisher.three_decimals):
            continue
        doubt = f"{cell} has two readings. Set `decimal` to '.' or ','"
        if table.delimiter != ",":
            raise table.error(row, f"{doubt}.")
        if not re.match(r"'[-+ \d.]+' ", cell):
            message = str(table.error(row, f"{doubt}; '.' is assumed."))
            warnings.warn(message, DataWarning, stacklevel=2)
    return decimal


def is_total(label: str) -> bool:
    """Whether a label stands for all groups together, as "Total" and "All households²" do."""
    return bool(re.match(rf"({words('totals')})($|[\W_¹²³⁰⁴-⁹])", narrow(label).lower()))


def is_total_of(totals: pd.Series, parts: pd.DataFrame) -> pd.Series:
    """Whether each figure is the sum, or the mean, of its row of `parts`."""
    wholes = [parts.sum(axis=1), parts.mean(axis=1)]
    return totals.isna() | np.isclose(totals.to_numpy(), wholes, rtol=_ROUNDING).any(axis=0)
