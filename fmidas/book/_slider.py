"""A figure with sliders, as one piece of HTML that needs no kernel and loads nothing."""

import json
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from jinja2 import Environment, PackageLoader
from numpy.typing import ArrayLike

from fmidas._reports.style import COLORS
from fmidas.errors import InputError

# Points are whole numbers in a square of this side, so every CPU writes the same page.
_SIDE = 400
_TEMPLATES = Environment(loader=PackageLoader("fmidas.book", ""), finalize=lambda x: escape(str(x)))


def caption_html(text: str) -> str:
    return f'<p class="fmidas-caption">{escape(text)}</p>'


def _path(across: np.ndarray, down: np.ndarray) -> str:
    """SVG's steps from point to point, which are shorter to write than the points."""
    points = np.rint(np.column_stack([across, down])[np.isfinite(down)]).astype(int)
    if not len(points):
        return ""
    steps = " ".join(f"{dx} {dy}" for dx, dy in np.diff(points, axis=0))
    return f"M{points[0, 0]} {points[0, 1]}l0 0 {steps}".strip()


def slider(
    x: ArrayLike,
    lines: ArrayLike,
    *,
    controls: Mapping[str, Sequence[str]],
    readouts: ArrayLike,
    reference: ArrayLike,
    xticks: Mapping[float, str],
    xlabel: str,
    ylabel: str,
    caption: str,
    alt: str,
    band: tuple[ArrayLike, ArrayLike] | None = None,
    start: Sequence[int] | None = None,
    color: str = COLORS["spike_slab"],
) -> None:
    """Show one of many lines, chosen with sliders, beside a dashed `reference` line.

    `controls` maps each slider's name to the labels of its steps. `readouts` (a sentence for each
    setting) has one axis a slider; `lines` and both edges of `band` have a last one for `x`, and
    NaN hides a point. `start` is each slider's first step.
    """
    from IPython.display import display
    from matplotlib.ticker import MaxNLocator

    xs, texts = np.asarray(x, dtype=float), np.asarray(readouts, dtype=str)
    dashed = np.asarray(reference, dtype=float)
    layers = [np.asarray(layer, dtype=float) for layer in (lines, *(band or ()))]
    steps = tuple(len(labels) for labels in controls.values())
    first = tuple(start or [0] * len(steps))
    if xs.ndim != 1 or len(xs) < 2 or not np.all(np.diff(xs) > 0) or dashed.shape != xs.shape:
        raise InputError("x needs two or more ascending values, and reference one for each.")
    if texts.shape != steps or any(layer.shape != (*steps, len(xs)) for layer in layers):
        raise InputError(
            f"With these controls, readouts needs the shape {steps}, "
            f"and lines and band the shape {(*steps, len(xs))}."
        )
    if len(first) != len(steps) or not all(0 <= n < m for n, m in zip(first, steps, strict=True)):
        raise InputError(f"start is {start}; give one step a slider, from 0 and below {steps}.")
    values = np.concatenate([part.ravel() for part in (*layers, dashed)])
    if np.isinf(values).any() or np.isnan(values).all():
        raise InputError("The lines need finite values; use NaN to hide a point.")

    yticks = np.asarray(MaxNLocator(5).tick_values(np.nanmin(values), np.nanmax(values)))

    def across(values: ArrayLike) -> np.ndarray:
        return _SIDE * (np.asarray(values) - xs[0]) / (xs[-1] - xs[0])

    def down(values: ArrayLike) -> np.ndarray:
        return _SIDE * (yticks[-1] - np.asarray(values)) / (yticks[-1] - yticks[0])

    def paths(at: tuple[int, ...]) -> list[str]:
        line, *edges = (down(layer[at]) for layer in layers)
        there_and_back = across(np.r_[xs, xs[::-1]])
        shade = _path(there_and_back, np.r_[edges[0], edges[1][::-1]]) if edges else ""
        return [shade, _path(across(xs), line)]

    frames = {
        "labels": [list(labels) for labels in controls.values()],
        "paths": [paths(at) for at in np.ndindex(steps)],
        "readouts": texts.ravel().tolist(),
    }
    page = _TEMPLATES.get_template("slider.html").render(
        controls=zip(controls, controls.values(), first, strict=True),
        frames=json.dumps(frames, separators=(",", ":")),
        paths=paths(first),
        readout=texts[first],
        reference=_path(across(xs), down(dashed)),
        xticks=zip(across(list(xticks)), xticks.values(), strict=True),
        yticks=list(zip(down(yticks), yticks, strict=True)),
        words={"x": xlabel, "y": ylabel, "caption": caption, "alt": alt},
        color=color,
        side=_SIDE,
    )
    display(
        {"text/html": page + caption_html(caption), "text/plain": f"{alt} {texts[first]}"}, raw=True
    )
