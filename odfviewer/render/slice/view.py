"""The slice view: the fields side by side, their titles, markers and keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from PyQt6.QtGui import QPainter

from odfviewer.render.paint.canvas import Box, Canvas, Raster, as_image
from odfviewer.render.slice.glyphs import glyph_painter, glyph_scale
from odfviewer.render.slice.layers.table import layer_picture, layer_problem, layer_scale
from odfviewer.render.slice.marks import LETTER_ROOM, Keys, draw_markers, draw_orientation
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.geometry import Frame, SliceGeometry
from odfviewer.scene.maps import ColorScale
from odfviewer.scene.state import State

TITLE_HEIGHT = 20
GAP = 6


def color_scales(state: State) -> list[ColorScale]:
    """The colour scales of the layers on show, from the bottom up, and of the glyphs."""
    scales = [*(layer_scale(state, layer) for layer in state.shown_layers), glyph_scale(state)]
    return [scale for scale in scales if scale is not None]


@dataclass(frozen=True)
class SliceLayout:
    geometry: SliceGeometry
    indices: Sequence[int]
    viewports: Sequence[Viewport]
    keys: Keys
    key_box: Box


def _border(state: State) -> float:
    return LETTER_ROOM * state.figure.orientation_labels


def lay_out(
    box: Box,
    state: State,
    geometry: SliceGeometry,
    scales: Sequence[ColorScale],
    indices: Sequence[int],
    frame: Frame,
    tight: bool,
) -> SliceLayout:
    """Place the fields `indices`. A `tight` view shows just `frame`; the window's fills its box around it."""
    margin = 0 if tight else 8
    keys = Keys(state, geometry, scales, box.width - 2 * margin)
    title = TITLE_HEIGHT if len(indices) > 1 else 0
    area = box.inset(0, 0, 0, keys.height)
    count, border = len(indices), _border(state) if tight else 0
    arrangements = [area.grid(count, 1, GAP)] + (
        [] if tight else [area.grid(1, count, GAP), area.grid(2, 2, GAP)[:count]]
    )
    choices = [
        [Viewport.fitting(cell.inset(border, title + border, border, border), frame) for cell in cells]
        for cells in arrangements
    ]
    # Judged by the whole slice, so that zooming does not rearrange the fields.
    viewports = max(choices, key=lambda choice: Viewport.fitting(choice[0].box, state.whole_frame(geometry)).scale)
    if tight:
        viewports = [Viewport(viewport.area(frame), viewport.centre, viewport.scale) for viewport in viewports]
    top = viewports[0].box.bottom + border if tight else area.bottom
    return SliceLayout(
        geometry, indices, viewports, keys, Box(box.x + margin, top, box.width - 2 * margin, keys.height)
    )


def slice_height(width: float, state: State, geometry: SliceGeometry, count: int, frame: Frame) -> float:
    """The height at which `count` tight views of `frame` in a row fill `width`."""
    each = max((width - GAP * (count - 1)) / count - 2 * _border(state), 1)
    return (
        each * frame.height / frame.width
        + 2 * _border(state)
        + (TITLE_HEIGHT if count > 1 else 0)
        + Keys(state, geometry, color_scales(state), width).height
    )


def draw_layout(
    canvas: Canvas, layout: SliceLayout, state: State, show_pixels: Callable[[int, Viewport], None]
) -> None:
    theme = canvas.theme
    for index, viewport in zip(layout.indices, layout.viewports, strict=True):
        box = viewport.box
        with canvas.clipped(box):
            show_pixels(index, viewport)
            if state.figure.markers:
                draw_markers(canvas, viewport, state, layout.geometry)
        if state.figure.orientation_labels:
            draw_orientation(canvas, box, layout.geometry)
        if len(layout.indices) > 1:
            active = canvas.on_screen and index == state.active
            title = state.labels[index] + (" (reference)" if canvas.on_screen and index == state.reference else "")
            color = theme.highlight if active else theme.ink
            canvas.text(
                box.centre[0],
                box.y - TITLE_HEIGHT / 2 - (0 if canvas.on_screen else _border(state)),
                title,
                0.5,
                color=color,
                bold=True,
                room=box.width,
            )
            if canvas.on_screen:
                canvas.rectangle(box.inset(0.5, 0.5, 0.5, 0.5), line=color if active else theme.grid)
        problems = (layer_problem(state, layer, index) for layer in state.shown_layers if canvas.on_screen)
        if reason := next(filter(None, problems), None):
            strip = Box(box.x, box.bottom - 42, box.width, 20)
            canvas.rectangle(strip, fill=theme.page, opacity=0.85)
            canvas.text(*strip.centre, reason, 0.5, room=box.width - 16)
    layout.keys.draw(canvas, layout.key_box, layout.viewports[0].scale)


def paint_slice(raster: Raster, viewport: Viewport, state: State, index: int, geometry: SliceGeometry) -> None:
    """The layers and the glyphs of field `index`, in full detail."""
    pictures = [layer_picture(state, layer, index, geometry) for layer in state.shown_layers]
    image = as_image(raster.pixels)
    with QPainter(image) as painter:
        for picture in filter(None, pictures):
            picture.draw(painter, lambda points: raster.locate(viewport.place(points)))
    glyph_painter(state, index, geometry, viewport, fine=True)(raster)


def draw_slice(
    canvas: Canvas, box: Box, state: State, geometry: SliceGeometry, indices: Sequence[int], frame: Frame
) -> SliceLayout:
    """Draw tight views of `frame` in full detail."""
    layout = lay_out(box, state, geometry, color_scales(state), indices, frame, tight=True)

    def show_pixels(index: int, viewport: Viewport) -> None:
        canvas.raster(
            viewport.box, partial(paint_slice, viewport=viewport, state=state, index=index, geometry=geometry)
        )

    draw_layout(canvas, layout, state, show_pixels)
    return layout
