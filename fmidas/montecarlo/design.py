r"""The paper's simulated economy: 30 quarterly indicators move three factors of an annual density.

.. math::

    x_s = 0.1 + 0.5 x_{s-1} + \epsilon_s, \qquad
    f_t = \beta' \sum_{c=0}^{23} B(c) x_{4t-c} + \Phi_1 f_{t-1} + \Phi_2 f_{t-2} + u_t, \qquad
    q_t(\tau) = \mu(\tau) + \sum_{k=1}^3 h_k(\tau) f_{tk}
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import hadamard, toeplitz
from scipy.optimize import fixed_point
from scipy.special import softmax, stdtr

from fmidas._ground.checks import require_choice, require_count
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas.distributions import Distributions, probability_grid
from fmidas.errors import InputError
from fmidas.fpca import FPCA, Basis
from fmidas.information import Dataset, Information
from fmidas.lqd import from_lqd, to_lqd

SUPPORT = (0.0, 10.0)
_INDICATORS, LAGS = 30, 24
_INTERCEPT, _PERSISTENCE = 0.1, 0.5
_SHOCK_COVARIANCE = 0.5 + 0.5 * np.eye(_INDICATORS)
_BETA = np.array(
    [
        [0, 0.3, 0.3, 0, -0.5, 0.1, 0, 0, 0.3, *[0] * 21],
        [*[0] * 19, 0.3, 0.3, 0.1, 0, -0.5, -0.3, 0, 0.3, 0.1, 0, 0],
        [0, 0.3, 0.5, 0, -0.1, *[0] * 21, 0.3, 0, 0, 0.5],
    ]
).T
_PHI_1 = np.array([[0.8, 0.001, 0], [0.02, 0.5, 0], [-0.01, 0, 0.5]])
_PHI_2 = np.array([[0.02, 0, 0.1], [0, 0.03, 0.04], [0, -0.02, 0.05]])
_ERROR_CORRELATION = np.array([[1, 0.1, -0.1], [0.1, 1, 0.2], [-0.1, 0.2, 1]])

# The paper gives none of these. Each mix of location, scale, slant and tail is one skew-t density.
_SKEW_T = ((2.0, 3.0, 4.0), (1.0, 1.5, 2.0), (0.0, 2.0, 4.0), (3.0, 6.0, 12.0))
# With h_k of these sizes, each factor moves the curves as much as it does across those densities.
_BASIS_SIZES = np.array([0.225, 0.171, 0.081])
_BURN_IN, _TARGET = 100, 2020
# With own lags as signal, the first error's variance grows without limit as the ratio nears 0.5.
_MOST_NOISE = 0.4


def _skew_t(location: float, scale: float, slant: float, dof: float) -> np.ndarray:
    """The quantile function of Azzalini and Capitanio's skew-t, truncated to the support."""
    edges = np.linspace(*SUPPORT, 2001)
    z = ((edges[1:] + edges[:-1]) / 2 - location) / scale
    tilt = stdtr(dof + 1, slant * z * np.sqrt((dof + 1) / (dof + z**2)))
    cdf = np.append(0, np.cumsum((1 + z**2 / dof) ** (-(dof + 1) / 2) * tilt))
    return np.interp(probability_grid(), cdf / cdf[-1], edges)


@cache
def _basis() -> Basis:
    collection = Distributions(np.array([_skew_t(*mix) for mix in product(*_SKEW_T)]))
    return FPCA(3).fit(to_lqd(collection), weights=np.diff(collection.probabilities))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Economy:
    """One draw from a `Design`.

    Attributes
    ----------
    design
        The process that it came from.
    data
        What a model may use: T annual distributions, and indicators that run one year further.
    actual
        The true distribution of that further year, the target.
    factors, expected
        The true f_t, and the same less the shock u_t: (T + 1, 3), ending with the target's.
    """

    design: "Design"
    data: Dataset
    actual: Distributions
    factors: np.ndarray
    expected: np.ndarray

    @property
    def period(self) -> pd.Period:
        """The target."""
        return self.actual.index[0]

    @property
    def known(self) -> Information:
        """What is known once the target's fourth quarter is out, the paper's h = 0."""
        return self.data.as_of(f"{self.period + 1}-01")

    def oracle(self, *, draws: int = 1000, seed: Seed = 0) -> Distributions:
        """Predictive draws by one who knows the parameters and the past, but not the shock."""
        require_count("draws", draws)
        shocks = _normal(np.random.default_rng(seed_sequence(seed)), self.design.covariance, draws)
        return self.design.distributions(self.expected[-1] + shocks)


@dataclass(frozen=True, kw_only=True)
class Design:
    """The data-generating process. The defaults are the paper's, where it gives them.

    Parameters
    ----------
    sample_size
        T, the years with a published distribution.
    predictors
        "sparse" is the paper's beta. "dense" spreads each equation's signal evenly over all 30.
    noise_to_signal
        The variance of an equation's error over that of its signal.
    signal
        What counts as signal: the "indicators" term alone, or "all" but the error, own lags too.
    lag_shape
        (a, b), for weights B(c) in proportion to exp(a c + b c^2).
    basis_scale
        Multiplies every h_k. At 1, the curves vary as much as the skew-t densities behind them.
    households
        If given, the published distributions are kernel estimates from surveys of this size.

    Examples
    --------
    >>> economy = Design(sample_size=60).simulate(seed=0)
    >>> economy.known
    Information(2021-01-31, 60 distributions, 30 indicators)
    """

    sample_size: int = 60
    predictors: Literal["sparse", "dense"] = "sparse"
    noise_to_signal: float = 0.2
    signal: Literal["indicators", "all"] = "indicators"
    lag_shape: tuple[float, float] = (0.0007, -0.07)
    basis_scale: float = 1.0
    households: int | None = None

    def __post_init__(self) -> None:
        require_count("sample_size", self.sample_size, least=15)
        if self.sample_size > 1000:
            raise InputError(f"sample_size is {self.sample_size}; give at most 1000 years.")
        require_choice("predictors", self.predictors, ("sparse", "dense"))
        require_choice("signal", self.signal, ("indicators", "all"))
        for name in ("noise_to_signal", "basis_scale"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 < float(value) < np.inf):
                raise InputError(f"{name} is {value!r}; give a positive number.")
        if self.signal == "all" and self.noise_to_signal > _MOST_NOISE:
            raise InputError(
                f"noise_to_signal is {self.noise_to_signal}; give at most {_MOST_NOISE} when "
                'signal is "all", since past errors then add to the signal.'
            )
        shape = tuple(self.lag_shape) if np.iterable(self.lag_shape) else ()
        if len(shape) != 2 or not all(isinstance(x, Real) and abs(x) < np.inf for x in shape):
            raise InputError(f"lag_shape is {self.lag_shape!r}; give two finite numbers.")
        object.__setattr__(self, "lag_shape", shape)
        if self.households is not None:
            require_count("households", self.households, least=5)

    @property
    def coefficients(self) -> np.ndarray:
        """Beta, by indicator and equation."""
        if self.predictors == "sparse":
            return _BETA.copy()
        signs = hadamard(32)[:_INDICATORS, [1, 2, 4]]  # three nearly orthogonal patterns
        return signs * np.sqrt(_spread(_BETA) / _spread(signs))

    @property
    def lag_weights(self) -> np.ndarray:
        """B(0), ..., B(23), which add up to one."""
        lag = np.arange(LAGS)
        return softmax(self.lag_shape[0] * lag + self.lag_shape[1] * lag**2)

    @property
    def covariance(self) -> np.ndarray:
        """Omega."""
        if self.signal == "all":
            return _covariance_with_own_lags(self).copy()
        signal = _term_autocovariance(self.lag_weights, 1) * _spread(self.coefficients)
        return _error_covariance(self.noise_to_signal * signal)

    def distributions(self, factors: np.ndarray) -> Distributions:
        """The distribution on (0, 10) that each row of true factors gives."""
        scores = self.basis_scale * _BASIS_SIZES * factors
        return from_lqd(_basis().inverse_transform(scores), SUPPORT)

    def simulate(self, *, seed: Seed = 0) -> Economy:
        """Draw an economy. With one seed, a shorter sample is the end of a longer one."""
        root, kept = seed_sequence(seed), self.sample_size + 1
        streams = [np.random.default_rng(seed_sequence(root, n)) for n in range(3)]
        years = _BURN_IN + kept
        # Shocks are drawn from the newest back, so that all designs share their recent history.
        x = _normal(streams[0], _SHOCK_COVARIANCE, 4 * years + LAGS - 4)[::-1] + _INTERCEPT
        shocks = _normal(streams[1], self.covariance, years)[::-1]
        for quarter in range(1, len(x)):
            x[quarter] += _PERSISTENCE * x[quarter - 1]
        windows = sliding_window_view(x @ self.coefficients, LAGS, axis=0)[::4]
        f = windows @ self.lag_weights[::-1] + shocks
        for year in range(2, years):
            f[year] += _PHI_1 @ f[year - 1] + _PHI_2 @ f[year - 2]

        periods = pd.period_range(end=str(_TARGET), periods=kept, freq="Y")
        quarters = pd.period_range(end=f"{_TARGET}Q4", periods=4 * kept + LAGS - 4, freq="Q")
        columns = enumerate(x[-len(quarters) :].T, start=1)
        indicators = {f"x{number}": pd.Series(values, quarters) for number, values in columns}
        true = Distributions(self.distributions(f[-kept:]).quantiles, periods)
        published = true[:-1]
        if self.households is not None:
            published = _surveyed(published, self.households, streams[2])
        return Economy(
            design=self,
            data=Dataset(published, indicators),
            actual=true[-1:],
            factors=f[-kept:],
            expected=(f - shocks)[-kept:],
        )


def _spread(coefficients: np.ndarray) -> np.ndarray:
    """The variance of beta_i' epsilon in each equation."""
    return np.sum(coefficients * (_SHOCK_COVARIANCE @ coefficients), axis=0)


def _term_autocovariance(weights: np.ndarray, years: int) -> np.ndarray:
    """Of one indicator's lag sum, at 0, 1, ... years apart, for shocks of variance one."""
    apart = 4 * np.arange(years)[:, None, None] + np.subtract.outer(range(LAGS), range(LAGS))
    return _PERSISTENCE ** np.abs(apart) @ weights @ weights / (1 - _PERSISTENCE**2)


def _error_covariance(variances: np.ndarray) -> np.ndarray:
    return _ERROR_CORRELATION * np.sqrt(np.outer(variances, variances))


@cache
def _covariance_with_own_lags(design: Design) -> np.ndarray:
    """The Omega for which var(u_i) is the stated share of var(f_i - u_i), itself moved by Omega."""
    responses = [np.eye(3), _PHI_1]
    while len(responses) < _BURN_IN:
        responses.append(_PHI_1 @ responses[-1] + _PHI_2 @ responses[-2])
    psi, beta = np.array(responses), design.coefficients
    years = toeplitz(_term_autocovariance(design.lag_weights, _BURN_IN))
    driven = np.einsum("sik,st,tik->i", psi @ beta.T @ _SHOCK_COVARIANCE @ beta, years, psi)

    def update(variances: np.ndarray) -> np.ndarray:
        echoes = np.sum(psi[1:] @ _error_covariance(variances) * psi[1:], axis=(0, 2))
        return design.noise_to_signal * (driven + echoes)

    return _error_covariance(fixed_point(update, driven, method="iteration"))


def _normal(rng: np.random.Generator, covariance: np.ndarray, count: int) -> np.ndarray:
    return rng.standard_normal((count, len(covariance))) @ np.linalg.cholesky(covariance).T


def _surveyed(true: Distributions, households: int, rng: np.random.Generator) -> Distributions:
    values = [np.interp(rng.random(households), true.probabilities, q) for q in true.quantiles]
    years = np.repeat(true.index.year, households)
    table = pd.DataFrame({"year": years, "value": np.concatenate(values)})
    return Distributions.from_samples(table, bounds=SUPPORT)
