"""The door through which the paper's models take distributions to free curves, and back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

from fmidas.distributions import Distributions


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Published distributions as unconstrained curves, with the way back.

    Attributes
    ----------
    values
        (period, cell).
    invert
        Takes any finite (draw, cell) array to valid Distributions.
    weights
        Each cell's weight in an integral (default: equal).
    settings
        Numbers to report in the nowcast's `settings`.
    extras
        How many of the last cells are no part of the curve, such as a median, and so not smoothed.
    """

    values: np.ndarray
    invert: Callable[[np.ndarray], Distributions]
    weights: np.ndarray | None = None
    settings: Mapping[str, float] = field(default_factory=dict)
    extras: int = 0


@runtime_checkable
class CurveTransform(Protocol):
    """Any object with `fit` can be a model's `curves`, in place of the `LQD`.

    Examples
    --------
    >>> import fmidas
    >>> class SortedQuantiles:
    ...     def fit(self, published):
    ...         return Curves(published.quantiles, lambda q: published.with_quantiles(np.sort(q)))
    >>> known = fmidas.simulate_dataset(seed=0).as_of("2020-01")
    >>> fmidas.BVAR(curves=SortedQuantiles()).fit(known, 2019).settings["factors"]
    2
    """

    def fit(self, published: Distributions) -> Curves:
        """The curves of what is public at one origin. It is called afresh at each."""
