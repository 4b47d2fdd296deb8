"""A distribution as eight numbers that can move freely: location, scale, shape and upper tail.

Seven percentiles, P5 to P95, mark the body. They are in logs where incomes are positive, so that
growth is a shift. The location is the median; the scale is the mean log gap between neighbouring
marks; the shape is what is left of those gaps, in five orthonormal contrasts; the tail is the log
mean distance above P95. Any eight numbers give a valid distribution, and the last moves no mark.
"""

from dataclasses import dataclass

import numpy as np

from fmidas._quantiles.scales import TRANSFORMS
from fmidas.distributions import Distributions

NAMES = ["location", "scale", "skew", *(f"shape {n}" for n in range(2, 6)), "upper tail"]
_MARKS = np.array([0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95])
_MEDIAN = 3
# Polynomials of degree 0 to 5 across the six gaps: a level, a tilt, and finer bends.
_AXES, _TRIANGLE = np.linalg.qr(np.vander(np.linspace(-1, 1, 6), increasing=True))
_CONTRASTS = _AXES * np.sign(_TRIANGLE.diagonal()) * np.sqrt(6)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The coordinates of published distributions, and the way back from changes in the last one."""

    published: Distributions
    logs: bool
    values: np.ndarray  # (period, coordinate)
    curves: np.ndarray  # the quantile functions from P5 up, on the working scale
    marks: np.ndarray  # where the marks are in the grid

    @classmethod
    def of(cls, published: Distributions) -> "Coordinates":
        grid = published.probabilities
        marks = np.abs(grid[:, None] - _MARKS).argmin(axis=0)
        curves = published.quantiles[:, marks[0] :]
        original = TRANSFORMS[published.transform][1](curves)
        # Logs help only while P5 stays clear of zero, where they would magnify noise without limit.
        logs = bool(np.all(original[:, 0] > 0.01 * np.abs(original[:, marks[_MEDIAN] - marks[0]])))
        curves = np.log(original) if logs else curves
        body = curves[:, marks - marks[0]]
        least = 1e-6 * (curves[:, -1:] - curves[:, :1]) + 1e-300
        gaps = np.log(np.maximum(np.diff(body, axis=1), least))
        excess = np.trapezoid(curves[:, marks[-1] - marks[0] :] - body[:, -1:], grid[marks[-1] :])
        tail = np.log(np.maximum(excess[:, None], least))
        values = np.hstack([body[:, [_MEDIAN]], gaps @ _CONTRASTS / 6, tail])
        return cls(published, logs, values, curves, marks)

    def move(self, changes: np.ndarray) -> Distributions:
        """The last published distribution, moved by each row of changes in its coordinates."""
        marks, last = self.marks - self.marks[0], self.curves[-1]
        # Beyond this a draw is absurd anyway, and its moments would overflow.
        stretch = np.exp(np.clip(np.c_[changes[:, 1:-1] @ _CONTRASTS.T, changes[:, -1]], -2, 2))
        widths = np.repeat(stretch, np.diff([*marks, len(last) - 1]), axis=1) * np.diff(last)
        curves = np.zeros((len(changes), len(last)))
        np.cumsum(widths, axis=1, out=curves[:, 1:])
        curves += (last[marks[_MEDIAN]] + changes[:, 0] - curves[:, marks[_MEDIAN]])[:, None]
        # Below P5, where zeros and losses sit, the curve keeps its form and follows P5.
        bottom, move = self.published.quantiles[-1, : self.marks[0]], curves[:, :1] - last[0]
        if self.logs:
            bottom = TRANSFORMS[self.published.transform][1](bottom) * np.exp(
                np.clip(move, -50, 50)
            )
            original = np.hstack([bottom, np.exp(np.clip(curves, last[0] - 50, last[-1] + 50))])
            quantiles = TRANSFORMS[self.published.transform][0](original)
        else:
            quantiles = np.hstack([bottom + move, curves])
            if self.published.transform != "log" and self.published.quantiles.min() >= 0:
                quantiles = np.maximum(quantiles, 0.0)
        zeros = self.published.quantiles[-1] == 0
        if zeros.sum() > 1:  # a mass at zero keeps its place
            sides = np.sign(self.published.quantiles[-1])
            quantiles = np.where(quantiles * sides > 0, quantiles, 0.0)
        return self.published.with_quantiles(np.maximum.accumulate(quantiles, axis=1))
