"""Nowcast a whole distribution from monthly and quarterly indicators."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `fmidas --help` waits for neither pandas nor Numba.
_MODULES = {
    "backtests": ["Backtest", "backtest"],
    "data": ["read_distributions", "read_indicators"],
    "distributions": ["Distributions", "probability_grid"],
    "errors": ["ConvergenceWarning", "DataWarning", "InputError"],
    "fpca": ["FPCA", "Basis"],
    "information": ["Dataset", "Information"],
    "lqd": ["from_lqd", "to_lqd"],
    "midas": ["Almon", "lag_matrix"],
    "models": [
        "Aged",
        "Anchored",
        "BVAR",
        "MODELS",
        "FlatVAR",
        "Model",
        "NoChange",
        "RidgeAlmon",
        "RidgeUnrestricted",
        "SpikeSlab",
    ],
    "nowcasts": ["Nowcast"],
    "output._storage": ["load"],
    "results": ["Outlook", "nowcast"],
    "samplers.spike_slab": ["SpikeSlabDraws", "SpikeSlabPrior", "sample_spike_slab"],
    "revisions": ["news"],
    "simulate": ["simulate_dataset"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fmidas' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
