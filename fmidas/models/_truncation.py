"""The error of keeping only K factors, measured out of sample."""

import numpy as np

from fmidas._quantiles.splines import Splines
from fmidas.fpca import Basis

_MOST_PERIODS = 20  # enough for a variance, and recent enough to resemble the target


def unseen_remainders(
    curves: np.ndarray, basis: Basis, steps: int, *, carry: bool = False, extras: int = 0
) -> np.ndarray:
    """What K factors miss in each recent curve, when they are fitted `steps` periods before it.

    A basis has been bent towards its own sample, and where curves drift, towards their neighbours
    too. So in-sample and even leave-one-out remainders understate those of a period yet to come.
    With `carry`, this is what they miss of the curve's change over those periods.
    """
    T, root = len(curves), np.sqrt(basis.weights)
    half = Splines.on(basis.weights, extras).half_smoother(basis.penalty) if basis.penalty else None
    remainders = []
    for t in range(max(T // 2 + steps - 1, T - _MOST_PERIODS), T) or [T - 1]:
        past = curves[: t - steps + 1]
        centred = (past - past.mean(axis=0)) * root
        gap = (curves[t] - (past[-1] if carry else past.mean(axis=0))) * root
        centred = centred if half is None else centred @ half
        variances, mixes = np.linalg.eigh(centred @ centred.T)
        kept = np.flatnonzero(variances > 1e-12 * variances[-1])[-len(basis.functions) :]
        axes = (mixes[:, kept] / np.sqrt(variances[kept])).T @ centred
        axes = axes if half is None else np.linalg.qr(half @ axes.T)[0].T
        remainders.append((gap - axes @ gap @ axes) / root)
    return np.array(remainders)
