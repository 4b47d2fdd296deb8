r"""The anchored model: the last published distribution, and a nowcast of how it has changed.

.. math::

    c_t - c_{t-1} = \mu + \Theta' z_t + u_t

The vector c holds the distribution's location, scale and shape, and z the indicators' growth from
one period's average to the next. A period further ahead adds up one such change for each step.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from fmidas._ground.checks import require_counts
from fmidas._ground.periods import to_period
from fmidas._ground.seeds import seed_sequence
from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models._lags import LEAST_PERIODS, training_periods
from fmidas.models._regression import describe, draw_shocks
from fmidas.models.base import Model
from fmidas.models.coordinates import NAMES, Coordinates
from fmidas.models.result import Prediction
from fmidas.models.signals import indicator_signals, own_signals, project_unit, winsorize
from fmidas.priors import SpikeSlabPrior
from fmidas.samplers._diagnostics import lengthen_until_mixed
from fmidas.samplers.latent import sample_latent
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

    The body (P5 to P95) has equations for its location, scale and shape. The upper tail, and each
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

    def __post_init__(self) -> None:
        super().__post_init__()
        require_counts(self, own_lags=0, chains=1, burn=0, thin=1, doublings=0)
        breaks = self.breaks if np.ndim(self.breaks) else [self.breaks]
        object.__setattr__(self, "breaks", tuple(str(to_period(label)) for label in breaks))
        if self.prior.scale is not None or self.prior.dof is not None:
            raise InputError("The anchored model sets its prior's scale and dof itself.")

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        def run(length: int) -> Prediction:
            longer = replace(self, burn=self.burn * length, thin=self.thin * length)
            return longer._sample(known, period, known.steps(period), seed)

        return lengthen_until_mixed(run, lambda f: f.posterior["expected"], self.doublings)[0]

    def _sample(
        self, known: Information, target: pd.Period, steps: int, seed: np.random.SeedSequence
    ) -> Prediction:
        training_periods(known, target, lost=steps)
        past = known.distributions.index[1:]
        if any(to_period(label, target).freq != target.freq for label in self.breaks):
            raise InputError(f"breaks is {self.breaks}; write each like the period {target}.")
        usable = ~past.astype(str).isin(self.breaks)
        if usable.sum() < LEAST_PERIODS:
            raise InputError(f"The breaks leave under {LEAST_PERIODS} changes to learn from.")
        coordinates = Coordinates.of(known.distributions)
        changes = np.diff(coordinates.values, axis=0)
        changes[usable] = winsorize(changes[usable])
        changes[~usable] = changes[usable].mean(axis=0)
        body, tail = changes[:, :-1], changes[:, -1]

        total = np.zeros((self.chains, -(-self.draws // self.chains), len(NAMES)))
        expected = np.zeros_like(total[..., :-1])
        for step in range(1, steps + 1):
            periods = past.append(pd.PeriodIndex([target - steps + step]))
            signals = indicator_signals(known, periods)
            if not self.latent:
                signals |= own_signals(_levels(body), step, self.own_lags)
            Z = np.column_stack(list(signals.values()))
            fit = self.regress(body, Z, usable, seed_sequence(seed, step, 0), self.latent)
            above = self.follow(
                tail, body[:, 1], fit.drawn[..., 1], Z, usable, seed_sequence(seed, step, 1)
            )
            if step == 1:
                total[..., :-1] += fit.survey_error
            total += np.dstack([fit.drawn, above])
            expected += fit.expected

        units = {}
        for number, name in enumerate(known.units):
            projected, errors = project_unit(name, known, periods)
            rows, stream = usable & np.isfinite(errors), seed_sequence(seed, 0, number)
            error = np.zeros(total.shape[:2])
            if np.ptp(errors[rows]) > 1e-12:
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
        rows: np.ndarray,
        seed: np.random.SeedSequence,
        latent: bool = False,
    ) -> _Fit:
        """Regress the chosen rows of `changes` on those of Z, and predict at Z's last row."""
        F, X, T = changes[rows], Z[:-1][rows], int(rows.sum())
        # The floor is for a coordinate that never moves, as the shape of exact log-normals.
        variances = F.var(axis=0) + 1e-14
        contrasts, rng = helmert(T), np.random.default_rng(seed_sequence(seed, 1))
        options: dict[str, Any] = {
            "prior": replace(self.prior, scale=variances),
            "draws": -(-self.draws // self.chains),
            "burn": self.burn,
            "chains": self.chains,
            "thin": self.thin,
            "seed": seed_sequence(seed, 0),
        }
        mean, survey_error = F.mean(axis=0), 0.0
        if latent:
            levels = _levels(changes)
            differences = np.diff(np.eye(len(levels)), axis=0)[rows]
            # Noise enters a change twice, so this prior mean gives it a quarter of the variance.
            draws = sample_latent(
                levels, contrasts @ differences, contrasts @ X, variances / 8, **options
            )
            sample = draws.regression
            mean = mean - differences.mean(axis=0) @ draws.errors
            fresh = np.sqrt(draws.noise) * rng.standard_normal(draws.noise.shape)
            survey_error = fresh - draws.errors[:, :, -1]
        else:
            sizes = [1] * X.shape[1]
            sample = sample_spike_slab(contrasts @ F, contrasts @ X, sizes, check=False, **options)
        expected = mean + (Z[-1] - X.mean(axis=0)) @ sample.coefficients
        drawn = expected + np.sqrt(1 + 1 / T) * draw_shocks(sample.covariance, rng)
        return _Fit(sample, expected, drawn, survey_error)

    def follow(
        self,
        outcome: np.ndarray,
        leader: np.ndarray,
        leader_draws: np.ndarray,
        Z: np.ndarray,
        rows: np.ndarray,
        seed: np.random.SeedSequence,
    ) -> np.ndarray:
        """Draws of an outcome that may depend on one of the body's changes, draw by draw."""
        centre, spread = leader[rows].mean(), leader[rows].std() + 1e-7
        # Three times the usual size: a link to the body is expected, and should hardly be shrunk.
        column = 3 * np.append(leader - centre, 0.0) / spread
        fit = self.regress(outcome[:, None], np.column_stack([Z, column]), rows, seed)
        slope = fit.sample.coefficients[:, :, -1, 0]
        return fit.drawn[..., 0] + slope * 3 * (leader_draws - centre) / spread
