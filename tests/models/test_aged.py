from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fmidas import Aged, InputError, simulate_dataset

MONTHS = pd.period_range("1975-01", "2020-12", freq="M")
INCOME = pd.Series(1.05 ** (np.arange(len(MONTHS)) / 12), MONTHS)
DATA = replace(simulate_dataset(years=40, households=None), units={"income": INCOME})


@pytest.mark.parametrize(("date", "last"), [("2020-01", 2018), ("2019-05", 2017)])
def test_every_quantile_grows_with_the_aggregate(date, last):
    nowcast = Aged(draws=50).fit(DATA.as_of(date), 2019)
    grown = DATA.distributions.select(last).quantile([0.1, 0.5, 0.9]) * 1.05 ** (2019 - last)
    assert_allclose(nowcast.point.quantile([0.1, 0.5, 0.9]), grown)


def test_an_unpublished_jump_in_the_aggregate_is_not_seen():
    jumped = replace(DATA, units={"income": INCOME.mask(MONTHS > "2019-04", 2 * INCOME)})
    points = [Aged(draws=50).fit(data.as_of("2019-05"), 2019).point for data in (DATA, jumped)]
    assert_allclose(points[0].quantiles, points[1].quantiles)


@pytest.mark.parametrize(
    ("units", "message"), [({}, "needs a series 'income'"), ({"income": INCOME["1990":]}, "1980")]
)
def test_a_missing_or_short_aggregate_is_named(units, message):
    with pytest.raises(InputError, match=message):
        Aged().fit(replace(DATA, units=units).as_of("2020-01"), 2019)
