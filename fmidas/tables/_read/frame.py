"""From cells to rows of labels and figures: name the columns, pick the rows, and stack."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas.tables import _dates, _where
from fmidas.tables._files import MAX_CELLS
from fmidas.tables._numbers import is_total, is_total_of, numbers
from fmidas.tables._table import Table, containing, some, text, texts

PERIOD, VALUE, FLAG, SECTION, CONTENTS = "period", "value", "flag", "section", "contents"
NAME_COLUMNS = "Name every column, and put quotation marks round numbers that hold the separator."
NEIGHBOURS = 3  # cells to the right of a merged one that show whether its row holds data


def arranged(raw: Table) -> Table:
    """The chosen rows under their headers. Periods that ran across now run down."""
    layout = raw.layout
    table = labels(raw)
    early = dict(layout.where)  # picking before stacking keeps a large table small
    late = {name: early.pop(name) for name in (CONTENTS, PERIOD) if layout.across and name in early}
    table = _where.pick(table, early)
    if layout.across:
        return _where.pick(_periods_down(raw, table.cells), late)
    return _grid_down(table) if layout.grid else table


def body(raw: Table) -> pd.DataFrame:
    """The cells below the header, in columns that count from 0."""
    cells = raw.cells.loc[raw.layout.header + 1 :].set_axis(range(raw.cells.shape[1]), axis=1)
    return cells.drop(index=list(raw.layout.skipped)) if raw.layout.skipped else cells


def labels(raw: Table) -> Table:
    """The columns that have names, which `where` can choose from."""
    layout, cells = raw.layout, body(raw)
    if layout.across:
        cells = _beside_periods(raw, cells)
    else:
        cells = cells[list(layout.names)].set_axis(list(layout.names.values()), axis=1)
        for at in layout.merged:
            filled = containing(cells.iloc[:, at : at + 1 + NEIGHBOURS])
            column = cells.iloc[:, at].astype("string").fillna("")
            from_above = column.where(filled[:, 0]).ffill()
            cells.isetitem(at, column.mask(filled[:, 1:].any(axis=1), from_above))
    return replace(raw, cells=cells, labelled=True)


def front_of(raw: Table, cells: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, pd.Series]:
    """The text before the first period, which rows hold figures, and the subheadings in others."""
    layout, (first, last) = raw.layout, raw.layout.rows
    start = min([*layout.across, *layout.flags.values()])
    front = pd.DataFrame({i: texts(cells[i]) for i in range(start)}, cells.index, dtype=object)
    is_data = containing(cells[list(layout.across)]).any(axis=1)
    is_data &= (first <= cells.index) & (cells.index <= last)
    return front, is_data, front[~is_data & (front.ne("").sum(axis=1) == 1)].sum(axis=1)


def _beside_periods(raw: Table, cells: pd.DataFrame) -> pd.DataFrame:
    """The labels of each row of figures: merged cells filled in, and packed ones split."""
    layout = raw.layout
    front, is_data, headings = front_of(raw, cells)
    front = front[is_data].copy()
    is_merged = front.eq("").cummin(axis=1)
    for at in layout.merged:
        front[at] = front[at].mask(is_merged[at]).ffill().fillna("")
    columns = {}
    for at, name in layout.names.items():
        column = front[at] if at in front else cells[at][is_data].map(text)
        if name in layout.packed:
            parts = unpacked(column)
            for i, part in enumerate(re.split("[,;]", name)):
                columns[part.strip()] = parts.str[i].fillna("")
        else:
            columns[name] = column
    if layout.sections:
        columns[SECTION] = headings.reindex(cells.index).ffill().fillna("")[is_data]
    return pd.DataFrame(columns, index=front.index)


def unpacked(column: pd.Series) -> pd.Series:
    return column.astype(str).str.split(r" ?[,;] ?", regex=True)


def _periods_down(raw: Table, front: pd.DataFrame) -> Table:
    layout = raw.layout
    table = raw.holding(body(raw).loc[front.index])
    for at, label in layout.beside.items():
        if not is_total(label):
            table.warn(f"has a column {label} beside its periods, which is left out.")
            continue
        values = numbers(table, [*layout.across, at])
        if not (fits := is_total_of(values.pop(at), values)).all():
            raise table.error(fits.idxmin(), f"{label} is not the row's sum. Correct or remove it.")
        table.note(f"The column {label} was checked and left out.")
    table = _stacked(table, front, layout.across)
    if layout.contents:
        table.cells[CONTENTS] = [layout.contents.get(at, "") for at in layout.across] * len(front)
    return table


def _grid_down(table: Table) -> Table:
    layout, headers = table.layout, list(table.cells.columns)
    table = _dates.calendars(table, layout.periods[0])
    grid = {headers.index(label): part for label, part in layout.grid.items()}
    if layout.beside:
        table.warn(f"has {some(list(layout.beside.values()))} beside its grid, which is left out.")
    others = [n for n in table.headers if n not in (*layout.grid, *layout.beside.values())]
    others = [n for n in others if n != layout.periods[0] and _dates.within_year(n) is None]
    return _stacked(table, table.cells[[layout.periods[0], *others]], grid)


def _stacked(table: Table, front: pd.DataFrame, periods: Mapping[int, str]) -> Table:
    """One row a cell of the columns `periods`, after the labels of its row."""
    if len(front) * len(periods) * (front.shape[1] + 3) > MAX_CELLS // 10:
        raise table.refusal("is too large. Keep fewer rows, with `where`.")
    stride, flags = table.cells.shape[1] + 1, table.layout.flags
    cells = table.cells.set_axis(range(stride - 1), axis=1)
    long = front.iloc[np.repeat(np.arange(len(front)), len(periods))].copy()
    long[PERIOD] = np.tile(np.array(list(periods.values()), dtype=object), len(front))
    long[VALUE] = cells[list(periods)].to_numpy(object).ravel()
    if flags:
        beside = cells.reindex(columns=[flags.get(i, -1) for i in periods])
        long[FLAG] = beside.to_numpy(object).ravel()
    long.index = long.index * stride + np.tile(list(periods), len(front))
    return replace(table, cells=long, labelled=True, periods=None, stride=stride)
