from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fmidas import FPCA, DataWarning, FlatVAR, InputError, book, to_lqd
from fmidas.montecarlo import MODELS, Design, run
from fmidas.montecarlo._replication import _lag_profile
from fmidas.scores import PAPER_METRICS, average_losses, paper_losses

QUIET = {"workers": 1, "progress": False}
SMALL = Design(sample_size=20)


@pytest.fixture(scope="module")
def result():
    return run(SMALL, replications=3, models="flat_var", seed=5, **QUIET)


def test_the_scores_have_the_promised_layout(result):
    scores = result.scores
    assert scores.columns.tolist() == ["model", "sample_size", "metric", "value"]
    assert scores["metric"].tolist() == [*PAPER_METRICS] * 2
    assert set(scores["sample_size"]) == {20}
    averages = average_losses(result.losses.droplevel("replication").reset_index(), ["model"])
    assert_allclose(scores["value"], averages.to_numpy().ravel())


def test_a_replication_can_be_rebuilt_from_its_number_and_seed(result):
    economy = SMALL.simulate(seed=np.random.SeedSequence(5, spawn_key=[2]))
    nowcast = replace(MODELS["flat_var"], draws=5000).fit(economy.known, economy.period)
    rebuilt = paper_losses(economy.actual, nowcast.point)["hellinger"]
    assert rebuilt == pytest.approx(result.losses.loc[("flat_var", 2), "hellinger"], abs=0.015)


@pytest.mark.parametrize("size", [60, 120])
def test_the_stored_run_is_what_the_code_now_gives(size):
    stale = "The stored run is stale: run `fmidas run monte_carlo -p scale full`."
    settings, stored = book.stored("monte_carlo")
    kept = stored["first_losses"][str(size)]
    count = len(kept.loc["oracle"])
    fresh = run(Design(sample_size=size), replications=count, seed=settings["seed"], **QUIET).losses
    assert fresh.index.equals(kept.index) and fresh.columns.equals(kept.columns), stale
    assert_allclose(fresh, kept, rtol=2e-3, atol=1e-6, err_msg=stale)


def test_more_replications_extend_a_run_from_its_checkpoints(result, tmp_path):
    options = {"models": ["oracle", "flat_var"], "checkpoints": tmp_path, **QUIET}
    run(SMALL, replications=2, seed=5, **options)
    longer = run(SMALL, replications=3, seed=5, **options)
    pd.testing.assert_frame_equal(longer.losses, result.losses, check_exact=True)
    assert len(list(tmp_path.iterdir())) == 3
    for design, seed in ((SMALL, 6), (replace(SMALL, noise_to_signal=0.3), 5)):
        changed = run(design, replications=1, seed=seed, **options)
        assert changed.losses["kl"].iloc[0] != result.losses["kl"].iloc[0]


def test_standard_errors_match_the_spread_between_runs(result):
    rng, tables = np.random.default_rng(0), []
    index = pd.MultiIndex.from_product([["flat_var", "other"], range(200)], names=["model", "n"])
    for _ in range(150):
        base = rng.exponential(size=(200, 2))
        losses = np.vstack([base, 0.5 * base * rng.uniform(0.5, 1.5, (200, 2))])
        frame = pd.DataFrame(losses, index, ["kl", "rmse_mean"])
        tables.append(replace(result, losses=frame).table().loc["other"].to_numpy())
    average, spread = np.mean(tables, axis=0), np.std(tables, axis=0)
    assert_allclose(average[:, 2], [0.5, 0.5**0.5], rtol=0.01)
    assert_allclose(average[:, [1, 3]], spread[:, [0, 2]], rtol=0.2)


def test_the_oracles_bands_cover_nine_times_in_ten():
    covered = run(Design(sample_size=15), replications=50, models="oracle", **QUIET).coverage
    assert covered.to_numpy().mean() == pytest.approx(0.9, abs=0.07)


def test_with_little_noise_the_true_predictors_and_lag_weights_are_found():
    design = Design(sample_size=200, noise_to_signal=0.05, lag_shape=(0, -0.5))
    model = replace(MODELS["spike_slab"], lags=3, draws=200)
    found = run(design, replications=1, models={"spike_slab": model}, **QUIET)
    assert_allclose(found.lag_weights.iloc[0], design.lag_weights[:3], atol=0.05)
    size = np.abs(design.coefficients).max(axis=1)
    selected = found.inclusion.iloc[0].to_numpy() > 0.5
    assert selected[size > 0.1].all() and selected[size == 0].mean() < 0.2


def test_a_perfect_fit_gives_the_true_lag_weights():
    economy = SMALL.simulate(seed=2)
    curves = to_lqd(economy.data.distributions)
    masses = np.diff(economy.actual.probabilities)
    curves -= (curves @ masses)[:, None]
    estimated = FPCA(3).fit(curves, weights=masses).transform(curves)
    true = economy.factors[:-1] - economy.factors[:-1].mean(axis=0)
    rotation = np.linalg.lstsq(true, estimated)[0]
    perfect = np.kron(SMALL.coefficients, SMALL.lag_weights[:, None]) @ rotation
    nowcast = SimpleNamespace(lag_weights=pd.DataFrame(perfect))
    profile = _lag_profile(MODELS["ridge_almon"], nowcast, economy)
    assert_allclose(list(profile.values()), SMALL.lag_weights, atol=1e-6)


@dataclass(frozen=True, kw_only=True)
class Unlucky(FlatVAR):
    def fit(self, known, period, *, seed=0):
        if seed.spawn_key[0] == 1:
            raise FloatingPointError("overflow")
        return super().fit(known, period, seed=seed)


def test_a_failed_replication_is_counted_and_reported_with_its_seed():
    with pytest.warns(DataWarning, match=r"(?s)1 of 3.*Replication 1 at T = 20 \(seed 9\)"):
        result = run(SMALL, replications=3, models={"a": Unlucky(draws=50)}, seed=9, **QUIET)
    assert result.failures.to_numpy().tolist() == [[1, 9, "FloatingPointError: overflow"]]
    assert result.losses.loc["oracle"].index.tolist() == [0, 2]


def test_a_run_in_which_everything_fails_is_an_error():
    with pytest.raises(InputError, match=r"(?s)2 of 2.*Lower factors or own_lags"):
        run(SMALL, replications=2, models={"long": FlatVAR(own_lags=9)}, **QUIET)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": -5}, "replications is -5"),
        ({"replications": "500"}, "replications is '500'"),
        ({"models": ["lasso"]}, "'lasso'; choose one of flat_var"),
        ({"models": 3}, "choose one of flat_var"),
        ({"models": {"oracle": FlatVAR()}}, "is taken"),
        ({"seed": -1}, "seed is -1"),
        ({"checkpoints": f"{__file__}/out"}, "cannot be written"),
        ({"design": 60}, "give a Design"),
    ],
)
def test_a_bad_parameter_stops_the_run_before_any_work(options, message, monkeypatch):
    monkeypatch.setattr(Design, "simulate", lambda *_, **__: pytest.fail("work began"))
    with pytest.raises(InputError, match=message):
        run(**{"design": SMALL, **QUIET, **options})
