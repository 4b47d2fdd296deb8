"""Released module paths that have moved. Importing one gives the module at its new path."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PATHS = {
    "fmidas.nowcasts": "fmidas.models.result",
    "fmidas.output": "fmidas._reports",
    "fmidas.results": "fmidas.nowcasting",
}


class _Redirect:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in PATHS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(PATHS[module.__name__])


sys.meta_path.append(_Redirect())
