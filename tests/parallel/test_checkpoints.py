import importlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmidas import (
    BVAR,
    DataWarning,
    FlatVAR,
    InputError,
    SpikeSlab,
    SpikeSlabPrior,
    simulate_dataset,
)
from fmidas._parallel import checkpoints
from fmidas._parallel.checkpoints import _decode, _encode, checkpoint_path, library_hash, load, save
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
    return checkpoint_path(Path(), function, arguments)


@given(VALUES)
def test_a_result_comes_back_as_it_went_in(value):
    assert repr(_decode(json.loads(json.dumps(_encode(value))))) == repr(value)


def test_arrays_and_warning_classes_come_back(tmp_path):
    array = np.array([[0.1, np.nan, -np.inf]], dtype=np.float32)
    save(tmp_path / "a.json", "a", [array, np.empty((0, 3)), DataWarning, np.int64(3)])
    first, empty, category, count = load({"a": tmp_path / "a.json"})["a"]
    np.testing.assert_array_equal(first, array, strict=True)
    assert (empty.shape, category, count) == ((0, 3), DataWarning, 3)


def test_a_file_can_name_nothing_but_a_warning():
    assert _decode({"warning": ["builtins", "print"]}) is UserWarning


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
        np.zeros((2, 3)),
        np.zeros((3, 2)),
    ]
    assert len({key(variant) for variant in variants}) == len(variants)
    assert key(known) == key(simulate_dataset(years=12).as_of("2019-05"))


def test_the_librarys_code_is_in_the_key(tmp_path, monkeypatch):
    package = Path(checkpoints.__file__).parents[1]
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(checkpoints, "__file__", str(copy / "_parallel" / "checkpoints.py"))
    monkeypatch.setattr(checkpoints, "library_hash", library_hash.__wrapped__)
    before = key(1)
    assert key(1) == before
    with (copy / "models" / "base.py").open("a") as file:
        file.write("\nCHANGED = True\n")
    assert key(1) != before


def test_a_users_own_code_is_in_the_key(tmp_path, monkeypatch):
    (tmp_path / "own_task.py").write_text("def task(): return 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    task = importlib.import_module("own_task").task
    before = key(function=task)
    (tmp_path / "own_task.py").write_text("def task(): return 2\n")
    assert key(function=task) != before


@pytest.mark.parametrize("argument", [lambda: 1, object()])
def test_what_cannot_be_keyed_is_refused(argument):
    with pytest.raises(InputError, match="run without checkpoints"):
        key(argument)


@pytest.mark.parametrize("damage", [b"", b'{"format":1,"res', b"[]", b'{"format":2,"result":0}'])
def test_a_damaged_or_newer_file_is_recomputed(damage, tmp_path):
    options = {"workers": 1, "checkpoints": tmp_path / "kept"}
    first = run_tasks(draw, draws(3, tmp_path), **options)
    ran(tmp_path)
    checkpoint_path(tmp_path / "kept", draw, draws(3, tmp_path)["task 1"]).write_bytes(damage)
    assert run_tasks(draw, draws(3, tmp_path), **options) == first
    assert ran(tmp_path) == [1]
