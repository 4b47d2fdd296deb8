"""The tutorial as a template. Its run on the example is checked by nbval."""

from pathlib import Path

import pandas as pd
import pytest

from fmidas import InputError
from fmidas.book import _notebooks
from tests.wages import write_wages

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "own_data.ipynb"


def test_papermill_points_it_at_other_files(tmp_path, monkeypatch):
    import papermill

    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))  # none of the user's kernels
    truth = write_wages(tmp_path, "bins", "Q")
    table = pd.read_csv(tmp_path / "wages.csv").rename(columns={"year": "wave"})
    table.to_excel(tmp_path / "wages.xlsx", index=False)
    given = {"distributions": "wages.xlsx", "indicators": "macro.csv", "columns": "year=wave"}
    given |= {"publication_lag": 2, "as_of": "2020-01-31", "start": "2019Q2", "out": "my results"}
    given["model"] = "ridge_almon"
    papermill.execute_notebook(
        NOTEBOOK, tmp_path / "run.ipynb", given, cwd=tmp_path, progress_bar=False
    )

    now, past = (tmp_path / "my results" / name for name in ("nowcast", "backtest"))
    medians = pd.read_csv(now / "nowcasts.csv").query("statistic == 'p50'").set_index("period")
    assert set(medians["model"]) == {"ridge_almon"}
    assert medians.index.tolist() == ["2019Q4", "2020Q1"]
    assert medians.loc["2019Q4", "estimate"] == pytest.approx(truth["p50"].iloc[-1], rel=0.03)
    assert set(pd.read_csv(past / "nowcasts.csv")["period"]) == {"2019Q2", "2019Q3", "2019Q4"}
    assert "wages.xlsx" in (now / "report.html").read_text(encoding="utf-8")


def test_one_file_is_not_mixed_with_the_example(monkeypatch):
    monkeypatch.setattr("fmidas.book.setup", lambda: None)
    names = {}
    with pytest.raises(InputError, match="both distributions and indicators"):
        for cell in _notebooks.read(NOTEBOOK).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
                names["indicators"] = "macro.csv"
