"""The paper's models: regressions for the principal components of the log quantile density."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from ..errors import _require_choice, _require_count
from ..fpca import FPCA
from ..information import Information
from ..lqd import _checked_support
from ..midas import Almon, _factor_groups, _Group, _indicator_groups, _training_periods
from ..samplers._arrays import autoregression_variance, seed_sequence
from ..samplers._conjugate import flat_posterior, ridge_posterior, tune_variances
from ..samplers._diagnostics import lengthen_until_mixed
from ..samplers.spike_slab import SpikeSlabDraws, SpikeSlabPrior, sample_spike_slab
from ._curves import Curves
from ._regression import Regressors, describe, draw_shocks, lag_weights
from .base import Model

_Fitted = tuple[np.ndarray, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class _FactorModel(Model):
    factors: int | float = 5
    own_lags: int = 1
    support: tuple[float, float] | None = None
    inverse: Literal["integrate", "stretch"] = "integrate"

    def __post_init__(self) -> None:
        super().__post_init__()
        FPCA(self.factors)
        _require_count("own_lags", self.own_lags)
        _require_choice("inverse", self.inverse, ("integrate", "stretch"))
        if self.support is not None:
            object.__setattr__(self, "support", _checked_support(self.support))

    def _predict(
        self, known: Information, target: pd.Period, steps: int, seed: np.random.SeedSequence
    ) -> dict[str, Any]:
        lost = steps + self.own_lags - 1
        periods = _training_periods(known, target, lost)
        curves = Curves.fit(known.distributions, self.support, self.inverse == "stretch")
        values = curves.values
        basis = FPCA(self.factors).fit(values, weights=curves.weights)
        factors = basis.transform(values)
        groups = self._indicators(known, periods) + _factor_groups(factors, steps, self.own_lags)
        scores, fields = self._regress(
            factors[lost:], groups, autoregression_variance(factors), seed
        )
        fields["settings"] = {
            "factors": factors.shape[1],
            "explained": float(basis.explained.sum()),
            "support_lower": curves.support[0],
            "support_upper": curves.support[1],
            **fields.get("settings", {}),
        }
        return {"draws": curves.invert(basis, scores), **fields}

    def _indicators(self, known: Information, periods: pd.PeriodIndex) -> list[_Group]:
        return []

    @abstractmethod
    def _regress(
        self, F: np.ndarray, groups: list[_Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        """Predictive draws of the target's factors, and further fields of the Nowcast."""


@dataclass(frozen=True, kw_only=True)
class _MidasModel(_FactorModel):
    lags: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_count("lags", self.lags)

    def _indicators(self, known: Information, periods: pd.PeriodIndex) -> list[_Group]:
        return _indicator_groups(known, periods, self.lags, getattr(self, "almon", None))


def _equations(F: np.ndarray) -> list[str]:
    return [f"factor {k + 1}" for k in range(F.shape[1])]


def _with_intercept(groups: list[_Group]) -> np.ndarray:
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
    """

    name: ClassVar[str] = "flat_var"

    def _regress(
        self, F: np.ndarray, groups: list[_Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        X = _with_intercept(groups)
        coefficients, predictive = flat_posterior(F, X[:-1], X[-1])
        scores = predictive.draw(self.draws, np.random.default_rng(seed))
        return scores, {"lag_weights": lag_weights(groups, coefficients[1:], _equations(F))}


# log theta_1, log theta_2, theta_3, log theta_4, theta_5: two starts, and the range searched.
_RIDGE_STARTS = np.array([[0.0, -3.0, 1.0, -6.0, 1.0], [-3.0, -1.0, 1.0, -2.0, 1.0]])
_RIDGE_BOUNDS = np.array([[-14.0, 7.0], [-14.0, 7.0], [0.0, 6.0], [-14.0, 7.0], [0.0, 6.0]])


@dataclass(frozen=True, kw_only=True)
class BVAR(_FactorModel):
    """The ridge prior with no indicators.

    Each factor's first own lag is centred on `persistence`, and all else on zero. Lag l of a
    series with innovation variance s^2 has prior variance theta_2 / (s^2 l^theta_3) if it is a
    factor and theta_4 / (s^2 l^theta_5) if it is an indicator; the intercept has theta_1. The
    thetas maximize the marginal likelihood. The other parameters are those of `FlatVAR`.
    """

    name: ClassVar[str] = "bvar"
    persistence: float = 0.8

    def _regress(
        self, F: np.ndarray, groups: list[_Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        X, v0 = _with_intercept(groups), F.shape[1] + 2
        centre = np.zeros((X.shape[1], F.shape[1]))
        base, exponents = [1.0], [[1.0, 0, 0, 0, 0]]
        for group in groups:
            size, own = len(group.weights), group.factor is not None
            if own:
                centre[len(base), group.factor] = self.persistence
            polynomial = not np.array_equal(group.weights, np.eye(size))
            decays = np.zeros(size) if polynomial else -np.log(np.arange(1, size + 1))
            base += [1 / autoregression_variance(group.history[:, None])[0]] * size
            exponents += [[0, 1, d, 0, 0] if own else [0, 0, 0, 1, d] for d in decays]
        E, powers = F - X[:-1] @ centre, np.array(exponents)
        best, variances = tune_variances(
            E, X[:-1], np.array(base), powers, _RIDGE_STARTS, _RIDGE_BOUNDS, s2, v0
        )
        shift, predictive = ridge_posterior(E, X[:-1], X[-1], variances, s2, v0)
        scores = X[-1] @ centre + predictive.draw(self.draws, np.random.default_rng(seed))
        thetas = np.where([True, True, False, True, False], np.exp(best), best)
        return scores, {
            "lag_weights": lag_weights(groups, (centre + shift)[1:], _equations(F)),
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
    almon: Almon = Almon()


@dataclass(frozen=True, kw_only=True)
class SpikeSlab(_MidasModel):
    """The paper's model: each indicator, and each factor's past, is a group that may drop out.

    It has the parameters of `FlatVAR`, and these.

    Parameters
    ----------
    lags, almon
        Quarters of each indicator, and the polynomial on them (None leaves them free).
    prior
        On regressors of unit size. The intercept has a flat prior.
    chains, burn, thin
        As in `sample_spike_slab`; the chains share the `draws`.
    doublings
        Chains that have not mixed are rerun with twice the `burn` and `thin`, at most this often.
    """

    name: ClassVar[str] = "spike_slab"
    almon: Almon | None = Almon()
    prior: SpikeSlabPrior = SpikeSlabPrior()
    chains: int = 4
    burn: int = 2000
    thin: int = 8
    doublings: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_count("chains", self.chains)
        _require_count("thin", self.thin)
        _require_count("burn", self.burn, least=0)
        _require_count("doublings", self.doublings, least=0)

    def _regress(
        self, F: np.ndarray, groups: list[_Group], s2: np.ndarray, seed: np.random.SeedSequence
    ) -> _Fitted:
        regressors, (T, K) = Regressors.standardize(groups), F.shape
        # T - 1 contrasts of the periods integrate the intercept out exactly.
        contrasts = helmert(T)

        def run(length: int) -> SpikeSlabDraws:
            return sample_spike_slab(
                contrasts @ F,
                contrasts @ regressors.Z[:-1],
                regressors.sizes,
                prior=replace(self.prior, scale=s2) if self.prior.scale is None else self.prior,
                draws=-(-self.draws // self.chains),
                burn=self.burn * length,
                chains=self.chains,
                thin=self.thin * length,
                seed=seed_sequence(seed, 0),
                check=False,
            )

        sample, length = lengthen_until_mixed(
            run, lambda sample: regressors.Z[-1] @ sample.coefficients, self.doublings
        )
        expected = F.mean(axis=0) + regressors.Z[-1] @ sample.coefficients
        shocks = draw_shocks(sample.covariance, np.random.default_rng(seed_sequence(seed, 1)))
        # The intercept's own uncertainty, Omega / T, adds to the shock's.
        scores = (expected + np.sqrt(1 + 1 / T) * shocks).reshape(-1, K)[: self.draws]
        mean = sample.coefficients.mean(axis=(0, 1)) / regressors.scales[:, None]
        fields = describe(sample, expected, [group.name for group in groups], _equations(F))
        fields["settings"] = {"thin": self.thin * length}
        return scores, {"lag_weights": lag_weights(groups, mean, _equations(F)), **fields}
