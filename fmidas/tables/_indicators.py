"""Tables of indicators: a column a series, as in FRED's files, or a row a figure."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fmidas._ground.periods import coarsest
from fmidas.errors import InputError
from fmidas.tables import _dates, _headers, _layouts, _where
from fmidas.tables._files import Source, Table, distinct, open_table, option, some
from fmidas.tables._headers import find, key, listed
from fmidas.tables._numbers import holds_numbers, is_number, numbers
from fmidas.tables._where import Choices, Where

_CODE_ROWS = ("factors", "transform")  # FRED-MD and FRED-QD put these below the header
_ROW_NUMBERS = ("", "index", "rownames", "unnamed_0")
_SERIES = re.compile(r"series|indicator|variable|^(name|title|subject|item|na_item|code|id)$")
_HINT = f", or pick the series with {option('columns')}"

Figures = tuple[str, pd.Series, np.ndarray | None]  # a name, values by row, and which rows count


def read_indicators(
    source: Source | Sequence[Source],
    *,
    columns: Sequence[str] | str | None = None,
    where: Choices = None,
    date_column: str | None = None,
    fred_codes: bool = False,
    fiscal_start: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[float] = (),
) -> dict[str, pd.Series]:
    """Read indicators from a file, a DataFrame, or a list of them.

    A table may have a column a series, a row a figure, its periods across the columns, or a grid of
    years by months. Each series gets its own monthly, quarterly or annual `PeriodIndex`, which runs
    from its first value to its last, with NaN in gaps. Values are used as given, except that daily
    and weekly ones become monthly means.

    Parameters
    ----------
    columns
        The series to read; all of them by default.
    where
        The rows to keep, as ``{"geo": "FR"}``, in each table that has such a column.
    date_column
        The column of dates; by default one with a usual name, else the first.
    fred_codes
        Apply the transformation codes of a FRED-MD or FRED-QD file.
    fiscal_start
        The month in which a year such as 2019/20 starts. A plain 2019 stays a calendar year.
    encoding, decimal, day_first, sheet
        Settle what the file leaves open.
    missing
        Numbers that stand for no value, such as -999.

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["Q2 1998", "Q1 1998"], "sales": ["1.204,5", "998,0"]})
    >>> read_indicators(table)["sales"]
    1998Q1     998.0
    1998Q2    1204.5
    Freq: Q-DEC, Name: sales, dtype: float64
    """
    wanted, rows = None if columns is None else listed(columns), Where.of(where)
    indicators: dict[str, pd.Series] = {}
    for each in source if isinstance(source, list | tuple) else [source]:
        table = open_table(each, encoding, sheet)  # type: ignore[arg-type]
        table = _headers.configured(table, decimal, day_first, missing, fiscal_start)
        for name, series in _read(table, wanted, rows, date_column, fred_codes).items():
            if name in indicators:
                raise InputError(f"{table.name}: {name} is in an earlier table too. Rename one.")
            indicators[name] = series
    if rows is not where:
        rows.require_used()
    if absent := [name for name in wanted or () if key(name) not in map(key, indicators)]:
        raise InputError(f"No table has values of {absent[0]!r}. Correct {option('columns')}.")
    if not indicators:
        place = table.name if isinstance(source, pd.DataFrame) or source else "The list"
        raise InputError(f"{place} has no indicators. Give a column of dates and one of numbers.")
    return indicators


def _header(table: Table, names: Sequence[str]) -> Table:
    head = table.head()
    if table.labelled:
        return table.below(0, head[0])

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
        raise InputError(f"{table.name} has no header. Add a row that names the columns.")
    # The ABS describes each series in rows such as "Frequency, Month", which name no column.
    named = [row for row in above if set(names) & set(map(key, head[row]))]
    named = [row for row in named if key(head[row][0]) != "frequency" or row == above[-1]]
    worded = [row for row in above if not all(is_number(c) for c in head[row][1:6] if c)]
    row = max(reversed(named or worded or above), key=lambda row: sum(map(bool, head[row][1:])))
    for early in range(min(head), row):
        if len(filled := [cell for cell in head[early] if cell]) > 1 and _dates.parts(filled[0]):
            raise table.error(early, "data comes before the header. Put the names first.")
    # The ONS describes a series in several rows, of which the first is its title.
    titles = [head[each] for each in above if key(head[each][0]) == "title"]
    if titles and head[row][0] and not names_dates(row):
        return table.below(row, ["date", *titles[0][1:]])
    return table.below(row, head[row])


def _below_header(table: Table, date_column: str | None) -> tuple[Table, str, set[str]]:
    """The table under its header, its column of dates, and the columns that had no header."""
    names = [date_column] if date_column else _dates.NAMES
    table = _headers.tidied(_header(table, [key(name) for name in names]))
    # Leave out empty columns, and the row numbers that R and pandas write.
    labels = [
        label or (f"column {i + 1}" if _is_data(table.cells.iloc[:, i]) else "")
        if key(label) not in _ROW_NUMBERS or _is_data(table.cells.iloc[:, i])
        else ""
        for i, label in enumerate(table.cells.columns)
    ]
    unnamed = {new for old, new in zip(table.cells.columns, labels, strict=True) if new != old}
    table = replace(table, cells=table.cells.set_axis(labels, axis=1))
    order = sorted(names, key=lambda name: name == "year")  # a full date says more than a year
    order = [n for n in order if n not in ("quarter", "month")] + ["quarter", "month"]
    named = list(filter(None, (find(table, name) for name in order if name in names)))
    if not named and (date_column or not any(labels)):
        raise InputError(f"{table.name} has no column of dates. Check {option('date_column')}.")
    if repeats := [label for label, n in Counter(labels).items() if label and n > 1]:
        raise InputError(f"{table.name} has two columns called {repeats[0]}. Rename one.")
    first = next(filter(None, labels))
    likely = [label for label in labels if _dates.LIKELY.fullmatch(key(label))]
    options = named if date_column else [*named, first, *likely]
    date = next((n for n in options if _dates.holds_periods(table.cells[n])), options[0])
    return table, date, unnamed - {"", date}


def _finer(table: Table, date: str) -> list[str]:
    """The columns of months, then those of quarters, that may go with a column of years."""
    found = []
    for label in table.cells.columns:
        if label and label != date:
            cells = table.cells[label].iloc[:500]
            named = label.lower() in ("quarter", "qtr", "month", "week")
            if not named and (cells.dtype.kind in "iuf" or cells.nunique() > 40):
                continue
            within = [_dates.within_year(cell) for cell in distinct(cells)[1] if cell]
            least = 1 if key(label) == "period" else 4
            if named or (None not in within and len(set(within)) >= least):
                found.append(label)
    return sorted(
        found, key=lambda label: {"quarter": 1, "qtr": 1, "week": 2}.get(label.lower(), 0)
    )


def _read(
    table: Table, wanted: list[str] | None, where: Where, date_column: str | None, fred_codes: bool
) -> dict[str, pd.Series]:
    date, unnamed, code_row = _layouts.PERIOD, set[str](), table.keep(slice(0))
    if long := None if date_column else _layouts.periods_across(table, where):
        table = long
        if len(finer := _finer(table, date)) > 1:
            raise InputError(f"{table.name} has months under {some(finer)}. Keep one column.")
    else:
        table, date, unnamed = _below_header(table, date_column)
        is_code = table.cells[date].iloc[:5].map(key).astype(object)
        is_code = is_code[is_code.isin(_CODE_ROWS)]
        code_row = replace(table, cells=table.cells.loc[is_code.index[is_code == "transform"]])
        table = where.pick(replace(table, cells=table.cells.drop(index=is_code.index)))
        if long := _layouts.months_across(table, date):
            table, unnamed = long, set()
        finer = [_layouts.PERIOD] if long else _finer(table, date)
    table, calendars, used = _dates.dated_by_year(table, date, finer, indicators=True)
    for label in unnamed - {*used}:
        filled = table.cells[label].astype("string").fillna("").str.strip() != ""
        if filled.any():
            raise table.error(filled.idxmax(), f"{label} has no header. {_headers.NAME_COLUMNS}")
    dates = [label for label in table.cells.columns if key(label) in _dates.NAMES]
    taken = {*used, *unnamed, *finer, *([] if date_column else dates), ""}
    stamps = np.empty(len(table.cells), dtype=object)
    for rows, periods in calendars:
        stamps[rows] = periods.astype(str)

    picked = set(filter(None, (find(table, name) for name in where.wanted)))
    if value := _column_of_figures(table, taken, stamps, wanted, picked):
        figures = list(_by_label(table, value, taken, stamps, wanted, picked))
    else:
        _where.require_one_each(table, _where.describing(table, taken), [stamps])
        figures = list(_by_column(table, taken | picked, wanted))
    names = [name for name, _, _ in figures]
    if table.guessed_encoding and not "".join(names).isascii():
        table.warn(f"is not UTF-8, so its names were read as cp1252. Set {option('encoding')}.")
    periods = calendars[0][1]
    periods = periods.asfreq("M") if periods.freqstr == "D" else periods
    if len(skipped := pd.period_range(periods.min(), periods.max()).difference(periods)):
        table.warn(f"has no row for {len(skipped)} period(s), from {skipped[0]}: left as gaps.")
    if fred_codes and code_row.cells.empty:
        table.warn(f"has no row of codes for {option('fred_codes')}, and is used as given.")

    codes = numbers(code_row, names) if fred_codes and len(code_row.cells) else None
    indicators = {}
    for name, values, own in figures:
        series = _regular(_highest_frequency(table, values, own, calendars).rename(name), table)
        indicators[name] = series if codes is None else _coded(series, codes[name], table)
    if empty := [name for name, series in indicators.items() if series.empty]:
        table.warn(f"has no values of {some(empty)}, which is left out.")
    return {name: series for name, series in indicators.items() if name not in empty}


def _column_of_figures(
    table: Table, taken: set[str], stamps: np.ndarray, wanted: list[str] | None, picked: set[str]
) -> str | None:
    """The one column of figures of a long table. None means that each column is a series."""
    others = [label for label in table.cells.columns if label not in taken]
    named = [label for label in others if key(label) in _headers.VALUES]
    if table.stride > 1:
        return _layouts.VALUE
    if pd.Index(stamps).has_duplicates:
        numeric = named or [label for label in others if holds_numbers(table.cells[label])]
        return numeric[0] if len(numeric) == 1 else None
    if len(named) != 1 or key(named[0]) in map(key, wanted or ()):
        return None
    words = [label for label in others if not holds_numbers(table.cells[label])]
    subjects = [label for label in words if _where.names_a_subject(table, label)]
    coded = any(_has_digits(table.cells[label]) for label in words)
    coded |= len(words) > 1 and not any(key(label) in _dates.NAMES for label in taken)
    return named[0] if picked or coded or _where.splitting(table, subjects) else None


def _by_column(table: Table, taken: set[str], wanted: list[str] | None) -> Iterator[Figures]:
    if wanted is None:
        wanted = [label for label in table.cells.columns if label not in taken]
        words = [name for name in wanted if not _has_digits(table.cells[name])]
        _where.warn_of_pooling(table, words)
        for name in words:
            table.warn(f"has no numbers under {name}, which is left out.")
            wanted.remove(name)
    chosen = list(dict.fromkeys(filter(None, (find(table, name) for name in wanted))))
    for name, values in numbers(table, chosen, _HINT).items():
        yield str(name), values, None


def _by_label(
    table: Table,
    value: str,
    taken: set[str],
    stamps: np.ndarray,
    wanted: list[str] | None,
    picked: set[str],
) -> Iterator[Figures]:
    """A series for each combination of labels, named after those that tell it from the others."""
    cells = table.cells
    others = _where.describing(table, {*taken, value})
    for label in cells.columns.difference([*taken, *others, value]):
        if holds_numbers(cells[label]) and not _headers.REMARKS.search(key(label)):
            table.warn(f"has its series under {value}, so the numbers under {label} are left out.")
    # A second spelling of the period, or the date of a release, names no series.
    many = len(set(stamps)) / 2
    labels = [
        n
        for n in others
        if cells[n].nunique() <= max(many, 1)
        or _where.splitting(table, [n], [stamps])
        or _where.names_a_subject(table, n)
    ]
    labels = [label for label in labels if not _dates.holds_periods(cells[label])]
    rates = [label for label in labels if key(label) in ("freq", "frequency")]
    # A column of numbers, or one with empty cells, may be a remark; it counts if it is needed.
    sure = [n for n in labels if not holds_numbers(cells[n]) or _where.names_a_subject(table, n)]
    sure = [n for n in sure if n not in rates and "" not in distinct(cells[n])[1]]
    naming = _where.splitting(table, sure)
    keys = [stamps, *(distinct(cells[label])[0] for label in naming)]
    naming += _where.splitting(table, [n for n in labels if n not in sure], keys)
    if not naming:
        fitting = [n for n in sure if _SERIES.search(key(n))] + [n for n in sure if n in picked]
        naming = (fitting or sure)[:1]
    texts = [
        np.array(found, dtype=object)[at] for at, found in (distinct(cells[n]) for n in naming)
    ]
    alone = "value" if table.name == "The DataFrame" else Path(table.name).name.partition(".")[0]
    names = [" / ".join(filter(None, row)) or alone for row in zip(*texts, strict=True)]
    codes, found = pd.factorize(np.array(names or [alone] * len(cells), dtype=object))
    _where.require_one_each(table, others, [stamps, found[codes]] if len(found) > 1 else [stamps])
    header = replace(table, cells=pd.DataFrame(columns=found))
    kept = list(found) if wanted is None else list(filter(None, (find(header, n) for n in wanted)))
    needed = np.isin(codes, np.flatnonzero(np.isin(found, kept)))
    values = numbers(table.keep(needed), [value], _HINT)[value].reindex(cells.index)
    for name in dict.fromkeys(kept):
        yield name, values.rename(name), codes == list(found).index(name)


def _highest_frequency(
    table: Table, values: pd.Series, own: np.ndarray | None, calendars: list[_dates.Calendar]
) -> pd.Series:
    """A series' figures at the highest frequency that has any."""
    numbers = values.to_numpy()
    seen = ~np.isnan(numbers) if own is None else own & ~np.isnan(numbers)
    if (bad := seen & np.isinf(numbers)).any():
        raise table.error(values.index[bad][0], f"{values.name} is infinite. Leave it empty.")
    found = [pd.Series(numbers[at][seen[at]], periods[seen[at]]) for at, periods in calendars]
    series, *longer = [each.sort_index() for each in found if len(each)] or found[:1]
    for other in longer:
        start, end = series.index[0].start_time, series.index[-1].end_time
        outside = other.index[(other.index.end_time < start) | (other.index.start_time > end)]
        if len(outside):
            table.warn(
                f"has {values.name} at its highest frequency from {series.index[0]} to "
                f"{series.index[-1]} only. Its figures for {some(outside, 3)} are left out."
            )
            break
    return series


def _is_data(column: pd.Series) -> bool:
    cells = column.astype("string").fillna("").str.strip()
    counts = pd.to_numeric(cells[cells != ""], errors="coerce").to_numpy(float, na_value=np.nan)
    counts = counts[: len(counts) if np.isnan(counts[:1]).any() else (~np.isnan(counts)).sum()]
    return len(counts) > 0 and not (counts[0] in (0, 1) and (np.diff(counts) == 1).all())


def _has_digits(column: pd.Series) -> bool:
    return column.dtype == bool or any(re.search(r"\d", str(c)) for c in column)


def _monthly_means(series: pd.Series, table: Table) -> pd.Series:
    """Daily or weekly figures by month, without a last month whose figures are not all in."""
    days, months = series.index, series.index.asfreq("M")
    if not months.has_duplicates:
        return series.set_axis(months)
    if (step := int(np.median(np.diff(days.asi8)))) > 16:
        raise InputError(
            f"{table.name} has two figures of {series.name} in {months[months.duplicated()][0]}, "
            "and is not daily or weekly. Remove one."
        )
    due = days[-1] + step
    while step == 1 and due.day_of_week > 4 and days.day_of_week.max() < 5:
        due += 1
    means = series.groupby(months).mean()
    return means.iloc[:-1] if due.asfreq("M") == months[-1] else means


def _regular(series: pd.Series, table: Table) -> pd.Series:
    """A series at its own frequency, which may be lower than its table's."""
    if series.index.freqstr == "D":
        series = _monthly_means(series, table)
    if len(series) > 2 and series.index.freqstr[0] != "Y":
        periods = coarsest(series.index)
        yearly = periods.freqstr[0] == "Y" and series.index.freqstr == "M"
        series = series.set_axis(_dates.years_holding(table, series.index) if yearly else periods)
    if series.empty:
        return series
    if series.index.freqstr == "M":
        # Left as months, a quarter's value would seem known before the quarter is over.
        quarters = series.groupby(series.index.asfreq("Q"))
        changes = quarters.first().diff().dropna() != 0
        if len(changes) >= 7 and changes.mean() > 0.5 and quarters.nunique().max() == 1:
            table.warn(f"repeats {series.name} within each quarter, so it is read as quarterly.")
            series = quarters.first()
    return series.reindex(pd.period_range(series.index[0], series.index[-1]))


def _coded(series: pd.Series, codes: pd.Series, table: Table) -> pd.Series:
    """McCracken and Ng's codes: 1-3 difference the level, 4-6 its log, and 7 its growth rate."""
    row, code = codes.index[0], codes.iloc[0]
    if code not in range(1, 8):
        raise table.error(row, f"the code of {series.name} is {code:g}; expected 1 to 7.")
    if code in (4, 5, 6):
        if (series <= 0).any():
            raise table.error(
                row, f"{series.name} is not positive, so has no log. Change its code."
            )
        series = np.log(series)
    elif code == 7:
        series = series / series.shift() - 1
    for _ in range(1 if code == 7 else int(code - 1) % 3):
        series = series.diff()
    seen = series.index[np.isfinite(series)]
    return series[seen].reindex(pd.period_range(seen[0], seen[-1])) if len(seen) else series[:0]
