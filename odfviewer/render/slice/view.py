"""The slice view: the fields side by side, their titles, markers and keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.slice.image import Viewport, glyph_scale, paint_slice, shown_map_scale
from odfviewer.render.slice.marks import LETTER_ROOM, Keys, draw_markers, draw_orientation
from odfviewer.scene.geometry import Frame
from odfviewer.scene.maps import ColorScale, why_missing
from odfviewer.scene.state import State

TITLE_HEIGHT = 20
GAP = 6

Scales = tuple[ColorScale | None, ColorScale | None]


def color_scales(state: State) -> Scales:
    """The colour scales of the map and of the glyphs."""
    return shown_map_scale(state), glyph_scale(state)


@dataclass(frozen=True)
class SliceLayout:
    indices: Sequence[int]
    viewports: Sequence[Viewport]
    keys: Keys
    key_box: Box
    scales: Scales


def _border(state: State) -> float:
    return LETTER_ROOM * state.figure.orientation_labels


def lay_out(box: Box, state: State, scales: Scales, indices: Sequence[int], frame: Frame, tight: bool) -> SliceLayout:
    """Place the fields `indices`. A `tight` view shows just `frame`; the window's fills its box around it."""
    margin = 0 if tight else 8
    keys = Keys(state, scales, box.width - 2 * margin)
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
    viewports = max(choices, key=lambda choice: Viewport.fitting(choice[0].box, state.whole_frame).scale)
    if tight:
        viewports = [Viewport(viewport.area(frame), viewport.centre, viewport.scale) for viewport in viewports]
    top = viewports[0].box.bottom + border if tight else area.bottom
    return SliceLayout(indices, viewports, keys, Box(box.x + margin, top, box.width - 2 * margin, keys.height), scales)


def slice_height(width: float, state: State, count: int, frame: Frame) -> float:
    """The height at which `count` tight views of `frame` in a row fill `width`."""
    each = max((width - GAP * (count - 1)) / count - 2 * _border(state), 1)
    return (
        each * frame.height / frame.width
        + 2 * _border(state)
        + (TITLE_HEIGHT if count > 1 else 0)
        + Keys(state, color_scales(state), width).height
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
                draw_markers(canvas, viewport, state)
        if state.figure.orientation_labels:
            draw_orientation(canvas, box, state.geometry)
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
        if canvas.on_screen and (reason := why_missing(state, state.display.map, index)):
            strip = Box(box.x, box.bottom - 42, box.width, 20)
            canvas.rectangle(strip, fill=theme.page, opacity=0.85)
            canvas.text(*strip.centre, reason, 0.5, room=box.width - 16)
    layout.keys.draw(canvas, layout.key_box, layout.viewports[0].scale)


def draw_slice(canvas: Canvas, box: Box, state: State, indices: Sequence[int], frame: Frame) -> SliceLayout:
    """Draw tight views of `frame` in full detail."""
    layout = lay_out(box, state, color_scales(state), indices, frame, tight=True)

    def show_pixels(index: int, viewport: Viewport) -> None:
        canvas.raster(
            viewport.box, partial(paint_slice, viewport=viewport, state=state, index=index, scale=layout.scales[0])
        )

    draw_layout(canvas, layout, state, show_pixels)
    return layout
