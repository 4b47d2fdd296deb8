"""Periods and dates as people write them, and the arithmetic of months."""

import calendar
import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from fmidas.errors import InputError

# Keyed by offset, as pandas is slow to spell a frequency's name and every fit asks often.
_MONTHS = {
    **{pd.offsets.YearEnd(month=month): 12 for month in range(1, 13)},
    pd.offsets.QuarterEnd(startingMonth=12): 3,
    pd.offsets.MonthEnd(): 1,
}
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PARTS = {
    "Y": r"(?P<year>1[5-9]\d\d|2[01]\d\d)",
    "C": r"'?(?P<year>1[5-9]\d\d|2[01]\d\d|\d\d)",
    "Q": r"(?P<quarter>[1-4])",
    "M": r"(?P<month>0?[1-9]|1[0-2])",
    "W": r"(?P<month>0[1-9]|1[0-2])",
    "N": rf"(?P<name>{'|'.join(_MONTH_NAMES)})[a-z]{{0,6}}",
    "D": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "_": r"[-/.,: ]+",
    "~": r"[-/.,:_ ]*",
}
_FORMS = [
    re.compile("".join(_PARTS.get(letter, letter) for letter in form))
    for form in (
        *(r"Y(?:[.,]0+| \d\d?)?", "Y~qQ", "qQ~C", "Q~q~C", "Y~mM", "Y[-/:]M", "Y[.]?W", "M_Y"),
        *("N~C", "Y~N", "Y_M_D", r"YW(?=\d\d)D", "D~N~C", "N_D_C", "Y_N_D"),
        r"(?P<one>\d\d?)_(?P<other>\d\d?)_C",
    )
]


def to_period(label: object, like: pd.Period | pd.PeriodIndex | None = None) -> pd.Period:
    """A year or a quarter from 1998, "1998", "1998Q1" or a pandas Period.

    If `like` has fiscal years, 1998 and "1997/98" both mean the one that ends in 1998.
    """
    if isinstance(label, pd.Period) and _MONTHS.get(label.freq) == 12:
        return label
    text, years = str(label).strip().upper(), getattr(like, "freq", None)
    years = years if _MONTHS.get(years) == 12 else pd.offsets.YearEnd()
    split = re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text)
    if split and years != pd.offsets.YearEnd() and str(int(split[1]) + 1).endswith(split[2]):
        text = str(int(split[1]) + 1)
    match = re.fullmatch(r"([1-9]\d{3})(?:\.0|-?(Q[1-4]))?", text)
    if not match:
        raise InputError(
            f"{label!r} is not a period; write a year or a quarter, as 1998 or 1998Q1."
        )
    if match[2]:
        return pd.Period(match[1] + match[2], "Q")
    return pd.Period(ordinal=int(match[1]) - 1970, freq=years)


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
        raise InputError("Periods must be pandas Periods of years, calendar quarters or months.")
    return months


def last_month(periods: pd.Period | pd.PeriodIndex) -> Any:
    """Each period's last month, counted from January 1970 as pandas does."""
    ordinals = periods.ordinal if isinstance(periods, pd.Period) else periods.asi8
    months = months_in(periods)
    return ordinals * months + (periods.freq.month if months == 12 else months) - 1


def month_end(month: int) -> pd.Timestamp:
    return pd.Period(ordinal=month, freq="M").end_time.normalize()


def last_whole_month(day: pd.Timestamp) -> int:
    """The latest month that is over by the end of this day."""
    return day.to_period("M").ordinal - (not day.is_month_end)


def date_parts(label: str) -> dict[str, str] | None:
    """The year, quarter, month and day in a label, as far as it names them."""
    label = re.sub("[‐‑–−]", "-", label.lower())
    return next((found.groupdict() for form in _FORMS if (found := form.fullmatch(label))), None)


def month_of(found: dict[str, str], day_first: bool) -> int | None:
    """Months since January 1970, or None if there is no such date."""
    year, month, day = int(found["year"]), int(found.get("month", 1)), int(found.get("day", 1))
    if year < 100:
        year = date.today().year + 1 - (date.today().year + 1 - year) % 100
    if "quarter" in found:
        month = 3 * int(found["quarter"])
    elif "name" in found:
        month = _MONTH_NAMES.index(found["name"]) + 1
    elif "one" in found:
        day, month = (int(found[key]) for key in ("one", "other")[:: 1 if day_first else -1])
    if 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return 12 * (year - 1970) + month - 1
    return None


def coarsest(periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """Months that are always a quarter apart are quarters, and likewise for years."""
    months = periods.asfreq("M").asi8
    step = np.gcd.reduce(months - months[0])
    return periods.asfreq("Y" if step % 12 == 0 else "Q" if step % 3 == 0 else "M")


def unseen_figures(series: pd.Series, target: pd.Period) -> int:
    """How many of the series' figures are still to come before the target ends."""
    return max(0, (last_month(target) - last_month(series.index[-1])) // months_in(series.index))


def period_means(series: pd.Series, periods: pd.PeriodIndex) -> pd.Series:
    """The series' mean over each period; NaN unless it has every figure of that period."""
    if months_in(series.index) == 12 == months_in(periods) and series.index.freq != periods.freq:
        return pd.Series(np.nan, periods, name=series.name)  # years that end in other months
    months = last_month(periods)[:, None] - np.arange(months_in(periods))
    holding = pd.PeriodIndex.from_ordinals(months.ravel(), freq="M").asfreq(series.index.freq)
    means = series.reindex(holding).to_numpy(float).reshape(months.shape).mean(axis=1)
    return pd.Series(means, periods, name=series.name)


def complete_means(series: pd.Series, freq: Any) -> pd.Series:
    """The same for every year or quarter that the series covers whole."""
    return period_means(series, series.index.asfreq(freq).unique()).dropna()
