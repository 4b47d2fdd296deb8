from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

from fmidas import Anchored, InputError, news, simulate_dataset

pytestmark = pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")

DATA = simulate_dataset()
MODEL = Anchored(draws=1000, chains=2, burn=100, thin=1, doublings=0)


def test_the_parts_add_up_to_the_revision_of_separate_fits():
    before, after = DATA.as_of("2019-05"), DATA.as_of("2019-10")
    moves = news(MODEL, before, after, 2019, unit="current dollars", seed=3)
    old, new = (
        MODEL.fit(known, 2019, seed=3).statistics(unit="current dollars")["estimate"]
        for known in (before, after)
    )
    assert_allclose(moves.sum(), (new - old)[moves.columns], rtol=1e-9)
    assert {"distribution: 2018", "output: 2019Q2 to 2019Q3"} < set(moves.index)


def test_a_planted_shock_is_traced_to_its_series():
    output = DATA.indicators["output"].copy()
    output["2019Q1"] -= 8
    shocked = replace(DATA, indicators={**DATA.indicators, "output": output}, publication_lag=0)
    moves = news(MODEL, shocked.as_of("2019-03"), shocked.as_of("2019-04"), 2019)["p50"]
    assert moves.abs().idxmax() == "output: 2019Q1"
    assert moves["output: 2019Q1"] < -3 * moves.attrs["noise"]["p50"]


def test_revised_new_and_withdrawn_series():
    jobs, output = DATA.indicators["jobs"][:"2019-01"], DATA.indicators["output"][:"2018Q4"]
    vintages = {
        "2019-02": {"jobs": jobs, "gone": DATA.indicators["weather"]},
        "2019-03": {"output": output, "jobs": jobs.shift(1)},
    }
    data = replace(DATA, vintages=vintages, units={})
    before, after = data.as_of("2019-02"), data.as_of("2019-03")
    moves = news(MODEL, before, after, 2019)
    assert {"jobs: revised", "gone: withdrawn"} < set(moves.index)
    assert moves["p50"].sum() == pytest.approx(
        moves.attrs["after"]["p50"] - moves.attrs["before"]["p50"]
    )


def test_no_release_is_no_news():
    assert news("bvar", DATA.as_of("2019-05-01"), DATA.as_of("2019-05-20"), 2019).empty
    with pytest.raises(InputError, match="swap them"):
        news("bvar", DATA.as_of("2019-06"), DATA.as_of("2019-05"), 2019)
