"""One model's nowcast of one period: predictive draws, and the statistics that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .distributions import Distributions, Scale
from .errors import InputError
from .output import _arviz, _describe_outlook
from .output._result import Result, Section


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Nowcast(Result):
    """The result of `Model.fit`.

    Attributes
    ----------
    model, period, as_of, horizon
        Who said what, when, and with what share of the period still unseen.
    known
        The last known period of each input.
    draws
        Whole distributions, with the uncertainty of both the parameters and the shocks.
    centre
        A benchmark's own point nowcast, if it has one; see `point`.
    units
        By name, the factor that turns each draw into that unit.
    inclusion
        Posterior inclusion probabilities, by group and equation.
    lag_weights
        Posterior mean coefficients, by group and lag, and by equation.
    diagnostics
        R-hat and effective sample size of each equation's expected value in `period`.
    posterior
        The draws behind those diagnostics, by name: (chain, draw, ...).
    settings
        What was refitted for this nowcast, such as the support and the hyperparameters.
    """

    model: str
    period: pd.Period
    as_of: pd.Timestamp
    horizon: float
    known: pd.Series
    draws: Distributions
    centre: Distributions | None = None
    units: Mapping[str, np.ndarray] = field(default_factory=dict)
    inclusion: pd.DataFrame | None = None
    lag_weights: pd.DataFrame | None = None
    diagnostics: pd.DataFrame | None = None
    posterior: Mapping[str, np.ndarray] = field(default_factory=dict)
    settings: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def point(self) -> Distributions:
        """The mean of the draws' densities, or a benchmark's `centre`."""
        return self.draws.mixture() if self.centre is None else self.centre

    def sample(
        self, *, scale: Scale = "original", unit: str | None = None, below: float | None = None
    ) -> pd.DataFrame:
        """Every statistic of every draw. The options are those of `statistics`."""
        if unit is None:
            return _statistics(self.draws, scale, below)
        if unit not in self.units or scale != "original":
            raise InputError(
                f"The {self.model} nowcast has no unit {unit!r} on the {scale} scale. Units are "
                f"on the original scale, from the anchored model; here: {list(self.units)}."
            )
        table = _statistics(self.draws._times(self.units[unit]), scale, below)
        return table.rename_axis(columns=unit)

    def statistics(
        self,
        *,
        level: float = 0.9,
        scale: Scale = "original",
        unit: str | None = None,
        below: float | None = None,
    ) -> pd.DataFrame:
        """Each statistic's estimate (the median of its draws) and its central band.

        Parameters
        ----------
        level
            The band's probability.
        scale
            "original", as people quote statistics, or "transformed", as the paper does.
        unit
            One of the dataset's `units`. The band then covers the uncertainty of that series too.
        below
            Add `share_below`: the share at or below this value, on the chosen scale and unit.
        """
        return self._summarize(
            self.sample(scale=scale, unit=unit, below=below), level, scale, below
        )

    def _summarize(
        self, sample: pd.DataFrame, level: float, scale: Scale, below: float | None
    ) -> pd.DataFrame:
        if not 0 < level < 1:
            raise InputError(f"level is {level!r}; give a probability, such as 0.9.")
        levels = [0.5, (1 - level) / 2, (1 + level) / 2]
        estimate, lower, upper = np.quantile(sample.to_numpy(), levels, axis=0)
        if self.centre is not None:
            estimate = _statistics(self.centre, scale, below).to_numpy()[0]
        bands = {"lower": np.minimum(lower, estimate), "upper": np.maximum(upper, estimate)}
        table = pd.DataFrame({"estimate": estimate, **bands}, sample.columns.rename("statistic"))
        return table.rename_axis(columns=sample.columns.name)

    def to_frame(
        self, *, level: float = 0.9, unit: str | None = None, below: float | None = None
    ) -> pd.DataFrame:
        """`statistics`, in the columns of nowcasts.csv."""
        table = self.statistics(level=level, unit=unit, below=below).reset_index()
        key = {"model": self.model, "period": str(self.period), "horizon": self.horizon}
        return table.assign(**key)[[*key, *table]].rename_axis(columns=None)

    def to_arviz(self, *, unit: str | None = None, below: float | None = None) -> Any:
        """The draws for ArviZ, as in `Outlook.to_arviz`."""
        return _arviz.to_arviz([self], unit, below)

    def plot(self, ax: Any = None) -> Any:
        """The point nowcast's density, with a 90% band at each value; returns the Axes."""
        from .output._plots import density_chart

        return density_chart(self, ax)

    def _overview(self) -> Section:
        return _describe_outlook.overview([self])

    def __repr__(self) -> str:
        when = f"as of {self.as_of:%Y-%m-%d}, horizon {self.horizon:.2f}"
        return f"Nowcast({self.model} of {self.period} {when}, {len(self.draws)} draws)"


def _statistics(distributions: Distributions, scale: Scale, below: float | None) -> pd.DataFrame:
    table = distributions.features(scale=scale)
    if below is not None:
        if not np.isfinite(below):
            raise InputError(f"below is {below!r}; give a finite threshold.")
        table["share_below"] = distributions.cdf(below, scale=scale)[:, 0]
    return table
