"""The period of each row of a table, and the rows that have none."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.periods import coarsest, date_parts, month_of
from fmidas.data._files import HEAD, Table, option, text
from fmidas.data._numbers import FOOTNOTE, is_number
from fmidas.errors import DataWarning, InputError

# Headers of a column of periods, the most telling first.
NAMES = ("year", "period", "date", "sasdate", "observation_date", "time_period", "quarter", "month")
_CLOCK = r"[ t]\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?\d\d))?$"


def parts(cell: object) -> dict[str, str] | None:
    """`date_parts` of a cell, past any time of day or footnote."""
    label = re.sub(_CLOCK, "", text(cell).lower().strip("'\""))
    return date_parts(re.sub(f"{FOOTNOTE}$", "", label)) if len(label) < 60 else None


def dated(table: Table, label: str) -> tuple[Table, pd.PeriodIndex]:
    """The rows that hold data, without empty rows and notes, and the period of each."""
    cells = table.cells
    codes, found = pd.factorize(cells[label], use_na_sentinel=False)
    if len(found) > 100_000:
        raise InputError(f"{table.name}: {label} is not a column of periods. Name the right one.")
    if isinstance(found, pd.PeriodIndex) and found.freqstr not in ("Y-DEC", "Q-DEC", "M", "D"):
        raise InputError(f"{table.name} has {found.freqstr} periods. Give calendar ones.")
    parsed = [parts(cell) for cell in found]
    known = np.array([each is not None for each in parsed], dtype=bool)
    if not known.all():
        _require_only_notes(table, label, known[codes])
        at: Any = np.flatnonzero(known[codes])
        if len(at) and at[-1] - at[0] < len(at):
            at = slice(at[0], at[-1] + 1)  # spares a copy of a large table
        cells, codes = cells.iloc[at], (np.cumsum(known) - 1)[codes[at]]
    if cells.empty:
        raise InputError(f"{table.name} has no rows below its header. Add the data.")
    table, shown = replace(table, cells=cells), [text(cell) for cell in found[known]]
    dates = [each for each in parsed if each]

    def fail(which: int, message: str) -> InputError:
        return table.error(cells.index[(codes == which).argmax()], f"{shown[which]!r} {message}")

    kinds = ["Q" if "quarter" in each else "Y" if len(each) == 1 else "M" for each in dates]
    if len(set(kinds)) > 1:
        odd = next(i for i, kind in enumerate(kinds) if kind != kinds[0])
        raise fail(odd, f"is another kind of period than {shown[0]!r}. Write them all alike.")
    orders = (False, True) if table.day_first is None else (table.day_first,)
    readings = [[month_of(each, order) for each in dates] for order in orders]
    valid = [reading for reading in readings if None not in reading]
    if not valid:
        closest = min(readings, key=lambda reading: reading.count(None))
        raise fail(
            closest.index(None), f"is not a date. Correct it, or check {option('day_first')}."
        )
    # Read the wrong way round, the first days of a year's months all fall in January.
    most = max(len(set(reading)) for reading in valid)
    options = [pd.PeriodIndex.from_ordinals(r, freq="M") for r in valid if len(set(r)) == most]
    options = [coarsest(each) if kinds[0] == "M" else each.asfreq(kinds[0]) for each in options]
    if not options[0].equals(options[-1]):
        odd = next(i for i, (a, b) in enumerate(zip(*valid, strict=True)) if a != b)
        raise fail(odd, f"may have the day or the month first. Set {option('day_first')}.")
    if kinds[0] == "Y" and (spellings := options[0].value_counts()).max() > 3:
        odd = int((options[0] == spellings.idxmax()).argmax())
        raise fail(odd, "is read as a year with a footnote. Write 1998, 1998Q1 or 1998-01.")
    if any(len(each["year"]) == 2 for each in dates):
        span = f"{options[0].min()} to {options[0].max()}"
        message = f"{table.name} has two-digit years, read as {span}. Write all four digits."
        warnings.warn(message, DataWarning, stacklevel=2)
    return table, options[0].take(codes)


def _require_only_notes(table: Table, label: str, has_period: np.ndarray) -> None:
    """A row without a period must be empty, a comment, or words above or below the data."""
    others = table.cells[~has_period]
    others = others[others.astype("string").fillna("").ne("").any(axis=1)]
    data = table.cells.index[has_period]
    for count, (row, *cells) in enumerate(others.itertuples(name=None)):
        filled = [cell for cell in map(text, cells) if cell]
        if not filled or re.match("#(?![A-Z/]+[!?]?$)", filled[0]):
            continue
        inside = data.empty or data[0] < row < data[-1] or count > HEAD
        prose = not inside and row > data[-1] and re.search(r"[^\W\d]{3}.*[ :]", filled[0])
        if inside or (not prose and any(map(is_number, filled[1:]))):
            raise table.error(
                row,
                f"{text(others.at[row, label])[:40]!r} under {label} is not a period. Write it "
                "like 1998, 1998Q1 or 1998-03-31, or remove the row.",
            )


def dated_by_year(
    table: Table, label: str, finer: tuple[str, ...]
) -> tuple[Table, pd.PeriodIndex, list[str]]:
    """`dated`, joining a column of years with one of quarters or months, named in `finer`."""
    table, periods = dated(table, label)
    for other in table.cells.columns if periods.freqstr[0] == "Y" else ():
        if other != label and other.lower() in finer:
            letter = "m" if other.lower() == "month" else "q"
            within = table.cells[other].astype("string").fillna("").str.lower()
            within = within.str.replace(r"^\s*0?(\d+)(\.0)?\s*$", rf"{letter}\1", regex=True)
            within = within.str.replace(r"\d{4}", "", regex=True).str.strip(" -/")
            joined = pd.Series(periods.year, index=within.index).astype("string") + " " + within
            table, periods = dated(
                replace(table, cells=table.cells.assign(**{other: joined})), other
            )
            return table, periods, [label, other]
    return table, periods, [label]


def require_unique(table: Table, periods: pd.PeriodIndex, advice: str) -> None:
    if (again := periods.duplicated()).any():
        period, rows = periods[again][0], table.cells.index
        first = rows[periods == period][0]
        raise table.error(rows[again][0], f"{period} is already in row {first}. {advice}")
