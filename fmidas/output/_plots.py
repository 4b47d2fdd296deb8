"""Figures. None touches pyplot or rcParams, so they need no window and change no other figure."""

import io
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._style import COLORS, STYLE
from ..errors import _require_choice, _require_count
from ._text import UNITLESS, for_plot, label

if TYPE_CHECKING:
    from ..results import Outlook

_SPARE_COLORS = ["#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"]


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


def _finish(ax: Axes, period: pd.Period, ylabel: str, title: str, entries: dict) -> Axes:
    """Label axes whose x values are the ordinals of periods like this one."""
    steps = [1, 2, 5, 10] if period.freqstr.startswith("Y") else [1, 2, 4, 8, 10]
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=steps, min_n_ticks=1))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: str(pd.Period(ordinal=round(x), freq=period.freq)))
    )
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{round(y, 12) + 0.0:,.10g}"))
    ax.set_ylabel(for_plot(ylabel))
    ax.set_title(for_plot(title), fontsize=10)
    ax.legend(list(entries.values()), list(map(for_plot, entries)), frameon=False, fontsize=9)
    return ax


def _ylabel(statistic: str, unit: str | None, below: float | None) -> str:
    name = label(statistic, below)
    if statistic in UNITLESS:
        return f"{name} ({unit})" if unit and statistic == "share_below" else name
    return f"{name} ({unit or 'units of the data'}{', squared' * (statistic == 'variance')})"


def fan_chart(
    outlook: "Outlook",
    statistic: str,
    ax: Axes | None,
    unit: str | None,
    below: float | None,
    periods: int,
) -> Axes:
    _require_count("periods", periods)
    samples = [each.sample(unit=unit, below=below) for each in outlook]
    _require_choice("statistic", statistic, tuple(samples[0].columns))
    past = outlook.published(unit=unit, below=below)[statistic].iloc[-periods:]
    ax, model = ax or new_axes(), outlook.nowcasts[0].model
    x = past.index[-1].ordinal + np.arange(len(outlook) + 1)
    entries: dict = {"published": ax.plot(past.index.asi8, past, ".-", color=COLORS["actual"])[0]}
    bands = {}
    for level, alpha in ((0.9, 0.18), (0.5, 0.35)):
        rows = [
            each._summarize(sample, level, "original", below).loc[statistic]
            for each, sample in zip(outlook, samples, strict=True)
        ]
        estimate, lower, upper = np.array([[past.iloc[-1]] * 3, *rows]).T
        bands[f"{level:.0%} band"] = ax.fill_between(
            x, lower, upper, color=_color(model), alpha=alpha, linewidth=0
        )
    entries[model] = ax.plot(x, estimate, "o-", color=_color(model), markevery=slice(1, None))[0]
    first, last = outlook.nowcasts[0].period, outlook.nowcasts[-1].period
    span = str(first) if first == last else f"{first} to {last}"
    title = f"{span}, as of {outlook.as_of:%Y-%m-%d}"
    return _finish(ax, last, _ylabel(statistic, unit, below), title, entries | bands)
