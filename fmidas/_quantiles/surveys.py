"""One period's rows of a clean table, checked and turned into a quantile function."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fmidas._quantiles.estimation import (
    HEAVIEST_TAIL,
    floor_under,
    group_means,
    interpolate_quantiles,
    kernel_quantiles,
    match_means,
    robust_spread,
    with_zeros,
)
from fmidas._quantiles.scales import TRANSFORMS
from fmidas.errors import InputError

LEAST_MASS = 0.005  # of zeros in a sample, to be kept as a mass: one cell of the grid


class Survey(NamedTuple):
    period: pd.Period
    rows: pd.DataFrame
    transform: str
    unit: float

    def require(self, condition: object, problem: str) -> None:
        if not np.all(np.asarray(condition)):
            raise InputError(f"The distribution of {self.period}: {problem}.")

    def column(self, name: str) -> np.ndarray:
        self.require(name in self.rows, f"the table has no column `{name}`")
        try:
            return self.rows[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(f"The column `{name}` must hold numbers in {self.period}.") from None

    def floor(self, levels: np.ndarray, values: np.ndarray) -> float:
        """To ask for logs is to say that every value is positive."""
        return 0.0 if self.transform == "log" else floor_under(levels, values)

    def transformed(self, values: np.ndarray) -> np.ndarray:
        positive = self.transform != "log" or values > 0
        self.require(positive, "the log transform needs positive values; use asinh instead")
        return TRANSFORMS[self.transform][0](values / self.unit)


def from_sample(
    survey: Survey,
    grid: np.ndarray,
    *,
    bandwidth: float | None,
    bounds: tuple[float | None, float | None],
) -> np.ndarray:
    values = survey.column("value")
    weights = survey.column("weight") if "weight" in survey.rows else np.ones(len(values))
    survey.require(np.isfinite(values), "a value is missing or infinite; drop that row")
    survey.require(np.isfinite(weights) & (weights >= 0), "a weight is negative or missing")
    survey.require(np.count_nonzero(weights) >= 5, "a density needs at least 5 weighted values")
    zero, total = (values == 0) & (weights > 0), weights.sum()
    if zero.sum() > 1 and (share := weights[zero].sum() / total) >= LEAST_MASS:
        survey.transformed(values[zero])
        survey.require(share < 1, "all the values are equal")
        others = survey._replace(rows=survey.rows[~zero])
        curve = from_sample(others, grid, bandwidth=bandwidth, bounds=bounds)
        return with_zeros(curve, grid, weights[values < 0].sum() / total, share)
    order = np.flatnonzero(weights)[np.argsort(values[weights > 0])]
    x, weights = survey.transformed(values[order]), weights[order] / weights.sum()
    cumulative = np.concatenate([[0.0], np.cumsum(weights)])

    def quantile(levels: list[float]) -> np.ndarray:
        return np.interp(levels, cumulative[1:] - weights / 2, x)

    spread = robust_spread(quantile)
    survey.require(spread > 0, "all the values are equal")
    if bandwidth is None:
        deviation = np.sqrt(weights @ (x - weights @ x) ** 2)
        bandwidth = 0.9 * min(spread, deviation) * float(weights @ weights) ** 0.2
    survey.require(bandwidth > 0, "the bandwidth must be positive")
    natural = 0.0 if values[order[0]] >= 0 else -np.inf
    limits = [
        natural if bounds[0] is None else bounds[0],
        np.inf if bounds[1] is None else bounds[1],
    ]
    low, high = TRANSFORMS[survey.transform][0](np.array(limits, dtype=float))
    survey.require(low <= x[0] and x[-1] <= high, f"a value lies outside the bounds {bounds}")
    ends = max(low, x[0] - 3 * bandwidth), min(high, x[-1] + 3 * bandwidth)

    def cell_masses(edges: np.ndarray) -> np.ndarray:
        return np.diff(cumulative[[0, *np.searchsorted(x, edges[1:-1]), len(x)]])

    return kernel_quantiles(cell_masses, ends, quantile([0.5])[0], spread, bandwidth, grid)


def _shares(survey: Survey) -> np.ndarray:
    counted = "share" not in survey.rows and "count" in survey.rows
    shares = survey.column("count" if counted else "share")
    survey.require(np.isfinite(shares) & (shares >= 0), "a share is negative or missing")
    return shares


def _bin_edges(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Edges, and the share below each, from the first bin that holds anyone to the last."""
    shares = _shares(survey)
    lower = np.nan_to_num(survey.column("lower"), nan=-np.inf, neginf=-np.inf)
    upper = np.nan_to_num(survey.column("upper"), nan=np.inf, posinf=np.inf)
    order = np.flatnonzero(shares)[np.argsort(lower[shares > 0])]
    survey.require(len(order) >= 3, "at least 3 bins must hold a share")
    lower, upper, shares = lower[order], upper[order], shares[order] / shares.sum()
    survey.require(lower < upper, "a bin's lower limit is not below its upper one")
    rounding = 1e-9 * np.abs(lower[1:])
    survey.require(upper[:-1] <= lower[1:] + rounding, "two bins overlap")
    # A gap between bins holds a sliver of mass, so that the share below rises strictly.
    gaps = np.flatnonzero(upper[:-1] < lower[1:] - rounding)
    edges = np.append(np.insert(lower, gaps + 1, upper[gaps]), upper[-1])
    cumulative = np.cumsum(np.insert(np.maximum(shares, 1e-12), gaps + 1, 1e-12))
    return edges, np.concatenate([[0.0], cumulative / cumulative[-1]])


def from_bins(
    survey: Survey, grid: np.ndarray, *, bandwidth: float | None, mean: float | None
) -> np.ndarray:
    shares, tops = _shares(survey), survey.column("upper")
    zero = (survey.column("lower") == 0) & (tops == 0) & (shares > 0)
    if zero.any():
        survey.transformed(tops[zero])
        share, losses = (shares[rows].sum() / shares.sum() for rows in (zero, (tops <= 0) & ~zero))
        others, mean = survey._replace(rows=survey.rows[~zero]), mean and mean / (1 - share)
        return with_zeros(
            from_bins(others, grid, bandwidth=bandwidth, mean=mean), grid, losses, share
        )
    edges, below = _bin_edges(survey)
    lower = 0.0 if np.isinf(edges[0]) and edges[1] > 0 else edges[0]
    # Four steps to a cell, so that the kernel sees the interpolating curve and not its chords.
    fine = np.interp(np.arange(4 * len(grid) - 3) / 4, np.arange(len(grid)), grid)

    def curve(slope: float | None) -> np.ndarray:
        return interpolate_quantiles(
            below[1:-1], edges[1:-1], fine, lower=lower, upper=edges[-1], tail_slope=slope
        )

    slope = None
    if mean is not None and np.isinf(edges[-1]):
        from scipy.optimize import brentq

        def excess(slope: float) -> float:
            return float(np.trapezoid(curve(slope), fine)) - mean

        reachable = np.isfinite(lower) and excess(1e-3) < 0 < excess(HEAVIEST_TAIL)
        survey.require(reachable, f"no Pareto tail gives the mean {mean:g}; check its units")
        slope = brentq(excess, 1e-3, HEAVIEST_TAIL)
    values = curve(slope)
    if survey.transform != "log" and np.isfinite(lower):
        values[0] = lower
    x = np.maximum.accumulate(survey.transformed(values))
    if bandwidth == 0:
        return x[::4]
    spread = robust_spread(lambda levels: np.interp(levels, fine, x))
    bandwidth = 0.1 * spread if bandwidth is None else bandwidth
    survey.require(bandwidth > 0, "the bandwidth must not be negative")

    def cell_masses(at: np.ndarray) -> np.ndarray:
        return np.diff([0.0, *np.interp(at[1:-1], x, fine), 1.0])

    return kernel_quantiles(cell_masses, (x[0], x[-1]), x[len(x) // 2], spread, bandwidth, grid)


def from_means(survey: Survey, grid: np.ndarray) -> np.ndarray:
    order = np.argsort(survey.column("lower"))
    low, high, means = (survey.column(name)[order] for name in ("lower", "upper", "mean"))
    ranked = (low >= 0) & (low < high) & (high <= np.append(low[1:], 1) + 1e-9)
    survey.require(ranked, "groups must lie between ranks from 0 to 1, and not overlap")
    survey.require(np.isfinite(means), "a group's mean is missing; drop that row")
    rising = np.diff(means) >= -1e-9 * np.abs(means).max()
    survey.require(rising, "the means must rise from each group to the next")
    survey.require(np.ptp(means) > 0, "two groups need distinct means")
    massed = (means[1:] == 0).any() and means[-1] > 0  # losses, and then a mass at zero
    floor = 0.0 if massed else survey.floor((low + high) / 2, means)
    survey.require(len(np.unique(means[means > floor])) > 1, "two groups need positive means")
    curve = floor + match_means(low, high, means - floor, grid)
    # Means that rounding has made equal can be met only roughly.
    sizes = np.maximum(np.abs(means), np.abs(means).mean())
    miss = np.abs(group_means(curve, grid, low, high) - means) / sizes
    survey.require(miss < 0.05, "no smooth distribution has these means; check them")
    return survey.transformed(curve)


def from_quantiles(survey: Survey, grid: np.ndarray) -> np.ndarray:
    survey.require(len(survey.rows) == 1, "the period is repeated; keep one row")
    names = [name for name in survey.rows if re.fullmatch(r"p\d\d?(\.\d+)?", str(name))]
    given = sorted((float(name[1:]) / 100, survey.column(name)[0]) for name in names)
    points = [(level, value) for level, value in given if level > 0 and np.isfinite(value)]
    survey.require(len(points) >= 2, "two or more quantiles are needed, in columns such as p10")
    levels, values = np.array(points).T
    survey.require(np.diff(levels) > 0, "two columns name the same quantile")
    survey.require((np.diff(values) >= 0) & (values[-1] > values[0]), "the quantiles must rise")
    floor = survey.floor(levels, values)
    # A quantile on the floor is a mass there, which is cut from a curve that goes further down.
    lower = floor if floor < values[0] else values[0] - np.ptp(values)
    curve = interpolate_quantiles(levels, values, grid, lower=lower)
    return survey.transformed(np.maximum(curve, floor))
