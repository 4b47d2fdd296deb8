"""Programs written against a release keep working, and what it stored still opens."""

import ast
import json
import pkgutil
import shutil
from pathlib import Path

import pytest

import fmidas
from fmidas._ground import moved
from fmidas._parallel import checkpoints
from tests import interface

KEPT = Path(__file__).with_name("output")


@pytest.fixture(params=sorted(KEPT.glob("interface/*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def breaks(old, new):
    """Why a call that suited the old parameters might not suit the new ones."""
    now = {name: (kind, default) for name, kind, default in new}
    by_position = [[p[0] for p in each if p[1].startswith("POSITIONAL")] for each in (old, new)]
    if by_position[1][: len(by_position[0])] != by_position[0]:
        yield "the order changed"
    for name, _, default in old:
        if name not in now:
            yield f"{name} is gone"
        # A default that is a specification may gain fields.
        elif default and not now.pop(name)[1].startswith(default.removesuffix(")")):
            yield f"the default of {name} changed"
        now.pop(name, None)
    yield from (f"{n} is required" for n, (k, d) in now.items() if not d and "VAR" not in k)


@pytest.mark.parametrize(
    "changed", [lambda a: 0, lambda b, a: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0]
)
def test_a_break_is_noticed(changed):
    old = interface.signature(lambda a, b=1: 0)
    assert list(breaks(old, interface.signature(changed)))
    assert not list(breaks(old, interface.signature(lambda a, b=1, c=2: 0)))


def test_names_and_signatures_hold(released):
    found = {}
    for name, old in released["names"].items():
        value = pkgutil.resolve_name(name if ":" in name else f"{name}:")
        if old is not None and (why := list(breaks(old, interface.signature(value)))):
            found[name] = why
    assert not found


def test_flags_and_notebook_parameters_hold(released):
    flags = interface.flags()
    for flag, (count, default, required) in released["flags"].items():
        assert flags[flag][:2] == [count, default] and flags[flag][2] <= required, flag
    assert {flag for flag in flags if flags[flag][2]} <= set(released["flags"]) | {
        flag for flag in flags if f"{flag.split()[0]} --help" not in released["flags"]
    }
    assert set(released["parameters"]) <= set(interface.notebook_parameters())


def test_an_old_path_is_the_same_module():
    import fmidas.nowcasts
    from fmidas.results import Outlook

    assert Outlook is fmidas.Outlook and fmidas.nowcasts.Nowcast is fmidas.Nowcast
    assert fmidas.results is fmidas.nowcasting


def test_a_moved_name_leads_to_its_new_home():
    find = moved.names("old", Table="fmidas:Distributions")
    assert find("Table") is fmidas.Distributions
    with pytest.raises(AttributeError, match="old.*misspelt"):
        find("misspelt")


def test_a_released_checkpoint_opens_and_is_left_whole(tmp_path):
    folder = shutil.copytree(KEPT / "checkpoints_1", tmp_path / "kept")
    (path,) = folder.iterdir()
    content, rows = path.read_bytes(), checkpoints.load({"old": path})["old"]
    options = {"start": 2019, "horizons": [0], "workers": 1, "progress": False}
    data = fmidas.simulate_dataset(years=12)
    again = fmidas.backtest(data, fmidas.NoChange(draws=20), checkpoints=folder, **options)
    assert again.losses.iloc[0][list(rows["losses"][0])].to_dict() == pytest.approx(
        rows["losses"][0]
    )
    assert path.read_bytes() == content


def imports(folder):
    for path in interface.ROOT.glob(f"{folder}/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    yield path.name, f"{getattr(node, 'module', '')}.{alias.name}".strip(".")


def test_chapters_import_public_names_only():
    assert not [each for each in imports("notebooks") if "._" in each[1]]


def test_no_module_takes_an_underscore_name_from_another():
    modules = {module.name for module in pkgutil.walk_packages(fmidas.__path__, "fmidas.")}
    for file, name in imports("fmidas"):
        last = name.rpartition(".")[2]
        assert last[0] != "_" or last.endswith("__") or name in modules, (file, name)
