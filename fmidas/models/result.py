"""One model's nowcast of one period: predictive draws, and the statistics that they give."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fmidas._reports import arviz, on_nowcasts
from fmidas._reports.archive import storable
from fmidas._reports.exports import Exportable
from fmidas._reports.sections import Section
from fmidas.distributions import Distributions, Scale
from fmidas.errors import InputError
from fmidas.models._statistics import statistics_of, summarize


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """What `Model.predict` returns when it has more to give than the draws.

    Attributes
    ----------
    draws
        Whole distributions, with the uncertainty of both the parameters and the shocks.
    centre
        A benchmark's own point nowcast, if it has one.
    units
        By name, the factor that turns each draw into that unit.
    inclusion
        Posterior inclusion probabilities, by group and equation.
    lag_weights
        Posterior mean coefficients, by group and lag, and by equation.
    contributions
        By source, the parts of the median's growth since the last published period, as 100 times
        a log. They add up to the growth of its estimate. Only `pooled` gives them.
    diagnostics
        The columns rhat and ess, of each equation's expected value in the period.
    posterior
        The draws behind those diagnostics, by name: (chain, draw, ...).
    settings
        What was refitted for this nowcast, such as the support and the hyperparameters.
    """

    draws: Distributions
    _: KW_ONLY
    centre: Distributions | None = None
    units: Mapping[str, np.ndarray] = field(default_factory=dict)
    inclusion: pd.DataFrame | None = None
    lag_weights: pd.DataFrame | None = None
    contributions: pd.Series | None = None
    diagnostics: pd.DataFrame | None = None
    posterior: Mapping[str, np.ndarray] = field(default_factory=dict)
    settings: Mapping[str, float] = field(default_factory=dict)


@storable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Nowcast(Prediction, Exportable):
    """The result of `Model.fit`: a `Prediction`, and these.

    Attributes
    ----------
    model, period, as_of, horizon
        Who said what, when, and with what share of the period still unseen.
    known
        The last known period of each input.
    """

    model: str
    period: pd.Period
    as_of: pd.Timestamp
    horizon: float
    known: pd.Series

    @cached_property
    def point(self) -> Distributions:
        """The mean of the draws' densities, or a benchmark's `centre`."""
        return self.draws.mixture() if self.centre is None else self.centre

    def sample(
        self, *, scale: Scale = "original", unit: str | None = None, below: float | None = None
    ) -> pd.DataFrame:
        """Every statistic of every draw. The options are those of `statistics`."""
        if unit is None:
            return statistics_of(self.draws, scale, below)
        if unit not in self.units or scale != "original":
            raise InputError(
                f"The {self.model} nowcast has no unit {unit!r} on the {scale} scale. Units are "
                f"on the original scale, from the anchored model; here: {list(self.units)}."
            )
        table = statistics_of(self.draws.times(self.units[unit]), scale, below)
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
        sample = self.sample(scale=scale, unit=unit, below=below)
        centre = self.centre
        if centre is not None and unit is not None:
            centre = centre.times(np.median(self.units[unit], keepdims=True))
        return summarize(sample, centre, level, scale, below)

    def to_frame(
        self, *, level: float = 0.9, unit: str | None = None, below: float | None = None
    ) -> pd.DataFrame:
        """`statistics`, in the columns of nowcasts.csv."""
        table = self.statistics(level=level, unit=unit, below=below).reset_index()
        key = {"model": self.model, "period": str(self.period), "horizon": self.horizon}
        return table.assign(**key)[[*key, *table]].rename_axis(columns=None)

    def to_arviz(self, *, unit: str | None = None, below: float | None = None) -> Any:
        """The draws for ArviZ, as in `Outlook.to_arviz`."""
        return for_arviz([self], unit, below)

    def plot(self, ax: Any = None, *, beside: Distributions | None = None) -> Any:
        """The density with a 90% band, and any published ones `beside` it; returns the Axes."""
        from fmidas._reports.plots import density_chart

        low, high = self.point.quantile([0.001, 0.96])[0]
        values = np.linspace(low, high, 80)
        if not np.all(np.diff(values) > 0):  # all the mass is at one value
            values = low + np.linspace(-1, 1, 80) * max(abs(low), 1)
        lower, upper = np.quantile(self.draws.density(values), [0.05, 0.95], axis=0)
        table = {"estimate": self.point.density(values)[0], "lower": lower, "upper": upper}
        if beside is not None:
            table |= zip(beside.index.astype(str), beside.density(values), strict=True)
        title = f"{self.period}, as of {self.as_of:%Y-%m-%d}"
        return density_chart(pd.DataFrame(table, values), self.model, title, ax)

    def _overview(self) -> Section:
        return on_nowcasts.overview(self.to_frame(), self.as_of, self.known.iloc[0])

    def __repr__(self) -> str:
        when = f"as of {self.as_of:%Y-%m-%d}, horizon {self.horizon:.2f}"
        return f"Nowcast({self.model} of {self.period} {when}, {len(self.draws)} draws)"


def for_arviz(nowcasts: Sequence[Nowcast], unit: str | None, below: float | None) -> Any:
    return arviz.container(
        {str(each.period): each.sample(unit=unit, below=below) for each in nowcasts},
        [each.posterior for each in nowcasts],
        [[] if each.diagnostics is None else each.diagnostics.index.tolist() for each in nowcasts],
        model=nowcasts[0].model,
        as_of=f"{nowcasts[0].as_of:%Y-%m-%d}",
    )
