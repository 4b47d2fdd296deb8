"""Quantile functions from what surveys publish: samples, bins and tables of quantiles."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

_KERNEL_CELLS = 4096
# A Pareto tail has a mean only if its index, the inverse of this slope, is above one.
HEAVIEST_TAIL = 1 / 1.1
# The lowest flank's width over the highest's. Incomes lie below the first; a symmetric law has 1.
_SKEWED, _SYMMETRIC = 0.85, 1.0
# The lowest value, in spreads, at which the floor starts to sink, and has sunk fully.
_NEAR_ZERO, _CLEARLY_NEGATIVE = 0.25, -0.25


def robust_spread(quantile: Callable[[list[float]], np.ndarray]) -> float:
    """The standard deviation of a normal law that is as steep as the data's middle or flanks.

    A kernel must fit the steep side of a skewed density. Heaps can make a flank vanish, so it
    counts for no less than a third of the middle; if that vanishes too, the range stands in.
    """
    low, middle, high = np.diff(quantile([0.05, 0.25, 0.75, 0.95])) / [0.970, 1.349, 0.970]
    spread = np.clip(min(low, high), middle / 3, middle) or max(low, high)
    return float(spread or np.ptp(quantile([0.0, 1.0])) / 6)


def floor_under(levels: np.ndarray, values: np.ndarray) -> float:
    """The bound that a lower tail tends to: zero for incomes, and a whole spread below for others.

    It sinks by degrees, so that no small change in the values moves the tail far: as the lowest of
    them nears zero, unless they are skewed as incomes are, and in any case as it turns negative.
    """
    flanks = np.diff(values) / np.diff(logit(levels))
    symmetry = np.interp(flanks[0] / flanks[-1], [_SKEWED, _SYMMETRIC], [0, 1]) if flanks[-1] else 0
    middle = np.interp((levels[0] + levels[-1]) / 2, levels, values)
    spread = 2 * (middle - values[0]) or np.ptp(values)  # the range, were the values symmetric
    depth = np.interp(values[0] / spread, [_CLEARLY_NEGATIVE, 0, _NEAR_ZERO], [1, symmetry, 0])
    return float(depth * (values[0] - spread))


def kernel_quantiles(
    cell_masses: Callable[[np.ndarray], np.ndarray],
    ends: tuple[float, float],
    centre: float,
    spread: float,
    bandwidth: float,
    probabilities: np.ndarray,
) -> np.ndarray:
    """Quantiles of a Gaussian kernel estimate on `ends`, given the data's mass between any edges.

    Reflection corrects the estimate at the ends. A plain kernel also adds its own variance to the
    distribution's, and so overstates inequality; two Richardson-Lucy steps sharpen the data first,
    which removes that leading bias and keeps the density positive and its mass whole.
    """
    from scipy.ndimage import gaussian_filter1d

    # Cells, and with them the kernel, widen in the far tails, so one outlier cannot blur the body.
    reach = 3 * spread
    first, last = np.arcsinh((np.array(ends) - centre) / reach)
    even = np.linspace(first, last, _KERNEL_CELLS + 1)
    edges = centre + reach * np.sinh(even)
    edges[[0, -1]] = ends
    width = bandwidth / reach / (even[1] - even[0])
    masses = cell_masses(edges)

    def smooth(values: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(values, width, mode="reflect")

    sharp = smooth(masses)
    for _ in range(2):
        sharp *= smooth(
            np.divide(masses, smooth(sharp), out=np.zeros_like(masses), where=masses > 0)
        )
    cdf = np.concatenate([[0.0], np.cumsum(smooth(sharp))])
    quantiles = np.interp(probabilities, cdf / cdf[-1], edges)
    quantiles[[0, -1]] = ends
    return quantiles


def with_zeros(curve: np.ndarray, grid: np.ndarray, below: float, share: float) -> np.ndarray:
    """The quantile function with a mass of `share` put in at zero, above the share `below`."""
    start, end = grid[np.abs(grid[:-1] - [[below], [below + share]]).argmin(axis=1)]
    crossing = np.interp(0, curve, grid) if below else 0.0
    others = np.interp(np.interp(grid, [0, start, end, 1], [0, crossing, crossing, 1]), grid, curve)
    return np.where((grid >= start) & (grid <= end), 0.0, others)


def group_means(
    curve: np.ndarray, grid: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The mean of a piecewise-linear quantile function between each pair of ranks."""
    points = np.union1d(grid, [low, high])
    values = np.interp(points, grid, curve)
    area = np.concatenate([[0], np.cumsum(np.diff(points) * (values[1:] + values[:-1]) / 2)])
    return (np.interp(high, points, area) - np.interp(low, points, area)) / (high - low)


def match_means(
    low: np.ndarray, high: np.ndarray, means: np.ndarray, grid: np.ndarray
) -> np.ndarray:
    """A quantile function with these rising means between the ranks `low` and `high`.

    `interpolate_quantiles` joins one point in the middle of each group, and the points are moved
    until the curve has the groups' means. Groups with a mean of zero are a mass at zero.
    """
    floor = high[means == 0].max(initial=0.0)
    above, curve = grid > floor, np.zeros(len(grid))
    ranks = np.append(0, (grid[above] - floor) / (1 - floor))
    own = means > 0
    middles, points = ((low + high)[own] / 2 - floor) / (1 - floor), means[own]
    step, last_miss = 0.8, np.inf
    for _ in range(100):
        fitted = interpolate_quantiles(middles, points, ranks, lower=0.0)
        curve[above], curve[0] = fitted[1:], 0 if floor else fitted[0]
        ratios = means[own] / group_means(curve, grid, low[own], high[own])
        if (miss := np.abs(ratios - 1).max()) < 1e-5:
            break
        if miss > last_miss:  # a tail as heavy as wealth's makes the top group's mean overshoot
            step = max(step / 2, 0.1)
        points, last_miss = np.maximum.accumulate(points * ratios**step), miss
    for start, end, mean in zip(low[::-1], high[::-1], means[::-1], strict=True):
        if mean < 0:  # losses fall in a straight line from the group above
            top = np.interp(end, grid, curve)
            line = top + 2 * (mean - top) * (end - np.maximum(grid, start)) / (end - start)
            curve = np.where(grid < end, line if mean < top else top, curve)
    return curve


def interpolate_quantiles(
    levels: np.ndarray,
    values: np.ndarray,
    probabilities: np.ndarray,
    *,
    lower: float = -np.inf,
    upper: float = np.inf,
    tail_slope: float | None = None,
) -> np.ndarray:
    """The quantile function through the points (levels, values), between two optional bounds.

    A monotone cubic joins log(value - lower) against logit(level), and straight lines continue it.
    A straight line there is a log-logistic law, so the upper tail is Pareto, of index 1 / slope.
    """
    from scipy.interpolate import PchipInterpolator

    bounded_below, bounded_above = np.isfinite(lower), np.isfinite(upper)
    x = logit(levels)
    y = np.log(values - lower) if bounded_below else 0 * values if bounded_above else values
    y = y - (np.log(upper - values) if bounded_above else 0.0)
    # An open end has no last quantile, so the curve stops at half the outer cell's probability.
    at = logit(np.clip(probabilities, probabilities[1] / 2, (1 + probabilities[-2]) / 2))
    # Fine bins are noisy, so a tail's slope is measured over a fair stretch of probability.
    first = min(int(np.searchsorted(x, x[0] + 0.5)), len(x) - 1)
    last = max(int(np.searchsorted(x, x[-1] - 0.5)) - 1, 0)
    if tail_slope is None:
        tail_slope = (y[-1] - y[last]) / (x[-1] - x[last])
        if bounded_below and not bounded_above:
            tail_slope = min(tail_slope, HEAVIEST_TAIL)
    curve = PchipInterpolator(x, y)(np.clip(at, x[0], x[-1]))
    curve += np.minimum(at - x[0], 0) * (y[first] - y[0]) / (x[first] - x[0])
    curve += np.maximum(at - x[-1], 0) * tail_slope
    if bounded_below and bounded_above:
        return lower + (upper - lower) * expit(curve)
    if bounded_below:
        return lower + np.exp(curve)
    return upper - np.exp(-curve) if bounded_above else curve
