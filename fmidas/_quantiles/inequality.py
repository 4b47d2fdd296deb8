"""The indicators that statistics offices quote, exact for piecewise-linear quantile functions."""

import numpy as np

INEQUALITY = ("poverty_rate", *(f"share_q{n}" for n in range(1, 6)), "s80_s20", "p90_p10")


def inequality(values: np.ndarray, grid: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """One row of INEQUALITY for each row of `values`, whose P10, P50 and P90 are `marks`."""
    # Each fifth's total is linear in the values: the cells' overlaps with it, by the midpoint.
    edges = np.clip(np.linspace(0, 1, 6)[:, None], grid[:-1], grid[1:])
    mass, middle = (
        np.diff(edges, axis=0),
        ((edges[1:] + edges[:-1]) / 2 - grid[:-1]) / np.diff(grid),
    )
    weights = np.pad(mass * (1 - middle), [(0, 0), (0, 1)]) + np.pad(
        mass * middle, [(0, 0), (1, 0)]
    )
    fifths = values @ weights.T
    line, rows = 0.6 * marks[:, 1], np.arange(len(values))
    above = np.clip(np.count_nonzero(values < line[:, None], axis=1), 1, len(grid) - 1)
    low, high = values[rows, above - 1], values[rows, above]
    part = np.clip(np.nan_to_num(_ratio(line - low, high - low)), 0, 1)
    poor = np.where(line > 0, grid[above - 1] + part * np.diff(grid)[above - 1], np.nan)
    shares = _ratio(fifths, fifths.sum(axis=1, keepdims=True))
    ratios = _ratio(fifths[:, 4], fifths[:, 0]), _ratio(marks[:, 2], marks[:, 0])
    return np.column_stack([poor, shares, *ratios])


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)
