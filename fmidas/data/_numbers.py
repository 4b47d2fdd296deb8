"""Numbers as people write them: either decimal mark, separators, currency signs and footnotes."""

import warnings
from numbers import Number

import numpy as np
import pandas as pd

from fmidas.data._files import TEXT, Table, option, text
from fmidas.errors import DataWarning

FOOTNOTE = r"(?:\s*(?:[*†‡¹²³⁰⁴-⁹]+|\[\w{1,3}\]|\(\w{1,2}\))|\s+[a-z])+"
_MISSING = r"|[-.:…]+|\(?(?i:#?n[/.]?a\.?|nan|null|none|missing|n|x)\)?|<NA>"
_CURRENCY = r"(?:US|[ACR])?[$€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł"
_PLAIN = r"|-?[0-9]+(?:[.,][0-9]+)?"
_EITHER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1.234 and 1,234 can be read both ways


def _pattern(decimal: str) -> str:
    gaps = (" ", "['’]", "," if decimal == "." else "[.]")
    thousands = "|".join(rf"[1-9]\d?\d?(?:{gap}\d\d\d)+" for gap in gaps)
    if decimal == ".":
        thousands += r"|[1-9]\d?(?:,\d\d)+,\d\d\d"  # lakhs and crores
    digits = rf"(?:\d+|{thousands})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return rf"[+-]?(?:(?:{digits})(?:[eE][+-]?\d+)?|(?i:inf|infinity))"


def _bare(cells: pd.Series) -> pd.Series:
    """Strip what surrounds a number. A cell that stands for no value becomes empty."""
    for pattern, replacement in (
        ("[\\s\u00a0\u2009\u202f]+", " "),
        ('[\u200b-\u200f\ufeff\x1a]|^ ?[\'"]|" ?$', ""),
        ("[−–—]", "-"),
        (rf"^(.*?[0-9%)]){FOOTNOTE} ?$", r"\1"),
        (rf"^([ (+-]*)(?:{_CURRENCY}) ?| ?(?:{_CURRENCY}|%)(\)?) ?$", r"\1\2"),
        (r"^ | $", ""),
        (r"^\(([0-9][0-9., ]*)\)$|^([0-9][0-9., ]*)-$", r"-\1\2"),  # accountants' losses
    ):
        cells = cells.str.replace(pattern, replacement, regex=True)
    return cells.mask(_matches(cells, _MISSING), "")


def _matches(cells: pd.Series, pattern: str) -> np.ndarray:
    return cells.str.fullmatch(f"(?:{pattern})").to_numpy(bool, na_value=False)


def is_number(cell: object) -> bool:
    bare = _bare(pd.Series([text(cell)], dtype=TEXT))
    return bool(_matches(bare, _pattern("."))[0] or _matches(bare, _pattern(","))[0])


def numbers(table: Table, labels: list[str], hint: str = "") -> pd.DataFrame:
    """The named columns as floats, NaN where empty. One decimal mark holds for all of them."""
    rows = table.cells.index
    values = np.full((len(labels), len(rows)), np.nan)
    written = {}
    for i, label in enumerate(labels):
        column = table.cells[label]
        if column.dtype.kind in "iufb":
            values[i] = column.to_numpy(float, na_value=np.nan)
            continue
        if not isinstance(column.dtype, pd.StringDtype):  # a workbook mixes numbers and text
            column = column.astype(object)
            typed = np.array([isinstance(cell, Number) for cell in column], dtype=bool)
            values[i, typed] = column[typed].to_numpy(float)
            column = column.mask(typed, "").map(text)
        written[i] = column.astype(TEXT).fillna("")
    if written:
        cells = pd.concat(written.values(), ignore_index=True)
        parsed = _parse(table, cells, [labels[i] for i in written], hint)
        for i, found in zip(written, parsed.reshape(len(written), len(rows)), strict=True):
            np.copyto(values[i], found, where=~np.isnan(found))
    values[np.isin(values, table.missing)] = np.nan
    return pd.DataFrame(values.T, index=rows, columns=labels, copy=False)


def _parse(table: Table, raw: pd.Series, labels: list[str], hint: str) -> np.ndarray:
    def cite(mask: np.ndarray) -> tuple[int, str]:
        column, row = divmod(at := int(mask.argmax()), len(table.cells))
        return table.cells.index[row], f"{raw.iloc[at][:40]!r} under {labels[column]}"

    cells, plain = raw, _matches(raw, _PLAIN)
    if not plain.all():
        cells = pd.concat([raw[plain], _bare(raw[~plain])]).sort_index()
    empty = (cells == "").to_numpy(bool)
    fits = {mark: empty | _matches(cells, _pattern(mark)) for mark in ".,"}
    if (bad := ~fits["."] & ~fits[","]).any():
        row, cell = cite(bad)
        raise table.error(row, f"{cell} is not a number. Correct it or leave it empty{hint}.")

    decimal = table.decimal or ("," if fits[","].sum() > fits["."].sum() else ".")
    if not fits[decimal].all():
        row, cell = cite(~fits[decimal])
        why = f"{option('decimal')} says" if table.decimal else "other cells show"
        raise table.error(
            row, f"{cell} does not use {decimal!r} as its decimal mark, as {why}. Correct it."
        )
    undecided = not table.decimal and fits["."].all() and fits[","].all()
    if undecided and (unclear := _matches(cells, _EITHER)).any():
        row, cell = cite(unclear)
        advice = f"set {option('decimal')} to '.' or ','"
        if not _matches(raw[unclear], r".*[$£].*,.*").all():
            if table.delimiter != ",":
                raise table.error(row, f"{cell} has two readings; {advice}.")
            if not _matches(raw[unclear], r"[-+ 0-9.]+").all():
                message = f"{table.name}, row {row}: {cell} is read with a decimal point; {advice}."
                warnings.warn(message, DataWarning, stacklevel=2)

    if not plain.all():
        cells = cells.str.replace("[ '’+]", "", regex=True)
    cells = cells.str.replace("," if decimal == "." else ".", "", regex=False)
    cells = cells.str.replace(",", ".", regex=False) if decimal == "," else cells
    return cells.mask(empty).astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
