"""Periods and dates, as users write them."""

import re

import pandas as pd

from .errors import InputError

# Keyed by offset, as pandas is slow to spell a frequency's name and every fit asks often.
_MONTHS = {
    pd.offsets.YearEnd(): 12,
    pd.offsets.QuarterEnd(startingMonth=12): 3,
    pd.offsets.MonthEnd(): 1,
}


def to_period(label: object) -> pd.Period:
    """A year or a quarter from 1998, "1998", "1998Q1" or a pandas Period."""
    match = re.fullmatch(r"([1-9]\d{3})(?:\.0|-?(Q[1-4]))?", str(label).strip().upper())
    if not match:
        raise InputError(
            f"{label!r} is not a period; write a year or a quarter, as 1998 or 1998Q1."
        )
    return pd.Period(match[1] + (match[2] or ""), "Q" if match[2] else "Y")


def to_date(label: object) -> pd.Timestamp:
    """A day from a date object, "2024-05-15", or "2024-05" for that month's last day."""
    try:
        if isinstance(label, str) and re.fullmatch(r"\d{4}-\d\d", label):
            return month_end(pd.Period(label, "M").ordinal)
        if hasattr(label, "day") or re.fullmatch(r"\d{4}-\d\d?-\d\d?", str(label)):
            return pd.Timestamp(pd.Timestamp(str(label)).date())
    except ValueError:
        pass
    raise InputError(f"{label!r} is not a date; write it as 2024-05-15, or 2024-05 for May 31.")


def months_in(periods: pd.Period | pd.PeriodIndex) -> int:
    """How many months one of these periods lasts."""
    months = _MONTHS.get(periods.freq) if isinstance(periods, pd.Period | pd.PeriodIndex) else None
    if months is None:
        raise InputError("Periods must be pandas Periods of calendar years, quarters or months.")
    return months


def last_month(period: pd.Period) -> int:
    """The period's last month, counted from January 1970 as pandas does."""
    return (period.ordinal + 1) * months_in(period) - 1


def month_end(month: int) -> pd.Timestamp:
    return pd.Period(ordinal=month, freq="M").end_time.normalize()


def last_whole_month(date: pd.Timestamp) -> int:
    """The latest month that is over by the end of this day."""
    return date.to_period("M").ordinal - (not date.is_month_end)
