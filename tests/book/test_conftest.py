"""The way that `make test` runs notebooks, tried on small ones."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext

from fmidas.book import _notebooks

ROOT = Path(__file__).parents[2]


def test_cells_share_a_worker_and_missing_data_skips_a_whole_notebook(tmp_path):
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "notebooks").mkdir()
    texts = {
        "counting": "# %%\nn = 0\n" + "".join(f"# %%\nassert n == {n}\nn += 1\n" for n in range(7)),
        "us": '# %%\n1 / 0\n# %% tags=["needs-data"]\n1 / 0\n',
        "present": '# %% tags=["needs-data:gdp", "needs-data:world/epi_wages.csv"]\nn = 1\n',
        "partly": '# %% tags=["needs-data:gdp", "needs-data:world"]\n1 / 0\n',
    }
    (tmp_path / "data" / "world").mkdir(parents=True)
    for name in ("GDP.csv", "world/epi_wages.csv"):
        (tmp_path / "data" / name).touch()
    for name, text in texts.items():
        path = tmp_path / "notebooks" / f"{name}.py"
        path.write_text(text)
        _notebooks.write(jupytext.reads(text, "py:percent"), path.with_suffix(".ipynb"))
    flags = ["-q", "-n", "2", "--dist", "loadgroup", "--nbval", "notebooks"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *flags],
        cwd=tmp_path,
        env={**os.environ, "FMIDAS_DATA": str(tmp_path / "data")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "9 passed, 3 skipped" in done.stdout, done.stdout
