"""The spike-and-slab sampler as a forecasting tool: scaling, an intercept and predictive draws."""

from typing import Any

import numpy as np
import pandas as pd

from fmidas.models._lags import Group
from fmidas.samplers._diagnostics import rhat_and_ess
from fmidas.samplers.spike_slab import SpikeSlabDraws


def standardize(groups: list[Group]) -> tuple[np.ndarray, np.ndarray]:
    """Groups side by side, each centred and of unit size before the target; and their scales."""
    centred = [group.columns - group.columns[:-1].mean(axis=0) for group in groups]
    # One scale a group, so that the prior treats all of its lag shapes alike.
    scales = np.hstack([[np.sqrt(np.mean(c[:-1] ** 2)) or 1.0] * c.shape[1] for c in centred])
    return np.hstack(centred) / scales, scales


def draw_shocks(covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One N(0, Omega) vector for each Omega in (..., K, K)."""
    noise = rng.standard_normal(covariance.shape[:-1])
    return np.einsum("...ik,...k->...i", np.linalg.cholesky(covariance), noise)


def lag_weights(groups: list[Group], coefficients: np.ndarray) -> pd.DataFrame:
    """Coefficients on the groups' columns, as coefficients on the series' own lags."""
    blocks = np.split(coefficients, np.cumsum([len(group.weights) for group in groups])[:-1])
    values = [group.weights.T @ block for group, block in zip(groups, blocks, strict=True)]
    labels = [(group.name, lag) for group in groups for lag in range(group.weights.shape[1])]
    index = pd.MultiIndex.from_tuples(labels, names=["group", "lag"])
    equations = [f"factor {k + 1}" for k in range(coefficients.shape[1])]
    return pd.DataFrame(np.vstack(values), index, pd.Index(equations, name="equation"))


def describe(
    sample: SpikeSlabDraws,
    expected: np.ndarray,
    groups: list[str],
    equations: list[str],
    checks: tuple[np.ndarray, np.ndarray] | None = None,
) -> dict[str, Any]:
    """A Nowcast's inclusion, diagnostics and posterior.

    The diagnostics watch the expected values, as fresh shocks would make any chain look good.
    `checks` are their R-hat and effective size, if the sampler has already computed those.
    """
    columns = pd.Index(equations, name="equation")
    rhat, ess = checks or rhat_and_ess(expected)
    inclusion = sample.included.mean(axis=(0, 1))
    return {
        "inclusion": pd.DataFrame(inclusion, pd.Index(groups, name="group"), columns),
        "diagnostics": pd.DataFrame({"rhat": rhat, "ess": ess}, columns),
        "posterior": {
            "expected": expected,
            "error_variance": np.diagonal(sample.covariance, axis1=2, axis2=3).copy(),
            "groups_included": sample.included.sum(axis=2),
        },
    }
