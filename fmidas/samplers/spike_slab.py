"""Sampling the posterior under the spike-and-slab prior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fmidas._ground.checks import require_count
from fmidas._ground.seeds import Seed, chain_generator, seed_sequence
from fmidas._ground.threads import available_threads
from fmidas.errors import InputError
from fmidas.priors import SpikeSlabPrior
from fmidas.samplers._arrays import regression_arrays
from fmidas.samplers._diagnostics import rhat_and_ess, warn_if_poor
from fmidas.samplers.chain import Chain, Design, covariance, resolve_prior, run_chains
from fmidas.samplers.conditionals import Record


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
        require_count("An entry of group_sizes", size)
    if sum(group_sizes) != columns:
        raise InputError(f"group_sizes add up to {sum(group_sizes)}, but Z has {columns} columns.")
    return np.asarray(group_sizes)


def collect(record: Record, design: Design) -> SpikeSlabDraws:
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
        require_count(name, count)
    require_count("burn", burn, least=0)
    resolved = resolve_prior(prior or SpikeSlabPrior(), F, design)
    root = seed_sequence(seed)
    runners = [Chain(F, design, resolved, chain_generator(root, n)) for n in range(chains)]
    result = collect(run_chains(runners, int(draws), int(burn), int(thin), threads), design)
    if check:
        variances = np.diagonal(result.covariance, axis1=2, axis2=3)
        watched = np.concatenate([Z[-1] @ result.coefficients, variances], axis=2)
        warn_if_poor(*rhat_and_ess(watched), "The spike-and-slab chains")
    return result
