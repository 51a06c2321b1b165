"""Frames of the slice for the window. They are made on a worker thread, and only shown on the GUI thread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PyQt6.QtGui import QPainter

from odfviewer.render.canvas import Box, Canvas, Raster, as_image
from odfviewer.render.slice_image import (
    GLYPH_INPUTS,
    MAP_INPUTS,
    MEASURE_INPUTS,
    Viewport,
    glyphs_use_analysis,
    paint_glyphs,
    paint_map,
)
from odfviewer.render.slice_view import Scales, SliceLayout, color_scales, draw_layout, lay_out
from odfviewer.scene.maps import ALL_MEASURES, SliceMap, slice_map
from odfviewer.scene.settings import FigureSettings
from odfviewer.scene.state import State

_EVERY_KEY = FigureSettings()  # the export's switches do not apply to the window


@dataclass(frozen=True, eq=False)
class SliceFrame:
    state: State
    box: Box
    density: float
    layout: SliceLayout
    glyphs: list[Raster]  # kept apart, so that a new map needs no new glyphs
    maps: list[SliceMap | None]
    pictures: list[Raster]
    fine: bool


def screen_layout(box: Box, state: State, scales: Scales) -> SliceLayout:
    return lay_out(box, state.replace(figure=_EVERY_KEY), scales, range(len(state.fields)), state.frame, tight=False)


def _glyphs_differ(old: State, new: State) -> bool:
    return old.differs(new, "camera", *GLYPH_INPUTS, *(MEASURE_INPUTS if glyphs_use_analysis(new) else ()))


def _maps_differ(old: State, new: State) -> bool:
    return old.differs(new, *MAP_INPUTS, *(MEASURE_INPUTS if new.display.map in ALL_MEASURES else ()))


def pixels_differ(old: State, new: State) -> bool:
    return _glyphs_differ(old, new) or _maps_differ(old, new)


def make_frame(state: State, box: Box, density: float, fine: bool, last: SliceFrame | None) -> SliceFrame:
    same_scales = (
        last
        and not _maps_differ(last.state, state)
        and not _glyphs_differ(last.state, state.replace(camera=last.state.camera))
    )
    layout = screen_layout(box, state, last.layout.scales if last and same_scales else color_scales(state))
    if last is not None and (
        (last.density, last.layout.viewports) != (density, layout.viewports)
        or _glyphs_differ(last.state, state)
        or (fine and not last.fine)
    ):
        last = None
    layers, pictures, maps = [], [], [slice_map(state, index) for index in layout.indices]
    for index, viewport in enumerate(layout.viewports):
        picture = _blank(viewport.box, density)
        paint_map(picture, viewport, state, maps[index], layout.scales[0])
        if last is None:
            layers.append(_blank(viewport.box, density))
            paint_glyphs(layers[-1], viewport, state, index, fine)
        else:
            layers.append(last.glyphs[index])
        image = as_image(picture.pixels)
        painter = QPainter(image)
        painter.drawImage(0, 0, as_image(layers[-1].pixels))
        painter.end()
        pictures.append(picture)
    return SliceFrame(state, box, density, layout, layers, maps, pictures, last.fine if last else fine)


def _blank(box: Box, density: float) -> Raster:
    left, top, right, bottom = (round(edge * density) for edge in (box.x, box.y, box.right, box.bottom))
    pixels = np.zeros((max(bottom - top, 1), max(right - left, 1)), np.uint32)
    return Raster(pixels, (left / density, top / density), density)


def draw_frame(canvas: Canvas, box: Box, state: State, frame: SliceFrame) -> SliceLayout:
    """Show `frame` under the markers of `state`. If the camera has moved on, the pixels are moved to match it."""
    if frame.state.differs(state, "fields", "display.plane", "display.convention"):
        state = frame.state
    layout = screen_layout(box, state, frame.layout.scales)

    def show_pixels(index: int, viewport: Viewport) -> None:
        picture, then = frame.pictures[index], frame.layout.viewports[index]
        x, y = viewport.place(then.point_at(*picture.origin))
        zoom = viewport.scale / then.scale
        canvas.show(
            picture, None if viewport == then else Box(x, y, picture.box.width * zoom, picture.box.height * zoom)
        )

    draw_layout(canvas, layout, state.replace(figure=_EVERY_KEY), show_pixels)
    return layout
