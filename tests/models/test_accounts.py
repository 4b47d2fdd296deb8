"""Households' accounts, population and annual figures, in economies whose truth is known."""

from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtri

import fmidas
from fmidas import Dataset, DataWarning, InputError, Pooled, PooledPrior
from fmidas.models import pooled
from fmidas.models.pooled import _evidence
from fmidas.samplers._diagnostics import rhat_and_ess

YEARS = pd.period_range("1980", "2020", freq="Y")
NORMAL = ndtri(np.clip(fmidas.probability_grid(), 5e-6, 1 - 5e-6))
MODEL = Pooled(draws=1000)


def country(seed=0, *, surveys=20, share=1.0, noise=0.5, pandemic=False):
    """Surveys follow households' real income per head, which taxes and benefits part from GDP."""
    rng = np.random.default_rng(seed)
    output, policy, pay = rng.normal([[1.5], [0], [0]], [[2], [1.5], [1]], (3, len(YEARS)))
    income = 0.5 * output + 0.75 + policy
    if pandemic:
        output[-1], income[-1] = -10, 1.5
    prices, people = rng.normal([[2], [1]], [[0.5], [0.3]], (2, len(YEARS)))
    rates = {"output": output + people, "prices": prices, "population": people}
    rates |= {"income": income + people + prices, "wages": income + pay + people + prices}
    accounts = np.exp(pd.DataFrame(rates, YEARS).cumsum() / 100)
    median = 10 + np.cumsum(share * income + rng.normal(0, noise, len(YEARS))) / 100
    incomes = fmidas.Distributions(median[:, None] + 0.6 * NORMAL, YEARS, transform="log")
    return Dataset(incomes[-surveys:], aggregates=accounts, publication_lag=9)


def without(data, *names):
    return replace(data, aggregates={n: s for n, s in data.aggregates.items() if n not in names})


def fit(data, model=MODEL):
    return model.fit(data.as_of("2021-01"), 2020)


def growth(data, model=MODEL):
    """The median's estimate and band in 2020, in percent above 2019's."""
    band = fit(data, model).statistics().loc["p50", ["estimate", "lower", "upper"]]
    return 100 * np.log(band.astype(float) / data.distributions[-2].quantile(0.5).item())


def rate(data, name):
    return 100 * np.log(data.aggregates[name]).diff().iloc[-1]


def test_a_backtest_on_annual_accounts_beats_no_change_and_gdp():
    models = ["no_change", "pass_through", replace(MODEL, breaks=[2010])]
    result = fmidas.backtest(
        country(), models, start=2005, horizons=[0.0], workers=1, progress=False
    )
    errors = result.ratios()["rmse_log_p50"].droplevel("horizon")
    assert errors["pooled"] < 0.6 * min(1, errors["pass_through"])


def test_income_carries_a_nowcast_through_a_slump_that_benefits_offset():
    data = country(pandemic=True)
    seen, blind = growth(data), growth(without(data, "income", "wages"))
    assert seen["lower"] < 1.5 < seen["upper"] and abs(seen["estimate"] - 1.5) < 1.5
    assert blind["estimate"] < -1


@pytest.mark.parametrize("seed", range(3))
def test_the_band_narrows_with_the_accounts(seed):
    data = country(seed, surveys=6)
    seen, blind = growth(data), growth(without(data, "income", "wages"))
    assert seen["upper"] - seen["lower"] < 0.8 * (blind["upper"] - blind["lower"])


@pytest.mark.parametrize("kept", [slice("2012", None), slice(None, "2019")], ids=["late", "early"])
def test_income_counts_in_just_the_years_that_it_covers(kept):
    data = country()
    data = replace(data, aggregates=data.aggregates | {"income": data.aggregates["income"][kept]})
    parts = fit(data).contributions
    assert (parts["output"] == 0, parts["income"] == 0) == (
        kept.stop is None,
        kept.stop is not None,
    )


def test_annual_income_may_stand_beside_quarterly_output():
    data, quarters = country(), pd.period_range("1980Q1", "2020Q4", freq="Q")
    steps = {
        n: pd.Series(data.aggregates[n].to_numpy().repeat(4), quarters)
        for n in ("output", "prices")
    }
    mixed = replace(data, aggregates=data.aggregates | steps)
    pd.testing.assert_series_equal(growth(mixed), growth(data), atol=1e-6)


@pytest.mark.parametrize(
    "model", [MODEL, fmidas.IncomeRule(), fmidas.PassThrough(), fmidas.DriftGDP()]
)
def test_more_people_with_the_same_incomes_change_nothing(model):
    data = country()
    more = np.exp(np.random.default_rng(1).uniform(0, 0.04, len(YEARS)).cumsum())
    totals = {name: series * more for name, series in data.aggregates.items() if name != "prices"}
    crowded = replace(data, aggregates=data.aggregates | totals)
    assert growth(crowded, model)["estimate"] == pytest.approx(growth(data, model)["estimate"])


def test_the_rules_are_what_their_names_say():
    data = country()
    per_head = rate(data, "output") - rate(data, "population")
    income = rate(data, "income") - rate(data, "prices") - rate(data, "population")
    for case, model, expected in [
        (data, fmidas.PassThrough(), per_head),
        (data, fmidas.PassThrough(share=0.7), 0.7 * per_head),
        (replace(data, measure="consumption"), fmidas.PassThrough(), 0.7 * per_head),
        (without(data, "population"), fmidas.PassThrough(), 0.7 * rate(data, "output")),
        (data, fmidas.IncomeRule(), income),
        (without(data, "income"), fmidas.IncomeRule(), per_head),
    ]:
        assert growth(case, model)["estimate"] == pytest.approx(expected, abs=1e-6)


def test_drift_gdp_is_a_ridge_regression_with_a_free_constant():
    data = without(country(), "population")
    y = 100 * np.diff(np.log(data.distributions.quantile(0.5).ravel()))[:-1]
    x = 100 * np.diff(np.log(data.aggregates["output"].to_numpy()))[-len(y) - 1 :]
    rows = np.vstack([np.c_[np.ones(len(y)), x[:-1]], [0, 10]])
    constant, slope = np.linalg.lstsq(rows, np.append(y, 10 * 0.7))[0]
    assert growth(data, fmidas.DriftGDP())["estimate"] == pytest.approx(
        constant + slope * x[-1], abs=1e-4
    )


def test_pooling_recovers_the_coefficient_on_income():
    panels = [(str(n), country(n, surveys=30, share=0.8).as_of("2022-01"), ()) for n in range(10)]
    level = PooledPrior.fit(panels).coefficients["level"]
    np.testing.assert_allclose(
        level[["income", "income, last year", "wages"]], [0.8, 0, 0], atol=0.07
    )


def test_contributions_add_up_to_the_mean_growth_of_the_median():
    data = country()
    found = fit(data)
    draws = 100 * np.log(found.sample()["p50"] / data.distributions[-2].quantile(0.5).item())
    assert found.contributions.sum() == pytest.approx(draws.mean(), abs=0.03)
    assert found.contributions.drop("usual trend").abs().idxmax() in ("income", "wages")


def test_a_date_sees_the_accounts_as_they_then_stood():
    data = country()
    first = data.aggregates["income"] * np.where(YEARS == "2020", 0.95, 1)
    dated = replace(data, vintages={"2021-01": {"aggregate income": first}})
    revised = replace(data, aggregates=data.aggregates | {"income": first})
    pd.testing.assert_series_equal(growth(dated), growth(revised))
    assert growth(dated)["estimate"] < growth(data)["estimate"] - 1


def test_fewer_draws_come_from_chains_of_the_same_length():
    few, usual = (fit(country(), Pooled(draws=draws)) for draws in (400, 4000))
    np.testing.assert_array_equal(few.posterior["error_scale"], usual.posterior["error_scale"])
    assert few.diagnostics["rhat"].max() < 1.01 and few.diagnostics["ess"].min() > 400


@pytest.mark.parametrize("name", ["Spain", "spain", "ES", "ESP"])
def test_a_country_is_left_out_of_the_prior_however_it_is_spelt(name):
    countries = Pooled().unseen_by(name).prior.countries
    assert set(PooledPrior.shipped().countries) - set(countries) == {"Spain"}
    with pytest.raises(InputError, match="was fitted on"):
        Pooled(prior=PooledPrior.shipped()).unseen_by(name)


def test_no_test_country_is_in_the_shipped_prior():
    from fmidas.data.world._surveys import TEST_COUNTRIES

    assert len(TEST_COUNTRIES) == 41
    assert all(Pooled().unseen_by(code).prior is None for code in TEST_COUNTRIES)


def test_a_coefficient_on_a_signal_that_no_equation_has_is_named():
    shipped = PooledPrior.shipped()
    table = shipped.coefficients.copy()
    table.loc["recession", "level"] = 0.3
    with pytest.warns(DataWarning, match="recession"):
        assert np.isnan(replace(shipped, coefficients=table).coefficients.loc["recession", "level"])


def test_the_evidence_of_one_change_is_a_mixture_of_students():
    known, prior = country(surveys=2).as_of("2022-01"), PooledPrior.shipped()
    history, logs = pooled.History.of(known, ()), np.linspace(-8, 8, 801)
    x, mean = history.X[0, :, 0], prior.coefficients["level"].fillna(0)
    variances = np.sum((x * pooled.SPREADS[:, 0]) ** 2) + history.variance * prior.scales[
        0
    ] ** 2 * np.exp(logs)
    densities = stats.t.pdf(history.changes[0, 0], 8, x @ mean, np.sqrt(variances))
    expected = np.log(np.average(densities, weights=stats.norm.pdf(logs)))
    assert _evidence.log_evidence(known, prior) == pytest.approx(expected, abs=0.01)


def test_the_diagnostics_are_arvizs():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(4, 400, 3)) + 0.1 * rng.normal(size=(4, 400, 3)).cumsum(axis=1)
    rhat, ess = rhat_and_ess(draws)
    np.testing.assert_allclose(rhat, [arviz.rhat(draws[..., k]) for k in range(3)], rtol=1e-6)
    np.testing.assert_allclose(ess, [arviz.ess(draws[..., k]) for k in range(3)], rtol=1e-6)
