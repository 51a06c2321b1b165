"""Frames of the slice for the window. They are made on a worker thread, and only shown on the GUI thread."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from odfviewer.render.paint.canvas import Box, Canvas, Raster
from odfviewer.render.slice.image import (
    GLYPH_INPUTS,
    MAP_INPUTS,
    MEASURE_INPUTS,
    SLICE_INPUTS,
    Viewport,
    draw_map,
    glyph_painter,
    glyphs_use_analysis,
    map_pixels,
)
from odfviewer.render.slice.view import Scales, SliceLayout, color_scales, draw_layout, lay_out
from odfviewer.scene.maps import ALL_MEASURES, SliceMap, slice_map
from odfviewer.scene.settings import FigureSettings
from odfviewer.scene.state import State

_EVERY_KEY = FigureSettings()  # the export's switches do not apply to the window
_WHOLE_PIXEL = 0.1  # how near to whole pixels a pan must be for the glyphs to be kept


@dataclass(frozen=True, eq=False)
class GlyphLayer:
    raster: Raster
    viewport: Viewport  # the one that the pixels really show
    fine: bool


@dataclass(frozen=True, eq=False)
class SliceFrame:
    """Each list has an entry a field. Maps and glyphs are kept apart, so that either can outlive the other."""

    state: State
    box: Box
    density: float
    layout: SliceLayout
    maps: list[SliceMap | None]
    map_pixels: list[np.ndarray | None]
    glyphs: list[GlyphLayer]

    @property
    def fine(self) -> bool:
        return all(layer.fine for layer in self.glyphs)


def screen_layout(box: Box, state: State, scales: Scales) -> SliceLayout:
    return lay_out(box, state.replace(figure=_EVERY_KEY), scales, range(len(state.fields)), state.frame, tight=False)


def _glyphs_differ(old: State, new: State) -> bool:
    return old.differs(new, *SLICE_INPUTS, *GLYPH_INPUTS, *(MEASURE_INPUTS if glyphs_use_analysis(new) else ()))


def _maps_differ(old: State, new: State) -> bool:
    return old.differs(new, *SLICE_INPUTS, *MAP_INPUTS, *(MEASURE_INPUTS if new.display.map in ALL_MEASURES else ()))


def pixels_differ(old: State, new: State) -> bool:
    return old.camera != new.camera or _glyphs_differ(old, new) or _maps_differ(old, new)


def make_frame(state: State, box: Box, density: float, fine: bool, last: SliceFrame | None) -> SliceFrame:
    """Draw what is not in the `last` frame already."""
    same_glyphs = last is not None and not _glyphs_differ(last.state, state)
    if last is not None and same_glyphs and not _maps_differ(last.state, state):  # glyphs dim the map
        scales, maps, pixels = last.layout.scales, last.maps, last.map_pixels
    else:
        scales, maps = color_scales(state), [slice_map(state, index) for index in range(len(state.fields))]
        pixels = [map_pixels(content, scales[0]) for content in maps]
    layout = screen_layout(box, state, scales)
    layers = [
        _glyph_layer(state, index, viewport, density, fine, last.glyphs[index] if last and same_glyphs else None)
        for index, viewport in enumerate(layout.viewports)
    ]
    return SliceFrame(state, box, density, layout, maps, pixels, layers)


def _glyph_layer(
    state: State, index: int, viewport: Viewport, density: float, fine: bool, last: GlyphLayer | None
) -> GlyphLayer:
    if last is not None and last.raster.density == density and (last.fine or not fine):
        if last.viewport == viewport:
            return last
        if panned := _panned(state, index, viewport, last):
            return panned
    box = viewport.box
    left, top, right, bottom = (round(edge * density) for edge in (box.x, box.y, box.right, box.bottom))
    pixels = np.zeros((max(bottom - top, 1), max(right - left, 1)), np.uint32)
    raster = Raster(pixels, (left / density, top / density), density)
    glyph_painter(state, index, viewport, fine)(raster)
    return GlyphLayer(raster, viewport, fine)


def _panned(state: State, index: int, viewport: Viewport, last: GlyphLayer) -> GlyphLayer | None:
    """The last pixels moved along, with only the uncovered edges drawn anew; None if the change is no such pan."""
    old, then = last.raster, last.viewport
    exact = (viewport.place(np.array(then.centre)) - then.box.centre) * old.density
    shift = np.round(exact)
    if (viewport.box, viewport.scale) != (then.box, then.scale) or np.abs(exact - shift).max() > _WHOLE_PIXEL:
        return None
    (height, width), (dx, dy) = old.pixels.shape, shift.astype(int).tolist()
    if abs(dx) > width / 3 or abs(dy) > height / 3:
        return None
    moved = replace(then, centre=tuple(then.point_at(*(then.box.centre - shift / old.density)).tolist()))
    top, bottom, left, right = max(dy, 0), height + min(dy, 0), max(dx, 0), width + min(dx, 0)
    pixels = np.empty_like(old.pixels)
    pixels[top:bottom, left:right] = old.pixels[top - dy : bottom - dy, left - dx : right - dx]
    paint = glyph_painter(state, index, moved, last.fine)
    edges = (0, top, 0, width), (bottom, height, 0, width), (top, bottom, 0, left), (top, bottom, right, width)
    for y0, y1, x0, x1 in edges:
        if y1 > y0 and x1 > x0:
            origin = old.origin[0] + x0 / old.density, old.origin[1] + y0 / old.density
            paint(edge := Raster(np.zeros((y1 - y0, x1 - x0), np.uint32), origin, old.density))
            pixels[y0:y1, x0:x1] = edge.pixels
    return GlyphLayer(old._replace(pixels=pixels), moved, last.fine)


def draw_frame(canvas: Canvas, box: Box, state: State, frame: SliceFrame) -> SliceLayout:
    """Show `frame` under the markers of `state`. If the camera has moved on, the pixels are moved to match it."""
    if frame.state.differs(state, "fields", "display.plane", "display.convention"):
        state = frame.state
    layout = screen_layout(box, state, frame.layout.scales)

    def show_pixels(index: int, viewport: Viewport) -> None:
        draw_map(canvas.painter, viewport.place, frame.state.geometry, frame.map_pixels[index])
        raster, then = frame.glyphs[index].raster, frame.glyphs[index].viewport
        if viewport == frame.layout.viewports[index]:
            canvas.show(raster)
        else:
            x, y = viewport.place(then.point_at(*raster.origin))
            zoom = viewport.scale / then.scale
            canvas.show(raster, Box(x, y, raster.box.width * zoom, raster.box.height * zoom))

    draw_layout(canvas, layout, state.replace(figure=_EVERY_KEY), show_pixels)
    return layout
