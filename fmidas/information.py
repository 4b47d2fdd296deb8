"""What is known on a date. Models see their inputs only through `Information`.

A figure with a lag of n months is known from the last day of the n-th month after its period: with
a lag of 1, the first quarter is known on April 30; with a lag of 9, a year on September 30.
"""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice, require_count
from fmidas._ground.periods import (
    last_month,
    last_whole_month,
    month_end,
    months_in,
    period_means,
    to_date,
    to_period,
)
from fmidas._series import AGGREGATES, check_levels, rebased, tidy, tidy_aggregates
from fmidas.distributions import Distributions
from fmidas.errors import DataWarning, InputError

Indicators = Mapping[str, pd.Series]
Measure = Literal["income", "consumption"]

_AGGREGATE = "aggregate "  # before its name, where an indicator might have the same one


@dataclass(frozen=True, eq=False, repr=False)
class Information:
    """The distributions, indicators and units that were public on `date`; see `Dataset.as_of`.

    Gaps in a series have been bridged by straight lines. By name, `holes` lists the first and last
    period of those that last a year or more. `price_base` is the price level of the unit
    "constant prices", if the distributions are in current ones.
    """

    date: pd.Timestamp
    distributions: Distributions
    indicators: Indicators
    units: Indicators = field(default_factory=dict)
    holes: Mapping[str, list[tuple[pd.Period, pd.Period]]] = field(default_factory=dict)
    aggregates: Indicators = field(default_factory=dict)
    price_base: float | None = None
    measure: Measure = "income"

    def horizon(self, period: object) -> float:
        """The share of `period` that no indicator has seen yet."""
        target = to_period(period, self.distributions.index)
        inputs = [*self.indicators.values(), *_economic(self.aggregates).values()]
        ends = [last_month(series.index[-1]) for series in inputs if len(series)]
        seen = max(ends, default=last_whole_month(self.date) - 1)
        return float(np.clip((last_month(target) - seen) / months_in(target), 0, 1))

    def steps(self, period: object) -> int:
        """How many periods `period` lies after the last published one."""
        published = self.distributions.index
        return to_period(period, published).ordinal - published[-1].ordinal

    def latest(self) -> pd.Series:
        """The last known period of each input."""
        indexes = {name: series.index for name, series in {**self.indicators, **self.units}.items()}
        indexes |= {_AGGREGATE + name: series.index for name, series in self.aggregates.items()}
        inputs = [("distribution", self.distributions.index), *indexes.items()]
        last = [str(index[-1]) if len(index) else "nothing yet" for _, index in inputs]
        return pd.Series(last, [name for name, _ in inputs], name="known through")

    def __repr__(self) -> str:
        counts = f"{len(self.distributions)} distributions, {len(self.indicators)} indicators"
        return f"Information({self.date:%Y-%m-%d}, {counts})"


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """All the data, and the calendar on which it comes out.

    Parameters
    ----------
    distributions
        By year or quarter. Some may be missing, though the paper's models need them all.
    indicators
        A file or table as `read_indicators` takes; or by name, each a series on a monthly,
        quarterly or annual PeriodIndex, a file of one series, or what `read_indicators` gave for
        one. They may start and end at any time, and have gaps.
    publication_lag
        Months from a period's end until its distribution is public. The paper assumes 3.
    indicator_lags
        The same for the other series: one number, or a number by name (1 for the rest).
    units
        Positive series by name. Multiplying by a series' mean over a period turns that period's
        values into the unit of that name: a price index turns constant dollars into current ones.
    vintages
        The indicators as they stood at the end of each month, by month. If given, a date sees only
        the newest vintage that was out by then, and `indicators` is not used. A series in them
        named "aggregate output" likewise stands in for the aggregate `output`, and so on.
    aggregates
        Monthly, quarterly or annual levels, in any form that `indicators` takes. `output` (real
        GDP) and `prices` are needed. Optional are `unemployment` (in percent), `population`, and
        two totals in current prices: `income` (households' disposable income) and `wages`
        (compensation of employees). `pooled` rests on them, and a model that is given no
        indicators uses their growth.
    nominal
        The distributions are in current prices. Every model then works on them divided by the
        aggregate `prices`. Results are in current prices, and the unit "constant prices" gives
        them in those of the last period of `distributions`. Any from before the prices start are
        left out, with a warning.
    measure
        Whether the distributions are of "income" or of "consumption", which follows GDP less.

    Examples
    --------
    >>> from fmidas import simulate_dataset
    >>> known = simulate_dataset(seed=0).as_of("2019-05-15")
    >>> known.latest()[["distribution", "output", "jobs"]].tolist()
    ['2017', '2019Q1', '2019-03']
    """

    distributions: Distributions
    indicators: Any = field(default_factory=dict)
    _: KW_ONLY
    publication_lag: int = 3
    indicator_lags: int | Mapping[str, int] = 1
    units: Indicators = field(default_factory=dict)
    vintages: Mapping[Any, Indicators] | None = None
    aggregates: Any = field(default_factory=dict)
    nominal: bool = False
    measure: Measure = "income"

    def __post_init__(self) -> None:
        periods = getattr(self.distributions, "index", None)
        if not isinstance(periods, pd.PeriodIndex) or not len(periods) or months_in(periods) == 1:
            raise InputError("distributions must be Distributions indexed by years or quarters.")
        if np.any(np.diff(periods.asi8) < 1):
            raise InputError("The distributions' periods must be in order, with none repeated.")
        aggregates = tidy_aggregates(self.aggregates)
        object.__setattr__(self, "aggregates", aggregates)
        if aggregates or self.nominal:
            self._check_aggregates()
        object.__setattr__(self, "indicators", tidy(self.indicators))
        object.__setattr__(self, "units", tidy(self.units))
        for name, series in self.units.items():
            if (series <= 0).any():
                raise InputError(f"The unit {name!r} must be a positive level, not a growth rate.")
        names = {*self.indicators, *self.units, *aggregates}
        if self.vintages is not None:
            dated = {pd.Period(month, "M"): table for month, table in self.vintages.items()}
            object.__setattr__(self, "vintages", dated)
            names.update(*dated.values())
            for name in sorted(names - {_AGGREGATE + name for name in aggregates}):
                if name.startswith(_AGGREGATE):
                    raise InputError(f"The vintages hold {name!r}; give its latest figures too.")
        require_choice("measure", self.measure, ("income", "consumption"))
        require_count("publication_lag", self.publication_lag, least=0)
        lags = self.indicator_lags
        for name in lags if isinstance(lags, Mapping) else ():
            if name not in names:
                raise InputError(f"indicator_lags names {name!r}, which is not an indicator.")
        for lag in lags.values() if isinstance(lags, Mapping) else [lags]:
            require_count("An indicator's lag", lag, least=0)

    def _check_aggregates(self) -> None:
        given, needed = {*self.aggregates}, {"prices"} if self.nominal else {"output", "prices"}
        if not needed <= given <= {*AGGREGATES}:
            raise InputError(
                f"The aggregates are named {', '.join(self.aggregates) or 'nothing'}; "
                f"{'nominal needs' if self.nominal else 'give'} the levels output (real GDP), "
                "prices and, optionally, unemployment, income, wages and population, as in "
                "`--aggregates output=gdp.csv prices=cpi.csv`, or in a mapping of names to files. "
                "Pass other series as indicators."
            )
        if self.distributions.normalized:
            raise InputError(
                "The distributions were divided by a normalizer, so they need not grow with the "
                "aggregates as incomes do. Leave the normalizer out; for current prices, set "
                "nominal (--nominal), which divides by the aggregate prices."
            )
        for name, series in self.aggregates.items():
            if len(series) < 2 or months_in(series.index) > months_in(self.distributions.index):
                raise InputError(
                    f"The aggregate {name!r} needs two figures or more, and at least one for each "
                    "period of the distributions."
                )
            check_levels(name, series)
        if self.nominal:
            self._start_with_prices()
            price_levels(self.aggregates["prices"], self.distributions.index)

    def _start_with_prices(self) -> None:
        start, published = self.aggregates["prices"].index[0], self.distributions
        opens = last_month(published.index) - months_in(published.index)
        shared = published[opens >= last_month(start) - months_in(start)]
        if 0 < len(shared) < len(published):
            note = (
                f"The prices start in {start}, so only the distributions of {shared.index[0]} to "
                f"{shared.index[-1]} are used. Give earlier prices to use the other "
                f"{len(published) - len(shared)}."
            )
            warnings.warn(note, DataWarning, stacklevel=5)
            object.__setattr__(self, "distributions", replace(shared, notes=(*shared.notes, note)))

    def _lag(self, name: str) -> int:
        lags = self.indicator_lags
        return lags.get(name, 1) if isinstance(lags, Mapping) else lags

    def as_of(self, date: object, *, before: object = None) -> Information:
        """What was public by the end of `date`, with no distribution from `before` onwards."""
        day = to_date(date)
        now = last_whole_month(day)
        periods = self.distributions.index
        public = last_month(periods) + self.publication_lag <= now
        if before is not None:
            public &= periods < to_period(before, periods)
        indicators, aggregates = self._vintage(day)

        def cut(table: Indicators) -> Indicators:
            return {name: _known(series, now - self._lag(name)) for name, series in table.items()}

        holes = {name: _holes(series, now - self._lag(name)) for name, series in indicators.items()}
        for name, series in aggregates.items():
            holes[_AGGREGATE + name] = _holes(series, now - self._lag(name))
        base = price_levels(self.aggregates["prices"], periods[-1:])[0] if self.nominal else None
        parts = cut(indicators), cut(self.units), holes, cut(aggregates), base, self.measure
        return Information(day, self.distributions[public], *parts)

    def _vintage(self, day: pd.Timestamp) -> tuple[Indicators, Indicators]:
        """The indicators and the aggregates, as they stood on this day."""
        if self.vintages is None:
            return self.indicators, self.aggregates
        out = [month for month in self.vintages if month.ordinal <= last_whole_month(day)]
        if not out:
            raise InputError(f"No vintage of the indicators was out by {day:%Y-%m-%d}.")
        indicators, aggregates = tidy(self.vintages[max(out)]), dict(self.aggregates)
        for name, revised in self.aggregates.items():
            if (then := indicators.pop(_AGGREGATE + name, None)) is not None:
                check_levels(name, then)
                aggregates[name] = rebased(then, revised) if name == "prices" else then
            elif any(_AGGREGATE + name in vintage for vintage in self.vintages.values()):
                raise InputError(f"The vintage of {max(out)} lacks {_AGGREGATE + name!r}. Add it.")
        return indicators, aggregates

    def last_release(self) -> pd.Timestamp:
        """The day on which the newest figure in the data became public."""
        months = [last_month(self.distributions.index[-1]) + self.publication_lag]
        months += [month.ordinal for month in self.vintages or ()]
        for table in (_economic(self.aggregates), self.indicators if self.vintages is None else {}):
            months += [last_month(s.index[-1]) + self._lag(n) for n, s in table.items() if len(s)]
        return month_end(max(months))

    def __repr__(self) -> str:
        return f"Dataset({self.distributions!r}, {len(self.indicators)} indicators)"


def _economic(aggregates: Indicators) -> Indicators:
    """Those that bring news of a period. Population is known long before."""
    return {name: series for name, series in aggregates.items() if name != "population"}


def price_levels(prices: pd.Series, periods: pd.PeriodIndex) -> np.ndarray:
    """The mean of `prices` over each period, all of which it must cover."""
    levels = period_means(_known(prices, last_month(periods[-1]) + 12), periods)
    if levels.hasnans:
        raise InputError(f"nominal needs the prices of all of {levels.isna().idxmax()}. Add them.")
    return levels.to_numpy()


def _holes(series: pd.Series, month: int) -> list[tuple[pd.Period, pd.Period]]:
    index, ends = series.index, last_month(series.index)
    starts = np.flatnonzero(np.diff(ends[ends <= month]) >= 12 + months_in(index))
    return [(index[at] + 1, index[at + 1] - 1) for at in starts]


def _known(series: pd.Series, month: int) -> pd.Series:
    """The series up to this month, with a straight line across each gap between known values."""
    known = series.iloc[: np.searchsorted(last_month(series.index), month, side="right")]
    at = known.index.asi8
    if len(at) == 0 or at[-1] - at[0] == len(at) - 1:
        return known
    index = pd.period_range(known.index[0], known.index[-1])
    return pd.Series(np.interp(index.asi8, at, known.to_numpy()), index, name=series.name)
