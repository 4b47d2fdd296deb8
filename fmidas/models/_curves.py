"""From published distributions to factors and back, refitted at every origin."""

from dataclasses import dataclass, replace

import numpy as np

from ..distributions import Distributions
from ..fpca import Basis
from ..lqd import from_lqd, to_lqd


@dataclass(frozen=True, eq=False)
class Curves:
    """The LQDs of the published distributions, and what their inverse needs.

    `anchor` is the level whose quantile pins each curve down: 0 where the density starts at a
    common floor, as income does at zero, so that the LQD alone says everything; 0.5 otherwise, and
    then the median rides along as the curve's last entry; None to stretch over the support.
    """

    published: Distributions
    support: tuple[float, float]
    anchor: float | None
    spread: float

    @classmethod
    def fit(
        cls, published: Distributions, support: tuple[float, float] | None, stretch: bool
    ) -> "Curves":
        if support is not None:
            published = published.truncate(support)
        levels = [0, 0.01, 0.25, 0.75, 1]
        start, first, lower, upper, end = published.quantile(levels, scale="transformed").T
        spread = float(np.mean(upper - lower)) or float(np.mean(end - start))
        floor = float(start.min() if support is None else support[0])
        anchor = None if stretch else 0.0 if first.max() - floor < 0.25 * spread else 0.5
        if support is None:
            # Room for a nowcast to move beyond all that has been seen; a stretch would fill it.
            room = 0.0 if stretch else 2 * spread
            never_negative = published.transform != "log" and floor >= 0
            low = floor if anchor == 0 else max(floor - room, 0.0 if never_negative else -np.inf)
            support = (low, float(end.max()) + room)
        quantiles = published.quantiles.copy()
        if anchor != 0.5:
            quantiles[:, 0] = support[0]
        if stretch:
            quantiles[:, -1] = support[1]
        return cls(replace(published, quantiles=quantiles), support, anchor, spread)

    @property
    def weights(self) -> np.ndarray:
        masses = np.diff(self.published.probabilities)
        return np.append(masses, 1.0) if self.anchor == 0.5 else masses

    @property
    def values(self) -> np.ndarray:
        curves = to_lqd(self.published)
        if self.anchor is None:  # a stretch undoes any constant, so none should use up a factor
            return curves - (curves @ self.weights)[:, None]
        if self.anchor == 0:
            return curves
        return np.hstack([curves, self.published.quantile(0.5, scale="transformed") / self.spread])

    def invert(self, basis: Basis, scores: np.ndarray) -> Distributions:
        curves = basis.inverse_transform(scores)
        anchor: tuple | None = None if self.anchor is None else (0.0, self.support[0])
        if self.anchor == 0.5:
            curves, anchor = curves[:, :-1], (0.5, curves[:, -1] * self.spread)
        like = self.published
        return from_lqd(
            curves,
            self.support,
            anchor=anchor,
            transform=like.transform,
            probabilities=like.probabilities,
        )
