"""Tables of distributions: find the layout and the columns, and hand over a clean table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas.data import _census, _dates, _headers, _ipums, _kinds
from fmidas.data._files import Source, Table, open_table, option
from fmidas.data._headers import find, key
from fmidas.data._numbers import numbers
from fmidas.distributions import Distributions
from fmidas.errors import InputError

_ROLES = ("year", "value", "weight", "lower", "upper", "share", "count")
_SHAPES = "year,value[,weight] or year,lower,upper,share or year,p10,p50,..."


def read_distributions(
    source: Source,
    *,
    transform: Literal["none", "log", "asinh"] = "none",
    normalizer: pd.Series | None = None,
    columns: Mapping[str, str] | str | None = None,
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

    The columns tell samples (``year,value[,weight]``), bins (``year,lower,upper,share`` or
    ``count``) and quantiles (``year,p10,p50,...``) apart. IPUMS CPS extracts and Census Tables
    A-2 and H-1 are recognised as published. The result's `notes` say what was read.

    Parameters
    ----------
    transform, normalizer
        The scale of the model, as in `Distributions`.
    columns
        Your name for each of ours, as ``{"value": "wage"}`` or ``"value=wage"``.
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
    names = _names(columns)
    table = _ipums.open_extract(source, names) or open_table(source, encoding, sheet)
    table = _headers.configured(table, decimal, day_first, missing)
    layout = _census.layout(table)
    for name, value, where in (("group", group, "A-2"), ("dollars", dollars, "H-1")):
        if value is not None and layout != where:
            raise InputError(f"{option(name)} is only for Census Table {where}. Leave it out.")

    design, breaks = repeated or "later", tuple[int, ...]()
    if layout == "A-2":
        census = _census.table_a2(table, group, design)
        kind, rows, breaks = "bins", census.bins, census.breaks
        table.notes.append(f"Census Table A-2: {census.group}, in {census.dollar_year} dollars.")
    else:
        if layout == "H-1":
            table, title, breaks = _census.table_h1(table, dollars or "current", design)
            table.notes.append(f"Census Table H-1, in {title}.")
        table = _below_header(table, names)
        kind, rows = _clean(table, names, transform, repeated)
    if breaks:
        table.notes.append(f"Used the {design} survey design for {', '.join(map(str, breaks))}.")
    if table.guessed_encoding:
        table.notes.append("The file is not UTF-8, and was read as cp1252.")
    first, last = _span(table, rows["year"])

    name, notes = table.name, [f"{table.name}: {len(rows):,} rows of {kind}, {first} to {last}."]
    notes += table.notes
    del table  # frees a large file's text
    rows = rows.reset_index(drop=True)
    estimate = partial(
        getattr(Distributions, f"from_{kind}"), rows, transform=transform, normalizer=normalizer
    )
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
    return replace(result, notes=(*notes, *result.notes))


def _names(columns: Mapping[str, str] | str | None) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        pairs = [str(pair).partition("=") for pair in _headers.listed(columns or [])]
        columns = {ours: theirs for ours, _, theirs in pairs}
    names = {_role(str(ours)) or "": str(theirs).strip() for ours, theirs in columns.items()}
    if "" in names or not all(theirs for ours, theirs in names.items() if ours != "weight"):
        raise InputError(
            f"{option('columns')} pairs our names with yours, as in value=wage. Ours are "
            f"{', '.join(_ROLES)}, p10, p50 and so on."
        )
    return names


def _role(label: str) -> str | None:
    """Our name for a header, if it is one of ours."""
    level = _kinds.percentile(key(label))
    if level is not None:
        return f"p{level:g}" if 0 < level < 100 else None
    return key(label) if key(label) in _ROLES else None


def _below_header(table: Table, names: dict[str, str]) -> Table:
    dates = [key(names["year"])] if "year" in names else _dates.NAMES
    theirs = [key(name) for name in names.values()]
    head = table.head()

    def known(row: int) -> int:
        keys = [key(cell) for cell in head[row] if cell]
        ours = sum(bool(_role(cell)) or cell in dates or cell in theirs for cell in keys)
        return ours + 2 * _ipums.is_extract(keys)

    if not (row := max(head, key=known, default=0)) and not table.labelled:
        raise InputError(f"{table.name} is empty. Give a table of {_SHAPES}")
    if not known(row):
        row = max(head, key=lambda row: sum(map(bool, head[row])))
    return table.below(row, head[row])


def _labels(table: Table, names: dict[str, str]) -> dict[str, str]:
    """The table's header for each of our names that it has."""
    headers = [label for label in table.cells.columns if label]
    labels = {}
    for ours, theirs in names.items():
        labels[ours] = find(table, theirs) or ""
        if theirs and not labels[ours]:
            raise InputError(
                f"{table.name} has no column {theirs!r}, only {', '.join(headers[:30])}. Correct "
                f"{option('columns')}."
            )
    for label in headers:
        if (role := _role(label)) and role not in names and label not in labels.values():
            if role in labels or headers.count(label) > 1:
                both = f"{labels.get(role, label)} and {label}"
                raise InputError(f"{table.name} has two columns for {role}: {both}. Keep only one.")
            labels[role] = label
    if "year" not in labels:
        labels["year"] = next(filter(None, (find(table, name) for name in _dates.NAMES)), "")
        if not labels["year"] and headers[:1] == ["index"]:  # a DataFrame's own
            labels["year"] = "index"
    return labels


def _clean(
    table: Table, names: dict[str, str], transform: str, repeated: str | None
) -> tuple[str, pd.DataFrame]:
    headers = [label for label in table.cells.columns if label]
    if _ipums.is_extract(headers) and "year" not in names:
        rows = _ipums.samples(table, names, repeated or "later")
        return "samples", _kinds.samples(table, rows, transform)

    labels = _labels(table, names)
    levels = {name: label for name, label in labels.items() if name not in _ROLES}
    fits = {
        "samples": ["value", "weight"] * ("value" in labels),
        "bins": ["lower", "upper", "share" if "share" in labels else "count"],
        "quantiles": list(levels) * (len(levels) > 1),
    }
    kinds = [kind for kind, needs in fits.items() if needs and {*needs} - {"weight"} <= {*labels}]
    kinds = [kind for kind in kinds if {*fits[kind]} & {*names}] or kinds
    if len(kinds) != 1 or not labels["year"]:
        raise InputError(
            f"{table.name} has the columns {', '.join(headers[:30])}; expected exactly one of "
            f"{_SHAPES} Name yours with {option('columns')}, as in year=wave,value=wage."
        )
    kind = kinds[0]
    table, periods, used = _dates.dated_by_year(table, labels["year"], ("quarter", "qtr"))
    _headers.require_headers(table)
    if periods.freqstr == "M":
        raise InputError(f"{table.name} has monthly dates. Give a year or a quarter in each row.")
    labels = {name: labels[name] for name in fits[kind] if labels.get(name)}
    if unused := [label for label in headers if label not in [*used, *labels.values()]]:
        table.notes.append(f"Columns not used: {', '.join(unused)}.")

    if kind == "bins":
        return kind, _kinds.bins(table, periods, labels)
    if kind == "quantiles":
        if repeated:
            keep = _census.latest_design(periods, repeated)
            table.notes.append(f"Repeated periods: {(~keep).sum()}; used the {repeated} row.")
            table, periods = replace(table, cells=table.cells[keep]), periods[keep]
        _dates.require_unique(table, periods, f"Remove one, or set {option('repeated')}.")
        return kind, _kinds.quantiles(table, periods, labels)
    if "weight" not in labels:
        table.notes.append("There is no weight column, so every row counts alike.")
        for label in unused if "weight" not in names else ():
            if re.search("weight|wgt|wt$|^wt", key(label)):
                raise InputError(
                    f"{table.name}: {label} may be a weight. Set {option('columns')} to "
                    f"weight={label}, or to weight= for none."
                )
    rows = numbers(table, list(labels.values())).set_axis(list(labels), axis=1)
    rows.insert(0, "year", periods)
    return kind, _kinds.samples(table, rows, transform)


def _span(table: Table, years: pd.Series) -> tuple[object, object]:
    """The first and last period, once it is clear that none between them is missing."""
    seen = years.drop_duplicates().sort_values()
    for before, (row, period) in zip(seen, seen.iloc[1:].items(), strict=False):
        if period != before + 1:
            raise table.error(
                row,
                f"{before + 1} is missing between {before} and {period}. Add it, or keep only the "
                "periods on one side of the gap.",
            )
    return seen.iloc[0], seen.iloc[-1]
