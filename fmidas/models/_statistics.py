"""From predictive draws to estimates and bands."""

import numpy as np
import pandas as pd

from fmidas.distributions import Distributions, Scale
from fmidas.errors import InputError


def statistics_of(distributions: Distributions, scale: Scale, below: float | None) -> pd.DataFrame:
    table = distributions.features(scale=scale)
    if below is not None:
        if not np.isfinite(below):
            raise InputError(f"below is {below!r}; give a finite threshold.")
        table["share_below"] = distributions.cdf(below, scale=scale)[:, 0]
    return table


def summarize(
    sample: pd.DataFrame,
    centre: Distributions | None,
    level: float,
    scale: Scale,
    below: float | None,
) -> pd.DataFrame:
    if not 0 < level < 1:
        raise InputError(f"level is {level!r}; give a probability, such as 0.9.")
    levels = [0.5, (1 - level) / 2, (1 + level) / 2]
    estimate, lower, upper = np.quantile(sample.to_numpy(), levels, axis=0)
    if centre is not None:
        estimate = statistics_of(centre, scale, below).to_numpy()[0]
    bands = {"lower": np.minimum(lower, estimate), "upper": np.maximum(upper, estimate)}
    table = pd.DataFrame({"estimate": estimate, **bands}, sample.columns.rename("statistic"))
    return table.rename_axis(columns=sample.columns.name)
