"""A shared installation, in which neither the package nor the home folder can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fmidas
from fmidas._ground import compiled

MODULE = """
from numba import njit

@njit(cache=True)
def twice(x):
    return 2 * x
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's folders")


@pytest.mark.parametrize("first", ["", "import numba; "])
def test_compiled_code_runs_and_is_kept(tmp_path, first):
    litter = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(fmidas.__file__).parent, tmp_path / "fmidas", ignore=litter)
    (package / "_ground" / "example.py").write_text(MODULE)
    # A file in a folder's place stops even the superuser, whom permissions do not.
    for blocked in (package / "_ground" / "__pycache__", tmp_path / "home"):
        blocked.touch()
    home = {name: str(tmp_path / "home") for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    code = first + "from fmidas._ground.example import twice; assert twice(2) == 4"
    env = {**os.environ, **home, "TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, check=True)
    assert list(tmp_path.glob(f"fmidas-numba-{os.getuid()}/*/example.twice*.nbi"))


def test_a_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    kept = Path(compiled._private_folder())
    assert Path(compiled._private_folder()) == kept
    kept.chmod(0o777)
    assert Path(compiled._private_folder()) != kept
