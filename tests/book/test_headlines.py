"""Figures that stand in two places must agree."""

import ast
import re
from pathlib import Path

import nbformat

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
    travel, us, carlo = map(glued, ["travel", "us_nowcast", "monte_carlo"])
    headlines = ("countries", "score", "rule", "coverage", "pandemic_coverage", "gini")
    figures = re.sub(r"(?m)^\d\. |2020-23|<img.*", "", findings)
    assert re.findall(r"\d+(?:\.\d+)?%?", figures) == [
        *(str(carlo[name]) for name in ("mc_wins", "mc_comparisons")),
        *(
            us[name]
            for name in ("bvar_wins_here", "bvar_scores", "spike_slab", "smooth_spike_slab")
        ),
        *(str(travel[f"travel_{name}"]) for name in headlines),
    ]
