r"""The MIDAS design: high-frequency lags, lined up with low-frequency periods.

.. math::

    f_t = \phi_0 + \sum_j \Theta_j' W x_{j,t} + \sum_l \Phi_l f_{t-l} + u_t

The vector :math:`x_{j,t}` counts back from the latest figure that series j has for the target
period. Every past period is lined up at the same point, so each horizon, and each shape of the
ragged edge, has its own direct regression.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ._periods import last_month, months_in
from .errors import DataWarning, InputError, _require_count
from .information import Information

# Fewer training periods than this say next to nothing about a regression.
_LEAST_PERIODS = 8


@dataclass(frozen=True)
class Almon:
    """Lag weights on a polynomial of this degree.

    One restriction makes the weight zero at the last lag, and two make its slope zero as well.

    Examples
    --------
    >>> weights = Almon(degree=3, restrictions=2).matrix(8)
    >>> weights.shape, bool(np.allclose(weights[:, -1], 0))
    ((2, 8), True)
    """

    degree: int = 3
    restrictions: int = 2

    def __post_init__(self) -> None:
        _require_count("degree", self.degree, least=0)
        _require_count("restrictions", self.restrictions, least=0)
        if self.restrictions > self.degree:
            raise InputError(f"Degree {self.degree} allows at most that many restrictions.")

    def matrix(self, lags: int) -> np.ndarray:
        """W, with orthonormal rows, so that a prior on the parameters is one on the weights.

        With no more lags than the degree, a polynomial would bind only through its restrictions,
        and waste one of the few lags. They are then left free.
        """
        _require_count("lags", lags)
        if lags <= self.degree:
            return np.eye(lags)
        distance = np.linspace(1, 0, lags)
        powers = distance[:, None] ** np.arange(self.restrictions, self.degree + 1)
        axes, triangle = np.linalg.qr(powers)
        return (axes * np.sign(triangle.diagonal())).T


def lag_matrix(series: pd.Series, periods: pd.PeriodIndex, lags: int) -> np.ndarray:
    """Lags of a series without gaps: (period, lag), newest first, NaN before the series starts.

    The last period is the target. Lag 0 is the series' latest figure that does not pass the
    target's end, and for each other period it is the figure as far from that period's end.

    Examples
    --------
    >>> quarters = pd.Series(np.arange(1.0, 11), pd.period_range("2000Q1", "2002Q2", freq="Q"))
    >>> lag_matrix(quarters, pd.period_range("2000", "2002", freq="Y"), 3)
    array([[ 2.,  1., nan],
           [ 6.,  5.,  4.],
           [10.,  9.,  8.]])
    """
    per_period = months_in(periods) // months_in(series.index)
    if not per_period or not len(series) or np.any(np.diff(series.index.asi8) != 1):
        raise InputError("The series must be consecutive, and as frequent as the periods or more.")
    newest = (periods.asi8 + 1) * per_period - 1 - _unseen(series, periods[-1])
    position = newest[:, None] - np.arange(lags) - series.index[0].ordinal
    return np.where(position >= 0, series.to_numpy()[np.maximum(position, 0)], np.nan)


def _unseen(series: pd.Series, target: pd.Period) -> int:
    """How many of the series' figures are still to come before the target ends."""
    return max(0, (last_month(target) - last_month(series.index[-1])) // months_in(series.index))


def _usable_indicators(known: Information, periods: pd.PeriodIndex) -> dict[str, pd.Series]:
    """The series that can enter a regression on these periods, the last being the target."""
    usable, reasons = {}, []
    for name, series in known.indicators.items():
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
            if len(seen) < _LEAST_PERIODS:
                reason = f"has too little history (under {_LEAST_PERIODS} periods of the sample)"
            elif np.ptp(series.to_numpy()) == 0:
                reason = "never changes"
            else:
                usable[name] = series
                continue
        reasons.append(f"{name!r} {reason}")
    if not usable:
        why = "; ".join(reasons) or "none was given"
        raise InputError(f"No indicator can be used on {known.date:%Y-%m-%d}: {why}.")
    for reason in reasons:
        warnings.warn(f"The indicator {reason}, and is left out.", DataWarning, stacklevel=2)
    return usable


def _training_periods(known: Information, target: pd.Period, lost: int) -> pd.PeriodIndex:
    """The published periods, less the first `lost` that only serve as lags, and then the target."""
    published = known.distributions.index
    if len(published) - lost < _LEAST_PERIODS:
        raise InputError(
            f"A nowcast of {target} on {known.date:%Y-%m-%d} needs {lost + _LEAST_PERIODS} "
            f"published distributions, and there are {len(published)}. Choose a later date, "
            "or add earlier or more recent periods."
        )
    return published[lost:].append(pd.PeriodIndex([target]))


@dataclass(frozen=True, eq=False)
class _Group:
    """The regressors that one series gives. Their last row belongs to the target."""

    name: str
    columns: np.ndarray  # (period, parameter)
    weights: np.ndarray  # (parameter, lag): columns = centred lags @ weights'
    history: np.ndarray  # the series itself
    factor: int | None = None  # which factor it lags, if any


def _factor_groups(factors: np.ndarray, steps: int, own_lags: int) -> list[_Group]:
    """Lags steps, ..., steps + own_lags - 1 of each factor: the ones that the target can use."""
    published = len(factors)
    newest = np.append(np.arange(own_lags - 1, published - steps), published - 1)
    lagged = factors[newest[:, None] - np.arange(own_lags)]
    return [
        _Group(f"factor {k + 1} (lagged)", lagged[:, :, k], np.eye(own_lags), factors[:, k], k)
        for k in range(factors.shape[1])
    ]


def _indicator_groups(
    known: Information, periods: pd.PeriodIndex, quarters: int, almon: Almon | None
) -> list[_Group]:
    """`quarters` quarters of each indicator. A value from before its start is set to its mean."""
    groups = []
    for name, series in _usable_indicators(known, periods).items():
        count = -(-3 * quarters // months_in(series.index))
        lags = lag_matrix(series, periods, count)
        weights = np.eye(count) if almon is None else almon.matrix(count)
        centred = np.nan_to_num(lags - np.nanmean(lags[:-1]))
        groups.append(_Group(name, centred @ weights.T, weights, series.to_numpy()))
    return groups
