"""The rows that `where` picks, and the choices that it leaves open."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fmidas.tables._countries import country_code
from fmidas.tables._numbers import holds_numbers
from fmidas.tables._publishers import words
from fmidas.tables._table import MARK, Table, distinct, key, narrow, refusal, says, some, text

Choices: TypeAlias = "Mapping[str, Any] | str | Where | None"


class Where:
    """Cells to keep, by column. It serves several tables, of which one must have each column.

    The choices of `shared` hold as well, for any column that these leave open.
    """

    def __init__(
        self, choices: Mapping[str, Any] | str | Sequence[str] | None, shared: "Where | None" = None
    ) -> None:
        self._shared = shared
        self.wanted: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self._offered: list[str] = []
        for name, values in choices.items() if isinstance(choices, Mapping) else _pairs(choices):
            several = isinstance(values, Iterable) and not isinstance(values, str)
            cells = map(text, values if several else [values])
            self.wanted.setdefault(text(name), []).extend(cells)
        self._own = list(self.wanted)
        self.wanted = {**(shared.wanted if shared else {}), **self.wanted}

    @classmethod
    def of(cls, choices: Choices) -> "Where":
        return choices if isinstance(choices, Where) else cls(choices)

    def among(self, table: Table) -> dict[str, list[str]]:
        """The choices that concern a table, under its own headers."""
        labels = {name: label for name in self.wanted if (label := self._column(table, name))}
        for owner in filter(None, [self, self._shared]):
            owner._offered += table.headers
            owner._used |= set(labels)
        return {label: self.wanted[name] for name, label in labels.items()}

    def _column(self, table: Table, name: str) -> str | None:
        """The header for a name, in any of the publisher's editions. Any table has a "country"."""
        editions = [each for each in table.publisher.renamed if key(name) in each]
        if found := next(filter(None, map(table.find, [name, *chain(*editions)])), None):
            return found
        return country_column(table) if key(name) == "country" else None

    def require_used(self) -> None:
        for name in self._own:
            if name not in self._used:
                raise refusal(
                    f"`where` names {name!r}, which is not a column. The columns are "
                    f"{some(list(dict.fromkeys(self._offered)), 30)}."
                )


def country_column(table: Table) -> str | None:
    """The first column of countries' names or codes, by its header and then by its cells."""
    labels = [label for label in table.headers if says(label, "countries")]
    known = [n for n in labels if any(map(country_code, distinct(table.cells[[n]].iloc[:, 0])[1]))]
    return next(iter(known or labels), None)


def pick(table: Table, choices: Mapping[str, list[str]]) -> Table:
    picked: list[str] = []
    for label, values in choices.items():
        codes, cells = distinct(table.cells[label])
        kept = []
        for value in values:
            if within := _within(value, cells):
                kept += within
                continue
            if len(found := _matching(value, cells)) != 1:
                offered = [cells[i] for i in found] or [cell for cell in cells if cell]
                among = f" among the rows with {', '.join(picked)}" if picked else ""
                raise table.refusal(
                    f"has {'several' if found else 'no'} {label} like {value!r}{among}. Set "
                    f"`where` to one of: {some(offered, 60)}."
                )
            kept += [i for i, cell in enumerate(cells) if _same(cell, cells[found[0]])]
        table = table.keep(np.isin(codes, kept))
        picked.append(f"{label} = {' or '.join(values)}")
    if picked:
        table.note(f"Kept the rows with {'; '.join(picked)}.")
    return table


def _pairs(choices: str | Sequence[str] | None) -> list[tuple[str, str]]:
    items = choices if isinstance(choices, list | tuple) else [choices] if choices else []
    pairs = [p.partition("=") for item in items for p in re.split(r",(?=[^,=(]+=)", str(item))]
    if not all(name.strip() and equals for name, equals, _ in pairs):
        raise refusal("`where` pairs a column with a value, as in geo=FR.")
    return [(name, value) for name, _, value in pairs]


def _same(one: str, other: str) -> bool:
    """Whether two cells name one group, but for letter case and a footnote mark."""
    return _plain(one) == _plain(other)


@lru_cache(maxsize=1 << 16)
def _plain(cell: str) -> str:
    cell = re.sub(rf"(?<=.)\s*({MARK})$", "", narrow(cell))
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", cell.casefold())


def _matching(value: str, cells: list[str]) -> list[int]:
    """One cell of each group that `value` may mean: by its name, or else by its code."""

    def loosely(cell: str) -> bool:  # "Sweden 2", "Sweden (a)", "SE:Sweden", "Sweden [SE]"
        names = [
            re.sub(rf"({words('footnotes')}| \d\d?)$", "", cell),
            *re.split(r" ?[:\[\]] ?", cell),
        ]
        return any(_same(value, name) for name in names if name)

    found = [i for i, cell in enumerate(cells) if _same(value, cell)]
    found = found[:1] or [i for i, cell in enumerate(cells) if loosely(cell)]
    if not found and (country := country_code(value)):
        return [i for i, cell in enumerate(cells) if country in map(country_code, cell.split(":"))]
    return found


def _within(value: str, cells: list[str]) -> list[int]:
    """The cells whose first year lies in a range such as 2005..2012, 2013.. or ..2012."""
    if not (span := re.fullmatch(r"(\d{4})?\.\.(\d{4})?", value)) or value == "..":
        return []
    years = {i: found[0] for i, cell in enumerate(cells) if (found := re.search(r"\d{4}", cell))}
    return [i for i, year in years.items() if (span[1] or "") <= year <= (span[2] or "9999")]


def splitting(table: Table, labels: Iterable[str], keys: Sequence[Any] = ()) -> list[str]:
    """Those of the columns that tell more rows apart than `keys` and the columns before them."""
    groups, found = np.zeros(len(table.cells), dtype=np.int64), []
    for each in [*keys, *labels]:
        codes = distinct(table.cells[each])[0] if isinstance(each, str) else pd.factorize(each)[0]
        finer = pd.factorize(groups * (codes.max() + 1) + codes)[0]
        if isinstance(each, str) and finer.max() > groups.max():
            found.append(each)
        groups = finer
    return found


def describing(table: Table, taken: Iterable[str]) -> list[str]:
    """The other columns that may say what a row is about: words first, then numeric codes."""
    cells, skip = table.cells, {"", *taken}
    labels = [n for n in cells.columns[~cells.columns.duplicated(False)] if n not in skip]
    labels = [label for label in labels if not says(label, "remarks")]
    numeric = [label for label in labels if holds_numbers(cells[label])]
    codes = [label for label in numeric if 2 * cells[label].nunique() <= len(cells)]
    return list(pd.Index(labels).difference(numeric, sort=False)) + codes


def require_one_each(
    table: Table, taken: Iterable[str], keys: Sequence[Any], advice: str = "Remove one."
) -> None:
    """Refuse rows that share their `keys`, the period first, naming the columns to choose from."""
    frame = pd.DataFrame(dict(enumerate(keys)))
    if not (again := frame.duplicated().to_numpy()).any():
        return
    # A column such as the number of households differs too, but names no group that lasts.
    periods, labels = pd.factorize(keys[0])[0], describing(table, taken)
    spans = {n: pd.Series(periods).groupby(distinct(table.cells[n])[0]).nunique() for n in labels}
    lasting = [n for n in labels if spans[n].median() > 1 or not holds_numbers(table.cells[n])]
    if choices := splitting(table, lasting if periods.any() else labels, keys):
        cells = {label: table.values(label) for label in choices}
        listing = "; ".join(f"{label} ({some(values, 50)})" for label, values in cells.items())
        raise table.refusal(
            f"has several groups of rows in a period. Set `where`, as in "
            f"{choices[0]}={cells[choices[0]][0]}, to one value of each of: {listing}."
        )
    rows, repeat = table.cells.index, frame.iloc[again.argmax()]
    first = rows[(frame == repeat).all(axis=1).to_numpy().argmax()] // table.stride
    what = " ".join(map(str, repeat))
    raise table.error(rows[again.argmax()], f"{what} is already in row {first}. {advice}")
