"""What the anchored model regresses on: a few tamed numbers for each series and period."""

import warnings

import numpy as np
import pandas as pd

from fmidas._ground.periods import months_in, period_means, unseen_figures
from fmidas.errors import DataWarning, InputError
from fmidas.information import Information
from fmidas.midas import lag_matrix
from fmidas.models._lags import LEAST_PERIODS, usable_indicators

# Robust standard deviations at which an outlier stops counting for more.
_LIMIT = 4.0
# A series whose correlation with itself a quarter earlier passes this is a level, not a rate.
_LEVEL_PERSISTENCE = 0.9
# A rate's acceleration is the less likely signal, so its coefficient is shrunk twice as hard.
_SECONDARY = 0.5


def _centre_and_spread(values: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    centre = np.median(values, axis=0)
    spread = 1.4826 * np.median(np.abs(values - centre), axis=0)
    # A series that is mostly constant, such as a dummy, has no median deviation to speak of.
    return centre, np.maximum(spread, floor * values.std(axis=0))


def winsorize(changes: np.ndarray) -> np.ndarray:
    """Cap each column, so that an unannounced break or a freak period cannot steer the fit."""
    # A break swells the standard deviation, so the floor must be low.
    centre, spread = _centre_and_spread(changes, floor=0.05)
    return np.clip(changes, centre - _LIMIT * spread, centre + _LIMIT * spread)


def standardize(signal: np.ndarray) -> np.ndarray:
    """Squash outliers smoothly, then centre and scale, all by the periods before the last."""
    seen = np.flatnonzero(np.isfinite(signal[:-1]))
    if not len(seen) or not signal[seen].std() > 1e-12 * np.nanmax(np.abs(signal)):
        return np.zeros(len(signal))
    centre, spread = _centre_and_spread(signal[seen], floor=0.25)
    tamed = np.tanh((signal - centre) / (_LIMIT * spread))
    return np.nan_to_num((tamed - tamed[seen].mean()) / tamed[seen].std())


def _warn_if_unheard_of(name: str, signal: np.ndarray, period: pd.Period) -> None:
    low, high = np.nanmin(signal[:-1], initial=np.inf), np.nanmax(signal[:-1], initial=-np.inf)
    if low < high and not low - (high - low) / 2 <= signal[-1] <= high + (high - low) / 2:
        warnings.warn(
            f"In {period} the indicator {name!r} is far outside its past range. The model counts "
            "only a part of that move, so its band may miss. Incomes in current prices need "
            "aggregates and nominal (--nominal), if you have not set them.",
            DataWarning,
            stacklevel=3,
        )


def tent_sum(growth: pd.Series, periods: pd.PeriodIndex) -> np.ndarray:
    """The part seen so far of the growth in each period's average level.

    For quarters in a year, that growth is the last seven quarterly rates, weighted 1, 2, 3, 4, 3,
    2, 1 over 4. If none of them is out yet, the latest rate stands in.
    """
    m = months_in(periods) // months_in(growth.index)
    tent = (m - np.abs(np.arange(1 - m, m))) / m
    weights = tent[min(unseen_figures(growth, periods[-1]), len(tent) - 1) :]
    return lag_matrix(growth, periods, len(weights)) @ weights


def indicator_signals(
    known: Information, periods: pd.PeriodIndex, *, required: bool = True
) -> dict[str, np.ndarray]:
    """A level enters through its changes; a rate as it is, and through its changes too."""
    signals = {}
    for name, series in usable_indicators(known, periods, required=required).items():
        values, quarter = series.to_numpy(), max(1, 3 // months_in(series.index))
        with np.errstate(invalid="ignore", divide="ignore"):
            is_level = np.corrcoef(values[quarter:], values[:-quarter])[0, 1] > _LEVEL_PERSISTENCE
        # A level that has multiplied over the sample moves in proportion to its size.
        compounding = (
            is_level and values.min() > 0 and np.corrcoef(values, range(len(values)))[0, 1] > 0.8
        )
        changes = (np.log(series) if compounding else series).diff().iloc[1:]
        main = tent_sum(changes if is_level else series, periods)
        _warn_if_unheard_of(name, main, periods[-1])
        if not is_level:
            signals[name] = standardize(main)
        weight = 1.0 if is_level else _SECONDARY
        signals[f"{name} (change)"] = weight * standardize(tent_sum(changes, periods))
    return signals


def own_signals(values: np.ndarray, step: int, lags: int) -> dict[str, np.ndarray]:
    """The location and the scale `step` periods earlier, and `lags` - 1 changes before that."""
    signals = {}
    for column, name in enumerate(("location", "scale")):
        level = pd.Series(values[:, column])
        for lag in range(lags):
            series = level if lag == 0 else level.diff().shift(lag - 1)
            lined_up = np.append(series.shift(step).to_numpy()[1:], series.iloc[-1])
            signals[f"{name} ({f'change {lag}' if lag else 'lagged'})"] = standardize(lined_up)
    return signals


def project_unit(
    name: str, known: Information, periods: pd.PeriodIndex
) -> tuple[float, np.ndarray]:
    """A unit's log mean in the last period, and the same projection's errors in the others.

    Figures not yet out are projected at the growth rate of the last twelve months.
    """
    series = known.units[name]
    if not len(series) or months_in(series.index) > months_in(periods):
        raise InputError(f"The unit {name!r} is empty, or less frequent than the distribution.")
    m, year = months_in(periods) // months_in(series.index), 12 // months_in(series.index)
    unseen = unseen_figures(series, periods[-1])
    lags = np.log(lag_matrix(series, periods, year + 1))
    ahead = lags[:, :1] + (lags[:, :1] - lags[:, -1:]) / year * np.arange(unseen, 0, -1)
    projected = np.log(np.exp(np.hstack([ahead, lags])[:, :m]).mean(axis=1))
    if unseen == 0 and np.isfinite(projected[-1]):
        return float(projected[-1]), np.zeros(len(periods) - 1)
    errors = np.log(period_means(series, periods[:-1]).to_numpy()) - projected[:-1]
    if np.isfinite(errors).sum() < LEAST_PERIODS or np.isnan(projected[-1]):
        raise InputError(f"The unit {name!r} needs {LEAST_PERIODS + 1} or more periods of history.")
    return float(projected[-1]), errors
