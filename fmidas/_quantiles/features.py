"""Exact moments, inequality measures and mixtures of piecewise-linear quantile functions."""

import numpy as np
from numba import njit

MOMENTS = ("mean", "variance", "skewness", "kurtosis", "gini", "cv")


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
def moments(quantiles: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """One row of MOMENTS for each quantile function. Each cell is a uniform piece of density."""
    result = np.empty((len(quantiles), 6))
    cells = len(probabilities) - 1
    for row in range(len(quantiles)):
        q = quantiles[row]
        mean = 0.0
        for n in range(cells):
            mean += (probabilities[n + 1] - probabilities[n]) * 0.5 * (q[n] + q[n + 1])
        second = third = fourth = lorenz = 0.0
        for n in range(cells):
            mass = probabilities[n + 1] - probabilities[n]
            middle, half = 0.5 * (q[n] + q[n + 1]) - mean, 0.5 * (q[n + 1] - q[n])
            m2, h2 = middle * middle, half * half
            second += mass * (m2 + h2 * (1 / 3))
            third += mass * middle * (m2 + h2)
            fourth += mass * (m2 * m2 + 2 * m2 * h2 + h2 * h2 * 0.2)
            rank = probabilities[n] + probabilities[n + 1] - 1
            lorenz += mass * (rank * middle + mass * half * (1 / 3))
        result[row, 0], result[row, 1] = mean, second
        result[row, 2], result[row, 3] = third / second**1.5, fourth / second**2
        # Both are relative to the mean, and mean nothing unless it is positive.
        result[row, 4] = lorenz / mean if mean > 0 else np.nan
        result[row, 5] = np.sqrt(second) / mean if mean > 0 else np.nan
    return result


@njit(cache=True, nogil=True, error_model="numpy")
def mean_cdf(quantiles: np.ndarray, probabilities: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The average of the rows' distribution functions at ascending points, in one merge a row."""
    total = np.zeros(len(points))
    cells = len(probabilities) - 1
    for row in range(len(quantiles)):
        q = quantiles[row]
        n = 0
        for m in range(len(points)):
            if points[m] >= q[cells]:
                total[m] += 1.0
            elif points[m] >= q[0]:
                while q[n + 1] <= points[m]:
                    n += 1
                part = (points[m] - q[n]) / (q[n + 1] - q[n])
                total[m] += probabilities[n] + part * (probabilities[n + 1] - probabilities[n])
    return total / len(quantiles)
