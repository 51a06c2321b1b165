"""Plot axes, numbers and colour bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster, text_width, wrap
from odfviewer.render.paint.colors import hex_color, pack, scale_colors, unresolved_color
from odfviewer.render.paint.column import Column, swatches_width
from odfviewer.scene.results.maps import ColorScale

AXIS_MARGINS = (46, 34)  # units that ticks and a title need at the left and below
_RIGHT = 12  # and that a tick's label may need at the right
_TITLE_LINE = 13
_UNRESOLVED = "not resolved"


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
        if isinstance(across, float) and isinstance(down, float):  # ten times quicker
            return np.array([across, down])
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
        across = round_ticks(*self.x_range, box.width / 50) if x_ticks is None else x_ticks
        up = round_ticks(*self.y_range, box.height / 28) if y_ticks is None else y_ticks
        xs, ys = [self.place(tick, 0)[0] for tick in across], [self.place(0, tick)[1] for tick in up]
        widest = max((text_width(number(tick), SMALL) for tick in across), default=0)
        for x, tick in _thinned(xs, across, widest + 3):
            canvas.text(
                min(x, box.right + _RIGHT - text_width(number(tick), SMALL) / 2),
                box.bottom + 11,
                number(tick),
                0.5,
                size=SMALL,
            )
        labels = [(y, f"{tick / 1000:g}k" if tick >= 1000 else number(tick)) for y, tick in _thinned(ys, up, SMALL)]
        for y, label in labels:
            canvas.text(box.x - 5, y, label, 1, size=SMALL)
        marks = [(x, box.bottom, x, box.bottom + 3) for x in xs] + [(box.x - 3, y, box.x, y) for y in ys]
        canvas.segments(marks, muted, 0.8)
        left, right = box.x - AXIS_MARGINS[0], box.right + _RIGHT
        for row, line in enumerate(wrap(x_title, right - left, SMALL)):
            middle = min(box.centre[0], right - text_width(line, SMALL) / 2)
            canvas.text(middle, box.bottom + 26 + _TITLE_LINE * row, line, 0.5, size=SMALL)
        canvas.text(left + 7, box.centre[1], y_title, 0.5, size=SMALL, upward=True, room=box.height + 30)


def _thinned(places: Sequence[float], ticks: Sequence[float], room: float) -> list[tuple[float, float]]:
    """Every tick with its place, or every second or third, so that each label has `room`."""
    step = math.ceil(room / max(abs(places[1] - places[0]), 1e-9)) if len(places) > 1 else 1
    return list(zip(places, ticks, strict=True))[::step]


def plot_area(box: Box, x_title: str, top: float = 0, right: float = _RIGHT) -> Box:
    """What is left of `box` for a plot, beside and above the labels of its axes."""
    lines = len(wrap(x_title, box.width - right + _RIGHT, SMALL))
    return box.inset(AXIS_MARGINS[0], top, right, AXIS_MARGINS[1] + _TITLE_LINE * (lines - 1))


def cell_ticks(count: int, end: float, most: float) -> list[float]:
    """At most `most` values from 0 to `end` that lie on the edges between `count` equal cells."""
    steps = [step for step in range(1, count + 1) if count / step + 1 <= max(most, 2)]
    even = [step for step in steps if count % step == 0 and step < count]
    is_round = [step for step in even if round(100 * end * step / count, 6) % (100 if end > 1 else 5) == 0]
    step = next(iter(is_round or even), steps[0] if count / steps[0] >= 3 else count)
    return [round(end * edge / count, 2) for edge in range(0, count + 1, step)]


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


def color_bar_width(scale: ColorScale) -> float:
    """The width at which a colour bar takes two lines."""
    if scale.categories:
        return max(swatches_width(scale.categories), text_width(scale.label, SMALL))
    title = text_width(scale.label, SMALL) + (swatches_width([_UNRESOLVED]) + 10 if scale.marks_unresolved else 0)
    return max(title, 116, text_width(number(scale.low) + number(scale.high), SMALL) + 60)


def draw_color_bar(column: Column, scale: ColorScale) -> None:
    """Draw a colour bar under its title."""
    canvas, unresolved = column.canvas, [(_UNRESOLVED, unresolved_color(scale))] * scale.marks_unresolved
    if unresolved and column.box.width >= color_bar_width(scale):  # beside the title
        Column(canvas, column.box._replace(y=column.y)).swatches([unresolved.pop()], 1)
        column.paragraph(scale.label, size=SMALL)
    else:
        column.paragraph(scale.label, 0.5, size=SMALL)
    if scale.categories:
        column.swatches(list(zip(scale.categories, map(hex_color, scale_colors(scale)), strict=True)), 0.5)
        return
    line = column.next_line(SMALL + 3)
    if canvas:
        draw_gradient(canvas, line, scale_colors(scale), number(scale.low), number(scale.high))
    column.swatches(unresolved, 0.5)


@lru_cache(maxsize=32)  # every frame of the window is laid out twice
def color_bar_height(scale: ColorScale, width: float) -> float:
    draw_color_bar(column := Column.measuring(width), scale)
    return column.y
