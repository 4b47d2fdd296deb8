"""The prior that other countries give: its estimation, and the one that comes with fmidas."""

import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas.errors import DataWarning, InputError
from fmidas.information import Information
from fmidas.models import growth
from fmidas.models._prices import in_constant_prices
from fmidas.models._spans import break_labels
from fmidas.models.pooled._history import SIGNALS, SPREADS, History
from fmidas.samplers.robust import DOF
from fmidas.tables._countries import country_code

FILE = Path(__file__).with_name("prior.json")
_ROUNDS = 20
_MEAN_VARIANCE = 6  # of the common mean, in spreads: similar signals must not offset each other
_SCALE_YEARS = 4  # the weight of the typical scale beside a panel's own errors
_LEAST_VARIANCE = 1e-6  # for a coordinate that never moves


def pool(
    y: np.ndarray, X: np.ndarray, variance: np.ndarray, spreads: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """The common mean of the panels' coefficients, their typical scale, and their residuals.

    Arrays are (panel, row), padded by rows of infinite variance. Each round updates every panel's
    posterior and Student t weights, and then the mean by generalized least squares.
    """
    used = spreads > 0
    X = X[..., used] * spreads[used]  # so each panel's departure from the mean is N(0, 1)
    identity, count, w = np.eye(used.sum()), np.isfinite(variance).sum(axis=1), 1 / variance
    typical = np.median(y[w > 0] ** 2) + _LEAST_VARIANCE
    scales = np.full(len(y), typical)
    for _ in range(_ROUNDS):
        weighted = X.mT * (w / scales[:, None])[:, None]
        covariance = np.linalg.inv(weighted @ X + identity)
        pull = (covariance @ (weighted @ y[..., None]))[..., 0]
        precision = identity / _MEAN_VARIANCE + np.tensordot(weights, identity - covariance, 1)
        mean = np.linalg.solve(precision, weights @ pull)
        residuals = y - (X @ (pull + covariance @ mean)[..., None])[..., 0]
        squares = residuals**2 + np.einsum("ntj,ntj->nt", X @ covariance, X)
        scales = (_SCALE_YEARS * typical + np.sum(w * squares, axis=1)) / (_SCALE_YEARS + count)
        typical = np.exp(weights @ np.log(scales) / weights.sum())
        w = (DOF + 1) / (DOF * variance + squares / scales[:, None])
    coefficients = np.zeros(len(spreads))
    coefficients[used] = mean * spreads[used]
    return coefficients, np.sqrt(typical), residuals * np.sqrt(w / scales[:, None])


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
    >>> "Spain" in prior.countries, bool(prior.coefficients.loc["income", "level"] > 0)
    (False, True)
    """

    coefficients: pd.DataFrame
    scales: np.ndarray
    correlation: np.ndarray
    countries: tuple[str, ...]

    def __post_init__(self) -> None:
        for signal in self.coefficients.index:
            require_choice("A signal", signal, tuple(SIGNALS))
        table = self.coefficients.reindex(SIGNALS)
        if unused := table.index[(table.notna() & (SPREADS == 0)).any(axis=1)].tolist():
            message = f"Coefficients are ignored in equations that lack their signal: {unused}."
            warnings.warn(message, DataWarning, stacklevel=3)
        object.__setattr__(self, "coefficients", table.where(SPREADS > 0))

    @classmethod
    def shipped(cls, without: str | None = None) -> "PooledPrior":
        """The prior that comes with fmidas. To test on one of its countries, leave that one out."""
        fits = _shipped()
        if without is not None:
            without = listed_as(without, fits["all"]["countries"]) or without
            require_choice("without", without, tuple(fits["all"]["countries"]))
        parts = fits[without or "all"]
        return cls(
            pd.DataFrame(parts["coefficients"], SIGNALS, growth.NAMES, dtype=float),
            np.array(parts["scales"]),
            np.array(parts["correlation"]),
            tuple(country for country in fits["all"]["countries"] if country != without),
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
        found = [(name, _history(known, break_labels(breaks))) for name, known, breaks in panels]
        found = [(name, history) for name, history in found if len(history.changes)]
        if not found:
            raise InputError("No panel has a change that its aggregates cover.")
        names, histories = zip(*found, strict=True)
        weights = np.array([names.count(name) ** -0.5 for name in names])
        longest = max(len(history.changes) for history in histories)
        y = np.zeros((len(names), longest, growth.SIZE))
        X = np.zeros((len(names), longest, *SPREADS.shape))
        variance = np.full(y.shape[:2], np.inf)
        for n, history in enumerate(histories):
            rows = n, slice(len(history.changes))
            y[rows], X[rows], variance[rows] = history.changes, history.X, history.variance
        spreads = SPREADS * ~np.isin(SIGNALS, without)[:, None]
        fits = [
            pool(y[..., k], X[..., k], variance, spreads[:, k], weights) for k in range(growth.SIZE)
        ]
        means, scales, residuals = map(np.array, zip(*fits, strict=True))
        products = np.einsum("knt,lnt,n->kl", residuals, residuals, weights) + np.eye(growth.SIZE)
        table = pd.DataFrame(means.T, SIGNALS, growth.NAMES).where(spreads > 0)
        return cls(table, scales, to_correlation(products), tuple(sorted(set(names))))

    def __repr__(self) -> str:
        return f"PooledPrior({len(self.countries)} countries)"


def listed_as(country: str, names: Sequence[str]) -> str | None:
    """The one of `names` that means this country, however that is spelt or coded."""
    code = country_code(str(country))
    return next((n for n in names if n == country or (code and country_code(n) == code)), None)


def to_correlation(products: np.ndarray) -> np.ndarray:
    return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))


@lru_cache(maxsize=512)  # to test a prior, the same panels are fitted once for each country
def _history(known: Information, breaks: tuple[str, ...]) -> History:
    return History.of(in_constant_prices(known), breaks)


@cache
def _shipped() -> dict[str, Any]:
    return json.loads(FILE.read_text(encoding="utf-8"))["fits"]
