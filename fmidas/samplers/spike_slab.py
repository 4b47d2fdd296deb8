"""Sampling the posterior under the spike-and-slab prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fmidas._ground.checks import require_count
from fmidas._ground.seeds import Seed
from fmidas._ground.threads import available_threads
from fmidas.errors import InputError
from fmidas.priors import SpikeSlabPrior
from fmidas.samplers._arrays import regression_arrays
from fmidas.samplers._diagnostics import has_mixed, rhat_and_ess, warn_if_poor
from fmidas.samplers.chain import Chain, Design, Ensemble, covariance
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


def _checked_design(Z: np.ndarray, group_sizes: Sequence[int] | np.ndarray) -> Design:
    if np.ndim(group_sizes) != 1:
        raise InputError(f"group_sizes is {group_sizes!r}; give a list with one size a group.")
    for size in group_sizes:
        require_count("An entry of group_sizes", size)
    if sum(group_sizes) != (columns := Z.shape[1]):
        raise InputError(f"group_sizes add up to {sum(group_sizes)}, but Z has {columns} columns.")
    return Design(Z, np.asarray(group_sizes))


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
    joint_moves: bool = False,
) -> SpikeSlabDraws:
    """Sample F = Z Theta + U exactly as given: no intercept is added and nothing is scaled.

    Parameters
    ----------
    F, Z
        Outcomes (period, equation) and regressors (period, regressor).
    group_sizes
        How many adjacent columns of Z enter or leave an equation together.
    draws, burn, thin
        Each chain drops `burn` sweeps, then keeps `draws` sweeps that lie `thin` apart. An
        adaptive penalty is tuned during the `burn`, for at least 200 sweeps, and then held.
    threads
        How many chains run at once (default: one a core, or one inside a backtest or a Monte
        Carlo). The draws do not depend on it.
    check
        Give a ConvergenceWarning if the error variances or the last period's fit mix poorly.
    joint_moves
        Add moves that flip groups with many coefficients integrated out, as `SpikeSlab` does.
        The posterior is the same. They take time, which they repay where groups compete.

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
    threads = available_threads() if threads is None else threads
    for name, count in {"draws": draws, "chains": chains, "thin": thin, "threads": threads}.items():
        require_count(name, count)
    require_count("burn", burn, least=0)
    design = _checked_design(Z, group_sizes)
    runners = Chain.several(chains, F, design, prior or SpikeSlabPrior(), seed)
    ensemble = Ensemble(runners, threads, joint_moves)
    ensemble.burn(int(burn))
    result = collect(ensemble.keep(int(draws), int(thin)), design)
    if check:
        variances = np.diagonal(result.covariance, axis1=2, axis2=3)
        watched = np.concatenate([Z[-1] @ result.coefficients, variances], axis=2)
        warn_if_poor(*rhat_and_ess(watched), "The spike-and-slab chains")
    return result


class Mixed(NamedTuple):
    """Draws, the sweeps between them, and the R-hat and effective size of the target's fit."""

    sample: SpikeSlabDraws
    thin: int
    checks: tuple[np.ndarray, np.ndarray]


def sample_until_mixed(
    F: np.ndarray,
    Z: np.ndarray,
    group_sizes: Sequence[int],
    target: np.ndarray,
    *,
    prior: SpikeSlabPrior,
    draws: int,
    burn: int,
    chains: int,
    thin: int,
    doublings: int,
    seed: Seed,
    joint_moves: bool = True,
) -> Mixed:
    """`sample_spike_slab`, continued until the fit at the regressors `target` has mixed.

    Each continuation doubles the run and its `thin`, at most `doublings` times.
    """
    F, Z = regression_arrays(F, Z)
    design = _checked_design(Z, group_sizes)
    runners = Chain.several(chains, F, design, prior, seed)
    ensemble = Ensemble(runners, available_threads(), joint_moves)
    ensemble.burn(int(burn))
    record, rotated = ensemble.keep(int(draws), int(thin)), design.rotate(target)
    for doubling in range(doublings + 1):
        checks = rhat_and_ess(record.theta @ rotated)
        if doubling == doublings or has_mixed(*checks, chains * draws):
            break
        record, thin = ensemble.double(record, int(thin)), 2 * thin
    return Mixed(collect(record, design), thin, checks)
