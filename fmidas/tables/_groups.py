"""Published tables: a figure for each period and each quantile, group or bracket.

Whether the groups are columns or the cells of one column, they become one long table of `Figures`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.tables import _census, _dates, _labels, _where
from fmidas.tables._files import Table, distinct, option, some
from fmidas.tables._headers import REMARKS, VALUES, key
from fmidas.tables._labels import STATISTIC, Level, measure
from fmidas.tables._numbers import flags_a_break, holds_numbers, is_total, numbers

_MEAN = re.compile(
    r"((overall|total|national|income)_)?(mean|average|avg)"
    r"(\w*(income|wages?|earnings|pay|salary|consumption|expenditure|_all))?"
)


@dataclass(frozen=True)
class Figures:
    """Columns row, year, label and value, with what the labels and the table's words mean."""

    table: Table
    rows: pd.DataFrame
    levels: Mapping[str, Level]
    brackets: Mapping[str, tuple[float, float]]
    words: Sequence[str]  # headers and cells that may say what the figures are
    totals: pd.Series  # by period, as are the means of the whole population
    means: pd.Series


def break_periods(table: Table, periods: pd.PeriodIndex, labels: Sequence[str]) -> tuple[str, ...]:
    """The periods that are flagged as breaks, beside a figure or in a column of flags."""
    # Statistics Canada's STATUS has a B too, which is a grade of quality.
    flags = [n for n in table.cells.columns if re.search("flag|obs\\w*_status|note", key(n))]
    flagged = np.zeros(len(periods), dtype=bool)
    for label in {*labels, *flags, *filter(_dates.names_periods, table.cells.columns)}:
        column = table.cells[[label]].iloc[:, 0]
        marks = flags_a_break(column)
        if label in flags and "note" in key(label):  # a footnote b is only a footnote
            marks &= column.astype("string").str.len().fillna(0).to_numpy() > 4
        flagged |= marks
    return tuple(map(str, periods[flagged].unique().sort_values()))


def in_headers(
    table: Table, headers: list[str], named: Mapping[str, str], kind: str | None
) -> tuple[dict, dict]:
    """The levels and the brackets that headers name. `named` has those that are p10 or the like."""
    others = [label for label in headers if label not in named]
    brackets = _labels.brackets(others, table.decimal)
    if brackets and len(named) < 2 and kind not in ("means", "shares"):
        return {}, brackets
    # Beside p10, "Top 1% share" is another matter.
    if len(named) > 1 and kind in (None, "quantiles"):
        others = [label for label in others if not _labels.has_filler(label)]
    found = _labels.levels([*named.values(), *others], kind=kind)
    levels = {
        label: found[named.get(label, label)]
        for label in [*named, *others]
        if named.get(label, label) in found
    }
    said = {label: measure(label) for label in levels}
    if kind in said.values():
        levels = {label: levels[label] for label in levels if said[label] in (kind, None)}
    return levels if len(levels) > 1 else {}, {}


def in_a_column(
    table: Table, periods: pd.PeriodIndex, headers: list[str], kind: str | None, sample: bool
) -> tuple[str, dict, dict] | None:
    """The column whose cells name the groups, with their levels or brackets.

    If the table could be a `sample`, a survey's own column of deciles or of ages does not count.
    """
    options = []
    for label in headers:
        column = table.cells[label]
        if re.search(r"(^|_)ages?(_|$)", key(label)) or column.iloc[:5000].nunique() > 300:
            continue
        cells = [cell for cell in distinct(column)[1] if cell]
        levels = _labels.levels(cells, label, kind)
        brackets = {} if len(levels) > 2 else _labels.brackets(cells, table.decimal)
        groups = brackets or levels
        rest = [c for c in cells if c not in groups and not is_total(c) and not STATISTIC.search(c)]
        if len(groups) > max(1, len(rest)):
            worded = not holds_numbers(column) or _labels.names_ranks(label)
            options.append(
                (not worded, bool(brackets), label, {} if brackets else levels, brackets)
            )
    for unworded, _, label, levels, brackets in sorted(options, key=lambda each: each[:2]):
        others = [each for each in headers if each != label]
        if not sample or is_published(table, periods, label, others, bool(levels) and not unworded):
            return label, levels, brackets
    return None


def is_published(
    table: Table, periods: pd.PeriodIndex, label: str, others: list[str], ranks: bool = False
) -> bool:
    """Whether the rows cross a column's groups with other labels, once each, as no survey does."""
    ordinals, counts = np.unique(periods.asi8, return_counts=True)
    cells = table.cells[periods.asi8 == ordinals[counts.argmax()]]
    sizes = cells[label].value_counts()
    if ranks and sizes.min() == sizes.max() < 4 and not holds_numbers(cells[label]):
        return True  # a table that lacks the column of its countries
    sides = [
        n for n in others if 2 * cells[n].nunique() <= len(cells) and not REMARKS.search(key(n))
    ]
    blocks = len(cells[sides].drop_duplicates()) if sides else 1
    groups = cells[label].nunique()
    filled = len(cells) / blocks >= max(0.45 * groups, min(2.9, groups))
    return filled and cells.duplicated([label, *sides]).mean() < 0.2


def wide(
    table: Table,
    periods: pd.PeriodIndex,
    others: list[str],
    groups: tuple[dict, dict],
    mean: str | None,
    repeated: str | None,
) -> tuple[Figures, tuple[str, ...], list[str]]:
    """Figures from a column a group, the breaks, and the columns that were used."""
    names = [*groups[0], *groups[1]]
    labels = _where.describing(table, set(table.cells.columns) - set(others))
    occasional = periods.duplicated().sum() <= periods.nunique() / 2
    if repeated and occasional:
        keep = _census.latest_design(periods, repeated)
        table.notes.append(f"Repeated periods: {(~keep).sum()}; used the {repeated} row.")
        table, periods = table.keep(keep), periods[keep]
    advice = (
        f"Remove one, or set {option('repeated')} if the survey changed."
        if occasional
        else "Keep one row a period."
    )
    _where.require_one_each(table, labels, [periods], advice)
    _where.warn_of_pooling(table, labels)
    for label in others if groups[1] else ():
        if re.search(r"\d\d", label) and not STATISTIC.search(label) and not is_total(label):
            raise InputError(
                f"{table.name}: {label!r} is not a bracket. Write it as 10 to 20, or remove it."
            )
    numeric = [label for label in others if holds_numbers(table.cells[label])]
    if unread := list(filter(_labels.is_unread_group, numeric)):
        table.warn(f"has {some(unread)}, which names no group and is left out. Write it as P25.")
    mean = mean or next((label for label in numeric if _MEAN.fullmatch(key(label))), None)
    totals = [label for label in numeric if is_total(label) and label != mean]
    total = min(totals, key=len, default=None)
    extra = [label for label in (total, mean) if label]
    if groups[0] and not any(level.high == 1 for level in groups[0].values()):
        extra = []  # quantiles have no use for either
    values = numbers(table, [*names, *extra])
    rows = pd.DataFrame(
        {
            "row": np.repeat(values.index, len(names)),
            "year": periods.repeat(len(names)),
            "label": names * len(values),
            "value": values[names].to_numpy().ravel(),
        }
    )
    whole = [
        values[n].set_axis(periods).dropna() if n in extra else pd.Series() for n in (total, mean)
    ]
    figures = Figures(table, rows, *groups, [*names, *_constants(table, labels)], *whole)
    return figures, break_periods(table, periods, names), [*names, *extra]


def long(
    table: Table,
    periods: pd.PeriodIndex,
    others: list[str],
    groups: tuple[str, dict, dict],
    named: Mapping[str, str],
    kind: str | None,
    repeated: str | None,
) -> tuple[Figures, tuple[str, ...], list[str]]:
    """Figures from a row a group, the breaks, and the columns that were used."""
    column, levels, brackets = groups
    others = [label for label in others if label != column]
    value = named.get("value") or named.get("share") or named.get("count")
    value = value or next((label for label in others if key(label) in VALUES), None)
    numeric = [label for label in others if holds_numbers(table.cells[label])]
    labels = _where.describing(table, {*table.cells.columns} - {*others} | {value or ""})
    for label in labels if kind else ():  # of several measures, `kind` says which
        codes, cells = distinct(table.cells[label])
        fitting = [i for i, cell in enumerate(cells) if measure(cell) == kind]
        if len(fitting) == 1 and len({measure(cell) for cell in cells} - {None}) > 1:
            table.notes.append(f"Kept the rows with {label} = {cells[fitting[0]]}.")
            table, periods = table.keep(codes == fitting[0]), periods[codes == fitting[0]]
    codes, cells = distinct(table.cells[column])
    names = np.array(cells, dtype=object)[codes]
    if repeated and pd.MultiIndex.from_arrays([periods, names]).duplicated().mean() <= 1 / 3:
        keep = np.ones(len(names), dtype=bool)
        for name in cells:
            keep[names == name] = _census.latest_design(periods[names == name], repeated)
        table.notes.append(f"Repeated figures: {(~keep).sum()}; used the {repeated} row.")
        table, periods, names = table.keep(keep), periods[keep], names[keep]
    _where.require_one_each(table, labels, [periods, names])
    _where.warn_of_pooling(table, [label for label in labels if label not in numeric])

    varying = [label for label in numeric if _where.splitting(table, [label], [periods])]
    value = value or _column_of_figures(table, varying, kind, bool(brackets))
    mean = named.get("mean") or next(
        (n for n in numeric if _MEAN.fullmatch(key(n)) and n not in (*varying, value)), None
    )
    values = numbers(table, [value, *filter(None, [mean])])
    rows = pd.DataFrame({"row": values.index, "year": periods, "label": names})
    rows["value"] = values[value].to_numpy()
    rest = rows[~rows["label"].isin([*levels, *brackets])].dropna()
    is_mean = rest["label"].map(lambda name: bool(_MEAN.fullmatch(key(name)))).astype(bool)
    is_sum = rest["label"].map(is_total).astype(bool) & ~is_mean
    totals, means = (rest[each].groupby("year")["value"].first() for each in (is_sum, is_mean))
    if mean:
        means = values[mean].groupby(periods).first().dropna()
    left = rest[~is_mean & ~is_sum].drop_duplicates("label")
    for row, name in zip(left["row"], left["label"], strict=True):
        if STATISTIC.search(name):
            table.notes.append(f"Rows not used: {name}.")
        elif brackets and re.search(r"\d", name):
            raise table.error(
                row, f"{name!r} is not a bracket. Write it as 10 to 20, or remove it."
            )
        else:
            table.warn(f"has {name!r} under {column}, which names no group and is left out.")
    own = rows["label"].isin([*levels, *brackets]).to_numpy()
    words = [value, column, *levels, *_constants(table.keep(own), labels)]
    figures = Figures(table, rows[own], levels, brackets, words, totals, means)
    return figures, break_periods(table, periods, [value]), [column, value, mean or ""]


def _constants(table: Table, labels: list[str]) -> list[str]:
    """The labels that all rows share."""
    cells = [distinct(table.cells[label])[1] for label in labels]
    return [each[0] for each in cells if len(each) == 1]


def _column_of_figures(table: Table, options: list[str], kind: str | None, brackets: bool) -> str:
    fitting = options
    if len(options) > 1 and brackets:
        counted = r"share|count|number|percent|freq|households|persons|%"
        fitting = [n for n in options if re.search(counted, key(n)) and "income" not in key(n)]
        fitting = [n for n in fitting if key(n) in ("share", "count")][:1] or fitting
    elif len(options) > 1:
        fitting = [n for n in options if kind and measure(n) == kind]
        upper = [n for n in fitting if not _labels.names_lower_limits(n)]
        # Two bounds beside a figure with no name of a measure are its confidence interval.
        unnamed = [n for n in options if not (measure(n) or STATISTIC.search(n))]
        fitting = options if unnamed and 0 < len(upper) < len(fitting) else upper or fitting
    if not options:
        raise InputError(f"{table.name} has no column of figures. Add one.")
    if len(fitting) != 1:
        raise InputError(
            f"{table.name} has {len(options)} columns of figures: {some(options)}. Name one with "
            f"{option('columns')}, as value=NAME."
        )
    return fitting[0]
