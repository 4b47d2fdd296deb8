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
from fmidas.models.economy import draw_level, project, warn_if_filled
from fmidas.models.no_change import NoChange
from fmidas.models.result import Nowcast, Prediction
from fmidas.models.signals import project_unit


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


@dataclass(frozen=True, kw_only=True)
class PassThrough(NoChange):
    """The last published distribution, with every value grown by `share` of real GDP's growth.

    It needs the dataset's `aggregates`. The bands are those of `NoChange` around that path, with
    the uncertainty of any output not yet published.
    """

    name: ClassVar[str] = "pass_through"
    share: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.share <= 2:
            raise InputError(f"share is {self.share}; give a number from 0 to 2, such as 0.7.")

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        if "output" not in known.aggregates:
            raise InputError("pass_through needs real GDP: give aggregates (--aggregates).")
        warn_if_filled(known, ["output"])
        output, published = known.aggregates["output"], known.distributions
        logs = (
            project("output", output, published.index.append(pd.PeriodIndex([period]))).mean / 100
        )
        covered = np.isfinite(logs[:-1])
        if covered.sum() < 3:
            raise InputError("pass_through needs the output of three published periods or more.")
        grown = scaled(published[covered], np.exp(self.share * (logs[-1] - logs[:-1][covered])))
        walk = super().predict(replace(known, distributions=grown), period, seed)
        rng = np.random.default_rng(seed_sequence(seed, 0))
        errors = draw_level("output", output, period, self.draws, rng) / np.exp(logs[-1])
        return replace(walk, draws=scaled(walk.draws, errors**self.share))
