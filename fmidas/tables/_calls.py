"""The readers as users call them: check the options, open the table, detect, and read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas.distributions import Distributions
from fmidas.tables import _census, _ipums
from fmidas.tables._detect.columns import named
from fmidas.tables._detect.distributions import layout_of as detect_distributions
from fmidas.tables._detect.series import layout_of as detect_series
from fmidas.tables._files import Source, open_table
from fmidas.tables._layout import Layout
from fmidas.tables._publishers import PUBLISHERS
from fmidas.tables._read import distributions, series
from fmidas.tables._table import Table, key, listed, refusal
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
    if kind is not None:
        require_choice("kind", kind, _KINDS)
    options: dict[str, Any] = {
        "fiscal_start": fiscal_start,
        "decimal": decimal,
        "day_first": day_first,
    }
    options |= {"encoding": encoding, "sheet": sheet, "missing": missing, "repeated": repeated}
    table = _detected(source, kind, columns, where, group=group, dollars=dollars, **options)
    return distributions.read(table, transform, normalizer)


def read_indicators(
    source: Source | Sequence[Source],
    *,
    columns: Sequence[str] | str | None = None,
    where: Choices = None,
    date_column: str | None = None,
    fred_codes: bool = False,
    fiscal_start: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    missing: Sequence[float] = (),
) -> dict[str, pd.Series]:
    """Read indicators from a file, a DataFrame, or a list of them.

    A table may have a column a series, a row a figure, its periods across the columns, or a grid of
    years by months. Each series gets its own monthly, quarterly or annual `PeriodIndex`, which runs
    from its first value to its last, with NaN in gaps. Values are used as given, except that daily
    and weekly ones become monthly means.

    Parameters
    ----------
    columns
        The series to read; all of them by default.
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

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["Q2 1998", "Q1 1998"], "sales": ["1.204,5", "998,0"]})
    >>> read_indicators(table)["sales"]
    1998Q1     998.0
    1998Q2    1204.5
    Freq: Q-DEC, Name: sales, dtype: float64
    """
    wanted, rows = None if columns is None else listed(columns), Where.of(where)
    options: dict[str, Any] = {
        "fiscal_start": fiscal_start,
        "decimal": decimal,
        "day_first": day_first,
    }
    options |= {"encoding": encoding, "sheet": sheet, "missing": missing}
    indicators: dict[str, pd.Series] = {}
    for each in source if isinstance(source, list | tuple) else [source]:
        table = _detected(each, "series", wanted, rows, date_column, fred_codes, **options)
        for name, values in series.read(table).items():
            if name in indicators:
                raise refusal(f"{table.name}: {name} is in an earlier table too. Rename one.")
            indicators[name] = values
    if rows is not where:
        rows.require_used()
    if absent := [name for name in wanted or () if key(name) not in map(key, indicators)]:
        raise refusal(f"No table has values of {absent[0]!r}. Correct `columns`.")
    if not indicators:
        place = table.name if isinstance(source, pd.DataFrame) or source else "The list"
        raise refusal(f"{place} has no indicators. Give a column of dates and one of numbers.")
    return indicators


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
        require_choice("kind", kind, (*_KINDS, "series"))
    return _detected(source, kind, **options).layout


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
    require_choice("The layout's kind", layout.kind, (*_KINDS, "series"))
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


def _detected(
    source: Any,
    kind: str | None,
    columns: Any = None,
    where: Choices = None,
    date_column: str | None = None,
    fred_codes: bool = False,
    group: str | None = None,
    dollars: str | None = None,
    **options: Any,
) -> Table:
    """The table's cells as they were found, with its layout and the notes on guessing it."""
    layout, rows = _checked(kind=kind, block=group or dollars, **options), Where.of(where)
    if kind == "series":
        table, wanted = (
            _opened(source, layout, {}, ()),
            None if columns is None else listed(columns),
        )
        layout = detect_series(table, rows, wanted, date_column, fred_codes)
        if rows is not where:
            rows.require_used()
        return replace(table, layout=layout)
    if dollars is not None:
        require_choice("dollars", dollars, ("current", "constant"))
    names = named(columns)
    table = _opened(source, layout, names, rows.wanted)
    heading = _census.heading_of(table)
    publisher = next((name for name in PUBLISHERS if PUBLISHERS[name].has_heading(heading)), None)
    for name, value, own in (("group", group, "census_a2"), ("dollars", dollars, "census_h1")):
        if value is not None and publisher != own:
            raise refusal(f"`{name}` is only for {PUBLISHERS[own].name}. Leave it out.")
    chosen = rows.wanted and rows is not where
    usual = kind in (None, "bins") and layout.fiscal_start in (None, 1) and not chosen
    if publisher == "census_a2" and not usual:
        raise table.refusal(
            "is Census Table A-2: bins by calendar year. Pick its rows with `group`, and leave out "
            "`where`, `kind` and `fiscal_start`."
        )
    layout = detect_distributions(table.given(publisher=publisher), rows, names, rows is not where)
    return replace(table, layout=layout)


def _checked(**options: Any) -> Layout:
    """The fields that the user has set."""
    layout = Layout(**options)
    start, decimal, day_first = layout.fiscal_start, layout.decimal, layout.day_first
    if layout.repeated is not None:
        require_choice("repeated", layout.repeated, ("later", "earlier"))
    if start not in (None, *range(1, 13)) or isinstance(start, bool):
        raise refusal(f"`fiscal_start` is {start!r}; give a month, 1 to 12.")
    if decimal not in (None, ".", ","):
        raise refusal(f"`decimal` is {decimal!r}; give '.' or ','.")
    if day_first not in (None, True, False):
        raise refusal(f"`day_first` is {day_first!r}; give True or False.")
    try:
        codes = tuple(float(code) for code in listed(layout.missing))
    except (TypeError, ValueError):
        raise refusal(f"`missing` is {layout.missing!r}; give numbers, as in -999.") from None
    return replace(layout, missing=codes, fiscal_start=start and int(start))
