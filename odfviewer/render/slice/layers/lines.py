"""Many short lines, each in its own colour: the picture of sticks and of streamlines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter

from odfviewer.render.paint.canvas import as_image
from odfviewer.render.slice.layers.picture import Place
from odfviewer.scene.cache.derived import derived


@dataclass(frozen=True, eq=False)
class LinePicture:
    """Lines that are rasterised for each camera, so that they stay sharp. QPainter would need a call a colour."""

    ends: np.ndarray  # (N, 2, 2) float32, in plane coordinates; the last is on top
    colors: np.ndarray  # (N, 3) float32, from 0 to 255
    weight: float  # in mm: a line is sqrt(weight × units a mm) units wide, so it thickens gently with the zoom
    opacity: float
    text_at: Callable[[np.ndarray], str]

    def __post_init__(self) -> None:
        self._pixels((1.0, 0.0, 0.0, 1.0, -1e9, -1e9), 1, 1, 1.0)  # so that the compiler runs on the worker

    def draw(self, painter: QPainter, place: Place) -> None:
        device = painter.device()
        assert device is not None
        to_device, ratio = painter.combinedTransform(), device.devicePixelRatioF()
        area = QRectF(0, 0, device.width() * ratio, device.height() * ratio)
        if painter.hasClipping():
            area = area.intersected(to_device.mapRect(painter.clipBoundingRect()))
        box = area.toAlignedRect()
        if box.isEmpty() or not len(self.ends):
            return
        corners = place(np.array([[0.0, 0], [1, 0], [0, 1]])).tolist()
        origin, along_x, along_y = (np.array(to_device.map(x, y)) for x, y in corners)
        matrix = (*(along_x - origin), *(along_y - origin), *(origin - (box.x(), box.y())))
        pixels = self._pixels(tuple(map(float, matrix)), box.width(), box.height(), abs(to_device.m11()))
        painter.save()
        painter.setOpacity(self.opacity)
        painter.drawImage(to_device.inverted()[0].mapRect(QRectF(box)), as_image(pixels))
        painter.restore()

    def describe(self, point: np.ndarray) -> str:
        return self.text_at(point)

    @derived(1)
    def _pixels(self, matrix: tuple[float, ...], width: int, height: int, density: float) -> np.ndarray:
        """The lines as ARGB. `density` is in pixels a unit, so that a line is as wide on paper at any resolution."""
        from odfviewer.render.slice.layers.line_kernel import draw_lines  # numba is slow to import

        pixels = np.zeros((height, width), np.uint32)
        line_width = max(1.0, density, float(np.sqrt(self.weight * density * np.hypot(matrix[0], matrix[1]))))
        ends, colors = (np.require(part, np.float32, ["C", "W"]) for part in (self.ends, self.colors))
        draw_lines(pixels[..., None].view(np.uint8), ends, colors, np.array(matrix), line_width / 2)
        return pixels
