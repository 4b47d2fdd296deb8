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
# The share of last year's unusual growth that goes on; the most that counts; and a typical error.
_MOMENTUM = {"output": (0.4, 4, 2), "prices": (0.9, np.inf, 1.5), "unemployment": (0.3, 2, 1)}
_OUTPUT_AND_JOBS = -0.7  # the correlation of their projections' errors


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
    growth = (x[year:] - x[:-year])[-20 * year :]
    usual = 0.0 if is_rate else np.median(growth[-10 * year :])
    rates = usual + momentum * np.clip(growth - usual, -most, most)
    misses = growth[year:] - rates[:-year]
    variance = (np.sum(misses**2) / year + 2 * typical**2) / (len(misses) / year + 2)
    error = np.sqrt(variance + ((growth[-1] - usual) / 2) ** 2)  # an unusual year ends unusually

    ahead = np.arange(1, max(0, last_month(periods[-1]) - last_month(series.index[-1])) // step + 2)
    starts = np.arange(len(x) - 1 - year, -1, -year)[:10, None]
    trend = (x[starts + year] - x[starts]) * np.arange(year) / year
    seasons = np.median(x[starts + np.arange(year)] - x[starts] - trend, axis=0) * (len(starts) > 2)
    path = np.r_[np.nan, x, x[-1] + rates[-1] * ahead / year + seasons[ahead % year]]
    errors = np.r_[np.zeros(len(x) + 1), error * (ahead / year) ** 0.8]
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


def _student(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    return (
        np.sqrt(1 - 2 / DOF) * rng.standard_normal(shape) * heavy_tails(rng, shape)
    )  # of variance one


def squash(values: np.ndarray, limit: float) -> np.ndarray:
    """Nearly the identity for small values, and never beyond the limit."""
    return limit * np.tanh(values / limit)


def _lag(values: np.ndarray, years: int = 1) -> np.ndarray:
    return np.pad(values, [(0, 0), (years, 0)], constant_values=np.nan)[:, : values.shape[1]]


class Economy:
    """The aggregates on a run of consecutive years."""

    def __init__(self, aggregates: Mapping[str, pd.Series], years: pd.PeriodIndex) -> None:
        nothing = Projection(*np.full((4, len(years)), np.nan))
        self.output, self.prices = (project(n, aggregates[n], years) for n in ("output", "prices"))
        jobs = aggregates.get("unemployment")
        enough = jobs is not None and len(jobs) * months_in(jobs.index) > 12
        self.jobs = project("unemployment", jobs, years) if enough else nothing
        if enough:
            # Beside real figures of output, a mere projection would read as news about jobs.
            left_behind = reached(aggregates["output"], years) & ~reached(jobs, years)
            self.jobs.mean[left_behind] = np.nan
        seen = (self.output.end - self.output.mean)[self.output.end_error == 0]
        self.usual_finish = np.nanmedian(seen) if np.isfinite(seen).any() else np.nan

    def draw_errors(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """The projections' errors, in standard errors: (3, draw, 1)."""
        output, prices, rest = _student(rng, (3, draws, 1))
        jobs = _OUTPUT_AND_JOBS * output + np.sqrt(1 - _OUTPUT_AND_JOBS**2) * rest
        return np.array([output, prices, jobs])

    def signals(self, errors: np.ndarray | None = None, last: int = 0) -> dict[str, np.ndarray]:
        """Each signal by draw and year, for all years or the `last` ones. Zero is the usual.

        A signal that cannot be computed is NaN. `shock` is no regressor: it scales the error.
        """
        errors = np.zeros((3, 1, 1)) if errors is None else errors
        output, prices, jobs = (
            each.mean[-last:] + error * each.mean_error[-last:]
            for each, error in zip((self.output, self.prices, self.jobs), errors, strict=True)
        )
        finish = self.output.end[-last:] + errors[0] * self.output.end_error[-last:] - output
        # A boom counts only so far, as the largest on record are quirks of the accounts.
        unusual = output - _lag(output) - USUAL_GROWTH
        growth = np.where(unusual < 0, unusual, squash(unusual, 6))
        inflation = prices - _lag(prices)
        past = np.array([_lag(inflation, years) for years in range(1, 5)])
        surprise = inflation - np.tensordot(
            [0.7, 0.1, 0.1, 0.1], np.where(np.isnan(past), past[0], past), 1
        )
        return {
            "output": growth,
            "output, last year": _lag(growth),
            "recession": np.minimum(growth + USUAL_GROWTH, 0),
            "year-end output": np.clip(finish - self.usual_finish, -4, 3),
            # Incomes catch up with a large surprise, so its effect is bounded.
            "inflation": squash(surprise, 2),
            "unemployment": squash(jobs - _lag(jobs) + OKUN * growth, 5),
            "shock": np.hypot(growth, np.nan_to_num(surprise)),
        }
