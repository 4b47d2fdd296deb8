r"""The priors on the regression F = Z Theta + U, whose errors have covariance Omega.

Both take :math:`\Omega \sim IW(\operatorname{diag}(s_i^2), v_0)`. The ridge prior shrinks every
coefficient, and is conjugate:

.. math::

    \operatorname{vec} \Theta \mid \Omega \sim N(\operatorname{vec} \Theta_0, \Omega \otimes V)

The group-lasso spike-and-slab prior drops group j from equation i, or keeps it:

.. math::

    \theta_{ij} \sim \pi_i \delta_0 + (1 - \pi_i) N(0, \sigma_i^2 \tau_{ij}^2 I), \qquad
    \tau_{ij}^2 \sim \mathrm{Gamma}((g_j + 1) / 2, \lambda_{ij}^2 / 2), \qquad
    \pi_i \sim \mathrm{Beta}(c, d)

Here :math:`\sigma_i^2` is the variance of equation i's error given the errors before it.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fmidas.errors import InputError

_RULES = ("adaptive", "gamma", "shared")


class RidgePrior(NamedTuple):
    """Theta_0, and the diagonal of V as base * exp(exponents @ h), for an h that the data choose.

    The vector h is log theta_1, log theta_2, theta_3, log theta_4 and theta_5 of `BVAR`. The search
    for it begins at each row of `starts`, and keeps within `bounds`.
    """

    mean: np.ndarray
    base: np.ndarray
    exponents: np.ndarray
    starts: np.ndarray = np.array([[0.0, -3, 1, -6, 1], [-3, -1, 1, -2, 1]])
    bounds: np.ndarray = np.array([[-14.0, 7], [-14, 7], [0, 6], [-14, 7], [0, 6]])

    @classmethod
    def of(
        cls, groups: Sequence[tuple[np.ndarray, float, int | None]], K: int, persistence: float
    ) -> "RidgePrior":
        """For an intercept, then groups: each its lag basis, its s^2, and the factor it lags."""
        mean = np.zeros((1 + sum(len(weights) for weights, _, _ in groups), K))
        base, exponents = [1.0], [[1.0, 0, 0, 0, 0]]
        for weights, variance, factor in groups:
            size, own = len(weights), factor is not None
            if own:
                mean[len(base), factor] = persistence
            polynomial = not np.array_equal(weights, np.eye(size))
            decays = np.zeros(size) if polynomial else -np.log(np.arange(1, size + 1))
            base += [1 / variance] * size
            exponents += [[0, 1, d, 0, 0] if own else [0, 0, 0, 1, d] for d in decays]
        return cls(mean, np.array(base), np.array(exponents))


@dataclass(frozen=True)
class SpikeSlabPrior:
    """The hyperparameters. One left at None is set from the data.

    Parameters
    ----------
    penalty
        Lambda: a number; "adaptive", the paper's, for one per group and equation, tuned by
        empirical Bayes during the burn-in; "shared", for one per equation, which all of its groups
        share and the data determine; or "gamma", for a Gamma prior on each group's square.
    scale
        The s_i^2: one number, or one for each equation. Default: AR(1) residual variances.
    dof
        v0, above K - 1. Default: K + 2.
    c, d
        The Beta prior on the probability of the *spike*. With G groups, c defaults to
        kappa G^kappa, where kappa = 1 + 1/G: about one group expected in each equation. With the
        shared penalty it defaults to 1, so that the data say how many groups matter.
    penalty_shape, penalty_rate
        The Gamma prior on lambda^2, when `penalty` is "gamma". When it is "shared", the prior is on
        lambda^2 over the sum of the groups' mean squares, which is G for groups of unit size.
    """

    penalty: float | Literal["adaptive", "gamma", "shared"] = "adaptive"
    scale: ArrayLike | None = None
    dof: float | None = None
    c: float | None = None
    d: float = 1.0
    _: KW_ONLY
    penalty_shape: float = 1.0
    penalty_rate: float = 1.0

    def __post_init__(self) -> None:
        for name in ("penalty", "dof", "c", "d", "penalty_shape", "penalty_rate"):
            value = getattr(self, name)
            if name in ("dof", "c") and value is None:
                continue
            if name == "penalty" and isinstance(value, str) and value in _RULES:
                continue
            if not (isinstance(value, Real) and 0 < float(value) < np.inf):
                also = ', "adaptive", "shared" or "gamma"' if name == "penalty" else ""
                raise InputError(f"{name} is {value!r}; give a positive number{also}.")
        if self.scale is not None:
            scale = np.asarray(self.scale, dtype=float)
            if scale.ndim > 1 or not np.all((scale > 0) & np.isfinite(scale)):
                raise InputError(f"scale is {self.scale!r}; give one positive number an equation.")
            # A tuple keeps the prior hashable, and safe from later edits to the caller's array.
            object.__setattr__(self, "scale", tuple(np.atleast_1d(scale).tolist()))
