import io
import json
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmidas
from fmidas import InputError, load

# Results on simulate_dataset(years=12), saved by fmidas 0.1.0. Never rewrite these files.
FIRST = Path(__file__).parents[1] / "output" / "format_1"


def assert_same(a, b):
    if is_dataclass(a):
        assert type(a) is type(b)
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    elif isinstance(a, pd.Series):
        pd.testing.assert_series_equal(a, b, check_exact=True)
    elif isinstance(a, pd.Index):
        pd.testing.assert_index_equal(a, b)
    elif isinstance(a, dict):
        assert_same(tuple(a.items()), tuple(b.items()))
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b)


def test_every_field_comes_back(data, outlook, scored, tmp_path):
    naive = fmidas.NoChange(draws=20)
    others = [
        fmidas.nowcast(data, naive),
        fmidas.nowcast(data, fmidas.RidgeAlmon(draws=20))[2020],
        fmidas.backtest(data, naive, start=2019, workers=1, progress=False),
    ]
    for result in (outlook, scored, scored.without(2015), *others):
        result.save(tmp_path / "saved")
        assert_same(result, load(tmp_path / "saved"))


def test_files_of_the_first_format_still_load():
    outlook, nowcast, scored = (
        load(FIRST / f"{name}.fmidas") for name in ("outlook", "nowcast", "backtest")
    )
    median = outlook[2021].statistics(unit="current dollars").loc["p50", "estimate"]
    assert median == pytest.approx(47501.822)
    assert nowcast.statistics().loc["p50", "estimate"] == pytest.approx(44174.668)
    assert scored.table().loc["anchored", "kl"].item() == pytest.approx(0.00055808273)
    assert all("anchored" in result.summary() for result in (outlook, scored))


def test_files_of_the_second_format_still_load():
    """Fiscal years with a break, in current prices. Never rewrite these files either."""
    outlook, scored = (
        load(FIRST.with_name("format_2") / f"{n}.fmidas") for n in ("outlook", "backtest")
    )
    assert outlook[2019].period == pd.Period("2019-03", "Y-MAR") and outlook.history.breaks == (
        "2016",
    )
    assert outlook[2019].statistics(unit="constant prices").loc["p50", "estimate"] == pytest.approx(
        166710.217
    )
    assert scored.table().loc["anchored", "kl"].item() == pytest.approx(0.00172944566)


def test_files_of_the_third_format_still_load():
    """The pooled model on simulated incomes and annual accounts. Never rewrite these either."""
    outlook, scored, compared = (
        load(FIRST.with_name("format_3") / f"{name}.fmidas")
        for name in ("outlook", "backtest", "comparison")
    )
    assert outlook[2020].statistics().loc["p50", "estimate"] == pytest.approx(46380.4513)
    assert outlook.contributions().loc["usual trend", "2020"] == pytest.approx(1.5094907)
    assert outlook.record.table().loc["pooled", "score"] == pytest.approx(0.68960694)
    assert outlook.accounts["GDP"].iloc[0] == pytest.approx(1.685865)
    assert scored.table().loc["pooled", "kl"].item() == pytest.approx(0.00015893227)
    assert compared.table().loc["pooled", "score"] == pytest.approx(1.08612208)
    assert compared.test("pooled")["years"] == 4


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, where, cut):
    content = bytearray((FIRST / "nowcast.fmidas").read_bytes())
    at = int(where * len(content))
    content[at] ^= 0xFF
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content[:at] if cut else content)
    try:
        result = load(path)
    except InputError as error:
        assert str(path) in str(error)
    else:  # the byte was in a part of the zip file that nothing reads
        assert_same(result, load(FIRST / "nowcast.fmidas"))


def test_newer_foreign_and_missing_files_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "new", "w") as archive:
        archive.writestr("result.json", json.dumps({"format": 99}))
    (tmp_path / "table").write_text("year,value\n")
    for name, message in {
        "new": "format 99.*Upgrade",
        "table": "not a saved",
        "no": "No such",
    }.items():
        with pytest.raises(InputError, match=message):
            load(tmp_path / name)


def test_a_pickle_inside_is_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(array := io.BytesIO(), np.array([Trap()]))
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("0.npy", array.getvalue())
        archive.writestr("result.json", json.dumps({"format": 1, "result": {"array": ["0.npy"]}}))
    with pytest.raises(InputError):
        load(tmp_path / "file")
    assert not (tmp_path / "ran").exists()
