"""The benchmark of a careful analyst: last year's curve, grown in line with an aggregate."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from fmidas._ground.periods import period_means
from fmidas._quantiles.scales import TRANSFORMS
from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models.no_change import NoChange
from fmidas.models.result import Prediction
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
        values = published.times(level / past.to_numpy()).quantiles
        quantiles = np.maximum.accumulate(TRANSFORMS[published.transform][0](values), axis=1)
        grown = replace(known, distributions=replace(published, quantiles=quantiles))
        return super().predict(grown, period, seed)
