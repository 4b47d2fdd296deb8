r"""The log quantile density (LQD) and its inverse.

.. math::

    q(\tau) = \log Q'(\tau) = -\log f(Q(\tau)), \qquad
    Q(\tau) = Q(\tau_0) + \int_{\tau_0}^{\tau} e^{q(s)} \, ds

On a grid, q holds one value a cell: the log of the cell's width over its mass. The inverse adds
the widths up again, so the round trip is exact however thin the tails are.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fmidas._ground.checks import checked_support, require_choice
from fmidas.curves import Curves
from fmidas.distributions import Distributions, Transform, probability_grid
from fmidas.errors import DataWarning, InputError

# Where a curve meets the support's end it keeps this slope, in supports per unit of probability.
_LEAST_SLOPE = 1e-9
_NOTABLE_MASS = 0.004  # at one value: just under one cell of the grid
# In interquartile ranges: how near its floor a distribution's P1 must be to count as starting
# there, and how far a nowcast may move beyond all that has been seen.
_NEAR_FLOOR, _ROOM = 0.25, 2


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
    low, high = checked_support(support)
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


def _warn_of_a_mass_at_zero(published: Distributions) -> None:
    """A mass has no density, so no LQD. The first one is named, so a backtest says this once."""
    if published.transform == "log":
        return
    grid, at_zero = published.probabilities, published.quantiles == 0
    inside = at_zero[:, 1:] & at_zero[:, :-1]
    masses = inside @ np.diff(grid)
    if not (masses > _NOTABLE_MASS).any():
        return
    row = int((masses > _NOTABLE_MASS).argmax())
    one, mass = published[row], masses[row]
    start = grid[at_zero[row].argmax()]
    ranks = (1 - mass) * grid
    others = one.with_quantiles(
        np.interp(np.where(ranks < start, ranks, ranks + mass), grid, one.quantiles[0])
    )
    whole, rest = (each.features().iloc[0] for each in (one, others))
    warnings.warn(
        f"In {published.index[row]}, {mass:.1%} of the distribution is at exactly zero. The "
        "paper's models work on a density and cannot carry such a mass: their nowcasts spread it "
        "out, so do not read the share at zero or the quantiles near it from them. With the mass, "
        f"the median is {whole['p50']:.5g} and the Gini {whole['gini']:.3f}; without it, they are "
        f"{rest['p50']:.5g} and {rest['gini']:.3f}.",
        DataWarning,
        stacklevel=3,
    )


@dataclass(frozen=True)
class LQD:
    """The paper's curve transform. `support` and `inverse` are as in `FlatVAR`.

    Where the density starts at a common floor, as income does at zero, that floor pins each curve
    down. Otherwise the median does, and rides along as the curve's last entry.
    """

    support: tuple[float, float] | None = None
    inverse: Literal["integrate", "stretch"] = "integrate"

    def __post_init__(self) -> None:
        require_choice("inverse", self.inverse, ("integrate", "stretch"))
        if self.support is not None:
            object.__setattr__(self, "support", checked_support(self.support))

    def fit(self, published: Distributions) -> Curves:
        _warn_of_a_mass_at_zero(published)
        support, stretch = self.support, self.inverse == "stretch"
        if support is not None:
            published = published.truncate(support)
        levels = [0, 0.01, 0.25, 0.75, 1]
        start, first, lower, upper, end = published.quantile(levels, scale="transformed").T
        spread = float(np.mean(upper - lower)) or float(np.mean(end - start))
        floor = float(start.min() if support is None else support[0])
        from_floor = not stretch and first.max() - floor < _NEAR_FLOOR * spread
        from_median = not (stretch or from_floor)
        if support is None:
            room = 0.0 if stretch else _ROOM * spread  # a stretch would fill it
            never_negative = published.transform != "log" and floor >= 0
            low = floor if from_floor else max(floor - room, 0.0 if never_negative else -np.inf)
            support = (low, float(end.max()) + room)
        quantiles, grid = published.quantiles.copy(), published.probabilities
        if not from_median:
            quantiles[:, 0] = support[0]
        if stretch:
            quantiles[:, -1] = support[1]
        values, weights = to_lqd(replace(published, quantiles=quantiles)), np.diff(grid)
        if stretch:  # it undoes any constant, so none should use up a factor
            values -= (values @ weights)[:, None]
        if from_median:
            values = np.hstack([values, published.quantile(0.5, scale="transformed") / spread])
            weights = np.append(weights, 1.0)

        def invert(curves: np.ndarray) -> Distributions:
            anchor: tuple | None = (0.0, support[0]) if from_floor else None
            if from_median:
                curves, anchor = curves[:, :-1], (0.5, curves[:, -1] * spread)
            scale = published.transform
            return from_lqd(curves, support, anchor=anchor, transform=scale, probabilities=grid)

        ends = {"support_lower": support[0], "support_upper": support[1]}
        return Curves(values, invert, weights, ends, extras=int(from_median))
