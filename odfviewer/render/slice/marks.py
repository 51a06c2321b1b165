"""What is drawn over and under a slice: the selection, pins, regions, orientation letters and keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.render.paint.axes import color_bar_height, color_bar_width, draw_color_bar, round_step
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster
from odfviewer.render.paint.column import Column
from odfviewer.render.paint.glyphs import Glyphs, draw_glyphs
from odfviewer.render.paint.labels import draw_labels
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.geometry import SliceGeometry, Voxel
from odfviewer.scene.model.positions import length_text
from odfviewer.scene.model.regions import FIRST_COLOR
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale

KEY_HEIGHT = 34
_LOWEST_KEY = 28
LETTER_ROOM = 13
_SCALE_BAR_WIDTH = 64
_DIRECTION_KEY_WIDTH = 58
_KEY_GAP = 12
_UNIT_SPHERE = Glyphs(ShBasis(0), np.full((1, 1), np.sqrt(4 * np.pi), np.float32), np.zeros(1), np.ones(1))


def draw_unit_sphere(raster: Raster, centre: tuple[float, float], radius: float, view: np.ndarray) -> None:
    """Paint a ball in the direction colours on a blank raster."""
    x, y = raster.locate(np.array(centre)).tolist()
    raster.pixels[:] = _sphere_pixels(raster.pixels.shape, x, y, radius * raster.density, view.tobytes())


@lru_cache(maxsize=2)  # every frame of the window shows the direction key
def _sphere_pixels(shape: tuple[int, ...], x: float, y: float, radius: float, view: bytes) -> np.ndarray:
    pixels = np.zeros(shape, np.uint32)
    draw_glyphs(pixels, _UNIT_SPHERE, np.array([[x, y]]), radius, np.frombuffer(view).reshape(3, 3), True)
    return pixels


def draw_markers(canvas: Canvas, viewport: Viewport, state: State, geometry: SliceGeometry) -> None:
    """Draw the regions' outlines, the pins and the selected voxel, as far as they lie in the slice."""
    theme = canvas.theme
    chosen = state.chosen_region

    def edges_of(voxels: np.ndarray) -> np.ndarray:
        return viewport.place(geometry.to_plane(_outline(geometry, voxels)))

    for region in sorted(state.shown_regions, key=lambda region: region is chosen):
        if len(voxels := region.in_slice(geometry.axis, geometry.index)):
            color = theme.region if region.color == FIRST_COLOR else region.color
            canvas.segments(edges_of(voxels), color, 1.8 if region is chosen else 0.8)
    marked = state.marked_voxels if canvas.on_screen else None  # no scene or command could draw them again
    if marked and len(voxels := marked.in_slice(geometry.axis, geometry.index)):
        edges = edges_of(voxels)
        canvas.segments(edges, "#000000", 2.6)
        canvas.segments(edges, "#ffffff", 1.2)
    pins, others = {}, []
    for number, pin in enumerate(state.pins, 1):
        if geometry.contains(pin):
            square = _square(viewport, geometry, pin)
            canvas.polygon(square, line="#000000", width=2.4)
            canvas.polygon(square, line="#ffffff", width=1.2)
            pins[str(number)] = Box(*square.min(axis=0), *np.ptp(square, axis=0))
    if state.selection and geometry.contains(state.selection):
        square = _square(viewport, geometry, state.selection)
        canvas.polygon(square, line="#000000", width=3.2)
        canvas.polygon(square, line=theme.highlight, width=1.8)
        others.append(Box(*square.min(axis=0), *np.ptp(square, axis=0)))
    draw_labels(canvas, pins, others, viewport.box)
    if canvas.on_screen and (node := state.pointed_node):
        position, to_depth = np.array(node.position), geometry.index_row()
        is_in_slice = abs(position @ to_depth[:3] + to_depth[3] - geometry.index) <= 0.5
        draw_node(canvas, viewport.place(geometry.view[:2] @ position), node.number, is_in_slice)


def draw_node(canvas: Canvas, place: np.ndarray, number: int, is_here: bool = True) -> None:
    """Mark a profile's node with a diamond, which is hollow where the node lies before or behind the slice."""
    diamond = place + 7 * np.array([[0, -1], [1, 0], [0, 1], [-1, 0]])
    canvas.polygon(diamond, line="#000000", width=3.6)
    canvas.polygon(diamond, fill=canvas.theme.highlight if is_here else None, line=canvas.theme.highlight, width=1.6)
    canvas.badge(place[0], place[1] - 19, f"node {number}", size=SMALL)


def _square(viewport: Viewport, geometry: SliceGeometry, voxel: Voxel) -> np.ndarray:
    half = max(0.5, 3 / (viewport.scale * geometry.spacing))  # never too small to find
    corners = geometry.cells(voxel) + half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    return viewport.place(geometry.to_plane(corners))


def _outline(geometry: SliceGeometry, voxels: np.ndarray) -> np.ndarray:
    """The edges (E, 2, 2), in cells, between `voxels` (M, 3) of this slice and its other voxels."""
    cells = geometry.cells(voxels)
    corner = cells.min(axis=0)
    inside = np.zeros(np.ptp(cells, axis=0) + 3, bool)
    inside[tuple((cells - corner).T + 1)] = True
    upright = np.argwhere(np.diff(inside, axis=0))[:, None] + np.array([[-0.5, -1.5], [-0.5, -0.5]])
    level = np.argwhere(np.diff(inside, axis=1))[:, None] + np.array([[-1.5, -0.5], [-0.5, -0.5]])
    return np.concatenate([upright, level]) + corner


def draw_orientation(canvas: Canvas, box: Box, geometry: SliceGeometry) -> None:
    """Draw the orientation letters: just inside the box in the window, and just outside it in a figure."""
    (x, y), inset = box.centre, 10 if canvas.on_screen else -LETTER_ROOM / 2
    places = (box.x + inset, y), (box.right - inset, y), (x, box.bottom - inset), (x, box.y + inset)
    for place, letter in zip(places, geometry.labels, strict=True):
        if canvas.on_screen:
            canvas.badge(*place, letter)
        else:
            canvas.text(*place, letter, 0.5, size=SMALL, bold=True)


def has_lines_by_direction(state: State) -> bool:
    """Whether any streamlines or sticks on show are coloured by direction."""
    return any(layer.draws_lines and layer.settings.color == "direction" for layer in state.shown_layers)


class _Key(NamedTuple):
    width: float
    height: float
    draw: Callable[[Canvas, Box, float], None]


class Keys:
    """The scale bar, colour bars and direction key under a slice, in as many rows as they need."""

    def __init__(self, state: State, geometry: SliceGeometry, scales: Sequence[ColorScale], width: float) -> None:
        figure, display = state.figure, state.display
        self._geometry = geometry
        bars = [_color_bar(scale, width) for scale in scales if figure.color_bar]
        first = [_Key(_SCALE_BAR_WIDTH, _LOWEST_KEY, _draw_scale_bar)] * figure.scale_bar
        is_by_direction = figure.direction_key and display.glyphs != "none" and display.glyph_color == "direction"
        is_by_direction &= has_odfs(state.current) or has_lines_by_direction(state)
        last = [_Key(_DIRECTION_KEY_WIDTH, _LOWEST_KEY, self._draw_direction_key)] * is_by_direction
        self._rows = _in_rows([*first, *bars, *last], width)
        if len(self._rows) > 1:  # the colour bars come first, so that those of maps in a row are level
            self._rows = _in_rows(bars, width) + _in_rows([*first, *last], width)
        self.height = sum(map(_row_height, self._rows))

    def draw(self, canvas: Canvas, box: Box, scale: float) -> None:
        """Draw the keys in `box`. `scale` is the slice's, in units a mm."""
        y = box.y
        for row in self._rows:
            spare = box.width - sum(key.width for key in row)
            x = box.x if len(row) > 1 or row[0].draw is _draw_scale_bar else box.x + spare / 2
            for key in row:
                key.draw(canvas, Box(x, y + 4, key.width, key.height), scale)
                x += key.width + spare / max(len(row) - 1, 1)
            y += _row_height(row)

    def _draw_direction_key(self, canvas: Canvas, box: Box, _scale: float) -> None:
        """A ball in the glyphs' colours, with the axis that each colour stands for."""
        view = self._geometry.view
        ball = Box(box.x, box.y, box.height, box.height)
        canvas.raster(ball, lambda raster: draw_unit_sphere(raster, ball.centre, box.height / 2 - 1, view))
        for number, (label, color) in enumerate((("L–R", "#e5393c"), ("P–A", "#1fa637"), ("I–S", "#4a6cff"))):
            canvas.text(ball.right + 5, box.y + 4 + 10 * number, label, color=color, size=10, bold=True)


def _in_rows(keys: Sequence[_Key], width: float) -> list[list[_Key]]:
    rows: list[list[_Key]] = []
    for key in keys:
        if not rows or sum(other.width + _KEY_GAP for other in rows[-1]) + key.width > width:
            rows.append([])
        rows[-1].append(key)
    return rows


def _row_height(row: Sequence[_Key]) -> float:
    return max(key.height for key in row) + KEY_HEIGHT - _LOWEST_KEY


def _color_bar(scale: ColorScale, room: float) -> _Key:
    width = min(color_bar_width(scale), room)
    return _Key(
        width, color_bar_height(scale, width), lambda canvas, box, _: draw_color_bar(Column(canvas, box), scale)
    )


def _draw_scale_bar(canvas: Canvas, box: Box, scale: float) -> None:
    millimetres = round_step(box.width / scale)
    first, second = box.grid(1, 2)
    canvas.text(box.x, first.centre[1], length_text(millimetres), size=SMALL)
    canvas.rectangle(Box(box.x, second.centre[1] - 1.5, millimetres * scale, 3), fill=canvas.theme.ink)
