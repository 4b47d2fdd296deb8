"""Distributions, stored as quantile functions on one grid of probabilities.

Between two grid points a quantile function is a straight line, so the density is constant there
and each cell's mass is exact.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fmidas._ground.checks import require_choice, require_count
from fmidas._ground.periods import coarsest, months_in, period_means, to_period
from fmidas._quantiles import surveys
from fmidas._quantiles.features import MOMENTS, mean_cdf, moments
from fmidas._quantiles.inequality import INEQUALITY, inequality
from fmidas._quantiles.scales import TRANSFORMS
from fmidas._reports.archive import storable
from fmidas.errors import InputError

Transform = Literal["none", "log", "asinh"]
Scale = Literal["original", "transformed"]

_PERCENTILES = {f"p{level:02d}": level / 100 for level in (5, 10, 20, 50, 80, 90, 95)}
_OF_FIFTHS = ("mean", *(f"share_q{fifth}" for fifth in range(1, 6)), "s80_s20")


def probability_grid(cells: int = 200) -> np.ndarray:
    """Steps of 1 / cells from 0 to 1, refined geometrically towards each end, down to 1e-5."""
    require_count("cells", cells, least=10)
    start = 4 / cells
    tail = np.geomspace(min(1e-5, start / 10), start, 27)[:-1]
    return np.concatenate([[0], tail, np.arange(4, cells - 3) / cells, 1 - tail[::-1], [1]])


@storable
@dataclass(frozen=True, eq=False, repr=False)
class Distributions:
    """A stack of distributions: one for each period, or one for each draw of a nowcast.

    Attributes
    ----------
    quantiles
        (distribution, probability), on the transformed scale.
    index
        A label for each row; years or quarters for observed data, which may have gaps.
    transform
        What took the original values to the transformed scale.
    probabilities
        The grid, from 0 to 1.
    normalized
        Whether the values were divided by a normalizer.
    notes
        What was read, and what was done to it.
    breaks
        The periods that the publisher flags as the first of a new survey design.
    given
        The `features` that the table itself held. The others rest on the curve drawn through it.

    Examples
    --------
    >>> uniform = Distributions([2 * probability_grid()])
    >>> uniform.features().loc[0, ["p50", "variance", "gini"]].round(4).tolist()
    [1.0, 0.3333, 0.3333]
    """

    quantiles: np.ndarray
    index: Any = None
    _: KW_ONLY
    transform: Transform = "none"
    probabilities: np.ndarray = field(default_factory=probability_grid)
    normalized: bool = False
    notes: tuple[str, ...] = ()
    breaks: tuple[str, ...] = ()
    given: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_choice("transform", self.transform, tuple(TRANSFORMS))
        quantiles = np.ascontiguousarray(np.atleast_2d(self.quantiles), dtype=float)
        grid = np.ascontiguousarray(self.probabilities, dtype=float)
        if grid[0] != 0 or grid[-1] != 1 or not np.all(np.diff(grid) > 0):
            raise InputError("probabilities must rise from exactly 0 to exactly 1.")
        index = pd.RangeIndex(len(quantiles)) if self.index is None else pd.Index(self.index)
        if quantiles.shape != (len(index), len(grid)):
            raise InputError(
                f"quantiles has shape {quantiles.shape}, but there are {len(index)} labels "
                f"and {len(grid)} probabilities."
            )
        valid = (quantiles[:, 1:] >= quantiles[:, :-1]).all(axis=1)
        valid &= np.isfinite(quantiles[:, [0, -1]]).all(axis=1)
        if not valid.all():
            raise InputError(f"The quantiles of {index[~valid][0]} must be finite and never fall.")
        for name, value in (("quantiles", quantiles), ("probabilities", grid), ("index", index)):
            object.__setattr__(self, name, value)

    @classmethod
    def from_samples(
        cls,
        table: pd.DataFrame,
        *,
        transform: Transform = "none",
        normalizer: pd.Series | None = None,
        bandwidth: float | None = None,
        bounds: tuple[float | None, float | None] = (None, None),
    ) -> "Distributions":
        """A kernel estimate for each period of a table with columns year, value[, weight].

        Values are divided by that period's `normalizer`, then transformed. `bandwidth` is on the
        transformed scale (default: Silverman's rule at the effective sample size, with the spread
        of the density's steeper side). `bounds` are limits that the normalized values cannot pass;
        zero is one if no value is negative. Zeros that are 0.5% of a sample or more stay a mass.
        """
        options: dict[str, Any] = {"bandwidth": bandwidth, "bounds": bounds}
        return cls._estimate(table, transform, normalizer, partial(surveys.from_sample, **options))

    @classmethod
    def from_bins(
        cls,
        table: pd.DataFrame,
        *,
        transform: Transform = "none",
        normalizer: pd.Series | None = None,
        bandwidth: float | None = None,
        means: pd.Series | None = None,
    ) -> "Distributions":
        """Distributions from a table with columns year, lower, upper and share (or count).

        An empty `upper` is an open bin with a Pareto tail, set to match `means` if those are given.
        A narrow kernel (default: a tenth of the standard deviation; 0 for none) smooths over the
        heaps that round answers leave in fine bins. A bin from 0 to 0 is a mass at zero.
        """

        def estimate(survey: surveys.Survey, grid: np.ndarray) -> np.ndarray:
            mean = None if means is None else _value_in(means, survey.period, "means")
            return surveys.from_bins(survey, grid, bandwidth=bandwidth, mean=mean)

        found = cls._estimate(table, transform, normalizer, estimate)
        closed = np.isfinite(table["lower"].astype(float)).all()
        notes = () if closed else found._tail_notes()
        return replace(found, notes=notes, given=() if means is None else ("mean",))

    @classmethod
    def from_quantiles(
        cls,
        table: pd.DataFrame,
        *,
        transform: Transform = "none",
        normalizer: pd.Series | None = None,
    ) -> "Distributions":
        """Distributions through the quantiles in a table with columns year, p10, p50, ...

        A monotone curve joins them, and a Pareto tail continues it. The lower tail ends at zero,
        unless the quantiles come near zero without the skew of incomes, or pass it. The `notes`
        say which.
        """
        found = cls._estimate(table, transform, normalizer, surveys.from_quantiles)
        held = {"p05" if name == "p5" else name for name in table.dropna(axis=1)}
        given = tuple(name for name in _PERCENTILES if name in held)
        return replace(found, notes=found._tail_notes(), given=given)

    @classmethod
    def from_means(
        cls,
        table: pd.DataFrame,
        *,
        transform: Transform = "none",
        normalizer: pd.Series | None = None,
    ) -> "Distributions":
        """Distributions with the group means in a table with columns year, lower, upper and mean.

        `lower` and `upper` are ranks: 0 and 0.1 for the lowest decile. The curve is of the kind
        that `from_quantiles` draws, moved until it has these means. No such curve has very uneven
        ones, which are met to within 5% or refused.
        """
        found = cls._estimate(table, transform, normalizer, surveys.from_means)
        ranks = np.round([*table["lower"], *table["upper"]], 6)
        given = _OF_FIFTHS if np.isin([0, 0.2, 0.4, 0.6, 0.8, 1], ranks).all() else ()
        return replace(found, notes=found._tail_notes(), given=given)

    @classmethod
    def _estimate(
        cls,
        table: pd.DataFrame,
        transform: Transform,
        normalizer: pd.Series | None,
        estimate: Callable[[surveys.Survey, np.ndarray], np.ndarray],
    ) -> "Distributions":
        require_choice("transform", transform, tuple(TRANSFORMS))
        grid, curves = probability_grid(), {}
        for period, rows in _by_period(table):
            unit = 1.0 if normalizer is None else _value_in(normalizer, period, "normalizer")
            curves[period] = estimate(surveys.Survey(period, rows, transform, unit), grid)
        stack = np.maximum.accumulate(np.array(list(curves.values())), axis=1)
        index = pd.PeriodIndex(list(curves), name="period")
        return cls(stack, index, transform=transform, normalized=normalizer is not None)

    def _tail_notes(self) -> tuple[str, ...]:
        if self.transform == "log":
            return ()
        if signed := np.count_nonzero(self.quantiles[:, 0] < 0):
            periods = f"{signed} of {len(self)} periods, whose figures near or pass zero"
            return (f"The lower tail is assumed to go on below zero in {periods}.",)
        return ("The lower tail is assumed to end at zero, as that of incomes does.",)

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, rows: int | slice | np.ndarray | list) -> "Distributions":
        """Rows by position. See `select` for periods."""
        chosen = [rows] if isinstance(rows, int | np.integer) else rows
        return replace(self, quantiles=self.quantiles[chosen], index=self.index[chosen])

    def __repr__(self) -> str:
        span = f", {self.index[0]} to {self.index[-1]}" if len(self) else ""
        return f"Distributions({len(self)} rows{span}, transform={self.transform!r})"

    def select(self, first: object, last: object = None) -> "Distributions":
        """One period, or all from `first` to `last`."""
        start, end = (to_period(at, self.index) for at in (first, first if last is None else last))
        for period in (start, end):
            known = period.freq == getattr(self.index, "freq", None)
            # A span may start or end in a gap, if it holds any distribution.
            if not (known and self.index.min() <= period <= self.index.max()) or (
                start <= end and not ((self.index >= start) & (self.index <= end)).any()
            ):
                raise InputError(f"There is no distribution for {period} in {self!r}.")
        return self[(self.index >= start) & (self.index <= end)]

    def _on(self, scale: Scale, values: np.ndarray) -> np.ndarray:
        require_choice("scale", scale, ("original", "transformed"))
        return TRANSFORMS[self.transform][1](values) if scale == "original" else values

    def with_quantiles(self, quantiles: np.ndarray) -> "Distributions":
        """Other quantile functions, such as a model's draws, on this grid and this scale."""
        return Distributions(quantiles, transform=self.transform, probabilities=self.probabilities)

    def times(self, factors: np.ndarray) -> "Distributions":
        """Each row's original values times its factor, with no transform."""
        values = self._on("original", self.quantiles) * factors[:, None]
        return replace(self, quantiles=values, transform="none", normalized=False, notes=())

    def quantile(self, levels: ArrayLike, *, scale: Scale = "original") -> np.ndarray:
        """Quantiles at these probabilities: (distribution, level)."""
        at, grid = np.atleast_1d(levels).astype(float), self.probabilities
        if not np.all((at >= 0) & (at <= 1)):
            raise InputError(f"Quantile levels must lie between 0 and 1, not {levels!s}.")
        cell = np.minimum(np.searchsorted(grid, at, side="right"), len(grid) - 1) - 1
        low, high = self.quantiles[:, cell], self.quantiles[:, cell + 1]
        return self._on(scale, low + (high - low) * (at - grid[cell]) / np.diff(grid)[cell])

    def cdf(self, values: ArrayLike, *, scale: Scale = "original") -> np.ndarray:
        """Shares at or below these values: (distribution, value). Give one row, or one a row."""
        require_choice("scale", scale, ("original", "transformed"))
        points = np.atleast_2d(values).astype(float)
        if scale == "original":
            points = TRANSFORMS[self.transform][0](points)
        points = np.broadcast_to(points, (len(self), points.shape[1]))
        pairs = zip(points, self.quantiles, strict=True)
        return np.array([np.interp(at, q, self.probabilities, left=0.0) for at, q in pairs])

    def density(self, values: ArrayLike, *, scale: Scale = "original") -> np.ndarray:
        """The mean density in the cell around each of these ascending values."""
        points = np.asarray(values, dtype=float)
        if points.ndim != 1 or len(points) < 2 or not np.all(np.diff(points) > 0):
            raise InputError("A density needs two or more values in ascending order.")
        edges = np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]])
        return np.diff(self.cdf(edges, scale=scale), axis=1) / np.diff(edges)

    def features(self, *, scale: Scale = "original") -> pd.DataFrame:
        """Percentiles, mean, variance, skewness, kurtosis (3 for a normal), Gini, CV and IQR.

        On the original scale, the share below 60% of the median, each fifth's share of the total,
        S80/S20 and P90/P10 follow. The columns are named after the scale, so that a printed table
        says which it is on.
        """
        quantiles = self.quantile([*_PERCENTILES.values(), 0.25, 0.75], scale=scale)
        values, grid = self._on(scale, self.quantiles), self.probabilities
        parts = [quantiles[:, :-2], moments(values, grid), quantiles[:, -1] - quantiles[:, -2]]
        names = [*_PERCENTILES, *MOMENTS, "iqr"]
        if scale == "original":  # nobody's log income is below 60% of the median's
            parts.append(inequality(values, grid, quantiles[:, [1, 3, 5]]))
            names += INEQUALITY
        columns = pd.Index(names, name=f"{scale} scale")
        return pd.DataFrame(np.column_stack(parts), index=self.index, columns=columns)

    def mixture(self) -> "Distributions":
        """The one distribution whose density is the mean of these densities."""
        q = self.quantiles
        points = np.unique([q.min(axis=0), q.mean(axis=0), q.max(axis=0)])
        if points[0] < 0 and 0 in points:  # so that a mass at zero is not spread below it
            points = np.union1d(points, -1e-12 * np.abs(points).max())
        curve = np.interp(self.probabilities, mean_cdf(q, self.probabilities, points), points)
        curve[[0, -1]] = points[[0, -1]]
        return self.with_quantiles(np.maximum.accumulate(curve))

    def truncate(self, support: Sequence[float]) -> "Distributions":
        """Each distribution given that it lies inside `support`, on the transformed scale."""
        curves, grid = [], self.probabilities
        shares = self.cdf(support, scale="transformed")
        for label, q, (below, upto) in zip(self.index, self.quantiles, shares, strict=True):
            if upto - below < 0.5:
                raise InputError(
                    f"The support {tuple(support)} holds {upto - below:.0%} of the distribution "
                    f"of {label}. Widen it; it is on the transformed scale."
                )
            curve = np.interp(below + (upto - below) * grid, grid, q)
            curves.append(np.clip(curve, support[0], support[1]))
        return replace(self, quantiles=np.array(curves))


def _by_period(table: pd.DataFrame) -> Iterator[tuple[pd.Period, pd.DataFrame]]:
    if "year" not in table or table.empty or table["year"].isna().any():
        raise InputError("The table needs a column `year`, filled in on every row.")
    groups = [(to_period(label), rows) for label, rows in table.groupby("year", sort=False)]
    if len({period.freq for period, _ in groups}) > 1:
        raise InputError("The column `year` mixes years and quarters; keep one kind.")
    if len(dict(groups)) < len(groups):
        raise InputError("The column `year` spells one period in two ways; keep one.")
    return iter(sorted(groups, key=lambda group: group[0]))


def _value_in(series: pd.Series, period: pd.Period, name: str) -> float:
    """A series' value for a period, or its mean over the period's months or quarters."""
    if isinstance(series.index, pd.DatetimeIndex) and len(series):
        series = series.set_axis(coarsest(series.index.to_period("M")))
    index, fiscal = series.index, period.freqstr not in ("Y-DEC", "Q-DEC")
    dated = isinstance(index, pd.PeriodIndex) and index.is_unique
    if dated and months_in(index) < months_in(period):
        matches = period_means(series, pd.PeriodIndex([period]))
    elif (
        fiscal
        and getattr(index, "freq", None) != period.freq
        or (dated and not fiscal and index.freqstr not in ("Y-DEC", "Q-DEC"))
    ):
        raise InputError(
            f"{name} and the distributions must have the same years, but {period} runs from "
            f"{period.asfreq('M', 'start')} to {period.asfreq('M')}. Give a monthly or quarterly "
            f"series, or one on a PeriodIndex of {period.freqstr}."
        )
    else:
        matches = series[index.astype(str) == str(period)]
    if len(matches) != 1 or not 0 < matches.iloc[0] < np.inf:
        raise InputError(f"{name} needs one positive value for {period}, or for each part of it.")
    return float(matches.iloc[0])
