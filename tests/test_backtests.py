from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fmidas import (
    BVAR,
    ConvergenceWarning,
    InputError,
    NoChange,
    SpikeSlab,
    backtest,
    simulate_dataset,
)
from fmidas.scores import BODY, PAPER_METRICS

DATA = replace(simulate_dataset(years=30), publication_lag=3)
MODELS = [NoChange(draws=200), BVAR(draws=200)]


def run(data=DATA, models=MODELS, **options):
    return backtest(data, models, **{"start": 2014, "workers": 1, "progress": False} | options)


@pytest.fixture(scope="module")
def result():
    return run()


def test_the_papers_calendar_and_scores(result):
    origins = result.origins.query("model == 'bvar' and period == '2014'")
    assert origins["as_of"].tolist() == ["2014-04-30", "2014-07-31", "2014-10-31", "2015-01-31"]
    assert set(origins["last_published"]) == {"2013"}
    assert set(PAPER_METRICS) < set(result.scores["metric"])
    assert np.isfinite(result.scores["value"]).all()


def test_no_change_scores_are_those_of_the_yearly_changes(result):
    growth = np.diff(np.log(DATA.distributions.select(2013, 2019).quantile(0.5)[:, 0]))
    scores = result.table().loc["no_change"]
    assert_allclose(scores["rmse_log_p50"], np.sqrt(np.mean(growth**2)))
    assert_allclose(scores["qs50"], np.mean(np.abs(growth)) / 2)
    shorter = result.without(2014, 2015).table().loc["no_change", "rmse_log_p50"]
    assert_allclose(shorter, np.sqrt(np.mean(growth[2:] ** 2)))


def test_ratios_and_tests_compare_like_with_like(result):
    from scipy.stats import ttest_rel

    kl = result.losses.query("horizon == 0").pivot(index="period", columns="model", values="kl")
    assert result.ratios().loc[("bvar", 0), "kl"] == pytest.approx(
        kl["bvar"].sum() / kl["no_change"].sum()
    )
    expected = ttest_rel(kl["bvar"], kl["no_change"]).pvalue
    assert result.p_values().loc[("bvar", 0), "kl"] == pytest.approx(expected)


def test_a_nowcast_ignores_the_other_models_and_periods(result):
    alone = run(models=MODELS[1], start=2019).nowcasts
    among = result.nowcasts.query("model == 'bvar' and period == '2019'")
    pd.testing.assert_frame_equal(alone, among.reset_index(drop=True), check_exact=True)


def test_the_target_is_withheld_even_if_already_public():
    origins = run(replace(DATA, publication_lag=0), start=2019, horizons=[0]).origins
    assert set(origins["last_published"]) == {"2018"}


def test_quarterly_distributions_are_nowcast_each_month():
    quarters = pd.period_range(end="2019Q4", periods=30, freq="Q")
    data = replace(DATA, distributions=replace(DATA.distributions, index=quarters))
    origins = run(data, "ridge_almon", start="2019Q4").origins
    assert origins["as_of"].tolist() == ["2019-11-30", "2019-12-31", "2020-01-31"]
    assert origins["last_published"].tolist() == ["2019Q2", "2019Q3", "2019Q3"]


def test_short_chains_give_the_named_warning():
    with pytest.warns(ConvergenceWarning, match="effective sample size"):
        run(models=SpikeSlab(draws=80, burn=0, thin=1, doublings=0), start=2019, horizons=[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["ridge"]}, "choose one of"),
        ({"models": ["bvar", "bvar"]}, "repeated"),
        ({"start": 1992}, "needs 9 published"),
        ({"start": 2030}, "no distribution for 2030"),
        ({"end": 2000}, "nothing to score"),
        ({"horizons": [0.3]}, "whole number"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_requests_fail_before_any_work(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def with_losses(result, ours, theirs):
    """The January rows of `result`, with these squared errors by period and percentile."""
    losses = result.losses.query("horizon == 0").copy()
    losses[[f"rmse_log_{name}" for name in BODY]] = np.vstack([theirs, ours])
    return replace(result, losses=losses)


def test_the_headline_p_value_tests_the_headline_ratio(result):
    # Four percentiles are always far better, and the fifth, whose errors are huge, is no better.
    rng, key = np.random.default_rng(0), (("bvar", 0), "rmse_log_quantiles")
    theirs = rng.uniform(0.9, 1.1, (6, 5)) * [1e4, 1, 1, 1, 1]
    ours = theirs[::-1] * [1, 0.25, 0.25, 0.25, 0.25]
    found = with_losses(result, ours, theirs)
    assert found.ratios().loc[key] == pytest.approx(0.6)
    assert found.p_values().loc[key] < 0.001
    # Like the ratio, the test ignores each percentile's unit.
    rescaled = with_losses(result, ours / theirs.mean(axis=0), theirs / theirs.mean(axis=0))
    assert rescaled.p_values().loc[key] == pytest.approx(found.p_values().loc[key])
    even = with_losses(result, theirs[::-1] * [0.25, 2.25, 1, 1, 1], theirs)
    assert even.ratios().loc[key] == pytest.approx(1) == even.p_values().loc[key]


@pytest.mark.parametrize("level", [0.3, 0.0, -3.0])
def test_values_that_can_be_negative_are_scored_in_levels(result, level):
    published = DATA.distributions
    values = published.times(1 / np.full(len(published), published.quantile(0.5).mean()))
    data = replace(DATA, distributions=replace(values, quantiles=values.quantiles - 1 + level))
    found = run(data, horizons=[0])
    changes = np.diff(data.distributions.select(2013, 2019).quantile(0.1)[:, 0])
    assert_allclose(found.table().loc["no_change", "rmse_level_p10"], np.sqrt(np.mean(changes**2)))
    ratio = found.ratios().loc[("bvar", 0), "rmse_level_quantiles"]
    assert f"{ratio:.2f} (p" in found.summary() and "n/a" not in found.summary()
    assert "rmse_level_p10" not in result.table()


def test_a_change_across_a_flagged_break_is_not_scored():
    flagged = replace(DATA.distributions, breaks=("2016",))
    data = replace(DATA, distributions=flagged, publication_lag=9)
    found = run(data, MODELS[:1], horizons=[0.75, 0])
    periods = found.losses.groupby("horizon")["period"].agg(" ".join)
    assert periods.to_dict() == {0: "2014 2015 2017 2018 2019", 0.75: "2014 2015 2018 2019"}
    assert "2016 is not scored" in " ".join(found.notes)
    with pytest.raises(InputError, match="changes of survey"):
        run(data, MODELS[:1], start=2016, end=2016)
