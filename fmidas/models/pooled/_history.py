"""One panel's past, as the rows of a regression of its changes on the signals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fmidas._ground.periods import months_in
from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models import growth
from fmidas.models._spans import Spans
from fmidas.models.economy import Economy, reached, squash

# By signal, how far countries usually differ in its coefficient: for the level, the tilt and the
# other coordinates. Zero keeps a signal out of an equation. Three are in none, and are only names.
_SPREADS = {
    "constant": (0.5, 0.1, 0.1),
    "output": (0.2, 0.03, 0),
    "output, last year": (0.15, 0, 0),
    "recession": (0, 0, 0),
    "year-end output": (0, 0, 0),
    "inflation": (0.15, 0, 0),
    "unemployment": (0.15, 0.03, 0),
    "income": (0.15, 0.03, 0),
    "income, last year": (0.15, 0, 0),
    "wages": (0.15, 0, 0),
    "high inflation": (0.07, 0, 0),
    "consumption": (0.35, 0, 0),
    "last surprise": (0.1, 0.1, 0.1),
    "surprise before": (0, 0, 0.1),
    "last surprise x turbulence": (0, 0, 0),
}
SIGNALS = list(_SPREADS)
SPREADS = np.array(list(_SPREADS.values()))[:, np.minimum(np.arange(growth.SIZE), 2)]
ECONOMIC = SIGNALS[: SIGNALS.index("last surprise")]
YEARS_BEFORE = 6  # that a year's signals look back

_LEVEL = np.eye(growth.SIZE)[0]
_THUMB_TREND, _THUMB_SHARE = 1.0, 0.7  # the level's growth by a rule of thumb
_MOST_SURPRISE = 10  # in points; anything larger may be a break
_DOUBLING_SHOCK = 4  # a move in output or inflation, in points, that doubles an error's variance
# What multiplies that variance: a year without households' income, a dataset that never has it
# (as where statistics are weaker), and a survey of consumption.
_YEAR_UNSEEN, _NEVER_SEEN, _CONSUMPTION = 1.6, 1.8, 1.5


def known_variance(signals: dict[str, np.ndarray]) -> np.ndarray:
    """k_t: a year is harder to read after a large move, and without households' accounts."""
    after_shock = 1 + np.nan_to_num(signals["shock"]) / _DOUBLING_SHOCK
    return after_shock * np.where(np.isnan(signals["income"]), _YEAR_UNSEEN, 1)


def surprises(changes: np.ndarray, output: np.ndarray) -> np.ndarray:
    """A year's changes, less a rule of thumb for the level, and bounded in case of a break.

    Where households' income is known, `output` is NaN, and the level's surprise counts as zero.
    """
    by_thumb = _THUMB_TREND + _THUMB_SHARE * output[..., None]
    return np.nan_to_num(squash(np.where(_LEVEL, changes - by_thumb, changes), _MOST_SURPRISE))


def regressors(
    economy: np.ndarray, last: np.ndarray, before: np.ndarray, turbulence: Any = 0.0
) -> np.ndarray:
    """(row, signal, coordinate), from a constant and the economy, and two earlier surprises."""
    own = np.stack([last, before, last * np.reshape(turbulence, (-1, 1))], axis=1)
    return np.hstack([np.repeat(economy[:, :, None], growth.SIZE, axis=2), own])


def economy_columns(signals: dict[str, np.ndarray], measure: str = "income") -> np.ndarray:
    """(draw, year, signal): the constants and the economy's signals, with zero where unknown."""
    values: dict[str, Any] = {"constant": 1.0, "consumption": measure == "consumption", **signals}
    columns = np.broadcast_arrays(*(values.get(name, 0.0) for name in ECONOMIC))
    return np.nan_to_num(np.stack(columns, axis=-1))


def survey_variance(known: Information) -> float:
    """The part of k_t that is the same in every year."""
    weaker = 1.0 if len(known.aggregates.get("income", ())) else _NEVER_SEEN
    return weaker * (_CONSUMPTION if known.measure == "consumption" else 1.0)


class History(NamedTuple):
    """One panel's past as regressions, with a row for each change that can be learnt from."""

    changes: np.ndarray  # (row, coordinate)
    X: np.ndarray  # (row, signal, coordinate)
    variance: np.ndarray  # (row,) k_t
    spans: Spans
    economy: Economy
    latest: tuple[np.ndarray, np.ndarray, float]  # the next year's last arguments of `regressors`

    @classmethod
    def of(cls, known: Information, breaks: Sequence, steps: int = 0) -> "History":
        index = known.distributions.index
        if not len(index) or months_in(index) != 12 or "output" not in known.aggregates:
            raise InputError("A pooled prior needs yearly distributions, and aggregates.")
        spans = Spans.between(known.distributions, breaks)
        years = pd.period_range(index[0] - YEARS_BEFORE, index[-1] + steps)
        economy = Economy(known.aggregates, years)
        signals = economy.signals()
        unknown = np.isnan(signals["growth"][0])
        if steps and unknown[-steps:].any():
            raise InputError(f"The aggregate 'output' must cover {index[-1]} and what follows.")

        def summed(by_year: np.ndarray) -> np.ndarray:
            return spans.sums @ by_year[YEARS_BEFORE + 1 : len(years) - steps]

        rows = spans.usable & (summed(unknown | ~reached(known.aggregates["output"], years)) == 0)
        changes = np.diff(growth.coordinates(known.distributions), axis=0)
        output = summed(np.nan_to_num(signals["output"][0])) / spans.lengths
        output[summed(np.isfinite(signals["income"][0])) > 0] = np.nan
        past = surprises(changes / spans.lengths[:, None], output) * rows[:, None]
        past = np.vstack([np.zeros((2, growth.SIZE)), past])
        X = regressors(summed(economy_columns(signals, known.measure)[0]), past[1:-1], past[:-2])
        variance = survey_variance(known) * summed(known_variance(signals)[0])
        latest = past[-1], past[-2], 0.0
        return cls(
            changes[rows], X[rows], variance[rows], spans._replace(usable=rows), economy, latest
        )
