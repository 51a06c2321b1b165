"""Curves of one measure along bundles, with their spread and the share of points that counted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odfviewer.render.paint.axes import Axes, plot_area, round_ticks
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, text_width
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.column import Column
from odfviewer.render.paint.theme import Theme

_AFTER_INK = ("#c2324f", "#5ea314", "#8d7b76")  # wine, leaf green and taupe: no lobe has them
_STRIP, _GAP = 17, 17  # the height of the plot of shares, and the room for its label above
_X_TITLE = "Node"


class Curve(NamedTuple):
    """A measure at each of a bundle's N nodes. All arrays are (N,), and NaN is a node with no value."""

    label: str  # for the key; "" leaves it out
    mean: np.ndarray
    sd: np.ndarray | None = None
    counted: np.ndarray | None = None  # the share of the node's points that gave a value, from 0 to 1


def curve_color(index: int, theme: Theme) -> str:
    """The colour of the curve at `index`. From the fifth curve on the colours repeat, and the lines are dashed."""
    return (theme.ink, *_AFTER_INK)[index % (len(_AFTER_INK) + 1)]


def draw_curves(
    canvas: Canvas,
    box: Box,
    curves: Sequence[Curve],
    title: str = "",
    ends: Sequence[str] = ("", ""),
    y_range: tuple[float, float] | None = None,
    counted_label: str = "Share of points that counted",
) -> Axes:
    """Draw each curve in a band of ± its SD, and return the axes: x is the node, and y the measure called `title`.

    `ends` names the first and the last node. The shares that counted get a strip below, unless all are 1.
    """
    theme, last = canvas.theme, max([2, *(len(curve.mean) for curve in curves)]) - 1
    key = [(_key_label(curve, index), curve_color(index, theme)) for index, curve in enumerate(curves) if curve.label]
    heading = Column(canvas, box.inset(46, 2, 12, 0))
    heading.swatches(key)
    whole = plot_area(box, _X_TITLE, heading.y - box.y + 4)
    has_strip = any(curve.counted is not None and np.any(curve.counted < 1) for curve in curves)
    axes = Axes(whole.inset(0, 0, 0, (_STRIP + _GAP) * has_strip), (0, last), y_range or _value_range(curves))
    with canvas.clipped(axes.box):
        for index, curve in enumerate(curves):
            _draw_band(canvas, axes, curve, curve_color(index, theme), 0.16 if len(curves) < 3 else 0.08)
        for index, curve in enumerate(curves):
            _draw_line(canvas, axes, curve.mean, index, 1.8)
    if not any(np.isfinite(curve.mean).any() for curve in curves):
        canvas.notice(axes.box, "No node has a value.")
    ticks = round_ticks(*axes.y_range, max(axes.box.height / 28, 5))  # at least two, however low the plot
    if has_strip:
        axes.draw(canvas, "", title, (), ticks)
        strip = Axes(whole._replace(y=whole.bottom - _STRIP, height=_STRIP), (0, last), (0, 1))
        _draw_shares(canvas, strip, curves, counted_label)
    else:
        axes.draw(canvas, _X_TITLE, title, y_ticks=ticks)
    room = (whole.width - text_width(_X_TITLE, SMALL)) / 2 - 6
    for x, align, end in zip((whole.x, whole.right), (0, 1), ends, strict=True):
        canvas.text(x, whole.bottom + 26, end, align, size=SMALL, bold=True, room=room)
    return axes


def _is_dashed(index: int) -> bool:
    return index > len(_AFTER_INK)


def _key_label(curve: Curve, index: int) -> str:
    return curve.label + " (dashed)" * _is_dashed(index)


def _value_range(curves: Sequence[Curve]) -> tuple[float, float]:
    """A range that holds every band, and does not go below 0 for a measure that never does."""
    means = np.concatenate([[], *(curve.mean for curve in curves)])
    spreads = np.concatenate([[], *(_spread(curve) for curve in curves)])
    if not (known := np.isfinite(means)).any():
        return 0, 1
    low, high = float((means - spreads)[known].min()), float((means + spreads)[known].max())
    margin = max(0.05 * (high - low), 0.02 * abs(high)) or 0.5
    return (max(low - margin, 0) if means[known].min() >= 0 else low - margin), high + margin


def _spread(curve: Curve) -> np.ndarray:
    return np.zeros(len(curve.mean)) if curve.sd is None else np.nan_to_num(curve.sd)


def _runs(values: np.ndarray) -> list[np.ndarray]:
    """The nodes of each unbroken stretch that has values."""
    nodes = np.flatnonzero(np.isfinite(values))
    return np.split(nodes, np.flatnonzero(np.diff(nodes) > 1) + 1) if len(nodes) else []


def _draw_band(canvas: Canvas, axes: Axes, curve: Curve, color: str, opacity: float) -> None:
    spread = _spread(curve)
    for nodes in _runs(curve.mean):
        upper, lower = (axes.place(nodes, (curve.mean + sign * spread)[nodes]) for sign in (1, -1))
        canvas.polygon(np.concatenate([upper, lower[::-1]]), fill=color, opacity=opacity)


def _draw_line(canvas: Canvas, axes: Axes, values: np.ndarray, index: int, width: float) -> None:
    color = curve_color(index, canvas.theme)
    for nodes in _runs(values):
        points = axes.place(nodes, values[nodes])
        if len(nodes) > 1:
            canvas.line(points, color, width, dashed=_is_dashed(index))
        else:
            canvas.dots(points, rgb(color), width)


def _draw_shares(canvas: Canvas, strip: Axes, curves: Sequence[Curve], label: str) -> None:
    box, theme = strip.box, canvas.theme
    for index, curve in enumerate(curves):
        if curve.counted is not None:
            shares = np.nan_to_num(curve.counted)
            outline = [(box.x, box.bottom), *strip.place(np.arange(len(shares)), shares).tolist()]
            canvas.polygon([*outline, (outline[-1][0], box.bottom)], fill=curve_color(index, theme), opacity=0.1)
            _draw_line(canvas, strip, shares, index, 1)
    strip.draw(canvas, _X_TITLE, "", y_ticks=())
    canvas.text(box.x - 5, box.y + 3, "100%", 1, size=SMALL)
    canvas.text(box.x - 5, box.bottom - 2, "0", 1, size=SMALL)
    canvas.text(box.x, box.y - 7.5, label, size=SMALL, color=theme.muted, room=box.width)
