"""The anchored model's regressions on the aggregates, and their prior from other countries."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas._ground.periods import months_in
from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models import growth
from fmidas.models._prices import in_constant_prices
from fmidas.models._spans import Spans
from fmidas.models.economy import Economy, reached, squash
from fmidas.samplers.robust import DOF

# By signal, how far countries usually differ in its coefficient: for the level, the tilt and the
# other coordinates. Zero keeps the signal out of that equation.
_SPREADS = {
    "constant": (0.35, 0.1, 0.1),
    "output": (0.1, 0.03, 0),
    "output, last year": (0.1, 0.03, 0),
    "recession": (0.1, 0, 0),
    "year-end output": (0.1, 0, 0),
    "inflation": (0.1, 0, 0),
    "unemployment": (0.1, 0.03, 0),
    "last surprise": (0.1, 0.1, 0.1),
    "surprise before": (0.1, 0.1, 0.1),
    "last surprise x turbulence": (0.1, 0, 0),
}
SIGNALS = list(_SPREADS)
SPREADS = np.array(list(_SPREADS.values()))[:, [0, 1, 2, 2, 2, 2, 2, 2]]
FILE = Path(__file__).with_name("prior.json")


def known_variance(signals: dict[str, np.ndarray]) -> np.ndarray:
    """k_t: a year with a large move in output or inflation is harder to read."""
    return 1 + np.nan_to_num(signals["shock"]) / 4


def surprises(changes: np.ndarray, output: np.ndarray) -> np.ndarray:
    """A year's changes, less a rule of thumb for the level, and bounded in case of a break."""
    return squash(changes - (1 + 0.7 * output[..., None]) * np.eye(8)[0], 10)


def regressors(
    economy: np.ndarray, last: np.ndarray, before: np.ndarray, turbulence: Any
) -> np.ndarray:
    """(row, signal, coordinate), from a constant and the economy, and two earlier surprises."""
    own = np.stack([last, before, last * np.reshape(turbulence, (-1, 1))], axis=1)
    return np.hstack([np.repeat(economy[:, :, None], 8, axis=2), own])


def economy_columns(signals: dict[str, np.ndarray]) -> np.ndarray:
    """(draw, year, signal): a constant, then the economy's signals, with zero where unknown."""
    columns = [np.ones_like(signals["output"]), *(signals[name] for name in SIGNALS[1:-3])]
    return np.nan_to_num(np.stack(columns, axis=-1))


class History(NamedTuple):
    """One panel's past as regressions, with a row for each change that can be learnt from."""

    changes: np.ndarray  # (row, coordinate)
    X: np.ndarray  # (row, signal, coordinate)
    variance: np.ndarray  # (row,) k_t
    spans: Spans
    economy: Economy
    latest: tuple[np.ndarray, np.ndarray, float]  # the last two surprises, and the turbulence

    @classmethod
    def of(cls, known: Information, breaks: Sequence, steps: int = 0) -> "History":
        index = known.distributions.index
        if not len(index) or months_in(index) != 12 or "output" not in known.aggregates:
            raise InputError("A pooled prior needs yearly distributions, and aggregates.")
        spans = Spans.between(known.distributions, breaks)
        years = pd.period_range(index[0] - 15, index[-1] + steps)
        economy = Economy(known.aggregates, years)
        signals = economy.signals()
        output, inside = signals["output"][0], slice(16, len(years) - steps)
        if steps and np.isnan(output[-steps:]).any():
            raise InputError(f"The aggregate 'output' must cover {index[-1]} and what follows.")
        unknown = np.isnan(output) | ~reached(known.aggregates["output"], years)
        rows = spans.usable & (spans.sums @ unknown[inside] == 0)
        changes = np.diff(growth.coordinates(known.distributions), axis=0)
        rates = spans.sums @ np.nan_to_num(output[inside]) / spans.lengths
        past = surprises(changes / spans.lengths[:, None], rates) * rows[:, None]
        past = np.vstack([np.zeros((2, 8)), past])
        # In logs, how much output has swung in the last 15 years, beside a usual economy's.
        recent = np.lib.stride_tricks.sliding_window_view(output, 15)[
            index.asi8 - index[0].ordinal + 1
        ]
        swings = (np.nansum(recent**2, axis=1) / 6 + 3) / (np.isfinite(recent).sum(axis=1) + 3)
        turbulence = np.clip(np.log(swings) / 2, -1, 1)
        summed = spans.sums @ economy_columns(signals)[0, inside]
        X = regressors(summed, past[1:-1], past[:-2], turbulence[:-1])
        variance = spans.sums @ known_variance(signals)[0, inside]
        latest = past[-1], past[-2], turbulence[-1]
        return cls(
            changes[rows], X[rows], variance[rows], spans._replace(usable=rows), economy, latest
        )


def pool(
    y: np.ndarray, X: np.ndarray, variance: np.ndarray, spreads: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """The common mean of the panels' coefficients, their typical scale, and their residuals.

    Arrays are (panel, row), padded by rows of infinite variance. Each round updates every panel's
    posterior and Student t weights, and then the mean by generalized least squares.
    """
    X, count = X * spreads, np.isfinite(variance).sum(axis=1)  # so each deviation is N(0, 1)
    identity, w = np.eye(len(spreads)), 1 / variance
    mean, typical = np.zeros(len(spreads)), np.median(y[w > 0] ** 2) + 1e-6
    scales = np.full(len(y), typical)
    for _ in range(20):
        weighted = X.swapaxes(1, 2) * (w / scales[:, None])[:, None]
        covariance = np.linalg.inv(weighted @ X + identity)
        pull = (covariance @ weighted @ y[..., None])[..., 0]
        # The mean has a prior too, N(0, 6), which keeps similar signals from offsetting each other.
        precision = identity / 6 + np.tensordot(weights, identity - covariance, 1)
        mean = np.linalg.solve(precision, weights @ pull)
        residuals = y - (X @ (pull + covariance @ mean)[..., None])[..., 0]
        squares = residuals**2 + np.sum(X @ covariance * X, axis=2)
        scales = (4 * typical + np.sum(w * squares, axis=1)) / (4 + count)
        typical = np.exp(weights @ np.log(scales) / weights.sum())
        w = (DOF + 1) / (DOF * variance + squares / scales[:, None])
    return mean * spreads, np.sqrt(typical), residuals * np.sqrt(w / scales[:, None])


@dataclass(frozen=True, eq=False, repr=False)
class PooledPrior:
    """What other countries say about how a distribution grows with the economy.

    Attributes
    ----------
    coefficients
        By signal and coordinate, in percent. NaN keeps a signal out of an equation.
    scales, correlation
        Of a usual panel's errors by coordinate.
    countries
        Those that it was fitted on.

    Examples
    --------
    >>> prior = PooledPrior.shipped(without="Spain")
    >>> prior, bool(prior.coefficients.loc["output", "level"] > 0)
    (PooledPrior(17 countries), True)
    """

    coefficients: pd.DataFrame
    scales: np.ndarray
    correlation: np.ndarray
    countries: tuple[str, ...]

    @classmethod
    def shipped(cls, without: str | None = None) -> "PooledPrior":
        """The prior that comes with fmidas. To test on one of its countries, leave that one out."""
        fits = _shipped()
        if without is not None:
            require_choice("without", without, tuple(fits["all"]["countries"]))
        parts = fits[without or "all"]
        table = pd.DataFrame(parts["coefficients"], SIGNALS, growth.NAMES, dtype=float)
        return cls(
            table,
            np.array(parts["scales"]),
            np.array(parts["correlation"]),
            tuple(parts["countries"]),
        )

    @classmethod
    def fit(
        cls, panels: Iterable[tuple[str, Information, Sequence]], *, without: Sequence[str] = ()
    ) -> "PooledPrior":
        """Estimate one from panels: each a country, what is known of it, and its survey's breaks.

        The panels are annual and have aggregates. A country with n of them counts as sqrt(n).
        `without` names signals to leave out.
        """
        for signal in without:
            require_choice("A signal", signal, tuple(SIGNALS[1:]))
        found = [
            (name, History.of(in_constant_prices(known), breaks)) for name, known, breaks in panels
        ]
        found = [(name, history) for name, history in found if len(history.changes)]
        if not found:
            raise InputError("No panel has a change that its aggregates cover.")
        names, histories = zip(*found, strict=True)
        weights = np.array([names.count(name) ** -0.5 for name in names])
        longest = max(len(history.changes) for history in histories)
        y, X = np.zeros((len(names), longest, 8)), np.zeros((len(names), longest, *SPREADS.shape))
        variance = np.full(y.shape[:2], np.inf)
        for n, history in enumerate(histories):
            rows = n, slice(len(history.changes))
            y[rows], X[rows], variance[rows] = history[:3]
        spreads = SPREADS * ~np.isin(SIGNALS, without)[:, None]
        fits = [pool(y[..., k], X[..., k], variance, spreads[:, k], weights) for k in range(8)]
        means, scales, residuals = map(np.array, zip(*fits, strict=True))
        products = np.einsum("knt,lnt,n->kl", residuals, residuals, weights) + np.eye(8)
        table = pd.DataFrame(means.T, SIGNALS, growth.NAMES).where(spreads > 0)
        return cls(table, scales, to_correlation(products), tuple(sorted(set(names))))

    def __repr__(self) -> str:
        return f"PooledPrior({len(self.countries)} countries)"


def to_correlation(products: np.ndarray) -> np.ndarray:
    return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))


@cache
def _shipped() -> dict[str, Any]:
    return json.loads(FILE.read_text(encoding="utf-8"))["fits"]
