"""The paper's models: regressions for the principal components of the log quantile density."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from fmidas._ground.checks import require_counts
from fmidas._ground.seeds import seed_sequence
from fmidas.curves import Curves, CurveTransform
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.fpca import FPCA, Basis
from fmidas.information import Information
from fmidas.lqd import LQD
from fmidas.midas import Almon, LagBasis
from fmidas.models._lags import (
    LEAST_PERIODS,
    Group,
    factor_groups,
    indicator_groups,
    training_periods,
)
from fmidas.models._regression import describe, draw_shocks, lag_weights, standardize
from fmidas.models._truncation import unseen_remainders
from fmidas.models.base import Model
from fmidas.models.result import Prediction
from fmidas.priors import RidgePrior, SpikeSlabPrior
from fmidas.samplers._arrays import autoregression_variance
from fmidas.samplers.conjugate import flat_posterior, ridge_posterior, tune_variances
from fmidas.samplers.spike_slab import sample_until_mixed

_Fitted = tuple[np.ndarray, dict[str, Any]]
# The rule keeps any detail that lasts. If that is carried, the factors need only the broad moves.
_LEAST_PENALTY = 1e-4
_MOST_MASS = 0.004  # at one value, in a curve to smooth or carry


def _refuse_a_mass(published: Distributions) -> None:
    masses = (np.diff(published.quantiles) == 0) @ np.diff(published.probabilities)
    if masses.max() > _MOST_MASS:
        raise InputError(
            f"In {published.index[masses.argmax()]}, {masses.max():.1%} of the distribution is "
            "at one value. Such a mass has no density, and smooth and carry would spread the "
            "fault over every quantile. Leave out the zeros, or use anchored."
        )


@dataclass(frozen=True, kw_only=True)
class _FactorModel(Model):
    factors: int | float = 5
    own_lags: int = 1
    support: tuple[float, float] | None = None
    inverse: Literal["integrate", "stretch"] = "integrate"
    curves: CurveTransform | None = None
    truncation_error: bool = True
    smooth: bool | float = False
    carry: bool = False
    changes: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        FPCA(self.factors, self.smooth)
        require_counts(self, own_lags=1)
        lqd = LQD(self.support, self.inverse)
        object.__setattr__(self, "support", lqd.support)
        if not isinstance(self.curves, CurveTransform | None) or isinstance(self.curves, type):
            raise InputError(f"curves is {self.curves!r}; give an object with fit(published).")
        for name in ("truncation_error", "carry", "changes"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is {getattr(self, name)!r}; give True or False.")
        if self.curves is not None and lqd != LQD():
            raise InputError("support and inverse set up the LQD; with curves, leave them out.")

    def least_history(self, known: Information, period: pd.Period) -> int:
        return known.steps(period) + self.own_lags - 1 + LEAST_PERIODS

    def decompose(self, published: Distributions) -> tuple[Curves, Basis]:
        """The curves of these distributions, and the principal components that the model keeps."""
        if (self.smooth or self.carry) and isinstance(self.curves, LQD | None):
            _refuse_a_mass(published)
        curves = (self.curves or LQD(self.support, self.inverse)).fit(published)
        if not isinstance(curves, Curves) or len(curves.values) != len(published):
            raise InputError("A curve transform's fit must give Curves, with one row a period.")
        cells: dict[str, Any] = {"weights": curves.weights, "extras": curves.extras}
        basis = FPCA(self.factors, self.smooth).fit(curves.values, **cells)
        if self.carry and self.smooth is True and basis.penalty < _LEAST_PENALTY:
            basis = FPCA(self.factors, _LEAST_PENALTY).fit(curves.values, **cells)
        return curves, basis

    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Prediction:
        steps = known.steps(period)
        lost = steps + self.own_lags - 1
        periods = training_periods(known, period, lost)
        curves, basis = self.decompose(known.distributions)
        factors = basis.transform(curves.values)
        groups = self._indicators(known, periods) + factor_groups(factors, steps, self.own_lags)
        starts = self.changes * np.vstack([factors[self.own_lags - 1 : -steps], factors[-1]])
        F, s2 = factors[lost:] - starts[:-1], autoregression_variance(factors)
        scores, rest = self.regress(F, groups, s2, seed)
        kept = {"factors": factors.shape[1], "explained": float(basis.explained.sum())}
        kept |= {"smooth": basis.penalty} if self.smooth else {}
        rest["settings"] = {**kept, **curves.settings, **rest.get("settings", {})}
        drawn = basis.inverse_transform(starts[-1] + scores)
        if self.carry:
            drawn += curves.values[-1] - basis.inverse_transform(factors[-1])
        if self.truncation_error:
            rng = np.random.default_rng(seed_sequence(seed, 2))
            missed = unseen_remainders(
                curves.values, basis, steps, carry=self.carry, extras=curves.extras
            )
            drawn += rng.standard_normal((len(drawn), len(missed))) @ missed / np.sqrt(len(missed))
            if self.carry and isinstance(self.curves, LQD | None):
                # Noise in a log slope raises the slope's mean, and with it every quantile.
                cells = slice(len(basis.mean) - curves.extras)
                drawn[:, cells] -= np.mean(missed[:, cells] ** 2, axis=0) / 2
        return Prediction(curves.invert(drawn), **rest)

    def _indicators(self, known: Information, periods: pd.PeriodIndex) -> list[Group]:
        return []

    @abstractmethod
    def regress(
        self, F: np.ndarray, groups: list[Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        """Predictive draws of the target's factors, and further fields of the Nowcast."""


@dataclass(frozen=True, kw_only=True)
class _MidasModel(_FactorModel):
    lags: int = 8
    limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_counts(self, lags=1)
        if self.limit is not None and not (isinstance(self.limit, Real) and self.limit > 0):
            raise InputError(f"limit is {self.limit!r}; give a positive number, or None.")
        almon = getattr(self, "almon", None)
        if not isinstance(almon, LagBasis | None) or isinstance(almon, type):
            raise InputError(f"almon is {almon!r}; give an Almon, or an object with matrix(lags).")

    def _indicators(self, known: Information, periods: pd.PeriodIndex) -> list[Group]:
        return indicator_groups(known, periods, self.lags, getattr(self, "almon", None), self.limit)


def _with_intercept(groups: list[Group]) -> np.ndarray:
    return np.hstack([np.ones((len(groups[0].columns), 1)), *(group.columns for group in groups)])


@dataclass(frozen=True, kw_only=True)
class FlatVAR(_FactorModel):
    """A vector autoregression of the factors, with a flat prior and no indicators.

    Parameters
    ----------
    draws
        Predictive draws.
    factors
        K, or the share of variance that the factors must explain.
    own_lags
        Lags of the factors, from the last published one.
    support
        The range of every nowcast, on the transformed scale; the published distributions are
        truncated to it. Default: their range, with room to move.
    inverse
        "integrate" adds the quantile density up from the distribution's floor (or from its median,
        if it has no floor). "stretch" rescales each quantile function to fill the support.
    curves
        A `CurveTransform` to use in place of the LQD.
    truncation_error
        Add to each draw the part of a curve that K factors miss. Its size is that of what they
        missed in recent periods, with the basis fitted on earlier periods only. False gives the
        paper's version, whose bands leave this error out.
    smooth
        Smooth the components, as in `FPCA`: the penalty, or True for its rule. With `carry`,
        the rule gives at least 0.0001.
    carry
        Keep the part of the last published curve that the factors miss. The truncation error is
        then that of the curve's change.
    changes
        Regress the factors' changes since the last published period, and not their levels.
    """

    name: ClassVar[str] = "flat_var"

    def regress(
        self, F: np.ndarray, groups: list[Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        X = _with_intercept(groups)
        coefficients, predictive = flat_posterior(F, X[:-1], X[-1])
        scores = predictive.draw(self.draws, np.random.default_rng(seed))
        return scores, {"lag_weights": lag_weights(groups, coefficients[1:])}


@dataclass(frozen=True, kw_only=True)
class BVAR(_FactorModel):
    """The ridge prior with no indicators.

    Each factor's first own lag is centred on `persistence` (on no change, with `changes`), and all
    else on zero. Lag l of a series with innovation variance s^2 has prior variance
    theta_2 / (s^2 l^theta_3) if it is a factor and theta_4 / (s^2 l^theta_5) if it is an indicator;
    the intercept has theta_1. The thetas maximize the marginal likelihood. The other parameters
    are those of `FlatVAR`.
    """

    name: ClassVar[str] = "bvar"
    persistence: float = 0.8

    def regress(
        self, F: np.ndarray, groups: list[Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        X, K = _with_intercept(groups), F.shape[1]
        series = [
            (g.weights, autoregression_variance(g.history[:, None])[0], g.factor) for g in groups
        ]
        own = 0.0 if self.changes else self.persistence
        centre, base, powers, starts, bounds = RidgePrior.of(series, K, own)
        E, v0 = F - X[:-1] @ centre, K + 2
        best, variances = tune_variances(E, X[:-1], base, powers, starts, bounds, s2, v0)
        shift, predictive = ridge_posterior(E, X[:-1], X[-1], variances, s2, v0)
        scores = X[-1] @ centre + predictive.draw(self.draws, np.random.default_rng(seed))
        thetas = np.where([True, True, False, True, False], np.exp(best), best)
        return scores, {
            "lag_weights": lag_weights(groups, (centre + shift)[1:]),
            "settings": {
                f"theta_{n + 1}": float(thetas[n]) for n in range(5) if powers[:, n].any()
            },
        }


@dataclass(frozen=True, kw_only=True)
class RidgeUnrestricted(_MidasModel, BVAR):
    """`BVAR`, with a free coefficient on each figure in an indicator's last `lags` quarters."""

    name: ClassVar[str] = "ridge_unrestricted"


@dataclass(frozen=True, kw_only=True)
class RidgeAlmon(_MidasModel, BVAR):
    """`BVAR`, with the last `lags` quarters of each indicator on an `almon` polynomial."""

    name: ClassVar[str] = "ridge_almon"
    almon: LagBasis = Almon()


@dataclass(frozen=True, kw_only=True)
class SpikeSlab(_MidasModel):
    """The paper's model: each indicator, and each factor's past, is a group that may drop out.

    It has the parameters of `FlatVAR`, and these.

    Parameters
    ----------
    lags, almon
        Quarters of each indicator, and the `LagBasis` on them (None leaves them free).
    limit
        Hold each of an indicator's regressors within this many robust standard deviations of its
        median, so that a freak figure cannot steer the nowcast. The ridge models have it too.
    prior
        On regressors of unit size. The intercept has a flat prior.
    chains, burn, thin
        As in `sample_spike_slab`, with its joint moves; the chains share the `draws`.
    doublings
        Chains that have not mixed go on to twice their length and `thin`, at most this often.
    """

    name: ClassVar[str] = "spike_slab"
    almon: LagBasis | None = Almon()
    prior: SpikeSlabPrior = SpikeSlabPrior()
    chains: int = 4
    burn: int = 2000
    thin: int = 8
    doublings: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_counts(self, chains=1, thin=1, burn=0, doublings=0)

    def regress(
        self, F: np.ndarray, groups: list[Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        T, K = F.shape
        Z, scales = standardize(groups)
        # T - 1 contrasts of the periods integrate the intercept out exactly.
        contrasts = helmert(T)
        sample, thin, checks = sample_until_mixed(
            contrasts @ F,
            contrasts @ Z[:-1],
            [len(group.weights) for group in groups],
            Z[-1],
            prior=replace(self.prior, scale=s2) if self.prior.scale is None else self.prior,
            draws=-(-self.draws // self.chains),
            burn=self.burn,
            chains=self.chains,
            thin=self.thin,
            doublings=self.doublings,
            seed=seed_sequence(seed, 0),
        )
        expected = F.mean(axis=0) + Z[-1] @ sample.coefficients
        shocks = draw_shocks(sample.covariance, np.random.default_rng(seed_sequence(seed, 1)))
        # The intercept's own uncertainty, Omega / T, adds to the shock's.
        scores = (expected + np.sqrt(1 + 1 / T) * shocks).reshape(-1, K)[: self.draws]
        weights = lag_weights(groups, sample.coefficients.mean(axis=(0, 1)) / scales[:, None])
        fields = describe(sample, expected, [group.name for group in groups], [*weights], checks)
        return scores, {"lag_weights": weights, "settings": {"thin": thin}, **fields}


@dataclass(frozen=True, kw_only=True)
class _ForSurveys(_FactorModel):
    """The Monte Carlo chapter gives each setting's reason."""

    factors: int | float = 3
    smooth: bool | float = True
    carry: bool = True
    changes: bool = True


@dataclass(frozen=True, kw_only=True)
class SmoothBVAR(_ForSurveys, BVAR):
    """`BVAR` for the changes in three smooth factors, with the remainder carried forward."""

    name: ClassVar[str] = "smooth_bvar"


@dataclass(frozen=True, kw_only=True)
class SmoothRidge(_ForSurveys, RidgeAlmon):
    """`RidgeAlmon` with the settings of `SmoothBVAR`, and a limit on freak indicators."""

    name: ClassVar[str] = "smooth_ridge"
    limit: float | None = 3.0


@dataclass(frozen=True, kw_only=True)
class SmoothSpikeSlab(_ForSurveys, SpikeSlab):
    """`SpikeSlab` with the settings of `SmoothRidge`, and one penalty for each equation."""

    name: ClassVar[str] = "smooth_spike_slab"
    limit: float | None = 3.0
    prior: SpikeSlabPrior = SpikeSlabPrior("shared")
    burn: int = 500
    thin: int = 4
