"""Distributions from a table and its layout."""

from dataclasses import replace
from functools import partial

import pandas as pd

from fmidas._ground.periods import months_in, to_period
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.tables import _census, _dates, _ipums
from fmidas.tables._numbers import numbers
from fmidas.tables._read import bins, frame, groups, samples
from fmidas.tables._read.figures import break_periods, gather, note_design
from fmidas.tables._table import Table, containing, refusal, some


def read(raw: Table, transform: str, normalizer: pd.Series | None) -> Distributions:
    layout, means, breaks = raw.layout, None, tuple[str, ...]()
    if layout.publisher == "census_a2":
        census = _census.table_a2(raw, layout.block, layout.repeated or "later")
        rows, means = census.bins, census.summary["mean"]
        raw.note(f"Census Table A-2: {census.group}, in {census.dollar_year} dollars.")
        note_design(raw, census.breaks)
    elif layout.publisher == "ipums":
        rows = _ipums.samples(frame.arranged(raw), layout.columns, layout.repeated or "later")
        rows = samples.clean(raw, rows, transform)
    else:
        plain = _census.table_h1(raw) if layout.publisher == "census_h1" else raw
        rows, breaks = _rows(dated(frame.arranged(plain)), transform)
    if normalizer is not None and groups.RELATIVE in raw.notes:
        raise raw.refusal(
            "has shares but no column of means, so its values are relative to a mean of 1 already. "
            "Leave out `normalizer`, or add the column."
        )
    if layout.shift:
        rows, breaks = _shifted(raw, rows, breaks)
        means = None if means is None else means.set_axis(means.index + layout.shift)
    notes = _notes(raw, rows, breaks)
    build = getattr(Distributions, f"from_{'means' if layout.kind == 'shares' else layout.kind}")
    rows = rows.reset_index(drop=True)
    estimate, result = partial(build, rows, transform=transform, normalizer=normalizer), None
    if means is not None:
        try:
            result = estimate(means=means)
        except InputError:  # a small group's mean may be missing, or at odds with its brackets
            notes.append("The top bracket could not be matched to the published means.")
    try:
        result = estimate() if result is None else result
    except InputError as error:
        raise refusal(f"{raw.name}: {error}") from None
    return replace(result, notes=(*notes, *result.notes), breaks=breaks)


def dated(table: Table) -> Table:
    """The rows of data, and their years or quarters."""
    table = _dates.dated(table)
    last = max(at for at, label in enumerate(table.cells.columns) if label)
    if (beyond := containing(table.cells.iloc[:, last + 1 :]).any(axis=1)).any():
        row = table.cells.index[beyond][0]  # the sign of an unquoted 1,234 or 1,5
        raise table.error(row, f"there are more cells than headers. {frame.NAME_COLUMNS}")
    if table.periods.freqstr == "M":
        raise table.refusal("has monthly dates. Give a year or a quarter in each row.")
    if table.layout.fiscal_start not in (None, 1) and table.periods.freqstr in ("Q-DEC", "Y-DEC"):
        raise table.refusal("has calendar periods. Leave out `fiscal_start`.")
    return table


def observations(table: Table) -> pd.DataFrame:
    """year, value and, if there is one, weight."""
    columns = table.layout.columns
    rows = numbers(table, list(columns.values())).set_axis(list(columns), axis=1)
    return rows.assign(year=table.periods)


def _rows(table: Table, transform: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The rows as `Distributions` takes their kind, and the breaks."""
    layout = table.layout
    if layout.groups:
        figures = gather(table)
        breaks = figures.breaks
        if layout.kind == "quantiles":
            rows = groups.quantiles(figures, transform)
        else:
            rows = bins.labelled(figures) if layout.kind == "bins" else groups.means(figures)
    elif layout.kind == "bins":
        rows = bins.edged(table)
        breaks = break_periods(table, list(layout.columns.values()))
    else:
        if "weight" not in layout.columns:
            table.note("There is no weight column, so every row counts alike.")
        rows, breaks = samples.clean(table, observations(table), transform), ()
    if measure := layout.columns.get("measure"):
        table.note(f"The figures measure {some(table.values(measure))}.")
    used = {*layout.periods, *layout.columns.values(), *([frame.FLAG] if layout.across else [])}
    used |= set() if "group" in layout.columns else set(layout.groups)
    if unused := [label for label in table.headers if label not in used]:
        table.note(f"Columns not used: {', '.join(unused)}.")
    return rows, breaks


def _shifted(
    table: Table, rows: pd.DataFrame, breaks: tuple[str, ...]
) -> tuple[pd.DataFrame, tuple]:
    """The rows and the breaks, dated by the years of their incomes."""
    shift, until = table.layout.shift or 0, table.layout.same_year_until

    def moved(period: pd.Period) -> pd.Period:
        return period + shift * (12 // months_in(period)) * (period.year > until)

    codes, labels = pd.factorize(rows["year"])
    surveys = pd.PeriodIndex([to_period(label) for label in labels])
    incomes = pd.PeriodIndex([moved(period) for period in surveys])
    new = {moved(to_period(label, surveys)) for label in breaks}
    table.note(f"The years were moved by {shift}" + (f", after {until}." if until else "."))
    # Where the rule changes, two surveys ask about one year. The later is the first of its design.
    superseded = incomes.duplicated(keep=False) & (incomes == surveys)
    for period in surveys[superseded]:
        table.note(
            f"The surveys of {period} and {period - shift} ask about {period}; used the later."
        )
        new.add(period)
    rows = rows.assign(year=incomes.take(codes))[~superseded[codes]]
    return rows, tuple(map(str, sorted(new)))


def _notes(table: Table, rows: pd.DataFrame, breaks: tuple[str, ...]) -> list[str]:
    """What was read, for which periods, and what the reader should know of them."""
    seen = pd.PeriodIndex([to_period(year) for year in rows["year"].unique()]).sort_values()
    first, last = seen[0], seen[-1]
    notes = [f"{table.name}: {len(rows):,} rows of {table.layout.kind}, {first} to {last}."]
    if len(gaps := pd.period_range(first, last).difference(seen)):
        notes.append(f"Periods with no distribution: {some(gaps, 60)}.")
    if seen.freqstr not in ("Y-DEC", "Q-DEC"):
        notes.append(
            f"Fiscal years are named by their end: {last} runs from {last.asfreq('M', 'start')} to "
            f"{last.asfreq('M')}."
        )
    notes += table.notes
    if breaks:
        notes.append(f"The publisher flags breaks in {', '.join(breaks)}.")
    if table.guessed_encoding:
        notes.append("The file is not UTF-8, and was read as cp1252.")
    return notes
