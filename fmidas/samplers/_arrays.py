"""Checks and defaults that every sampler applies to its arrays."""

import numpy as np
from numpy.typing import ArrayLike

from fmidas.errors import InputError


def finite_matrix(name: str, values: ArrayLike) -> np.ndarray:
    """`values` as a matrix of floats; a vector becomes one column."""
    try:
        matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"{name} has shape {matrix.shape}; give a matrix with one row a period.")
    bad = np.argwhere(~(np.abs(matrix) < 1e100))
    if len(bad):
        row, column = bad[0]
        value = "NaN" if np.isnan(matrix[row, column]) else f"{matrix[row, column]:g}"
        raise InputError(f"{name}[{row}, {column}] is {value}; fill it in or drop that period.")
    return np.ascontiguousarray(matrix)


def regression_arrays(F: ArrayLike, Z: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    F, Z = finite_matrix("F", F), finite_matrix("Z", Z)
    if len(F) != len(Z):
        raise InputError(f"F has {len(F)} rows and Z has {len(Z)}; both need one row a period.")
    return F, Z


def autoregression_variance(F: np.ndarray) -> np.ndarray:
    """Residual variance of an AR(1) for each column: the default s_i^2.

    Where there is no residual to measure, the column's mean square stands in, or else one.
    """
    variances = np.mean(F**2, axis=0)
    variances[variances == 0] = 1.0
    if len(F) < 5:
        return variances
    now, before = F[1:] - F[1:].mean(axis=0), F[:-1] - F[:-1].mean(axis=0)
    squares = np.sum(before**2, axis=0)
    slope = np.sum(now * before, axis=0) / np.where(squares > 0, squares, 1.0)
    residual = np.sum((now - slope * before) ** 2, axis=0) / (len(now) - 2)
    return np.where(residual > 1e-20 * variances, residual, variances)
