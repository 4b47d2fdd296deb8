"""Released module paths and names that have moved. Each still leads to its new place."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

PATHS = {
    "fmidas.book._parameters": "fmidas_parameters",
    "fmidas.book._slides": "fmidas_slides",
    "fmidas.models.pooled_fit": "fmidas.models.pooled._fit",
    "fmidas.nowcasts": "fmidas.models.result",
    "fmidas.output": "fmidas._reports",
    "fmidas.results": "fmidas.nowcasting",
}


def names(module: str, **homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__` for names that it once defined, each given as "module:name".

    They load on first use, so no layer is crossed.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(homes[name])

    return find


class _Redirect:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in PATHS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(PATHS[module.__name__])


sys.meta_path.append(_Redirect())
