"""The panels, against a copy that was built from the same files by other means."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fmidas import InputError
from fmidas.data import world
from fmidas.data.world import _original

pytestmark = [
    pytest.mark.xdist_group("world"),  # each file is then parsed once
    pytest.mark.filterwarnings("error::fmidas.DataWarning"),
]


@pytest.fixture(scope="module")
def reference(real):
    if not world.available(real) or not (real / "panels").is_dir():
        pytest.skip("needs world/ and panels/ in FMIDAS_DATA")
    return real / "panels"


def quarterly(path):
    table = pd.read_csv(path, index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))


def test_the_index_agrees(reference):
    ours = world.index(reference.parent)
    theirs = pd.read_csv(reference / "index.csv", index_col=0, keep_default_na=False)
    theirs["breaks"] = [tuple(map(int, years.split())) for years in theirs["breaks"]]
    shared = ["country", "publication_lag", "breaks", "source"]
    pd.testing.assert_frame_equal(ours[shared], theirs[shared])
    assert (len(ours), ours["country"].nunique()) == (36, 18)


@pytest.mark.parametrize("name", _original.LISTED.index)
def test_a_panel_agrees(reference, name):
    data, listed = (
        world.panel(name, folder=reference.parent),
        world.index(reference.parent).loc[name],
    )
    assert data.publication_lag == listed.publication_lag
    quantiles = pd.read_csv(reference / name / "distributions.csv", index_col=0)
    assert list(quantiles) == [f"p{level}" for level in listed.percentiles]
    assert data.distributions.index.year.tolist() == quantiles.index.tolist()
    at = np.isin(data.distributions.probabilities.round(6), np.array(listed.percentiles) / 100)
    np.testing.assert_allclose(np.exp(data.distributions.quantiles[:, at]), quantiles, rtol=1e-5)

    indicators, levels = (
        quarterly(reference / name / f"{n}.csv") for n in ("indicators", "aggregates")
    )
    if name.startswith("statcan"):  # the copy makes a quarter of the file's last two months
        indicators = indicators.drop(pd.Period("2023Q3"))
        levels.loc["2023Q3", ["prices", "unemployment"]] = np.nan
    pd.testing.assert_frame_equal(
        pd.DataFrame(data.indicators), indicators, atol=1e-3, check_names=False
    )
    for column, theirs in levels.items():
        ours, theirs = data.aggregates[column], theirs.dropna()
        scale = 1 if column == "unemployment" else theirs["2015Q1"] / ours["2015Q1"]
        pd.testing.assert_series_equal(ours * scale, theirs, rtol=1e-4, check_names=False)


def test_a_missing_or_damaged_file_is_named(tmp_path):
    assert not world.available(tmp_path)
    with pytest.raises(InputError, match="world/ilc_di01.tsv is not in .*`fmidas data`"):
        world.panel("eurostat_sweden", folder=tmp_path)
    (tmp_path / "world").mkdir()
    (tmp_path / "world" / "11100192-eng.zip").write_text("<html>")
    with pytest.raises(InputError, match="11100192-eng.zip is damaged"):
        world.panel("statcan_quebec", folder=tmp_path)
    with pytest.raises(InputError, match="eurostat_sweden"):
        world.panel("sweden", folder=tmp_path)


def test_it_loads_on_first_use():
    code = "import fmidas.information, fmidas.data; fmidas.data.world.panel"
    subprocess.run([sys.executable, "-c", code], check=True)
