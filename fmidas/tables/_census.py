"""The Census Bureau's Tables A-2 (income brackets) and H-1 (quintile limits)."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fmidas.tables._numbers import numbers
from fmidas.tables._publishers import PUBLISHERS
from fmidas.tables._table import Table, refusal, text


@dataclass(frozen=True)
class CensusTable:
    """One population group of Table A-2, in constant dollars of `dollar_year`.

    `bins` has the columns year, lower, upper and share. `summary` has a row a year, with
    households, median, median_moe, mean and mean_moe (90% margins of error). `breaks` are the
    years that were published under two survey designs, and `groups` all that the table offers.
    """

    group: str
    bins: pd.DataFrame
    summary: pd.DataFrame
    dollar_year: int
    breaks: tuple[int, ...]
    groups: tuple[str, ...]


def recognised(table: Table, group: str | None, dollars: str | None) -> Table:
    """With the publisher that its heading shows, and the block that its own option picks."""
    heading = _heading(table)
    publisher = next((name for name in PUBLISHERS if PUBLISHERS[name].has_heading(heading)), None)
    for name, value, own in (("group", group, "census_a2"), ("dollars", dollars, "census_h1")):
        if value is not None and publisher != own:
            raise refusal(f"`{name}` is only for {PUBLISHERS[own].name}. Leave it out.")
    return table.given(publisher=publisher, block=group or dollars)


def _heading(table: Table) -> str:
    return " | ".join(cell for row in table.head().values() for cell in row if cell).lower()


def latest_design(years: pd.Index, repeated: str) -> np.ndarray:
    """Which rows to keep: of two for one year, the later is the one nearer the next year."""
    newest_first = years[0] > years[-1]
    return ~years.duplicated("first" if newest_first == (repeated == "later") else "last")


def _blocks(table: Table, width: int, heading: str = ".") -> dict[str, pd.DataFrame]:
    """The rows of numbers under each subheading, with their year, by row of the file."""
    cells = table.cells.loc[:, table.cells.map(text).ne("").any()]
    first = cells.iloc[:, 0].map(text)
    years = first.str.extract(r"^(\d{4})(?:\.0)?[\W\d¹²³⁰⁴-⁹]*$", expand=False)
    digits = cells.iloc[:, 1:].map(lambda cell: bool(re.search(r"\d", text(cell))))
    numeric = digits.columns[digits[years.notna()].any()]  # a column of remarks is passed over
    alone = cells[numeric].map(text).eq("").all(axis=1)
    titles = first.where(years.isna() & alone & first.str.contains(heading)).ffill()
    rows = cells.loc[years.notna(), numeric]
    if rows.shape[1] != width:
        raise table.refusal(
            f"has {rows.shape[1]} columns of numbers, where the Census Bureau's "
            f"layout has {width}. Use the table as it was published."
        )
    stray = years.isna() & cells.map(lambda cell: text(cell)[:1].isdigit()).sum(axis=1).ge(width)
    if stray.any():
        raise table.error(stray.idxmax(), f"{first[stray.idxmax()]!r} is not a year. Correct it.")
    labels = [f"column {i + 2}" for i in range(width)]
    # Nothing in these tables has three decimals, so the comma in 83,730 marks thousands.
    rows = rows.map(lambda c: re.sub(r",(?=\d{3}\b)", "", c) if isinstance(c, str) else c)
    values = numbers(replace(table, cells=rows.set_axis(labels, axis=1)), labels)
    values.insert(0, "year", years[rows.index].astype(int))
    return dict(iter(values.groupby(titles[rows.index].str.title(), sort=False)))


def table_a2(table: Table, group: str | None = None, repeated: str = "later") -> CensusTable:
    heading = _heading(table)
    starts = re.findall(r"\$([\d,]+) (?:to|and over)", heading)
    edges = [0.0] + [float(start.replace(",", "")) for start in starts]
    blocks = _blocks(table, len(edges) + 6)
    group = text(group or "All races").title()
    if group not in blocks:
        raise table.refusal(f"has no group {group!r}. Set `group` to one of: {'; '.join(blocks)}.")
    years = pd.Index(blocks[group]["year"])
    breaks = tuple(sorted(years[years.duplicated()].tolist()))
    block = blocks[group][latest_design(years, repeated)].sort_values("year")
    percent = block.iloc[:, 3:-4]
    total = percent.fillna(0).sum(axis=1)
    if (bad := ((total - 100).abs() > 2) | (percent < 0).any(axis=1)).any():
        row = bad.idxmax()
        raise table.error(row, f"shares add up to {total[row]:g}; expected 100, and none below 0.")
    bins = pd.DataFrame(
        {
            "year": np.repeat(block["year"].to_numpy(), len(edges)),
            "lower": edges * len(block),
            "upper": [*edges[1:], np.nan] * len(block),
            "share": percent.fillna(0).div(total, axis=0).to_numpy().ravel(),
        }
    )
    summary = block.iloc[:, [1, -4, -3, -2, -1]] * [1000, 1, 1, 1, 1]
    summary.columns = ["households", "median", "median_moe", "mean", "mean_moe"]
    summary.index = pd.PeriodIndex(block["year"].astype(str), freq="Y", name="year")
    stated = re.search(r"in (\d{4})[^|]{0,20} dollars", heading)
    dollar_year = int(stated[1]) if stated else max(b["year"].max() for b in blocks.values())
    return CensusTable(group, bins, summary, dollar_year, breaks, tuple(blocks))


def table_h1(table: Table) -> Table:
    """The layout's block, as a plain table of quantiles."""
    labels, dollars = PUBLISHERS["census_h1"].own["columns"], table.layout.block or "current"
    for title, block in _blocks(table, len(labels) - 1, "(?i)dollars$").items():
        if ("Current" in title) == (dollars == "current"):
            table.note(f"Census Table H-1, in {title.lower()}.")
            cells = block.set_axis(labels, axis=1).drop(columns="households")
            table = table.given(repeated=table.layout.repeated or "later")
            return replace(table, cells=cells, labelled=True)
    raise table.refusal(f"has no block in {dollars} dollars. Change `dollars`.")
