"""The benchmarks of a careful analyst: last year's curve, grown by a simple rule.

Each carries all the published curves forward to the target, and applies `NoChange` to the result.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from fmidas._ground.periods import period_means
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models import growth
from fmidas.models._prices import deflator, scaled
from fmidas.models.economy import draw_level, log_population, project, project_real, warn_if_filled
from fmidas.models.no_change import NoChange
from fmidas.models.result import Nowcast, Prediction
from fmidas.models.signals import project_unit

_SLOPE_PENALTY = 100  # errors of 2 points over a slope in doubt by 0.2, squared


@dataclass(frozen=True, kw_only=True)
class Aged(NoChange):
    """The last published distribution, with every value grown at the rate of one aggregate.

    `aggregate` names one of the dataset's `units`: a level such as income per head, measured as
    the distributions are. Figures not yet out are projected at the last twelve months' growth.
    The bands are those of `NoChange` around that path, and leave out the projection's error.
    """

    name: ClassVar[str] = "aged"
    aggregate: str = "income"

    def fit(self, known: Information, period: object, *, seed: Seed = 0) -> Nowcast:
        """As `Model.fit`. Nominal incomes are deflated, so their aggregate must be as well."""
        if known.price_base is not None and len(known.units.get(self.aggregate, ())):
            series = known.units[self.aggregate]
            real = (series / deflator(known, series.index)).dropna()
            known = replace(known, units={**known.units, self.aggregate: real})
        return super().fit(known, period, seed=seed)

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        if self.aggregate not in known.units:
            raise InputError(f"The aged model needs a series {self.aggregate!r} among the units.")
        published = known.distributions
        periods = published.index.append(pd.PeriodIndex([period]))
        level = np.exp(project_unit(self.aggregate, known, periods)[0])
        past = period_means(known.units[self.aggregate], published.index)
        if past.isna().any():
            raise InputError(
                f"The series {self.aggregate!r} does not cover {past.isna().idxmax()}."
            )
        grown = replace(known, distributions=scaled(published, level / past.to_numpy()))
        return super().predict(grown, period, seed)


@dataclass(frozen=True, kw_only=True)
class Drift(NoChange):
    """The last published distribution, with each percentile grown at its past mean rate.

    The bands are those of `NoChange` around that path, and leave out the error in that rate.
    """

    name: ClassVar[str] = "drift"

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        published, spans = known.distributions, self._spans(known)
        changes = np.diff(growth.coordinates(published), axis=0)[spans.usable]
        rate = changes.sum(axis=0) / spans.lengths[spans.usable].sum()
        grown = growth.grow(published, np.outer(period.ordinal - published.index.asi8, rate))
        carried = replace(known, distributions=replace(published, quantiles=grown))
        return super().predict(carried, period, seed)


class _Default(float):
    """A default, which can be told from the same number given by a user."""


@dataclass(frozen=True, kw_only=True)
class PassThrough(NoChange):
    """The last published distribution, with every value grown by `share` of real GDP's growth.

    It needs the dataset's `aggregates`. If they hold `population`, it is the World Bank's rule:
    GDP is per head, and the default share is 0.7 for a dataset that measures consumption and 1 for
    one that measures income. The bands are those of `NoChange` around that path, with the
    uncertainty of any output not yet published.
    """

    name: ClassVar[str] = "pass_through"
    share: float = _Default(0.7)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.share <= 2:
            raise InputError(f"share is {self.share}; give a number from 0 to 2, such as 0.7.")

    def _share(self, known: Information, output: np.ndarray) -> float:
        in_full = "population" in known.aggregates and known.measure == "income"
        return 1.0 if in_full and isinstance(self.share, _Default) else self.share

    def _path(self, known: Information, periods: pd.PeriodIndex, by_gdp: np.ndarray) -> np.ndarray:
        """The level that incomes follow in each period, as 100 times its log."""
        return by_gdp

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        if "output" not in known.aggregates:
            raise InputError(f"{self.name} needs real GDP: give aggregates (--aggregates).")
        warn_if_filled(known, ["output"])
        published = known.distributions
        periods = pd.period_range(published.index[0], period)
        total = project("output", known.aggregates["output"], periods).mean
        output = total - log_population(known.aggregates, periods)
        at = periods.get_indexer(published.index)
        covered = np.isfinite(output[at])
        if covered.sum() < self.least_history(known, period):
            raise InputError(f"{self.name} needs the output of three published periods or more.")
        share = self._share(known, output[at])
        path = self._path(known, periods, share * output) / 100
        grown = scaled(published[covered], np.exp(path[-1] - path[at][covered]))
        walk = super().predict(replace(known, distributions=grown), period, seed)
        rng = np.random.default_rng(seed_sequence(seed, 0))
        levels = draw_level("output", known.aggregates["output"], period, self.draws, rng)
        return replace(walk, draws=scaled(walk.draws, (levels / np.exp(total[-1] / 100)) ** share))


@dataclass(frozen=True, kw_only=True)
class IncomeRule(PassThrough):
    """The last published distribution, grown as households' real income per head has grown.

    That is the aggregate `income` over `prices` and, if it is given, `population`. In a period
    that `income` does not reach, and in a dataset without it, the rule is `PassThrough`'s.
    """

    name: ClassVar[str] = "income_rule"

    def _path(self, known: Information, periods: pd.PeriodIndex, by_gdp: np.ndarray) -> np.ndarray:
        real = project_real(known.aggregates, "income", periods).mean
        rates = np.diff(real - log_population(known.aggregates, periods))
        return np.append(0, np.nancumsum(np.where(np.isnan(rates), np.diff(by_gdp), rates)))


@dataclass(frozen=True, kw_only=True)
class DriftGDP(PassThrough, Drift):
    """`Drift`, plus the panel's own slope on real GDP's growth, shrunk towards `share`.

    GDP is per head if the aggregates hold `population`.
    """

    name: ClassVar[str] = "drift_gdp"

    def _share(self, known: Information, output: np.ndarray) -> float:
        spans = self._spans(known)
        level = growth.coordinates(known.distributions)[:, 0]
        changes = np.diff([output, level])
        rows = spans.usable & np.isfinite(changes[0])
        changes, lengths = changes[:, rows], spans.lengths[rows]
        drifts = changes.sum(axis=1, keepdims=True) / lengths.sum()
        x, y = (changes - drifts * lengths) / np.sqrt(lengths)
        return (x @ y + _SLOPE_PENALTY * self.share) / (x @ x + _SLOPE_PENALTY)
