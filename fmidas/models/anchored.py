r"""The anchored model: the last published distribution, and a nowcast of how it has changed.

.. math::

    c_t - c_{t-1} = \mu + \Theta' z_t + u_t

The vector c holds the distribution's location, scale and shape, and z the indicators' growth from
one period's average to the next. A period further ahead adds up one such change for each step.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from fmidas._ground.checks import require_counts
from fmidas._ground.periods import months_in
from fmidas._ground.seeds import seed_sequence
from fmidas.errors import DataWarning, InputError
from fmidas.information import Information
from fmidas.models import pooled_fit
from fmidas.models._lags import LEAST_PERIODS
from fmidas.models._regression import describe, draw_shocks
from fmidas.models._spans import Spans, break_labels
from fmidas.models.base import Model
from fmidas.models.coordinates import NAMES, Coordinates
from fmidas.models.pooled import PooledPrior
from fmidas.models.result import Prediction
from fmidas.models.signals import indicator_signals, own_signals, project_unit, winsorize
from fmidas.priors import SpikeSlabPrior
from fmidas.samplers._diagnostics import has_mixed
from fmidas.samplers.latent import sample_latent
from fmidas.samplers.robust import Regression, heavy_tails, sample_robust
from fmidas.samplers.spike_slab import SpikeSlabDraws, sample_spike_slab


class _Fit(NamedTuple):
    sample: SpikeSlabDraws
    expected: np.ndarray  # (chain, draw, equation)
    drawn: np.ndarray  # the same, with a shock
    survey_error: np.ndarray | float  # the target's, less the last published one's


def _levels(changes: np.ndarray) -> np.ndarray:
    """Levels rebuilt from cleaned changes, so that they have no breaks either."""
    return np.vstack([np.zeros(changes.shape[1]), np.cumsum(changes, axis=0)])


@dataclass(frozen=True, kw_only=True)
class Anchored(Model):
    """Move the last published distribution by what the indicators say has changed since.

    Its errors have heavy tails, and a volatility that changes. Published periods may have gaps.

    Given yearly distributions and the dataset's `aggregates`, it starts from what other countries
    show, and works from three distributions. Otherwise it learns from nine or more of your own:
    the body (P5 to P95) has equations for its location, scale and shape. The upper tail, and each
    of the dataset's units, is modelled afterwards and given the body, so neither can move it.

    Parameters
    ----------
    own_lags
        Lags of the location and the scale: 1 is their last level, and each further one a change.
    breaks
        Periods in which the survey changed. The change into each is not learnt from.
    latent
        Treat the published body as the truth plus survey noise, and start from the truth.
        The estimate of that noise then takes the place of the own lags.
    prior
        On standardized signals. The default expects many small effects, not a few large ones.
    pooled
        The `PooledPrior` to start from. True is the one that comes with fmidas, and False none.
        It takes the place of `own_lags`, `latent` and `prior`.
    draws, chains, burn, thin, doublings
        As in `SpikeSlab`.
    """

    name: ClassVar[str] = "anchored"
    own_lags: int = 1
    breaks: tuple = ()
    latent: bool = False
    prior: SpikeSlabPrior = SpikeSlabPrior(penalty=5.0, c=1.0, d=1.0)
    chains: int = 4
    burn: int = 300
    thin: int = 3
    doublings: int = 3
    pooled: PooledPrior | bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_counts(self, own_lags=0, chains=1, burn=0, thin=1, doublings=0)
        object.__setattr__(self, "breaks", break_labels(self.breaks))
        if not isinstance(self.pooled, bool | PooledPrior):
            raise InputError(f"pooled is {self.pooled!r}; give True, False or a PooledPrior.")
        if self.prior.scale is not None or self.prior.dof is not None:
            raise InputError("The anchored model sets its prior's scale and dof itself.")

    def _pools(self, known: Information) -> bool:
        yearly = months_in(known.distributions.index) == 12
        return bool(self.pooled) and "output" in known.aggregates and yearly

    def least_history(self, known: Information, period: pd.Period) -> int:
        return 3 if self._pools(known) else known.steps(period) + LEAST_PERIODS

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        if not self._pools(known):
            if isinstance(self.pooled, PooledPrior):
                raise InputError("A pooled prior needs yearly distributions, and aggregates.")
            if self.pooled and "output" in known.aggregates:
                message = "The pooled prior is for years, so these quarters are fitted without it."
                warnings.warn(message, DataWarning, stacklevel=3)
        elif (self.own_lags, self.latent, self.prior) != (1, False, Anchored.prior):
            raise InputError(
                "Given aggregates, the pooled prior takes the place of own_lags, latent and prior. "
                "Leave those out, or set pooled=False."
            )
        for doubling in range(self.doublings + 1):
            longer = replace(self, burn=self.burn * 2**doubling, thin=self.thin * 2**doubling)
            fit = (longer._with_others if self._pools(known) else longer._alone)(
                known, period, seed
            )
            assert fit.diagnostics is not None
            rhat, ess = fit.diagnostics[["rhat", "ess"]].to_numpy().T
            if has_mixed(rhat, ess, self.draws):
                break
        return fit

    def _with_others(
        self, known: Information, target: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        prior = self.pooled if isinstance(self.pooled, PooledPrior) else PooledPrior.shipped()
        chains = {"chains": self.chains, "burn": self.burn, "thin": self.thin}
        return pooled_fit.predict(known, target, prior, self.breaks, self.draws, seed, **chains)

    def _alone(
        self, known: Information, target: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        steps, spans = known.steps(target), Spans.of(known.distributions.index, self.breaks)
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

        total = np.zeros((self.chains, -(-self.draws // self.chains), len(NAMES)))
        expected = np.zeros_like(total[..., :-1])
        for step in range(1, steps + 1):
            periods = spans.periods.append(pd.PeriodIndex([target - steps + step]))
            signals = indicator_signals(known, periods)
            if not self.latent:
                signals |= own_signals(levels, step, self.own_lags)
            Z = np.column_stack(list(signals.values()))
            Z = np.vstack([spans.sums @ Z[:-1], Z[-1]])
            fit = self.regress(body, Z, spans, seed_sequence(seed, step, 0), self.latent)
            above = self.follow(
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
                error = self.follow(errors, body[:, 0], fit.drawn[..., 0], Z, rows, stream)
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
        # The floor is for a coordinate that never moves, as the shape of exact log-normals.
        variances = (F - roots * (average @ F)).var(axis=0) + 1e-14
        contrasts, rng = null_space(roots.T).T, np.random.default_rng(seed_sequence(seed, 1))
        options: dict[str, Any] = {
            "prior": replace(self.prior, scale=variances),
            "draws": -(-self.draws // self.chains),
            "burn": self.burn,
            "chains": self.chains,
            "thin": self.thin,
            "seed": seed_sequence(seed, 0),
        }
        mean, survey_error = average @ F, 0.0
        if latent:
            levels = _levels(changes)
            differences = np.diff(np.eye(len(levels)), axis=0)[rows] / roots
            # Noise enters a change twice, so this prior mean gives it a quarter of the variance.
            draws = sample_latent(
                levels, contrasts @ differences, contrasts @ X, variances / 8, **options
            )
            sample = draws.regression
            mean = mean - average @ differences @ draws.errors
            fresh = np.sqrt(draws.noise) * rng.standard_normal(draws.noise.shape)
            survey_error = fresh - draws.errors[:, :, -1]
        else:
            sizes = [1] * X.shape[1]
            sample = sample_spike_slab(contrasts @ F, contrasts @ X, sizes, check=False, **options)
        expected = mean + (Z[-1] - average @ X) @ sample.coefficients
        errors = F - X @ sample.coefficients.mean(axis=(0, 1))
        swell = self.swell(errors - roots * (average @ errors), spans, seed_sequence(seed, 2))
        drawn = expected + np.sqrt(1 + 1 / T) * swell * draw_shocks(sample.covariance, rng)
        return _Fit(sample, expected, drawn, survey_error)

    def swell(self, errors: np.ndarray, spans: Spans, seed: np.random.SeedSequence) -> np.ndarray:
        """Draws of the next shock's size over that of past errors: (chain, draw, equation)."""
        ends = np.cumsum(spans.lengths)
        years = np.append(ends[spans.usable], ends[-1] + 1) * months_in(spans.periods) / 12
        options = {"draws": -(-self.draws // self.chains), "burn": 100, "chains": self.chains}
        sizes, nothing = [], np.empty((4, 0))
        for k, column in enumerate(errors.T):
            variance = np.full(len(column), np.mean(column**2) + 1e-14)
            model = Regression(column, np.empty((0, len(column))), variance, years, *nothing)
            sample = sample_robust(model, thin=1, seed=seed_sequence(seed, k), **options)
            sizes.append(sample.volatility)
        return np.dstack(sizes) * heavy_tails(np.random.default_rng(seed), (*sizes[0].shape, 1))

    def follow(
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
        centre, spread = rates.mean(), rates.std() + 1e-7
        # Three times the usual size: a link to the body is expected, and should hardly be shrunk.
        column = 3 * np.append(leader - centre * spans.lengths, 0.0) / spread
        fit = self.regress(outcome[:, None], np.column_stack([Z, column]), spans, seed)
        slope = fit.sample.coefficients[:, :, -1, 0]
        return fit.drawn[..., 0] + slope * 3 * (leader_draws - centre) / spread
