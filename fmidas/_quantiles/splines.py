"""Cubic smoothing splines, in the basis that makes their penalty diagonal."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigh

from fmidas._ground.checks import require_count

_PIECES = 40  # enough that the penalty, and not the knots, limits the detail
_PENALTIES = np.logspace(-10, 0, 41)


class Splines(NamedTuple):
    """Curves come and go times the roots of their cells' weights, so integrals are plain sums."""

    axes: np.ndarray  # (cell, spline), orthonormal
    roughness: np.ndarray  # each one's integrated squared second derivative

    @classmethod
    def on(cls, weights: np.ndarray, extras: int) -> "Splines":
        """For cells of these sizes, side by side from 0 to 1. The last `extras` stand apart."""
        from scipy.interpolate import BSpline

        require_count("extras", extras, least=0)
        require_count("The number of cells in a curve to smooth", len(weights) - extras, least=3)
        sizes = weights[: len(weights) - extras]
        sizes = sizes / sizes.sum()
        splines = BSpline(np.arange(-3, _PIECES + 4) / _PIECES, np.eye(_PIECES + 3), 3)
        values = splines(np.cumsum(sizes) - sizes / 2) * np.sqrt(sizes)[:, None]
        # Two Gauss points a piece integrate the squared second derivatives exactly.
        points = (np.arange(_PIECES)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5) / _PIECES
        bends = splines(points.ravel(), 2) / np.sqrt(points.size)
        # The Gram matrix is singular where cells are few, but not once a penalty is added.
        gram, unit = values.T @ values, _PIECES**-4.0
        shares, mixes = eigh(gram, gram + unit * bends.T @ bends)
        mixes = mixes[:, shares > 1e-9] / np.sqrt(shares[shares > 1e-9])
        roughness = np.sum((bends @ mixes) ** 2, axis=0)
        return cls(block_diag(values @ mixes, np.eye(extras)), np.pad(roughness, (0, extras)))

    def half_smoother(self, penalty: float) -> np.ndarray:
        """A, such that A A' takes a curve to its smoothing spline."""
        return self.axes / np.sqrt(1 + penalty * self.roughness)

    def choose_penalty(self, centred: np.ndarray) -> float:
        """The one with which each smoothed curve best predicts the next, as noise does not last."""
        scores = centred @ self.axes
        kept = 1 / (1 + _PENALTIES[:, None, None] * self.roughness)
        errors = np.sum((scores[1:] - kept * scores[:-1]) ** 2, axis=(1, 2))
        return float(_PENALTIES[errors.argmin()])
