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
    travel, us, paper, carlo = map(glued, ["travel", "beat_last_year", "us_nowcast", "monte_carlo"])
    assert re.findall(r"\d+\.\d+%?|\d+%(?! bands)|(?<=wins in )\d+", findings) == [
        *(travel[f"travel_{name}"] for name in ("score", "p", "won", "rule", "coverage", "gini")),
        travel["travel_drift_p"],
        *(us[name] for name in ("real", "real_p", "ratio", "ratio_p", "coverage")),
        *(paper["last_january"], paper["coverage"]),
        *(
            carlo[f"mc_{m}_{T}"]
            for m in ("spike_slab", "paper_spike_slab", "shared")
            for T in (60, 120)
        ),
    ]
