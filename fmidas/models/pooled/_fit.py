"""The anchored model given aggregates: a panel's own past updates the pooled prior."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.seeds import seed_sequence
from fmidas.errors import DataWarning
from fmidas.information import Information
from fmidas.models import growth
from fmidas.models.economy import draw_level, warn_if_filled
from fmidas.models.pooled import _prior as pooled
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
_BOOM = 15  # growth in output, in percent, that is more often a quirk of the accounts than real


def _warn_about_aggregates(known: Information, history: pooled.History, steps: int) -> None:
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
    history: pooled.History, prior: pooled.PooledPrior, Z: np.ndarray, k: int, target: pd.Period
) -> Regression:
    """Coordinate k on the signals, and on Z: the user's indicators, by year."""
    spans, mean = history.spans, prior.coefficients.to_numpy()[:, k]
    used, G = np.isfinite(mean), Z.shape[1]
    spreads, none = QUIET * pooled.SPREADS[used, k], np.zeros(G)
    ends = spans.periods.asi8[np.cumsum(spans.lengths).astype(int) - 1]
    return Regression(
        y=history.changes[:, k],
        X=np.hstack([history.X[:, used, k], spans.sums[spans.usable] @ Z]).T,
        variance=(QUIET * prior.scales[k]) ** 2 * history.variance,
        years=np.append(ends[spans.usable], target.ordinal),
        mean=np.r_[mean[used], none],
        narrow=np.r_[spreads, none],
        wide=np.r_[FURTHER * spreads, none + SLAB * prior.scales[k]],
        chance=np.r_[np.full(used.sum(), UNUSUAL), none + 1 / (G + 9)],
    )


def predict(
    known: Information,
    target: pd.Period,
    prior: pooled.PooledPrior,
    breaks: tuple,
    draws: int,
    seed: np.random.SeedSequence,
    **chains: Any,
) -> Prediction:
    """Fit each coordinate, then draw the years up to the target one after another."""
    steps, published = known.steps(target), known.distributions
    history = pooled.History.of(known, breaks, steps)
    _warn_about_aggregates(known, history, steps)
    years = pd.period_range(published.index[0] + 1, target)
    indicators = indicator_signals(known, years, required=False)
    Z = np.reshape(list(indicators.values()), (-1, len(years))).T
    shape, P = (chains["chains"], -(-draws // chains["chains"])), len(pooled.SIGNALS)
    beta, wide = np.zeros((2, shape[0] * shape[1], P + Z.shape[1], 8))
    scale, residuals = np.empty((len(beta), 8)), np.empty(history.changes.shape)
    for k in range(8):
        own = Z[:-steps, : Z.shape[1] * (k < 2)]
        model = regression(history, prior, own, k, target)
        sample = sample_robust(model, draws=shape[1], seed=seed_sequence(seed, k), **chains)
        columns = np.flatnonzero(
            np.r_[prior.coefficients.iloc[:, k].notna(), np.ones(own.shape[1])]
        )
        beta[:, columns, k], wide[:, columns, k] = (p.reshape(len(beta), -1) for p in sample[:2])
        scale[:, k] = QUIET * prior.scales[k] * sample.volatility.ravel()
        errors = (model.y - beta[:, columns, k].mean(axis=0) @ model.X) / np.sqrt(model.variance)
        residuals[:, k] = np.clip(errors / np.median(sample.volatility), -3, 3)
    correlation = pooled.to_correlation(PRIOR_YEARS * prior.correlation + residuals.T @ residuals)

    rng = np.random.default_rng(seed_sequence(seed, 8))
    signals = history.economy.signals(history.economy.draw_errors(len(beta), rng), steps + 6)
    economy, variance = pooled.economy_columns(signals), pooled.known_variance(signals)
    last, before = (np.tile(surprise, (len(beta), 1)) for surprise in history.latest[:2])
    total, expected = np.zeros((2, len(beta), 8))
    for year in range(-steps, 0):
        X = pooled.regressors(economy[:, year], last, before, history.latest[2])
        mean = np.einsum("njk,njk->nk", X, beta[:, :P]) + Z[year] @ beta[:, P:]
        shocks = rng.standard_normal(mean.shape) @ np.linalg.cholesky(correlation).T
        change = (
            mean + scale * np.sqrt(variance[:, [year]]) * heavy_tails(rng, (len(beta), 1)) * shocks
        )
        last, before = pooled.surprises(change, signals["output"][:, year]), last
        total += change
        # The diagnostics watch the first year at its mean signals, so no shock flatters them.
        if year == -steps:
            expected = np.einsum("jk,njk->nk", X.mean(axis=0), beta[:, :P]) + Z[year] @ beta[:, P:]

    equations = pd.Index(growth.NAMES, name="equation")
    groups = pd.Index([*(f"{name} (pooled)" for name in pooled.SIGNALS), *indicators], name="group")
    inclusion = np.vstack([prior.coefficients.notna(), wide[:, P:].mean(axis=0)])
    lags = pd.MultiIndex.from_product([groups, [0]], names=["group", "lag"])
    shown = (groups != "unemployment (pooled)") | ("unemployment" in known.aggregates)
    rhat, ess = rhat_and_ess(expected.reshape(*shape, 8))
    return Prediction(
        published.with_quantiles(growth.grow(published[-1], total[:draws])),
        units={name: draw_level(name, s, target, draws, rng) for name, s in known.units.items()},
        inclusion=pd.DataFrame(inclusion, groups, equations)[shown],
        lag_weights=pd.DataFrame(beta.mean(axis=0), lags, equations)[shown],
        diagnostics=pd.DataFrame({"rhat": rhat, "ess": ess}, equations),
        posterior={
            "expected": expected.reshape(*shape, 8),
            "error_scale": scale.reshape(*shape, 8),
        },
        settings={"steps": steps, "countries": len(prior.countries), "thin": chains["thin"]},
    )
