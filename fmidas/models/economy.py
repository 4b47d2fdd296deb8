"""What the aggregates say about each year, with the figures not yet out projected."""

import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeGuard

import numpy as np
import pandas as pd

from fmidas._ground.periods import last_month, months_in
from fmidas.errors import DataWarning, InputError
from fmidas.information import Information
from fmidas.samplers.robust import DOF, heavy_tails

USUAL_GROWTH = 2.0  # of output, in percent a year
OKUN = 0.35  # the fall in unemployment for each further percent
_USUAL_BIRTHS = 0.5  # the growth of a population that is not given
_USUAL_INFLATION = 2.0
_INFLATION_MEMORY = (0.7, 0.1, 0.1, 0.1)  # the weight of each past year in what was expected
# In points, the bounds at which signals stop counting for more. The largest booms on record are
# quirks of the accounts, and incomes catch up with a large surprise in prices.
_BOOM, _INCOME, _PRICE_SURPRISE, _HIGH_INFLATION, _JOBS, _PRICE_SHOCK = 12, 40, 2, 10, 5, 20
# The share of last year's unusual growth that goes on; the most that counts; and a typical error.
_MOMENTUM = {"output": (0.4, 4, 2), "prices": (0.9, np.inf, 1.5), "unemployment": (0.3, 2, 1)}
_OUTPUT_AND_JOBS = -0.7  # the correlation of their projections' errors
_TREND_YEARS, _MISSES_YEARS = 10, 20  # how far back a projection looks, for its trend and its error
_TYPICAL_WEIGHT = 2  # of the typical error, in years of a series' own misses
_ERROR_GROWTH = 0.8  # a projection's error grows as this power of the time ahead


class Projection(NamedTuple):
    """By period: its mean, its last quarter's, and the standard error of each. NaN if too early."""

    mean: np.ndarray
    end: np.ndarray
    mean_error: np.ndarray
    end_error: np.ndarray


def project(name: str, series: pd.Series, periods: pd.PeriodIndex) -> Projection:
    """A series on these periods: 100 times the log of its means or, for unemployment, the rate.

    Figures not yet out continue its usual growth, a part of the last year's departure from that,
    and its seasons. Their error is the one that this rule has made over past years.
    """
    step, is_rate = months_in(series.index), name == "unemployment"
    year, x = 12 // step, series.to_numpy() if is_rate else 100 * np.log(series.to_numpy())
    if len(x) <= year:
        raise InputError(f"The series {name!r} needs over a year of figures that are out by then.")
    momentum, most, typical = _MOMENTUM.get(name, _MOMENTUM["prices"])
    growth = (x[year:] - x[:-year])[-_MISSES_YEARS * year :]
    usual = 0.0 if is_rate else np.median(growth[-_TREND_YEARS * year :])
    rates = usual + momentum * np.clip(growth - usual, -most, most)
    misses = growth[year:] - rates[:-year]
    squares = np.sum(misses**2) / year + _TYPICAL_WEIGHT * typical**2
    variance = squares / (len(misses) / year + _TYPICAL_WEIGHT)
    error = np.sqrt(variance + ((growth[-1] - usual) / 2) ** 2)  # an unusual year ends unusually

    ahead = np.arange(1, max(0, last_month(periods[-1]) - last_month(series.index[-1])) // step + 2)
    starts = np.arange(len(x) - 1 - year, -1, -year)[:_TREND_YEARS, None]
    trend = (x[starts + year] - x[starts]) * np.arange(year) / year
    seasons = np.median(x[starts + np.arange(year)] - x[starts] - trend, axis=0) * (len(starts) > 2)
    path = np.r_[np.nan, x, x[-1] + rates[-1] * ahead / year + seasons[ahead % year]]
    errors = np.r_[np.zeros(len(x) + 1), error * (ahead / year) ** _ERROR_GROWTH]
    months = last_month(periods)[:, None] - np.arange(months_in(periods))
    at = np.maximum(1 - (last_month(series.index[0]) - months) // step, 0)
    means = [
        part.mean(axis=1) if is_rate else 100 * np.log(np.exp(part / 100).mean(axis=1))
        for part in (path[at], path[at[:, :3]])
    ]
    return Projection(means[0], means[1], errors[at].mean(axis=1), errors[at[:, :3]].mean(axis=1))


def draw_level(
    name: str, series: pd.Series, period: pd.Period, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of a positive series' mean over one period."""
    mean, _, error, _ = project(name, series, pd.PeriodIndex([period]))
    if np.isnan(mean[0]):
        raise InputError(f"The series {name!r} starts in {series.index[0]}, too late for {period}.")
    return np.exp((mean + error * _student(rng, draws)) / 100)


def warn_if_filled(known: Information, names: Iterable[str]) -> None:
    """Name each of these aggregates for which a year or more of the sample had to be made up."""
    first, last = last_month(known.distributions.index[[0, -1]])
    for name in names:
        index = known.aggregates[name].index
        fills = [
            f"has no values from {start} to {end}, so a straight line stands in"
            for start, end in known.holes.get(f"aggregate {name}", ())
            if last_month(end) > first - 12
        ]
        if len(index) and last_month(index[-1]) <= last - 12:
            fills.append(f"ends in {index[-1]}, a year or more before the distributions. Update it")
        for fill in fills:
            warnings.warn(f"The aggregate {name!r} {fill}.", DataWarning, stacklevel=3)


def reached(series: pd.Series, years: pd.PeriodIndex) -> np.ndarray:
    """Whether the series goes on into each period."""
    return last_month(years) - months_in(years) < last_month(series.index[-1])


def has_history(series: pd.Series | None) -> TypeGuard[pd.Series]:
    """Whether an optional aggregate has over a year of figures, as `project` needs."""
    return series is not None and len(series) * months_in(series.index) > 12


def log_population(aggregates: Mapping[str, pd.Series], periods: pd.PeriodIndex) -> np.ndarray:
    """100 times its log, on consecutive periods. Before its start it grows as it first did."""
    if not has_history(population := aggregates.get("population")):
        return np.zeros(len(periods))
    rates = pd.Series(np.diff(project("population", population, periods).mean))
    return np.append(0, rates.bfill().fillna(0).cumsum())


def project_real(
    aggregates: Mapping[str, pd.Series], name: str, periods: pd.PeriodIndex
) -> Projection:
    """A total in current prices, deflated. It is NaN in a period that it does not reach."""
    series = aggregates.get(name)
    if has_history(series):
        prices = np.exp(project("prices", aggregates["prices"], series.index).mean / 100)
        if has_history(real := (series / prices).dropna()):
            found = project("output", real, periods)
            return found._replace(mean=np.where(reached(real, periods), found.mean, np.nan))
    return Projection(*np.full((4, len(periods)), np.nan))


def _student(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    """Of variance one."""
    return np.sqrt(1 - 2 / DOF) * rng.standard_normal(shape) * heavy_tails(rng, shape)


def squash(values: np.ndarray, limit: float) -> np.ndarray:
    """Nearly the identity for small values, and never beyond the limit."""
    return limit * np.tanh(values / limit)


def _lag(values: np.ndarray, years: int = 1) -> np.ndarray:
    lagged = np.full_like(values, np.nan)
    lagged[:, years:] = values[:, :-years]
    return lagged


def _lasting(moves: np.ndarray) -> np.ndarray:
    """Last year's move, less any part of it that this year has undone."""
    last = np.nan_to_num(_lag(moves))
    return last + np.clip(moves, np.minimum(-last, 0), np.maximum(-last, 0))


class Economy:
    """The aggregates on a run of consecutive years."""

    def __init__(self, aggregates: Mapping[str, pd.Series], years: pd.PeriodIndex) -> None:
        self.output, self.prices = (project(n, aggregates[n], years) for n in ("output", "prices"))
        self.income, self.wages = (project_real(aggregates, n, years) for n in ("income", "wages"))
        self.jobs = Projection(*np.full((4, len(years)), np.nan))
        if has_history(jobs := aggregates.get("unemployment")):
            self.jobs = project("unemployment", jobs, years)
            # Beside real figures of output, a mere projection would read as news about jobs.
            self.jobs.mean[reached(aggregates["output"], years) & ~reached(jobs, years)] = np.nan
        self.population = _USUAL_BIRTHS * np.arange(len(years))
        if has_history(aggregates.get("population")):
            self.population = log_population(aggregates, years)

    def is_projected(self) -> bool:
        """Whether any figure that the last year's signals use is yet to come."""
        series = self.output, self.prices, self.income, self.wages, self.jobs
        return any(np.isfinite(each.mean[-1]) and each.mean_error[-1] > 0 for each in series)

    def draw_errors(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """The errors in projecting real growth, prices and jobs, standardized: (3, draw, 1)."""
        output, prices, rest = _student(rng, (3, draws, 1))
        jobs = _OUTPUT_AND_JOBS * output + np.sqrt(1 - _OUTPUT_AND_JOBS**2) * rest
        return np.array([output, prices, jobs])

    def signals(self, errors: np.ndarray | None = None, last: int = 0) -> dict[str, np.ndarray]:
        """Each signal by draw and year, for all years or the `last` ones. Zero is the usual.

        A signal that cannot be computed is NaN, as is output's in a year that has income's. Two
        entries are no regressors: `growth` is whichever of those is known, and `shock` scales the
        error.
        """
        real_error, price_error, jobs_error = np.zeros((3, 1, 1)) if errors is None else errors

        def change(series: Projection, error: np.ndarray) -> np.ndarray:
            levels = series.mean[-last:] + error * series.mean_error[-last:]
            return levels - _lag(levels)

        births = np.diff(self.population, prepend=np.nan)[-last:]
        usual = USUAL_GROWTH - _USUAL_BIRTHS + births
        output = change(self.output, real_error) - usual
        output = np.where(output < 0, output, squash(output, _BOOM))
        income = squash(change(self.income, real_error) - usual, _INCOME)
        wages = squash(change(self.wages, real_error) - usual, _INCOME)
        has_income = np.isfinite(income)
        growth = np.where(has_income, income, output)

        inflation = change(self.prices, price_error)
        past = np.array([_lag(inflation, 1 + n) for n in range(len(_INFLATION_MEMORY))])
        expected = np.tensordot(_INFLATION_MEMORY, np.where(np.isnan(past), past[0], past), 1)
        surprise = inflation - expected
        jobless = squash(change(self.jobs, jobs_error) + OKUN * output, _JOBS)
        return {
            "output": np.where(has_income, np.nan, output),
            "output, last year": np.where(has_income, np.nan, _lasting(output)),
            "income": income,
            "income, last year": _lasting(income),
            "wages": wages - growth,
            "inflation": squash(surprise, _PRICE_SURPRISE),
            "high inflation": squash(inflation - _USUAL_INFLATION, _HIGH_INFLATION),
            "unemployment": (jobless + _lasting(jobless)) / 2,
            "growth": growth,
            "shock": np.hypot(output, np.minimum(np.abs(np.nan_to_num(surprise)), _PRICE_SHOCK)),
        }
