"""Nowcast a whole distribution from monthly and quarterly indicators."""

from importlib import import_module
from typing import Any

from fmidas._ground import compiled, moved
from fmidas._ground.version import __version__ as __version__

compiled.ensure_cache()

# Names load on first use, so that `fmidas --help` waits for neither pandas nor Numba.
_MODULES = {
    "_checks.mistakes": ["weigh_mistakes"],
    "backtests": ["Backtest", "backtest"],
    "comparisons": ["Comparison", "compare"],
    "curves": ["CurveTransform", "Curves"],
    "tables": ["read_distributions", "read_indicators"],
    "distributions": ["Distributions", "probability_grid"],
    "errors": ["ConvergenceWarning", "DataWarning", "InputError"],
    "fpca": ["FPCA", "Basis"],
    "information": ["Dataset", "Information"],
    "lqd": ["LQD", "from_lqd", "to_lqd"],
    "midas": ["Almon", "LagBasis", "lag_matrix"],
    "models": [
        "Aged",
        "Anchored",
        "BVAR",
        "MODELS",
        "Drift",
        "DriftGDP",
        "FlatVAR",
        "IncomeRule",
        "Model",
        "NoChange",
        "PassThrough",
        "Pooled",
        "PooledPrior",
        "RidgeAlmon",
        "RidgeUnrestricted",
        "SmoothBVAR",
        "SmoothRidge",
        "SmoothSpikeSlab",
        "SpikeSlab",
    ],
    "models.result": ["Nowcast", "Prediction"],
    "loading": ["load"],
    "nowcasting": ["Outlook", "nowcast"],
    "panels": ["Panel"],
    "samplers.spike_slab": ["SpikeSlabDraws", "sample_spike_slab"],
    "priors": ["SpikeSlabPrior"],
    "revisions": ["news"],
    "simulate": ["simulate_dataset"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("book", "data") or f"fmidas.{name}" in moved.PATHS:
        return import_module(f"fmidas.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'fmidas' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
