import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from fmidas import Distributions, InputError, probability_grid
from tests.helpers import exact

LEVELS = [0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95]
INCOME = stats.lognorm(0.7, scale=50_000)


def sample(values, **columns):
    return pd.DataFrame({"year": 2000, "value": values, **columns})


def bins(law, edges):
    shares = np.diff(law.cdf([*edges, np.inf]))
    return pd.DataFrame(
        {"year": 2000, "lower": edges, "upper": [*edges[1:], None], "share": shares}
    )


@pytest.mark.parametrize(
    ("law", "gini"),
    [
        (stats.uniform(1, 2), 1 / 6),
        (stats.expon(), 1 / 2),
        (stats.lognorm(0.4), 2 * stats.norm.cdf(0.4 / np.sqrt(2)) - 1),
        (stats.pareto(12), 1 / 23),
    ],
)
def test_features_match_closed_forms(law, gini):
    found = exact(law).features().iloc[0]
    mean, variance, skewness, excess = law.stats("mvsk")
    expected = [mean, variance, gini, law.std() / mean, law.ppf(0.75) - law.ppf(0.25)]
    assert_allclose(found[["mean", "variance", "gini", "cv", "iqr"]], expected, rtol=3e-3)
    assert_allclose(found[["skewness", "kurtosis"]], [skewness, excess + 3], rtol=0.05, atol=1e-4)
    assert_allclose(found.iloc[:7], law.ppf(LEVELS))


def test_features_say_which_scale_they_are_on():
    logs = exact(stats.norm(2, 0.5), transform="log")
    transformed, original = logs.features(scale="transformed"), logs.features()
    assert (transformed.columns.name, original.columns.name) == (
        "transformed scale",
        "original scale",
    )
    assert transformed["mean"].item() == pytest.approx(2)
    assert original["mean"].item() == pytest.approx(np.exp(2.125), rel=1e-3)


def test_inequality_is_undefined_without_a_positive_mean():
    assert exact(stats.norm(-1)).features()[["gini", "cv"]].isna().all(axis=None)


@pytest.mark.parametrize("transform", ["none", "log", "asinh"])
def test_weights_undo_a_biased_sample(transform):
    wide = stats.lognorm(0.9, scale=70_000)
    values = wide.rvs(200_000, random_state=0)
    table = sample(values, weight=INCOME.pdf(values) / wide.pdf(values))
    found = Distributions.from_samples(table, transform=transform)
    assert_allclose(found.quantile(LEVELS)[0], INCOME.ppf(LEVELS), rtol=0.01)
    assert found.features()["mean"].item() == pytest.approx(INCOME.mean(), rel=0.01)


def test_kernel_is_corrected_at_the_boundary():
    values = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    found = Distributions.from_samples(sample(values))
    # An uncorrected kernel gives about a half at zero, and puts mass below it.
    assert found.density([0, 0.02])[0, 0] == pytest.approx(1, abs=0.1)
    assert_allclose(found.cdf([0, 0.1, 0.3])[0], stats.expon.cdf([0, 0.1, 0.3]), atol=0.005)


def test_kernel_does_not_inflate_the_variance():
    values = stats.norm.ppf((np.arange(500) + 0.5) / 500)
    variance = Distributions.from_samples(sample(values)).features()["variance"].item()
    assert variance == pytest.approx(1, abs=0.02)  # a plain kernel gives 1.07


def test_one_huge_value_leaves_the_body_alone():
    values = np.append(INCOME.ppf((np.arange(5000) + 0.5) / 5000), 1e13)
    found = Distributions.from_samples(sample(values))
    assert_allclose(found.quantile(LEVELS)[0], INCOME.ppf(LEVELS), rtol=0.015)


def test_the_papers_scale():
    table, unit = bins(INCOME, np.arange(0, 4e5, 5000)), pd.Series({2000: 2 / 3 * 36_000})
    found = Distributions.from_bins(table, transform="asinh", normalizer=unit)
    expected = np.arcsinh(INCOME.ppf(LEVELS) / 24_000)
    assert_allclose(found.quantile(LEVELS, scale="transformed")[0], expected, atol=1e-3)


@pytest.mark.parametrize("transform", ["none", "log", "asinh"])
def test_coarse_bins_recover_a_pareto_tail(transform):
    law = stats.fisk(3, scale=50)
    found = Distributions.from_bins(bins(law, [0, 20, 35, 50, 75, 100]), transform=transform)
    assert_allclose(found.quantile([*LEVELS, 0.999])[0], law.ppf([*LEVELS, 0.999]), rtol=0.005)
    assert found.features()["gini"].item() == pytest.approx(1 / 3, abs=0.003)


def test_a_published_mean_pins_the_open_bin():
    table, means = bins(INCOME, [0, 2e4, 4e4, 6e4, 8e4]), pd.Series({2000: INCOME.mean()})
    mean = Distributions.from_bins(table, means=means).features()["mean"].item()
    assert mean == pytest.approx(INCOME.mean(), rel=3e-3)
    with pytest.raises(InputError, match="no Pareto tail gives the mean"):
        Distributions.from_bins(table, means=means / 1000)


def test_closed_and_empty_bins_keep_their_shares():
    edges = np.arange(7.0)
    table = pd.DataFrame({"year": 2000, "lower": edges[:-1], "upper": edges[1:]})
    found = Distributions.from_bins(table.assign(count=[1, 2, 0, 3, 4, 0]), bandwidth=0)
    assert_allclose(found.cdf(edges)[0], [0, 0.1, 0.3, 0.3, 0.6, 1, 1], atol=0.005)


@pytest.mark.parametrize(
    ("law", "tolerance"), [(stats.fisk(2.5), 0.01), (stats.pareto(3), 0.35), (INCOME, 0.2)]
)
def test_quantile_tables(law, tolerance):
    given_levels = np.array([10, 20, 40, 60, 80, 90, 95])
    table = pd.DataFrame({"year": [2000], **{f"p{n}": law.ppf(n / 100) for n in given_levels}})
    found = Distributions.from_quantiles(table)
    assert_allclose(found.quantile(given_levels / 100)[0], law.ppf(given_levels / 100))
    assert_allclose(found.quantile([0.3, 0.5, 0.7])[0], law.ppf([0.3, 0.5, 0.7]), rtol=0.005)
    assert_allclose(found.quantile([0.01, 0.99])[0], law.ppf([0.01, 0.99]), rtol=tolerance)
    assert found.features()["mean"].item() == pytest.approx(law.mean(), rel=0.02)


def test_mixture_is_the_mean_density():
    laws = stats.norm(0, 1), stats.norm(3, 0.5)
    points = np.linspace(-3, 5, 41)
    expected = (laws[0].cdf(points) + laws[1].cdf(points)) / 2
    assert_allclose(exact(*laws).mixture().cdf(points)[0], expected, atol=1e-3)


def test_truncation():
    found = exact(stats.norm()).truncate((-1, 2))
    assert_allclose(found.quantile(LEVELS)[0], stats.truncnorm(-1, 2).ppf(LEVELS), atol=2e-3)
    with pytest.raises(InputError, match="holds 16% of the distribution of 2000"):
        exact(stats.norm()).truncate((1, 9))


@given(st.lists(st.integers(-(10**9), 10**9), min_size=5, max_size=60, unique=True))
def test_any_sample_gives_a_distribution_around_its_values(values):
    found = Distributions.from_samples(sample(np.array(values) / 7), transform="asinh")
    low, median, high = found.quantile([0, 0.5, 1])[0] * 7
    assert low <= min(values) + 1e-3 and high >= max(values) - 1e-3
    assert min(values) <= median <= max(values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Distributions.from_samples(sample([1, 2, 3, 4, np.nan])), "2000: a value is miss"),
        (lambda: Distributions.from_samples(sample(range(6), weight=-1)), "weight is negative"),
        (lambda: Distributions.from_samples(sample(range(6)), transform="log"), "positive values"),
        (lambda: Distributions.from_samples(sample([3] * 9)), "all the values are equal"),
        (lambda: Distributions.from_samples(sample(range(6)), transform="sqrt"), "choose one of"),
        (
            lambda: Distributions.from_samples(sample(range(6)), normalizer=pd.Series({1999: 1})),
            "normalizer needs one positive value for 2000",
        ),
        (
            lambda: Distributions.from_bins(bins(INCOME, [0, 1e4, 5e4]).assign(upper=6e4)),
            "overlap",
        ),
        (
            lambda: Distributions.from_quantiles(
                pd.DataFrame({"year": [2000], "p10": 2, "p50": 1})
            ),
            "must rise",
        ),
        (lambda: Distributions(-probability_grid()), "never fall"),
        (lambda: exact(INCOME).select(1999), "no distribution for 1999"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_mass_at_zero_between_losses_and_incomes():
    incomes = INCOME.ppf((np.arange(1600) + 0.5) / 1600)
    table = sample(np.concatenate([-incomes[::16] / 10, np.zeros(300), incomes]))
    for transform in ("none", "asinh"):
        found = Distributions.from_samples(table, transform=transform)
        assert_allclose(found.cdf([-1e-9, 0])[0], [0.05, 0.2], atol=1e-6)
        assert found.quantile(0.6).item() == pytest.approx(INCOME.median(), rel=0.03)


def given_and_rebuilt(steps, lowest):
    means = np.append(lowest, np.cumprod(steps))
    ranks = np.linspace(0, 1, len(means) + 1)
    table = pd.DataFrame({"year": 2000, "lower": ranks[:-1], "upper": ranks[1:], "mean": means})
    middles = (np.arange(20_000 * len(means)) + 0.5) / (20_000 * len(means))
    found = Distributions.from_means(table).quantile(middles).reshape(len(means), -1).mean(axis=1)
    return means, found


@given(st.lists(st.floats(1.2, 1.6), min_size=4, max_size=9), st.sampled_from([1, 0, -0.5]))
def test_evenly_rising_means_are_reproduced(steps, lowest):
    means, found = given_and_rebuilt(steps, lowest)
    assert_allclose(found, means, rtol=0.01, atol=0.01 * means.mean())


@given(st.lists(st.floats(1.05, 2.5), min_size=4, max_size=9), st.sampled_from([1, 0, -0.5]))
def test_uneven_means_are_met_roughly_or_refused(steps, lowest):
    try:
        means, found = given_and_rebuilt(steps, lowest)
    except InputError as error:
        assert "no smooth distribution" in str(error)
    else:
        assert np.all(np.abs(found - means) < 0.051 * np.maximum(means, np.abs(means).mean()))


def test_a_normalizer_is_averaged_over_each_period():
    years = pd.period_range("2000", periods=2, freq="Y-MAR")
    table = pd.DataFrame({"year": years, "p10": 100, "p50": 200})
    monthly = pd.Series(np.arange(1.0, 37), pd.period_range("1999-01", periods=36, freq="M"))
    quarterly = monthly.groupby(monthly.index.asfreq("Q")).mean()
    for series in (monthly, quarterly, monthly.to_timestamp(), pd.Series([9.5, 21.5], years)):
        found = Distributions.from_quantiles(table, normalizer=series)
        assert_allclose(found.quantile(0.5)[:, 0], [200 / 9.5, 200 / 21.5])
    assert found.select("2000/01").index[0] == years[1]
    with pytest.raises(InputError, match="for 2001, or for each part of it"):
        Distributions.from_quantiles(table, normalizer=monthly[:26])
    for index in ([2000, 2001], pd.period_range("2000", periods=2, freq="Y")):
        with pytest.raises(InputError, match="must have the same years"):
            Distributions.from_quantiles(table, normalizer=pd.Series(1.0, index))


def test_selecting_across_a_gap():
    found = Distributions.from_quantiles(pd.DataFrame({"year": [2000, 2003], "p10": 1, "p50": 2}))
    assert found.select(2001, 2003).index.year.tolist() == [2003]
    with pytest.raises(InputError, match="no distribution for 2001"):
        found.select(2001, 2002)


def through(values, levels=(), **options):
    levels = levels or np.arange(1, len(values) + 1) * 100 // (len(values) + 1)
    columns = {f"p{level}": value for level, value in zip(levels, values, strict=True)}
    return Distributions.from_quantiles(pd.DataFrame({"year": [2000], **columns}), **options)


def with_means(means):
    ranks = np.linspace(0, 1, len(means) + 1)
    table = pd.DataFrame({"year": 2000, "lower": ranks[:-1], "upper": ranks[1:], "mean": means})
    return Distributions.from_means(table)


@pytest.mark.parametrize("build", [through, with_means])
@pytest.mark.parametrize("others", [(3, 5), (3, 6), (3, 7), (2, 9), (2, 40), (2, 5, 12, 80)])
def test_the_tails_move_smoothly_as_the_lowest_figure_crosses_zero(build, others):
    step = 0.1
    lowest = np.arange(-15, 16) * step
    tails = np.array([build([value, *others]).quantile([0.05, 0.1])[0] for value in lowest])
    assert np.abs(np.diff(tails, axis=0)).max() < 10 * step
    assert np.all(np.diff(tails[:, 0]) > -1e-3)


def test_values_that_can_be_negative_get_a_tail_below_zero_and_a_note():
    above, below = through([0.1, 3, 5]), through([-0.1, 3, 5])
    assert above.quantile(0.1).item() == pytest.approx(below.quantile(0.1).item(), abs=0.5)
    law = stats.norm(2, 2.8)
    found = through(law.ppf([0.25, 0.5, 0.75]))
    assert found.quantile(0.1).item() == pytest.approx(law.ppf(0.1), abs=0.2 * law.std())
    assert "go on below zero" in above.notes[0]
    assert with_means([-5, -3, -1]).features()["mean"].item() == pytest.approx(-3, rel=1e-3)


@pytest.mark.parametrize("lowest", [0, 500, 4_500, 12_000])
def test_incomes_end_at_zero_however_low_they_start(lowest):
    figures = [lowest, 20_000, 65_000, 115_000, 150_000], (10, 20, 50, 80, 90)
    found = through(*figures)
    assert found.quantiles.min() >= 0 and "end at zero" in found.notes[0]
    if lowest:
        assert_allclose(np.exp(through(*figures, transform="log").quantiles), found.quantiles)


def test_what_the_table_held_is_told_from_what_is_rebuilt():
    found = through([1, 2, 3, 4], (5, 25, 50, 90))
    assert found.times(np.ones(1)).given == ("p05", "p50", "p90")
    assert with_means([1, 2, 3]).given == ()
    fifths = with_means([1, 2, 3, 4, 8])
    assert_allclose(fifths.features().loc["2000", list(fifths.given)].iloc[[0, -1]], [3.6, 8], 1e-3)
