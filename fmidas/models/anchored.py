r"""The anchored model: the last published distribution, and a nowcast of how it has changed.

.. math::

    c_t - c_{t-1} = \mu + \Theta' z_t + u_t

The vector c holds the distribution's location, scale and shape, and z the indicators' growth from
one period's average to the next. A period further ahead adds up one such change for each step.
"""

import warnings
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from fmidas._ground.checks import require_counts
from fmidas._ground.periods import months_in
from fmidas._ground.seeds import seed_sequence
from fmidas.errors import DataWarning, InputError
from fmidas.information import Information
from fmidas.models._chains import Sampled
from fmidas.models._lags import LEAST_PERIODS
from fmidas.models._regression import describe, draw_shocks
from fmidas.models._spans import Spans
from fmidas.models.coordinates import NAMES, Coordinates
from fmidas.models.pooled import Pooled, PooledPrior
from fmidas.models.result import Prediction
from fmidas.models.signals import indicator_signals, own_signals, project_unit, winsorize
from fmidas.priors import SpikeSlabPrior
from fmidas.samplers.latent import sample_latent
from fmidas.samplers.robust import Regression, heavy_tails, sample_robust
from fmidas.samplers.spike_slab import SpikeSlabDraws, sample_spike_slab

_LEAST_VARIANCE = 1e-14  # for a coordinate that never moves, as the shape of exact log-normals
_NOISE_SHARE = 1 / 8  # a survey's noise enters a change twice, and so is a quarter of its variance
_LINK_SIZE = 3  # over a usual signal's: a link to the body is expected, and is hardly shrunk
_VOLATILITY_BURN = 100


class _Fit(NamedTuple):
    sample: SpikeSlabDraws
    expected: np.ndarray  # (chain, draw, equation)
    drawn: np.ndarray  # the same, with a shock
    survey_error: np.ndarray | float  # the target's, less the last published one's


def _levels(changes: np.ndarray) -> np.ndarray:
    """Levels rebuilt from cleaned changes, so that they have no breaks either."""
    return np.vstack([np.zeros(changes.shape[1]), np.cumsum(changes, axis=0)])


@dataclass(frozen=True, kw_only=True)
class Anchored(Sampled):
    """Move the last published distribution by what the indicators say has changed since.

    It learns from nine or more of your own distributions, which may have gaps. The body (P5 to
    P95) has equations for its location, scale and shape. The upper tail, and each of the dataset's
    units, is modelled afterwards and given the body, so neither can move it. The errors have heavy
    tails, and a volatility that changes.

    Given yearly distributions and the dataset's `aggregates`, it hands over to `Pooled`.

    Parameters
    ----------
    own_lags
        Lags of the location and the scale: 1 is their last level, and each further one a change.
    breaks
        As in `Pooled`.
    latent
        Treat the published body as the truth plus survey noise, and start from the truth.
        The estimate of that noise then takes the place of the own lags.
    prior
        On standardized signals. The default expects many small effects, not a few large ones.
    pooled
        False never hands over. A `PooledPrior` becomes the prior of `Pooled`.
    draws, chains, burn, thin, doublings
        As in `SpikeSlab`.
    """

    name: ClassVar[str] = "anchored"
    own_lags: int = 1
    latent: bool = False
    prior: SpikeSlabPrior = SpikeSlabPrior(penalty=5.0, c=1.0, d=1.0)
    pooled: PooledPrior | bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_counts(self, own_lags=0)
        if not isinstance(self.pooled, bool | PooledPrior):
            raise InputError(f"pooled is {self.pooled!r}; give True, False or a PooledPrior.")
        if self.prior.scale is not None or self.prior.dof is not None:
            raise InputError("The anchored model sets its prior's scale and dof itself.")

    def _hands_over(self, known: Information) -> bool:
        yearly = months_in(known.distributions.index) == 12
        return bool(self.pooled) and "output" in known.aggregates and yearly

    def _as_pooled(self) -> Pooled:
        # The default lengths of chains suit another sampler, so only what was set is handed over.
        settings = {f.name: (getattr(self, f.name), f.default) for f in fields(Sampled)}
        shared = {name: value for name, (value, default) in settings.items() if value != default}
        return Pooled(prior=self.pooled if isinstance(self.pooled, PooledPrior) else None, **shared)

    def least_history(self, known: Information, period: pd.Period) -> int:
        if self._hands_over(known):
            return self._as_pooled().least_history(known, period)
        return known.steps(period) + LEAST_PERIODS

    def unseen_by(self, country: str) -> Self:
        prior = self._as_pooled().unseen_by(country).prior if self.pooled else None
        return self if prior is None else replace(self, pooled=prior)

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        if self._hands_over(known):
            if (self.own_lags, self.latent, self.prior) != (1, False, Anchored.prior):
                raise InputError(
                    "Given aggregates, the pooled prior takes the place of own_lags, latent and "
                    "prior. Leave those out, or set pooled=False."
                )
            return self._as_pooled().predict(known, period, seed)
        if isinstance(self.pooled, PooledPrior):
            raise InputError("A pooled prior needs yearly distributions, and aggregates.")
        if self.pooled and "output" in known.aggregates:
            message = "The pooled prior is for years, so these quarters are fitted without it."
            warnings.warn(message, DataWarning, stacklevel=3)
        return super().predict(known, period, seed)

    @property
    def _chain_draws(self) -> int:
        return -(-self.draws // self.chains)

    def _run(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence, stretch: int
    ) -> Prediction:
        longer = replace(self, burn=stretch * self.burn, thin=stretch * self.thin)
        return longer._sum_steps(known, period, seed)

    def _sum_steps(
        self, known: Information, target: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        steps, spans = known.steps(target), Spans.between(known.distributions, self.breaks)
        usable, lengths = spans.usable, spans.lengths[:, None]
        if usable.sum() < LEAST_PERIODS:
            raise InputError(f"The breaks leave under {LEAST_PERIODS} changes to learn from.")
        coordinates = Coordinates.of(known.distributions)
        rates = np.diff(coordinates.values, axis=0) / lengths
        rates[usable] = winsorize(rates[usable])
        rates[~usable] = rates[usable].mean(axis=0)
        body, tail = (rates * lengths)[:, :-1], (rates * lengths)[:, -1]
        # Through a gap, the last published level is all that is known.
        levels = np.repeat(_levels(body), np.append(spans.lengths, 1).astype(int), axis=0)

        total = np.zeros((self.chains, self._chain_draws, len(NAMES)))
        expected = np.zeros_like(total[..., :-1])
        for step in range(1, steps + 1):
            periods = spans.periods.append(pd.PeriodIndex([target - steps + step]))
            signals = indicator_signals(known, periods)
            if not self.latent:
                signals |= own_signals(levels, step, self.own_lags)
            Z = np.column_stack(list(signals.values()))
            Z = np.vstack([spans.sums @ Z[:-1], Z[-1]])
            fit = self.regress(body, Z, spans, seed_sequence(seed, step, 0), self.latent)
            above = self.draw_given_body(
                tail, body[:, 1], fit.drawn[..., 1], Z, spans, seed_sequence(seed, step, 1)
            )
            if step == 1:
                total[..., :-1] += fit.survey_error
            total += np.dstack([fit.drawn, above])
            expected += fit.expected

        units = {}
        for number, name in enumerate(known.units):
            projected, errors = project_unit(name, known, periods)
            errors = errors[np.cumsum(spans.lengths).astype(int) - 1] * np.sqrt(spans.lengths)
            rows, stream = (
                spans._replace(usable=usable & np.isfinite(errors)),
                seed_sequence(seed, 0, number),
            )
            error = np.zeros(total.shape[:2])
            if np.ptp(errors[rows.usable]) > 1e-12:
                error = self.draw_given_body(errors, body[:, 0], fit.drawn[..., 0], Z, rows, stream)
            units[name] = np.exp(projected + error).ravel()[: self.draws]
        return Prediction(
            coordinates.move(total.reshape(-1, len(NAMES))[: self.draws]),
            units=units,
            settings={"steps": steps, "logs": coordinates.logs, "thin": self.thin},
            **describe(fit.sample, expected, list(signals), NAMES[:-1]),
        )

    def regress(
        self,
        changes: np.ndarray,
        Z: np.ndarray,
        spans: Spans,
        seed: np.random.SeedSequence,
        latent: bool = False,
    ) -> _Fit:
        """Regress the usable `changes` on the rows of Z, and predict one period at Z's last row."""
        # A change over n periods holds n drifts and n shocks, so its row is divided by sqrt(n).
        rows, roots = spans.usable, np.sqrt(spans.lengths[spans.usable, None])
        F, X, T = changes[rows] / roots, Z[:-1][rows] / roots, spans.lengths[rows].sum()
        average = roots[:, 0] / T
        variances = (F - roots * (average @ F)).var(axis=0) + _LEAST_VARIANCE
        contrasts, rng = null_space(roots.T).T, np.random.default_rng(seed_sequence(seed, 1))
        options: dict[str, Any] = {
            "prior": replace(self.prior, scale=variances),
            "draws": self._chain_draws,
            "burn": self.burn,
            "chains": self.chains,
            "thin": self.thin,
            "seed": seed_sequence(seed, 0),
        }
        mean, survey_error = average @ F, 0.0
        if latent:
            levels = _levels(changes)
            differences = np.diff(np.eye(len(levels)), axis=0)[rows] / roots
            noise = _NOISE_SHARE * variances
            draws = sample_latent(levels, contrasts @ differences, contrasts @ X, noise, **options)
            sample = draws.regression
            mean = mean - average @ differences @ draws.errors
            fresh = np.sqrt(draws.noise) * rng.standard_normal(draws.noise.shape)
            survey_error = fresh - draws.errors[:, :, -1]
        else:
            sizes = [1] * X.shape[1]
            sample = sample_spike_slab(contrasts @ F, contrasts @ X, sizes, check=False, **options)
        expected = mean + (Z[-1] - average @ X) @ sample.coefficients
        errors = F - X @ sample.coefficients.mean(axis=(0, 1))
        errors = errors - roots * (average @ errors)
        shock_sizes = self.draw_shock_sizes(errors, spans, seed_sequence(seed, 2))
        drawn = expected + np.sqrt(1 + 1 / T) * shock_sizes * draw_shocks(sample.covariance, rng)
        return _Fit(sample, expected, drawn, survey_error)

    def draw_shock_sizes(
        self, errors: np.ndarray, spans: Spans, seed: np.random.SeedSequence
    ) -> np.ndarray:
        """Draws of the next shock's size over that of past errors: (chain, draw, equation)."""
        ends = np.cumsum(spans.lengths)
        years = np.append(ends[spans.usable], ends[-1] + 1) * months_in(spans.periods) / 12
        options: dict[str, Any] = {"draws": self._chain_draws, "burn": _VOLATILITY_BURN}
        options |= {"chains": self.chains, "thin": 1}
        sizes, nothing = [], np.empty((4, 0))
        for k, column in enumerate(errors.T):
            variance = np.full(len(column), np.mean(column**2) + _LEAST_VARIANCE)
            model = Regression(column, np.empty((0, len(column))), variance, years, *nothing)
            sample = sample_robust(model, seed=seed_sequence(seed, k), **options)
            sizes.append(sample.volatility)
        return np.dstack(sizes) * heavy_tails(np.random.default_rng(seed), (*sizes[0].shape, 1))

    def draw_given_body(
        self,
        outcome: np.ndarray,
        leader: np.ndarray,
        leader_draws: np.ndarray,
        Z: np.ndarray,
        spans: Spans,
        seed: np.random.SeedSequence,
    ) -> np.ndarray:
        """Draws of an outcome that may depend on one of the body's changes, draw by draw."""
        rates = (leader / spans.lengths)[spans.usable]
        centre, spread = rates.mean(), rates.std() + np.sqrt(_LEAST_VARIANCE)
        column = _LINK_SIZE * np.append(leader - centre * spans.lengths, 0.0) / spread
        fit = self.regress(outcome[:, None], np.column_stack([Z, column]), spans, seed)
        slope = fit.sample.coefficients[:, :, -1, 0]
        return fit.drawn[..., 0] + slope * _LINK_SIZE * (leader_draws - centre) / spread

    swell, follow = draw_shock_sizes, draw_given_body  # their released names
