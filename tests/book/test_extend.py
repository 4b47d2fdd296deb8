"""The code of "Extend it" against R, and against known truths.

The numbers came from R 4.2.2, with the functions of midasml 0.1.10, midasr 0.9, ftsa 6.6 and
WRI 0.2.3. Each test gives its call.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fmidas
from fmidas import book, montecarlo
from tests.chapters import definitions


@pytest.fixture(scope="module")
def chapter():
    return definitions("extend")


def test_legendre_weights_are_midasmls(chapter):
    # lb(degree = 3, jmax = 5)
    expected = [
        [1, 1, 1, 1, 1],
        [-1.73205081, -0.866025404, 0, 0.866025404, 1.73205081],
        [2.23606798, -0.279508497, -1.11803399, -0.279508497, 2.23606798],
        [-2.64575131, 1.1575162, 0, -1.1575162, 2.64575131],
    ]
    assert np.sqrt(5) * chapter.Legendre(3).matrix(5) == pytest.approx(np.array(expected), abs=1e-7)


@pytest.mark.parametrize(
    ("family", "shape", "expected"),
    [
        # nealmon(c(1, 4/6, -10/36), 6): midasr counts lags, and the chapter shares of the window
        ("ExponentialAlmon", (4, -10),
         [0.41803423, 0.35385833, 0.17185901, 0.04788952, 0.00765656, 0.00070235]),
        # nbeta(c(1, 1.5, 3), 6)
        ("Beta", (1.5, 3), [0, 0.42489766, 0.33800402, 0.18398609, 0.05311221, 0]),
        # nbeta(c(1, 1, 5), 6)
        ("Beta", (1, 5), [0.63840654, 0.26149132, 0.08273749, 0.01634321, 0.00102145, 0]),
    ],
)  # fmt: skip
def test_the_shaped_weights_are_midasrs(chapter, family, shape, expected):
    (weights,) = getattr(chapter, family)(*shape).matrix(6)
    assert weights / weights.sum() == pytest.approx(expected, abs=1e-7)


def test_the_clr_rebuilds_shares_from_one_factor_as_ftsa_does(chapter):
    shares = np.array([[2, 8, 6, 4], [4, 6, 6, 4], [6, 8, 4, 2], [2, 4, 6, 8], [5, 5, 8, 2]]) / 20
    # CoDa_recon(shares, TRUE, "RWF", FALSE, fh = 1, varprop = 0.6, constant = 1)$d_x_t_star_recon
    expected = [
        [0.141478803, 0.29314924, 0.318931129, 0.246440829],
        [0.182188169, 0.318449567, 0.312547759, 0.186814505],
        [0.290868628, 0.347370745, 0.270710302, 0.0910503253],
        [0.0861819323, 0.238043022, 0.308216031, 0.367559015],
        [0.256063006, 0.342936216, 0.286457821, 0.114542956],
    ]
    tau, edges = np.linspace(0, 1, 20_001), np.arange(5.0)
    quantiles = [np.interp(tau, np.append(0, np.cumsum(row)), edges) for row in shares]
    model = fmidas.BVAR(curves=chapter.CLR(bins=4), factors=0.6)
    curves, basis = model.decompose(fmidas.Distributions(quantiles, probabilities=tau))
    rebuilt = curves.invert(basis.inverse_transform(basis.transform(curves.values)))
    assert np.diff(rebuilt.cdf(edges)) == pytest.approx(np.array(expected), abs=3e-5)


def test_the_tangent_space_and_the_way_back_are_wris(chapter):
    # u <- seq(0, 1, length.out = 201); fit <- WARp_acvfs(3, 3, cbind(u, 2*u^2, 1 + u + u^3), u, 1)
    u = np.linspace(0, 1, 201)
    published = fmidas.Distributions([u, 2 * u**2, 1 + u + u**3], probabilities=u)
    curves = chapter.Wasserstein().fit(published)
    v = curves.values
    covariances = [np.sum((v[lag:] * v[: 3 - lag]) @ curves.weights) / 3 for lag in (0, 1)]
    assert covariances == pytest.approx([0.32804239, -0.0361552058], abs=2e-5)  # fit[[1]]
    mean = curves.invert(np.zeros((1, 201))).quantile([0.25, 0.5, 0.75])[0]
    assert mean == pytest.approx([0.546875, 0.875, 1.34895833])  # fit[[2]][c(51, 101, 151)]
    # Exp_Map_Barycenter_Method(c(0.5, 0.8, 1, 1.5), fit[[2]] + 0.5*sin(4*pi*u), u), in whole cells
    crossing = curves.invert(0.5 * np.sin(4 * np.pi * u)[None])
    assert crossing.cdf([0.5, 0.8, 1, 1.5])[0] == pytest.approx([0.21, 0.37, 0.515, 0.82], abs=0.01)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.01, 100))
def test_each_transform_goes_there_and_back_and_inverts_any_curve(chapter, seed, size):
    published = fmidas.simulate_dataset(years=5, seed=seed).distributions
    for transform in (chapter.CLR(), chapter.CLR(weighted=True), chapter.Wasserstein()):
        curves = transform.fit(published)
        back, levels = curves.invert(curves.values), [0.1, 0.5, 0.9]
        assert back.quantile(levels) == pytest.approx(published.quantile(levels), rel=1e-3)
        wild = curves.invert(np.random.default_rng(seed).normal(0, size, curves.values.shape))
        assert np.all(np.diff(wild.quantiles) >= 0)


@pytest.mark.parametrize("shape", [(-8, 0), (8, -10)])
def test_the_best_shape_is_the_true_one(chapter, shape):
    a, b = shape[0] / 24, shape[1] / 24**2  # the design counts its lags from zero
    design = montecarlo.Design(sample_size=120, lag_shape=(a + 2 * b, b))
    economy, true = design.simulate(seed=0), chapter.ExponentialAlmon(*shape).matrix(24)[0]
    assert true / true.sum() == pytest.approx(design.lag_weights)
    truth = {"factors": 3, "own_lags": 2, "lags": 24, "support": (0, 10), "inverse": "stretch"}
    model = chapter.BestShape(shapes=chapter.EXPONENTIALS, **truth)
    assert model.choose(economy.known, economy.period).matrix(24)[0] @ true > 0.99


def test_the_nearest_analogue_is_the_year_whose_indicator_matches(chapter):
    published = fmidas.simulate_dataset(years=12, seed=0).distributions  # 2008 to 2019
    quarters = pd.period_range("2008Q1", "2020Q4", freq="Q")
    series = pd.Series(np.where(quarters.year == 2020, 2013, quarters.year), quarters)
    known = fmidas.Dataset(published, {"x": series}).as_of("2021-01")
    (drawn,) = chapter.Analogues(neighbours=1, draws=1).fit(known, 2020).draws.quantiles
    Q = published.quantiles
    assert drawn == pytest.approx(Q[-1] + Q[5] - Q[4])


def test_the_paired_interval_is_the_bootstraps(chapter):
    rng = np.random.default_rng(0)
    hard = rng.exponential(size=400)
    kl = pd.DataFrame({"a": hard * rng.gamma(9, size=400), "b": hard * rng.gamma(7, size=400)})
    options = {"paired": True, "confidence_level": 0.99, "method": "percentile"}
    interval = stats.bootstrap(
        kl.to_numpy().T, lambda a, b, axis: b.mean(axis) / a.mean(axis), rng=rng, **options
    ).confidence_interval
    assert chapter.paired(kl).loc["b", ["lower", "upper"]].tolist() == pytest.approx(
        interval, rel=0.01
    )


def test_the_stored_race_is_of_todays_runners(chapter):
    for race in book.stored("extend")[1]["kl"].values():
        assert list(race.index) == list(chapter.runners(draws=1))[1:]


@pytest.mark.parametrize(("breaks", "expected"), [((), 2 * 0.04), (("2004",), 2 * 0.02)])
def test_growth_analogues_repeat_the_nearest_unbroken_change_for_each_year(
    chapter, breaks, expected
):
    shape = fmidas.simulate_dataset(years=5, seed=0).distributions
    logs = shape.quantiles[0] + np.array([0, 0.02, 0.14, 0.09])[:, None]
    index = pd.PeriodIndex(["2000", "2001", "2004", "2005"], freq="Y")
    surveys = replace(shape, quantiles=logs, index=index, breaks=breaks)
    years = pd.period_range("2000", "2007", freq="Y")
    output = pd.Series(np.exp(np.cumsum([0, 2, 3, 3, 3, -4, 3, 3]) / 100), years)
    data = fmidas.Dataset(surveys, aggregates={"output": output, "prices": output**0})
    model = chapter.GrowthAnalogues(neighbours=1, draws=1)
    assert model.fit(data.as_of("2008-01"), 2007).draws.quantiles[0] == pytest.approx(
        logs[-1] + expected
    )
