"""The transforms of a value, each with its inverse."""

from collections.abc import Callable

import numpy as np


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(values, out=np.full(np.shape(values), -np.inf), where=values > 0)


TRANSFORMS: dict[str, tuple[Callable, Callable]] = {
    "none": (np.asarray, np.asarray),
    "log": (_log, np.exp),
    "asinh": (np.arcsinh, np.sinh),
}
