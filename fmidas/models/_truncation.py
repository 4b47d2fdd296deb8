"""The error of keeping only K factors, measured out of sample."""

import numpy as np

from fmidas.fpca import Basis

_MOST_PERIODS = 20  # enough for a variance, and recent enough to resemble the target


def unseen_remainders(curves: np.ndarray, basis: Basis, steps: int) -> np.ndarray:
    """What K factors miss in each recent curve, when they are fitted `steps` periods before it.

    A basis has been bent towards its own sample, and where curves drift, towards their neighbours
    too. So in-sample and even leave-one-out remainders understate those of a period yet to come.
    """
    T, root = len(curves), np.sqrt(basis.weights)
    remainders = []
    for t in range(max(T // 2 + steps - 1, T - _MOST_PERIODS), T) or [T - 1]:
        past = curves[: t - steps + 1]
        centred, gap = (past - past.mean(axis=0)) * root, (curves[t] - past.mean(axis=0)) * root
        variances, mixes = np.linalg.eigh(centred @ centred.T)
        kept = np.flatnonzero(variances > 1e-12 * variances[-1])[-len(basis.functions) :]
        axes = (mixes[:, kept] / np.sqrt(variances[kept])).T @ centred
        remainders.append((gap - axes @ gap @ axes) / root)
    return np.array(remainders)


def draw_remainders(remainders: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Normal curves with mean zero, and with the second moments of these."""
    return rng.standard_normal((draws, len(remainders))) @ remainders / np.sqrt(len(remainders))
