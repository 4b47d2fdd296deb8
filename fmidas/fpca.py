r"""Functional principal components of curves on a grid.

.. math::

    q_t(\tau) \approx \mu(\tau) + \sum_{k=1}^K f_{tk} h_k(\tau), \qquad
    \int h_k h_l = \mathbb{1}[k = l]

Smooth components (Ramsay and Silverman 2005, chapter 9) pay for their roughness. Each maximizes

.. math::

    \operatorname{var} \int h q_t \Big/ \left( \int h^2 + \lambda \int h''^2 \right)
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fmidas._ground.checks import require_count
from fmidas._quantiles.splines import Splines
from fmidas.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Basis:
    """A mean curve and orthonormal functions: the result of `FPCA.fit`.

    Attributes
    ----------
    mean, functions
        Shapes (cell,) and (factor, cell).
    weights
        Each cell's weight in an integral.
    explained
        Each factor's share of the variance; with smoothing, of what the penalty leaves of it.
    penalty
        The lambda that was used, for a curve that runs from 0 to 1.
    """

    mean: np.ndarray
    functions: np.ndarray
    weights: np.ndarray
    explained: np.ndarray
    penalty: float = 0.0

    def transform(self, curves: ArrayLike) -> np.ndarray:
        """Curves to factor scores."""
        return (np.asarray(curves) - self.mean) @ (self.functions * self.weights).T

    def inverse_transform(self, scores: ArrayLike) -> np.ndarray:
        """Factor scores to curves."""
        return self.mean + np.asarray(scores) @ self.functions

    def __repr__(self) -> str:
        return f"Basis({len(self.functions)} factors, {self.explained.sum():.1%} of the variance)"


@dataclass(frozen=True)
class FPCA:
    """Keep `factors` components or, if that is a fraction, enough to explain that much variance.

    Curves that vary in fewer directions give fewer. Each function is positive where it is largest.
    `smooth` is the penalty lambda, or True for the one with which a smoothing spline through each
    centred curve best predicts the next curve. Smooth components are made orthonormal in their
    order, so that the scores are still those of least squares.

    Examples
    --------
    >>> grid = np.linspace(0, 1, 50)
    >>> curves = np.outer([1, 2, 3, 4], grid) + np.outer([0, 0.01, 0.01, 0], grid**2)
    >>> FPCA(0.99).fit(curves)
    Basis(1 factors, 100.0% of the variance)
    """

    factors: int | float = 5
    smooth: bool | float = False

    def __post_init__(self) -> None:
        if not (isinstance(self.factors, float) and 0 < self.factors < 1):
            require_count("factors (unless a share between 0 and 1)", self.factors)
        if not (isinstance(self.smooth, Real | np.bool_) and 0 <= float(self.smooth) < np.inf):
            raise InputError(f"smooth is {self.smooth!r}; give True, False or a penalty above 0.")

    def fit(self, curves: ArrayLike, *, weights: ArrayLike | None = None, extras: int = 0) -> Basis:
        """Fit curves of shape (period, cell), in the order of time.

        `weights` are the cells' sizes (default: equal). The last `extras` cells are numbers that
        ride along with a curve, such as its median, and are never smoothed.
        """
        curves = np.asarray(curves, dtype=float)
        if curves.ndim != 2 or not np.isfinite(curves).all():
            raise InputError("curves must be a matrix of finite numbers, with one row a period.")
        periods, cells = curves.shape
        weights = np.full(cells, 1 / cells) if weights is None else np.asarray(weights, dtype=float)
        if weights.shape != (cells,) or not np.all(weights > 0):
            raise InputError(f"weights needs {cells} positive numbers, one for each cell.")
        if periods <= max(self.factors, 1):
            raise InputError(f"{periods} curves are too few for factors={self.factors}; lower it.")
        mean, root = curves.mean(axis=0), np.sqrt(weights)
        centred, penalty = (curves - mean) * root, float(self.smooth)
        if self.smooth:
            splines = Splines.on(weights, extras)
            if isinstance(self.smooth, bool | np.bool_):
                penalty = splines.choose_penalty(centred)
            half = splines.half_smoother(penalty)
            centred = centred @ half
        _, singular, axes = np.linalg.svd(centred, full_matrices=False)
        rank = int(np.sum(singular > 1e-9 * np.linalg.norm(curves * root)))
        if rank == 0:
            raise InputError("The curves are all the same, so there is nothing to model.")
        shares = singular**2 / np.sum(singular**2)
        enough = np.searchsorted(np.cumsum(shares), self.factors) + 1
        count = min(int(enough if self.factors < 1 else self.factors), rank)
        axes = np.linalg.qr(half @ axes[:count].T)[0].T if self.smooth else axes[:count]
        signs = np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])
        return Basis(mean, signs[:, None] * axes / root, weights, shares[:count], penalty)
