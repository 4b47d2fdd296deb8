"""A pooled nowcast: a panel's own past updates the prior, and then the years ahead are drawn."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fmidas._ground.seeds import seed_sequence
from fmidas.errors import DataWarning
from fmidas.information import Information
from fmidas.models import growth
from fmidas.models.economy import draw_level, warn_if_filled
from fmidas.models.pooled import _history
from fmidas.models.pooled._history import ECONOMIC, SIGNALS, SPREADS, History
from fmidas.models.pooled._prior import PooledPrior, to_correlation
from fmidas.models.result import Prediction
from fmidas.models.signals import indicator_signals
from fmidas.samplers._diagnostics import rhat_and_ess
from fmidas.samplers.robust import Regression, heavy_tails, sample_robust

# One coefficient in ten is expected to lie five times as far from the pooled one as is usual.
UNUSUAL, FURTHER = 0.1, 5.0
# An indicator's effect, if it has one, in usual errors. Only the level and the tilt take them.
SLAB = 0.5
# The pooled scales and spreads are of the usual and the unusual together. This is the usual's part.
QUIET = 0.72
PRIOR_YEARS = 10  # the weight of the pooled correlation beside the panel's own
_WITH_INDICATORS = 2  # the number of coordinates that take them
_ODDS_AGAINST = 9  # of a lone indicator's having an effect; each further one adds one
_MOST_RESIDUAL = 3  # in usual errors, so that one freak year cannot set a correlation
_BOOM = 15  # growth in output, in percent, that is more often a quirk of the accounts than real
SWEEPS = 1600  # kept, over all chains: enough to converge, however few the predictive draws
_COEFFICIENTS_A_PASS = 5
_MEDIAN = growth.TO_MARKS[np.searchsorted(growth.MARKS, 0.5)]
# What each signal is called among the contributions, and the aggregate that it needs.
_SOURCES = {
    "usual trend": ("output", ["constant", "consumption"]),
    "output": ("output", ["output", "output, last year"]),
    "income": ("income", ["income", "income, last year"]),
    "wages": ("wages", ["wages"]),
    "prices": ("prices", ["inflation", "high inflation"]),
    "jobs": ("unemployment", ["unemployment"]),
    "the survey's own past": ("output", ["last surprise", "surprise before"]),
}


def _warn_about_aggregates(known: Information, history: History, steps: int) -> None:
    warn_if_filled(known, known.aggregates)
    start, messages = known.aggregates["output"].index[0], []
    if np.isnan(history.economy.output.mean[-1 - steps - len(history.spans.periods)]):
        messages.append(f"starts in {start}, so earlier changes in incomes are not learnt from")
    if (rise := 100 * np.expm1(np.diff(history.economy.output.mean)[-steps:].max() / 100)) > _BOOM:
        messages.append(
            f"grows by {rise:.0f}% in an unpublished year. If that is a change in the accounts, "
            "the nowcast is too high: give a measure that is free of it"
        )
    for message in messages:
        warnings.warn(f"The aggregate 'output' {message}.", DataWarning, stacklevel=3)


def regression(
    history: History, prior: PooledPrior, Z: np.ndarray, k: int, target: pd.Period
) -> Regression:
    """Coordinate k on the signals, and on Z: the user's indicators, by year."""
    spans, mean = history.spans, prior.coefficients.to_numpy()[:, k]
    used, G = np.isfinite(mean), Z.shape[1]
    spreads, none = QUIET * SPREADS[used, k], np.zeros(G)
    ends = spans.periods.asi8[np.cumsum(spans.lengths).astype(int) - 1]
    return Regression(
        y=history.changes[:, k],
        X=np.hstack([history.X[:, used, k], spans.sums[spans.usable] @ Z]).T,
        variance=(QUIET * prior.scales[k]) ** 2 * history.variance,
        years=np.append(ends[spans.usable], target.ordinal),
        mean=np.append(mean[used], none),
        narrow=np.append(spreads, none),
        wide=np.append(FURTHER * spreads, none + SLAB * prior.scales[k]),
        chance=np.append(np.full(used.sum(), UNUSUAL), none + 1 / (G + _ODDS_AGAINST)),
    )


class _Posterior(NamedTuple):
    beta: np.ndarray  # (sweep, signal or indicator, coordinate)
    scale: np.ndarray  # (sweep, coordinate), of the target's shock
    correlation: np.ndarray  # of the shocks
    inclusion: np.ndarray  # (signal or indicator, coordinate)


def _sample(
    history: History,
    prior: PooledPrior,
    Z: np.ndarray,
    target: pd.Period,
    seed: np.random.SeedSequence,
    **chains: int,
) -> _Posterior:
    """Fit each coordinate's regression, and then join their shocks."""
    used = np.vstack([prior.coefficients.notna(), np.ones((Z.shape[1], growth.SIZE), bool)])
    used[len(SIGNALS) :, _WITH_INDICATORS:] = False
    beta = np.zeros((chains["chains"] * chains["draws"], *used.shape))
    scale, residuals = np.empty((len(beta), growth.SIZE)), np.empty(history.changes.shape)
    inclusion = np.zeros(used.shape)
    for k, columns in enumerate(used.T):
        model = regression(history, prior, Z[:, columns[len(SIGNALS) :]], k, target)
        # Coefficients are drawn one at a time, so an equation with many of them needs more passes.
        passes = {"thin": chains["thin"] * (1 + len(model.mean) // _COEFFICIENTS_A_PASS)}
        sample = sample_robust(model, seed=seed_sequence(seed, k), guided=True, **chains | passes)
        beta[:, columns, k] = np.vstack(list(sample.coefficients))
        inclusion[columns, k] = sample.is_wide.mean(axis=(0, 1))
        scale[:, k] = QUIET * prior.scales[k] * sample.volatility.ravel()
        errors = model.y - sample.coefficients.mean(axis=(0, 1)) @ model.X
        residuals[:, k] = errors / np.sqrt(model.variance) / np.median(sample.volatility)
    inclusion[: len(SIGNALS)] = used[: len(SIGNALS)]  # narrow or wide, a signal is always in
    residuals = np.clip(residuals, -_MOST_RESIDUAL, _MOST_RESIDUAL)
    correlation = to_correlation(PRIOR_YEARS * prior.correlation + residuals.T @ residuals)
    return _Posterior(beta, scale, correlation, inclusion)


def _draw_years(
    known: Information,
    history: History,
    posterior: _Posterior,
    Z: np.ndarray,
    draws: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the change over the years of Z, and each year's mean regressors.

    Draws come in pairs, which share a sweep and have opposite shocks. That halves the work, and
    takes most of the simulation error out of a median.
    """
    steps, pairs = len(Z), -(-draws // 2)
    sweeps = np.linspace(0, len(posterior.beta), pairs, endpoint=False).astype(int)
    economic, own, extra = np.split(posterior.beta[sweeps], [len(ECONOMIC), len(SIGNALS)], axis=1)
    errors = history.economy.draw_errors(pairs, rng)
    both = np.hstack([errors, -errors]) if history.economy.is_projected() else None
    ahead = {
        name: np.broadcast_to(signal[:, -steps:].T, (steps, 2 * pairs)).reshape(steps, 2, pairs)
        for name, signal in history.economy.signals(both, steps + _history.YEARS_BEFORE).items()
    }
    economy = _history.economy_columns(ahead, known.measure)
    sizes = np.sqrt(_history.survey_variance(known) * _history.known_variance(ahead))
    root = np.linalg.cholesky(posterior.correlation)
    total, means = np.zeros((2, pairs, growth.SIZE)), []
    last, before = (np.broadcast_to(surprise, total.shape) for surprise in history.latest[:2])
    for year in range(steps):
        expected = (economy[year, :, :, None] @ economic)[:, :, 0] + Z[year] @ extra
        expected += last * own[:, 0] + before * own[:, 1]
        shocks = rng.standard_normal(total.shape[1:]) @ root.T * heavy_tails(rng, (pairs, 1))
        shocks *= posterior.scale[sweeps]
        change = expected + sizes[year, :, :, None] * np.array([shocks, -shocks])
        X = _history.regressors(*(x.mean(axis=(0, 1))[None] for x in (economy[year], last, before)))
        means.append(np.vstack([X[0], np.repeat(Z[year, :, None], growth.SIZE, axis=1)]))
        last, before = _history.surprises(change, ahead["output"][year]), last
        total += change
    return np.vstack(list(total))[:draws], np.array(means)


def predict(
    known: Information,
    target: pd.Period,
    prior: PooledPrior,
    breaks: tuple,
    draws: int,
    seed: np.random.SeedSequence,
    sweeps: int = SWEEPS,
    **chains: Any,
) -> Prediction:
    """Fit each coordinate, then draw the years up to the target one after another."""
    steps, published = known.steps(target), known.distributions
    history = History.of(known, breaks, steps)
    _warn_about_aggregates(known, history, steps)
    years = pd.period_range(published.index[0] + 1, target)
    indicators = indicator_signals(known, years, required=False)
    Z = np.reshape(list(indicators.values()), (-1, len(years))).T
    shape = chains["chains"], -(-sweeps // chains["chains"]), growth.SIZE
    posterior = _sample(history, prior, Z[:-steps], target, seed, draws=shape[1], **chains)
    rng = np.random.default_rng(seed_sequence(seed, growth.SIZE))
    changes, X = _draw_years(known, history, posterior, Z[-steps:], draws, rng)
    # The diagnostics watch the first year at its mean signals, so no shock flatters them.
    expected = np.einsum("jk,njk->nk", X[0], posterior.beta).reshape(shape)
    rhat, ess = rhat_and_ess(expected)

    beta, equations = posterior.beta.mean(axis=0), pd.Index(growth.NAMES, name="equation")
    effects = (X.sum(axis=0) * beta) @ _MEDIAN
    sources = {
        source: [SIGNALS.index(name) for name in names]
        for source, (aggregate, names) in _SOURCES.items()
        if aggregate in known.aggregates
    }
    if indicators:
        sources["indicators"] = list(range(len(SIGNALS), len(beta)))
    shown = sorted(row for rows in sources.values() for row in rows)
    groups = pd.Index([*(f"{name} (pooled)" for name in SIGNALS), *indicators], name="group")[shown]
    lags = pd.MultiIndex.from_product([groups, [0]], names=["group", "lag"])
    return Prediction(
        published.with_quantiles(growth.grow(published[-1], changes)),
        units={name: draw_level(name, s, target, draws, rng) for name, s in known.units.items()},
        inclusion=pd.DataFrame(posterior.inclusion[shown], groups, equations),
        lag_weights=pd.DataFrame(beta[shown], lags, equations),
        contributions=pd.Series({source: effects[rows].sum() for source, rows in sources.items()}),
        diagnostics=pd.DataFrame({"rhat": rhat, "ess": ess}, equations),
        posterior={"expected": expected, "error_scale": posterior.scale.reshape(shape)},
        settings={"steps": steps, "countries": len(prior.countries), "thin": chains["thin"]},
    )
