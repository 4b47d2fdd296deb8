"""The shipped prior, the panels' scoring, and the chapter's verdicts."""

from dataclasses import replace
from pathlib import Path

import jupytext
import matplotlib
import numpy as np
import pandas as pd
import pytest

from benchmarks import front, prior, travel
from fmidas import PooledPrior, book
from fmidas.data import world

needs_world = pytest.mark.skipif(not world.available(), reason="needs the set `world`")
pytestmark = pytest.mark.xdist_group("world")


@needs_world
@pytest.mark.parametrize("country", [None, "Canada"])
def test_the_shipped_prior_is_what_the_code_now_gives(country):
    others = [each for each in prior.evidence(travel.panels()) if each[0] != country]
    fresh, kept = PooledPrior.fit(others), PooledPrior.shipped(country)
    pd.testing.assert_frame_equal(fresh.coefficients, kept.coefficients, atol=1e-3)
    np.testing.assert_allclose(fresh.scales, kept.scales, atol=1e-3)
    assert fresh.countries == kept.countries and country not in kept.countries


@needs_world
def test_the_stored_score_is_what_the_code_now_gives_and_what_its_definition_says():
    row = world.index().loc["eurostat_sweden"]
    data = replace(travel.panels()[row.name], publication_lag=9)
    model, levels = travel.anchored(row, travel.Anchored()), [0.1, 0.2, 0.5, 0.8, 0.9]
    logs, years = np.log(data.distributions.quantile(levels)), data.distributions.index[10:]
    fits = [model.fit(data.as_of(f"{year + 1}-01"), year) for year in years]
    errors = logs[10:] - [np.median(np.log(fit.draws.quantile(levels)), axis=0) for fit in fits]
    ratios = np.linalg.norm(errors, axis=0) / np.linalg.norm(logs[10:] - logs[9:-1], axis=0)
    stored = pd.DataFrame(book.stored("travel_january")[1]["panels"]).set_index(["model", "panel"])
    assert stored.loc[("anchored", row.name), "score"] == pytest.approx(ratios.mean(), abs=0.005)


def test_countries_that_share_their_years_count_as_one():
    def p_value(countries):
        rng = np.random.default_rng(0)
        rows = [
            {
                "model": model,
                "country": n,
                "panel": n,
                "statistic": "p50",
                "year": year,
                "square": x,
            }
            for model, squares in (
                ("anchored", rng.chisquare(1, 8)),
                ("rival", rng.chisquare(2, 8)),
            )
            for year, x in enumerate(squares)
            for n in range(countries)
        ]
        return travel.interval(pd.DataFrame(rows), "rival")["p_value"]

    assert p_value(20) == pytest.approx(p_value(1), abs=0.01)


@needs_world
def test_the_verdicts_follow_the_results(monkeypatch):
    said, real = [], book.stored

    def reversed_results(name):
        parameters, results = real(name)
        panels = results["panels"]
        panels["score"] = [
            4 * s if m == "anchored" else s
            for m, s in zip(panels["model"], panels["score"], strict=True)
        ]
        results["tests"] = [test | {"p_value": 0.5} for test in results.get("tests", ())]
        return parameters, results

    monkeypatch.setattr(book, "setup", lambda: matplotlib.use("agg"))
    monkeypatch.setattr(book, "stored", reversed_results)
    monkeypatch.setattr(book, "say", said.append)
    for name in ("figure", "table"):
        monkeypatch.setattr(book, name, lambda _, caption, **__: said.append(caption))
    variables = {}
    for cell in jupytext.read(Path(__file__).parents[2] / "notebooks" / "travel.py").cells:
        if cell.cell_type == "code":
            exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", ()):
                variables |= {"panel": "eurostat_austria", "draws": 400}
    page = " ".join(said)
    for words in ("does not beat", "in 0 of 18", "missed our target for score", "could be chance"):
        assert words in page
    assert "is significant" not in page and "beats both" not in page


def test_the_front_page_shows_the_chapters_figure():
    assert front.FILE.read_bytes() == front.figure(), "`make notebooks` copies it"
