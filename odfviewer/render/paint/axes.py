"""Plot axes, numbers and colour bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster, text_width
from odfviewer.render.paint.colors import hex_color, pack, scale_colors, unresolved_color
from odfviewer.scene.maps import ColorScale

AXIS_MARGINS = (44, 34)  # units that ticks and a title need at the left and below


def number(value: float, digits: int = 3) -> str:
    return f"{value + 0.0:.{digits if abs(value) < 1000 else 6}g}".replace("-", "−")


def round_step(span: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above `span`."""
    power = 10 ** math.floor(math.log10(span))
    return max(factor * power for factor in (1, 2, 5) if factor * power <= span * (1 + 1e-9))


def round_ticks(low: float, high: float, most: float) -> list[float]:
    if not high > low:
        return [low]
    step = round_step(2.5 * (high - low) / max(most, 2.5))
    return [n * step for n in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]


@dataclass(frozen=True)
class Axes:
    """A plot area, with the values at its left and right, and at its bottom and top."""

    box: Box
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def place(self, x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
        """Values as points (..., 2) in units."""
        (x0, x1), (y0, y1), box = self.x_range, self.y_range, self.box
        across, down = box.x + (x - x0) / (x1 - x0) * box.width, box.bottom - (y - y0) / (y1 - y0) * box.height
        return np.stack(np.broadcast_arrays(across, down), axis=-1)

    def area(self, x0: float, x1: float, y0: float, y1: float) -> Box:
        first, second = self.place(x0, y0), self.place(x1, y1)
        return Box(*np.minimum(first, second).tolist(), *np.abs(second - first).tolist())

    def value_at(self, x: float, y: float) -> tuple[float, float]:
        (x0, x1), (y0, y1), box = self.x_range, self.y_range, self.box
        return x0 + (x - box.x) / box.width * (x1 - x0), y0 + (box.bottom - y) / box.height * (y1 - y0)

    def draw(
        self,
        canvas: Canvas,
        x_title: str,
        y_title: str,
        x_ticks: Sequence[float] | None = None,
        y_ticks: Sequence[float] | None = None,
    ) -> None:
        box, muted = self.box, canvas.theme.muted
        canvas.rectangle(box, line=muted, width=0.8)
        marks = []
        for tick in round_ticks(*self.x_range, box.width / 50) if x_ticks is None else x_ticks:
            x = self.place(tick, 0)[0]
            marks.append((x, box.bottom, x, box.bottom + 3))
            canvas.text(x, box.bottom + 11, number(tick), 0.5, size=SMALL)
        for tick in round_ticks(*self.y_range, box.height / 28) if y_ticks is None else y_ticks:
            y = self.place(0, tick)[1]
            marks.append((box.x - 3, y, box.x, y))
            canvas.text(box.x - 5, y, f"{tick / 1000:g}k" if tick >= 1000 else number(tick), 1, size=SMALL)
        canvas.segments(marks, muted, 0.8)
        canvas.text(box.centre[0], box.bottom + 26, x_title, 0.5, size=SMALL, room=box.width + 40)
        canvas.text(box.x - 36, box.centre[1], y_title, 0.5, size=SMALL, upward=True, room=box.height + 30)


def corners(box: Box) -> list[tuple[float, float]]:
    return [(box.x, box.y), (box.right, box.y), (box.right, box.bottom), (box.x, box.bottom)]


def draw_gradient(canvas: Canvas, box: Box, colors: np.ndarray, low: str, high: str) -> None:
    """A strip of `colors` (256, 3) between its two end labels, all within `box`."""
    y = box.centre[1]
    left = canvas.text(box.x, y, low, size=SMALL) + 4
    right = canvas.text(box.right, y, high, 1, size=SMALL) + 4
    strip = Box(box.x + left, y - 4, max(box.width - left - right, 1), 8)
    if canvas.vector_density:
        canvas.tiles(strip.grid(64), [hex_color(color) for color in colors[2::4]])
    else:
        canvas.show(Raster(pack(colors[None]), (strip.x, strip.y), 1), strip)
    canvas.rectangle(strip, line=canvas.theme.muted, width=0.6)


def swatches_width(labels: Sequence[str]) -> float:
    return sum(text_width(label, SMALL) + 22 for label in labels) - 9


def draw_swatches(canvas: Canvas, x: float, y: float, entries: Sequence[tuple[str, str]]) -> None:
    """A row of (label, colour) pairs that starts at x."""
    for label, color in entries:
        canvas.rectangle(Box(x, y - 4.5, 9, 9), fill=color, line=canvas.theme.muted, width=0.6)
        x += canvas.text(x + 13, y, label, size=SMALL) + 22


def color_bar_width(scale: ColorScale) -> float:
    if scale.categories:
        return swatches_width(scale.categories)
    title = text_width(scale.label, SMALL) + (swatches_width(["not resolved"]) + 10 if scale.marks_unresolved else 0)
    return max(title, 116)


def draw_color_bar(canvas: Canvas, box: Box, scale: ColorScale) -> None:
    """Two lines: the title, and under it the colours."""
    first, second = box.grid(1, 2)
    if scale.marks_unresolved:
        left = box.right - swatches_width(["not resolved"])
        draw_swatches(canvas, left, first.centre[1], [("not resolved", unresolved_color(scale))])
        canvas.text(box.x, first.centre[1], scale.label, size=SMALL, room=left - box.x - 3)
    else:
        canvas.text(*first.centre, scale.label, 0.5, size=SMALL, room=box.width)
    if scale.categories:
        left = box.centre[0] - swatches_width(scale.categories) / 2
        draw_swatches(
            canvas,
            left,
            second.centre[1],
            list(zip(scale.categories, map(hex_color, scale_colors(scale)), strict=True)),
        )
    else:
        draw_gradient(canvas, second, scale_colors(scale), number(scale.low), number(scale.high))
