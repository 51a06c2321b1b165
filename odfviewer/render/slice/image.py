"""The pixels of a slice: its map, with the glyphs on top."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from PyQt6.QtGui import QPainter, QTransform

from odfviewer.render.paint.canvas import Box, Raster, as_image
from odfviewer.render.paint.colors import colorize, look_up, pack, palette
from odfviewer.render.paint.glyphs import Glyphs, direction_colors, draw_glyphs, draw_sticks
from odfviewer.scene.geometry import Frame, SliceGeometry
from odfviewer.scene.maps import ALL_MEASURES, ColorScale, SliceMap, automatic_scale, map_scale, shown_values, slice_map
from odfviewer.scene.slices import VoxelSet
from odfviewer.scene.state import State

LARGEST_GLYPH = 1.6  # in full sizes; under global scaling a few noisy voxels would otherwise hide their neighbours
_LARGEST_BALANCED = 1.15
_THIN_LOBES = 1.2  # an FOD's may reach into the next voxel without hiding it
_GREY_BEHIND_GLYPHS, _COLOR_BEHIND_GLYPHS = 0.3, 0.55  # brightness at which the glyphs still stand out
_PLAIN = 235.0
_AMPLITUDE_COLORS = "plasma"

SLICE_INPUTS = ("fields", "display.plane", "display.slice", "display.convention")
GLYPH_INPUTS = (
    "display.glyphs",
    "display.hide_negative",
    *(f"display.glyph_{name}" for name in ("size", "scaling", "minmax", "color")),
)
MEASURE_INPUTS = ("analysis", "reference", "revision", "display.difference")
MAP_INPUTS = ("image", *(f"display.{name}" for name in ("map", "map_min", "map_max", "map_brightness", "colormap")))


@dataclass(frozen=True)
class Viewport:
    """A box of the canvas that shows the plane point `centre` in its middle, at `scale` units a mm."""

    box: Box
    centre: tuple[float, float]
    scale: float

    @classmethod
    def fitting(cls, box: Box, frame: Frame) -> Viewport:
        return cls(box, (frame.x, frame.y), min(box.width / frame.width, box.height / frame.height))

    @property
    def frame(self) -> Frame:
        """All that is in view."""
        return Frame(*self.centre, self.box.width / self.scale, self.box.height / self.scale)

    def place(self, points: np.ndarray) -> np.ndarray:
        """Plane coordinates (..., 2) in mm, as units."""
        return (points - self.centre) * (self.scale, -self.scale) + self.box.centre

    def point_at(self, x: float, y: float) -> np.ndarray:
        return (np.array([x, y]) - self.box.centre) / (self.scale, -self.scale) + self.centre

    def area(self, frame: Frame) -> Box:
        corner = self.place(np.array([frame.x - frame.width / 2, frame.y + frame.height / 2]))
        return Box(corner[0], corner[1], frame.width * self.scale, frame.height * self.scale)


def glyphs_use_analysis(state: State) -> bool:
    return state.display.glyphs == "sticks" or state.display.glyph_color in ALL_MEASURES


def shown_map_scale(state: State) -> ColorScale | None:
    if (scale := map_scale(state)) is None:
        return None
    behind_glyphs = _GREY_BEHIND_GLYPHS if scale.colormap == "gray" else _COLOR_BEHIND_GLYPHS
    return replace(
        scale, brightness=state.display.map_brightness or (1 if state.display.glyphs == "none" else behind_glyphs)
    )


def glyph_scale(state: State) -> ColorScale | None:
    """The colour scale of the glyphs, if their colour stands for a number."""
    name = state.display.glyph_color
    if state.display.glyphs == "none" or name in ("direction", "plain"):
        return None
    if name == "amplitude":
        return ColorScale("Relative amplitude", 0, 1, _AMPLITUDE_COLORS)
    scale = automatic_scale(state, name)
    return replace(scale, colormap="viridis") if scale.colormap == "gray" else scale


def sized_glyphs(state: State, index: int, voxels: VoxelSet, scaling: str) -> Glyphs:
    """The ODFs of `voxels` in field `index`, sized for a choice of `glyph_scaling`."""
    opened, display = state.fields[index], state.display
    minmax = opened.is_round if display.glyph_minmax is None else display.glyph_minmax == "on"

    def extent(of: VoxelSet) -> tuple[np.ndarray, np.ndarray]:
        low, high = of.extremes
        offsets = np.maximum(low, 0) * (minmax & (high - low > 1e-4 * high))  # a sphere stays a sphere
        return offsets, high - offsets if display.hide_negative else np.maximum(high - offsets, -low)

    offsets, heights = extent(voxels)
    full = heights
    if scaling != "voxel" and len(opened.typical.voxels):
        small, typical = np.percentile(extent(opened.typical)[1], [20, 70])
        if scaling == "global":
            full = np.maximum(typical, heights / LARGEST_GLYPH)
        else:  # sizes follow the square root of the amplitudes
            full = np.maximum(np.sqrt(typical * np.maximum(heights, 0)), heights / _LARGEST_BALANCED)
        if not opened.is_round and typical > 0:
            full = full * max(1 / _THIN_LOBES, small / typical)  # where all are alike, all would overlap
    gains = np.divide(1, full, out=np.zeros_like(heights), where=heights > 1e-30)
    reach = float((heights * gains).max(initial=1))
    return Glyphs(voxels.field.basis, voxels.coefficients, offsets, gains, reach, not display.hide_negative)


def glyph_painter(state: State, index: int, viewport: Viewport, fine: bool) -> Callable[[Raster], None]:
    """What paints the glyphs of field `index` on any part of the viewport."""
    display, geometry = state.display, state.geometry
    if display.glyphs == "none" or not len((voxels := state.slice_of(index)).voxels):
        return lambda raster: None
    glyphs = sized_glyphs(state, index, voxels, display.glyph_scaling)
    centres = viewport.place(geometry.to_plane(geometry.cells(voxels.voxels)))
    radius = display.glyph_size * geometry.spacing / 2 * viewport.scale
    colors = np.full((len(centres), 3), _PLAIN) if display.glyph_color == "plain" else None
    if display.glyph_color in ALL_MEASURES and (scale := glyph_scale(state)):
        values, unresolved = shown_values(state, display.glyph_color, index)
        colors = colorize(values, scale, unresolved)
        colors[np.isnan(values)] = _PLAIN
    ramp = palette(_AMPLITUDE_COLORS) if display.glyph_color == "amplitude" else None
    if display.glyphs == "surface":
        glyphs = replace(glyphs, colors=colors, palette=ramp)
        return lambda raster: draw_glyphs(
            raster.pixels, glyphs, raster.locate(centres), radius * raster.density, geometry.view, fine
        )
    peaks = voxels.batch(state.settings_of(index)).peaks()
    heights = np.linalg.norm(peaks, axis=-1)
    sizes = np.minimum((voxels.extremes[1] - glyphs.offsets) * glyphs.gains, 1)[:, None]
    if colors is not None:
        stick_colors = np.broadcast_to(colors[:, None], peaks.shape)
    elif ramp is not None:
        stick_colors = look_up(heights * sizes, 0, 1, ramp)
    else:
        stick_colors = direction_colors(peaks / np.maximum(heights, 1e-9)[..., None])
    sticks = peaks * sizes[..., None]
    return lambda raster: draw_sticks(
        raster.pixels, sticks, stick_colors, raster.locate(centres), radius * raster.density, geometry.view
    )


def map_pixels(content: SliceMap | None, scale: ColorScale | None) -> np.ndarray | None:
    """ARGB, with a row for each step along the slice's second axis."""
    if content is None or scale is None:
        return None
    return pack(colorize(content.values, scale, content.unresolved).swapaxes(0, 1), np.isfinite(content.values).T)


def draw_map(
    painter: QPainter, place: Callable[[np.ndarray], np.ndarray], geometry: SliceGeometry, pixels: np.ndarray | None
) -> None:
    """`place` takes plane coordinates to the painter's."""
    if pixels is None:
        return
    cells = np.array([[0, 0], [1, 0], [0, 1]]) * geometry.cell_shape[0] / pixels.shape[1] - 0.5
    origin, along_a, along_b = place(geometry.to_plane(cells))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setTransform(QTransform(*(along_a - origin), *(along_b - origin), *origin), True)
    painter.drawImage(0, 0, as_image(pixels))
    painter.restore()


def paint_map(raster: Raster, viewport: Viewport, geometry: SliceGeometry, pixels: np.ndarray | None) -> None:
    image = as_image(raster.pixels)
    with QPainter(image) as painter:
        draw_map(painter, lambda points: raster.locate(viewport.place(points)), geometry, pixels)


def paint_slice(raster: Raster, viewport: Viewport, state: State, index: int, scale: ColorScale | None) -> None:
    """The map and the glyphs of field `index`, in full detail."""
    paint_map(raster, viewport, state.geometry, map_pixels(slice_map(state, index), scale))
    glyph_painter(state, index, viewport, fine=True)(raster)
