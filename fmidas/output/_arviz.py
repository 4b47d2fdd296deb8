"""Draws in ArviZ's container: InferenceData before version 1, and xarray's DataTree since."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError

if TYPE_CHECKING:
    from ..nowcasts import Nowcast


def to_arviz(nowcasts: Sequence["Nowcast"], unit: str | None, below: float | None) -> Any:
    try:
        import arviz
        import xarray
    except ImportError:
        raise InputError("to_arviz needs ArviZ: pip install arviz.") from None

    def by_period(datasets: list) -> Any:
        stack = xarray.concat(datasets, "period", join="outer")
        labels = {name: np.arange(stack.sizes[name]) for name in ("chain", "draw")}
        stack = stack.assign_coords(period=[str(each.period) for each in nowcasts], **labels)
        first = nowcasts[0]
        stack = stack.assign_attrs(model=first.model, as_of=f"{first.as_of:%Y-%m-%d}")
        return stack.transpose("chain", "draw", "period", ...)

    def statistics(each: "Nowcast") -> Any:
        sample = each.sample(unit=unit, below=below)
        return xarray.Dataset(
            {n: (("chain", "draw"), c.to_numpy()[None]) for n, c in sample.items()}
        )

    def chains(each: "Nowcast") -> Any:
        equations = [] if each.diagnostics is None else each.diagnostics.index.tolist()
        arrays = {}
        for name, draws in each.posterior.items():
            labels = {"equation": equations} if draws.shape[2:] == (len(equations),) else {}
            rest = [*labels] or [f"{name}_dim_{n}" for n in range(draws.ndim - 2)]
            arrays[name] = xarray.DataArray(draws, labels, ("chain", "draw", *rest))
        return xarray.Dataset(arrays)

    predictive = by_period([statistics(each) for each in nowcasts])
    sampled = all(each.posterior for each in nowcasts)
    groups = {
        "posterior": by_period([chains(each) for each in nowcasts]) if sampled else predictive,
        "posterior_predictive": predictive,
    }
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict(groups)
