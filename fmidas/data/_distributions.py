"""Tables of distributions: find the layout and the columns, and hand over a clean table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas._ground.periods import to_period
from fmidas.data import (
    _census,
    _dates,
    _groups,
    _headers,
    _ipums,
    _kinds,
    _labels,
    _layouts,
    _measures,
    _where,
)
from fmidas.data._files import Source, Table, open_table, option, some
from fmidas.data._headers import find, key
from fmidas.data._numbers import numbers
from fmidas.data._where import Choices, Where
from fmidas.distributions import Distributions
from fmidas.errors import InputError

_ROLES = ("year", "value", "weight", "lower", "upper", "share", "count", "mean")
_KINDS = ("samples", "bins", "quantiles", "means", "shares")
_SHAPES = "year,value[,weight] or year,lower,upper,share or year,p10,p50,..."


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
    names, choices = _names(columns), Where.of(where)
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
        table = long or choices.pick(_below_header(table, names))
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
    name = key(label)
    if name == "median" or re.fullmatch(r"(?:d|decile)_?[1-9]", name):
        return "p50" if name == "median" else f"p{name[-1]}0"
    if found := re.fullmatch(r"p_?(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?)_?%", name):
        level = float((found[1] or found[2]).replace(",", "."))
        return f"p{level:g}" if 0 < level < 100 else None
    return name if name in _ROLES else None


def _below_header(table: Table, names: dict[str, str]) -> Table:
    dates = [key(names["year"])] if "year" in names else _dates.NAMES
    theirs = [key(name) for name in names.values()]
    head = table.head()

    def known(row: int) -> int:
        cells = [cell for cell in head[row] if cell]
        if cells and _dates.parts(cells[0]):
            return 0
        keys = list(map(key, cells))
        ours = sum(bool(_role(cell)) or cell in theirs or cell in _headers.VALUES for cell in keys)
        dated = any(cell in dates or _dates.LIKELY.fullmatch(cell) for cell in keys)
        groups = len(_labels.levels(cells)) + len(_labels.brackets(cells, None))
        return max(ours, groups) + 2 * dated + 2 * _ipums.is_extract(keys)

    if not (row := max(head, key=known, default=0)) and not table.labelled:
        raise InputError(f"{table.name} is empty. Give a table of {_SHAPES}")
    if not known(row):
        row = max(head, key=lambda row: sum(map(bool, head[row])))
    return _headers.without_empty_twins(table.below(row, head[row]))


def _columns(table: Table, names: dict[str, str]) -> tuple[Table, dict[str, str]]:
    """The table's header for each of our names that it has, but for the levels that it names."""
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
            if role == "mean":
                continue
            if headers.count(label) > 1 or (role in labels and role in _ROLES):
                both = f"{labels.get(role, label)} and {label}"
                raise InputError(f"{table.name} has two columns for {role}: {both}. Keep only one.")
            if role in _ROLES:
                labels[role] = label
    if "year" not in labels:
        labels["year"] = next(filter(None, (find(table, name) for name in _dates.NAMES)), "")
    if not labels["year"] and not table.cells.empty:
        if not table.cells.columns[0] and _dates.holds_periods(table.cells.iloc[:, 0]):
            columns = ["year", *table.cells.columns[1:]]
            return replace(table, cells=table.cells.set_axis(columns, axis=1)), labels | {
                "year": "year"
            }
        likely = [n for n in headers if _dates.LIKELY.fullmatch(key(n)) and headers.count(n) == 1]
        likely = [n for n in likely if _dates.holds_periods(table.cells[n])]
        if len({key(label) for label in likely}) > 1:
            raise InputError(
                f"{table.name} has periods under {some(likely)}. Name the income's with "
                f"{option('columns')}, as in year={likely[0]}."
            )
        labels["year"] = [*likely, "index" if headers[:1] == ["index"] else ""][0]  # a DataFrame's
    return table, labels


def _clean(
    table: Table, names: dict[str, str], kind: str | None, transform: str, repeated: str | None
) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
    """The table's kind, its rows as `Distributions` takes that kind, and its flagged breaks."""
    if _ipums.is_extract(table.cells.columns) and kind in (None, "samples"):
        rows = _ipums.samples(table, names, repeated or "later")
        return "samples", _kinds.samples(table, rows, transform), ()

    table, labels = _columns(table, names)
    headers = [label for label in table.cells.columns if label]
    unclear = InputError(
        f"{table.name} has the columns {', '.join(headers[:30])}; expected exactly one of "
        f"{_SHAPES} Name yours with {option('columns')}, as in year=wave,value=wage or p20=Q1."
    )
    if not labels["year"]:
        raise unclear
    finer = [n for n in headers if n.lower() in ("quarter", "qtr") and n != labels["year"]]
    table, ((_, periods),), used = _dates.dated_by_year(table, labels["year"], finer)
    _headers.require_headers(table)
    if periods.freqstr == "M":
        raise InputError(f"{table.name} has monthly dates. Give a year or a quarter in each row.")
    if table.fiscal_start not in (None, 1) and periods.freqstr in ("Q-DEC", "Y-DEC"):
        raise InputError(f"{table.name} has calendar periods. Leave out {option('fiscal_start')}.")
    rest = [label for label in headers if label not in used and headers.count(label) == 1]

    levels = {labels[ours]: ours for ours in names if ours not in _ROLES}
    plain = {n: n for n in rest if _role(n) not in (None, *_ROLES, *names)}
    plain = {label: label for label in plain if label not in labels.values()} | levels
    edged = {"lower", "upper"} <= {*labels}
    fits = {
        "samples": ["value", "weight"] * ("value" in labels),
        "bins": ["lower", "upper", "share", "count"]
        * (edged and bool({"share", "count"} & {*labels})),
        "quantiles": list(plain.values()) * (len(plain) > 1),
    }
    shapes = [shape for shape, needs in fits.items() if needs]
    shapes = [shape for shape in shapes if {*fits[shape]} & {*names}] or shapes
    shapes = [kind] if kind in shapes else shapes
    if len(shapes) > 1 or (kind == "samples" and not fits["samples"]):
        raise unclear
    shape = shapes[0] if shapes else None
    grouped = kind in ("quantiles", "means", "shares")
    others = [label for label in rest if label not in (labels.get("value"), labels.get("weight"))]
    across, column = ({}, {}), None  # type: tuple[tuple[dict, dict], tuple | None]
    if shape in (None, "quantiles"):
        across = _groups.in_headers(table, [] if levels else rest, plain, kind)
    if kind != "samples" and not any(across):
        could_be_sample = shape in ("samples", "bins") and not kind
        options = [n for n in others if n not in labels.values()]
        column = _groups.in_a_column(table, periods, options, kind, could_be_sample)
    if shape == "samples" and edged and not column and kind != "samples":
        shape = "bins" if _groups.is_published(table, periods, labels["lower"], others) else shape
    if shape == "bins" and column and not grouped:
        # Deciles with limits and unequal shares give shares of income, not of people.
        amounts = numbers(table, [labels.get("share") or labels["count"]]).dropna().to_numpy()
        column = (
            column
            if column[1] and kind != "bins" and amounts.std() > 0.1 * amounts.mean()
            else None
        )

    breaks: tuple[str, ...] = ()
    if any(across):
        rest = [label for label in rest if label not in (*across[0], *across[1])]
        figures, breaks, taken = _groups.wide(
            table, periods, rest, across, labels.get("mean") if "mean" in names else None, repeated
        )
        kind, rows = _measures.clean(figures, kind, transform)
    elif column:
        named = {ours: labels[ours] for ours in labels if ours in names or ours == "value"}
        figures, breaks, taken = _groups.long(table, periods, rest, column, named, kind, repeated)
        kind, rows = _measures.clean(figures, kind, transform)
    elif shape is None:
        raise unclear
    elif grouped or (kind and kind != shape):
        raise InputError(
            f"{table.name} has no labels that fit {option('kind')} {kind}, such as P10, D1, Lowest "
            f"quintile or Under 10,000, in its header or under {some(others or headers)}. Add them."
        )
    elif shape == "bins":
        amount = next(name for name in ("share", "count", "value") if name in labels)
        taken = [labels[name] for name in ("lower", "upper", amount)]
        breaks = _groups.break_periods(table, periods, taken[2:])
        kind, rows = (
            "bins",
            _kinds.edged(table, periods, labels, [n for n in rest if n not in taken]),
        )
    else:
        taken = [labels[name] for name in ("value", "weight") if labels.get(name)]
        kind, rows = "samples", _samples(table, periods, taken, others, "weight" in names, kind)
        rows = _kinds.samples(table, rows, transform)
    used += [*taken, *([_layouts.FLAG] if table.stride > 1 else [])]
    if unused := [label for label in headers if label not in used]:
        table.notes.append(f"Columns not used: {', '.join(unused)}.")
    return kind, rows, breaks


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
            if re.search("weight|wgt|wt$|^wt", key(label)):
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
