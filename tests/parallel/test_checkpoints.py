import importlib
import json
import re
import shutil
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from fmidas import (
    BVAR,
    DataWarning,
    FlatVAR,
    InputError,
    SpikeSlab,
    SpikeSlabPrior,
    book,
    simulate_dataset,
)
from fmidas._ground.encoding import decode, encode
from fmidas._parallel import keys
from fmidas._parallel.checkpoints import load, locate, save
from fmidas._parallel.tasks import run_tasks
from tests.tasks import draw, draws, ran

LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text('a1"é', max_size=4)
VALUES = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.sampled_from(["tuple", "dict", 1, (1, 2)]), inner, max_size=3)
    ),
    max_leaves=8,
)


def key(*arguments, function=draw):
    return locate(Path(), function, {"": arguments})[""]


@given(VALUES)
def test_a_result_comes_back_as_it_went_in(value):
    assert repr(decode(json.loads(json.dumps(encode(value))))) == repr(value)


def test_arrays_and_warning_classes_come_back(tmp_path):
    array = np.array([[0.1, np.nan, -np.inf]], dtype=np.float32)
    save(tmp_path / "a.json", "a", [array, np.empty((0, 3)), DataWarning, np.int64(3)])
    first, empty, category, count = load({"a": tmp_path / "a.json"})["a"]
    np.testing.assert_array_equal(first, array, strict=True)
    assert (empty.shape, category, count) == ((0, 3), DataWarning, 3)


def test_tables_come_back_from_a_checkpoint_and_from_the_books_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = {"name": ["a", "b"], "n": [1, 2], "x": [0.1, np.nan], "won": [True, False]}
    when = {
        "year": pd.period_range("2001", periods=2, freq="Y"),
        "at": pd.to_datetime(["2001-02-03 04:05", "2001-02-04 00:00"]),
    }
    table = pd.DataFrame(cells | when)
    tables = [table, table.set_index(["name", "year"]), table.set_index("year")["x"], table.T]
    save(tmp_path / "a.json", "a", tables)
    stored = book.full_run("a", lambda: {"tables": tables}, "full")[1]["tables"]
    for back in (load({"a": tmp_path / "a.json"})["a"], stored):
        assert all(one.equals(other) for one, other in zip(tables, back, strict=True))


def test_a_file_can_name_nothing_but_a_warning():
    assert decode({"warning": ["builtins", "print"]}) is UserWarning


@given(VALUES, VALUES)
def test_keys_are_equal_only_for_equal_arguments(one, other):
    assert (key(one) == key(other)) == (repr(one) == repr(other))


def test_every_setting_and_every_figure_is_in_the_key():
    known = simulate_dataset(years=12).as_of("2019-05")
    jobs, distributions = known.indicators["jobs"], known.distributions
    nudged = jobs.copy()
    nudged.iloc[40] = np.nextafter(nudged.iloc[40], 9)
    variants = [
        known,
        replace(known, date=known.date.replace(day=30)),
        replace(known, indicators={**known.indicators, "jobs": nudged}),
        replace(known, indicators={**known.indicators, "jobs": jobs.set_axis(jobs.index - 1)}),
        replace(known, distributions=replace(distributions, transform="asinh")),
        replace(known, distributions=replace(distributions, quantiles=distributions.quantiles + 1)),
        replace(known, units={}),
        FlatVAR(),
        BVAR(),
        SpikeSlab(),
        SpikeSlab(prior=SpikeSlabPrior(d=2.0)),
        np.random.SeedSequence(0),
        np.random.SeedSequence(1),
        np.random.SeedSequence(0, spawn_key=(1,)),
        *(np.exp, np.log, special.expit, special.gammaln, re.compile("a"), re.compile("b")),
        *(stats.norm, stats.t, stats.t(3), stats.t(4), Path("a"), Path("b"), range(2), range(3)),
        np.zeros((2, 3)),
        np.zeros((3, 2)),
    ]
    assert len({key(variant) for variant in variants}) == len(variants)
    assert key(known) == key(simulate_dataset(years=12).as_of("2019-05"))


@pytest.mark.parametrize(
    "name", ["models/base.py", "models/pooled/prior.json", "tables/publishers/eurostat.toml"]
)
def test_the_code_the_prior_and_the_profiles_are_in_the_key(tmp_path, monkeypatch, name):
    package = Path(keys.__file__).parents[1]
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(keys, "__file__", str(copy / "_parallel" / "keys.py"))
    monkeypatch.setattr("fmidas._parallel.checkpoints.library_hash", keys.library_hash.__wrapped__)
    before = key(1)
    assert key(1) == before
    (copy / name).write_bytes((copy / name).read_bytes() + b" ")
    assert key(1) != before


CELL = """
import numpy as np, fmidas
from dataclasses import dataclass, field
from functools import cache, partial
WEIGHT, TABLE, unused = 0.5, np.arange(3), 0
@cache
def helper(n, power=2, *, shift=7):
    return helper(n - 1) if n in {"a", "b"} else [WEIGHT * x for x in TABLE]
@dataclass(frozen=True, kw_only=True)
class Mine(fmidas.NoChange):
    lags: int = 4
    extra: list = field(default_factory=lambda: [11])
    def __post_init__(self):
        super().__post_init__(), 12
    @property
    def size(self):
        return helper(13)
    @staticmethod
    def other():
        return np.mean
def making(offset):
    return lambda: (Mine().size, offset)
task = partial(making(14), 15)
"""


def cell_key(text):
    space = {"__name__": "a notebook"}
    exec(compile(text, "cell", "exec"), space)
    return key(function=space["task"])


@pytest.mark.parametrize(
    "edit",
    ["0.5>0.6", "e(3)>e(4)", "=2>=3", "=7>=8", '"b">"c"', "T *>T +", "= 4>= 5", "11>0", "12>0"]
    + ["13>0", "14>0", "15>0", "mean>median", "NoChange>Drift"],
)
def test_what_a_notebook_defines_is_in_the_key(edit):
    old, new = edit.split(">")
    assert cell_key(CELL.replace(old, new)) != cell_key(CELL)


def test_a_notebooks_key_ignores_what_its_task_does_not_use():
    assert cell_key("# a comment\n" + CELL + "unused = 1") == cell_key(CELL)


def test_numpys_global_generator_is_not_in_the_key():
    before = key(stats.norm)
    stats.norm.rvs()
    assert key(stats.norm) == before


def test_a_users_own_code_is_in_the_key(tmp_path, monkeypatch):
    (tmp_path / "own_task.py").write_text("def task(): return 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    task = importlib.import_module("own_task").task
    before = key(function=task)
    (tmp_path / "own_task.py").write_text("def task(): return 2\n")
    assert key(function=task) != before


@pytest.mark.parametrize("argument", [(n for n in ()), threading.Lock()])
def test_what_cannot_be_keyed_is_refused(argument):
    with pytest.raises(InputError, match="run without checkpoints"):
        key(argument)


@pytest.mark.parametrize("damage", [b"", b'{"format":1,"res', b"[]", b'{"format":4,"result":0}'])
def test_a_damaged_or_newer_file_is_recomputed(damage, tmp_path):
    options = {"workers": 1, "checkpoints": tmp_path / "kept"}
    first = run_tasks(draw, draws(3, tmp_path), **options)
    ran(tmp_path)
    locate(tmp_path / "kept", draw, draws(3, tmp_path))["task 1"].write_bytes(damage)
    assert run_tasks(draw, draws(3, tmp_path), **options) == first
    assert ran(tmp_path) == [1]
