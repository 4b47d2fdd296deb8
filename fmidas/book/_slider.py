"""A figure with sliders, as one piece of HTML that needs no kernel and loads nothing."""

import json
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from fmidas._reports.style import COLORS
from fmidas.errors import InputError

# Points are whole numbers in a square of this side, so every CPU writes the same page.
_SIDE = 400

# A handler on the container needs no ids, so two copies of a figure can share a page.
_HANDLER = """
const data = this.frames ??= JSON.parse(this.dataset.frames);
let frame = 0;
this.querySelectorAll('input').forEach((input, n) => {
  const labels = data.labels[n];
  frame = frame * labels.length + input.valueAsNumber;
  input.setAttribute('aria-valuetext', labels[input.value]);
  input.nextElementSibling.textContent = labels[input.value];
});
this.querySelectorAll('[data-part]').forEach((path, n) => path.setAttribute('d', data.paths[frame][n]));
this.querySelector('[role=status]').textContent = data.readouts[frame];
"""  # noqa: E501

# The style travels with the figure, as Jupyter does not load the book's style sheet.
_STYLE = """<style>
.fmidas-slider {font-size: 0.9em; line-height: 1.4; max-width: 46rem}
.fmidas-slider label {display: flex; align-items: center; gap: 0.6em; margin: 0}
.fmidas-slider label span {flex: 0 0 5.5em}
.fmidas-slider input {flex: 1; min-width: 0; height: 2em; accent-color: var(--line)}
.fmidas-slider [role=status] {font-weight: 600; min-height: 2.8em; margin-top: 0.4em}
.fmidas-slider .plot {position: relative; height: 15em; margin: 0.9em 1em 1.7em 2.8em}
.fmidas-slider .plot span {position: absolute; font-size: 0.85em; white-space: nowrap}
.fmidas-slider .plot .x {top: 101%; transform: translateX(-50%)}
.fmidas-slider .plot .y {right: calc(100% + 0.5em); transform: translateY(-50%)}
.fmidas-slider svg {display: block; width: 100%; height: 100%; overflow: visible}
.fmidas-slider path {vector-effect: non-scaling-stroke; stroke-linejoin: round}
</style>"""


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
    inputs = "".join(
        f'<label><span>{escape(name)}</span><input type="range" min="0" max="{len(labels) - 1}" '
        f'value="{n}" autocomplete="off" aria-label="{escape(name)}" '
        f'aria-valuetext="{escape(labels[n])}"><span>{escape(labels[n])}</span></label>'
        for (name, labels), n in zip(controls.items(), first, strict=True)
    )
    ticks = "".join(
        f'<span class="{axis}" style="{edge}:{100 * at / _SIDE:.1f}%">{escape(label)}</span>'
        for axis, edge, at, label in [
            *(("x", "left", across(tick), label) for tick, label in xticks.items()),
            *(("y", "top", down(tick), f"{tick:g}") for tick in yticks),
        ]
    )
    rules = "".join(f"M0 {down(tick):.0f}h{_SIDE}" for tick in yticks)
    shade, line = paths(first)
    page = f"""<div class="fmidas-slider" role="group" aria-label="{escape(caption)}"
style="--line:{escape(color)}" data-frames="{escape(json.dumps(frames, separators=(",", ":")))}"
oninput="{escape(_HANDLER)}">{_STYLE}{inputs}
<div role="status">{escape(texts[first])}</div><div>{escape(ylabel)}</div>
<div class="plot"><svg viewBox="0 0 {_SIDE} {_SIDE}" preserveAspectRatio="none" role="img"
aria-label="{escape(alt)}" fill="none" stroke-linecap="round">
<path d="{rules}" stroke="currentColor" opacity="0.2"/>
<path data-part="band" d="{shade}" fill="{escape(color)}" stroke="{escape(color)}" opacity="0.3"/>
<path d="{_path(across(xs), down(dashed))}" stroke="currentColor" stroke-dasharray="4 5"/>
<path data-part="line" d="{line}" stroke="{escape(color)}" stroke-width="3"/>
</svg>{ticks}</div><div style="text-align:center">{escape(xlabel)}</div>
</div>{caption_html(caption)}"""
    display({"text/html": page, "text/plain": f"{alt} {texts[first]}"}, raw=True)
