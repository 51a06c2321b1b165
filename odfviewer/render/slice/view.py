"""The slice view: the fields side by side, their titles, markers and keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.slice.glyphs import glyph_scale
from odfviewer.render.slice.layers.stack import layer_scales
from odfviewer.render.slice.layers.table import layer_problem
from odfviewer.render.slice.marks import Keys, draw_markers, draw_orientation
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.glyph_threshold import threshold_problem
from odfviewer.scene.results.layer_notes import substitute_map
from odfviewer.scene.results.maps import ColorScale

TITLE_HEIGHT = 20
GAP = 6
KEY_MARGIN = 8
_EVERY_KEY = FigureSettings()  # the export's switches do not apply to the window
_NO_KEYS = FigureSettings(scale_bar=False, color_bar=False, direction_key=False)


def color_scales(state: State) -> list[ColorScale]:
    """The colour scales of the layers on show, from the bottom up, and of the glyphs."""
    scales = [*layer_scales(state), glyph_scale(state)]
    return [scale for scale in scales if scale is not None]


@dataclass(frozen=True)
class SliceLayout:
    geometry: SliceGeometry
    indices: Sequence[int]
    viewports: Sequence[Viewport]
    keys: Keys
    key_box: Box
    spare: Box | None = None  # the fourth quarter beside three fields


def shown_fields(state: State) -> Sequence[int]:
    """The fields that a plane of the window shows: all, or among three planes the active one."""
    return range(state.active, state.active + 1) if state.arrangement == "planes" else range(len(state.fields))


def screen_layout(box: Box, state: State, geometry: SliceGeometry, scales: Sequence[ColorScale]) -> SliceLayout:
    """Place the fields in a plane of the window. Each view fills its cell around the camera's frame."""
    indices, frame = shown_fields(state), state.frame_of(geometry)
    keyed = state.replace(figure=_NO_KEYS if state.arrangement == "planes" else _EVERY_KEY)  # three planes share theirs
    count, title = len(indices), TITLE_HEIGHT if len(indices) > 1 else 0

    def layout_of(cells: Sequence[Box], keys: Keys, key_box: Box, spare: Box | None = None) -> SliceLayout:
        viewports = [Viewport.fitting(cell.inset(0, title, 0, 0), frame) for cell in cells]
        return SliceLayout(geometry, indices, viewports, keys, key_box, spare)

    keys, area, key_box = _keys_below(box, keyed, geometry, scales)
    if count == 1:
        return layout_of([area], keys, key_box)
    choices = [layout_of(cells, keys, key_box) for cells in (area.grid(count, 1, GAP), area.grid(1, count, GAP))]
    if count == 3 and state.display.glyphs != "none":
        *cells, fourth = box.grid(2, 2, GAP)
        keys, spare, key_box = _keys_below(fourth, keyed, geometry, scales)
        choices.append(layout_of(cells, keys, key_box, spare))
    elif count == 3:
        first, second, third, _ = area.grid(2, 2, GAP)
        choices.append(layout_of([first, second, third._replace(x=area.centre[0] - third.width / 2)], keys, key_box))
    elif count == 4:
        choices.append(layout_of(area.grid(2, 2, GAP), keys, key_box))
    # Judged by the whole slice, so that zooming does not rearrange the fields.
    return max(choices, key=lambda one: Viewport.fitting(one.viewports[0].box, state.whole_frame(geometry)).scale)


def _keys_below(box: Box, state: State, geometry: SliceGeometry, scales: Sequence[ColorScale]) -> tuple[Keys, Box, Box]:
    """The keys, what they leave of `box`, and their own box."""
    keys = Keys(state, geometry, scales, box.width - 2 * KEY_MARGIN)
    area = box.inset(0, 0, 0, keys.height)
    return keys, area, Box(box.x + KEY_MARGIN, area.bottom, box.width - 2 * KEY_MARGIN, keys.height)


def _layer_remark(state: State, layer: Layer, index: int) -> str | None:
    problem = layer_problem(state, layer, index)
    other = substitute_map(state, layer) if problem else None
    return f"No {layer.name}: this is {other.layer.name}" if other else problem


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
            active = index == state.active
            title = state.labels[index] + (" (reference)" if index == state.reference else "")
            color = theme.highlight if active else theme.ink
            canvas.text(
                box.centre[0],
                box.y - TITLE_HEIGHT / 2,
                title,
                0.5,
                color=color,
                bold=True,
                room=box.width,
            )
            canvas.rectangle(box.inset(0.5, 0.5, 0.5, 0.5), line=color if active else theme.grid)
        problems = (
            *(_layer_remark(state, layer, index) for layer in state.shown_layers),
            threshold_problem(state, index),
        )
        if reason := next(filter(None, problems), None):
            strip = Box(box.x, box.bottom - 42, box.width, 20)
            canvas.rectangle(strip, fill=theme.page, opacity=0.85)
            canvas.text(*strip.centre, reason, 0.5, room=box.width - 16)
    layout.keys.draw(canvas, layout.key_box, layout.viewports[0].scale)
