"""The anchored model given aggregates, on economies whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

import fmidas
from fmidas import Anchored, Dataset, DataWarning, InputError, PooledPrior
from fmidas._ground.periods import period_means
from fmidas.models import growth, pooled
from fmidas.models.economy import project

pytestmark = pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")
QUICK = Anchored(draws=400, chains=2, burn=50, doublings=0)
QUIET = {"workers": 1, "progress": False}
NORMAL = ndtri(np.clip(fmidas.probability_grid(), 5e-6, 1 - 5e-6))


def economy(years=25, seed=0, *, share=0.7, noise=0.5, inflation=(2, 2), nominal=False, extra=0):
    """Log-normal incomes to 2019 that grow by `share` of GDP's growth, plus noise in percent."""
    rng, quarters = np.random.default_rng(seed), pd.period_range("1960Q1", "2019Q4", freq="Q")
    periods = pd.period_range(end="2019", periods=years, freq="Y")
    rates = np.where(quarters >= "2018Q3", inflation[1], inflation[0])
    output = pd.Series(np.exp(rng.normal(0.005, 0.012, len(quarters)).cumsum()), quarters)
    prices = pd.Series(np.exp(rng.normal(np.log1p(rates / 100) / 4, 0.001).cumsum()), quarters)
    median = 10 + share * np.log(period_means(output, periods))
    median += (rng.normal(0, noise, years) + extra).cumsum() / 100
    median += nominal * np.log(period_means(prices, periods))
    quantiles = median.to_numpy()[:, None] + 0.6 * NORMAL
    incomes = fmidas.Distributions(quantiles, periods, transform="log")
    aggregates = {"output": output, "prices": prices}
    return Dataset(incomes, aggregates=aggregates, nominal=nominal, publication_lag=9)


def miss(data, model=QUICK, date="2020-01", **options):
    """The median's estimate and band in 2019, in percent above the truth."""
    band = model.fit(data.as_of(date), 2019).statistics(**options).loc["p50"]
    return 100 * np.log(band / data.distributions[-1].quantile(0.5).item())


def width(band):
    return band["upper"] - band["lower"]


def test_three_distributions_are_enough_and_get_a_wider_band():
    assert width(miss(economy(4))) > 1.5 * width(miss(economy(40)))
    with pytest.raises(InputError, match="needs 3 published distributions, and there are 2"):
        miss(economy(3))


def test_a_long_panel_overrules_the_prior():
    known = economy(55, share=1.3, noise=0.2).as_of("2020-01")
    weights = QUICK.fit(known, 2019).lag_weights["level"].droplevel("lag")
    assert weights["output (pooled)"] == pytest.approx(1.3, abs=0.15)
    assert "unemployment (pooled)" not in weights  # none was given


def test_an_indicator_that_drives_incomes_is_found():
    driver = np.random.default_rng(1).normal(0, 2, 30)
    data = economy(30, extra=driver)
    series = {"driver": driver, "noise": np.random.default_rng(2).normal(size=30)}
    indicators = {name: pd.Series(x, data.distributions.index) for name, x in series.items()}
    found = QUICK.fit(replace(data, indicators=indicators).as_of("2020-01"), 2019).inclusion
    assert found.loc["driver", "level"] > 0.95 and found.loc["noise", "level"] < 0.2


@pytest.mark.parametrize("inflation", [(2, 9), (8, 50)])
@pytest.mark.parametrize("years", [5, 25])
def test_a_jump_in_inflation_reaches_nominal_incomes(inflation, years):
    band = miss(economy(years, inflation=inflation, nominal=True))
    assert abs(band["estimate"]) < 2.5 and band["lower"] < 0 < band["upper"]


def test_without_the_flag_the_jump_is_named():
    data = economy(inflation=(8, 50), nominal=True)
    plain = Dataset(data.distributions, {"cpi": data.aggregates["prices"]}, publication_lag=9)
    with pytest.warns(DataWarning, match="'cpi' is far outside its past range"):
        miss(plain)


def test_nominal_results_come_in_both_prices(tmp_path):
    data, real = (economy(inflation=(8, 20), nominal=flag) for flag in (True, False))
    base = data.aggregates["prices"]["2019"].mean()
    for model in (QUICK, fmidas.NoChange(draws=50)):
        both, truth = (fmidas.nowcast(each, model, as_of="2020-01") for each in (data, real))
        constant = both[2019].statistics(unit="constant prices").loc["p50", "estimate"]
        assert constant / base == pytest.approx(truth[2019].statistics().loc["p50", "estimate"])
    pd.testing.assert_frame_equal(both.growth(unit="constant prices"), truth.growth())
    both.write(tmp_path)
    assert set(pd.read_csv(tmp_path / "nowcasts_in_unit.csv")["unit"]) == {"constant prices"}


def test_the_unseen_part_of_a_year_widens_the_band_and_is_not_looked_at():
    data = replace(economy(40, noise=0.2), publication_lag=0)

    for model in (QUICK, fmidas.PassThrough(draws=400)):
        late = model.fit(data.as_of("2020-01", before=2019), 2019).statistics().loc["p50"]
        spring = model.fit(data.as_of("2019-01"), 2019).statistics().loc["p50"]
        assert width(spring) > 1.2 * width(late)
        output = data.aggregates["output"]
        other = {**data.aggregates, "output": output.where(output.index < "2019Q1", 1.2 * output)}
        again = model.fit(replace(data, aggregates=other).as_of("2019-01"), 2019)
        assert again.statistics().loc["p50"].equals(spring)


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_steady_growth_with_seasons_is_projected_exactly(freq):
    index = pd.period_range("2005-01", "2019-12", freq=freq)
    series = pd.Series(np.exp(0.004 * np.arange(len(index)) + 0.01 * index.month), index)
    years = pd.period_range("2017", "2019", freq="Y")
    found = project("prices", series[:"2018-06"], years)
    np.testing.assert_allclose(found.mean, 100 * np.log(period_means(series, years)))
    assert 0 == found.mean_error[0] < found.mean_error[1] < found.mean_error[2]


@pytest.mark.parametrize(
    "kept", [slice(None, None, 2), [0, 1, 4, 6, 9, 10, 13, 17, 18, 21, 23, 26, 28]]
)
@pytest.mark.parametrize("aggregates", [True, False])
def test_changes_over_any_span_are_learnt_from(kept, aggregates):
    data = economy(29, noise=0.2, share=1.0)
    data = replace(data, distributions=data.distributions[kept])
    if not aggregates:
        data = replace(data, aggregates={}, indicators={"gdp": data.aggregates["output"]})
    result = fmidas.backtest(data, ["no_change", QUICK], start=2017, horizons=[0], **QUIET)
    assert result.losses["period"].unique().tolist() == ["2017", "2019"]
    assert result.ratios().loc["anchored", "rmse_log_p50"].item() < 0.7
    with pytest.raises(InputError, match="needs them consecutive"):
        fmidas.BVAR().fit(data.as_of("2020-01"), 2019)


def test_the_benchmarks_follow_their_rules():
    data = economy(6)
    data = replace(data, distributions=data.distributions[[0, 1, 3, 5]])
    known, levels = data.as_of("2020-01"), [0.1, 0.5, 0.9]
    first, second, last = known.distributions.quantile(levels)
    output = data.aggregates["output"]
    for model, expected in {
        fmidas.Drift(): last * (last / first) ** (2 / 3),
        fmidas.Drift(breaks=[2016]): last * (second / first) ** 2,
        fmidas.PassThrough(): last * (output["2019"].mean() / output["2017"].mean()) ** 0.7,
    }.items():
        np.testing.assert_allclose(model.fit(known, 2019).point.quantile(levels)[0], expected)


def test_a_backtests_default_start_waits_for_enough_history():
    for horizon, first in ((0, "2016"), (0.75, "2017")):
        result = fmidas.backtest(economy(7), ["no_change", QUICK], horizons=[horizon], **QUIET)
        assert result.losses["period"].min() == first


def test_a_declared_break_is_not_learnt_from_and_an_impossible_one_is_named():
    data, model = economy(), replace(QUICK, breaks=[2018])
    shift = 0.3 * (data.distributions.index < "2018")[:, None]
    moved = replace(data.distributions, quantiles=data.distributions.quantiles - shift)
    pd.testing.assert_series_equal(
        miss(data, model), miss(replace(data, distributions=moved), model)
    )
    with pytest.warns(DataWarning, match="break 2201 lies outside"):
        miss(data, replace(QUICK, breaks=[2201]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: {"gdp": a["output"], "prices": a["prices"]}, "named gdp, prices"),
        (lambda a: a | {"output": 100 * a["output"].pct_change()}, "not a growth rate"),
        (lambda a: a | {"prices": 100 * a["prices"].pct_change(4)}, "not a growth rate"),
        (lambda a: a | {"unemployment": 0 * a["output"] + 0.07}, "in percent"),
        (lambda a: a | {"output": a["output"][:"2001"]["1999":][:3]}, "over a year"),
    ],
)
def test_aggregates_that_are_not_what_they_should_be_are_refused(change, message):
    data = economy()
    with pytest.raises(InputError, match=message):
        miss(replace(data, aggregates=change(data.aggregates)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[:"2005"], "ends in 2005Q4"),
        (lambda x: x["2010":], "starts in 2010Q1"),
        (lambda x: x.drop(x["2008":"2012"].index), "no values from 2008Q1 to 2012Q4"),
        (lambda x: x.where(x.index < "2019Q1", 1.25 * x), r"grows by \d\d%"),
    ],
)
def test_output_that_cannot_be_taken_at_its_word_is_named(change, message):
    data = economy()
    aggregates = data.aggregates | {"output": change(data.aggregates["output"])}
    with pytest.warns(DataWarning, match=message):
        miss(replace(data, aggregates=aggregates))


def test_the_years_after_a_series_ends_teach_nothing():
    data = economy()
    output = data.aggregates["output"]

    def history(**series):
        known = replace(data, aggregates=data.aggregates | series).as_of("2020-01")
        return pooled.History.of(known, (), 1)

    assert len(history(output=output[:"2005"]).changes) == 2005 - 1995
    stale = history(unemployment=7 + np.log(output[:"2005"])).X
    np.testing.assert_array_equal(stale[10:], history().X[10:])
    assert stale[:10, pooled.SIGNALS.index("unemployment")].all()


@pytest.mark.parametrize("month", ["start", "end"])
def test_quarters_in_a_table_of_months_are_quarters(month):
    data = economy()
    table = pd.DataFrame(data.aggregates)
    monthly = replace(data, aggregates=table.set_axis(table.index.asfreq("M", month)))
    pd.testing.assert_series_equal(miss(monthly, date="2019-05"), miss(data, date="2019-05"))


def test_a_fiscal_break_is_written_as_its_year_is():
    data, years = economy(), pd.period_range(end="2019-06", periods=25, freq="Y-JUN")
    data = replace(data, distributions=replace(data.distributions, index=years))
    bands = [miss(data, replace(QUICK, breaks=breaks)) for breaks in ("2015/16", 2016, 2015)]
    assert bands[0].equals(bands[1]) and not bands[0].equals(bands[2])


def test_aging_nominal_incomes_counts_inflation_once():
    data = economy(inflation=(20, 20), nominal=True, noise=0)
    income = data.aggregates["output"] ** 0.7 * data.aggregates["prices"]
    band = miss(replace(data, units={"income": income}), fmidas.Aged())
    assert abs(band["estimate"]) < 0.2 and width(band) < 1


def test_a_nominal_distribution_may_come_out_before_its_last_prices():
    data = replace(economy(inflation=(20, 20), nominal=True), publication_lag=0)
    outlook = fmidas.nowcast(data, QUICK, as_of="2018-12")
    prices = data.aggregates["prices"]
    factor = prices["2019"].mean() / prices["2018"].mean()
    assert outlook.units["constant prices"][-1] == pytest.approx(factor, rel=0.003)
    dates = data.as_of("2018-06"), data.as_of("2019-06")
    moves = fmidas.news(fmidas.NoChange(draws=10), *dates, 2019)
    assert moves["p50"].sum() == pytest.approx(
        moves.attrs["after"]["p50"] - moves.attrs["before"]["p50"]
    )


def test_a_prior_is_fitted_in_constant_prices_and_on_years_with_aggregates():
    def fit(data):
        return PooledPrior.fit([("a", data.as_of("2021-01"), ())]).coefficients["level"]

    nominal, real = (economy(inflation=(20, 20), nominal=flag) for flag in (True, False))
    np.testing.assert_allclose(fit(nominal), fit(real), atol=1e-6)
    quarters = replace(real.distributions, index=pd.period_range("2010Q1", periods=25, freq="Q"))
    for data in (replace(real, aggregates={}), replace(real, distributions=quarters)):
        with pytest.raises(InputError, match="needs yearly distributions, and aggregates"):
            fit(data)


def test_a_share_in_percent_is_refused():
    with pytest.raises(InputError, match="share is 70"):
        fmidas.PassThrough(share=70)


def test_a_normalizer_beside_aggregates_is_refused():
    table = pd.DataFrame({"year": [2017, 2018], "p10": [1, 2], "p90": [5, 6]})
    incomes = fmidas.Distributions.from_quantiles(table, normalizer=pd.Series(2, table["year"]))
    with pytest.raises(InputError, match="normalizer"):
        Dataset(incomes, aggregates=economy().aggregates)


def test_pooling_recovers_a_common_coefficient():
    panels = [(str(n), economy(40, n, share=0.9).as_of("2021-01"), ()) for n in range(12)]
    level = PooledPrior.fit(panels, without=["recession"]).coefficients["level"]
    assert level["output"] == pytest.approx(0.9, abs=0.06) and np.isnan(level["recession"])
    assert abs(level["output, last year"]) < 0.06


@given(st.integers(0, 1000), st.sampled_from([0.1, 100.0]))
def test_growth_gives_a_distribution_with_those_changes_and_keeps_zeros(seed, size):
    changes = np.random.default_rng(seed).normal(0, size, (3, 8))
    start = economy(2).distributions[-1]
    grown = start.with_quantiles(growth.grow(start, changes))
    if size < 1:
        found = growth.coordinates(grown) - growth.coordinates(start)
        np.testing.assert_allclose(found, changes, atol=0.02)
    zeros = fmidas.Distributions(np.maximum(NORMAL + 1, 0))
    assert np.all((growth.grow(zeros, changes) == 0) == (zeros.quantiles == 0))
