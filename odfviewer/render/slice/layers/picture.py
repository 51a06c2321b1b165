"""What one layer shows in one slice, whatever the camera."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from PyQt6.QtGui import QPainter, QTransform

from odfviewer.render.paint.axes import number
from odfviewer.render.paint.canvas import as_image
from odfviewer.render.paint.colors import colorize, pack
from odfviewer.scene.geometry import SliceGeometry
from odfviewer.scene.layers.layer import ScalarSettings
from odfviewer.scene.maps import ColorScale, SliceMap
from odfviewer.scene.state import State

Place = Callable[[np.ndarray], np.ndarray]
"""Takes plane coordinates (..., 2) to the painter's."""

_GREY_BEHIND_GLYPHS, _COLOR_BEHIND_GLYPHS = 0.3, 0.55  # brightness at which the glyphs still stand out


class LayerPicture(Protocol):
    """It is made on a worker thread. Both methods run on the GUI thread, so they must be quick."""

    def draw(self, painter: QPainter, place: Place) -> None: ...

    def describe(self, point: np.ndarray) -> str:
        """For the status bar: the value or name at a point in plane coordinates, or nothing."""


@dataclass(frozen=True, eq=False)
class ScalarPicture:
    geometry: SliceGeometry
    content: SliceMap
    scale: ColorScale
    opacity: float
    pixels: np.ndarray  # ARGB, with a row for each step along the slice's second axis

    @classmethod
    def of(
        cls, geometry: SliceGeometry, content: SliceMap, scale: ColorScale, settings: ScalarSettings
    ) -> ScalarPicture:
        colors = colorize(content.values, scale, content.unresolved).swapaxes(0, 1)
        if content.opacity is None:
            return cls(geometry, content, scale, settings.opacity, pack(colors, np.isfinite(content.values).T))
        alpha = np.round(255 * content.opacity * np.isfinite(content.values)).T
        premultiplied = pack(colors * alpha[..., None] / 255) & 0xFFFFFF | alpha.astype(np.uint32) << 24
        return cls(geometry, content, scale, settings.opacity, np.ascontiguousarray(premultiplied))

    def draw(self, painter: QPainter, place: Place) -> None:
        draw_cells(painter, place, self.geometry, self.pixels, self.opacity)

    def describe(self, point: np.ndarray) -> str:
        content, scale = self.content, self.scale
        cell = (self.geometry.to_cell(point) + 0.5) * content.zoom
        index = tuple(np.clip(cell.astype(int), 0, np.array(content.values.shape) - 1))
        value = float(content.values[index])
        if not np.isfinite(value):
            return ""
        if content.unresolved is not None and content.unresolved[index]:
            return "not resolved"
        if content.opacity is not None and not content.opacity[index]:
            return content.why_faded
        return scale.categories[int(value) - 1] if scale.categories else f"{scale.label} {number(value)}"


def with_choices(scale: ColorScale, settings: ScalarSettings, state: State) -> ColorScale:
    """An automatic `scale` with the range, colours and brightness that the user chose."""
    if not scale.categories:
        low = scale.low if settings.min is None else settings.min
        high = scale.high if settings.max is None else settings.max
        scale = replace(scale, low=low, high=high, colormap=settings.colormap or scale.colormap)
    behind_glyphs = _GREY_BEHIND_GLYPHS if scale.colormap == "gray" else _COLOR_BEHIND_GLYPHS
    return replace(scale, brightness=settings.brightness or (1 if state.display.glyphs == "none" else behind_glyphs))


def draw_cells(
    painter: QPainter, place: Place, geometry: SliceGeometry, pixels: np.ndarray, opacity: float = 1
) -> None:
    """Lay `pixels`, a whole number of them a cell, over the slice."""
    cells = np.array([[0, 0], [1, 0], [0, 1]]) * geometry.cell_shape[0] / pixels.shape[1] - 0.5
    origin, along_a, along_b = place(geometry.to_plane(cells))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setOpacity(opacity)
    painter.setTransform(QTransform(*(along_a - origin), *(along_b - origin), *origin), True)
    painter.drawImage(0, 0, as_image(pixels))
    painter.restore()
