"""The Census Bureau's Tables A-2 (income brackets) and H-1 (quintile limits)."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fmidas.errors import InputError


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


def table_a2(
    grid: pd.DataFrame, name: str, group: str = "All races", repeated: str = "later"
) -> CensusTable:
    cells = grid.fillna("").astype(str).map(lambda cell: " ".join(cell.split()))
    years = cells[0].str.extract(r"^(\d{4})(?:$|[ \d(])", expand=False)
    titles = cells[0].where(years.isna() & years.shift(-1).notna()).ffill().str.lower()
    groups = tuple(title.title() for title in titles.dropna().unique())
    rows = cells[years.notna() & (titles == group.lower())]
    if rows.empty:
        raise InputError(f"{name} has no group {group!r}; choose one of: {'; '.join(groups)}.")
    values = (
        rows.iloc[:, 1:].replace("N", np.nan).astype(float).set_axis(years[rows.index].astype(int))
    )
    breaks = tuple(sorted(values.index[values.index.duplicated()]))
    values = values[
        ~values.index.duplicated("first" if repeated == "later" else "last")
    ].sort_index()
    head = " ".join(cells.iloc[:5].to_numpy().ravel())
    edges = [0.0] + [
        float(e.replace(",", "")) for e in re.findall(r"\$([\d,]+) (?:to|and over)", head)
    ]
    shares = values.iloc[:, 2:-4].to_numpy()
    bins = pd.DataFrame(
        {
            "year": np.repeat(values.index, len(edges)),
            "lower": edges * len(values),
            "upper": [*edges[1:], np.nan] * len(values),
            "share": (shares / shares.sum(axis=1, keepdims=True)).ravel(),
        }
    )
    summary = values.iloc[:, [0, -4, -3, -2, -1]] * [1000, 1, 1, 1, 1]
    summary.columns = ["households", "median", "median_moe", "mean", "mean_moe"]
    summary.index = pd.PeriodIndex(values.index.astype(str), freq="Y", name="year")
    dollar_year = int(re.findall(r"in (\d{4}) dollars", head)[0])
    return CensusTable(group, bins, summary, dollar_year, breaks, groups)
