r"""The group-lasso spike-and-slab prior for a system of regressions, and its Gibbs sampler.

.. math::

    F = Z \Theta + U, \qquad u_t \sim N(0, \Omega), \qquad
    \Omega \sim IW(\operatorname{diag}(s_i^2), v_0)

    \theta_{ij} \sim \pi_i \delta_0 + (1 - \pi_i) N(0, \sigma_i^2 \tau_{ij}^2 I), \qquad
    \tau_{ij}^2 \sim \mathrm{Gamma}((g_j + 1) / 2, \lambda_{ij}^2 / 2), \qquad
    \pi_i \sim \mathrm{Beta}(c, d)

Here :math:`\sigma_i^2` is the variance of equation i's error given the errors before it.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._threads import available_threads
from ..errors import InputError, _require_count
from ._arrays import (
    Seed,
    autoregression_variance,
    chain_generator,
    regression_arrays,
    seed_sequence,
)
from ._chain import Chain, Design, covariance, run_chains
from ._conditionals import ADAPTIVE, FIXED, GAMMA, Prior, Record
from ._diagnostics import rhat_and_ess, warn_if_poor


@dataclass(frozen=True)
class SpikeSlabPrior:
    """The hyperparameters. One left at None is set from the data.

    Parameters
    ----------
    penalty
        Lambda: a number; "adaptive", for one per group and equation, tuned by empirical Bayes as
        the chains run, and shared by them; or "gamma", for a Gamma prior on each square.
    scale
        The s_i^2: one number, or one for each equation. Default: AR(1) residual variances.
    dof
        v0, above K - 1. Default: K + 2.
    c, d
        The Beta prior on the probability of the *spike*. With G groups, c defaults to
        kappa G^kappa, where kappa = 1 + 1/G: about one group expected in each equation.
    penalty_shape, penalty_rate
        The Gamma prior on lambda^2, when `penalty` is "gamma".
    """

    penalty: float | Literal["adaptive", "gamma"] = "adaptive"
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
            if name == "penalty" and isinstance(value, str) and value in ("adaptive", "gamma"):
                continue
            if not (isinstance(value, Real) and 0 < float(value) < np.inf):
                also = ', "adaptive" or "gamma"' if name == "penalty" else ""
                raise InputError(f"{name} is {value!r}; give a positive number{also}.")
        if self.scale is not None:
            scale = np.asarray(self.scale, dtype=float)
            if scale.ndim > 1 or not np.all((scale > 0) & np.isfinite(scale)):
                raise InputError(f"scale is {self.scale!r}; give one positive number an equation.")
            # A tuple keeps the prior hashable, and safe from later edits to the caller's array.
            object.__setattr__(self, "scale", tuple(np.atleast_1d(scale).tolist()))

    def _resolve(self, F: np.ndarray, design: Design) -> Prior:
        K, G = F.shape[1], len(design.groups)
        s2 = autoregression_variance(F) if self.scale is None else np.asarray(self.scale)
        if len(s2) not in (1, K):
            raise InputError(f"scale has {len(s2)} entries, but F has {K} columns.")
        v0 = K + 2.0 if self.dof is None else float(self.dof)
        if v0 <= K - 1:
            raise InputError(f"dof is {v0:g}; with {K} equations it must be above {K - 1}.")
        kappa = 1 + 1 / G
        c = kappa * G**kappa if self.c is None else float(self.c)
        a, b = float(self.penalty_shape), float(self.penalty_rate)
        if self.penalty == "adaptive":
            rule, omega0 = ADAPTIVE, design.omega0
        elif self.penalty == "gamma":
            rule, omega0 = GAMMA, np.full(G, 0.5 * np.log(a / b))
        else:
            rule, omega0 = FIXED, np.full(G, np.log(self.penalty))
        return Prior(np.ones(K) * s2, v0, c, float(self.d), rule, a, b, omega0)


@dataclass(frozen=True, eq=False, repr=False)
class SpikeSlabDraws:
    """Posterior draws.

    Attributes
    ----------
    coefficients
        Theta: (chain, draw, regressor, equation).
    included
        Whether a group is in the slab: (chain, draw, group, equation).
    covariance
        Omega: (chain, draw, K, K).
    penalty
        Lambda: (chain, draw, group, equation).
    """

    coefficients: np.ndarray
    included: np.ndarray
    covariance: np.ndarray
    penalty: np.ndarray

    def __repr__(self) -> str:
        chains, draws, groups, equations = self.included.shape
        return f"SpikeSlabDraws({chains=}, {draws=}, {groups=}, {equations=})"


def _checked_sizes(group_sizes: Sequence[int] | np.ndarray, columns: int) -> np.ndarray:
    if np.ndim(group_sizes) != 1:
        raise InputError(f"group_sizes is {group_sizes!r}; give a list with one size a group.")
    for size in group_sizes:
        _require_count("An entry of group_sizes", size)
    if sum(group_sizes) != columns:
        raise InputError(f"group_sizes add up to {sum(group_sizes)}, but Z has {columns} columns.")
    return np.asarray(group_sizes)


def _collect(record: Record, design: Design) -> SpikeSlabDraws:
    return SpikeSlabDraws(
        coefficients=design.rotate(record.theta, back=True).swapaxes(2, 3),
        included=record.included.swapaxes(2, 3),
        covariance=covariance(record.alpha, record.sigma2),
        penalty=np.sqrt(record.lambda2).swapaxes(2, 3),
    )


def sample_spike_slab(
    F: ArrayLike,
    Z: ArrayLike,
    group_sizes: Sequence[int] | np.ndarray,
    *,
    prior: SpikeSlabPrior | None = None,
    draws: int = 1000,
    burn: int = 1000,
    chains: int = 4,
    thin: int = 1,
    seed: Seed = None,
    threads: int | None = None,
    check: bool = True,
) -> SpikeSlabDraws:
    """Sample F = Z Theta + U exactly as given: no intercept is added and nothing is scaled.

    Parameters
    ----------
    F, Z
        Outcomes (period, equation) and regressors (period, regressor).
    group_sizes
        How many adjacent columns of Z enter or leave an equation together.
    draws, burn, thin
        Each chain drops `burn` sweeps, then keeps `draws` sweeps that lie `thin` apart.
    threads
        How many chains run at once (default: one a core, or one inside a backtest or a Monte
        Carlo). The draws do not depend on it.
    check
        Give a ConvergenceWarning if the error variances or the last period's fit mix poorly.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> Z = rng.normal(size=(200, 6))
    >>> F = Z[:, :2] @ [[1.0], [-1.0]] + rng.normal(size=(200, 1))
    >>> result = sample_spike_slab(F, Z, [2, 2, 2], prior=SpikeSlabPrior(penalty=1.0), seed=1)
    >>> result.included.mean(axis=(0, 1)).ravel() > 0.5
    array([ True, False, False])
    """
    F, Z = regression_arrays(F, Z)
    design = Design(Z, _checked_sizes(group_sizes, Z.shape[1]))
    threads = available_threads() if threads is None else threads
    for name, count in {"draws": draws, "chains": chains, "thin": thin, "threads": threads}.items():
        _require_count(name, count)
    _require_count("burn", burn, least=0)
    resolved = (prior or SpikeSlabPrior())._resolve(F, design)
    root = seed_sequence(seed)
    runners = [Chain(F, design, resolved, chain_generator(root, n)) for n in range(chains)]
    result = _collect(run_chains(runners, int(draws), int(burn), int(thin), threads), design)
    if check:
        variances = np.diagonal(result.covariance, axis1=2, axis2=3)
        watched = np.concatenate([Z[-1] @ result.coefficients, variances], axis=2)
        warn_if_poor(*rhat_and_ess(watched), "The spike-and-slab chains")
    return result
