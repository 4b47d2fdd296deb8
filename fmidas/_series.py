"""The series that a Dataset is given: read, put in order, and checked one by one."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.periods import coarsest, months_in, period_means
from fmidas.errors import InputError
from fmidas.tables import read_indicators

# The least and the most that a level can be multiplied by: in a month or quarter, and in a year.
_STEPS = {
    "output": ((0.6, 1.7), (0.3, 2.6)),
    "prices": ((0.85, np.inf), (0.75, np.inf)),
    "income": ((0.6, np.inf), (0.6, np.inf)),
    "wages": ((0.6, np.inf), (0.6, np.inf)),
    "population": ((0.9, 1.1), (0.7, 1.3)),
}
_USUAL_STEP = 1.2  # no economy's output moves by this factor in most years
AGGREGATES = (*_STEPS, "unemployment")
ZEROS_ADVICE = "If zero stands for no value, set `missing` to 0 (`--missing 0`)."


def tidy(table: Any) -> dict[str, pd.Series]:
    """Float series in order, without missing values: a gap shows as a jump in the index."""
    found = {}
    for name, source in _read(table).items():
        series = source if isinstance(source, pd.Series) else _one_series(str(name), source)
        if not isinstance(getattr(series, "index", None), pd.PeriodIndex):
            raise InputError(f"The series {name!r} needs a PeriodIndex; read_indicators makes one.")
        months_in(series.index)
        if series.index.has_duplicates or str(name) in found:
            raise InputError(f"The series {name!r} is repeated or has a repeated period; keep one.")
        if not pd.api.types.is_numeric_dtype(series) or np.isinf(series.array).any():
            raise InputError(f"The series {name!r} must hold finite numbers, or be empty.")
        series = (series.dropna() if series.hasnans else series).astype(float)
        found[str(name)] = series if series.index.is_monotonic_increasing else series.sort_index()
    return found


def _read(table: Any) -> Any:
    raw = isinstance(table, pd.DataFrame) and not isinstance(table.index, pd.PeriodIndex)
    return read_indicators(table) if raw or isinstance(table, str | os.PathLike) else table


def _one_series(name: str, source: Any) -> Any:
    """A table's only series, or the one that has this name."""
    if not isinstance(table := _read(source), Mapping | pd.DataFrame):
        return source
    labels = [label for label in table if str(label).lower() == name.lower()] or list(table)
    if len(labels) != 1:
        raise InputError(
            f"The table given as {name!r} has the series {', '.join(map(str, labels[:30]))}. Pick "
            f"one with read_indicators' `columns` (`--columns {name}=YOURS`), or with `where`."
        )
    return table[labels[0]]


def tidy_aggregates(table: Any) -> dict[str, pd.Series]:
    found = {name.strip().lower(): series for name, series in tidy(table).items()}
    for name, series in found.items():
        # A quarterly figure in a table of months is its quarter's, and is not out any sooner.
        if len(series) > 2 and months_in(series.index) < 12:
            found[name] = series.set_axis(coarsest(series.index))
    return found


def check_levels(name: str, series: pd.Series) -> None:
    if name == "unemployment":
        if series.min() < 0 or not 0.3 < series.max() < 100:
            raise InputError(
                f"The aggregate 'unemployment' runs from {series.min():g} to {series.max():g}. It "
                "must be a rate in percent, and not a count of people, a fraction or a change."
            )
        return
    values = series.to_numpy()
    odd = values <= 0
    if not odd.any():
        low, high = _STEPS[name][months_in(series.index) == 12]
        ratios = np.where(np.diff(series.index.asi8) == 1, values[1:] / values[:-1], 1)
        odd = np.append(False, (ratios < low) | (ratios > high))
        moves = np.maximum(ratios, 1 / ratios)
        if name == "output" and not odd.any() and np.median(moves) > _USUAL_STEP:
            odd[moves.argmax() + 1] = True
    if odd.any():
        level = "real GDP as a level" if name == "output" else "a level"
        advice = f"Give {level} on one base, not a growth rate; --growth {name} chains one."
        raise InputError(
            f"The aggregate {name!r} is {values[odd][0]:g} in {series.index[odd][0]}, which no "
            f"level could reach so fast. {advice if values[odd].any() else ZEROS_ADVICE}"
        )


def rebased(index: pd.Series, like: pd.Series) -> pd.Series:
    """A vintage of an index, on the base of its latest figures."""
    ratios = (period_means(like, index.index) / index).dropna()
    if ratios.empty:
        raise InputError("A vintage of 'prices' has no period in common with its latest figures.")
    return index * ratios.iloc[0]
