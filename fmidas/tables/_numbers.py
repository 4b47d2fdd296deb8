"""Numbers as people write them: either decimal mark, separators, currency signs and footnotes."""

import re
import warnings
from dataclasses import replace
from functools import cache
from numbers import Number

import numpy as np
import pandas as pd

from fmidas.errors import DataWarning
from fmidas.tables._files import BLOCK, MARK, TEXT, Table, narrow, option, text

# Eurostat's letters: break, estimated, provisional and so on. Not k, m or bn, which are amounts.
_FLAGS = "[bcdefprsuz]{1,3}"
FOOTNOTE = rf"(?:\s*(?:{MARK}|\[\w{{1,3}}\]|\(\w{{1,2}}\))|\s+(?:{_FLAGS}|[EP]))+"
_MISSING = r"|[-.:…*/]+|: ?\(?[a-z]{1,3}\)?|\[[a-z]\]|\([BDS]\)|F|"
_MISSING += r"\(?(?i:#?n[/.]?a\.?|n\.?p\.?|nan|null|none|missing|n|x)\)?|<NA>"
CURRENCY = r"(?:US|[ACR])?[$€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł"
_PLAIN = r"|-?[0-9]+(?:[.,][0-9]+)?"
_SURROUNDINGS = (
    ("[\\s\u00a0\u2009\u202f]+", " "),
    ('[\u200b-\u200f\ufeff\x1a]|^ ?[\'"]|" ?$', ""),
    ("[−–—]", "-"),
    (rf"^(.*?[0-9%)]){FOOTNOTE} ?$", r"\1"),
    (rf"^([ (+-]*)(?:{CURRENCY}) ?| ?(?:{CURRENCY}|%)(\)?) ?$", r"\1\2"),
    (r"^ | $", ""),
    (r"^\(([0-9][0-9., ]*)\)$|^([0-9][0-9., ]*)-$", r"-\1\2"),  # accountants' losses
)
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
    for pattern, replacement in _SURROUNDINGS:
        cells = cells.str.replace(pattern, replacement, regex=True)
    return cells.mask(_matches(cells, _MISSING), "")


def _matches(cells: pd.Series, pattern: str) -> np.ndarray:
    return cells.str.fullmatch(f"(?:{pattern})").to_numpy(bool, na_value=False)


def is_number(cell: object) -> bool:
    label = narrow(text(cell))
    for pattern, replacement in _SURROUNDINGS:
        label = re.sub(pattern, replacement, label)
    return any(re.fullmatch(_pattern(mark), label) for mark in ".,")


def is_missing(cell: str) -> bool:
    return bool(re.fullmatch(_MISSING, cell))


def holds_numbers(column: pd.Series) -> bool:
    """Whether most of a column's first filled cells are numbers."""
    if column.dtype.kind in "iuf":
        return bool(column.notna().any())
    cells = [cell for cell in map(text, column.unique()[:50]) if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def flags_a_break(column: pd.Series) -> np.ndarray:
    """Which cells carry the mark of a break in the series: beside a number, or on their own."""
    if column.dtype.kind in "iuf":
        return np.zeros(len(column), dtype=bool)
    marks = (
        r".*\d ?(\[b\]| [cdefprsuz]*b[cdefprsuz]*)|\(?([a-z]?b[a-z]{0,2}|B)\)?|(?i:.*\bbreak\b.*)"
    )
    return _matches(column.astype(object).map(text).astype(TEXT), marks)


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


def numbers(table: Table, labels: list[str], hint: str = "") -> pd.DataFrame:
    """The named columns as floats, NaN where empty. One decimal mark holds for all of them."""
    rows = table.cells.index
    values = np.full((len(labels), len(rows)), np.nan)
    shows = np.full(values.shape, _NOTHING, dtype=np.int8)
    for i, label in enumerate(labels):
        for start in range(0, len(rows), BLOCK):
            column = table.cells[label].iloc[start : start + BLOCK]
            at = np.arange(start, start + len(column))
            if column.dtype.kind in "iufb":
                values[i, at] = column.to_numpy(float, na_value=np.nan)
                continue
            if not isinstance(column.dtype, pd.StringDtype):  # a workbook mixes numbers and text
                column = column.astype(object)
                typed = np.array([isinstance(cell, Number) for cell in column], dtype=bool)
                values[i, at[typed]] = column[typed].to_numpy(float)
                column, at = column[~typed].map(text), at[~typed]
            values[i, at], shows[i, at] = _scan(column.astype(TEXT).fillna(""))
    if _decimal_mark(table, labels, shows, hint) == ",":
        values[shows == _EITHER_POINT] = np.round(1000 * values[shows == _EITHER_POINT])
        values[shows == _EITHER_COMMA] /= 1000
    for code in table.missing:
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
    decimal = table.decimal or ("," if commas > points else ".")
    if (other := shows == (_COMMA if decimal == "." else _POINT)).any():
        row, cell = first(other)
        why = f"{option('decimal')} says" if table.decimal else "other cells show"
        raise table.error(row, f"the decimal mark is {decimal!r}, as {why}. Correct {cell}.")
    if table.decimal or points or commas:
        return decimal
    # Only the file's style is left to go by: commas between cells, or a dollar or pound sign.
    for kind, usual in ((_EITHER_POINT, r"'[-+ \d.]+' "), (_EITHER_COMMA, None)):
        if (shows == kind).any():
            row, cell = first(shows == kind)
            doubt = f"{cell} has two readings. Set {option('decimal')} to '.' or ','"
            if kind == _EITHER_COMMA and re.match("'[^']*[$£]", cell):
                continue
            if table.delimiter != ",":
                raise table.error(row, f"{doubt}.")
            if not (usual and re.match(usual, cell)):
                message = str(table.error(row, f"{doubt}; '.' is assumed."))
                warnings.warn(message, DataWarning, stacklevel=2)
    return decimal


def is_total(label: str) -> bool:
    """Whether a label stands for all groups together, as "Total" and "All households²" do."""
    words = r"(grand |sub)?totals?|all|sum|overall|_t"
    return bool(re.match(rf"({words})($|[\W_¹²³⁰⁴-⁹])", narrow(label).lower()))


def require_totals(table: Table, row: int, summed: np.ndarray) -> None:
    """Check that each number in a row is the sum, or the mean, of its column's `summed` rows."""
    cells = table.cells.set_axis(list(map(str, range(table.cells.shape[1]))), axis=1)
    for at in [at for at, cell in cells.loc[row].items() if is_number(cell)]:
        rows = replace(table, cells=cells[[at]][summed | (cells.index == row)])
        values = numbers(rows, [at])[at]
        total, rest = values[row], values.drop(row)
        if not np.isclose(total, [rest.sum(), rest.mean()], rtol=0.005).any():
            label = table.cells.columns[int(at)]
            raise table.error(
                row,
                f"the total under {label} is {total:g}, but the rows add up to {rest.sum():g}. "
                "Correct it, or remove the row.",
            )
    table.notes.append(f"The totals in row {row} were checked and left out.")
