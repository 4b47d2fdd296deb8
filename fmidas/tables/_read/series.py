"""Series from a table and its layout, each at its own frequency."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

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
    table = _dates.dated(frame.arranged(raw))
    if table.guessed_encoding and not "".join(layout.series).isascii():
        table.warn("is not UTF-8, so its names were read as cp1252. Set `encoding`.")
    finest = _by_frequency(pd.DataFrame(index=table.periods.unique()))[0].index
    finest = finest.asfreq("M") if finest.freqstr == "D" else finest
    if len(skipped := pd.period_range(finest[0], finest[-1]).difference(finest)):
        table.warn(f"has no row for {len(skipped)} period(s), from {skipped[0]}: left as gaps.")
    found = dict.fromkeys(layout.series, pd.Series())
    for block in _blocks(table):
        found |= _regular(_finest(table, *_by_frequency(block)), table)
    _warn_of_totals(table, {name: series for name, series in found.items() if len(series)})
    if layout.codes:
        row = frame.labels(raw.given(skipped=())).cells.loc[[layout.codes]]
        codes = numbers(raw.holding(row), layout.series)
        found = {name: _coded(series, codes[name], table) for name, series in found.items()}
    if empty := [name for name, series in found.items() if series.empty]:
        table.warn(f"has no values of {some(empty)}, which is left out.")
    return {name: series for name, series in found.items() if not series.empty}


def _blocks(table: Table) -> Iterator[pd.DataFrame]:
    """The figures by period. Series with the same periods share a block, which saves time."""
    codes, periods = table.periods.factorize()
    projected = _projected(table, np.array([period.year for period in periods])[codes])
    alike: dict[bytes, dict[str, np.ndarray]] = {}
    cut = []
    for name, rows, values in _figures(table):
        given = ~np.isnan(values)
        cut += [name] * bool((given & projected[rows]).any())
        given &= ~projected[rows]
        rows, values = rows[given], values[given]
        if len(bad := rows[np.isinf(values)]):
            raise table.error(table.cells.index[bad[0]], f"{name} is infinite. Leave it empty.")
        if len(rows):
            alike.setdefault(codes[rows].tobytes(), {})[name] = values
    if cut:
        table.warn(f"has projections of {some(cut, 3)}, left out. To keep them, set `projections`.")
    for own, columns in alike.items():
        index = periods[np.frombuffer(own, codes.dtype)].rename(None)
        yield pd.DataFrame(np.column_stack(list(columns.values())), index, list(columns))


def _by_frequency(block: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each frequency, in order. D, M, Q and Y sort from the highest to the lowest."""
    if isinstance(block.index, pd.PeriodIndex):
        return [block.sort_index()]
    parts = block.groupby(np.array([period.freqstr for period in block.index]))
    return [part.set_axis(pd.PeriodIndex(part.index)).sort_index() for _, part in parts]


def _projected(table: Table, years: np.ndarray) -> np.ndarray:
    """Which rows to leave out as the publisher's projections: by their year, or by a flag."""
    layout = table.layout
    last = layout.last_actual or np.inf
    if column := layout.columns.get("last_actual"):
        last = pd.Series(texts(table.cells[column])).str.extract(r"(\d{4})")[0].astype(float)
    figures = [layout.columns["value"]] if "value" in layout.columns else layout.series
    # Among several series, only a flag on the period holds for the whole row.
    marked = flagged(table, figures if len(figures) == 1 else (), "forecast_flags")
    return (np.asarray(years > last) | marked) & (not layout.projections)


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
    periods = pd.period_range(growth.index[0] - 1, growth.index[-1])
    return pd.Series(level, periods, name=growth.name)


def _warn_of_totals(table: Table, found: dict[str, pd.Series]) -> None:
    """Point out a row of totals that has become a series beside its parts."""
    for name in filter(is_total, found if table.layout.across and len(found) > 2 else ()):
        freq = found[name].index.freq
        parts = pd.DataFrame({n: s for n, s in found.items() if s.index.freq == freq})
        if is_total_of(parts.pop(name), parts).all():
            table.warn(f"has a row {name}, which sums up the other series. Choose with `columns`.")


def names_of_rows(table: Table) -> np.ndarray:
    """The series of each row of a long table. One that no label names is called as its file."""
    alone = "value" if table.name == "The DataFrame" else Path(table.name).name.partition(".")[0]
    rows = zip(*(texts(table.cells[label]) for label in table.layout.naming), strict=True)
    names = [" / ".join(filter(None, row)) or alone for row in rows]
    return np.array(names or [alone] * len(table.cells), dtype=object)


def _figures(table: Table) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each series' name, the positions of its rows, and their values."""
    layout, periods = table.layout, table.periods
    if not (value := layout.columns.get("value")):
        _where.require_one_each(table, layout.periods, [periods])
        columns = numbers(table, layout.series, _HINT).to_numpy().T
        for name, values in zip(layout.series, columns, strict=True):
            yield name, np.arange(len(values)), values
        return
    names = names_of_rows(table)
    rows = pd.Series(names).groupby(names).indices
    needed, values = pd.Index(names).isin(layout.series), np.full(len(names), np.nan)
    keys = [periods[needed], names[needed]] if len(rows) > 1 else [periods[needed]]
    _where.require_one_each(table.keep(needed), [*layout.periods, value], keys)
    values[needed] = numbers(table.keep(needed), [value], _HINT)[value]
    for name in layout.series:
        yield name, rows[name], values[rows[name]]


def _finest(table: Table, block: pd.DataFrame, *longer: pd.DataFrame) -> pd.DataFrame:
    """The figures at the highest frequency, with a warning if another reaches further."""
    first, last = block.index[0], block.index[-1]
    for other in (each.index for each in longer):
        outside = other[(other.end_time < first.start_time) | (other.start_time > last.end_time)]
        if len(outside):
            table.warn(
                f"has {some(block.columns, 3)} at the highest frequency from {first} to {last} "
                f"only. The figures for {some(outside, 3)} are left out."
            )
            break
    return block


def _monthly_means(block: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Daily or weekly figures by month, without a last month whose figures are not all in."""
    days, months = block.index, block.index.asfreq("M")
    if not months.has_duplicates:
        return block.set_axis(months)
    if (step := int(np.median(np.diff(days.asi8)))) > _LONGEST_STEP:
        raise table.refusal(
            f"has two figures of {block.columns[0]} in {months[months.duplicated()][0]}, "
            "and is not daily or weekly. Remove one."
        )
    due = days[-1] + step
    while step == 1 and due.day_of_week > 4 and days.day_of_week.max() < 5:
        due += 1
    means = block.groupby(months).mean()
    return means.iloc[:-1] if due.asfreq("M") == months[-1] else means


def _regular(block: pd.DataFrame, table: Table) -> dict[str, pd.Series]:
    """The series at their own frequency, which may be lower than their table's."""
    if block.index.freqstr == "D":
        block = _monthly_means(block, table)
    if len(block) > 2 and block.index.freqstr[0] != "Y":
        periods = coarsest(block.index)
        yearly = periods.freqstr[0] == "Y" and block.index.freqstr == "M"
        block = block.set_axis(_dates.years_holding(table, block.index) if yearly else periods)
    found = dict(_with_gaps(block).items())
    # Left as months, a quarter's value would seem known before the quarter is over.
    for name in _repeated_by_quarter(block) if block.index.freqstr == "M" else ():
        table.warn(f"repeats {name} within each quarter, so it is read as quarterly.")
        found[name] = _with_gaps(block[name].groupby(block.index.asfreq("Q")).first())
    return found


def _repeated_by_quarter(block: pd.DataFrame) -> Iterable[str]:
    changes, new_quarter = np.diff(block, axis=0) != 0, np.diff(block.index.asi8 // 3) != 0
    if new_quarter.sum() + 1 < _TELLING_QUARTERS:
        return ()
    return block.columns[(changes[new_quarter].mean(0) > 0.5) & ~changes[~new_quarter].any(0)]


def _with_gaps(figures: Any) -> Any:
    """A series or a block on every period from its first to its last."""
    return figures.reindex(pd.period_range(*figures.index[[0, -1]])) if len(figures) else figures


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
