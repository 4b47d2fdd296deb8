"""A description of what a program can rely on. As a script, it prints that of this checkout.

After a release, keep its output in tests/output/interface, under the commit's name.
"""

import ast
import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import fmidas

ROOT = Path(fmidas.__file__).parents[1]


def signature(function):
    """Each parameter's name, kind and default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def describe(name, value):
    yield name, signature(value)
    if inspect.isclass(value):
        for member in dir(value):
            if member[0] != "_" and not hasattr(Exception, member):
                yield f"{name}.{member}", signature(getattr(value, member))


def names():
    found = {}
    for path in ["fmidas", *(m.name for m in pkgutil.walk_packages(fmidas.__path__, "fmidas."))]:
        if "._" in path:
            continue
        module, found[path] = import_module(path), None
        for name in dir(module):
            value = getattr(module, name)
            home = getattr(value, "__module__", None) or ""
            exported = hasattr(module, "__path__") and home.startswith(path)
            assigned = re.search(rf"(?m)^{name}\b(?!\.)", inspect.getsource(module))
            listed = assigned or name in getattr(module, "__all__", ())
            if name[0] != "_" and (home == path or exported or listed):
                found |= describe(f"{path}:{name}", value)
    return found


def flags():
    cli = import_module("fmidas._cli")
    (commands,) = getattr(cli, "parser", cli)._parser()._subparsers._group_actions
    return {
        f"{command} {flag}": [action.nargs, str(action.default), action.required]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }


def notebook_parameters():
    found = []
    for path in sorted(ROOT.glob("notebooks/*.py")):
        cell = re.search(
            r'(?s)# %% tags=[^\n]*"parameters".*?\n(.*?)\n# %%', path.read_text("utf-8")
        )
        found += [f"{path.stem} {line.targets[0].id}" for line in ast.parse(cell[1]).body]
    return found


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags(), "parameters": notebook_parameters()}))
