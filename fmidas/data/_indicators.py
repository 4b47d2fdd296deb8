"""Tables of indicators: a column of dates, then a column a series. FRED's files are such tables."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas._ground.periods import coarsest
from fmidas.data import _dates, _headers
from fmidas.data._files import Source, Table, open_table, option
from fmidas.data._headers import find, key, listed
from fmidas.data._numbers import numbers
from fmidas.errors import DataWarning, InputError

_CODE_ROWS = ("factors", "transform")  # FRED-MD and FRED-QD put these below the header
_ROW_NUMBERS = ("", "index", "rownames", "unnamed_0")


def read_indicators(
    source: Source | Sequence[Source],
    *,
    columns: Sequence[str] | str | None = None,
    date_column: str | None = None,
    fred_codes: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[float] = (),
) -> dict[str, pd.Series]:
    """Read indicators from a file, a DataFrame, or a list of them.

    Each series gets its own monthly, quarterly or annual `PeriodIndex`, which runs from its first
    value to its last, with NaN in gaps. Values are used as given.

    Parameters
    ----------
    columns
        The series to read; all of them by default.
    date_column
        The column of dates; by default one with a usual name, else the first.
    fred_codes
        Apply the transformation codes of a FRED-MD or FRED-QD file.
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
    wanted = None if columns is None else listed(columns)
    indicators: dict[str, pd.Series] = {}
    for each in source if isinstance(source, list | tuple) else [source]:
        table = open_table(each, encoding, sheet)  # type: ignore[arg-type]
        table = _headers.configured(table, decimal, day_first, missing)
        for name, series in _read(table, wanted, date_column, fred_codes).items():
            if name in indicators:
                raise InputError(f"{table.name}: {name} is in an earlier table too. Rename one.")
            indicators[name] = series
    if absent := [name for name in wanted or () if key(name) not in map(key, indicators)]:
        raise InputError(f"No table has values of {absent[0]!r}. Correct {option('columns')}.")
    if not indicators:
        where = table.name if isinstance(source, pd.DataFrame) or source else "The list"
        raise InputError(f"{where} has no indicators. Give a column of dates and one of numbers.")
    return indicators


def _header(table: Table, names: Sequence[str]) -> Table:
    head = table.head()
    if table.labelled:
        return table.below(0, head[0])
    above: list[int] = []
    for row, cells in head.items():
        filled = [cell for cell in cells if cell]
        if above and filled and _dates.parts(filled[0]) and len(filled) > 1:
            break
        wide = any(cells[1:])
        if wide and key(filled[0]) not in _CODE_ROWS and not _dates.parts(filled[0]):
            above.append(row)
    else:
        above = [row for row in above if set(names) & set(map(key, head[row]))][:1] or above[:1]
    if not above:
        raise InputError(f"{table.name} has no header. Add a row that names the columns.")
    named = [row for row in above if set(names) & set(map(key, head[row]))]
    row = max(reversed(named or above), key=lambda row: sum(map(bool, head[row][1:])))
    for early in range(min(head), row):
        if len(filled := [cell for cell in head[early] if cell]) > 1 and _dates.parts(filled[0]):
            raise table.error(early, "data comes before the header. Put the names first.")
    return table.below(row, head[row])


def _read(
    table: Table, wanted: list[str] | None, date_column: str | None, fred_codes: bool
) -> dict[str, pd.Series]:
    names = [date_column] if date_column else _dates.NAMES
    table = _header(table, [key(name) for name in names])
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
    date = next(filter(None, (find(table, name) for name in order if name in names)), None)
    if not date and (date_column or not any(labels)):
        raise InputError(f"{table.name} has no column of dates. Check {option('date_column')}.")
    if repeats := [label for label, n in Counter(labels).items() if label and n > 1]:
        raise InputError(f"{table.name} has two columns called {repeats[0]}. Rename one.")
    date = date or next(filter(None, labels))

    is_code = table.cells[date].iloc[:5].map(key).astype(object)
    is_code = is_code[is_code.isin(_CODE_ROWS)]
    code_row = replace(table, cells=table.cells.loc[is_code.index[is_code == "transform"]])
    table, periods, used = _dates.dated_by_year(
        replace(table, cells=table.cells.drop(index=is_code.index)),
        date,
        ("quarter", "qtr", "month"),
    )
    for label in unnamed - {"", date}:
        filled = table.cells[label].astype("string").fillna("").str.strip() != ""
        if filled.any():
            raise table.error(filled.idxmax(), f"{label} has no header. {_headers.NAME_COLUMNS}")
    _dates.require_unique(table, periods, "Keep one row a period; average daily or weekly data.")
    if wanted is None:
        wanted = [n for n in labels if n not in {*used, *unnamed, ""} and key(n) not in names]
        for name in [name for name in wanted if not _has_digits(table.cells[name])]:
            _warn(table, f"has no numbers under {name}, which is left out.")
            wanted.remove(name)
    chosen = list(dict.fromkeys(filter(None, (find(table, name) for name in wanted))))
    if table.guessed_encoding and not "".join(chosen).isascii():
        _warn(table, f"is not UTF-8, so its names were read as cp1252. Set {option('encoding')}.")
    skipped = pd.period_range(periods.min(), periods.max()).difference(periods)
    if len(skipped):
        _warn(table, f"has no row for {len(skipped)} period(s), from {skipped[0]}: left as gaps.")
    if fred_codes and code_row.cells.empty:
        _warn(table, f"has no row of codes for {option('fred_codes')}, and is used as given.")

    values = numbers(table, chosen, f", or pick the series with {option('columns')}")
    codes = numbers(code_row, chosen) if fred_codes and len(code_row.cells) else None
    indicators = {}
    for name in chosen:
        column = values[name]
        if np.isinf(column).any():
            raise table.error(np.isinf(column).idxmax(), f"{name} is infinite. Leave it empty.")
        series = _regular(column.set_axis(periods).dropna().sort_index(), table)
        if codes is not None:
            series = _coded(series, codes[name], table)
        if series.empty:
            _warn(table, f"has no values of {name}, which is left out.")
        else:
            indicators[name] = series
    return indicators


def _is_data(column: pd.Series) -> bool:
    cells = column.astype("string").fillna("").str.strip()
    counts = pd.to_numeric(cells[cells != ""], errors="coerce").to_numpy(float, na_value=np.nan)
    counts = counts[: len(counts) if np.isnan(counts[:1]).any() else (~np.isnan(counts)).sum()]
    return len(counts) > 0 and not (counts[0] in (0, 1) and (np.diff(counts) == 1).all())


def _has_digits(column: pd.Series) -> bool:
    return column.dtype == bool or any(re.search(r"\d", str(c)) for c in column)


def _warn(table: Table, message: str) -> None:
    warnings.warn(f"{table.name} {message}", DataWarning, stacklevel=4)


def _regular(series: pd.Series, table: Table) -> pd.Series:
    """A series at its own frequency, which may be lower than its table's."""
    if len(series) > 2:
        series = series.set_axis(coarsest(series.index))
    if series.empty:
        return series
    if series.index.freqstr == "M":
        # Left as months, a quarter's value would seem known before the quarter is over.
        quarters = series.groupby(series.index.asfreq("Q"))
        changes = quarters.first().diff().dropna() != 0
        if len(changes) >= 7 and changes.mean() > 0.5 and quarters.nunique().max() == 1:
            _warn(table, f"repeats {series.name} within each quarter, so it is read as quarterly.")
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
