r"""Functional principal components of curves on a grid.

.. math::

    q_t(\tau) \approx \mu(\tau) + \sum_{k=1}^K f_{tk} h_k(\tau), \qquad
    \int h_k h_l = \mathbb{1}[k = l]
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fmidas._ground.checks import require_count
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
        Each factor's share of the variance.
    """

    mean: np.ndarray
    functions: np.ndarray
    weights: np.ndarray
    explained: np.ndarray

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

    Examples
    --------
    >>> grid = np.linspace(0, 1, 50)
    >>> curves = np.outer([1, 2, 3, 4], grid) + np.outer([0, 0.01, 0.01, 0], grid**2)
    >>> FPCA(0.99).fit(curves)
    Basis(1 factors, 100.0% of the variance)
    """

    factors: int | float = 5

    def __post_init__(self) -> None:
        if not (isinstance(self.factors, float) and 0 < self.factors < 1):
            require_count("factors (unless a share between 0 and 1)", self.factors)

    def fit(self, curves: ArrayLike, *, weights: ArrayLike | None = None) -> Basis:
        """Fit curves of shape (period, cell). `weights` are the cells' sizes (default: equal)."""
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
        _, singular, axes = np.linalg.svd((curves - mean) * root, full_matrices=False)
        rank = int(np.sum(singular > 1e-9 * np.linalg.norm(curves * root)))
        if rank == 0:
            raise InputError("The curves are all the same, so there is nothing to model.")
        shares = singular**2 / np.sum(singular**2)
        enough = np.searchsorted(np.cumsum(shares), self.factors) + 1
        count = min(int(enough if self.factors < 1 else self.factors), rank)
        axes = axes[:count]
        signs = np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])
        return Basis(mean, signs[:, None] * axes / root, weights, shares[:count])
