"""The three doors: a model, a lag basis and a curve transform."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import fmidas
from fmidas import InputError

KNOWN = fmidas.simulate_dataset(years=20, seed=0).as_of("2020-01")

# Run with -c, its classes have no file, as in a notebook.
NOTEBOOK = """
from dataclasses import dataclass
import numpy as np, pandas as pd, fmidas
from fmidas import montecarlo

@dataclass(frozen=True, kw_only=True)
class Mine(fmidas.Model):
    name = "mine"

    def predict(self, known, period, seed):
        shifts = np.random.default_rng(seed).normal(0, 0.01, (self.draws, 1))
        return known.distributions.with_quantiles(known.distributions.quantiles[-1] + shifts)

class Average:
    def matrix(self, lags):
        return np.ones((1, lags))

class Sorted:
    def fit(self, published):
        return fmidas.Curves(published.quantiles, lambda q: published.with_quantiles(np.sort(q)))

models = [Mine(draws=50), fmidas.RidgeAlmon(draws=50, factors=2, almon=Average(), curves=Sorted())]
data = fmidas.simulate_dataset(years=20)
one, two = (fmidas.backtest(data, models, start=2018, horizons=[0], workers=n) for n in (1, 2))
pd.testing.assert_frame_equal(one.losses, two.losses)
for result in (two, fmidas.nowcast(data, models[0])):
    result.save("saved")
    pd.testing.assert_frame_equal(fmidas.load("saved").to_frame(), result.to_frame())
runs = montecarlo.run(montecarlo.Design(sample_size=20), replications=2, models=models, workers=2)
print(*runs.losses.index.unique("model"), len(runs.failures))
"""


def test_what_a_notebook_defines_runs_on_workers_and_is_saved(tmp_path):
    run = subprocess.run([sys.executable, "-c", NOTEBOOK], cwd=tmp_path, capture_output=True)
    assert run.stdout.split() == b"mine ridge_almon oracle 0".split(), run.stderr.decode()


def giving(answer):
    @dataclass(frozen=True, kw_only=True)
    class Mine(fmidas.Model):
        name = "mine"

        def predict(self, known, period, seed):
            return answer

    return Mine()


def test_drivers_and_diagnostics_reach_the_result():
    inclusion = pd.DataFrame({"median": [0.75]}, ["jobs"])
    checks = pd.DataFrame({"rhat": [1.5], "ess": [9.0]}, ["median"])
    model = giving(fmidas.Prediction(KNOWN.distributions, inclusion=inclusion, diagnostics=checks))
    data = fmidas.simulate_dataset(years=20)
    with pytest.warns(fmidas.ConvergenceWarning, match="1.500"):
        result = fmidas.backtest(data, model, start=2019, horizons=[0], workers=1, progress=False)
    assert result.inclusion[["group", "probability"]].to_numpy().tolist() == [["jobs", 0.75]]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (KNOWN.distributions.quantiles, "not Distributions"),
        (None, "not Distributions"),
        (fmidas.Distributions(KNOWN.distributions.quantiles), "transform='none'.*with_quantiles"),
        (fmidas.Prediction(KNOWN.distributions, diagnostics=pd.DataFrame()), "rhat and ess"),
    ],
)
def test_a_wrong_answer_is_named(answer, message):
    with pytest.raises(InputError, match=message):
        giving(answer).fit(KNOWN, 2019)


@dataclass
class Fixed:
    weights: object

    def matrix(self, lags):
        return self.weights(lags)


def test_the_doors_lead_to_the_models_that_we_ship():
    def draws(model, **options):
        return model(draws=20, factors=2, **options).fit(KNOWN, 2019).draws.quantiles

    free = fmidas.RidgeAlmon(almon=Fixed(np.eye)), fmidas.RidgeUnrestricted()
    pd.testing.assert_frame_equal(*(model.fit(KNOWN, 2019).lag_weights for model in free))
    stretched = draws(fmidas.BVAR, curves=fmidas.LQD(inverse="stretch"))
    np.testing.assert_array_equal(stretched, draws(fmidas.BVAR, inverse="stretch"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"almon": 3}, "matrix"),
        ({"almon": fmidas.Almon}, "matrix"),
        ({"almon": Fixed(lambda lags: np.ones((lags, 2)))}, "a row for each parameter"),
        ({"curves": "clr"}, "fit"),
        ({"curves": fmidas.LQD(), "support": (0, 20)}, "leave them out"),
    ],
)
def test_a_wrong_piece_is_named(options, message):
    with pytest.raises(InputError, match=message):
        fmidas.RidgeAlmon(**options).fit(KNOWN, 2019)
