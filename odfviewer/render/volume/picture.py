"""Shapes on a canvas, at the device's own resolution, and what lies under a place of the result."""

from __future__ import annotations

import hashlib
import itertools
import pickle
from dataclasses import dataclass, field

import numpy as np
from PyQt6 import sip
from PyQt6.QtGui import QImage, QPainter

from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster, as_image
from odfviewer.render.volume.process import DRAWING, Pixels
from odfviewer.render.volume.shapes import Projection, Shapes, Window
from odfviewer.scene.cache.derived import RecentCache

_TILE = 1500  # pixels; a larger picture is drawn in parts, since OpenGL has a limit and its buffers are large
_OVERLAP = 4  # units; a wide line just outside a part reaches into it
_MARKER = 17  # units from the orientation marker's middle to the end of an axis
MARKER_ROOM = 2 * _MARKER + 20
_AXIS_COLORS = ("#d64545", "#2f9e44", "#4c7be8")  # as direction is coloured everywhere
_clouds: RecentCache[Pixels] = RecentCache(6)  # a draft and a smooth picture of each field


@dataclass(frozen=True, eq=False)
class Drawn:
    """Where a picture's shapes landed."""

    box: Box
    projection: Projection
    depths: list[tuple[Window, np.ndarray]] = field(default_factory=list)

    def point_at(self, x: float, y: float) -> np.ndarray | None:
        """The world point (3,) of the opaque shape that is seen at a place in units, or None."""
        for window, depths in self.depths:
            column, row = np.floor((np.array([x, y]) - window.origin) * window.density).astype(int)
            if 0 <= row < window.height and 0 <= column < window.width and depths[row, column] < 1:
                return self.projection.point_at(x, y, self.projection.reach * (1 - 2 * float(depths[row, column])))
        return None


def paint_shapes(
    canvas: Canvas,
    box: Box,
    stage: str,
    shapes: Shapes,
    projection: Projection,
    with_depths: bool = False,
) -> Drawn:
    """Draw `shapes` over what is in `box`. Raises `NoOpenGL`. For `stage`, see `DrawingProcess.draw`."""
    drawn = Drawn(box, projection)

    def paint(raster: Raster) -> None:
        height, width = raster.pixels.shape
        smooth = not canvas.is_draft and not (canvas.on_screen and raster.density >= 2)  # pixels too small to see
        margin = 0 if canvas.on_screen and max(height, width) <= _TILE else round(_OVERLAP * raster.density)
        image = as_image(raster.pixels)
        with QPainter(image) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
            for top, left in itertools.product(range(0, height, _TILE), range(0, width, _TILE)):
                rows, columns = min(_TILE, height - top), min(_TILE, width - left)
                x, y = raster.origin + (np.array([left, top]) - margin) / raster.density
                window = Window((x, y), raster.density, columns + 2 * margin, rows + 2 * margin, smooth, with_depths)
                colors, depths = (_cloud_pixels if stage == "cloud" else DRAWING.draw)(
                    stage, shapes, projection, window
                )
                address, layout = sip.voidptr(colors.ctypes.data), QImage.Format.Format_RGBA8888_Premultiplied
                part = QImage(address, window.width, window.height, 4 * window.width, layout)
                painter.drawImage(left, top, part, margin, margin, columns, rows)
                if depths is not None:
                    drawn.depths.append((window, depths))

    canvas.raster(box, paint)
    return drawn


def _cloud_pixels(stage: str, shapes: Shapes, projection: Projection, window: Window) -> Pixels:
    """A point cloud's pixels, cached since most settings leave it as it is. A smooth picture serves as a draft too."""
    content = hashlib.sha1(
        pickle.dumps((shapes, projection, window._replace(smooth=False))), usedforsecurity=False
    ).digest()
    return _clouds.peek((content, True)) or _clouds.get(
        (content, window.smooth), lambda: DRAWING.draw(stage, shapes, projection, window)
    )


def draw_orientation_marker(canvas: Canvas, box: Box, view: np.ndarray) -> None:
    """Three lettered axes in the bottom left corner. Each points to the nearer of its two sides."""
    middle = np.array([box.x + _MARKER + 14, box.bottom - _MARKER - 14])
    for axis in np.argsort(np.abs(view[2])):
        sign = -1 if view[2, axis] < -1e-3 else 1
        reach = sign * view[:2, axis] * (1, -1)
        length = float(np.hypot(*reach))
        if length > 0.25:  # an axis that points at the viewer has no room for its letter
            tip = middle + _MARKER * reach
            canvas.arrow(middle, tip, _AXIS_COLORS[axis], 1.3)
            x, y = tip + 8 * reach / length
            if canvas.on_screen:  # a close-up may lie under it
                canvas.rectangle(Box(x - 6, y - 6, 12, 12), fill=canvas.theme.page, opacity=0.7, radius=3)
            canvas.text(x, y, ("RAS" if sign > 0 else "LPI")[axis], 0.5, size=SMALL, bold=True)
