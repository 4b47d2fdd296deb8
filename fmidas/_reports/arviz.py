"""Draws in ArviZ's container: InferenceData before version 1, and xarray's DataTree since."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fmidas.errors import InputError


def container(
    samples: Mapping[str, pd.DataFrame],
    posteriors: list[Mapping[str, np.ndarray]],
    equations: list[list],
    **attributes: str,
) -> Any:
    """From each period's statistics by draw, its chains by name, and the names of its equations."""
    try:
        import arviz
        import xarray
    except ImportError:
        raise InputError("to_arviz needs ArviZ: pip install arviz.") from None

    def by_period(datasets: list) -> Any:
        stack = xarray.concat(datasets, "period", join="outer")
        labels = {name: np.arange(stack.sizes[name]) for name in ("chain", "draw")}
        stack = stack.assign_coords(period=list(samples), **labels).assign_attrs(attributes)
        return stack.transpose("chain", "draw", "period", ...)

    def statistics(sample: pd.DataFrame) -> Any:
        return xarray.Dataset(
            {n: (("chain", "draw"), c.to_numpy()[None]) for n, c in sample.items()}
        )

    def chains(posterior: Mapping[str, np.ndarray], equations: list) -> Any:
        arrays = {}
        for name, draws in posterior.items():
            labels = {"equation": equations} if draws.shape[2:] == (len(equations),) else {}
            rest = [*labels] or [f"{name}_dim_{n}" for n in range(draws.ndim - 2)]
            arrays[name] = xarray.DataArray(draws, labels, ("chain", "draw", *rest))
        return xarray.Dataset(arrays)

    predictive = by_period(list(map(statistics, samples.values())))
    sampled = by_period(list(map(chains, posteriors, equations))) if all(posteriors) else predictive
    groups = {"posterior": sampled, "posterior_predictive": predictive}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict(groups)
