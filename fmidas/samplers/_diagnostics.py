"""Convergence checks, by ArviZ's rank-normalized R-hat and bulk effective sample size."""

import warnings

import numpy as np
from scipy.special import ndtri

from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas.errors import ConvergenceWarning


def _split(chains: np.ndarray) -> np.ndarray:
    length = chains.shape[2] // 2
    return np.hstack([chains[..., :length], chains[..., -length:]])


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Of each quantity's ranks. ArviZ takes them one quantity at a time, which is slower."""
    from scipy.stats import rankdata

    ranks = rankdata(chains.reshape(len(chains), -1), axis=1)
    return ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4)).reshape(chains.shape)


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both figures for each quantity in (chain, draw, quantity); NaN where they are undefined."""
    from arviz_stats.base import array_stats  # slow to import, and sampling need not wait for it

    rhat, ess = np.full((2, draws.shape[2]), np.nan)
    moving = np.ptp(draws, axis=(0, 1)) > 0
    if draws.shape[1] >= 8 and moving.any():
        values = np.moveaxis(draws[:, :, moving], 2, 0)
        halves = _split(values)
        parts = (
            _split(halves) if len(draws) == 1 else halves
        )  # a lone chain is compared with itself
        folded = np.abs(parts - np.median(parts, axis=(1, 2), keepdims=True))
        bulk = _normal_scores(halves)
        scores = [bulk if parts is halves else _normal_scores(parts), _normal_scores(folded)]
        axes = {"chain_axis": -2, "draw_axis": -1, "method": "identity"}
        with np.errstate(divide="ignore", invalid="ignore"):
            rhat[moving] = np.fmax(*array_stats.rhat(np.array(scores), **axes))
            ess[moving] = array_stats.ess(bulk, **axes)
    return rhat, ess


def has_mixed(rhat: np.ndarray, ess: np.ndarray, draws: int) -> bool:
    """Whether both aims are met, eased in proportion below 1,000 draws in all."""
    ease = max(1.0, 1000 / draws)
    return not (np.any(rhat - 1 >= ease * (MAX_RHAT - 1)) or np.any(ess <= MIN_ESS / ease))


def warn_if_poor(rhat: np.ndarray, ess: np.ndarray, subject: str) -> None:
    if np.any(rhat >= MAX_RHAT) or np.any(ess <= MIN_ESS):
        warnings.warn(
            f"{subject}: R-hat is up to {np.nanmax(rhat):.3f} (aim: under {MAX_RHAT}) and the "
            f"effective sample size down to {np.nanmin(ess):.0f} (aim: over {MIN_ESS}). "
            "Raise draws, thin or burn.",
            ConvergenceWarning,
            stacklevel=3,
        )
