"""The changes between published periods, which may lie any number of periods apart."""

import re
import warnings
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fmidas._ground.periods import months_in, to_period
from fmidas.distributions import Distributions
from fmidas.errors import DataWarning, InputError


def break_labels(breaks: Any) -> tuple[str, ...]:
    # A fiscal year, as 2015/16, can be read only beside the data.
    return tuple(
        str(label if re.fullmatch(r"\d{4}[-/]\d{2,4}", str(label)) else to_period(label))
        for label in (breaks if np.ndim(breaks) else [breaks])
    )


class Spans(NamedTuple):
    periods: pd.PeriodIndex  # all after the first published one, up to the last
    sums: np.ndarray  # (change, period): 1 where the change covers the period
    lengths: np.ndarray
    usable: np.ndarray  # whether a change is free of breaks

    @classmethod
    def between(cls, published: Distributions, breaks: Sequence) -> "Spans":
        """With the publisher's own breaks too."""
        index = published.index
        flagged = [at for at in published.breaks if index[0] < to_period(at, index) <= index[-1]]
        return cls.of(index, (*breaks, *flagged))

    @classmethod
    def of(cls, published: pd.PeriodIndex, breaks: Sequence) -> "Spans":
        starts = [to_period(label, published) for label in breaks]
        if any(months_in(start) != months_in(published) for start in starts):
            raise InputError(f"breaks is {breaks}; write each like the period {published[-1]}.")
        for start in starts:
            # A later break may be real: at an early origin, most of the data is yet to come.
            if (
                not published[0].year
                <= start.year
                <= max(published[-1].year, date.today().year) + 1
            ):
                message = f"The break {start} lies outside the data, and is ignored. Check it."
                warnings.warn(message, DataWarning, stacklevel=3)
        periods, at = pd.period_range(published[0], published[-1])[1:], published.asi8[:, None]
        sums = 1.0 * ((at[:-1] < periods.asi8) & (periods.asi8 <= at[1:]))
        broken = np.isin(periods.asi8, [start.ordinal for start in starts])
        return cls(periods, sums, sums.sum(axis=1), sums @ broken == 0)
