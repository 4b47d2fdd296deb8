"""How one table is understood: what `detect` gives, and `read` follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import islice

_SHOWN = 12  # items of a long field, when a layout is printed


@dataclass(frozen=True, repr=False)
class Layout:
    """Where a table's header, periods, groups and figures are, and what they mean.

    Print it to see the fields that are set. Rows count from 1, as in a spreadsheet, and columns
    from 0. The options of the readers set the fields of the same names.

    Attributes
    ----------
    kind, publisher
        "series" or a kind of distribution, and the profile that recognised the table.
    header, names
        The last row of the header, and the name of each column that is read.
    merged, packed, sections
        Columns whose labels hold for the empty cells below, columns with several labels in a
        cell, and whether subheadings are labels.
    skipped, codes
        Rows below the header that hold no data, and the row of FRED's codes to apply.
    across, rows, flags, contents, beside
        If periods run across: each column's period, the first and last rows of figures, each
        column's column of flags, the words before its period, and other columns of numbers.
    grid
        If years run down and their parts across: the month or quarter under each header.
    where, measure, block
        The rows to keep: the user's, those of the `kind`, and a block of a Census table.
    periods, columns
        The columns that give a row's period, and the column for each of our other names.
    groups
        The edges of each label: amounts for bins, and otherwise ranks, twice one for a quantile.
    overall
        The labels that stand for the "total" or the "mean" of all groups.
    counted
        Whether the figures in brackets may be counts, however small their sum.
    series, naming
        The series to read, and in a long table the columns that name them.
    last_actual
        The last year that is no projection, unless a column gives it for each row.
    shift, same_year_until
        The years to add to each period that comes after that year.
    """

    kind: str | None = None
    publisher: str | None = None
    header: int = 0
    names: Mapping[int, str] = field(default_factory=dict)
    merged: tuple[int, ...] = ()
    packed: tuple[str, ...] = ()
    sections: bool = False
    skipped: tuple[int, ...] = ()
    codes: int | None = None
    across: Mapping[int, str] = field(default_factory=dict)
    rows: tuple[int, ...] = ()
    flags: Mapping[int, int] = field(default_factory=dict)
    contents: Mapping[int, str] = field(default_factory=dict)
    beside: Mapping[int, str] = field(default_factory=dict)
    grid: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, list[str]] = field(default_factory=dict)
    measure: Mapping[str, list[str]] = field(default_factory=dict)
    block: str | None = None
    periods: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    groups: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    overall: Mapping[str, str] = field(default_factory=dict)
    counted: bool = False
    series: tuple[str, ...] = ()
    naming: tuple[str, ...] = ()
    last_actual: int | None = None
    projections: bool = False
    shift: int | None = None
    same_year_until: int = 0
    repeated: str | None = None
    fiscal_start: int | None = None
    day_first: bool | None = None
    decimal: str | None = None
    missing: tuple[float, ...] = ()
    encoding: str | None = None
    sheet: str | None = None

    def __repr__(self) -> str:
        blank, names = Layout(), [each.name for each in fields(self)]
        names = [name for name in names if getattr(self, name) != getattr(blank, name)]
        return "\n".join(["Layout", *(f"  {n:<13}{_brief(getattr(self, n))}" for n in names)])


def _brief(value: object) -> str:
    if not isinstance(value, Mapping | tuple):
        return str(value)
    items = (f"{k}: {value[k]}" for k in value) if isinstance(value, Mapping) else map(str, value)
    more = f" and {len(value) - _SHOWN} more" if len(value) > _SHOWN else ""
    return ", ".join(islice(items, _SHOWN)) + more
