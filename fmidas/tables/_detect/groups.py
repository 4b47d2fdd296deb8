"""The groups of a published table, in its header or in a column, and the columns beside them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fmidas.tables import _where
from fmidas.tables._detect import frame, thresholds
from fmidas.tables._detect import labels as _labels
from fmidas.tables._detect.labels import STATISTIC, measure
from fmidas.tables._numbers import holds_numbers, is_total, numbers
from fmidas.tables._read.figures import one_each
from fmidas.tables._table import Table, distinct, key, refusal, says, some, texts

_NO_BRACKET = "is not a bracket. Write it as 10 to 20, or remove it."


def in_headers(table: Table, headers: list[str], named: Mapping[str, str]) -> tuple[dict, dict]:
    """The levels and the brackets that headers name. `named` has those that are p10 or the like."""
    others, kind = [label for label in headers if label not in named], table.layout.kind
    brackets = _labels.brackets(others, table.layout.decimal)
    if brackets and len(named) < 2 and kind not in _labels.OF_GROUPS:
        return {}, brackets
    # Beside p10, "Top 1% share" is another matter.
    if len(named) > 1 and kind in (None, "quantiles"):
        others = [label for label in others if not _labels.has_filler(label)]
    read_as = {**named, **{label: label for label in others}}
    found = _labels.levels(list(read_as.values()), kind=kind)
    levels = {label: found[name] for label, name in read_as.items() if name in found}
    said = {label: measure(label, kind) for label in levels}
    if kind in said.values():
        levels = {label: levels[label] for label in levels if said[label] in (kind, None)}
    return levels if len(levels) > 1 else {}, {}


def in_a_column(table: Table, headers: list[str], sample: bool) -> tuple[str, dict, dict] | None:
    """The column whose cells name the groups, with their levels or brackets.

    If the table could be a `sample`, a survey's own column of deciles or of ages does not count.
    """
    options, kind = [], table.layout.kind
    for label in headers:
        column = table.cells[label]
        many = column.iloc[: thresholds.SAMPLED_ROWS].nunique() > thresholds.MOST_LABELS
        if many or re.search(r"(^|_)ages?(_|$)", key(label)):
            continue
        cells = [cell for cell in distinct(column)[1] if cell]
        levels = _labels.levels(cells, label, kind)
        brackets = {} if len(levels) > 2 else _labels.brackets(cells, table.layout.decimal)
        groups = brackets or levels
        rest = [c for c in cells if c not in groups and not is_total(c) and not STATISTIC.search(c)]
        if len(cells) == len(levels) == 1 and table.periods.is_unique and not holds_numbers(column):
            raise table.refusal(
                f"has only the group {cells[0]} under {label}, and a distribution needs the others "
                "too. Add them, or check `where`."
            )
        if len(groups) > max(1, len(rest)):
            unworded = holds_numbers(column) and not _labels.names_ranks(label)
            options.append((unworded, brackets, label, {} if brackets else levels))
    options.sort(key=lambda option: (option[0], bool(option[1])))
    for unworded, brackets, label, levels in options:
        others = [each for each in headers if each != label]
        if not sample or is_published(table, label, others, bool(levels) and not unworded):
            return label, levels, brackets
    return None


def is_published(table: Table, label: str, others: list[str], ranks: bool = False) -> bool:
    """Whether the rows cross a column's groups with other labels, once each, as no survey does."""
    ordinals, counts = np.unique(table.periods.asi8, return_counts=True)
    cells = table.cells[table.periods.asi8 == ordinals[counts.argmax()]]
    sizes = cells[label].value_counts()
    # A few rows for each group are a table that lacks the column of its countries.
    if ranks and sizes.min() == sizes.max() < (2 if holds_numbers(cells[label]) else 4):
        return True
    sides = [n for n in others if 2 * cells[n].nunique() <= len(cells) and not says(n, "remarks")]
    blocks = len(cells[sides].drop_duplicates()) if sides else 1
    groups = cells[label].nunique()
    filled = len(cells) / blocks >= max(thresholds.FILLED_GROUPS * groups, min(2.9, groups))
    return filled and cells.duplicated([label, *sides]).mean() < thresholds.REPEATED_ROWS


def wide(
    table: Table, others: list[str], levels: dict, mean: str | None
) -> tuple[Table, list[str]]:
    """With the columns for all groups together; and the words that may say what the figures are."""
    table = one_each(table)
    labels = _where.describing(table, set(table.headers) - set(others))
    frame.warn_of_pooling(table, labels)
    for label in () if levels else others:
        if re.search(r"\d\d", label) and not STATISTIC.search(label) and not is_total(label):
            raise refusal(f"{table.name}: {label!r} {_NO_BRACKET}")
    numeric = [label for label in others if holds_numbers(table.cells[label])]
    if unread := list(filter(_labels.is_unread_group, numeric)):
        table.warn(f"has {some(unread)}, which names no group and is left out. Write it as P25.")
    mean = mean or next((label for label in numeric if says(label, "overall_mean")), None)
    total = min((n for n in numeric if is_total(n) and n != mean), key=len, default=None)
    # Quantiles have no use for either.
    if not levels or any(level.high == 1 for level in levels.values()):
        table = table.given(columns={k: n for k, n in {"total": total, "mean": mean}.items() if n})
    return table, [*table.layout.groups, *_constants(table, labels)]


def long(
    table: Table, others: list[str], levels: dict, named: Mapping[str, str]
) -> tuple[Table, list[str]]:
    """With the column of figures; and the words that may say what they are."""
    column, kind = table.layout.columns["group"], table.layout.kind
    others = [label for label in others if label != column]
    value = named.get("value") or named.get("share") or named.get("count")
    value = value or next((label for label in others if key(label) in frame.VALUES), "")
    numeric = [label for label in others if holds_numbers(table.cells[label])]
    labels = _where.describing(table, {*table.headers} - {*others} | {value})
    for label in labels if kind else ():  # of several measures, `kind` says which
        said = {cell: measure(cell, kind) for cell in table.values(label)}
        fitting = [cell for cell in said if said[cell] == kind]
        several = any(measure(cell, "medians") for cell in said if cell not in fitting)
        if len(fitting) == 1 and several and not table.layout.measure:
            table = table.given(measure={label: fitting})
    table = one_each(table.given(columns={"group": column, "value": value}))
    names = texts(table.cells[column])
    frame.warn_of_pooling(table, [label for label in labels if label not in numeric])

    varying = [label for label in numeric if _where.splitting(table, [label], [table.periods])]
    value = value or _column_of_figures(table, varying, kind, not levels)
    means = [n for n in numeric if says(n, "overall_mean") and n not in (*varying, value)]
    mean = named.get("mean") or next(iter(means), None)
    columns = {"group": column, "value": value} | ({"mean": mean} if mean else {})
    own = pd.Index(names).isin(list(table.layout.groups))
    rest = numbers(table, [value]).assign(label=names)[~own].dropna().drop_duplicates("label")
    overall = {}
    for row, name in rest["label"].items():
        if (is_mean := says(name, "overall_mean")) or is_total(name):
            overall[name] = "mean" if is_mean else "total"
        elif STATISTIC.search(name):
            table.note(f"Rows not used: {name}.")
        elif not levels and re.search(r"\d", name):
            raise table.error(row, f"{name!r} {_NO_BRACKET}")
        else:
            table.warn(f"has {name!r} under {column}, which names no group and is left out.")
    phrases = [value, column, *levels, *_constants(table.keep(own), labels)]
    return table.given(columns=columns, overall=overall), phrases


def _constants(table: Table, labels: list[str]) -> list[str]:
    """The labels that all rows share."""
    return [cells[0] for cells in map(table.values, labels) if len(cells) == 1]


def _column_of_figures(table: Table, options: list[str], kind: str | None, brackets: bool) -> str:
    fitting = options
    if len(options) > 1 and brackets:
        fitting = [n for n in options if says(n, "bracket_counts") and "income" not in key(n)]
        fitting = [n for n in fitting if key(n) in ("share", "count")][:1] or fitting
    elif len(options) > 1:
        fitting = [n for n in options if kind and measure(n, kind) == kind]
        upper = [n for n in fitting if not _labels.names_lower_limits(n)]
        # Two bounds beside a figure with no name of a measure are its confidence interval.
        unnamed = [n for n in options if not (measure(n) or STATISTIC.search(n))]
        fitting = options if unnamed and 0 < len(upper) < len(fitting) else upper or fitting
    if not options:
        raise table.refusal("has no column of figures. Add one.")
    if len(fitting) != 1:
        raise table.refusal(
            f"has {len(options)} columns of figures: {some(options)}. Name one with "
            f"`columns`, as value=NAME."
        )
    return fitting[0]


def require_observations(table: Table, rows: pd.DataFrame, others: list[str]) -> None:
    """Refuse a supposed sample that has the few, labelled rows of a published table."""
    sizes = rows.groupby("year").size()
    rising = rows.groupby("year")["value"].apply(lambda v: v.dropna().is_monotonic_increasing).all()
    fullest = (rows["year"] == sizes.idxmax()).to_numpy()
    cells, values = table.cells[fullest], rows["value"][fullest]
    counts = {label: cells[label].nunique() for label in others}
    for label in others:
        if not 2 < counts[label] <= thresholds.MOST_GROUPS or says(label, "identifiers"):
            continue
        # The labels recur in every period, once for each combination of any other labels.
        sides = [n for n in others if n != label and 1 < counts[n] <= len(cells) / counts[label]]
        blocks = values.groupby([cells[n] for n in sides] or np.zeros(len(cells)))
        once = blocks.size().eq(counts[label]).all() and not cells.duplicated([label, *sides]).any()
        column = table.cells[label]
        recurs = column.nunique() == counts[label] and (len(sizes) > 1 or not holds_numbers(column))
        usual = counts[label] in thresholds.USUAL_GROUPS or not holds_numbers(column)
        if not (once and recurs and usual):
            continue
        # A table's labels keep their order of size, as the households of a panel do not.
        ranks = rows["value"].groupby([rows["year"], *(table.cells[n] for n in sides)]).rank()
        steady = len(sizes) > 1 and ranks.groupby(column).std().max() < thresholds.STEADY_RANK
        if steady or (blocks.diff().dropna() >= 0).all():
            raise table.refusal(
                f"has {sizes.max()} rows a period, labelled under {label} "
                f"({some(column.unique(), 4)}), like a table of quantiles or groups. "
                f"{_labels.advice(distinct(column)[1])} If each row is one person or household, "
                f"set `kind` to samples."
            )
    few = sizes.max() < thresholds.FEWEST_PEOPLE and "weight" not in rows
    if few and rising and sizes.nunique() == 1 < len(sizes):
        table.warn(
            f"has only {sizes.max()} rising values a period, read as a sample. If they are "
            "quantiles, add a column of labels such as P10."
        )
