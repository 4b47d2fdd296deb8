"""How far a nowcast fell from the distribution that was published, and whether a gain is real."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from fmidas._ground.checks import require_count
from fmidas.distributions import Distributions
from fmidas.errors import InputError

_SCORED_LEVELS = {f"qs{level:02d}": level / 100 for level in (5, 20, 50, 80, 95)}
_SCORED_FEATURES = ("mean", "variance", "skewness", "kurtosis", "iqr", "gini", "cv")
BODY = ["p10", "p20", "p50", "p80", "p90"]
_COVERED = ("p05", *BODY, "p95", "mean", "gini", "cv")
_CELLS = 100
_LEAST_MASS = 1e-6

PAPER_METRICS = ("kl", "hellinger", *_SCORED_LEVELS, *(f"rmse_{n}" for n in _SCORED_FEATURES))


def distances(actual: Distributions, nowcast: Distributions) -> tuple[float, float]:
    """KL(actual, nowcast) and the Hellinger distance, for one distribution each.

    Both compare masses in the 100 cells between the actual percentiles, so they are the same on
    any scale. In KL, a cell that the nowcast leaves empty counts as holding a millionth.
    """
    if len(actual) != 1 or len(nowcast) != 1:
        raise InputError("distances compares one distribution with one other.")
    edges = np.unique(actual.quantile(np.arange(1, _CELLS) / _CELLS))
    true, mass = (np.diff(d.cdf(edges)[0], prepend=0, append=1) for d in (actual, nowcast))
    true, mass = true[true > 0], np.maximum(mass[true > 0], 0)
    kl = true @ np.log(true / np.maximum(mass, _LEAST_MASS))
    return max(float(kl), 0.0), float(np.sqrt(max(1 - np.sqrt(true * mass).sum(), 0.0)))


def paper_losses(actual: Distributions, nowcast: Distributions) -> dict[str, float]:
    """One period's part in the paper's 14 scores, on the transformed scale.

    A `qs` is the check loss of the actual quantile less the nowcast one. An `rmse` entry is still a
    squared error: `average_losses` takes the root.
    """
    losses = dict(zip(("kl", "hellinger"), distances(actual, nowcast), strict=True))
    errors = actual.features(scale="transformed").iloc[0]
    errors -= nowcast.features(scale="transformed").iloc[0]
    for metric, level in _SCORED_LEVELS.items():
        error = errors["p" + metric[2:]]
        losses[metric] = float(error * (level - (error < 0)))
    return losses | {f"rmse_{name}": float(errors[name] ** 2) for name in _SCORED_FEATURES}


def crps(draws: ArrayLike, actual: float) -> float:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2.

    Examples
    --------
    >>> crps([0.0, 1.0], 0.0)
    0.25
    """
    ordered = np.sort(np.asarray(draws, dtype=float))
    rank = (2 * np.arange(len(ordered)) + 1) / len(ordered) - 1
    return float(np.mean(np.abs(ordered - actual) - rank * ordered))


def _log(values: ArrayLike) -> np.ndarray:
    return np.log(np.where(np.asarray(values) > 0, values, np.nan))


def statistic_losses(
    table: pd.DataFrame, sample: pd.DataFrame, body: Sequence[str] = BODY
) -> dict[str, float]:
    """One period's part in the scores on the original scale, with the percentiles in `body`.

    `table` is a nowcast's `statistics` with a column `actual`, and `sample` is its `sample`.
    """
    # Arrays, since pandas would take longer over these few figures than a model takes to fit.
    estimate, lower, upper, truth = (
        table[column].to_numpy() for column in ("estimate", "lower", "upper", "actual")
    )
    row = {name: at for at, name in enumerate(table.index)}
    marks, gini = [row[name] for name in body], row["gini"]
    draws = np.array([sample[name].to_numpy() for name in body])
    inside = np.where(np.isnan(truth), np.nan, (lower <= truth) & (truth <= upper))
    errors = _log(truth[marks]) - _log(estimate[marks])
    # A stray draw at or below zero has no log: it counts as a thousandth of the actual value.
    logs = _log(np.maximum(draws, truth[marks, None] / 1000))
    misses = truth[marks] - estimate[marks]
    ranks = np.mean(draws < truth[marks, None], axis=1)
    return {
        **{f"rmse_log_{name}": error**2 for name, error in zip(body, errors, strict=True)},
        "rmse_original_gini": (truth[gini] - estimate[gini]) ** 2,
        "crps_log_quantiles": np.mean(list(map(crps, logs, _log(truth[marks])))),
        "crps_original_gini": crps(sample["gini"], truth[gini]),
        "coverage_quantiles": inside[marks].mean(),
        "coverage_gini": inside[gini],
        "coverage": np.nanmean(inside[[row[name] for name in _COVERED]]),
        **{f"coverage_{n}": np.mean(np.abs(ranks - 0.5) <= n / 200) for n in (50, 68, 95)},
        **{f"rmse_level_{name}": miss**2 for name, miss in zip(body, misses, strict=True)},
        "crps_level_quantiles": np.mean(list(map(crps, draws, truth[marks]))),
    }


def average_losses(losses: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Scores from a table with one column a metric: means within `by`, and roots for `rmse_*`."""
    groups = losses.groupby(by, sort=False)
    # A loss that is undefined in one period must not shorten the sample unseen.
    scores = groups.mean().where(groups.count().eq(groups.size(), axis=0))
    return scores ** np.where(scores.columns.str.startswith("rmse_"), 0.5, 1.0)


def diebold_mariano(differences: ArrayLike, *, steps: int = 1) -> tuple[float, float]:
    """The statistic and two-sided p-value for equal loss, from a series of loss differences.

    It has the small-sample correction of Harvey, Leybourne and Newbold (1997), and allows for
    autocorrelation up to lag `steps` - 1. Should that give a negative variance, lag 0 is used.
    """
    require_count("steps", steps)
    d = np.asarray(differences, dtype=float)
    n = len(d)
    if n <= steps + 1 or not np.ptp(d) > 0:
        return np.nan, np.nan
    centred = d - d.mean()
    covariances = np.array([centred[lag:] @ centred[: n - lag] / n for lag in range(steps)])
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:
        return diebold_mariano(d)
    statistic = d.mean() * np.sqrt((n + 1 - 2 * steps + steps * (steps - 1) / n) / variance)
    return float(statistic), float(2 * stdtr(n - 1, -abs(statistic)))
