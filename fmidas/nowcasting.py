"""The nowcasts of every unpublished period, as they stand on one date."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fmidas._checks import checked
from fmidas._ground.checks import held_warnings, release_warnings, require_choice, require_count
from fmidas._ground.periods import months_in, period_means, to_date, to_period
from fmidas._ground.seeds import Seed
from fmidas._record import track_record
from fmidas._reports import on_nowcasts
from fmidas._reports.archive import storable
from fmidas._reports.exports import Exportable
from fmidas._reports.sections import Section
from fmidas._reports.text import axis_label, label
from fmidas.comparisons import Comparison
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.information import Dataset, Information
from fmidas.models import Model
from fmidas.models._lags import require_history
from fmidas.models._names import resolve
from fmidas.models._prices import CONSTANT, deflator
from fmidas.models._statistics import statistics_of
from fmidas.models.result import Nowcast, for_arviz

_MOST_YEARS = 5


@storable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outlook(Exportable):
    """The result of `nowcast`. Index it by period, or iterate over its Nowcasts.

    Attributes
    ----------
    nowcasts
        One for each unpublished period, earliest first.
    history
        The distributions that were public on the date.
    units
        By name, the factor that turns each period of `history` into that unit (NaN if unknown).
    notes
        What was read, and the warnings that the fits gave.
    accounts
        Real growth a period in percent, between each two surveys: their median's and the accounts'.
    record, verdict
        If asked for: the model's `Comparison` with the rules on this history, and what it says.
    """

    nowcasts: tuple[Nowcast, ...]
    history: Distributions
    units: Mapping[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    accounts: pd.DataFrame | None = None
    record: Comparison | None = None
    verdict: str = ""

    @property
    def as_of(self) -> pd.Timestamp:
        """The date after which nothing that came out was used."""
        return self.nowcasts[0].as_of

    @property
    def known(self) -> pd.Series:
        """The last known period of each input."""
        return self.nowcasts[0].known

    def __iter__(self) -> Iterator[Nowcast]:
        return iter(self.nowcasts)

    def __len__(self) -> int:
        return len(self.nowcasts)

    def __getitem__(self, period: object) -> Nowcast:
        by_period = {str(each.period): each for each in self}
        if (label := str(to_period(period, self.history.index))) not in by_period:
            raise InputError(f"There is no nowcast of {label}, only of {', '.join(by_period)}.")
        return by_period[label]

    def to_frame(
        self, *, level: float = 0.9, unit: str | None = None, below: float | None = None
    ) -> pd.DataFrame:
        """The columns model, period, horizon, statistic, estimate, lower and upper.

        The options are those of `Nowcast.statistics`.
        """
        tables = [each.to_frame(level=level, unit=unit, below=below) for each in self]
        return pd.concat(tables, ignore_index=True)

    def published(self, *, unit: str | None = None, below: float | None = None) -> pd.DataFrame:
        """The same statistics for each period of `history`, with a column for each."""
        if unit is None:
            return statistics_of(self.history, "original", below)
        if unit not in self.units:
            raise InputError(f"There is no unit {unit!r}; the dataset had {list(self.units)}.")
        seen = np.isfinite(self.units[unit])
        converted = self.history[seen].times(self.units[unit][seen])
        table = statistics_of(converted, "original", below) if seen.any() else self.published()[:0]
        return table.reindex(self.history.index).rename_axis(columns=unit)

    def plot(
        self,
        statistic: str = "p50",
        ax: Any = None,
        *,
        unit: str | None = None,
        below: float | None = None,
        periods: int = 15,
    ) -> Any:
        """A fan chart (50% and 90% bands) after the last published `periods`; returns the Axes."""
        from fmidas._reports.plots import fan_chart

        require_count("periods", periods)
        published = self.published(unit=unit, below=below)
        require_choice("statistic", statistic, tuple(published.columns))
        bands = []
        for each in self:
            wide, narrow = (
                each.statistics(level=level, unit=unit, below=below).loc[statistic]
                for level in (0.9, 0.5)
            )
            bands.append([wide.lower, narrow.lower, wide.estimate, narrow.upper, wide.upper])
        past = published[statistic].iloc[-periods:]
        past.name = "published" if statistic in self.history.given else "rebuilt"
        title = f"Nowcast as of {self.as_of:%Y-%m-%d}"
        return fan_chart(past, bands, each.model, axis_label(statistic, unit, below), title, ax)

    def growth(self, period: object = None, *, unit: str | None = None) -> pd.DataFrame:
        """Growth of P5 to P95 since the last published period, in percent: the incidence curve.

        The columns are its 5th, 25th, 50th, 75th and 95th percentiles over the draws. `period` is
        by default the last. Growth is missing where the published percentile is not positive.
        """
        later, levels = self.nowcasts[-1] if period is None else self[period], np.arange(5, 96)
        before, after = (d.quantile(levels / 100) for d in (self.history[-1], later.draws))
        if unit is not None:
            require_choice("unit", unit, tuple(later.units))
            before, after = before * self.units[unit][-1], after * later.units[unit][:, None]
        rates = 100 * (after / np.where(before > 0, before, np.nan) - 1)
        shares = [0.05, 0.25, 0.5, 0.75, 0.95]
        return pd.DataFrame(
            np.quantile(rates, shares, axis=0).T, pd.Index(levels, name="percentile"), shares
        )

    def plot_growth(self, ax: Any = None, *, period: object = None, unit: str | None = None) -> Any:
        """`growth`, with 50% and 90% bands; returns the Axes."""
        from fmidas._reports.plots import incidence_chart

        later = self.nowcasts[-1] if period is None else self[period]
        title = f"{self.history.index[-1]} to {later.period}{f', in {unit}' if unit else ''}"
        return incidence_chart(self.growth(period, unit=unit), later.model, title, ax)

    def plot_accounts(self, ax: Any = None) -> Any:
        """`accounts`, in which a wrong year or wrong prices stand out; returns the Axes."""
        from fmidas._reports.plots import accounts_chart

        if self.accounts is None:
            raise InputError("This nowcast had no aggregates output and prices to plot.")
        return accounts_chart(self.accounts, ax)

    def contributions(self) -> pd.DataFrame:
        """Each nowcast's `contributions` in points of growth, with a column a period."""
        parts = {str(each.period): each.contributions for each in self}
        if any(part is None for part in parts.values()):
            raise InputError(f"This {self.nowcasts[0].model} nowcast has no contributions.")
        return pd.DataFrame(parts)

    def answer(self) -> str:
        """The median's growth up to the last period, in a sentence; real, for nominal data."""
        last = self.nowcasts[-1]
        unit = CONSTANT if CONSTANT in last.units else None
        before = self.published(unit=unit)["p50"].iloc[-1]
        after = last.statistics(unit=unit).loc["p50"]
        return on_nowcasts.answer(before, after, self.history.index[-1], last.period, unit)

    def to_arviz(self, *, unit: str | None = None, below: float | None = None) -> Any:
        """The draws by period, as InferenceData (ArviZ 0.x) or a DataTree (ArviZ 1.x).

        `posterior_predictive` holds each statistic. `posterior` holds the sampler's chains, or the
        statistics again for a model that needs no chains.
        """
        return for_arviz(self.nowcasts, unit, below)

    def write(
        self,
        folder: str | os.PathLike,
        *,
        unit: str | None = None,
        below: float | None = None,
        news: Mapping[Any, pd.DataFrame] | None = None,
        since: object = None,
    ) -> None:
        """Write the files of `fmidas nowcast`, replacing those of an earlier run all at once.

        A `unit` is used in the report, in nowcasts_in_unit.csv and for the threshold `below`;
        nowcasts.csv keeps the units of the data. For nominal data, constant prices are given too.
        `news` maps periods to the tables that
        `fmidas.news` gave, in that unit, for the change from the date `since` to this one.
        """
        if (news is None) != (since is None):
            raise InputError("Give both news and since, or neither.")
        last = self.nowcasts[-1]
        real = CONSTANT if CONSTANT in last.units and not unit else None
        tables = {"nowcasts.csv": self.to_frame(below=below if unit is None else None)}
        if unit or real:
            tables["nowcasts_in_unit.csv"] = self.to_frame(
                unit=unit or real, below=below if unit else None
            )
            tables["nowcasts_in_unit.csv"].insert(0, "unit", unit or real)
        if news:
            moves = {self[period].period: table for period, table in news.items()}
            tables["news.csv"] = on_nowcasts.news_table(
                last.model, moves, to_date(since), self.as_of
            )
        report = [self._overview(unit, below)]
        if real:
            report.append(replace(self._overview(real), title="In constant prices", paragraphs=()))
        report.append(self._charts(unit, real, below))
        if news:
            report.append(on_nowcasts.revisions(tables["news.csv"], unit))
        self._write(folder, tables, [*report, *self._reasons()])

    def _charts(self, unit: str | None, real: str | None, below: float | None) -> Section:
        last, fan = self.nowcasts[-1], partial(self.plot, unit=unit, below=below, periods=10)
        names = ("p50", "gini", "p10", "p90", *["share_below"] * (below is not None))
        figures: dict = {f"Fan chart: {label(name, below)}": partial(fan, name) for name in names}
        density = partial(last.plot, beside=self.history[-1])
        figures[f"The density of {last.period}, beside the last survey's"] = density
        growth = partial(self.plot_growth, unit=real or unit)
        figures[f"Growth of each percentile from the last survey to {last.period}"] = growth
        if self.accounts is not None:
            figures["The survey's past growth, beside the national accounts'"] = self.plot_accounts
        return Section("The past and the nowcast", figures=list(figures.items()))

    def _reasons(self) -> Iterator[Section]:
        if (last := self.nowcasts[-1]).contributions is None:
            yield on_nowcasts.drivers(last.model, last.period, last.inclusion, last.lag_weights)
        else:
            yield on_nowcasts.contributions(self.contributions(), self.history.index[-1])
        if self.record is not None:
            yield on_nowcasts.record(self.record._overview())
        checks = [
            (str(each.period), each.diagnostics["rhat"].max(), each.diagnostics["ess"].min())
            for each in self
            if each.diagnostics is not None
        ]
        worst = pd.DataFrame(checks, columns=["Period", "rhat", "ess"])
        yield on_nowcasts.convergence(worst, "The worst equation.")
        yield on_nowcasts.inputs(self.known, self.as_of, self.notes)

    def summary(self, *, unit: str | None = None, below: float | None = None) -> str:
        """The main findings, as plain text. The options are those of `Nowcast.statistics`."""
        return self._overview(unit, below).text()

    def _overview(self, unit: str | None = None, below: float | None = None) -> Section:
        rows, last = self.to_frame(unit=unit, below=below), self.known.iloc[0]
        published = self.published(unit=unit, below=below).iloc[-1]
        named, given = unit or "current prices" * (CONSTANT in self.units), self.history.given
        section = on_nowcasts.overview(rows, self.as_of, last, named, below, published, given)
        opening = f"{self.answer()} {self.verdict}".strip()
        return replace(section, paragraphs=[opening, *section.paragraphs])

    def __repr__(self) -> str:
        periods = ", ".join(str(each.period) for each in self)
        return f"Outlook({self.nowcasts[0].model} of {periods} as of {self.as_of:%Y-%m-%d})"


def nowcast(
    data: Dataset,
    model: str | Model = "anchored",
    *,
    as_of: object = None,
    until: object = None,
    record: bool = False,
    seed: Seed = 0,
    progress: bool = False,
) -> Outlook:
    """Estimate every unpublished period up to the one that holds `as_of`.

    Without a date, it is the day on which the newest figure came out, and periods that no
    indicator has reached are left out. There is always at least one period. `until` names the last
    one instead, which may then lie more than five years on. With `record`, the model is also scored
    on up to 15 past periods, beside the simple rules.

    Examples
    --------
    >>> from fmidas import simulate_dataset
    >>> nowcast(simulate_dataset(seed=0), "no_change", as_of="2019-05-15")
    Outlook(no_change of 2018, 2019 as of 2019-05-15)
    """
    from tqdm import tqdm

    data = checked(data, as_of)
    specification = resolve(model)
    known = data.as_of(data.last_release() if as_of is None else as_of)
    periods = unpublished_periods(known, reached_only=as_of is None, until=until)
    require_history(known, periods[-1], specification.least_history(known, periods[-1]))
    with held_warnings() as held:
        # Furthest first: it needs the most history, so a refusal comes before any other fit.
        bar = tqdm(periods[::-1], "Nowcast", disable=not progress, delay=1)
        fits = [specification.fit(known, period, seed=seed) for period in bar]
    history = known.distributions
    units = {name: period_means(s, history.index).to_numpy() for name, s in known.units.items()}
    notes = list(history.notes)
    if known.price_base is not None:
        units[CONSTANT] = known.price_base / deflator(known, history.index)
        notes.append(f"Modelled in constant prices: those of {data.distributions.index[-1]}.")
    return Outlook(
        nowcasts=tuple(reversed(fits)),
        history=history,
        units=units,
        notes=(*notes, *release_warnings(held.items())),
        accounts=_growth_beside_accounts(known),
        **(track_record(data, specification, known, periods[-1], seed) if record else {}),
    )


def _growth_beside_accounts(known: Information) -> pd.DataFrame | None:
    periods = known.distributions.index
    if len(periods) < 2 or not {"output", "prices"} <= known.aggregates.keys():
        return None
    table = pd.DataFrame({name: period_means(s, periods) for name, s in known.aggregates.items()})
    heads, per = (table["population"], " a head") if "population" in table else (1, "")
    median = known.distributions.quantile(0.5)[:, 0]
    levels = {"survey's median": median / (table["prices"] if known.price_base else 1)}
    levels[f"GDP{per}"] = table["output"] / heads
    if "income" in table:
        levels[f"household income{per}"] = table["income"] / table["prices"] / heads
    logs = np.log(pd.DataFrame(levels, periods).where(lambda level: level > 0))
    return 100 * np.expm1(logs.diff().iloc[1:].div(np.diff(periods.asi8), axis=0))


def unpublished_periods(
    known: Information, *, reached_only: bool, until: object = None
) -> list[pd.Period]:
    published = known.distributions.index
    current = known.date.to_period(published.freq)
    if not len(published):
        require_history(known, current, 3)
    if until is not None:
        if (last := to_period(until, published)).freq != published.freq or last <= published[-1]:
            raise InputError(f"until is {last}; give a period after {published[-1]}, and like it.")
        return list(pd.period_range(published[-1] + 1, last))
    periods = list(pd.period_range(published[-1] + 1, max(current, published[-1] + 1)))
    if reached_only:
        periods = [period for period in periods if known.horizon(period) < 1] or periods[:1]
    if len(periods) * months_in(published) > 12 * _MOST_YEARS:
        limit = (published[-1] + 12 * _MOST_YEARS // months_in(published)).end_time
        raise InputError(
            f"The last distribution is of {published[-1]}, and {known.date:%Y-%m-%d} is more than "
            f"{_MOST_YEARS} years on. Add newer ones, or nowcast as of {limit:%Y-%m-%d} or earlier."
        )
    return periods
