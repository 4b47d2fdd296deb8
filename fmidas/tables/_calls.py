"""The readers as users call them: check the options, open the table, detect, and read."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, get_args

import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.tables import _census, _dates, _ipums
from fmidas.tables._detect.columns import named
from fmidas.tables._detect.distributions import layout_of as detect_distributions
from fmidas.tables._detect.distributions import with_shift
from fmidas.tables._detect.series import layout_of as detect_series
from fmidas.tables._files import Source, open_table
from fmidas.tables._layout import Layout
from fmidas.tables._read import distributions, series
from fmidas.tables._table import HEAD, Table, key, listed, refusal, some, text
from fmidas.tables._where import Choices, Where

Kind = Literal["samples", "bins", "quantiles", "means", "shares", "lower_limits", "medians"]
KINDS = get_args(Kind)
SHIFTS = ("publisher", *range(-10, 11))  # a shift of more years is a slip
# The options that set a field of the layout as they are.
_FIELDS = ("fiscal_start", "encoding", "decimal", "day_first", "sheet", "missing", "repeated")
_ALLOWED = {  # an option's values, and the advice for any other
    "fiscal_start": (range(1, 13), "a month, 1 to 12"),
    "decimal": ((".", ","), "'.' or ','"),
    "day_first": ((True, False), "True or False"),
    "repeated": (("later", "earlier"), "later or earlier"),
    "dollars": (("current", "constant"), "current or constant"),
    "shift": (SHIFTS, "a few years, such as -1, or 'publisher'"),
}


def read_distributions(
    source: Source,
    *,
    transform: Literal["none", "log", "asinh"] = "none",
    normalizer: pd.Series | None = None,
    columns: Mapping[str, str] | str | None = None,
    where: Choices = None,
    kind: Kind | None = None,
    fiscal_start: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[float] = (),
    group: str | None = None,
    repeated: Literal["later", "earlier"] | None = None,
    dollars: Literal["current", "constant"] | None = None,
    shift: int | Literal["publisher"] | None = None,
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
        The rows to keep, as ``{"geo": "FR"}``. A list keeps several values of a column, and
        ``"2013.."`` a range of years. "country" finds the column of countries in any table.
    kind
        What the figures are, if the table does not say. "quantiles" are groups' upper limits.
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
    shift
        Years to add to each period and break: -1 if a survey asks about the year before.
        "publisher" applies the publisher's own rule.
    """
    require_choice("transform", transform, ("none", "log", "asinh"))
    if kind is not None:
        require_choice("kind", kind, KINDS)
    layout = _checked(kind, locals())
    table = _of_distributions(source, layout, columns, where, group, dollars, shift)
    return distributions.read(table, transform, normalizer)


def read_indicators(
    source: Source | Sequence[Source],
    *,
    columns: Sequence[str] | Mapping[str, str] | str | None = None,
    where: Choices = None,
    date_column: str | None = None,
    fred_codes: bool = False,
    fiscal_start: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[float] = (),
    growth: bool | Sequence[str] | str = False,
    projections: bool = False,
) -> dict[str, pd.Series]:
    """Read indicators from a file, a DataFrame, or a list of them.

    A table may have a column a series, a row a figure, its periods across the columns, or a grid of
    years by months. Each series gets its own monthly, quarterly or annual `PeriodIndex`, which runs
    from its first value to its last, with NaN in gaps. Values are used as given, except that daily
    and weekly ones become monthly means.

    Parameters
    ----------
    columns
        The series to read; all of them by default. "output=GDP" reads GDP under the name output,
        and "output=" names a table's only series. A mapping does the same.
    where
        The rows to keep, as ``{"geo": "FR"}``, in each table that has such a column.
    date_column
        The column of dates; by default one with a usual name, else the first.
    fred_codes
        Apply the transformation codes of a FRED-MD or FRED-QD file.
    fiscal_start
        The month in which a year such as 2019/20 starts. A plain 2019 stays a calendar year.
    encoding, decimal, day_first, sheet
        Settle what the file leaves open.
    missing
        Numbers that stand for no value, such as -999.
    growth
        The series that are percent changes on the period before, or True for all. Each is chained
        to a level.
    projections
        Keep the publisher's forecasts, which are otherwise left out with a warning.

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["Q2 1998", "Q1 1998"], "sales": ["1.204,5", "998,0"]})
    >>> read_indicators(table)["sales"]
    1998Q1     998.0
    1998Q2    1204.5
    Freq: Q-DEC, Name: sales, dtype: float64
    """
    layout = _checked("series", locals())
    asked, rows = _asked(columns), Where.of(where)
    found: dict[str, pd.Series] = {}
    for each in source if isinstance(source, list | tuple) else [source]:
        table = _of_series(each, layout, columns, rows, date_column, fred_codes, projections)
        for name, values in series.read(table).items():
            if name in found:
                raise refusal(f"{table.name}: {name} is in an earlier table too. Rename one.")
            found[name] = values
    if rows is not where:
        rows.require_used()
    if not (found or any(theirs for _, theirs in asked)):
        place = table.name if isinstance(source, pd.DataFrame) or source else "The list"
        raise refusal(f"{place} has no indicators. Give a column of dates and one of numbers.")
    found = _renamed(found, asked) if asked else found
    for name in list(found) if growth is True else listed(growth or ()):
        require_choice("A name in growth", name, tuple(found))
        found[name] = series.chained(found[name])
    return found


def _asked(columns: Any) -> list[tuple[str, str]]:
    """Our name, if any, and the table's name for each series."""
    if isinstance(columns, Mapping):
        return [(ours, text(theirs)) for ours, theirs in columns.items()]
    pairs = [re.fullmatch(r"(?s)(?:([^\W\d]\w*)=)?(.*)", text(n)) for n in listed(columns or ())]
    return [(pair[1] or "", pair[2]) for pair in pairs if pair]


def _renamed(found: dict[str, pd.Series], asked: list[tuple[str, str]]) -> dict[str, pd.Series]:
    header = Table("The table", pd.DataFrame(columns=list(found)))
    keys, named = {key(name) for name in found}, []
    for ours, theirs in asked:
        if f"{ours}={theirs}" in found:  # a header such as cpi_2015=100
            ours, theirs = "", f"{ours}={theirs}"
        if not theirs and len(found) > 1:
            raise refusal(
                f"There are {len(found)} series: {some(list(found))}. Name one, as {ours}=NAME."
            )
        if theirs and key(theirs) not in keys:
            raise refusal(f"No table has values of {theirs!r}. Correct `columns`.")
        name = header.find(theirs) or next(iter(found))
        named.append((name, ours or name))
    if len({new for _, new in named}) < len(set(named)):
        raise refusal("`columns` gives one name to two series. Rename one.")
    return {
        new: found[name].rename(new)
        for name, new in sorted(named, key=lambda pair: header.cells.columns.get_loc(pair[0]))
    }


def detect(source: Source, *, kind: str | None = None, **options: Any) -> Layout:
    """How a table is understood, with the options of `read_distributions`.

    With ``kind="series"``, it is taken as a table of indicators, with those of `read_indicators`.

    Examples
    --------
    >>> print(detect(pd.DataFrame({"Year": [1998, 1999], "D1": [10, 11], "Median": [20, 21]})))
    Layout
      kind         quantiles
      names        0: Year, 1: D1, 2: Median
      periods      Year
      groups       D1: (0.1, 0.1), Median: (0.5, 0.5)
    """
    if kind is not None:
        require_choice("kind", kind, (*KINDS, "series"))
    others = {name: value for name, value in options.items() if name not in _FIELDS}
    of_table: Any = _of_series if kind == "series" else _of_distributions
    return of_table(source, _checked(kind, options), **others).layout


def read(
    source: Source,
    layout: Layout,
    *,
    transform: Literal["none", "log", "asinh"] = "none",
    normalizer: pd.Series | None = None,
) -> Distributions | dict[str, pd.Series]:
    """The distributions or the series of a table, exactly as its `layout` says.

    The layout's names replace the table's own header, so another table needs its own layout.
    """
    require_choice("The layout's kind", layout.kind, (*KINDS[:5], "series"))
    table = _opened(source, layout, layout.columns, layout.where)
    try:
        if layout.kind == "series":
            return series.read(table)
        return distributions.read(table, transform, normalizer)
    except LookupError as error:
        raise table.refusal(f"does not fit the layout ({error}). Detect its own.") from error


def _opened(source: Source, layout: Layout, names: Mapping, also: Iterable[str]) -> Table:
    table = None if layout.kind == "series" else _ipums.open_extract(source, names, also)
    table = table or open_table(source, layout.encoding, layout.sheet)
    missing = tuple(dict.fromkeys([*table.layout.missing, *layout.missing]))
    return replace(table, layout=replace(layout, missing=missing))


def _of_series(
    source: Any,
    layout: Layout,
    columns: Any = None,
    where: Choices = None,
    date_column: str | None = None,
    fred_codes: bool = False,
    projections: bool = False,
) -> Table:
    """The table's cells as they were found, with its layout and the notes on guessing it."""
    table, rows = _opened(source, replace(layout, projections=projections), {}, ()), Where.of(where)
    asked = _asked(columns)
    wanted = [name for ours, theirs in asked for name in (f"{ours}={theirs}", theirs)]
    every = columns is None or not all(theirs for _, theirs in asked)
    with _late_header(table):
        layout = detect_series(table, rows, None if every else wanted, date_column, fred_codes)
    if rows is not where:
        rows.require_used()
    return replace(table, layout=layout)


@contextmanager
def _late_header(table: Table) -> Iterator[None]:
    """Give the true reason for a refusal, if the table has not begun where we look for it."""
    try:
        yield
    except InputError:
        top = table.cells[:HEAD].to_numpy().ravel()
        if table.labelled or len(table.cells) <= HEAD or any(map(_dates.parts, top)):
            raise
        raise table.refusal(
            f"has no period in its first {HEAD} rows, where the header must be. Remove what stands "
            "above the header, or write periods as 1998 or 1998Q1."
        ) from None


def _of_distributions(
    source: Source,
    layout: Layout,
    columns: Any = None,
    where: Choices = None,
    group: str | None = None,
    dollars: str | None = None,
    shift: int | str | None = None,
) -> Table:
    """The same for a table of distributions."""
    rows, names = Where.of(where), named(columns)
    table = _census.recognised(_opened(source, layout, names, rows.wanted), group, dollars)
    chosen = rows.wanted and rows is not where
    usual = layout.kind in (None, "bins") and layout.fiscal_start in (None, 1) and not chosen
    if table.layout.publisher == "census_a2" and not usual:
        raise table.refusal(
            "is Census Table A-2: bins by calendar year. Pick its rows with `group`, and leave out "
            "`where`, `kind` and `fiscal_start`."
        )
    with _late_header(table):
        layout = detect_distributions(table, rows, names, rows is not where)
    years = shift if shift is None or shift == "publisher" else int(shift)
    return with_shift(replace(table, layout=layout), years)


def _checked(kind: str | None, options: Mapping[str, Any]) -> Layout:
    """A layout with the fields that the user has set."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in sorted(given.keys() & _ALLOWED.keys()):
        value, (allowed, advice) = given[name], _ALLOWED[name]
        if value not in allowed or (isinstance(value, bool) and name != "day_first"):
            raise refusal(f"`{name}` is {value!r}; give {advice}.")
    try:
        given["missing"] = tuple(float(code) for code in listed(given.get("missing", ())))
    except (TypeError, ValueError):
        raise refusal(f"`missing` is {given['missing']!r}; give numbers, as in -999.") from None
    layout = Layout(kind, **{name: given[name] for name in _FIELDS if name in given})
    return replace(layout, fiscal_start=layout.fiscal_start and int(layout.fiscal_start))
