import warnings

import pytest

import fmidas


@pytest.fixture(scope="session")
def data():
    return fmidas.simulate_dataset(years=24, seed=0)


@pytest.fixture(scope="session")
def outlook(data):
    with warnings.catch_warnings(action="ignore", category=fmidas.ConvergenceWarning):
        return fmidas.nowcast(
            data, fmidas.Anchored(draws=200, burn=50, doublings=0), as_of="2019-05-15"
        )


@pytest.fixture(scope="session")
def scored(data):
    models = [fmidas.NoChange(draws=100), fmidas.Anchored(draws=100, burn=50, doublings=0)]
    with warnings.catch_warnings(action="ignore", category=fmidas.ConvergenceWarning):
        return fmidas.backtest(data, models, horizons=[0.5, 0], workers=1, progress=False)
