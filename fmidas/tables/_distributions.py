"""Tables of distributions: find the layout and the columns, and hand over a clean table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas._ground.periods import to_period
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.tables import (
    _census,
    _dates,
    _groups,
    _headers,
    _ipums,
    _kinds,
    _layouts,
    _measures,
    _roles,
    _where,
)
from fmidas.tables._files import Source, Table, open_table, option, some
from fmidas.tables._headers import key
from fmidas.tables._numbers import numbers
from fmidas.tables._where import Choices, Where

_KINDS = ("samples", "bins", "quantiles", "means", "shares")


def read_distributions(
    source: Source,
    *,
    transform: Literal["none", "log", "asinh"] = "none",
    normalizer: pd.Series | None = None,
    columns: Mapping[str, str] | str | None = None,
    where: Choices = None,
    kind: Literal["samples", "bins", "quantiles", "means", "shares"] | None = None,
    fiscal_start: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[float] = (),
    group: str | None = None,
    repeated: Literal["later", "earlier"] | None = None,
    dollars: Literal["current", "constant"] | None = None,
) -> Distributions:
    """Read annual or quarterly distributions from a file or a DataFrame.

    It may hold samples (``year,value[,weight]``), bins (``year,lower,upper,share`` or labelled
    brackets), quantiles (``year,p10,p50,...``), or the means or shares of groups such as deciles.
    Groups and periods may run down or across. IPUMS CPS extracts and Census Tables A-2 and H-1 are
    recognised as published. A table that could mean two things raises an error that names the
    option to set, and the result's `notes` say what was read.

    Parameters
    ----------
    transform, normalizer
        The scale of the model, as in `Distributions`.
    columns
        Your name for each of ours, as ``{"value": "wage"}`` or ``"value=wage"``.
    where
        The rows to keep, as ``{"geo": "FR"}``. A list keeps several values of a column.
    kind
        What the figures are, if the table does not say.
    fiscal_start
        The month in which a year such as 2019/20 starts. It is named by its end, 2020.
    encoding, decimal, day_first, sheet
        Settle what the file leaves open.
    missing
        Numbers that stand for no value, such as 999999.
    group
        The population group of Table A-2; all races by default.
    repeated
        Which row to use for a year given under two survey designs. In the publishers' layouts it is
        the later one by default.
    dollars
        The block of Table H-1; current dollars by default.
    """
    require_choice("transform", transform, ("none", "log", "asinh"))
    if repeated is not None:
        require_choice("repeated", repeated, ("later", "earlier"))
    if dollars is not None:
        require_choice("dollars", dollars, ("current", "constant"))
    if kind is not None:
        require_choice("kind", kind, _KINDS)
    names, choices = _roles.named(columns), Where.of(where)
    table = _ipums.open_extract(source, names, choices.wanted) or open_table(
        source, encoding, sheet
    )
    table = _headers.configured(table, decimal, day_first, missing, fiscal_start)
    layout = _census.layout(table)
    for name, value, own in (("group", group, "A-2"), ("dollars", dollars, "H-1")):
        if value is not None and layout != own:
            raise InputError(f"{option(name)} is only for Census Table {own}. Leave it out.")

    design, twice, breaks = repeated or "later", tuple[int, ...](), tuple[str, ...]()
    if layout == "A-2":
        if (
            kind not in (None, "bins")
            or fiscal_start not in (None, 1)
            or (choices.wanted and choices is not where)
        ):
            raise InputError(
                f"{table.name} is Census Table A-2: bins by calendar year. Pick its rows with "
                f"{option('group')}, and leave out `where`, `kind` and `fiscal_start`."
            )
        census = _census.table_a2(table, group, design)
        found, rows, twice = "bins", census.bins, census.breaks
        table.notes.append(f"Census Table A-2: {census.group}, in {census.dollar_year} dollars.")
    else:
        if layout == "H-1":
            table, title, twice = _census.table_h1(table, dollars or "current", design)
            table.notes.append(f"Census Table H-1, in {title}.")
        long = None if "year" in names else _layouts.periods_across(table, choices)
        table = long or choices.pick(_roles.below_header(table, names))
        if choices is not where:
            choices.require_used()
        found, rows, breaks = _clean(table, names, kind, transform, repeated)
    if twice:
        table.notes.append(f"Used the {design} survey design for {', '.join(map(str, twice))}.")
    if breaks:
        table.notes.append(
            f"The publisher flags breaks in {', '.join(breaks)}. To keep a model from learning "
            f"from those changes, pass them as its `breaks` (`--breaks {','.join(breaks)}`)."
        )
    if "indic_il" in table.cells:
        table.notes.append(
            "Eurostat's years are those of the survey, and are kept. In most countries, the "
            "incomes are those of the year before."
        )
    if normalizer is not None and _measures.RELATIVE in table.notes:
        raise InputError(
            f"{table.name} has shares but no column of means, so its values are relative to a mean "
            f"of 1 already. Leave out {option('normalizer')}, or add the column."
        )
    if table.guessed_encoding:
        table.notes.append("The file is not UTF-8, and was read as cp1252.")
    span, *calendar = _calendar(rows["year"])

    name, notes = table.name, [f"{table.name}: {len(rows):,} rows of {found}, {span}."]
    notes += [*calendar, *dict.fromkeys(table.notes)]
    del table  # frees a large file's text
    rows = rows.reset_index(drop=True)
    build = getattr(Distributions, "from_means" if found == "shares" else f"from_{found}")
    estimate = partial(build, rows, transform=transform, normalizer=normalizer)
    result = None
    if layout == "A-2":
        try:
            result = estimate(means=census.summary["mean"])
        except InputError:  # a small group's mean may be missing, or at odds with its brackets
            notes.append("The top bracket could not be matched to the published means.")
    try:
        result = estimate() if result is None else result
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return replace(result, notes=(*notes, *result.notes), breaks=breaks)


def _clean(
    table: Table, names: dict[str, str], kind: str | None, transform: str, repeated: str | None
) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
    """The table's kind, its rows as `Distributions` takes that kind, and its flagged breaks."""
    if _ipums.is_extract(table.cells.columns) and kind in (None, "samples"):
        rows = _ipums.samples(table, names, repeated or "later")
        return "samples", _kinds.samples(table, rows, transform), ()

    table, labels = _roles.columns_of(table, names)
    table, periods, used = _dated(table, labels["year"])
    headers = [label for label in table.cells.columns if label]
    rest = [label for label in headers if label not in used and headers.count(label) == 1]
    others = [label for label in rest if label not in (labels.get("value"), labels.get("weight"))]
    quantiles = _roles.quantile_columns(rest, names, labels)
    shape = _roles.shape(table, names, labels, quantiles, kind)
    named = {ours: labels[ours] for ours in labels if ours in names or ours == "value"}

    breaks: tuple[str, ...] = ()
    candidates = [] if {*names} - {*_roles.ROLES} else rest  # who names one level names them all
    across = _groups.in_headers(table, candidates, quantiles, kind)
    if shape in (None, "quantiles") and any(across):
        rest = [label for label in rest if label not in (*across[0], *across[1])]
        mean = named.get("mean")
        figures, breaks, taken = _groups.wide(table, periods, rest, across, mean, repeated)
        kind, rows = _measures.clean(figures, kind, transform)
    elif column := _column_of_groups(table, periods, others, labels, shape, kind):
        figures, breaks, taken = _groups.long(table, periods, rest, column, named, kind, repeated)
        kind, rows = _measures.clean(figures, kind, transform)
    elif shape is None:
        raise _roles.unclear(table)
    elif kind != "samples" and _has_edges(table, periods, others, labels, shape, kind):
        amount = next(name for name in ("share", "count", "value") if name in labels)
        taken = [labels[name] for name in ("lower", "upper", amount)]
        breaks = _groups.break_periods(table, periods, taken[2:])
        others = [label for label in rest if label not in taken]
        kind, rows = "bins", _kinds.edged(table, periods, labels, others)
    elif kind in (None, "samples"):
        taken = [labels[name] for name in ("value", "weight") if labels.get(name)]
        rows = _samples(table, periods, taken, others, "weight" in names, kind)
        kind, rows = "samples", _kinds.samples(table, rows, transform)
    else:
        raise InputError(
            f"{table.name} has no labels that fit {option('kind')} {kind}, such as P10, D1, Lowest "
            f"quintile or Under 10,000, in its header or under {some(others or headers)}. Add them."
        )
    used += [*taken, *([_layouts.FLAG] if table.stride > 1 else [])]
    if unused := [label for label in headers if label not in used]:
        table.notes.append(f"Columns not used: {', '.join(unused)}.")
    return kind, rows, breaks


def _dated(table: Table, year: str) -> tuple[Table, pd.PeriodIndex, list[str]]:
    """The rows of data, their years or quarters, and the columns that gave those."""
    if not year:
        raise _roles.unclear(table, "Write periods as 1998, 1998/99 or 1998Q1.")
    finer = [n for n in table.cells.columns if n.lower() in ("quarter", "qtr") and n != year]
    table, ((_, periods),), used = _dates.dated_by_year(table, year, finer)
    _headers.require_headers(table)
    if periods.freqstr == "M":
        raise InputError(f"{table.name} has monthly dates. Give a year or a quarter in each row.")
    if table.fiscal_start not in (None, 1) and periods.freqstr in ("Q-DEC", "Y-DEC"):
        raise InputError(f"{table.name} has calendar periods. Leave out {option('fiscal_start')}.")
    return table, periods, used


def _column_of_groups(
    table: Table,
    periods: pd.PeriodIndex,
    others: list[str],
    labels: dict[str, str],
    shape: str | None,
    kind: str | None,
) -> tuple[str, dict, dict] | None:
    if kind == "samples" or kind == shape == "bins":
        return None
    options = [label for label in others if label not in labels.values()]
    column = _groups.in_a_column(table, periods, options, kind, sample=bool(shape) and not kind)
    if column and shape == "bins" and not kind:
        # Deciles with limits and unequal shares give shares of income, not of people.
        amounts = numbers(table, [labels.get("share") or labels["count"]]).dropna().to_numpy()
        return column if column[1] and amounts.std() > 0.1 * amounts.mean() else None
    return column


def _has_edges(
    table: Table,
    periods: pd.PeriodIndex,
    others: list[str],
    labels: dict[str, str],
    shape: str,
    kind: str | None,
) -> bool:
    """Whether the rows are bins. A survey too may give the bracket of each one's value."""
    if kind not in (None, "bins") or not {"lower", "upper"} <= {*labels}:
        return False
    edges = [labels["lower"], labels["upper"]]
    others = [label for label in others if label not in edges]
    return "bins" in (shape, kind) or _groups.is_published(table, periods, edges[0], others)


def _samples(
    table: Table,
    periods: pd.PeriodIndex,
    labels: list[str],
    others: list[str],
    weight_named: bool,
    kind: str | None,
) -> pd.DataFrame:
    if len(labels) == 1:
        table.notes.append("There is no weight column, so every row counts alike.")
        for label in () if weight_named else others:
            if re.search("weight|wgt|wt$|^wt|^(db090|pb040|rb050)$", key(label)):  # EU-SILC
                raise InputError(
                    f"{table.name}: {label} may be a weight. Set {option('columns')} to "
                    f"weight={label}, or to weight= for none."
                )
    rows = numbers(table, labels).set_axis(["value", "weight"][: len(labels)], axis=1)
    rows.insert(0, "year", periods)
    if not kind and table.stride > 1:
        raise InputError(
            f"{table.name} has periods across, but no labels such as P10, D1 or Under 10,000 under "
            f"{some(others) or 'any column'}. Add them. If each row is one person or household, "
            f"set {option('kind')} to samples."
        )
    if not kind:
        _kinds.require_observations(table, rows, others)
    _where.warn_of_pooling(table, others)
    return rows


def _calendar(years: pd.Series) -> list[str]:
    """Notes on the periods: their span, those that are missing, and how fiscal ones are named."""
    seen = pd.PeriodIndex([to_period(year) for year in years.drop_duplicates()]).sort_values()
    notes = [f"{seen[0]} to {seen[-1]}"]
    if len(gaps := pd.period_range(seen[0], seen[-1]).difference(seen)):
        notes.append(f"Periods with no distribution: {some(gaps, 60)}.")
    if seen.freqstr not in ("Y-DEC", "Q-DEC"):
        last = seen[-1]
        notes.append(
            f"Fiscal years are named by their end: {last} runs from {last.asfreq('M', 'start')} to "
            f"{last.asfreq('M')}."
        )
    return notes
