"""Series from a table and its layout, each at its own frequency."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fmidas._ground.periods import coarsest
from fmidas.errors import DataWarning
from fmidas.tables import _dates, _where
from fmidas.tables._numbers import is_total, is_total_of, numbers
from fmidas.tables._read import frame
from fmidas.tables._read.figures import flagged
from fmidas.tables._table import Table, refusal, some, texts

_HINT = ", or pick the series with `columns`"
_LONGEST_STEP = 16  # days between figures that are averaged by month: twice a month at least
_LEAST_INDEX = 50  # a series that always lies above this is an index, such as "a year ago = 100"
_TELLING_QUARTERS = 8  # of equal months, before a monthly series is taken for a quarterly one


def read(raw: Table) -> dict[str, pd.Series]:
    layout = raw.layout
    table, calendars = _dates.dated(frame.arranged(raw))
    if table.guessed_encoding and not "".join(layout.series).isascii():
        table.warn("is not UTF-8, so its names were read as cp1252. Set `encoding`.")
    finest = calendars[0][1]
    finest = finest.asfreq("M") if finest.freqstr == "D" else finest
    if len(skipped := pd.period_range(finest.min(), finest.max()).difference(finest)):
        table.warn(f"has no row for {len(skipped)} period(s), from {skipped[0]}: left as gaps.")

    # For each row, its place among the calendars, and its period's number in that one.
    calendar, ordinals = np.zeros((2, len(table.cells)), dtype=np.int64)
    for place, (rows, periods) in enumerate(calendars):
        calendar[rows], ordinals[rows] = place, periods.asi8
    found, projected, cut = {}, _projected(table, calendars), []
    for name, rows, values in _figures(table, stamps_of(table, calendars)):
        if not np.isnan(values[projected[rows]]).all():
            values = np.where(projected[rows], np.nan, values)
            cut.append(name)
        if (bad := np.isinf(values)).any():
            row = table.cells.index[rows[bad][0]]
            raise table.error(row, f"{name} is infinite. Leave it empty.")
        pieces = []
        for place, (_, periods) in enumerate(calendars):
            own = np.flatnonzero((calendar[rows] == place) & ~np.isnan(values))
            if len(own := own[np.argsort(ordinals[rows[own]])]):
                index = pd.PeriodIndex.from_ordinals(ordinals[rows[own]], freq=periods.freq)
                pieces.append(pd.Series(values[own], index, name=name))
        found[name] = _regular(_finest(table, *pieces), table) if pieces else pd.Series()
    if cut:
        table.warn(f"has projections of {some(cut, 3)}, left out. To keep them, set `projections`.")
    _warn_of_totals(table, {name: series for name, series in found.items() if len(series)})
    if layout.codes:
        row = frame.labels(raw.given(skipped=())).cells.loc[[layout.codes]]
        codes = numbers(raw.holding(row), layout.series)
        found = {name: _coded(series, codes[name], table) for name, series in found.items()}
    if empty := [name for name, series in found.items() if series.empty]:
        table.warn(f"has no values of {some(empty)}, which is left out.")
    return {name: series for name, series in found.items() if not series.empty}


def _projected(table: Table, calendars: list[_dates.Calendar]) -> np.ndarray:
    """Which rows to leave out as the publisher's projections: by their year, or by a flag."""
    layout, years = table.layout, np.zeros(len(table.cells))
    if layout.projections:
        return years > 0
    for rows, periods in calendars:
        years[rows] = periods.year
    last = layout.last_actual or np.inf
    if column := layout.columns.get("last_actual"):
        last = pd.Series(texts(table.cells[column])).str.extract(r"(\d{4})")[0].astype(float)
    figures = [layout.columns["value"]] if "value" in layout.columns else layout.series
    marked = len(figures) == 1 and flagged(table, figures, "forecast_flags")
    return np.asarray(years > last) | marked


def chained(growth: pd.Series) -> pd.Series:
    """The level of a series of percent changes on the period before. It starts from 100.

    >>> growth = pd.Series([10.0, -50.0], pd.period_range("2001", "2002", freq="Y"))
    >>> chained(growth).round().tolist()
    [100.0, 110.0, 55.0]
    """
    if not growth.min() > -100 or growth.min() > _LEAST_INDEX:
        raise refusal(
            f"{growth.name} runs from {growth.min():g} to {growth.max():g}, so is no change in "
            "percent. Leave it out of `growth`."
        )
    if len(gaps := growth.index[growth.isna()]):
        message = f"{growth.name} has no figure for {gaps[-1]}, so its level starts there."
        warnings.warn(message, DataWarning, stacklevel=3)
        growth = growth[growth.index > gaps[-1]]
    level = 100 * np.cumprod([1, *(1 + growth / 100)])
    return pd.Series(
        level, pd.period_range(growth.index[0] - 1, growth.index[-1]), name=growth.name
    )


def _warn_of_totals(table: Table, found: dict[str, pd.Series]) -> None:
    """Point out a row of totals that has become a series beside its parts."""
    for name in filter(is_total, found if table.layout.across and len(found) > 2 else ()):
        parts = pd.DataFrame(
            {n: s for n, s in found.items() if s.index.freq == found[name].index.freq}
        )
        if is_total_of(parts.pop(name), parts).all():
            table.warn(f"has a row {name}, which sums up the other series. Choose with `columns`.")


def stamps_of(table: Table, calendars: list[_dates.Calendar]) -> np.ndarray:
    """Each row's period as text, whatever its frequency."""
    stamps = np.empty(len(table.cells), dtype=object)
    for rows, periods in calendars:
        codes, found = periods.factorize()
        stamps[rows] = found.astype(str).to_numpy(object)[codes]
    return stamps


def names_of_rows(table: Table) -> np.ndarray:
    """The series of each row of a long table. One that no label names is called as its file."""
    alone = "value" if table.name == "The DataFrame" else Path(table.name).name.partition(".")[0]
    rows = zip(*(texts(table.cells[label]) for label in table.layout.naming), strict=True)
    names = [" / ".join(filter(None, row)) or alone for row in rows]
    return np.array(names or [alone] * len(table.cells), dtype=object)


def _figures(table: Table, stamps: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each series' name, the positions of its rows, and their values."""
    layout = table.layout
    if not (value := layout.columns.get("value")):
        _where.require_one_each(table, layout.periods, [stamps])
        columns = numbers(table, layout.series, _HINT).to_numpy().T
        for name, values in zip(layout.series, columns, strict=True):
            yield name, np.arange(len(values)), values
        return
    names = names_of_rows(table)
    rows = pd.Series(names).groupby(names).indices
    needed, values = pd.Index(names).isin(layout.series), np.full(len(names), np.nan)
    keys = [stamps[needed], names[needed]] if len(rows) > 1 else [stamps[needed]]
    _where.require_one_each(table.keep(needed), [*layout.periods, value], keys)
    values[needed] = numbers(table.keep(needed), [value], _HINT)[value]
    for name in layout.series:
        yield name, rows[name], values[rows[name]]


def _finest(table: Table, series: pd.Series, *longer: pd.Series) -> pd.Series:
    """A series at the highest of its frequencies, with a warning if another reaches further."""
    for other in longer:
        start, end = series.index[0].start_time, series.index[-1].end_time
        outside = other.index[(other.index.end_time < start) | (other.index.start_time > end)]
        if len(outside):
            table.warn(
                f"has {series.name} at its highest frequency from {series.index[0]} to "
                f"{series.index[-1]} only. Its figures for {some(outside, 3)} are left out."
            )
            break
    return series


def _monthly_means(series: pd.Series, table: Table) -> pd.Series:
    """Daily or weekly figures by month, without a last month whose figures are not all in."""
    days, months = series.index, series.index.asfreq("M")
    if not months.has_duplicates:
        return series.set_axis(months)
    if (step := int(np.median(np.diff(days.asi8)))) > _LONGEST_STEP:
        raise table.refusal(
            f"has two figures of {series.name} in {months[months.duplicated()][0]}, "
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
    if series.index.freqstr == "M" and _repeats_by_quarter(series):
        # Left as months, a quarter's value would seem known before the quarter is over.
        table.warn(f"repeats {series.name} within each quarter, so it is read as quarterly.")
        series = series.groupby(series.index.asfreq("Q")).first()
    return _with_gaps(series)


def _repeats_by_quarter(series: pd.Series) -> bool:
    changes, new_quarter = np.diff(series.to_numpy()) != 0, np.diff(series.index.asi8 // 3) != 0
    enough = new_quarter.sum() + 1 >= _TELLING_QUARTERS
    return enough and changes[new_quarter].mean() > 0.5 and not changes[~new_quarter].any()


def _with_gaps(series: pd.Series) -> pd.Series:
    """On every period from its first to its last."""
    if series.empty:
        return series
    ordinals = series.index.asi8
    every = np.arange(ordinals[0], ordinals[-1] + 1)
    values = np.full(len(every), np.nan)
    values[ordinals - ordinals[0]] = series.to_numpy()
    index = pd.PeriodIndex.from_ordinals(every, freq=series.index.freq)
    return pd.Series(values, index, name=series.name)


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
    return _with_gaps(series[np.isfinite(series)])
