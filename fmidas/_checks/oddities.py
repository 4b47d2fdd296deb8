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
# The signs of a series of ratios to its own past, times 100.
_LOWEST_RATIO, _HIGHEST_USUAL_RATIO = 80, 125
_FEWEST_YEARS, _FEWEST_FALLS = 4, 0.25
_ROUNDING = 2e-4  # by which a base year's mean may miss 100


def changes_of_unit(known: Information) -> dict[str, str]:
    """By period, what to say of each jump that neither the economy nor a break explains."""
    published = known.distributions
    index, marks = published.index, published.quantile([0.3, 0.5, 0.8])
    if len(index) < 2 or marks.min() <= 0:
        return {}
    changes, gaps = np.diff(np.log(marks), axis=0), np.diff(index.asi8)
    jumps, inflation, growth = changes[:, 1], _growth(known, "prices"), _growth(known, "output")
    explained = [np.zeros(len(gaps)), inflation, growth, inflation + growth]
    sizes = np.nanmin(np.abs(jumps - explained), axis=0)
    usual = np.quantile(sizes / gaps, 0.5, method="lower")
    least = np.clip(_UNUSUAL * usual, _LEAST_JUMP, _SURE_JUMP) + _FASTEST_GROWTH * (gaps - 1)
    # Where no prices tell, a hyperinflation shows by lasting.
    rates = np.pad(jumps / gaps, 1)
    lasting = np.isnan(inflation) & (jumps > 0) & (np.maximum(rates[:-2], rates[2:]) > _LEAST_JUMP)
    even = np.ptp(changes, axis=1) < _UNEVEN * sizes
    medians = [f"{median:,.{0 if median > 100 else 2}f}" for median in marks[:, 1]]
    return {
        str(index[at + 1]): f"The median goes from {medians[at]} to {medians[at + 1]} in "
        f"{index[at + 1]}, as if the currency, the unit or the survey changed. That is treated as "
        "a break, by the models that take breaks. Better, give all periods in one unit."
        for at in np.flatnonzero((sizes > least) & even & ~lasting)
        if str(index[at + 1]) not in published.breaks
    }


def _growth(known: Information, name: str) -> np.ndarray:
    """An aggregate's change in logs from each distribution to the next, or NaN."""
    index, series = known.distributions.index, known.aggregates.get(name, ())
    return np.diff(np.log(period_means(series, index)) if len(series) else index.asi8 * np.nan)


def odd_series(known: Information) -> Iterator[str]:
    jobs = known.aggregates.get("unemployment", pd.Series())
    if jobs.max() > _HIGHEST_UNEMPLOYMENT:
        yield f"The aggregate 'unemployment' reaches {jobs.max():g}. Give a rate, not a count."
    starts = {name: s.index[0] for name, s in known.aggregates.items() if len(s)}
    both, first = {"output", "prices"} <= starts.keys(), known.distributions.index.min()
    if both and starts["prices"].year > max(first.year, starts["output"].year):
        yield f"The prices start in {starts['prices']}, so earlier inflation is not used."
    for name, series in [*known.indicators.items(), *known.aggregates.items()]:
        figures = np.trim_zeros(series.to_numpy(), "b")
        if 2 < len(figures) < len(series) and figures.all():
            abrupt = abs(figures[-1]) > _ABRUPT * np.abs(np.diff(figures)).mean()
            if abrupt or (len(series) - len(figures) > 2 and np.diff(figures).all()):
                yield f"{name!r} is zero from {series.index[len(figures)]} on. {ZEROS_ADVICE}"


def unchained(series: pd.Series) -> pd.Series | None:
    """The level behind a series given as "a year ago = 100" or "last period = 100", if it may be.

    Such a series stays a little above 100 and falls about as often as it rises. So may a true index
    where prices stand still: see `has_base_year`.
    """
    values, year = series.to_numpy(), 12 // months_in(series.index)
    yearly = values[year:] - values[:-year]
    if len(yearly) < _FEWEST_YEARS * year or values.min() < _LOWEST_RATIO:
        return None
    if not 100 < np.median(values) < _HIGHEST_USUAL_RATIO or np.mean(yearly < 0) < _FEWEST_FALLS:
        return None
    logs, lag = np.log(series / 100), _lag(series)
    first_year = np.arange(len(series)) % lag
    return np.exp(logs.groupby(first_year).cumsum() + logs.iloc[0] * first_year / lag)


def has_base_year(series: pd.Series) -> bool:
    """Whether it is as smooth as an index, and some year's mean is 100."""
    smooth = _lag(series) * months_in(series.index) == 12
    return smooth and bool(np.isclose(complete_means(series, "Y"), 100, rtol=_ROUNDING).any())


def _lag(series: pd.Series) -> int:
    """A period's change over a year's is about 1 in ratios to the last period, else year^-0.5."""
    year = 12 // months_in(series.index)
    return 1 if series.diff().std() > year**-0.25 * series.diff(year).std() else year
