import os
from pathlib import Path

import pytest

from fmidas.data import us
from tests.economy import write_economy


@pytest.fixture(scope="session")
def economy(tmp_path_factory):
    return write_economy(tmp_path_factory.mktemp("economy"))


@pytest.fixture(scope="session")
def real():
    folder = Path(os.environ.get("FMIDAS_DATA", "absent"))
    # A simulated economy has the same file names, but far fewer series.
    if (
        not us.available(folder=folder)
        or b"CUMFNS" not in (folder / "fred_md_2026-02.csv").read_bytes()
    ):
        pytest.skip("needs the real files in FMIDAS_DATA")
    return folder


@pytest.fixture(scope="session")
def samples(real):
    if not (real / "samples").is_dir():
        pytest.skip("needs the publishers' sample files in FMIDAS_DATA/samples")
    return real / "samples"


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def world():
    folder = Path(os.environ.get("FMIDAS_DATA", "absent")) / "world"
    if not folder.is_dir():
        pytest.skip("needs the publishers' files in FMIDAS_DATA/world")
    return folder
