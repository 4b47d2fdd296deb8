"""One replication: simulate an economy, nowcast its last year with each model, and score them."""

import warnings
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from fmidas._ground.seeds import seed_sequence
from fmidas.distributions import Distributions
from fmidas.errors import ConvergenceWarning
from fmidas.models import FlatVAR, Model, RidgeAlmon, SpikeSlab
from fmidas.models.result import Nowcast
from fmidas.montecarlo.design import LAGS, SUPPORT, Design, Economy
from fmidas.scores import paper_losses

_SHARED: dict[str, Any] = {
    "factors": 3,
    "own_lags": 2,
    "support": SUPPORT,
    "inverse": "stretch",
    "truncation_error": False,
}
# Averaging this many independent draws adds 1/400 of the predictive variance to a squared error.
_DRAWS = 400
# The chains start short and go on only while they have not mixed, so an easy fit stops early.
_CHAINS: dict[str, Any] = {"draws": 1000, "chains": 4, "burn": 2000, "thin": 3, "doublings": 5}
MODELS: Mapping[str, Model] = MappingProxyType(
    {
        "flat_var": FlatVAR(draws=_DRAWS, **_SHARED),
        "ridge_almon": RidgeAlmon(lags=LAGS, draws=_DRAWS, **_SHARED),
        "spike_slab": SpikeSlab(lags=LAGS, **_CHAINS, **_SHARED),
    }
)


def _covered(draws: Distributions, actual: Distributions) -> dict[str, float]:
    """Whether each statistic's 90% band holds its true value."""
    truth = actual.features().iloc[0][:"iqr"]
    lower, upper = np.quantile(draws.features()[truth.index].to_numpy(), [0.05, 0.95], axis=0)
    return truth.between(lower, upper).astype(float).to_dict()


def _lag_profile(model: Any, nowcast: Nowcast, economy: Economy) -> dict[int, float]:
    """The fitted lag coefficients, regressed on the true beta: B(c), if the fit were perfect."""
    assert nowcast.lag_weights is not None
    # FPCA finds the true factors only up to a linear map, which this regression undoes.
    curves, basis = model.decompose(economy.data.distributions)
    back = np.linalg.lstsq(basis.transform(curves.values), economy.factors[:-1])[0]
    beta = economy.design.coefficients
    fitted = nowcast.lag_weights.to_numpy()[: len(beta) * model.lags] @ back
    profile = np.einsum("jci,ji->c", fitted.reshape(len(beta), model.lags, -1), beta)
    return dict(enumerate((profile / np.sum(beta**2)).tolist()))


def replicate(
    design: Design, models: Mapping[str, Model], seed: np.random.SeedSequence
) -> dict[str, dict[str, dict]]:
    """This replication's rows of each table of a `MonteCarlo`, by model."""
    economy = design.simulate(seed=seed)
    known, actual, stream = economy.known, economy.actual, seed_sequence(seed, 3)
    names = ("losses", "coverage", "diagnostics", "inclusion", "lag_weights")
    rows: dict[str, dict[str, dict]] = {name: {} for name in names}
    for label, model in models.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the diagnostics are kept instead
            nowcast = model.fit(known, economy.period, seed=stream)
        rows["losses"][label] = paper_losses(actual, nowcast.point)
        rows["coverage"][label] = _covered(nowcast.draws, actual)
        if (checks := nowcast.diagnostics) is not None:
            rows["diagnostics"][label] = {"rhat": checks["rhat"].max(), "ess": checks["ess"].min()}
        if isinstance(model, SpikeSlab) and nowcast.inclusion is not None:
            highest = nowcast.inclusion.max(axis=1)
            rows["inclusion"][label] = highest[list(known.indicators)].to_dict()
        if isinstance(model, RidgeAlmon | SpikeSlab):
            rows["lag_weights"][label] = _lag_profile(model, nowcast, economy)
    draws = economy.oracle(draws=_DRAWS, seed=stream)
    rows["losses"]["oracle"] = paper_losses(actual, draws.mixture())
    rows["coverage"]["oracle"] = _covered(draws, actual)
    return rows
