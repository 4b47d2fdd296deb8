"""What every model must do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmidas
from fmidas import MODELS, DataWarning, InputError, simulate_dataset
from fmidas.samplers._diagnostics import rhat_and_ess

pytestmark = pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")

DATA = simulate_dataset(years=40, households=4000)
MIDAS = ["ridge_unrestricted", "ridge_almon", "spike_slab", "anchored"]


def quick(name, **options):
    short = {"burn": 100, "thin": 1, "chains": 2, "doublings": 0}
    sampled = short if hasattr(MODELS[name], "burn") else {}
    return MODELS[name](draws=400, **sampled, **options)


def scrambled_after(data, date):
    """The same data up to what `date` knows, by a calendar worked out here, and nonsense after."""
    day = pd.Timestamp(date)

    def hidden(index, lag):
        return index.end_time.normalize() + pd.offsets.MonthEnd(lag) > day

    def scramble(table):
        return {name: s.mask(hidden(s.index, 1), 1e3 * s.abs() + 7) for name, s in table.items()}

    quantiles = data.distributions.quantiles.copy()
    later = hidden(data.distributions.index, data.publication_lag)
    centre = np.median(quantiles[later])  # a jump in the level would count as a new currency
    quantiles[later] = centre + 1.7 * (quantiles[later] - centre)
    distributions = replace(data.distributions, quantiles=quantiles)
    tables = {"indicators": scramble(data.indicators), "units": scramble(data.units)}
    return replace(data, distributions=distributions, **tables)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("horizon", "date"), [(0.75, "2010-04-30"), (0, "2011-01-31")])
def test_nothing_unknown_at_an_origin_reaches_its_nowcast(name, horizon, date):
    def run(data):
        options = {"horizons": [horizon], "workers": 1, "progress": False}
        return fmidas.backtest(data, quick(name), start=2010, end=2010, **options).nowcasts

    true, changed = run(DATA), run(scrambled_after(DATA, date))
    pd.testing.assert_frame_equal(
        true.drop(columns="actual"), changed.drop(columns="actual"), check_exact=True
    )
    assert not true["actual"].equals(changed["actual"])
    assert not true["estimate"].equals(run(scrambled_after(DATA, "2009-01-31"))["estimate"])


@pytest.mark.parametrize("name", MODELS)
def test_a_seed_fixes_the_draws_and_every_statistic_has_a_band(name):
    known = DATA.as_of("2019-05-15")
    first, again, other = (quick(name).fit(known, 2019, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first.draws.quantiles, again.draws.quantiles)
    assert not np.array_equal(first.draws.quantiles, other.draws.quantiles)
    for scale in ("original", "transformed"):
        table = first.statistics(scale=scale, below=None)
        assert (table["lower"] < table["estimate"]).all() and (
            table["estimate"] < table["upper"]
        ).all()


@pytest.mark.parametrize("name", MIDAS)
def test_one_more_month_moves_the_nowcast_inside_a_quarter(name):
    april, may = (quick(name).fit(DATA.as_of(date), 2019) for date in ("2019-05", "2019-06"))
    assert april.known["output"] == may.known["output"] == "2019Q1"
    assert april.statistics().loc["p50", "estimate"] != may.statistics().loc["p50", "estimate"]


@pytest.mark.parametrize("name", MIDAS)
def test_ragged_edges_late_starts_gaps_and_own_lags(name):
    jobs = DATA.indicators["jobs"]
    ragged = {
        "late": jobs["2000":],
        "gappy": jobs.drop(jobs["1995":"1996"].index),
        "slow": DATA.indicators["output"][:"2018Q3"],
        "yearly": jobs.groupby(jobs.index.asfreq("Y")).sum(),
        "short": jobs["2016":],
        "flat": jobs * 0,
        "ended": jobs[:"2005"],
    }
    with pytest.warns(DataWarning) as caught:
        nowcast = quick(name, own_lags=3).fit(
            replace(DATA, indicators=ragged).as_of("2019-05"), 2019
        )
    messages = " ".join(str(warning.message) for warning in caught)
    for phrase in (
        "'short' has too little history",
        "'flat' never changes",
        "'ended' ends in 2005",
    ):
        assert phrase in messages
    actual = DATA.distributions.select(2019).quantile(0.5).item()
    assert nowcast.statistics().loc["p50", "estimate"] == pytest.approx(actual, rel=0.15)


@pytest.mark.parametrize("name", MIDAS)
@pytest.mark.parametrize("transform", ["log", "asinh"])
def test_a_strong_indicator_beats_no_change(name, transform):
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(240, 3)), pd.period_range("1960Q1", periods=240, freq="Q"))
    shift = 0.2 * x[0].to_numpy().reshape(60, 4)[:, 2:].mean(axis=1) + rng.normal(0, 0.01, 60)
    logs = simulate_dataset(years=60).distributions
    base = logs.quantiles[0] - logs.quantile(0.5, scale="transformed")[0]
    values = base + shift[:, None]
    quantiles = values if transform == "log" else np.arcsinh(np.exp(values))
    data = fmidas.Dataset(replace(logs, quantiles=quantiles, transform=transform), x)
    options = {"start": 2014, "horizons": [0], "workers": 1, "progress": False}
    ratios = fmidas.backtest(data, ["no_change", quick(name)], **options).ratios()
    assert ratios.loc[(name, 0), "rmse_log_quantiles"] < 0.75


def test_no_change_is_the_last_published_distribution():
    nowcast = quick("no_change").fit(DATA.as_of("2019-05"), 2019)
    last = DATA.distributions.select(2017)
    assert_array_equal(nowcast.point.quantiles, last.quantiles)
    assert_allclose(nowcast.statistics()["estimate"], last.features().iloc[0])


@pytest.mark.parametrize("inverse", ["integrate", "stretch"])
def test_draws_stay_inside_a_given_support(inverse):
    model = quick("flat_var", support=(8.5, 13), inverse=inverse, own_lags=4)
    quantiles = model.fit(DATA.as_of("2019-05"), 2019).draws.quantiles
    assert quantiles.min() >= 8.5 and quantiles.max() <= 13


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("date", "period", "message"),
    [
        ("1983-01", 1982, "needs [39] published distributions, and there are 2"),
        ("1975-01", 1975, "there are 0"),
        ("2019-10", 2018, "already published"),
        ("2019-10", "2019Q1", "written like 1998"),
    ],
)
def test_an_impossible_request_is_named(name, date, period, message):
    with pytest.raises(InputError, match=message):
        quick(name).fit(DATA.as_of(date), period)


def test_no_usable_indicator_is_an_error():
    data = replace(DATA, indicators={"new": DATA.indicators["jobs"]["2017":]})
    with pytest.raises(InputError, match="No indicator can be used.*'new' has too little history"):
        quick("spike_slab").fit(data.as_of("2019-05"), 2019)


@pytest.mark.parametrize("name", ["spike_slab", "anchored"])
def test_poor_chains_are_lengthened_until_they_mix(name):
    known, short = DATA.as_of("1995-01"), MODELS[name](draws=1000, burn=1, thin=1, doublings=0)
    assert short.fit(known, 1994).diagnostics["ess"].min() < 400
    lengthened = replace(short, doublings=7).fit(known, 1994)
    assert lengthened.diagnostics["ess"].min() > 400 and lengthened.settings["thin"] > 1
    rhat, ess = rhat_and_ess(lengthened.posterior["expected"])
    assert_allclose(lengthened.diagnostics[["rhat", "ess"]], np.c_[rhat, ess], rtol=1e-3)
