"""The layout of a table of series: a column each, as in FRED's files, or a row a figure."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas.tables import _dates, _where
from fmidas.tables._detect import frame, thresholds
from fmidas.tables._layout import Layout
from fmidas.tables._numbers import holds_numbers, is_number
from fmidas.tables._publishers import vocabulary, words
from fmidas.tables._read import frame as _frame
from fmidas.tables._read.series import names_of_rows
from fmidas.tables._table import Table, containing, distinct, key, says, some, text
from fmidas.tables._where import Where

_CODE_ROWS = vocabulary("code_rows")


def layout_of(
    raw: Table, where: Where, wanted: list[str] | None, date_column: str | None, fred_codes: bool
) -> Layout:
    if across := None if date_column else frame.periods_across(raw):
        table, date = _frame.arranged(frame.chosen(across, where)), _frame.PERIOD
        if len(finer := _finer(table, date)) > 1:
            raise table.refusal(f"has months under {some(finer)}. Keep one column.")
    else:
        raw, date = _below_header(raw, date_column, fred_codes)
        raw = frame.chosen(raw, where)
        table = _frame.arranged(raw)
        if grid := _grid(table, date):
            table, finer = _frame.arranged(replace(raw, layout=grid)), [_frame.PERIOD]
        else:
            finer = _finer(table, date)
    table = _dates.dated(frame.with_parts_of_years(table, date, finer))
    if fred_codes and not table.layout.codes:
        table.warn("has no row of codes for `fred_codes`, and is used as given.")

    taken = {*table.layout.periods, *finer, ""}
    unnamed = [] if table.stride > 1 else _unnamed(raw)
    for label in [label for label in unnamed if label not in table.layout.periods]:
        if (filled := containing(table.cells[[label]])[:, 0]).any():
            row = table.cells.index[filled][0]
            raise table.error(row, f"{label} has no header. {_frame.NAME_COLUMNS}")
    taken |= {*unnamed, *(n for n in table.headers if key(n) in _dates.NAMES and not date_column)}
    if not (value := _column_of_figures(table, taken, wanted)):
        _where.require_one_each(table, taken, [table.periods])
        names = _with_numbers(table, {*taken, *table.layout.where}) if wanted is None else wanted
    else:
        table = table.given(columns={"value": value}, naming=_naming(table, value, taken))
        rows = pd.Index(names_of_rows(table))
        names = list(rows.unique()) if wanted is None else wanted
    header = table.holding(pd.DataFrame(columns=rows.unique())) if value else table
    found = tuple(dict.fromkeys(names if wanted is None else filter(None, map(header.find, names))))
    if value:
        frame.warn_of_scale(table.keep(rows.isin(found)), rows[rows.isin(found)])
    elif found:
        frame.warn_of_scale(table)
    return _with_projections(table.given(series=found))


def _with_projections(table: Table) -> Layout:
    """The layout with the last actual year: a column's, or by the publisher's rule."""
    layout = table.layout
    for label in (n for n in table.headers if says(n, "last_actual")):
        return replace(layout, columns={**layout.columns, "last_actual": label})
    if count := table.publisher.projected_years:
        years = [int(found["year"]) for found in map(_dates.parts, layout.across.values()) if found]
        return replace(layout, last_actual=max(years or (p.year for p in table.periods)) - count)
    return layout


def _unnamed(raw: Table) -> list[str]:
    """The columns that hold something, but have no header."""
    header = raw.head()[raw.layout.header]
    return [n for at, n in raw.layout.names.items() if n == f"column {at + 1}" != header[at]]


def _header(table: Table, names: Sequence[str]) -> Table:
    head = table.head()
    if table.labelled:
        return frame.under(table, 0, head[0])

    def names_dates(row: int) -> bool:
        return any(cell in names or _dates.LIKELY.fullmatch(cell) for cell in map(key, head[row]))

    above: list[int] = []
    for row, cells in head.items():
        filled = [cell for cell in cells if cell]
        if above and filled and _dates.parts(filled[0]) and len(filled) > 1:
            break
        wide = any(cells[1:])
        if wide and key(filled[0]) not in _CODE_ROWS and not _dates.parts(filled[0]):
            above.append(row)
    else:
        above = [row for row in above if names_dates(row)][:1] or above[:1]
    if not above:
        raise table.refusal("has no header. Add a row that names the columns.")
    # The ABS describes each series in rows such as "Frequency, Month", which name no column.
    named = [row for row in above if set(names) & set(map(key, head[row]))]
    named = [row for row in named if key(head[row][0]) != "frequency" or row == above[-1]]
    worded = [row for row in above if not all(map(_is_figure_or_unit, head[row][1:6]))]
    row = max(reversed(named or worded or above), key=lambda row: sum(map(bool, head[row][1:])))
    for early in range(min(head), row):
        if len(filled := [cell for cell in head[early] if cell]) > 1 and _dates.parts(filled[0]):
            raise table.error(early, "data comes before the header. Put the names first.")
    # The ONS describes a series in several rows, of which the first is its title.
    titles = [head[each] for each in above if key(head[each][0]) in vocabulary("title_rows")]
    if titles and head[row][0] and not names_dates(row):
        return frame.under(table, row, ["date", *titles[0][1:]])
    return frame.under(table, row, head[row])


def _is_figure_or_unit(cell: str) -> bool:
    return not cell or is_number(cell) or bool(re.fullmatch(words("units"), cell.lower()))


def _below_header(raw: Table, date_column: str | None, fred_codes: bool) -> tuple[Table, str]:
    """With a name for each column and any rows of codes; and its column of dates."""
    names = [date_column] if date_column else _dates.NAMES
    raw = _header(raw, [key(name) for name in names])
    labels, cells = dict(raw.layout.names), _frame.body(raw)
    for at, label in labels.items():
        if says(label, "row_numbers"):
            labels[at] = (label or f"column {at + 1}") if _is_data(cells[at]) else ""
    table = _frame.labels(raw := raw.given(names=labels))
    order = sorted(names, key=lambda name: name == "year")  # a full date says more than a year
    order = [n for n in order if n not in ("quarter", "month")] + ["quarter", "month"]
    named = list(filter(None, (table.find(name) for name in order if name in names)))
    if not named and (date_column or not table.headers):
        raise table.refusal("has no column of dates. Check `date_column`.")
    if repeats := [label for label, n in Counter(table.headers).items() if n > 1]:
        raise table.refusal(f"has two columns called {repeats[0]}. Rename one.")
    likely = [label for label in table.headers if _dates.LIKELY.fullmatch(key(label))]
    options = named if date_column else [*named, table.headers[0], *likely]
    date = next((n for n in options if _dates.holds_periods(table.cells[n])), options[0])
    top = table.cells[date].iloc[: thresholds.FIRST_ROWS]
    skipped = {row: key(text(cell)) for row, cell in top.items() if key(text(cell)) in _CODE_ROWS}
    codes = [row for row, name in skipped.items() if name in vocabulary("transformation_rows")]
    raw = raw.given(skipped=(*raw.layout.skipped, *skipped))
    return raw.given(codes=codes[0] if fred_codes and codes else None), date


def _is_data(column: pd.Series) -> bool:
    cells = column.astype("string").fillna("").str.strip()
    counts = pd.to_numeric(cells[cells != ""], errors="coerce").to_numpy(float, na_value=np.nan)
    counts = counts[: len(counts) if np.isnan(counts[:1]).any() else (~np.isnan(counts)).sum()]
    return len(counts) > 0 and not (counts[0] in (0, 1) and (np.diff(counts) == 1).all())


def _finer(table: Table, date: str) -> list[str]:
    """The columns of months, then those of quarters, that may go with a column of years."""
    order, found = {"month": 0, "quarter": 1, "qtr": 1, "week": 2}, []
    top = table.cells.iloc[: thresholds.SAMPLED_ROWS]
    worded = np.asarray(containing(top, "[a-zA-Z]").any(axis=0))
    for label, has_words in zip(top.columns, worded, strict=True):
        if label.lower() in order:
            found.append(label)
        elif label and has_words and top[label].nunique() <= thresholds.MOST_PARTS_OF_YEAR:
            within = {_dates.within_year(cell) for cell in distinct(top[label])[1] if cell}
            least = 1 if key(label) == "period" else thresholds.FEWEST_PARTS_OF_YEAR
            found += [label] * (None not in within and len(within) >= least)
    return sorted((n for n in found if n != date), key=lambda label: order.get(label.lower(), 0))


def _grid(table: Table, year: str) -> Layout | None:
    """The layout of a grid of years by months or quarters, or None if this is no such grid."""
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
    if not _dates.is_yearly(table := _dates.calendars(table, year)):
        return None
    if odd := [labels[i] for i in range(max(grid)) if i > min(grid) and named.get(i, "") is None]:
        raise table.refusal(f"has {some(odd)} among its months. Write Jan to Dec.")
    order = [int(name[1:]) for name in grid.values()]
    rotated = order[0] > 1 and (np.diff(order) % len(order) == 1).all()
    if rotated and table.periods.freqstr == "Y-DEC":
        raise table.refusal(
            f"has years that start in {labels[min(grid)]}. Write them as 2004/05, "
            f"and set `fiscal_start`."
        )
    rest = [i for i in named if i not in grid and labels[i] and named[i] is None]
    beside = {i: labels[i] for i in rest if holds_numbers(table.cells.iloc[:, i])}
    parts = {labels[i]: part for i, part in grid.items()}
    return replace(table.layout, grid=parts, beside=beside, periods=(year,))


def _column_of_figures(table: Table, taken: set[str], wanted: list[str] | None) -> str | None:
    """The one column of figures of a long table. None means that each column is a series."""
    others = [label for label in table.cells.columns if label not in taken]
    named = [label for label in others if key(label) in frame.VALUES]
    if table.stride > 1:
        return _frame.VALUE
    if table.periods.duplicated().any():
        numeric = named or [label for label in others if holds_numbers(table.cells[label])]
        return numeric[0] if len(numeric) == 1 else None
    if len(named) != 1 or key(named[0]) in map(key, wanted or ()):
        return None
    worded = [label for label in others if not holds_numbers(table.cells[label])]
    subjects = [label for label in worded if frame.names_a_subject(table, label)]
    coded = _has_digits(table.cells[worded]).any()
    coded |= len(worded) > 1 and not any(key(label) in _dates.NAMES for label in taken)
    return named[0] if table.layout.where or coded or _where.splitting(table, subjects) else None


def _has_digits(cells: pd.DataFrame) -> np.ndarray:
    return containing(cells, r"\p{Nd}").any(axis=0) | cells.dtypes.eq(bool).to_numpy()


def _with_numbers(table: Table, taken: set[str]) -> list[str]:
    labels = pd.Index([n for n in table.headers if n not in taken and not says(n, "scales")])
    cells = table.cells[labels]
    numeric = _has_digits(cells)
    for at in np.flatnonzero(containing(cells[:1], r"\pL|:")[0]):  # as "Volumes (2010)" throughout
        numeric[at] &= cells.iloc[:, at].nunique() > 1 or holds_numbers(cells.iloc[:, at])
    frame.warn_of_pooling(table, labels[~numeric])
    for label in labels[~numeric]:
        table.warn(f"has no numbers under {label}, which is left out.")
    return list(labels[numeric])


def _naming(table: Table, value: str, taken: set[str]) -> tuple[str, ...]:
    """The columns of a long table whose labels tell each series from the others."""
    if named := [label for label in table.publisher.named_by if label in table.cells]:
        return (named[0],)
    cells, periods = table.cells, table.periods
    others = _where.describing(table, {*taken, value})
    for label in cells.columns.difference([*taken, *others, value]):
        if holds_numbers(cells[label]) and not says(label, "remarks"):
            table.warn(f"has its series under {value}, so the numbers under {label} are left out.")
    # A second spelling of the period, or the date of a release, names no series.
    subjects = {label for label in others if frame.names_a_subject(table, label)}
    lasting = subjects | {n for n in others if cells[n].nunique() <= max(periods.nunique() / 2, 1)}
    labels = [n for n in others if n in lasting or _where.splitting(table, [n], [periods])]
    labels = [label for label in labels if not _dates.holds_periods(cells[label])]
    rates = [label for label in labels if key(label) in ("freq", "frequency")]
    # A column of numbers, or one with empty cells, may be a remark; it counts if it is needed.
    sure = [n for n in labels if n in subjects or not holds_numbers(cells[n])]
    sure = [n for n in sure if n not in rates and "" not in table.values(n)]
    naming = _where.splitting(table, sure)
    keys = [periods, *(distinct(cells[label])[0] for label in naming)]
    naming += _where.splitting(table, [n for n in labels if n not in sure], keys)
    if not naming:
        fitting = [n for n in sure if says(n, "series")]
        fitting += [n for n in sure if n in table.layout.where]
        naming = (fitting or sure)[:1]
    return tuple(naming)
