"""Mistakes that show without a model: a new unit, a series that is not what its name says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fmidas._ground.periods import complete_means, months_in, period_means
from fmidas._series import ZEROS_ADVICE
from fmidas.information import Information

# A jump in logs counts if it is this many times the usual change, but always between these bounds.
# The Irish pound gave way to the euro at 1.27, and the German mark at 1.96.
_UNUSUAL, _LEAST_JUMP, _SURE_JUMP = 6, np.log(1.25), np.log(1.9)
_FASTEST_GROWTH = 0.1  # allowed for each period without a distribution
_UNEVEN = 0.3  # a new unit moves all percentiles alike, to within this share of the jump
_ABRUPT = 5  # usual steps, from a series' last figure down to a zero that only pads it
_HIGHEST_UNEMPLOYMENT = 45


def changes_of_unit(known: Information) -> dict[str, str]:
    """By period, what to say of each jump that prices do not explain and no break announces."""
    published = known.distributions
    index, marks = published.index, published.quantile([0.3, 0.5, 0.8])
    if len(index) < 2 or marks.min() <= 0:
        return {}
    changes, gaps = np.diff(np.log(marks), axis=0), np.diff(index.asi8)
    jumps, inflation = changes[:, 1], np.full(len(gaps), np.nan)
    if len(prices := known.aggregates.get("prices", ())):
        inflation = np.diff(np.log(period_means(prices, index)))
    sizes = np.fmin(np.abs(jumps), np.abs(jumps - inflation))
    usual = np.quantile(sizes / gaps, 0.5, method="lower")
    least = np.clip(_UNUSUAL * usual, _LEAST_JUMP, _SURE_JUMP) + _FASTEST_GROWTH * (gaps - 1)
    # Where no prices tell, a hyperinflation shows by lasting.
    rates = np.pad(jumps / gaps, 1)
    lasting = np.isnan(inflation) & (jumps > 0) & (np.maximum(rates[:-2], rates[2:]) > _LEAST_JUMP)
    even = np.ptp(changes, axis=1) < _UNEVEN * sizes
    return {
        str(index[at + 1]): f"The median goes from {marks[at, 1]:,.6g} to {marks[at + 1, 1]:,.6g} "
        f"in {index[at + 1]}, as if the currency, the unit or the survey changed. That is treated "
        "as a break, by the models that take breaks. Better, give all periods in one unit."
        for at in np.flatnonzero((sizes > least) & even & ~lasting)
        if str(index[at + 1]) not in published.breaks
    }


def odd_series(known: Information) -> Iterator[str]:
    jobs = known.aggregates.get("unemployment", pd.Series())
    if jobs.max() > _HIGHEST_UNEMPLOYMENT:
        yield f"The aggregate 'unemployment' reaches {jobs.max():g}. Give a rate, not a count."
    for name, series in [*known.indicators.items(), *known.aggregates.items()]:
        figures = np.trim_zeros(series.to_numpy(), "b")
        if 2 < len(figures) < len(series) and figures.all():
            abrupt = abs(figures[-1]) > _ABRUPT * np.abs(np.diff(figures)).mean()
            if abrupt or (len(series) - len(figures) > 2 and np.diff(figures).all()):
                yield f"{name!r} is zero from {series.index[len(figures)]} on. {ZEROS_ADVICE}"


def unchained(series: pd.Series) -> pd.Series | None:
    """The level behind a series given as "a year ago = 100" or "last period = 100", if it is so.

    Such a series stays a little above 100 and falls about as often as it rises. So may a true index
    where prices stand still, but that has a base year whose mean is 100.
    """
    values, year = series.to_numpy(), 12 // months_in(series.index)
    yearly = values[year:] - values[:-year]
    if len(yearly) < 4 * year or values.min() < 80 or not 100 < np.median(values) < 125:
        return None
    lag = 1 if np.diff(values).std() > 0.7 * yearly.std() else year  # short changes are rougher
    based = lag == year and np.isclose(complete_means(series, "Y"), 100, rtol=2e-4).any()
    if based or np.mean(yearly < 0) < 0.25:
        return None
    logs = np.log(series / 100)
    first_year = np.arange(len(series)) % lag
    return np.exp(logs.groupby(first_year).cumsum() + logs.iloc[0] * first_year / lag)
