"""Figures. None touches pyplot or rcParams, so they need no window and change no other figure."""

import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fmidas._ground.checks import require_choice
from fmidas._ground.periods import months_in, to_period
from fmidas._reports.style import COLORS, STYLE
from fmidas._reports.text import axis_label, for_plot
from fmidas.errors import InputError

_SPARE_COLORS = ["#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"]
_MARKERS = "osD^vx+"
_RATIO_TICKS = (0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 3, 5, 10, 30, 100)


class _Axes(Axes):
    """Axes that a notebook shows, although pyplot does not know of them."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.figure.savefig(image, format="png")  # type: ignore[union-attr]
        return image.getvalue()


def new_axes(size: tuple[float, float] = STYLE["figure.figsize"]) -> Axes:
    ax = Figure(size, STYLE["figure.dpi"], layout="constrained").add_subplot(axes_class=_Axes)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _color(model: str, position: int = 0) -> str:
    return COLORS.get(model, _SPARE_COLORS[position % len(_SPARE_COLORS)])


def _with_commas(value: float, _: object) -> str:
    return f"{round(value, 12) + 0.0:,.10g}"


def _period_axes(ax: Axes, like: pd.Period) -> None:
    """Label axes whose x values are the ordinals of such periods."""
    steps = [1, 2, 5, 10] if months_in(like) == 12 else [1, 2, 4, 8, 10]
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=steps, min_n_ticks=1))
    ax.xaxis.set_major_formatter(lambda x, _: str(pd.Period(ordinal=round(x), freq=like.freq)))
    ax.yaxis.set_major_formatter(_with_commas)


def _finish(ax: Axes, ylabel: str, title: str, entries: dict) -> Axes:
    ax.set_ylabel(for_plot(ylabel))
    ax.set_title(for_plot(title), fontsize=10)
    ax.legend(list(entries.values()), list(map(for_plot, entries)), frameon=False, fontsize=9)
    return ax


def _fan(ax: Axes, x: np.ndarray, bands: np.ndarray, model: str, **look: Any) -> dict:
    """Draw rows of the 5th, 25th, 50th, 75th and 95th percentiles; give the legend's entries."""
    color, edges = _color(model), bands.T
    entries: dict = {model: ax.plot(x, edges[2], color=color, **look)[0]}
    for name, pair, alpha in (("90% band", [0, 4], 0.18), ("50% band", [1, 3], 0.35)):
        entries[name] = ax.fill_between(x, *edges[pair], color=color, alpha=alpha, linewidth=0)
    return entries


def fan_chart(
    past: pd.Series, bands: Any, model: str, ylabel: str, title: str, ax: Axes | None
) -> Axes:
    """A statistic's `past`, under that series' name, and then a row of `bands` a period."""
    ax, last = ax or new_axes(), past.index[-1]
    entries = {past.name: ax.plot(past.index.asi8, past, ".-", color=COLORS["actual"])[0]}
    bands = np.vstack([[past[last]] * 5, bands])
    x = last.ordinal + np.arange(len(bands))
    entries |= _fan(ax, x, bands, model, marker="o", markevery=slice(1, None))
    _period_axes(ax, last)
    return _finish(ax, ylabel, title, entries)


def density_chart(densities: pd.DataFrame, model: str, title: str, ax: Axes | None) -> Axes:
    """By value: the columns estimate, lower and upper, then any densities to compare with."""
    ax, color, values = ax or new_axes(), _color(model), densities.index
    entries: dict = {}
    for name, other in densities.iloc[:, 3:].items():
        (entries[name],) = ax.plot(values, other, "--", color=COLORS["actual"])
    (entries[model],) = ax.plot(values, densities["estimate"], color=color)
    band = densities["lower"], densities["upper"]
    entries["90% band"] = ax.fill_between(values, *band, color=color, alpha=0.25, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(4 if values.max() < 1e7 else 2))  # long labels collide
    ax.xaxis.set_major_formatter(_with_commas)
    ax.set(xlabel="Value (units of the data)", ylim=(0, None), yticks=[])
    return _finish(ax, "Density", title, entries)


def incidence_chart(bands: pd.DataFrame, model: str, title: str, ax: Axes | None) -> Axes:
    ax = ax or new_axes()
    ax.axhline(0, color=COLORS["no_change"], linestyle=":")
    entries = _fan(ax, bands.index, bands.to_numpy(), model)
    ax.set_xlabel("Percentile")
    return _finish(ax, "Growth (%)", title, entries)


def backtest_chart(
    table: pd.DataFrame, statistic: str, ax: Axes | None, horizon: float | None
) -> Axes:
    require_choice("statistic", statistic, tuple(table["statistic"].unique()))
    wanted = table["horizon"].min() if horizon is None else horizon
    rows = table[(table["statistic"] == statistic) & ((table["horizon"] - wanted).abs() < 0.005)]
    if rows.empty:
        horizons = ", ".join(f"{share:.2f}" for share in table["horizon"].unique())
        raise InputError(f"horizon is {horizon!r}; choose one of {horizons}.")
    ax, entries = ax or new_axes(), {}
    periods = pd.PeriodIndex([to_period(period) for period in rows["period"].unique()])
    for position, (model, own) in enumerate(rows.groupby("model", sort=False)):
        color, naive = _color(model, position), model == "no_change"
        (entries[model],) = ax.plot(periods.asi8, own["estimate"], ".:" if naive else ".-", c=color)
        if not naive:
            band = periods.asi8, own["lower"], own["upper"]
            ax.fill_between(*band, color=color, alpha=0.18, linewidth=0)
    (entries["outcome"],) = ax.plot(periods.asi8, own["actual"], ".-", color=COLORS["actual"])
    _period_axes(ax, periods[0])
    title = f"With {wanted:.0%} of each period unseen; 90% bands"
    return _finish(ax, axis_label(statistic), title, entries)


def accounts_chart(growth: pd.DataFrame, ax: Axes | None) -> Axes:
    ax, entries = ax or new_axes(), {}
    for name, look in zip(growth, ("k.-", "C0.--", "C1.:"), strict=False):
        (entries[name],) = ax.plot(growth.index.asi8, growth[name], look)
    _period_axes(ax, growth.index[0])
    return _finish(ax, "Real growth a period (%)", "The survey and the accounts", entries)


def countries_chart(scores: pd.DataFrame, ax: Axes | None) -> Axes:
    """By country and model: the score. The first model is in front, and sets the order."""
    ax = ax or new_axes()
    if isinstance(ax, _Axes):  # our own figure: narrow for a phone, with a line a country
        ax.figure.set_size_inches(4.4, 1.5 + 0.17 * len(scores))  # type: ignore[union-attr]
    scores, rows = scores.sort_values(scores.columns[0]), np.arange(len(scores))
    ax.axvline(1, color=COLORS["no_change"], linestyle=":")
    ax.hlines(rows, scores.min(axis=1), scores.max(axis=1), color="0.85", zorder=1)
    for at, (model, own) in enumerate(scores.items()):
        look: dict = {
            "color": _color(model, at),
            "markersize": 4 if at else 6,
            "zorder": 2 if at else 3,
        }
        ax.plot(own, rows, _MARKERS[at % len(_MARKERS)], label=for_plot(model), **look)
    ax.set(xscale="log", xlabel="Error over that of no_change", ylim=(len(rows) - 0.3, -0.7))
    low, high = ax.get_xlim()
    ticks = [tick for tick in _RATIO_TICKS if low < tick < high]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yticks(rows, map(for_plot, scores.index))
    ax.minorticks_off()
    ax.legend(loc="lower center", bbox_to_anchor=(0.4, 1), ncols=2, frameon=False)
    return ax
