"""Files as a user has them: log-normal wages in current dollars, whose truth is known."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

LEVELS = {f"p{level:02d}": level / 100 for level in (5, 10, 20, 50, 80, 90, 95)}


def write_wages(folder, kind="quantiles", freq="Y", periods=24, households=2000):
    """Write wages.csv (to 2019) and macro.csv (to June 2020); return the true percentiles."""
    rng = np.random.default_rng(0)
    index = pd.period_range(end="2019-12", periods=periods, freq=freq)
    months = pd.period_range(index[0].start_time - pd.DateOffset(years=3), "2020-06", freq="M")
    cycle = np.convolve(rng.normal(0, 0.002, len(months)), 0.8 ** np.arange(12))[: len(months)]
    pay = pd.Series(0.04 / 12 + cycle, months)
    macro = {
        "pay": 100 * pay + rng.normal(0, 0.05, len(months)),
        "noise": rng.normal(size=len(months)),
        "prices": 100 * np.exp(rng.normal(0.03 / 12, 0.001, len(months)).cumsum()),
    }
    pd.DataFrame(macro).rename_axis("date").to_csv(folder / "macro.csv")

    centre = np.log(20_000) + pay.cumsum().groupby(months.asfreq(freq)).mean()[index].to_numpy()
    spread = 0.6 + rng.normal(0.002, 0.003, periods).cumsum()
    truth = np.exp(centre[:, None] + spread[:, None] * ndtri(list(LEVELS.values())))
    truth = pd.DataFrame(truth, index.astype(str).rename("year"), list(LEVELS))
    if kind == "quantiles":
        table = truth.reset_index()
    elif kind == "bins":
        edges = np.geomspace(3_000, 300_000, 24).round()
        below = ndtr((np.log(edges) - centre[:, None]) / spread[:, None])
        table = pd.DataFrame(
            {
                "year": truth.index.repeat(25),
                "lower": np.tile([0, *edges], periods),
                "upper": np.tile([*edges, np.nan], periods),
                "share": np.diff(below, prepend=0, append=1).ravel(),
            }
        )
    else:
        # High wages are over-sampled, so only a reader that uses the weights finds the truth.
        z = ndtri((np.arange(households) + rng.random((periods, households))) / households) + 0.5
        table = pd.DataFrame(
            {
                "year": truth.index.repeat(households),
                "value": np.exp(centre[:, None] + spread[:, None] * z).round().ravel(),
                "weight": np.exp(-0.5 * z).round(4).ravel(),
            }
        )
    table.to_csv(folder / "wages.csv", index=False)
    return truth
