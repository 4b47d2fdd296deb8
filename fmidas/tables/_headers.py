"""What both readers do first: check the options, and set the header apart from the data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from fmidas.errors import InputError
from fmidas.tables._files import HEAD, MARK, Table, narrow, option, text

NAME_COLUMNS = "Name every column, and put quotation marks round numbers that hold the separator."
# Headers of the one column of figures in a long table.
VALUES = ("value", "obs_value", "observation_value", "obsvalue", "values", "data_value")
# Headers of columns that comment on a figure, and do not say what it is a figure of.
REMARKS = re.compile(
    r"flag|status|(foot|^|_)notes?(_|$)|comment|remark|^(symbol|decimals|terminated|latest)$|"
    r"last_update|^obs_(conf|pre)"
)
_YEAR_OR_NAME = r"(19|20)\d\d(\.0$|$|[^\d.,])|\d* ?[^\W\d]"


def configured(
    table: Table,
    decimal: str | None,
    day_first: bool | None,
    missing: Sequence[float],
    fiscal_start: int | None,
) -> Table:
    if fiscal_start not in (None, *range(1, 13)) or isinstance(fiscal_start, bool):
        raise InputError(f"{option('fiscal_start')} is {fiscal_start!r}; give a month, 1 to 12.")
    table = replace(table, fiscal_start=fiscal_start and int(fiscal_start))
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} is {decimal!r}; give '.' or ','.")
    if day_first not in (None, True, False):
        raise InputError(f"{option('day_first')} is {day_first!r}; give True or False.")
    try:
        codes = [float(code) for code in listed(missing)]
    except (TypeError, ValueError):
        raise InputError(f"{option('missing')} is {missing!r}; give numbers, as in -999.") from None
    return replace(table, decimal=decimal, day_first=day_first, missing=[*table.missing, *codes])


def listed(value: object) -> list:
    """A list, from a list, from one item, or from the command line's "a,b"."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if hasattr(value, "__iter__") else [value]


def key(label: str) -> str:
    """A header without its case, unit or footnote mark: "Share (%)*" is "share"."""
    label = narrow(text(label)).strip("'\"#").lower()
    bare = re.sub(rf"(?<=.)\s*(\(.*\)|\[.*\]|:|{MARK})", "", label)
    return bare.strip().replace(" ", "_")


def find(table: Table, name: str) -> str | None:
    """The one header that is `name`: exactly if any is, else loosely."""
    labels = list(table.cells.columns)
    found = [label for label in labels if label == text(name)]
    found = found or [label for label in labels if label and key(label) == key(name)]
    if len(found) > 1:
        raise InputError(f"{table.name} has {len(found)} columns called {name}. Keep only one.")
    return found[0] if found else None


def require_headers(table: Table) -> None:
    """Refuse cells beyond the last header, the sign of an unquoted 1,234 or 1,5."""
    labels = list(table.cells.columns)
    for at in range(max(i for i, label in enumerate(labels) if label) + 1, len(labels)):
        filled = table.cells.iloc[:, at].astype("string").fillna("").str.strip() != ""
        if filled.any():
            raise table.error(filled.idxmax(), f"there are more cells than headers. {NAME_COLUMNS}")


def tidied(table: Table) -> Table:
    """With merged cells filled in, and no empty column named like another, as in the OECD's."""
    keys = [key(label).replace("observation", "obs") for label in table.cells.columns]
    kept = [
        i
        for i, name in enumerate(keys)
        if not name or keys.count(name) == 1 or any(map(text, table.cells.iloc[:, i].unique()))
    ]
    cells = table.cells.iloc[:, kept]
    for i, label in enumerate(cells.columns[:-2]):
        if REMARKS.search(key(label)) or not _is_merged(cells.iloc[:HEAD, i : i + 4]):
            break
        words = cells.iloc[:, i : i + 4].astype("string").fillna("")
        column, inside = words.iloc[:, 0], words.iloc[:, 1:].ne("").any(axis=1)
        cells.isetitem(i, column.mask(inside, column.mask(column.str.strip() == "").ffill()))
    return replace(table, cells=cells)


def _is_merged(top: pd.DataFrame) -> bool:
    """Whether the first column names each year, or each country, once for several rows."""
    column = [first for first, *rest in top.map(text).to_numpy() if any(rest)]
    given = list(filter(None, column))
    once = 0 < len(given) <= 0.6 * len(column) and all(a != b for a, b in pairwise(given))
    return once and bool(column[0]) and all(re.match(_YEAR_OR_NAME, cell) for cell in given)
