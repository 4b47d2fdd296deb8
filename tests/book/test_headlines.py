"""Figures that stand in two places must agree."""

import ast
import re
from pathlib import Path

import nbformat
import pandas as pd

from fmidas import book

ROOT = Path(__file__).parents[2]


def glued(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    return {
        output.metadata["scrapbook"]["name"]: ast.literal_eval(*output.data.values())
        for cell in cells
        for output in cell.get("outputs", ())
        if "scrapbook" in output.get("metadata", {})
    }


def test_the_readmes_findings_are_the_chapters():
    findings = re.search(r"(?s)## Findings(.*?)##", (ROOT / "README.md").read_text())[1]
    carlo, paper, ours = map(glued, ["monte_carlo", "us_nowcast", "beat_last_year"])
    assert re.findall(r"\d\.\d+|\d+%(?! bands)", findings) == [
        *(carlo["mc_spike_slab_120"], carlo["mc_paper_spike_slab_120"]),
        *(paper["last_january"], paper["coverage"], ours["ratio"], ours["coverage"]),
    ]
    assert f"{ours['significance']} statistically significant" in findings


def test_the_stored_horizons_end_in_the_chapters_own_january():
    stored = pd.DataFrame(book.stored("us_horizons")[1]).set_index(["model", "horizon"])
    january = stored.loc[("anchored", 0.0), "rmse_log_quantiles"]
    assert f"{january:.3f}" == glued("beat_last_year")["ratio"]
