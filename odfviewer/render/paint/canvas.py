"""What every picture is drawn on: a window, a bitmap, a PDF or an SVG.

Lengths are in *units*, y down. Ordinary text is `TEXT_SIZE` units high. On screen a unit is a logical pixel; an export
scales the painter so that this text gets the chosen size in points. So one layout serves both.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PyQt6 import sip
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPainterPath, QPen, QPolygonF

from odfviewer.core.parallel import Progress, no_progress
from odfviewer.render.paint.fonts import LINE, SMALL, TEXT_SIZE, font_of, text_width, wrap
from odfviewer.render.paint.sticks import cast_sticks
from odfviewer.render.paint.theme import Theme

__all__ = ["LINE", "SMALL", "TEXT_SIZE", "Box", "Canvas", "Raster", "as_image", "draw_dots", "text_width", "wrap"]

_RASTER_PIXELS = 12_000_000  # of one image inside a PDF or SVG

Points = np.ndarray | Sequence[tuple[float, float]]


class Box(NamedTuple):
    """A rectangle of the canvas, in its units."""

    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def inset(self, left: float, top: float, right: float, bottom: float) -> Box:
        return Box(self.x + left, self.y + top, max(self.width - left - right, 1), max(self.height - top - bottom, 1))

    def contains(self, x: float, y: float) -> bool:
        return self.x <= x < self.right and self.y <= y < self.bottom

    def grid(self, columns: int, rows: int = 1, gap: float = 0) -> list[Box]:
        """Equal cells, row by row."""
        width, height = max((self.width + gap) / columns - gap, 1), max((self.height + gap) / rows - gap, 1)
        return [
            Box(self.x + column * (width + gap), self.y + row * (height + gap), width, height)
            for row in range(rows)
            for column in range(columns)
        ]


class Raster(NamedTuple):
    """Pixels (H, W) of premultiplied ARGB whose corner lies at `origin`, with `density` pixels a unit."""

    pixels: np.ndarray
    origin: tuple[float, float]
    density: float

    def locate(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 2) in units, as pixel coordinates."""
        return (points - self.origin) * self.density

    @property
    def box(self) -> Box:
        return Box(*self.origin, self.pixels.shape[1] / self.density, self.pixels.shape[0] / self.density)


def as_image(pixels: np.ndarray) -> QImage:
    """A QImage that shares the memory of contiguous `pixels` (H, W), which must outlive it."""
    height, width = pixels.shape
    address = sip.voidptr(pixels.ctypes.data)
    return QImage(address, width, height, 4 * width, QImage.Format.Format_ARGB32_Premultiplied)


@lru_cache(maxsize=512)
def _color(color: str, opacity: float = 1) -> QColor:
    """A cached QColor, which callers must not change."""
    result = QColor(color)
    result.setAlphaF(opacity)
    return result


def _polygon(points: Points) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in (points.tolist() if isinstance(points, np.ndarray) else points)])


class Canvas:
    """Text, shapes and images on a QPainter, in units that look the same on the screen and in every export."""

    def __init__(
        self,
        painter: QPainter,
        theme: Theme,
        *,
        on_screen: bool = False,
        is_draft: bool = False,
        vector_density: float | None = None,
        progress: Progress = no_progress,
    ) -> None:
        """A PDF or SVG gives `vector_density`: the pixels a unit of the images that it embeds."""
        self.painter = painter
        self.theme = theme
        self.on_screen = on_screen
        self.is_draft = is_draft  # a finer picture will follow, so 3D shapes are not anti-aliased
        self.vector_density = vector_density
        self.progress = progress
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.LosslessImageRendering)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: float = 0,
        *,
        color: str | None = None,
        size: int = TEXT_SIZE,
        bold: bool = False,
        upward: bool = False,
        room: float | None = None,
    ) -> float:
        """Draw one line, centred on `y`, and return its width. `align` is 0 for left, 0.5 centre, 1 right.

        On screen, text that is wider than `room` is shortened. A figure must wrap it: see `paint.column`.
        """
        font = font_of(size, bold)
        if not text:
            return 0
        if not text.isprintable():
            text = "".join(letter if letter.isprintable() else " " for letter in text)
        if self.on_screen and room is not None and text_width(text, size, bold) > room:
            text = QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, room)
        width = text_width(text, size, bold)
        self.painter.setFont(font)
        self.painter.setPen(_color(color or self.theme.ink))
        if self.on_screen and not upward:  # in half the time
            self.painter.drawText(QPointF(x - align * width, y + 0.35 * size), text)
            return width
        self.painter.save()
        self.painter.translate(x, y)
        if upward:
            self.painter.rotate(-90)
        self.painter.drawText(QPointF(-align * width, 0.35 * size), text)
        self.painter.restore()
        return width

    def badge(self, x: float, y: float, text: str, color: str | None = None, size: int = TEXT_SIZE) -> None:
        """Bold text on a patch of the page's colour, centred on (x, y), legible over anything."""
        width = max(text_width(text, size, True) + 6, size + 3)
        self.rectangle(
            Box(x - width / 2, y - size / 2 - 1.5, width, size + 3), fill=self.theme.page, opacity=0.8, radius=3
        )
        self.text(x, y, text, 0.5, color=color, size=size, bold=True)

    def notice(self, box: Box, text: str) -> None:
        """Say why a panel is empty, and what to do."""
        lines = wrap(text, box.width - 30)
        for number, line in enumerate(lines):
            self.text(
                box.centre[0], box.centre[1] + LINE * (number - (len(lines) - 1) / 2), line, 0.5, color=self.theme.muted
            )

    def _style(self, fill: str | None, line: str | None, width: float, opacity: float, dashed: bool = False) -> None:
        if line is None:
            self.painter.setPen(Qt.PenStyle.NoPen)
        else:
            style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
            color = _color(line, opacity if fill is None else 1)
            self.painter.setPen(QPen(color, width, style, Qt.PenCapStyle.SquareCap, Qt.PenJoinStyle.MiterJoin))
        if fill is None:
            self.painter.setBrush(Qt.BrushStyle.NoBrush)
        else:
            self.painter.setBrush(_color(fill, opacity))

    def rectangle(
        self,
        box: Box,
        *,
        fill: str | None = None,
        line: str | None = None,
        width: float = 1,
        opacity: float = 1,
        radius: float = 0,
    ) -> None:
        self._style(fill, line, width, opacity)
        if radius:
            self.painter.drawRoundedRect(QRectF(*box), radius, radius)
        else:
            self.painter.drawRect(QRectF(*box))

    def tiles(self, boxes: Sequence[Box], colors: Sequence[str]) -> None:
        """Abutting rectangles, with no seams between them."""
        self.painter.save()
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for box, color in zip(boxes, colors, strict=True):
            if self.vector_density:  # viewers anti-alias each edge, so let neighbours overlap
                box = box.inset(0, 0, -0.25, -0.25)
            self.painter.fillRect(QRectF(*box), QColor(color))
        self.painter.restore()

    def polygon(
        self, points: Points, *, fill: str | None = None, line: str | None = None, width: float = 1, opacity: float = 1
    ) -> None:
        self._style(fill, line, width, opacity)
        self.painter.drawPolygon(_polygon(points))

    def line(self, points: Points, color: str, width: float = 1, opacity: float = 1, dashed: bool = False) -> None:
        self._style(None, color, width, opacity, dashed)
        self.painter.drawPolyline(_polygon(points))

    def segments(
        self, ends: np.ndarray | Sequence[Sequence[float]], color: str, width: float = 1, opacity: float = 1
    ) -> None:
        """Separate lines, each given as x0, y0, x1, y1."""
        if len(ends):
            self._style(None, color, width, opacity)
            self.painter.drawLines([QLineF(*segment) for segment in np.reshape(ends, (-1, 4)).tolist()])

    def quarter_circle(self, x: float, y: float, radius: float, color: str, width: float) -> None:
        """From the right of (x, y) up to above it."""
        self._style(None, color, width, 1)
        self.painter.drawArc(QRectF(x - radius, y - radius, 2 * radius, 2 * radius), 0, 90 * 16)

    def arrow(self, start: np.ndarray, tip: np.ndarray, color: str, width: float = 2) -> None:
        length = float(np.hypot(*(tip - start)))
        if length > 1e-6:
            along = (tip - start) / length * min(4 * width + 1, length)
            side = 0.42 * np.array([-along[1], along[0]])
            self.line(np.array([start, tip - along]), color, width)
            self.polygon(np.array([tip, tip - along + side, tip - along - side]), fill=color)

    def hatch(self, outline: Points, color: str, spacing: float = 6) -> None:
        """Diagonal lines inside a polygon. They are real lines, so that they look the same at every resolution."""
        corners = np.asarray(outline)
        (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
        sums = np.arange(math.ceil((left + top) / spacing), (right + bottom) / spacing) * spacing
        with self.clipped(corners):
            self.segments([(total - top, top, total - bottom, bottom) for total in sums], color, 0.8)

    def dots(self, points: np.ndarray, colors: np.ndarray, radius: float) -> None:
        """Discs at `points` (N, 2) in `colors` (N, 3) or (3,), the last on top."""
        if not len(points):
            return
        colors = np.broadcast_to(colors, (len(points), 3))
        if self.vector_density:
            self.painter.setPen(Qt.PenStyle.NoPen)
            for (x, y), color in zip(points.tolist(), colors.astype(int).tolist(), strict=True):
                self.painter.setBrush(QColor(*color))
                self.painter.drawEllipse(QPointF(x, y), radius, radius)
            return
        low, high = points.min(axis=0) - radius - 1, points.max(axis=0) + radius + 1
        self.raster(Box(*low, *(high - low)), lambda raster: draw_dots(raster, points, colors, radius))

    @contextmanager
    def clipped(self, outline: Box | np.ndarray) -> Iterator[None]:
        self.painter.save()
        if isinstance(outline, Box):
            self.painter.setClipRect(QRectF(*outline), Qt.ClipOperation.IntersectClip)
        else:
            path = QPainterPath()
            path.addPolygon(_polygon(outline))
            self.painter.setClipPath(path, Qt.ClipOperation.IntersectClip)
        try:
            yield
        finally:
            self.painter.restore()

    def raster(self, box: Box, paint: Callable[[Raster], None]) -> None:
        """Have `paint` fill the part of `box` that this device shows, at the device's own resolution."""
        for raster in self._blank_rasters(box):
            paint(raster)
            self.show(raster)

    def show(self, raster: Raster, box: Box | None = None) -> None:
        image = as_image(raster.pixels)
        self.painter.drawImage(QRectF(*(box or raster.box)), image.copy() if self.vector_density else image)

    def _blank_rasters(self, box: Box) -> Iterator[Raster]:
        if self.vector_density:
            width, height = (max(1, round(side * self.vector_density)) for side in box[2:])
            rows = max(1, _RASTER_PIXELS // width)
            for top in range(0, height, rows):
                self.progress(top / height)
                pixels = np.zeros((min(rows + 2, height - top), width), np.uint32)  # overlapping, against seams
                yield Raster(pixels, (box.x, box.y + top / self.vector_density), self.vector_density)
            return
        device, transform = self.painter.device(), self.painter.combinedTransform()
        assert device is not None
        ratio = device.devicePixelRatioF()
        bounds = QRectF(0, 0, device.width() * ratio, device.height() * ratio)
        shown = transform.mapRect(QRectF(*box)).intersected(bounds)
        left, top = round(shown.left()), round(shown.top())
        width, height = round(shown.right()) - left, round(shown.bottom()) - top
        if width > 0 and height > 0:
            origin = transform.inverted()[0].map(QPointF(left, top))
            yield Raster(np.zeros((height, width), np.uint32), (origin.x(), origin.y()), transform.m11())


def draw_dots(raster: Raster, points: np.ndarray, colors: np.ndarray, radius: float, shading: float = 0.0) -> None:
    table = np.zeros((len(points), 7), np.float32)
    table[:, :2], table[:, 4:] = raster.locate(points), colors
    cast_sticks(raster.pixels, 0, len(raster.pixels), table, float(radius * raster.density), shading)
