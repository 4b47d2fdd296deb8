"""A published table as one long table: a figure for each period and group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fmidas.tables import _census, _dates, _where
from fmidas.tables._numbers import numbers
from fmidas.tables._publishers import words
from fmidas.tables._table import Table, containing, key, says, some, texts

_OCCASIONAL = 1 / 3  # more repeated rows than this are another population, not another design


@dataclass(frozen=True)
class Figures:
    """Columns row, year, label and value, and by period the figures for the whole population."""

    table: Table
    rows: pd.DataFrame
    totals: pd.Series
    means: pd.Series
    breaks: tuple[str, ...]


def one_each(table: Table) -> Table:
    """The rows that count: one for each period and label."""
    layout, column = table.layout, table.layout.columns.get("group")
    table = _where.pick(table, layout.measure)
    periods = table.periods
    names = texts(table.cells[column]) if column else np.zeros(len(periods))
    occasional = pd.MultiIndex.from_arrays([periods, names]).duplicated().mean() <= _OCCASIONAL
    if layout.repeated and occasional:
        keep = np.ones(len(names), dtype=bool)
        for name in set(names):
            keep[names == name] = _census.latest_design(periods[names == name], layout.repeated)
        note_design(table, periods[~keep].unique().sort_values())
        table, periods, names = table.keep(keep), periods[keep], names[keep]
    if column:
        taken = [*layout.periods, column, layout.columns.get("value", "")]
        _where.require_one_each(table, taken, [periods, names])
    else:
        advice = "Remove one, or set `repeated` if the survey changed."
        advice = advice if occasional else "Keep one row a period."
        _where.require_one_each(table, [*layout.periods, *layout.groups], [periods], advice)
    return table


def note_design(table: Table, twice: Sequence) -> None:
    if len(twice):
        table.note(f"Used the {table.layout.repeated or 'later'} survey design for {some(twice)}.")


def gather(table: Table) -> Figures:
    """The figures, whether each group has a column or a row."""
    table = one_each(table)
    columns, groups = table.layout.columns, table.layout.groups
    column, periods = columns.get("group"), table.periods
    amounts = [columns["value"]] if column else list(groups)
    values = numbers(table, [*amounts, *(columns[n] for n in ("total", "mean") if n in columns)])
    rows = pd.DataFrame(
        {
            "row": np.repeat(values.index, len(amounts)),
            "year": periods.repeat(len(amounts)),
            "label": texts(table.cells[column]) if column else amounts * len(values),
            "value": values[amounts].to_numpy().ravel(),
        }
    )
    whole = []
    for name in ("total", "mean"):
        own = rows[rows["label"].map(table.layout.overall) == name].set_index("year")["value"]
        own = values[columns[name]].set_axis(periods) if name in columns else own
        whole.append(own.dropna().groupby(level=0).first())
    rows = rows[rows["label"].isin(list(groups))]
    if rows["value"].isna().all():
        raise table.refusal("has no figures in these rows. Check `where`.")
    table.refuse_first(rows, np.isinf(rows["value"]), "{label} is infinite. Correct it.")
    return Figures(table, rows, whole[0], whole[1], break_periods(table, amounts))


def flagged(table: Table, labels: Sequence[str], topic: str) -> np.ndarray:
    """Which rows carry one of these flags: beside a figure or a period, or in a column of flags."""
    flags = [label for label in table.headers if labels and says(label, "flags")]
    notes = [label for label in flags if "note" in key(label)]
    marked = {*labels, *flags, *filter(_dates.names_periods, table.headers)} - {*notes}
    cells, pattern = table.cells, rf"^\s*(?:{words(topic)})\s*$"
    in_words = containing(cells[notes], ".....")  # a footnote b is only a footnote
    in_notes = (in_words & containing(cells[notes], pattern)).any(axis=1)
    return containing(cells[list(marked)], pattern).any(axis=1) | in_notes


def break_periods(table: Table, labels: Sequence[str]) -> tuple[str, ...]:
    """The periods that are flagged as breaks, or in which a column of survey designs changes."""
    breaks = table.periods[flagged(table, labels, "break_flags")].unique()
    if design := table.layout.columns.get("design"):
        designs = pd.Series(texts(table.cells[design]), table.periods).sort_index()
        breaks = breaks.union(designs.index[designs != designs.shift()][1:])
    return tuple(map(str, breaks.sort_values()))


def enough(table: Table, by_period: pd.DataFrame, full: pd.Series) -> pd.DataFrame:
    if not full.any():
        raise table.refusal("has too few figures in every period. Add the rest.")
    if not full.all():
        table.warn(f"has too few figures for {some(full.index[~full])}: left out.")
    return by_period[by_period.index.isin(full.index[full])]
