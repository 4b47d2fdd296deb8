"""What both kinds of table share: periods across, merged cells, the publisher, and subjects."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from fmidas.tables import _dates, _where
from fmidas.tables._countries import country_code
from fmidas.tables._detect import thresholds
from fmidas.tables._numbers import holds_numbers, is_missing, is_number
from fmidas.tables._publishers import PUBLISHERS, vocabulary, words
from fmidas.tables._read import frame as _frame
from fmidas.tables._table import HEAD, Table, containing, key, says, some, text, texts
from fmidas.tables._where import Where

VALUES = vocabulary("values")
_YEAR_OR_NAME = r"(19|20)\d\d(\.0$|$|[^\d.,])|\d* ?[^\W\d]"


def under(raw: Table, row: int, header: list[str]) -> Table:
    """With this header, less any empty column named like another, as in the OECD's tables."""
    raw = _with_header(raw, row)
    cells, keys = _frame.body(raw), [key(name).replace("observation", "obs") for name in header]
    counts = Counter(filter(None, keys))
    kept = [i for i, name in enumerate(keys) if counts[name] < 2 or containing(cells[[i]]).any()]
    merged = []
    for place, at in enumerate(kept[:-2]):
        neighbours = cells[kept[place : place + 1 + _frame.NEIGHBOURS]]
        if says(header[at], "remarks") or not _is_merged(neighbours.iloc[:HEAD]):
            break
        merged.append(place)
    return raw.given(names={at: header[at] for at in kept}, merged=tuple(merged))


def _is_merged(top: pd.DataFrame) -> bool:
    """Whether the first column names each year, or each country, once for several rows."""
    column = [first for first, *rest in top.map(text).to_numpy() if any(rest)]
    given = list(filter(None, column))
    once = 0 < len(given) <= thresholds.MERGED_FILLED * len(column)
    once &= all(a != b for a, b in pairwise(given))
    return once and bool(column[0]) and all(re.match(_YEAR_OR_NAME, cell) for cell in given)


def chosen(raw: Table, where: Where) -> Table:
    """With the publisher that its columns show, and the choices of rows that concern it."""
    table = _frame.labels(raw)
    if raw.layout.across:
        stacked = [_frame.PERIOD, *([_frame.CONTENTS] if raw.layout.contents else [])]
        table = table.holding(table.cells.assign(**dict.fromkeys(stacked, "")))
    keys = set(map(key, table.headers))
    fitting = (name for name, publisher in PUBLISHERS.items() if publisher.has_columns(keys))
    table = table.given(publisher=raw.layout.publisher or next(fitting, None))
    choices = where.among(table)
    for name, usual in table.publisher.choose.items() if raw.layout.kind != "series" else ():
        if (label := table.find(name)) and label not in choices:
            cells = _where.pick(replace(table, notes=[]), choices).values(label)
            if len(cells) > 1 and usual not in ("*", *filter(None, cells)):
                raise table.refusal(
                    f"has several values of {label}. Set `where` to one of: {some(cells, 50)}."
                )
            choices |= {label: [cells[0] if usual == "*" else usual]} if len(cells) > 1 else {}
    return raw.given(publisher=table.layout.publisher, where=choices)


def _with_header(raw: Table, row: int) -> Table:
    """With its header in this row, and without the copies of it that files joined together have."""
    if raw.labelled or raw.cells.empty:
        return raw.given(header=row)
    header, below = raw.cells.loc[row].map(text), raw.cells.loc[row + 1 :]
    at = header.ne("").argmax()
    alike = below.index[below.iloc[:, at].eq(header.iloc[at]).fillna(False)].tolist()
    again = [n for n in alike[: thresholds.MOST_LABELS] if below.loc[n].map(text).eq(header).all()]
    return raw.given(header=row, skipped=tuple(again))


def periods_across(raw: Table) -> Table | None:
    """With a header of periods, or None if the table has none."""
    head = raw.head()
    if raw.labelled:
        head |= replace(raw, cells=raw.cells.iloc[: thresholds.FIRST_ROWS], labelled=False).head()
    if not (found := _row_of_periods(head)):
        return None
    row, header, at = found
    contents = {i: _after_words(header[i])[0] for i in at if not _dates.parts(header[i])}
    contents = {i: name for i, name in contents.items() if name}
    header = [_after_words(cell)[1] if i in contents else cell for i, cell in enumerate(header)]
    cells = _frame.body(raw := _with_header(raw, row).given(contents=contents))
    if cells.empty or (at[0] and _dates.holds_periods(cells[0])):
        return None  # periods run down the side, and the header names vintages or brackets
    flags: dict[int, int] = {}
    if at[-1] + 1 < len(header) and not any(header[i + 1] or holds_numbers(cells[i]) for i in at):
        # OECD.Stat merges a period's cell over a column of flags and then the one of figures.
        flags = {i + 1: i for i in at}
        header, at = [*header[: at[0]], "", *header[at[0] : -1]], list(flags)
    has_figures = containing(cells[at], r"^[^a-zA-Z]*\d").any(axis=1)
    if not has_figures.any():
        return None
    # Above the figures are units or the names of the labels, and below them are notes.
    data = cells.index[has_figures | containing(cells[at], r"^\s*(\.\.|:)\s*$").any(axis=1)]
    across = {i: header[i] for i in at}
    raw = raw.given(across=across, flags=flags, rows=(int(data[0]), int(data[-1])))
    return _other_columns(raw, cells, header)


def _other_columns(raw: Table, cells: pd.DataFrame, header: list[str]) -> Table:
    """With a part for each column that is no period: labels, flags, or numbers to leave out."""
    layout, flags, beside = raw.layout, dict(raw.layout.flags), {}
    front, is_data, headings = _frame.front_of(raw, cells)
    first, width = front[is_data].iloc[:, :1], front.shape[1]
    repeats = first.duplicated().any() or (width > 1 and first.eq("").any(axis=None))
    sections = bool(repeats and (headings.index < first.index[-1]).sum() > 1)
    names = _names_in_front(front, header, layout.rows[0], sections)
    names = {at: name for at, name in names.items() if front[at][is_data].ne("").any()}
    for at in sorted(set(range(width, len(header))) - {*layout.across, *flags.values()}):
        if says(header[at], "last_actual"):
            names[at] = header[at]
        elif holds_numbers(cells[at][is_data]):
            if not header[at]:
                message = f"column {at + 1} has numbers but no period. Name it."
                raise raw.error(layout.header, message)
            beside[at] = header[at]
        elif at - 1 in layout.across and (not header[at] or says(header[at], "remarks")):
            flags[at - 1] = at
        elif header[at] and header[at] not in names.values():
            names[at] = header[at]
    names = {at: name.partition("\\")[0].strip() for at, name in names.items()}  # as geo\time
    last = {name: at for at, name in names.items()}  # AMECO has two columns called UNIT
    names = {at: name if last[name] == at else f"column {at + 1}" for at, name in names.items()}
    top = cells[is_data].iloc[: thresholds.SAMPLED_ROWS]
    packed = tuple(name for at, name in names.items() if _is_packed(name, top[at]))
    raw = raw.given(names=names, packed=packed, merged=tuple(range(width - 1)))
    return raw.given(sections=sections, flags=flags, beside=beside)


def _names_in_front(front: pd.DataFrame, header: list[str], first: int, sections: bool) -> dict:
    """The names of the labels: in the header, in a row below it, or else their columns' numbers."""
    names = header[: front.shape[1]]
    above = front[(front.index < first) & front.ne("").any(axis=1)]
    # Over the labels, "Month" says what the header holds, unless the header holds years.
    yearly = all(len(found) == 1 for found in map(_dates.parts, header) if found)
    finer = ("month", "quarter") * yearly
    dated = [_dates.names_periods(name) and key(name) not in finer for name in names]
    if len(above) and (any(dated) or not (any(names) or sections)):
        names, dated = above.iloc[0].tolist(), [False] * len(names)
    taken = ("", _frame.PERIOD, _frame.FLAG, *VALUES)
    return {i: f"column {i + 1}" if dated[i] or key(n) in taken else n for i, n in enumerate(names)}


def _is_packed(name: str, column: pd.Series) -> bool:
    """Whether most cells hold as many labels as their header, as under ``unit,geo``."""
    count = len(re.split("[,;]", name))
    return count > 1 and (_frame.unpacked(column).str.len() == count).mean() > 0.5


def _after_words(cell: str) -> tuple[str, str]:
    """The contents and the period in a header of PxWeb's, as "Mean income (NOK) 2019"."""
    contents, _, period = cell.rpartition(" ")
    fits = re.search(r"[^\W\d]{3}", contents) and _dates.parts(period)
    return (contents, period) if fits else ("", cell)


def _row_of_periods(head: dict[int, list[str]]) -> tuple[int, list[str], list[int]] | None:
    """The last row of the header, its cells, and the columns in which they are periods."""
    rows = list(head)
    for n, row in enumerate(rows):
        header = list(head[row])
        dates = _dates.all_parts(header)
        if not any(dates) and not any(map(_dates.names_periods, header[1:])):
            pairs = list(map(_after_words, header))
            # Months in another language would take turns, and a row of units would repeat itself.
            runs = [len({p for _, p in run}) for name, run in groupby(pairs, itemgetter(0)) if name]
            if min(runs, default=0) >= thresholds.PERIODS_IN_A_RUN:
                dates = [_dates.parts(period) for _, period in pairs]
        at = [i for i, found in enumerate(dates) if found]
        if len({header[i] for i in at}) < 2:
            if sum(map(is_number, header[1:4])) > 1:
                return None  # the data has begun
            continue
        rest = [cell for cell in header[at[0] :] if cell and not says(cell, "remarks")]
        if len(at) < thresholds.PERIODS_IN_HEADER * len(rest):
            return None
        below = head[rows[n + 1]] if n + 1 < len(rows) else [""] * len(header)
        if sum(bool(_dates.within_year(cell)) for cell in below[at[0] :]) > 2:
            return rows[n + 1], *_years_over_their_parts(header, below, at[0])
        # Other names over or under these cells make them figures, or a part of a title.
        for other in [*(head[r] for r in rows[:n]), below]:
            names = {other[i] for i in at if other[i] and not is_missing(other[i])}
            if sum(not is_number(name) and name[0] != "(" for name in names) > 1:
                break
        else:
            return row, header, at
    return None


def _years_over_their_parts(
    years: list[str], parts: list[str], start: int
) -> tuple[list[str], list[int]]:
    """One header from a row of years, each written once, over a row of months or quarters."""
    header, at, year = [part or name for name, part in zip(years, parts, strict=True)], [], ""
    for i in range(start, len(years)):
        year, part = years[i] or year, _dates.within_year(parts[i])
        if part not in (None, "half"):
            header[i] = f"{year} {part}".strip()
            at.append(i)
    return header, at


def with_parts_of_years(table: Table, year: str, finer: Sequence[str]) -> Table:
    """With its columns of periods. The first of `finer` counts only beside a column of years."""
    if not (finer and _dates.is_yearly(_dates.calendars(table, year))):
        return table.given(periods=(year,))
    days = [n for n in table.headers if table.layout.kind == "series" and key(n) == "day"]
    return table.given(periods=(year, finer[0], *days[:1]))


def names_a_subject(table: Table, label: str) -> bool:
    """Whether a column looks like one of countries or of measures."""
    column = table.cells[label]
    if says(label, "countries", "subjects"):
        return True
    cells = set(map(text, column.iloc[:: len(column) // HEAD + 1])) - {""}
    measures = sum(bool(re.fullmatch(words("subject_cells"), cell.lower())) for cell in cells)
    countries = sum(bool(country_code(cell)) for cell in cells)
    return 2 * measures > len(cells) or countries > thresholds.COUNTRY_CELLS * len(cells)


def warn_of_pooling(table: Table, labels: Iterable[str]) -> None:
    for label in labels:
        several = 1 < table.cells[label].nunique() <= thresholds.MOST_LABELS
        if several and names_a_subject(table, label):
            cells = table.values(label)
            table.warn(
                f"has several values of {label} ({some(cells, 6)}), which were read together. To "
                f"keep one, set `where`, as in {label}={cells[0] or cells[-1]}."
            )


def warn_of_scale(table: Table, series: Any = 0) -> None:
    """Point out a column that says "thousands", and refuse one that changes within a series."""
    for label in (n for n in table.headers if says(n, "scales")):
        cells = pd.Series(texts(table.cells[label]))
        if (cells.groupby(np.broadcast_to(series, len(cells))).nunique() > 1).any():
            raise table.refusal(
                f"has figures on several scales, under {label}: {some(cells.unique())}. Bring them "
                "to one, or keep one with `where`."
            )
        if scales := [c for c in cells.unique() if not re.fullmatch(words("no_scale"), c.lower())]:
            table.warn(
                f"has {label} = {some(scales)}. Its figures are read as written, not multiplied."
            )
