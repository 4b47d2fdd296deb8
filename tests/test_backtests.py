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
from fmidas.scores import PAPER_METRICS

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
