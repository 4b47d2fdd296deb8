r"""The MIDAS design: high-frequency lags, lined up with low-frequency periods.

.. math::

    f_t = \phi_0 + \sum_j \Theta_j' W x_{j,t} + \sum_l \Phi_l f_{t-l} + u_t

The vector :math:`x_{j,t}` counts back from the latest figure that series j has for the target
period. Every past period is lined up at the same point, so each horizon, and each shape of the
ragged edge, has its own direct regression.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_count
from fmidas._ground.periods import last_month, months_in
from fmidas.errors import InputError


@runtime_checkable
class LagBasis(Protocol):
    """What ties a series' lags together. Any object with `matrix` can be a model's `almon`.

    Examples
    --------
    >>> import fmidas
    >>> class Average:
    ...     def matrix(self, lags):
    ...         return np.full((1, lags), lags**-0.5)
    >>> known = fmidas.simulate_dataset(seed=0).as_of("2020-01")
    >>> fit = fmidas.RidgeAlmon(almon=Average(), factors=1, lags=4).fit(known, 2019)
    >>> len(fit.lag_weights.loc["output"].round(9).drop_duplicates())
    1
    """

    def matrix(self, lags: int) -> np.ndarray:
        """W: (parameter, lag), newest lag first. The prior treats its rows alike."""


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
        require_count("degree", self.degree, least=0)
        require_count("restrictions", self.restrictions, least=0)
        if self.restrictions > self.degree:
            raise InputError(f"Degree {self.degree} allows at most that many restrictions.")

    def matrix(self, lags: int) -> np.ndarray:
        """W, with orthonormal rows, so that a prior on the parameters is one on the weights.

        With no more lags than the degree, a polynomial would bind only through its restrictions,
        and waste one of the few lags. They are then left free.
        """
        require_count("lags", lags)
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
    index, months = series.index, months_in(series.index)
    if months > months_in(periods) or not len(series) or np.any(np.diff(index.asi8) != 1):
        raise InputError("The series must be consecutive, and as frequent as the periods or more.")
    newest = (last_month(periods) - last_month(index)[0]) // months
    position = newest[:, None] - max(newest[-1] - len(series) + 1, 0) - np.arange(lags)
    return np.where(position >= 0, series.to_numpy()[np.maximum(position, 0)], np.nan)
