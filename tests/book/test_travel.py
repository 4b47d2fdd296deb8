"""The stored test of the pooled model, and the chapter's own arithmetic and verdicts."""

from pathlib import Path

import jupytext
import matplotlib
import numpy as np
import pandas as pd
import pytest

from fmidas import Pooled, PooledPrior, book
from fmidas.data import world

pytestmark = [
    pytest.mark.skipif(not world.available(), reason="needs the set `world`"),
    pytest.mark.xdist_group("world"),
]


@pytest.fixture(scope="module")
def chapter():
    """The chapter's variables and all that it says, when pooled has lost the test."""
    settings, results = book.stored("travel")
    for name in ("scores", "countries"):
        table = results[name]
        table.loc[table.index.get_level_values("model") == "pooled", "score"] *= 4
    results["tests"]["p_value"] = 0.5
    said, variables = [], {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(book, "setup", lambda: matplotlib.use("agg"))
        patch.setattr(book, "full_run", lambda *_, **__: (settings, results))
        patch.setattr(book, "say", said.append)
        for name in ("figure", "table"):
            patch.setattr(book, name, lambda _, caption, **__: said.append(caption))
        for cell in jupytext.read(Path(__file__).parents[2] / "notebooks" / "travel.py").cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
                if "parameters" in cell.metadata.get("tags", ()):
                    variables |= {"panel": "eurostat_austria", "publication_lag": 18}
    return variables | {"page": " ".join(said)}


@pytest.fixture(scope="module")
def held_out():
    return world.panels("test")


def test_the_verdicts_follow_the_results(chapter):
    for words in ("could be chance", "The rule does better in the rows “all”,"):
        assert words in chapter["page"]
    for words in ("more than chance", "ahead of", "its gain is in the level"):
        assert words not in chapter["page"]


@pytest.mark.parametrize("share", [0.0, 0.3, 0.8])
def test_the_share_of_survey_noise_is_recovered(chapter, share):
    rng, years = np.random.default_rng(0), pd.period_range("2000", periods=25, freq="Y")
    truth = np.sqrt(1 - share) * rng.normal(size=(150, 25)).cumsum(axis=1)
    published = (truth + np.sqrt(share / 2) * rng.normal(size=truth.shape)) * rng.gamma(
        2, size=(150, 1)
    )
    found = chapter["noise_share"]([pd.Series(row, years).diff().dropna() for row in published])
    assert found["share"] == pytest.approx(share, abs=0.07)


def test_the_shipped_prior_saw_no_test_country(held_out):
    assert not {each.country for each in held_out.values()} & set(PooledPrior.shipped().countries)


def test_a_stored_score_is_what_the_code_now_gives_and_what_its_definition_says(held_out):
    panel, levels = held_out["pip_svn_income"], [0.1, 0.2, 0.5, 0.8, 0.9]
    published = panel.data.distributions
    logs, years = np.log(published.quantile(levels)), published.index
    rows = [
        n
        for n in range(4, len(years))
        if years[n].year >= 2005 and str(years[n]) not in panel.breaks
    ]
    fits = [Pooled().fit(panel.data.as_of(f"{years[n] + 1}-01"), years[n]) for n in rows]
    errors = logs[rows] - [np.median(np.log(fit.draws.quantile(levels)), axis=0) for fit in fits]
    changes = logs[rows] - logs[np.subtract(rows, 1)]
    ratios = np.linalg.norm(errors, axis=0) / np.linalg.norm(changes, axis=0)
    stored = book.stored("travel")[1]["countries"].loc["pooled", panel.country]
    assert stored["score"] == pytest.approx(ratios.mean(), abs=0.005)
    assert stored["periods"] == len(rows)


def test_the_fifths_rebuilt_from_nine_deciles_are_close_to_eurostats_own():
    from fmidas.data import us

    cells = pd.read_csv(
        us.data_folder() / "world" / "ilc_di01.tsv", sep="\t", index_col=0, dtype=str
    )
    gaps = []
    for name, code in {"spain": "ES", "sweden": "SE", "poland": "PL"}.items():
        ours = 100 * world.panel(f"eurostat_{name}").distributions.features().filter(like="share_q")
        rows = [f"QU{n},SHARE,NAC,{code}" for n in range(1, 6)]
        theirs = cells.rename(columns=int).loc[rows, ours.index.year + 1].T
        gaps.append(ours.to_numpy() - theirs.map(lambda cell: float(cell.split()[0])).to_numpy())
    assert np.abs(np.vstack(gaps)).mean(axis=0).max() < 1  # percentage point
