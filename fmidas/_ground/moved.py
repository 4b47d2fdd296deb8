"""Released module paths and names that have moved. Each still leads to its new place."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

PATHS = {
    "fmidas.nowcasts": "fmidas.models.result",
    "fmidas.output": "fmidas._reports",
    "fmidas.results": "fmidas.nowcasting",
}

# What a released module held only because it imported it, and imports no longer.
_RESULT = {"Result": "fmidas._reports.exports:Exportable"}
_WRITER = _RESULT | {"write_together": "fmidas._reports.folder:write_together"}
NAMES = {
    "fmidas.backtests": _WRITER,
    "fmidas.midas": {"DataWarning": "fmidas:DataWarning", "Information": "fmidas:Information"},
    "fmidas.models": {"InputError": "fmidas:InputError"},
    "fmidas.models.aged": {"TRANSFORMS": "fmidas._quantiles.scales:TRANSFORMS"},
    "fmidas.models.anchored": {"to_period": "fmidas._ground.periods:to_period"},
    "fmidas.models.functional": {n: f"fmidas:{n}" for n in ("SpikeSlabDraws", "sample_spike_slab")},
    "fmidas.models.result": _RESULT,
    "fmidas.nowcasting": _WRITER,
    "fmidas.samplers.spike_slab": {
        "autoregression_variance": "fmidas.samplers._arrays:autoregression_variance",
        **{n: f"fmidas.samplers.conditionals:{n}" for n in ("ADAPTIVE", "FIXED", "GAMMA", "Prior")},
    },
    "fmidas.scores": {"Nowcast": "fmidas:Nowcast"},
}


def keep_names(module: str) -> None:
    """Let a module answer to its old names. They load on first use, so no layer is crossed."""

    def find(name: str) -> Any:
        if name not in NAMES[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(NAMES[module][name])

    vars(sys.modules[module])["__getattr__"] = find


class _Redirect:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in PATHS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(PATHS[module.__name__])


sys.meta_path.append(_Redirect())
