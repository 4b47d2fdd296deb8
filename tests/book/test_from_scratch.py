"""What the chapter "The whole method on one page" says of its own code."""

import jupytext
import numpy as np

import fmidas
from tests.chapters import NOTEBOOKS


def method():
    """The code that a reader sees before the exercises."""
    cells = jupytext.read(NOTEBOOKS / "from_scratch.py").cells
    end = next(n for n, cell in enumerate(cells) if "## Exercises" in cell.source)
    shown = [c for c in cells[:end] if c.cell_type == "code" and not c.metadata.get("tags")]
    return "\n".join(cell.source for cell in shown)


def test_the_method_is_short_and_uses_numpy_and_scipy_alone():
    lines = [line for line in method().splitlines() if line.strip()]
    assert len(lines) <= 150
    assert {line.split()[1].split(".")[0] for line in lines if "import " in line} == {
        "numpy",
        "scipy",
    }


def test_alone_it_finds_a_shift_that_an_indicator_gives_away():
    rng = np.random.default_rng(0)
    news = np.append(rng.normal(size=41), 2.0)
    medians = 10 + 0.1 * news[2:]
    names = {
        "surveys": rng.normal(medians[:-1, None], 0.7, (39, 20_000)),
        "indicators": {"news": (news, 1), "noise": (rng.normal(size=42), 1)},
        **{"factors": 1, "degree": 2, "penalty": 1.0, "draws": 200, "seed": 0},
    }
    exec(method(), names)
    assert np.allclose(
        np.log(names["middle"][[10, 50, 90]]), 10.2 + 0.897 * np.array([-1, 0, 1]), atol=0.02
    )
    without_the_news = 2 * 1.645 * 0.1
    assert np.log(names["upper"][50] / names["lower"][50]) < without_the_news / 4
    fmidas.Distributions(names["Q_new"], probabilities=names["tau"])  # refuses a falling curve
