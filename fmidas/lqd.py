r"""The log quantile density (LQD) and its inverse.

.. math::

    q(\tau) = \log Q'(\tau) = -\log f(Q(\tau)), \qquad
    Q(\tau) = Q(\tau_0) + \int_{\tau_0}^{\tau} e^{q(s)} \, ds

On a grid, q holds one value a cell: the log of the cell's width over its mass. The inverse adds
the widths up again, so the round trip is exact however thin the tails are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .distributions import Distributions, Transform, probability_grid
from .errors import InputError

# Where a curve meets the support's end it keeps this slope, in supports per unit of probability.
_LEAST_SLOPE = 1e-9


def to_lqd(distributions: Distributions) -> np.ndarray:
    """The curves, on the transformed scale: (distribution, cell)."""
    quantiles = distributions.quantiles
    slopes = np.diff(quantiles, axis=1) / np.diff(distributions.probabilities)
    least = _LEAST_SLOPE * (quantiles[:, -1:] - quantiles[:, :1])
    return np.log(np.maximum(slopes, np.maximum(least, np.finfo(float).tiny)))


def from_lqd(
    curves: ArrayLike,
    support: Sequence[float],
    *,
    anchor: tuple[float, ArrayLike] | None = None,
    transform: Transform = "none",
    probabilities: np.ndarray | None = None,
) -> Distributions:
    """Valid distributions inside `support`, from any finite curves.

    A curve does not say where its distribution lies. With `anchor=(level, values)`, each quantile
    function passes through its value at that level, and what would leave the support is held at
    its end, so a wild tail leaves the body alone. Without one, each is stretched to fill the
    support, as in Petersen and Müller (2016).

    Examples
    --------
    >>> flat = np.zeros(len(probability_grid()) - 1)
    >>> from_lqd(flat, (0, 10)).quantile([0.2, 1]).round(6)
    array([[ 2., 10.]])
    >>> from_lqd(flat, (0, 10), anchor=(0.5, 3.0)).quantile([0.2, 1]).round(6)
    array([[2.7, 3.5]])
    """
    grid = probability_grid() if probabilities is None else probabilities
    curves = np.atleast_2d(np.asarray(curves, dtype=float))
    low, high = _checked_support(support)
    if curves.ndim != 2 or curves.shape[1] != len(grid) - 1 or not np.isfinite(curves).all():
        raise InputError(f"Each curve needs {len(grid) - 1} finite values, one for each cell.")
    # Widths are in units of the support, and capped, so that no sum overflows.
    with np.errstate(over="ignore"):
        shift = curves.max(axis=1, keepdims=True) if anchor is None else np.log(high - low)
        widths = np.exp(np.clip(curves - shift, -600, 30)) * np.diff(grid)
    share = np.zeros((len(curves), len(grid)))
    if anchor is None:
        np.cumsum(widths, axis=1, out=share[:, 1:])
        share /= share[:, -1:].copy()
    else:
        level, values = anchor[0], np.asarray(anchor[1], dtype=float).reshape(-1, 1)
        if not (0 <= level <= 1 and np.isfinite(values).all() and len(values) in (1, len(curves))):
            raise InputError("anchor needs a level in [0, 1] and one finite value for each curve.")
        cell = min(int(np.searchsorted(grid, level, side="right")) - 1, len(grid) - 2)
        # Summing outwards keeps a huge cell in one tail from swamping the digits of the rest.
        np.cumsum(widths[:, cell:], axis=1, out=share[:, cell + 1 :])
        share[:, :cell] = -np.cumsum(widths[:, :cell][:, ::-1], axis=1)[:, ::-1]
        inside = widths[:, [cell]] * (level - grid[cell]) / (grid[cell + 1] - grid[cell])
        share += (np.clip(values, low, high) - low) / (high - low) - inside
    np.clip(share, _LEAST_SLOPE * grid, 1 - _LEAST_SLOPE * (1 - grid), out=share)
    quantiles = np.minimum(low + (high - low) * share, high)
    return Distributions(quantiles, transform=transform, probabilities=grid)


def _checked_support(support: Sequence[float]) -> tuple[float, float]:
    if np.shape(support) != (2,) or not 0 < support[1] - support[0] < np.inf:
        raise InputError(f"support is {support!r}; give two finite numbers, the lower one first.")
    return float(support[0]), float(support[1])
