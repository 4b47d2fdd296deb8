"""Tables whose periods run across the columns, turned into long ones: labels, period, value."""

import re
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.tables import _dates
from fmidas.tables._files import MAX_CELLS, TEXT, Table, option, some, text
from fmidas.tables._headers import REMARKS, VALUES, key
from fmidas.tables._numbers import holds_numbers, is_missing, is_number, is_total, numbers
from fmidas.tables._where import Where

PERIOD, VALUE, FLAG = "period", "value", "flag"


def periods_across(table: Table, where: Where) -> Table | None:
    """The long table of the rows that `where` picks, or None if no header is a row of periods."""
    head = table.head()
    if table.labelled:
        head |= replace(table, cells=table.cells.iloc[:5], labelled=False).head()
    if not (found := _row_of_periods(head)):
        return None
    row, header, at = found
    contents = {i: _after_words(header[i])[0] for i in at if not _dates.parts(header[i])}
    header = [_after_words(cell)[1] if contents.get(i) else cell for i, cell in enumerate(header)]
    cells = table.cells.loc[row + 1 :].set_axis(range(len(header)), axis=1)
    if cells.empty or (at[0] and _dates.holds_periods(cells[0])):
        return None  # periods run down the side, and the header names vintages or brackets
    flags: dict[int, int] = {}
    if at[-1] + 1 < len(header) and not any(header[i + 1] or holds_numbers(cells[i]) for i in at):
        # OECD.Stat merges a period's cell over a column of flags and then the one of figures.
        flags = {i + 1: i for i in at}
        header, at = [*header[: at[0]], "", *header[at[0] : -1]], list(flags)
    start = min([*at, *flags.values()])
    words = pd.DataFrame({i: cells[i].astype(TEXT).fillna("").str.strip() for i in at})
    has_figures = words.apply(lambda column: column.str.contains(r"^[^a-zA-Z]*\d")).any(axis=1)
    if not has_figures.any():
        return None
    # Above the figures are units or the names of the labels, and below them are notes.
    data = cells.index[has_figures | words.isin(["..", ":"]).any(axis=1)]
    notes = (cells.index < data[0]) | (cells.index > data[-1]) | words.eq("").all(axis=1)
    front = _labels(cells.iloc[:, :start].map(text).astype(object), header, notes, data[0])

    columns, left_out = {i: header[i] for i in at}, []
    for i in sorted(set(range(start, len(header))) - {*at, *flags.values()}):
        column = cells[i][~notes]
        if holds_numbers(column):
            if not header[i]:
                raise table.error(row, f"column {i + 1} has numbers but no period. Name it.")
            left_out.append(i)
        elif i - 1 in columns and (not header[i] or REMARKS.search(key(header[i]))):
            flags[i - 1] = i
        elif header[i] and header[i] not in front:
            front[header[i]] = column.map(text)
    front, worded = _unpacked(front), any(contents.values())
    if not worded:  # picking before stacking keeps a large table small
        front = where.pick(replace(table, cells=front, labelled=True)).cells
    table = replace(table, cells=cells.loc[front.index], title=table.above(row))
    for i in left_out:
        _leave_out(table, i, header[i], at)
    table = _stacked(table, front, columns, flags)
    if worded:
        table.cells["contents"] = [contents.get(i, "") for i in columns] * len(front)
    return where.pick(table) if worded else table


def _after_words(cell: str) -> tuple[str, str]:
    """The contents and the period in a header of PxWeb's, as "Mean income (NOK) 2019"."""
    words, _, period = cell.rpartition(" ")
    return (words, period) if re.search(r"[^\W\d]{3}", words) else ("", cell)


def _row_of_periods(head: dict[int, list[str]]) -> tuple[int, list[str], list[int]] | None:
    """The last row of the header, its cells, and the columns in which they are periods."""
    rows = list(head)
    for n, row in enumerate(rows):
        header = list(head[row])
        dates = _dates.all_parts(header)
        if not any(dates) and not any(map(_dates.names_periods, header[1:])):
            pairs = [
                pair if _dates.parts(pair[1]) else ("", "") for pair in map(_after_words, header)
            ]
            # Months in another language would take turns, and a row of units would repeat itself.
            runs = [len({p for _, p in run}) for name, run in groupby(pairs, itemgetter(0)) if name]
            if min(runs, default=0) > 2:
                dates = [_dates.parts(period) for _, period in pairs]
        at = [i for i, found in enumerate(dates) if found]
        if len({header[i] for i in at}) < 2:
            if sum(map(is_number, header[1:4])) > 1:
                return None  # the data has begun
            continue
        rest = [cell for cell in header[at[0] :] if cell and not REMARKS.search(key(cell))]
        if len(at) < 0.6 * len(rest):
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


def _labels(front: pd.DataFrame, header: list[str], notes: np.ndarray, first: int) -> pd.DataFrame:
    """The columns of labels, named, with merged cells filled in and subheadings as a column."""
    names = header[: front.shape[1]]
    filled = front.ne("").sum(axis=1)
    above = front[(front.index < first) & (filled > 0)]
    headings = front[notes & (filled == 1)].sum(axis=1)
    body = front[~notes].copy()
    merged = body.eq("").cummin(axis=1)
    for i in range(front.shape[1] - 1):
        body[i] = body[i].mask(merged[i]).ffill().fillna("")
    sections = body.iloc[:, :1].duplicated().any() and (headings.index < body.index[-1]).sum() > 1
    # Over the labels, "Month" says what the header holds, unless the header holds years.
    yearly = all(len(found) == 1 for found in map(_dates.parts, header) if found)
    finer = ("month", "quarter") * yearly
    dated = [_dates.names_periods(name) and key(name) not in finer for name in names]
    if len(above) and (any(dated) or not (any(names) or sections)):
        names, dated = above.iloc[0].tolist(), [False] * len(names)
    names = [
        f"column {i + 1}" if not name or dated[i] or key(name) in (PERIOD, FLAG, *VALUES) else name
        for i, name in enumerate(names)
    ]
    body = body.set_axis(names, axis=1).loc[:, body.ne("").any().to_numpy()]
    if sections:
        body["section"] = headings.reindex(front.index).ffill().fillna("")
    return body


def _unpacked(front: pd.DataFrame) -> pd.DataFrame:
    r"""Split labels that share a cell, as under Eurostat's ``unit,geo\time``."""
    columns = []
    for label, column in front.items():
        names = [name.strip() for name in re.split("[,;]", str(label).partition("\\")[0])]
        cells = column.astype(str).str.split(r" ?[,;] ?", regex=True)
        if len(names) > 1 and (cells.str.len() == len(names)).mean() > 0.5:
            columns += [cells.str[i].fillna("").rename(name) for i, name in enumerate(names)]
        else:
            columns.append(column.rename(str(label).partition("\\")[0].strip()))
    return pd.concat(columns, axis=1) if columns else front


def _leave_out(table: Table, at: int, label: str, periods: list[int]) -> None:
    """Account for a column of numbers beside the periods."""
    if not is_total(label):
        return table.warn(f"has a column {label} beside its periods, which is left out.")
    names = [*map(str, periods), label]
    values = numbers(
        replace(table, cells=table.cells[[*periods, at]].set_axis(names, axis=1)), names
    )
    total = values.pop(label)
    fits = [
        np.isclose(total, each, rtol=0.005) for each in (values.sum(axis=1), values.mean(axis=1))
    ]
    if (bad := total.notna() & ~fits[0] & ~fits[1]).any():
        raise table.error(bad.idxmax(), f"{label} is not the row's sum. Correct or remove it.")
    table.notes.append(f"The column {label} was checked and left out.")


def _stacked(
    table: Table, front: pd.DataFrame, periods: dict[int, str], flags: dict[int, int]
) -> Table:
    """One row a cell of the columns `periods`, after the labels of its row."""
    if len(front) * len(periods) * (front.shape[1] + 3) > MAX_CELLS // 10:
        raise InputError(f"{table.name} is too large. Keep fewer rows, with {option('where')}.")
    stride, rows = table.cells.shape[1] + 1, np.repeat(np.arange(len(front)), len(periods))
    cells = table.cells.set_axis(range(stride - 1), axis=1)
    long = front.iloc[rows].assign(
        **{
            PERIOD: np.tile(np.array(list(periods.values()), dtype=object), len(front)),
            VALUE: cells[list(periods)].to_numpy(object).ravel(),
        }
    )
    if flags:
        beside = cells.reindex(columns=[flags.get(i, -1) for i in periods])
        long[FLAG] = beside.to_numpy(object).ravel()
    long.index = long.index * stride + np.tile(list(periods), len(front))
    return replace(table, cells=long, labelled=True, stride=stride)


def months_across(table: Table, year: str) -> Table | None:
    """The long table of a grid of years by months or quarters, or None if this is no such grid."""
    labels = list(table.cells.columns)
    named = {i: _dates.within_year(label) for i, label in enumerate(labels) if label != year}
    if {*map(str, range(1, 13))} <= {label.lstrip("0") for label in labels}:
        named |= {i: _dates.within_year(f"m{n}") for i, n in enumerate(labels) if n.isdigit()}
    months = {i: name for i, name in named.items() if name and name[0] == "m"}
    quarters = {i: name for i, name in named.items() if name and name[0] == "q"}
    # M1, M2 and M3 are also measures of money.
    whole = len(months) == 12 or sum(not re.search(r"\d", labels[i]) for i in months) > 2
    if not (grid := months if whole else quarters if len(quarters) == 4 else {}):
        return None
    table, ((_, years), *others) = _dates.calendars(table, year, indicators=True)
    if others or years.freqstr[0] != "Y":
        return None
    if odd := [labels[i] for i in range(max(grid)) if i > min(grid) and named.get(i, "") is None]:
        raise InputError(f"{table.name} has {some(odd)} among its months. Write Jan to Dec.")
    order = [int(name[1:]) for name in grid.values()]
    if years.freqstr == "Y-DEC" and order[0] > 1 and (np.diff(order) % len(order) == 1).all():
        raise InputError(
            f"{table.name} has years that start in {labels[min(grid)]}. Write them as 2004/05, "
            f"and set {option('fiscal_start')}."
        )
    rest = [i for i in named if i not in grid and labels[i] and named[i] is None]
    figures = [i for i in rest if holds_numbers(table.cells.iloc[:, i])]
    if figures:
        table.warn(f"has {some([labels[i] for i in figures])} beside its grid, which is left out.")
    front = table.cells.iloc[:, [labels.index(year), *(i for i in rest if i not in figures)]]
    return _stacked(table, front, grid, {})
