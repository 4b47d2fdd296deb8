"""The period of each row of a table, and the rows that have none."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.periods import coarsest, date_parts, month_of
from fmidas.errors import InputError
from fmidas.tables._numbers import is_number, is_total, is_total_of, numbers
from fmidas.tables._publishers import form_of, respelled, vocabulary, words
from fmidas.tables._table import HEAD, Table, containing, distinct, key, narrow, refusal, text

NAMES = (*vocabulary("periods"), "quarter", "month")
LIKELY = re.compile(words("likely_periods"))
_FISCAL, _ENDING = words("fiscal_prefix"), rf"(?:{words('year_ending')}) ?(?P<last>.+)"
_MONTHS = "january february march april may june july august september october november december"
_LONGEST = 60  # characters in a period's label
_MOST_PERIODS = 100_000  # more days than two centuries have
_SERIAL_1970 = 25569  # a spreadsheet's number for the first day of 1970
_EVEN_STEPS = 0.7  # of the steps between serial days or weeks; holidays make the rest

Parts = dict[str, str]
Fail = Callable[[int, str], InputError]


def parts(cell: object) -> Parts | None:
    """`date_parts` of a cell, past any time of day or footnote. A fiscal year has "ends"."""
    return _parts(text(cell))


@lru_cache(maxsize=4096)
def _parts(label: str) -> Parts | None:
    if len(label) >= _LONGEST:
        return None
    label = respelled(narrow(label).lower().strip("'\""), "period_spellings")
    if (found := re.fullmatch(_ENDING, label)) and (last := date_parts(found["last"])):
        return last | {"closes": ""} if len(last) > 1 else last | {"ends": last["year"]}
    found = re.fullmatch(r"(\d{4}) (\D.*)", label) or re.fullmatch(r"(.*\D.*) (\d{4})", label)
    if found:
        year, part = sorted(found.groups(), key=str.isdigit, reverse=True)
        label = f"{year} {within}" if (within := within_year(part)) and within[0] == "q" else label
    if found := re.fullmatch(r"([12]\d{3})[- ]?w(0[1-9]|[1-4]\d|5[0-3])", label):
        thursday = date.fromisocalendar(int(found[1]), 1, 4) + timedelta(weeks=int(found[2]) - 1)
        return date_parts(str(thursday))
    if found := re.fullmatch(rf"{_FISCAL}'?(\d\d|\d{{4}})", label):
        ends = str(1970 + (month_of({"year": found[1]}, False) or 0) // 12)
        return {"year": ends, "ends": ends}
    split = re.fullmatch(words("split_years"), label)
    if split and (ends := str(int(split[1]) + 1)).endswith(split[2]):
        return (date_parts(label) or {"year": ends}) | {"ends": ends}  # 2004-05 is a month too
    return date_parts(label)


def all_parts(labels: Sequence[str]) -> list[Parts | None]:
    """`parts` of the cells of one column or row, which may be a spreadsheet's serial dates."""
    found = [parts(label) for label in labels]
    serials = [re.fullmatch(r"([1-6]\d{4})(\.0+|\.\d+)?", narrow(label)) for label in labels]
    # Stata's days since 1960, and 20051 for a quarter, would all fall before 1970.
    if any(found) or max((int(each[1]) for each in serials if each), default=0) < _SERIAL_1970:
        return found
    days = [each and date(1899, 12, 30) + timedelta(int(each[1])) for each in serials]
    seen = sorted({day for day in days if day})
    monthly = len({day.day for day in seen}) == 1 or all((d + timedelta(1)).day == 1 for d in seen)
    steps = np.diff([day.toordinal() for day in seen])
    regular = len(steps) > 3 and np.isin(steps, (1, 7, 14)).mean() > _EVEN_STEPS
    return [parts(day) for day in days] if monthly or regular else found


def names_periods(label: str) -> bool:
    return key(label) in NAMES or bool(LIKELY.fullmatch(key(label)))


def holds_periods(column: pd.Series) -> bool:
    """Whether most of a column's first filled cells are periods."""
    labels = [label for label in map(text, column.iloc[: 5 * HEAD].unique()[:HEAD]) if label]
    return 2 * sum(map(bool, all_parts(labels))) > len(labels)


@lru_cache(maxsize=4096)
def within_year(label: str) -> str | None:
    """m1 to m12 or q1 to q4; "" for the whole year, and "half" for half of it."""
    label = key(label).replace("_", " ")
    for number, name in enumerate(_MONTHS.split(), 1):
        if len(label) > 2 and name.startswith(label.rstrip(".")):
            return f"m{number}"
    return form_of(label, "season_forms")


def calendars(table: Table, label: str) -> Table:
    """The rows that hold data, without empty rows and notes, and their periods.

    Only series may be daily, or stack several frequencies.
    """
    cells, indicators = table.cells, table.layout.kind == "series"
    codes, found = pd.factorize(cells[label], use_na_sentinel=False)
    if len(found) > _MOST_PERIODS:
        raise refusal(f"{table.name}: {label} is not a column of periods. Name the right one.")
    if isinstance(found, pd.PeriodIndex) and found.freqstr[0] == "Y" and not found.hasnans:
        if found.freqstr != "Y-DEC":
            return replace(table, periods=found.take(codes))
    elif isinstance(found, pd.PeriodIndex) and found.freqstr[0] == "W":
        found = found.asfreq("D")
    elif isinstance(found, pd.PeriodIndex) and found.freqstr not in ("Y-DEC", "Q-DEC", "M", "D"):
        raise table.refusal(f"has {found.freqstr} periods. Give calendar ones.")
    parsed = all_parts([text(cell) for cell in found])
    known = np.array([each is not None for each in parsed], dtype=bool)
    if not known.all():
        _require_only_notes(table, label, known[codes], totals=not indicators)
        at: Any = np.flatnonzero(known[codes])
        if len(at) and at[-1] - at[0] < len(at):
            at = slice(at[0], at[-1] + 1)  # spares a copy of a large table
        cells, codes = cells.iloc[at], (np.cumsum(known) - 1)[codes[at]]
    if cells.empty:
        raise table.refusal("has no rows below its header. Add the data.")
    table, shown = table.holding(cells), [text(cell) for cell in found[known]]
    dates = [each for each in parsed if each]
    kinds = _kinds(dates, table.layout.fiscal_start)

    def fail(which: int, message: str) -> InputError:
        return table.error(cells.index[(codes == which).argmax()], f"{shown[which]!r} {message}")

    def of_kind(kind: str) -> pd.Series:
        own = np.flatnonzero(kinds == kind)
        chosen = [dates[i] for i in own]
        return pd.Series(_periods(table, label, chosen, kind, lambda i, m: fail(own[i], m)), own)

    present = [kind for kind in "MQFY" if kind in kinds]
    if len(present) > 1 and not (indicators and _stacked(dates, kinds, present[0])):
        years = pd.Series(shown).str.extract(r"(\d{4})")[0].astype(float).fillna(0)
        first = int(years.groupby(kinds).min().max())
        raise fail(
            int((kinds != kinds[0]).argmax()),
            f"is another kind of period than {shown[0]!r}: they change in {first}. Write them all "
            f"alike, or keep one part with `where`, as {label}=..{first - 1} or {label}={first}..",
        )
    periods = pd.Index(pd.concat(map(of_kind, present)).sort_index())
    return replace(table, periods=periods.take(codes))


def _kinds(dates: list[Parts], fiscal_start: int | None) -> np.ndarray:
    """A letter for each date: F for a fiscal year, Y, Q, or M for a month or a day."""
    months = [each for each in dates if each.keys() - {"year", "quarter"}]
    split = all("ends" in each for each in months) and (len(months) > 1 or bool(fiscal_start))

    def kind(each: Parts) -> str:
        if "ends" in each and (split or "month" not in each):
            return "F"
        return "Q" if "quarter" in each else "Y" if len(each) == 1 else "M"

    return np.array([kind(each) for each in dates])


def _stacked(dates: list[Parts], kinds: np.ndarray, finest: str) -> bool:
    """Whether the longer periods sum up the shortest or form a run, so are not slips of the pen."""
    years = pd.Series([each["year"] for each in dates])
    counts = years[kinds == finest].value_counts()
    runs = pd.Series(kinds).value_counts().min() > 1 and counts.sum() > 2
    return finest in "MQ" and bool(runs or counts.reindex(years[kinds != finest]).max() >= 3)


def _periods(table: Table, label: str, dates: list[Parts], kind: str, fail: Fail) -> pd.PeriodIndex:
    """The periods of distinct dates of one kind."""
    start, indicators = table.layout.fiscal_start, table.layout.kind == "series"
    if kind == "F":
        if start in (None, 1):
            raise fail(
                0,
                "is a fiscal year. Set `fiscal_start` to the month in which it starts, "
                "as 4 for April.",
            )
        return _fiscal(table, [int(each["ends"]) for each in dates])
    spelled = {each.get("month") for each in dates if len(each) == 2}
    if spelled == {*"1234"} and len(dates) > 5:
        raise fail(0, "may be a month or a quarter. Write it like 1998-01 or 1998Q1.")
    orders = (False, True) if table.layout.day_first is None else (table.layout.day_first,)
    readings = {order: [month_of(each, order) for each in dates] for order in orders}
    valid = {order: reading for order, reading in readings.items() if None not in reading}
    if not valid:
        closest = min(readings.values(), key=lambda reading: reading.count(None))
        raise fail(closest.index(None), "is not a date. Correct it, or check `day_first`.")
    # Read the wrong way round, the first days of a year's months all fall in January.
    most = max(len(set(reading)) for reading in valid.values())
    valid = {order: reading for order, reading in valid.items() if len(set(reading)) == most}
    months = [pd.PeriodIndex.from_ordinals(reading, freq="M") for reading in valid.values()]
    options = [coarsest(each) if kind == "M" else each.asfreq(kind) for each in months]
    if not options[0].equals(options[-1]):
        odd = int((months[0] != months[-1]).argmax())
        raise fail(odd, "may have the day or the month first. Set `day_first`.")
    periods = options[0]
    if kind == "Y" and (spellings := periods.value_counts()).max() > 3:
        odd = int((periods == spellings.idxmax()).argmax())
        raise fail(odd, "is read as a year with a footnote. Write 1998, 1998Q1 or 1998-01.")
    if any(len(each["year"]) == 2 for each in dates):
        span = f"{periods.min()} to {periods.max()}"
        table.warn(f"has two-digit years, read as {span}. Write all four digits.")
    if kind == "Y":
        return _plain_years(table, label, periods, indicators)
    field = "one" if next(iter(valid)) else "other"
    days = np.array([int(each.get("day", each.get(field, 0))) for each in dates])
    if indicators and days.all() and len(set(zip(months[0].asi8, days, strict=True))) > most:
        return months[0].asfreq("D", "start") + (days - 1)
    if periods.freqstr[0] != "Y":
        return periods
    month = months[0][0].month
    ends_a_year = "closes" in dates[0] or (days >= months[0].days_in_month - (month == 2)).all()
    ends_a_year &= month != 12 and len(dates) > 1
    if ends_a_year and start not in (None, 1, month + 1):
        table.warn(f"has years that seem to end in month {month}. Check `fiscal_start`.")
    if ends_a_year and not (start or indicators):
        raise fail(
            0,
            f"may end a fiscal year. Set `fiscal_start` to {month + 1} if it does, or "
            "to 1 for calendar years.",
        )
    # The British tax year ends on 5 April.
    return years_holding(table, months[0] - int(month == 4 and (days == 5).all()))


def _fiscal(table: Table, ends: Any) -> pd.PeriodIndex:
    freq = pd.offsets.YearEnd(month=((table.layout.fiscal_start or 1) - 2) % 12 + 1)
    return pd.PeriodIndex.from_ordinals(np.asarray(ends) - 1970, freq=freq)


def _plain_years(table: Table, label: str, years: pd.PeriodIndex, calendar: bool) -> pd.PeriodIndex:
    """Years written as 2005. Indicators keep them as `calendar` years unless the header objects."""
    fiscal, start = re.search(words("fiscal_years"), label.lower()), table.layout.fiscal_start
    if fiscal and not start:
        table.warn(f"has its {label} read as calendar years. If not, set `fiscal_start`.")
    by_start = bool(re.search("(?i)begin|start", label)) and start not in (None, 1)
    return years if calendar and not fiscal else _fiscal(table, years.year + by_start)


def years_holding(table: Table, months: pd.PeriodIndex) -> pd.PeriodIndex:
    """The years, fiscal or not, of figures that are dated by one month a year."""
    if months[0].month in (1, 12) and table.layout.fiscal_start not in (2, 12):
        return months.asfreq("Y")
    if not table.layout.fiscal_start and months.nunique() > 1:
        table.warn(
            f"has yearly figures dated in {_MONTHS.split()[months[0].month - 1].title()}, read as "
            f"calendar years. For fiscal years, set `fiscal_start`."
        )
    return months.asfreq(_fiscal(table, []).freq)


def _require_only_notes(table: Table, label: str, has_period: np.ndarray, totals: bool) -> None:
    """A row without a period must be empty, a comment, or words above or below the data."""
    others = table.cells[~has_period]
    others = others[containing(others).any(axis=1)]
    data = table.cells.index[has_period]
    for count, (row, *cells) in enumerate(others.itertuples(name=None)):
        filled = [cell for cell in map(text, cells) if cell]
        if not filled or re.match("#(?![A-Z/]+[!?]?$)", filled[0]):
            continue
        inside = data.empty or data[0] < row < data[-1] or count > HEAD
        if totals and not inside and is_total(filled[0]):
            _require_totals(table, row, has_period)
            continue
        prose = not inside and row > data[-1] and re.search(r"[^\W\d]{3}.*[ :]", filled[0])
        if inside or (not prose and any(map(is_number, filled[1:]))):
            raise table.error(
                row,
                f"{text(others.at[row, label])[:40]!r} under {label} is not a period. Write it "
                "like 1998, 1998Q1 or 1998-03-31, or remove the row.",
            )


def _require_totals(table: Table, row: int, summed: np.ndarray) -> None:
    """Check each number in a row against its column's `summed` rows."""
    cells = table.cells[summed | (table.cells.index == row)]
    cells = cells.loc[:, cells.loc[row].map(text).map(is_number).to_numpy(bool)]
    for at, label in enumerate(cells.columns):
        values = numbers(table.holding(cells.iloc[:, [at]]), [label]).T
        total = values.pop(row)
        if not is_total_of(total, values).all():
            raise table.error(
                row,
                f"the total under {label} is {total.item():g}, but the rows add up to "
                f"{values.sum(axis=1).item():g}. Correct it, or remove the row.",
            )
    table.note(f"The totals in row {row} were checked and left out.")


def dated(table: Table) -> Table:
    """`calendars` of the layout's columns of periods: one, or years, their parts and maybe days."""
    label, *finer = table.layout.periods
    table = calendars(table, label)
    if not finer:
        return table
    years, (other, *days) = table.periods, finer
    codes, cells = distinct(table.cells[other])

    def within(cell: str) -> str:
        cell = re.sub(r"\d{4}", "", narrow(cell).lower()).strip(" -/")
        if number := re.fullmatch(r"0?(\d+)(\.0)?", cell):
            letter = {"quarter": "q", "qtr": "q", "week": "w"}.get(key(other), "m")
            cell = letter + number[1].zfill(2 * (letter == "w"))
        return cell if (named := within_year(cell)) is None else named

    labels = np.array([within(cell) for cell in cells], dtype=object)[codes]
    year = years.year.to_numpy()
    if years.freqstr != "Y-DEC":
        if not all(re.fullmatch(r"m\d+|half|", each) for each in set(labels)):
            raise table.refusal(
                f"has parts of fiscal years under {other}. Write calendar quarters, "
                f"as 1998Q1, and leave out `fiscal_start`."
            )
        year = year - np.isin(labels, [f"m{n}" for n in range(years.freq.month + 1, 13)])
    joined = pd.Series(year, table.cells.index).astype("string") + " " + labels
    for day in days:
        number = table.cells[day].map(text).astype("string").str.removesuffix(".0")
        joined = joined.str.replace(" m", "-") + "-" + number
    table = table.holding(table.cells.assign(**{other: joined}))
    if (halves := labels == "half").any():
        table = table.keep(~halves)
    return calendars(table, other)


def is_yearly(table: Table) -> bool:
    return isinstance(table.periods, pd.PeriodIndex) and table.periods.freqstr[0] == "Y"
