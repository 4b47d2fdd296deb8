"""The rule for the special values of a survey."""

import warnings

import numpy as np
import pandas as pd

from fmidas._quantiles.surveys import LEAST_MASS
from fmidas.errors import DataWarning
from fmidas.tables._table import Table, with_flags

_NINES = [10**digits - last for digits in range(2, 11) for last in (1, 2, 3)]  # 99, 98, 97, 999
_CODES = [*range(-9, 0), -88, -888, -8888, *(-n for n in _NINES), *(n for n in _NINES if n > 999)]
_CODES += [sign * int(digit * n) for sign in (1, -1) for digit in "78" for n in range(5, 11)]
_SURE_CODE = 9_999_998  # from here on, one such value is enough
_HEAP = 5  # times as frequent as the values near it
_NEAR = 50  # on either side
_LEAST_INCOME = 100  # below such a median, the data may be rates or scores, and -1 or -99 a value


def clean(table: Table, rows: pd.DataFrame, transform: str) -> pd.DataFrame:
    """Apply the rule for special incomes to year, value and weight, and note what it touched."""
    value = rows["value"]
    weight = rows["weight"] if "weight" in rows else pd.Series(1.0, index=rows.index)
    infinite = np.isinf(value) | np.isinf(weight)
    table.refuse_first(rows, infinite, "a number is infinite. Correct it or leave it empty.")
    table.refuse_first(rows, weight < 0, "the weight is negative. Correct it or remove the row.")
    missing = value.isna() | weight.isna()
    keep = ~missing & (weight > 0)
    fate = "dropped, as they have no logarithm" if transform == "log" else "kept"
    counts = {
        "Rows with a missing value or weight: {:,}, dropped.": missing.sum(),
        "Rows with zero weight: {:,}, dropped.": (~missing & ~keep).sum(),
        f"Zero values: {{:,}}, {fate}.": (keep & (value == 0)).sum(),
        f"Negative values: {{:,}}, {fate}.": (keep & (value < 0)).sum(),
    }
    if transform == "log":
        lost = weight[keep & (value <= 0)].groupby(rows["year"]).agg(["sum", "size"])
        if (lost["size"] > 1).any():
            share = (lost["sum"] / weight[keep].groupby(rows["year"]).sum()).dropna()
            if share.max() >= LEAST_MASS:
                table.warn(
                    f"has up to {share.max():.1%} at or below zero (in {share.idxmax()}), which "
                    "the log transform drops. The transform asinh keeps them."
                )
        keep &= value > 0
    # A file does not mark top-coding; its trace is a tie at a period's largest value.
    periods, labels = pd.factorize(rows["year"])
    largest = np.full(len(labels), -np.inf)
    np.fmax.at(largest, periods, value.where(keep).to_numpy())
    unusable = np.isinf(largest)[periods]
    table.refuse_first(rows, unusable, "{year} has no usable value. Add its values.")
    ties = np.bincount(periods[keep & (value == largest[periods])])
    counts["Top-coded values (tied at a period's largest): {:,}, kept."] = ties[ties > 1].sum()
    for note, count in counts.items():
        table.note(note.format(count))
    for code in _likely_codes(value[~missing].to_numpy()):
        message = f"{table.name}: {code} is read as a value. If it is a code, set `missing`."
        warnings.warn(with_flags(message), DataWarning, stacklevel=2)
    return rows if keep.all() else rows[keep]


def _likely_codes(values: np.ndarray) -> list[int]:
    """The values, such as -999 and 9999999, that look like codes and are far too frequent."""
    found, is_code = [], np.isin(values, _CODES)
    for code, count in pd.Series(values[is_code]).value_counts().items():
        near = values[(np.abs(values - code) < _NEAR) & ~is_code]
        usual = np.median(np.unique(near, return_counts=True)[1]) if len(near) else 0
        telling = abs(code) > _LEAST_INCOME or np.median(values) > _LEAST_INCOME
        if code >= _SURE_CODE or (telling and count >= max(2, _HEAP * usual)):
            found.append(int(code))
    return found
