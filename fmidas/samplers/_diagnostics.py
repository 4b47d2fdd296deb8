"""Convergence checks, by ArviZ's rank-normalized R-hat and bulk effective sample size."""

import warnings

import numpy as np

from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas.errors import ConvergenceWarning


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both figures for each quantity in (chain, draw, quantity); NaN where they are undefined."""
    from arviz_stats.base import array_stats  # slow to import, and sampling need not wait for it

    rhat, ess = np.full((2, draws.shape[2]), np.nan)
    moving = np.ptp(draws, axis=(0, 1)) > 0
    if draws.shape[1] >= 8 and moving.any():
        values = np.moveaxis(draws[:, :, moving], 2, 0)
        halves = values
        if len(draws) == 1:  # a lone chain is compared with itself
            halves = values[:, 0, : values.shape[2] // 2 * 2].reshape(len(values), 2, -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            rhat[moving] = array_stats.rhat(halves, chain_axis=1, draw_axis=2)
            ess[moving] = array_stats.ess(values, chain_axis=1, draw_axis=2)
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
