"""What one layer shows in one slice, whatever the camera."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from PyQt6.QtGui import QPainter, QTransform

from odfviewer.render.paint.axes import number
from odfviewer.render.paint.canvas import as_image
from odfviewer.render.paint.colors import pack, rgb, scale_colors, unresolved_color
from odfviewer.scene.edits.layer_edits import is_grey
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale, SliceMap

Place = Callable[[np.ndarray], np.ndarray]
"""Takes plane coordinates (..., 2) to the painter's."""

# The brightness of anatomy at which what lies on it still stands out. A map in colour is never dimmed: it turns to mud.
_BEHIND_GLYPHS, _BEHIND_COLORS = 0.5, 0.4
_FLAT_BEHIND_GLYPHS = 0.33  # for a map that is bright throughout the tissue, and would wash small glyphs out


class LayerPicture(Protocol):
    """One layer's picture of a slice. A worker makes it; its methods run on the GUI thread and must be quick."""

    def draw(self, painter: QPainter, place: Place) -> None: ...

    def describe(self, point: np.ndarray) -> str:
        """The status bar's text for a point in plane coordinates: a value, a name or nothing."""


@dataclass(frozen=True, eq=False)
class CellPicture:
    """Pixels on a lattice in the slice: the field's own cells, or the voxels of an image."""

    geometry: SliceGeometry
    to_cells: np.ndarray  # (3, 3): a pixel's homogeneous column and row to the slice's cells
    pixels: np.ndarray  # premultiplied ARGB
    opacity: float
    smooth: bool
    text_at: Callable[[np.ndarray], str]

    def draw(self, painter: QPainter, place: Place) -> None:
        corners = np.array([[-0.5, -0.5, 1], [0.5, -0.5, 1], [-0.5, 0.5, 1]]) @ self.to_cells[:2].T
        origin, along_a, along_b = place(self.geometry.to_plane(corners))
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self.smooth)
        painter.setOpacity(self.opacity)
        painter.setTransform(QTransform(*(along_a - origin), *(along_b - origin), *origin), True)
        painter.drawImage(0, 0, as_image(self.pixels))
        painter.restore()

    def describe(self, point: np.ndarray) -> str:
        return self.text_at(point)


@dataclass(frozen=True, eq=False)
class ScalarPicture(CellPicture):
    content: SliceMap
    scale: ColorScale


def draw_cells(
    painter: QPainter, place: Place, geometry: SliceGeometry, pixels: np.ndarray, opacity: float = 1
) -> None:
    """Lay `pixels`, a whole number of them a cell, over the slice."""
    to_cells = subdivided(np.eye(3), pixels.shape[1] // geometry.cell_shape[0])
    CellPicture(geometry, to_cells, pixels, opacity, False, lambda _: "").draw(painter, place)


def subdivided(to_cells: np.ndarray, factor: int) -> np.ndarray:
    """`to_cells` for a lattice whose pixels are each cut into `factor` × `factor`."""
    shift = 0.5 / factor - 0.5
    return to_cells @ np.array([[1 / factor, 0, shift], [0, 1 / factor, shift], [0, 0, 1]])


def scalar_pixels(content: SliceMap, scale: ColorScale, settings: ScalarSettings, shown: np.ndarray) -> np.ndarray:
    """ARGB with a row for each step along the second axis of `content`, transparent where not `shown` (A, B)."""
    values, table = np.where(shown, content.values, np.float32(scale.low)), pack(scale_colors(scale))
    if scale.categories:
        steps = values - 1
    else:
        with np.errstate(over="ignore"):
            steps = (values - np.float64(scale.low)) * (256 / ((scale.high - scale.low) or 1e-30))
    pixels = table[np.clip(steps, 0, len(table) - 1).astype(np.intp)]
    if content.unresolved is not None:
        pixels[content.unresolved] = pack(rgb(unresolved_color(scale))[None])
    if settings.threshold is not None:
        shown = shown & (values >= settings.threshold)
    return np.ascontiguousarray((pixels * shown).T)


def faded(pixels: np.ndarray, opacity: np.ndarray | float) -> np.ndarray:
    """Premultiplied `pixels` times an `opacity` from 0 to 1, which may differ from pixel to pixel."""
    channels = pixels[..., None].view(np.uint8) * np.asarray(opacity, np.float32)[..., None] + 0.5
    return np.ascontiguousarray(channels.astype(np.uint8)).view(np.uint32)[..., 0]


def value_text(label: str, value: float) -> str:
    return f"{label} {f'{value:.0f}' if 1000 <= abs(value) < 1e7 else number(value)}" if np.isfinite(value) else ""


def layers_below(state: State, layer: Layer) -> tuple[Layer, ...]:
    shown = state.shown_layers
    return shown[: shown.index(layer)] if layer in shown else ()


def with_choices(scale: ColorScale, layer: Layer, state: State) -> ColorScale:
    """An automatic `scale` with the range, colours and brightness that the user chose."""
    settings = layer.settings
    if not scale.categories:
        low = scale.low if settings.min is None else settings.min
        high = scale.high if settings.max is None else settings.max
        scale = replace(scale, low=low, high=high, colormap=settings.colormap or scale.colormap)
    is_anatomy = scale.colormap in ("gray", "rgb")
    return replace(scale, brightness=settings.brightness or (dimming(state, layer) if is_anatomy else 1))


def dimming(state: State, layer: Layer) -> float:
    """The brightness of a layer of anatomy at which what lies on it stands out."""
    above = state.shown_layers[len(layers_below(state, layer)) + 1 :]
    if any(other.map_name and not is_grey(other) for other in above):
        return _BEHIND_COLORS
    has_lines = any(other.draws_lines for other in above)
    dimmed = _FLAT_BEHIND_GLYPHS if layer.map_name in ("l0", "shell", "gfa", "ga") else _BEHIND_GLYPHS
    return dimmed if has_lines or (state.display.glyphs != "none" and has_odfs(state.fields[0])) else 1
