"""The glyphs of a slice: their sizes and colours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odfviewer.measures.settings import AnalysisSettings
from odfviewer.render.paint.canvas import Raster
from odfviewer.render.paint.colors import colorize, look_up, palette
from odfviewer.render.paint.glyphs import Glyphs, direction_colors, draw_glyphs, draw_sticks, has_finer_picture
from odfviewer.render.paint.outline import add_outline
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.edits.layer_edits import shows_difference, top_scalar
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.settings import LOBE_COLORS
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.glyph_threshold import shown_glyphs
from odfviewer.scene.results.maps import ColorScale, measure_scale, shown_values

LARGEST_GLYPH = 1.6  # in full sizes; under global scaling a few noisy voxels would otherwise hide their neighbours
_LARGEST_BALANCED = 1.15
_THIN_LOBES = 1.2  # an FOD's may reach into the next voxel without hiding it
_FADING_WIDTHS, _FAINTEST = (4, 10), 0.55  # of a voxel, in units
_OUTLINE, _WIDEST_OUTLINE = 0.055, 1.3  # in voxels, and in units
_PLAIN = 235.0
_AMPLITUDE_COLORS = "plasma"


def is_over_colors(state: State) -> bool:
    """Whether the glyphs lie on a measure's map in colour, which is not dimmed as anatomy is."""
    index = top_scalar(state.layers)
    layer = None if index is None else state.layers[index]
    if layer is None or layer.map_name not in ALL_MEASURES or not layer.settings.visible:
        return False
    return (layer.settings.colormap or ALL_MEASURES[layer.map_name].colormap) != "gray" or layer.settings.difference


def glyph_opacity(state: State, geometry: SliceGeometry, viewport: Viewport) -> float:
    """The glyphs' opacity. Those too small to show a lobe let a coloured map through."""
    if not is_over_colors(state):
        return 1
    return float(np.interp(viewport.scale * geometry.spacing, _FADING_WIDTHS, (_FAINTEST, 1)))


def outline_glyphs(raster: Raster, geometry: SliceGeometry, viewport: Viewport) -> None:
    """Give the glyphs on `raster` a dark edge, so that they stand out from any colour."""
    voxel = viewport.scale * geometry.spacing
    add_outline(raster.pixels, min(voxel * _OUTLINE, _WIDEST_OUTLINE) * raster.density)


def glyph_scale(state: State) -> ColorScale | None:
    """The colour scale of the glyphs, if their colour stands for a number."""
    name = state.display.glyph_color
    if state.display.glyphs == "none" or name in ("direction", "plain"):
        return None
    if name == "amplitude":
        return ColorScale("Relative amplitude", 0, 1, _AMPLITUDE_COLORS)
    if name in LOBE_COLORS:
        return None if state.display.glyphs == "surface" else _lobe_scale(state.fields[0], name, state.analysis)
    scale = measure_scale(state, name, shows_difference(state.layers))
    return replace(scale, colormap="viridis") if scale.colormap == "gray" else scale


def _lobe_values(voxels: VoxelSet, name: str, analysis: AnalysisSettings) -> np.ndarray:
    """(G, P): the measure of each lobe, for one of `LOBE_COLORS`. NaN where there is no lobe."""
    return voxels.batch(analysis).lobes().measures()[name.removeprefix("lobe_")]


@derived(2)
def _lobe_scale(opened: OpenField, name: str, analysis: AnalysisSettings) -> ColorScale:
    """The colour scale of one of `LOBE_COLORS`, which is the same in every slice."""
    low, high = 0.0, 1.0
    if name != "lobe_share" and len(opened.typical.voxels):
        values = _lobe_values(opened.typical, name, analysis)
        if len(values := values[np.isfinite(values)]):
            high = float(np.percentile(values, 99)) or high
    return ColorScale(LOBE_COLORS[name] + " (sr)" * (name == "lobe_dispersion"), low, high, _AMPLITUDE_COLORS)


def _extent(voxels: VoxelSet, minmax: bool, hide_negative: bool) -> tuple[np.ndarray, np.ndarray]:
    """(G,) each: the amplitude that is drawn at a glyph's centre, and how far the glyph reaches from it."""
    low, high = voxels.extremes
    offsets = np.maximum(low, 0) * (minmax & (high - low > 1e-4 * high))  # a sphere stays a sphere
    return offsets, high - offsets if hide_negative else np.maximum(high - offsets, -low)


@derived(2)
def _usual_heights(opened: OpenField, minmax: bool, hide_negative: bool) -> np.ndarray:
    """(2,): how far a small and a typical glyph of the field reach."""
    return np.percentile(_extent(opened.typical, minmax, hide_negative)[1], [20, 70])


def sized_glyphs(state: State, index: int, voxels: VoxelSet, scaling: str) -> Glyphs:
    """The ODFs of `voxels` in field `index`, sized for a choice of `glyph_scaling`."""
    opened, display = state.fields[index], state.display
    minmax = opened.is_round if display.glyph_minmax is None else display.glyph_minmax == "on"
    offsets, heights = _extent(voxels, minmax, display.hide_negative)
    full = heights
    if scaling != "voxel" and len(opened.typical.voxels):
        small, typical = _usual_heights(opened, minmax, display.hide_negative)
        if scaling == "global":
            full = np.maximum(typical, heights / LARGEST_GLYPH)
        else:  # sizes follow the square root of the amplitudes
            full = np.maximum(np.sqrt(typical * np.maximum(heights, 0)), heights / _LARGEST_BALANCED)
        if not opened.is_round and typical > 0:
            full = full * max(1 / _THIN_LOBES, small / typical)  # where all are alike, all would overlap
    gains = np.divide(1, full, out=np.zeros_like(heights), where=heights > 1e-30)
    reach = float((heights * gains).max(initial=1))
    return Glyphs(voxels.field.basis, voxels.coefficients, offsets, gains, reach, not display.hide_negative)


class PeakSticks(NamedTuple):
    peaks: np.ndarray  # (G, P, 3) world vectors in nominal radii, strongest first
    colors: np.ndarray  # (G, P, 3)


def styled_glyphs(state: State, index: int, voxels: VoxelSet) -> Glyphs | PeakSticks:
    """The ODFs of `voxels` in field `index`, in the form, size and colours that the display settings ask for."""
    display = state.display
    glyphs = sized_glyphs(state, index, voxels, display.glyph_scaling)
    glyphs = replace(glyphs, gains=glyphs.gains * shown_glyphs(state, index, voxels))
    is_plain = display.glyph_color == "plain" or display.glyph_color in LOBE_COLORS
    colors = np.full((len(voxels.voxels), 3), _PLAIN) if is_plain else None
    if display.glyph_color in ALL_MEASURES and (scale := glyph_scale(state)):
        values, unresolved = shown_values(state, display.glyph_color, index, voxels, shows_difference(state.layers))
        colors = colorize(values, scale, unresolved)
        colors[np.isnan(values)] = _PLAIN
    ramp = palette(_AMPLITUDE_COLORS) if display.glyph_color == "amplitude" else None
    if display.glyphs == "surface":
        return replace(glyphs, colors=colors, palette=ramp)
    peaks = voxels.batch(state.analysis).peaks()
    heights = np.linalg.norm(peaks, axis=-1)
    sizes = np.minimum((voxels.extremes[1] - glyphs.offsets) * glyphs.gains, 1)[:, None]
    if display.glyph_color in LOBE_COLORS and (scale := glyph_scale(state)):
        stick_colors = colorize(_lobe_values(voxels, display.glyph_color, state.analysis), scale)
    elif colors is not None:
        stick_colors = np.broadcast_to(colors[:, None], peaks.shape)
    elif ramp is not None:
        stick_colors = look_up(heights * sizes, 0, 1, ramp)
    else:
        stick_colors = direction_colors(peaks / np.maximum(heights, 1e-9)[..., None])
    return PeakSticks(peaks * sizes[..., None], stick_colors)


class PlacedGlyphs(NamedTuple):
    """The glyphs of a slice, whatever the camera."""

    styled: Glyphs | PeakSticks
    points: np.ndarray  # (G, 2) in plane coordinates; stored column by column, which makes moving them quick
    radius: float  # in mm
    view: np.ndarray

    def paint(self, raster: Raster, viewport: Viewport, fine: bool) -> None:
        centres, radius = raster.locate(viewport.place(self.points)), self.radius * viewport.scale * raster.density
        if isinstance(self.styled, Glyphs):
            draw_glyphs(raster.pixels, self.styled, centres, radius, self.view, fine)
        else:
            draw_sticks(raster.pixels, *self.styled, centres, radius, self.view)

    def has_draft(self, pixels_a_mm: float) -> bool:
        """Whether `fine` makes a difference to `paint`."""
        return isinstance(self.styled, Glyphs) and has_finer_picture(self.styled, self.radius * pixels_a_mm)


def placed_glyphs(state: State, index: int, geometry: SliceGeometry) -> PlacedGlyphs | None:
    """The glyphs of field `index` in a slice, if it shows any there."""
    if state.display.glyphs == "none" or not len((voxels := state.slice_of(index, geometry)).voxels):
        return None
    points = np.asfortranarray(geometry.to_plane(geometry.cells(voxels.voxels)))
    radius = state.display.glyph_size * geometry.spacing / 2
    return PlacedGlyphs(styled_glyphs(state, index, voxels), points, radius, geometry.view)


def glyph_painter(
    state: State, index: int, geometry: SliceGeometry, viewport: Viewport, fine: bool
) -> Callable[[Raster], None]:
    """A function that paints the glyphs of field `index` on any part of the viewport."""
    placed = placed_glyphs(state, index, geometry)

    def paint(raster: Raster) -> None:
        if placed:
            placed.paint(raster, viewport, fine)
            if is_over_colors(state):
                outline_glyphs(raster, geometry, viewport)

    return paint
