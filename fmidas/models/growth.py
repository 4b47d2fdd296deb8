"""A change in a distribution as the growth of its percentiles, in eight coordinates.

The level is the mean growth of P10, P20, P50, P80 and P90. The tilt, the bend and two wiggles are
orthogonal polynomials across those five. The last three are the growth of P5 over that of P10, of
P95 over P90, and of P99 over P95. Growth is 100 times a change in logs.
"""

import numpy as np
from scipy.special import ndtri

from fmidas._quantiles.scales import TRANSFORMS
from fmidas.distributions import Distributions
from fmidas.errors import InputError

NAMES = ["level", "tilt", "bend", "wiggle 1", "wiggle 2", "bottom", "top", "very top"]
MARKS = np.array([0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99])
SIZE = len(NAMES)
_P80 = 4  # its place among the marks
_NEAR_ZERO = 0.02  # of P80
_MOST_LOG_GROWTH = 20  # beyond this a draw is absurd anyway, and its moments would overflow

_AXES, _TRIANGLE = np.linalg.qr(np.vander(ndtri(MARKS[1:6]), increasing=True))
_BODY = np.pad((_AXES * np.sign(_TRIANGLE.diagonal())).T / np.sqrt(5), [(0, 0), (1, 2)])
TO_COORDINATES = np.vstack([_BODY, np.eye(SIZE)[[0, 6, 7]] - np.eye(SIZE)[[1, 5, 6]]])
TO_MARKS = np.linalg.inv(TO_COORDINATES)


def coordinates(published: Distributions) -> np.ndarray:
    """(period, coordinate), such that a difference between two rows is growth."""
    marks = published.quantile(MARKS)
    # Near zero a log magnifies noise without limit, so such a mark follows the next one up.
    clear = np.all(marks > _NEAR_ZERO * marks[:, [_P80]], axis=0)
    if not clear[_P80]:
        raise InputError("Growth rates need P80 to be positive in every period, and it is not.")
    followed = np.maximum(np.arange(SIZE), clear.argmax())
    return 100 * np.log(marks[:, followed]) @ TO_COORDINATES.T


def grow(start: Distributions, changes: np.ndarray) -> np.ndarray:
    """The quantiles of `start` (one row, or one a change), grown by each row of `changes`.

    Growth runs straight between the marks, on a normal scale, and is flat beyond them. Zeros stay
    zero. Where two percentiles would cross, they swap, so the result is always a distribution.
    """
    at = ndtri(np.clip(start.probabilities, MARKS[0], MARKS[-1]))
    spread = np.array([np.interp(at, ndtri(MARKS), unit) for unit in np.eye(SIZE)])
    logs = np.clip(changes @ TO_MARKS.T / 100, -_MOST_LOG_GROWTH, _MOST_LOG_GROWTH) @ spread
    if start.transform == "log":
        grown = np.add(logs, start.quantiles, out=logs)
    else:
        forward, back = TRANSFORMS[start.transform]
        grown = forward(back(start.quantiles) * np.exp(logs))
    crossed = (grown[:, 1:] < grown[:, :-1]).any(axis=1)
    grown[crossed] = np.sort(grown[crossed])
    return grown
