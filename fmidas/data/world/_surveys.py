"""The surveys of the World Bank's Poverty and Inequality Platform (PIP), and their panels."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit

from fmidas.data.world._accounts import accounts
from fmidas.distributions import Distributions, probability_grid
from fmidas.errors import InputError
from fmidas.information import Dataset
from fmidas.panels import Panel

FILE = "world/pip_surveys_2026-03.dta"
# No model or prior was fitted or chosen on these.
TEST_COUNTRIES = Path(__file__).with_name("test_countries.txt").read_text().split()
SURVEYS_BUILT = "2026-03"
_SHARES = [f"decile{rank}" for rank in range(1, 11)]
_FEWEST_SURVEYS = 3
_YEARS_BEFORE = 5  # of accounts before the first survey
_PROMPT_LAG = 9  # months: a year's accounts then come out between two surveys
# A backtest takes a year's accounts to be out after one month, where AMECO's take eleven. So that
# each origin sees the surveys that it would have seen, they are brought forward by as much.
_HEAD_START = 10
_TRUE_LAGS = (15, 27)  # months: in this build, those of Latin America and of the European Union
_ROUNDS = 25  # of moving the knots, after which the tenths' means are met, at worst to 0.3%
_STEPS = np.array([0.8] * 9 + [0.3])  # a heavy tail magnifies a move of the top knot


class TooFewFigures(InputError):
    """A country lacks the surveys or the accounts for a panel."""


def read(path: Path) -> pd.DataFrame:
    """A row a survey, with a column `below 3.00` and so on for each poverty line."""
    rows = pd.read_stata(path)
    national = rows["reporting_level"].eq("national")
    towns_only = ~national.groupby(rows["country_code"]).transform("any")
    rising = rows[_SHARES].diff(axis=1).min(axis=1) > 0  # one survey's shares are out of order
    rows = rows[(national | towns_only & rows["reporting_level"].eq("urban")) & rising]
    # A fraction is the part of the fieldwork that fell in the next year. The larger part counts.
    rows = rows.assign(year=np.ceil(rows["survey_year"] - 0.5).astype(int))
    key = ["country_code", "welfare_type", "year"]
    poor = rows.pivot(index=key, columns="poverty_line", values="headcount")
    surveys = rows.groupby(key).first().join(poor.rename(columns="below {:.2f}".format))
    return surveys.reset_index(key[:2])


def _log_quantiles(surveys: pd.DataFrame) -> np.ndarray:
    """Curves with each survey's median, if it has one, and the mean of each of its tenths.

    This is the method of `Distributions.from_means`, for all the surveys at once.
    """
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    grid = probability_grid()
    ranks = logit(np.clip(grid, grid[1] / 2, 1 - grid[1] / 2))
    middles = logit(np.arange(0.05, 1, 0.1))
    knots = np.sort([ranks[0], *middles, 0, ranks[-1]])
    median = np.log(surveys["median"].to_numpy())
    has_median = np.isfinite(median)
    means = np.log(10 * surveys[_SHARES].mul(surveys["mean"], axis=0).to_numpy())
    tenth_of_cell = ((grid[1:] + grid[:-1]) * 5).astype(int)
    weights = 10 * np.diff(grid)[:, None] * np.eye(10)[tenth_of_cell]
    straight = make_interp_spline(middles, np.eye(10), k=1)(knots).T  # it also extends the tails
    points = means
    for _ in range(_ROUNDS):
        values = points @ straight
        values[has_median, len(knots) // 2] = median[has_median]
        curves = PchipInterpolator(knots, np.maximum.accumulate(values, axis=1), axis=1)(ranks)
        cells = (np.exp(curves[:, 1:]) + np.exp(curves[:, :-1])) / 2
        points = points + _STEPS * (means - np.log(cells @ weights))
    return np.maximum.accumulate(curves, axis=1)


def panel(surveys: pd.DataFrame, edition: str, true_delays: bool, root: Path) -> Panel:
    """The panel of one country's surveys of one measure, or an error that says what is missing."""
    code, name, measure = surveys.iloc[-1][["country_code", "country_name", "welfare_type"]]
    series = accounts(code, edition, root)
    if absent := [each for each in ("output", "prices") if each not in series]:
        raise TooFewFigures(f"The accounts of {name} have no {' and no '.join(absent)}.")
    start = max(series["output"].index[0], series["prices"].index[0])
    covered = surveys.loc[start:]
    if len(covered) < _FEWEST_SURVEYS:
        since = f" since its output and prices start in {start}" * (len(covered) < len(surveys))
        raise TooFewFigures(
            f"A nowcast needs {_FEWEST_SURVEYS} surveys of {measure}, "
            f"and {name} has {len(covered)}{since}."
        )
    years = pd.PeriodIndex(covered.index.astype(str), freq="Y")
    age = (pd.Period(SURVEYS_BUILT) - years[-1].asfreq("M")).n
    true_lag = int(np.clip(age, *_TRUE_LAGS)) - _HEAD_START
    table = pd.DataFrame(series).sort_index().loc[covered.index[0] - _YEARS_BEFORE :]
    given = ("mean",) if covered["median"].hasnans else ("mean", "p50")
    data = Dataset(
        Distributions(_log_quantiles(covered), years, transform="log", given=given),
        publication_lag=true_lag if true_delays else _PROMPT_LAG,
        aggregates=table.rename(lambda year: pd.Period(str(year))).dropna(axis=1, thresh=2),
        measure=measure,
    )
    breaks = covered.index[1:][np.diff(covered["survey_comparability"]) != 0]
    return Panel(data, name, tuple(breaks.tolist()), tuple(range(10, 100, 10)))
