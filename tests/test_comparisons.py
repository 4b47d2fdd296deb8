from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

import fmidas
from fmidas import Comparison, DataWarning, Drift, InputError, Model, NoChange, Panel, compare

LEVELS = np.array([10, 20, 50, 80, 90])
YEARS = range(2000, 2012)


def percentiles(seed, years=YEARS):
    rng = np.random.default_rng(seed)
    level, spread = np.cumsum(rng.normal([[0.03], [0]], 0.02, (2, len(years))), axis=1)
    values = np.exp(level[:, None] + (0.6 + spread[:, None]) * ndtri(LEVELS / 100))
    return pd.DataFrame(values, pd.Index(years, name="year"), [f"p{n}" for n in LEVELS])


def dataset(table, transform="log", **options):
    published = fmidas.Distributions.from_quantiles(table.reset_index(), transform=transform)
    return fmidas.Dataset(published, **options)


@dataclass(frozen=True, kw_only=True)
class Grow(Model):
    """Three percent above the last survey, for sure."""

    name = "grow"
    draws: int = 2
    refuses: tuple = ()

    def predict(self, known, period, seed):
        if period.year in self.refuses:
            raise InputError("not this year")
        last = known.distributions.quantiles[-1]
        return known.distributions.with_quantiles(np.tile(last + 0.03, (self.draws, 1)))


def run(panels, models=Grow(), **options):
    return compare(panels, models, **{"history": 4, "workers": 1, "progress": False} | options)


def by_hand(table, columns=slice(None)):
    growth = np.log(table).diff().iloc[4:].loc[:, columns]
    return np.sqrt(((growth - 0.03) ** 2).mean() / (growth**2).mean()).mean()


TABLES = [percentiles(seed) for seed in range(3)]
PANELS = {
    "a1": Panel(dataset(TABLES[0]), "A"),
    "a2": Panel(dataset(TABLES[1]), "A", percentiles=(20, 40, 60, 80)),
    "B": dataset(TABLES[2]),
}


@pytest.fixture(scope="module")
def result():
    return run(PANELS, [Grow(), "drift"])


def test_the_score_counts_each_country_once_and_only_published_percentiles(result):
    a = np.sqrt(by_hand(TABLES[0]) * by_hand(TABLES[1], ["p20", "p80"]))
    b, table = by_hand(TABLES[2]), result.table()
    assert table.index.tolist() == ["no_change", "grow", "drift"]
    assert_allclose(table.loc["grow", ["score", "won", "worst"]], [np.sqrt(a * b), 2, max(a, b)])
    assert_allclose(table.loc["no_change", ["score", "won", "crps", "gini", "kl"]], [1, 0, 1, 1, 1])
    assert_allclose(result.table("country").loc["grow", "score"], [a, b])
    assert result.test("grow")["ratio"] == pytest.approx(np.sqrt(a * b))
    assert set(result.nowcasts.query("panel == 'a2'")["statistic"]) == {"p20", "p80", "gini"}
    assert "rebuilt curves in: a1, B." in result.notes[1]


def test_a_panel_is_scored_as_its_backtest_is(result):
    options = {"start": 2004, "horizons": [0], "workers": 1, "progress": False}
    alone = fmidas.backtest(PANELS["B"], [NoChange(draws=500), Drift(draws=500)], **options)
    ours = result.table("country").loc["drift", "B"]
    metrics = ["rmse_log_quantiles", "crps_log_quantiles", "rmse_original_gini", "kl"]
    assert_allclose(ours[["score", "crps", "gini", "kl"]], alone.ratios().loc["drift", 0][metrics])
    assert ours["coverage"] == alone.table().loc["drift", 0]["coverage_quantiles"]


def test_no_change_across_a_break_is_scored_or_learnt_from():
    table = percentiles(0, [*range(2000, 2006), 2008, 2009, 2010])
    jumped = table.mul(np.where(table.index >= 2007, 3, 1), axis=0)
    plain, broken = (
        run({"x": Panel(dataset(each), "X", breaks=[2007])}, "drift") for each in (table, jumped)
    )
    assert broken.losses["period"].unique().tolist() == ["2004", "2005", "2009", "2010"]
    assert broken.skipped["period"].tolist() == ["2008"]
    assert_allclose(broken.table()["score"], plain.table()["score"])


def test_a_longer_delay_puts_more_changes_across_a_break():
    panels = {"x": Panel(dataset(TABLES[0], publication_lag=18), "X", breaks=[2007])}
    assert run(panels).skipped["period"].tolist() == ["2007"]
    late = run(panels, publication_lag=None)
    assert late.skipped["period"].tolist() == ["2007", "2008"]
    assert late.losses["last_published"].iloc[0] == "2002"


def test_a_case_that_one_model_refuses_is_left_out_for_all(result):
    with pytest.warns(DataWarning, match="3 cases. grow refused 2005 of a1: not this year"):
        fewer = run(PANELS, ["drift", Grow(refuses=(2005,))])
    expected = result.select(years=set(YEARS) - {2005}).table()
    pd.testing.assert_frame_equal(fewer.table().loc[expected.index], expected)
    with pytest.raises(InputError, match="nothing to score. grow refused 2004"):
        run(PANELS, Grow(refuses=tuple(YEARS)))


def test_short_countries_are_left_out_and_listed():
    panels = {"long": PANELS["B"], "short": dataset(TABLES[0].iloc[:7])}
    found = run(panels, start=2005, end=2008, least_periods=3)
    assert found.table("country")["periods"].to_dict() == {
        ("no_change", "long"): 4,
        ("grow", "long"): 4,
    }
    assert found.skipped["panel"].tolist() == ["short"]
    assert "Panels scored: 1 of 2." in " ".join(found.summary().split())
    assert found.select(years=[2005]).skipped.empty
    later = run(panels).select(years=range(2005, 2009), least_periods=3)
    pd.testing.assert_frame_equal(later.table(), found.table())


def test_each_country_gets_the_model_that_never_saw_it():
    @dataclass(frozen=True, kw_only=True)
    class Careful(Grow):
        def unseen_by(self, country):
            return replace(self, refuses=(2006,) if country == "A" else ())

    with pytest.warns(DataWarning):
        assert run(PANELS, Careful()).skipped["panel"].tolist() == ["a1", "a2"]


def test_a_model_of_ones_own_is_given_the_breaks():
    @dataclass(frozen=True, kw_only=True)
    class Heedful(Grow):
        breaks: tuple = ()

        def predict(self, known, period, seed):
            raise InputError(f"given {self.breaks}")

    with pytest.raises(InputError, match=r"given \('2002',\)"):
        run({"x": Panel(PANELS["B"], "X", breaks=[2002])}, Heedful())


def made_up(ours, theirs):
    """A comparison with these squared errors, by country and year."""
    rows = [
        {"model": model, "country": n, "panel": n, "period": str(2000 + t), "rmse_log_p50": square}
        for model, squares in (("ours", ours), ("no_change", theirs))
        for (n, t), square in np.ndenumerate(squares)
    ]
    return Comparison(
        nowcasts=pd.DataFrame(), losses=pd.DataFrame(rows), skipped=pd.DataFrame(), notes=()
    )


@pytest.mark.parametrize("countries", [1, 20])
def test_winning_every_year_has_the_p_value_of_as_many_coins(countries):
    found = made_up(np.ones((countries, 6)), np.full((countries, 6), 4.0)).test("ours")
    assert_allclose(found[["ratio", "lower", "upper", "years"]], [0.5, 0.5, 0.5, 6])
    assert found["p_value"] == pytest.approx(2 / 2**6, abs=0.005)


def test_equal_models_are_seldom_told_apart_when_countries_share_their_shocks():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(40, 2, 1, 12)) + 0.3 * rng.normal(size=(40, 2, 5, 12))
    p_values = np.array([made_up(*pair**2).test("ours")["p_value"] for pair in errors])
    assert np.mean(p_values < 0.1) <= 0.2 and 0.35 < p_values.mean() < 0.65


def test_a_selection_equals_a_run_on_those_cases(result):
    direct = run({"B": PANELS["B"]}, [Grow(), "drift"], start=2008)
    chosen = result.select(countries="B", years=range(2008, 2030))
    pd.testing.assert_frame_equal(chosen.table(), direct.table())
    assert np.isnan(chosen.test("grow")["lower"])


def test_it_resumes_saves_and_writes(result, tmp_path):
    for _ in range(2):
        again = run(PANELS, ["drift"], checkpoints=tmp_path / "kept")
    pd.testing.assert_frame_equal(again.table(), result.table().drop("grow"))
    result.write(tmp_path)
    loaded = fmidas.load(tmp_path / "result.fmidas")
    assert loaded.summary() == result.summary()
    pd.testing.assert_frame_equal(
        loaded.select(panels="B").table(), result.select(panels="B").table()
    )
    scores = pd.read_csv(tmp_path / "scores.csv").set_index(["model", "metric"])["value"]
    assert scores["grow", "score"] == pytest.approx(result.table().loc["grow", "score"])
    assert "grow beat no_change" in (tmp_path / "report.html").read_text()
    assert {label.get_text() for label in result.plot().get_yticklabels()} == {"A", "B"}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: run(list(PANELS.values())), "panels by name"),
        (lambda _: run(PANELS, "no_change"), "adds no_change itself"),
        (lambda _: run(PANELS, {"no_change": "drift", "b": "drift"}), "adds no_change itself"),
        (lambda _: run(PANELS, history=12), "lower history"),
        (lambda _: run(PANELS, horizon=2), "horizon 2"),
        (lambda _: run({"q": Panel(PANELS["B"], "Q", percentiles=(25, 75))}), "publishes none"),
        (lambda result: result.test("mine"), "choose one of"),
        (lambda result: result.select(countries=["C"]), "choose one of A, B"),
        (lambda result: result.select(years=[1990]), "No case"),
    ],
)
def test_mistakes_are_named(result, call, words):
    with pytest.raises(InputError, match=words):
        call(result)


def test_a_panel_that_can_be_negative_is_scored_in_levels():
    panels = {"logs": dataset(TABLES[0]), "levels": dataset(np.log(TABLES[0]), "none")}
    table = run(panels).table("country").loc["grow"]
    assert_allclose(table["score"], by_hand(TABLES[0]))
    assert table.loc["levels", "crps"] == pytest.approx(table.loc["logs", "crps"], abs=0.1)
