"""The periods that a regression learns from, and the group of lags that each series gives."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fmidas._ground.periods import last_month, months_in
from fmidas.errors import DataWarning, InputError
from fmidas.information import Information
from fmidas.midas import LagBasis, lag_matrix

# Fewer training periods than this say next to nothing about a regression.
LEAST_PERIODS = 8
# A figure is a freak if it passes all earlier ones by this share of their range.
_FREAK = 0.5
_LIMITED = "The model counts only a part of such a move, so its band may miss."
_UNLIMITED = (
    "The model extrapolates from it, so the nowcast may be absurd. Set limit=3, or use "
    "smooth_ridge or smooth_spike_slab, which count only a part of such a move."
)
_DECILES_APART = 2.563  # a normal law's outer deciles, in standard deviations


def _warn_if_filled(
    name: str, series: pd.Series, known: Information, periods: pd.PeriodIndex, missing: int
) -> None:
    fills = [
        f"has no values from {first} to {last}, so a straight line stands in"
        for first, last in known.holes.get(name, ())
        if last_month(last) > last_month(periods[0] - 1)
    ]
    if missing:
        span = " to ".join(map(str, periods[[0, missing - 1]].unique()))
        fills.append(f"starts in {series.index[0]}, so its mean stands in for {span}")
    for fill in fills:
        warnings.warn(f"The indicator {name!r} {fill}.", DataWarning, stacklevel=3)


def usable_indicators(
    known: Information, periods: pd.PeriodIndex, *, required: bool = True
) -> dict[str, pd.Series]:
    """The series that can enter a regression on these periods, the last being the target."""
    usable, reasons = {}, []
    rates = {
        name: (series if name == "unemployment" else 100 * np.log(series)).diff().iloc[1:]
        for name, series in known.aggregates.items()
        if required and not known.indicators
    }
    for name, series in {**known.indicators, **rates}.items():
        if months_in(series.index) > months_in(periods):
            reason = "is less frequent than the distribution"
        elif (
            len(series)
            and last_month(series.index[-1]) < last_month(known.distributions.index[-1]) - 12
        ):
            reason = f"ends in {series.index[-1]}"
        else:
            seen = lag_matrix(series, periods, 1)[:-1, 0] if len(series) else np.empty(0)
            seen = seen[np.isfinite(seen)]
            if len(seen) < LEAST_PERIODS:
                reason = f"has too little history (under {LEAST_PERIODS} periods of the sample)"
            elif np.ptp(series.to_numpy()) == 0:
                reason = "never changes"
            else:
                usable[name] = series
                _warn_if_filled(name, series, known, periods, missing=len(periods) - 1 - len(seen))
                continue
        reasons.append(f"{name!r} {reason}")
    if required and not usable:
        why = "; ".join(reasons) or "none was given"
        raise InputError(f"No indicator can be used on {known.date:%Y-%m-%d}: {why}.")
    for reason in reasons:
        warnings.warn(f"The indicator {reason}, and is left out.", DataWarning, stacklevel=2)
    return usable


def require_history(known: Information, target: pd.Period, least: int) -> None:
    if len(known.distributions) < least:
        raise InputError(
            f"A nowcast of {target} on {known.date:%Y-%m-%d} needs {least} published "
            f"distributions, and there are {len(known.distributions)}. Choose a later date, "
            "or add earlier or more recent periods."
        )


def training_periods(known: Information, target: pd.Period, lost: int) -> pd.PeriodIndex:
    """The published periods, less the first `lost` that only serve as lags, and then the target."""
    published = known.distributions.index
    for gap in np.flatnonzero(np.diff(published.asi8) != 1)[:1]:
        raise InputError(
            f"The distributions go from {published[gap]} to {published[gap + 1]}, and this model "
            f"needs them consecutive. Use anchored, or start at {published[gap + 1]}."
        )
    require_history(known, target, lost + LEAST_PERIODS)
    return published[lost:].append(pd.PeriodIndex([target]))


@dataclass(frozen=True, eq=False)
class Group:
    """The regressors that one series gives. Their last row belongs to the target."""

    name: str
    columns: np.ndarray  # (period, parameter)
    weights: np.ndarray  # (parameter, lag): columns = centred lags @ weights'
    history: np.ndarray  # the series itself
    factor: int | None = None  # which factor it lags, if any


def factor_groups(factors: np.ndarray, steps: int, own_lags: int) -> list[Group]:
    """Lags steps, ..., steps + own_lags - 1 of each factor: the ones that the target can use."""
    published = len(factors)
    newest = np.append(np.arange(own_lags - 1, published - steps), published - 1)
    lagged = factors[newest[:, None] - np.arange(own_lags)]
    return [
        Group(f"factor {k + 1} (lagged)", lagged[:, :, k], np.eye(own_lags), factors[:, k], k)
        for k in range(factors.shape[1])
    ]


def _warn_of_freaks(
    indicators: dict[str, pd.Series], target: pd.Period, counts: dict[str, int], advice: str
) -> None:
    """Name only the wildest of the target's figures, so that a backtest has few warnings."""
    most, wildest = _FREAK, None
    for name, series in indicators.items():
        seen = series.to_numpy()[last_month(series.index) <= last_month(target)]
        past, recent = seen[: -counts[name]], seen[-counts[name] :]
        if len(past) >= LEAST_PERIODS and np.ptp(past) > 0:
            beyond = np.maximum(recent - past.max(), past.min() - recent) / np.ptp(past)
            if beyond.max() > most:
                most, when = beyond.max(), series.index[len(past) + beyond.argmax()]
                wildest = f"In {when} the indicator {name!r}"
    if wildest:
        warnings.warn(
            f"{wildest} is far outside its past range, and others may be. {advice} If the series "
            "is a level that trends, give its growth instead.",
            DataWarning,
            stacklevel=3,
        )


def _limited(columns: np.ndarray, limit: float | None) -> np.ndarray:
    if limit is None:
        return columns
    low, centre, high = np.quantile(columns[:-1], [0.1, 0.5, 0.9], axis=0)
    # A series that is mostly constant, such as a dummy, has no spread to measure a limit in.
    varies = high - low > 1e-9 * np.ptp(columns, axis=0)
    reach = np.where(varies, limit * (high - low) / _DECILES_APART, np.inf)
    return np.clip(columns, centre - reach, centre + reach)


def _lag_basis(almon: LagBasis | None, count: int) -> np.ndarray:
    weights = np.eye(count) if almon is None else np.asarray(almon.matrix(count), float)
    if weights.shape[1:] != (count,) or not (weights.size and np.isfinite(weights).all()):
        raise InputError(
            f"{type(almon).__name__}.matrix({count}) has shape {weights.shape}; it must give "
            f"finite weights, with a row for each parameter and {count} columns."
        )
    return weights


def indicator_groups(
    known: Information,
    periods: pd.PeriodIndex,
    quarters: int,
    almon: LagBasis | None,
    limit: float | None = None,
) -> list[Group]:
    """`quarters` quarters of each indicator. A value from before its start is set to its mean."""
    groups, indicators = [], usable_indicators(known, periods)
    counts = {name: -(-3 * quarters // months_in(s.index)) for name, s in indicators.items()}
    bases = {count: _lag_basis(almon, count) for count in set(counts.values())}
    for name, series in indicators.items():
        lags, weights = lag_matrix(series, periods, counts[name]), bases[counts[name]]
        columns = np.nan_to_num(lags - np.nanmean(lags[:-1])) @ weights.T
        history = _limited(series.to_numpy(), limit)
        groups.append(Group(name, _limited(columns, limit), weights, history))
    _warn_of_freaks(indicators, periods[-1], counts, _LIMITED if limit else _UNLIMITED)
    return groups
