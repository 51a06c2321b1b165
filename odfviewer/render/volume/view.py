"""The 3D view on a canvas: its shapes, and over them, as text and lines, its labels and keys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, text_width, wrap
from odfviewer.render.paint.labels import draw_labels
from odfviewer.render.paint.theme import DARK, LIGHT
from odfviewer.render.slice.marks import Keys, draw_node, has_lines_by_direction
from odfviewer.render.volume.content import Content, bounds, make_content, plane_outline, sharpness_for, voxel_edges
from odfviewer.render.volume.picture import Drawn, draw_orientation_marker, paint_shapes
from odfviewer.render.volume.planes import shown_planes
from odfviewer.render.volume.process import DRAWING, NoOpenGL
from odfviewer.render.volume.shapes import Projection
from odfviewer.scene.cache.derived import current_progress
from odfviewer.scene.model.geometry import SliceGeometry, Voxel, as_voxel
from odfviewer.scene.model.orbit import VOLUME_ORBIT
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.scene.model.state import State

_WINDOW_KEYS = FigureSettings(direction_key=False)  # the orientation marker has the same colours
_BUTTON_ROOM = 60  # for the window's View button, beside the notes
_GRIP = 5  # units from a plane's edge within which it can be dragged


def volume_projection(state: State, box: Box) -> Projection:
    """How the 3D view's camera shows the world in `box`."""
    return Projection.of(state.camera_3d or VOLUME_ORBIT, *bounds(state), box.centre, min(box.width, box.height) / 2)


@dataclass(frozen=True, eq=False)
class VolumeView:
    """A drawn 3D view, which tells what is under the pointer. Places are in units."""

    state: State
    drawn: Drawn

    def voxel_at(self, x: float, y: float) -> Voxel | None:
        """The voxel of the plane, glyph or streamline that is seen there."""
        point, grid = self.drawn.point_at(x, y), self.state.grid
        if point is None:
            return None
        voxel = np.floor(transform_points(np.linalg.inv(grid.affine), point) + 0.5)
        return as_voxel(voxel) if np.all((voxel >= 0) & (voxel < grid.shape)) else None

    def plane_at(self, x: float, y: float) -> SliceGeometry | None:
        """The plane that is seen there."""
        voxel = self.voxel_at(x, y)
        planes = [geometry for geometry in shown_planes(self.state) if voxel and geometry.contains(voxel)]
        return max(planes, key=lambda geometry: abs(geometry.view[2] @ self.drawn.projection.view[2]), default=None)

    def edge_at(self, x: float, y: float) -> SliceGeometry | None:
        """The plane whose edge is seen there."""
        projection, place, seen = self.drawn.projection, np.array([x, y]), self.drawn.point_at(x, y)
        slack = 4 * _GRIP / projection.scale
        found = []
        for geometry in shown_planes(self.state):
            outline = plane_outline(self.state, geometry)
            starts, steps = projection.place(outline[:-1]), np.diff(projection.place(outline), axis=0)
            along = np.clip(np.sum((place - starts) * steps, axis=1) / (np.sum(steps**2, axis=1) + 1e-9), 0, 1)
            nearest = outline[:-1] + along[:, None] * np.diff(outline, axis=0)
            distances = np.hypot(*(projection.place(nearest) - place).T)
            if seen is not None:
                distances[projection.nearness(nearest) < projection.nearness(seen) - slack] = math.inf
            found.append((float(distances.min()), geometry))
        distance, plane = min(found, key=lambda pair: pair[0], default=(math.inf, None))
        return plane if distance <= _GRIP else None


def _keys(state: State, content: Content, width: float) -> Keys:
    has_glyphs = bool(shown_planes(state)) or state.display.glyphs_3d != "none"
    if not has_glyphs and not has_lines_by_direction(state):
        state = state.replace(figure=state.figure.replace(direction_key=False))
    return Keys(state, state.geometry_of("axial"), content.scales, width)


def _note_lines(state: State, notes: Sequence[str], width: float) -> list[str]:
    notes = [*([state.labels[state.active]] if len(state.fields) > 1 else ()), *notes]
    return [line for note in notes for line in wrap(note, width - 6, SMALL)]


def draw_volume(canvas: Canvas, box: Box, state: State, content: Content, coarse: bool = False) -> VolumeView:
    """Draw the 3D view of the active field in `box`. Raises `NoOpenGL`.

    A `coarse` picture, for a view that moves, has less detail and cannot tell what is under the pointer.
    """
    shown, margin = (state.replace(figure=_WINDOW_KEYS), 8) if canvas.on_screen else (state, 0)
    keys = _keys(shown, content, box.width - 2 * margin)
    notes = content.notes if canvas.on_screen else ()  # a figure has them in its caption
    lines = _note_lines(state, notes, box.width - 2 * margin - _BUTTON_ROOM * canvas.on_screen)
    area = box.inset(0, 0 if canvas.on_screen else LINE * len(lines), 0, keys.height)
    projection, stage = volume_projection(state, area), "3d" if canvas.on_screen else "figure"
    drawn = paint_shapes(canvas, area, stage, content.shapes(coarse), projection, canvas.on_screen and not coarse)
    for shape in (shape for part in content.parts for shape in part.on_top):
        paint_shapes(canvas, area, stage, {"on top": shape}, projection)
    if shown.figure.markers:
        _draw_marks(canvas, area, state, projection)
    if shown.figure.orientation_labels:
        draw_orientation_marker(canvas, area, projection.view)
    for number, line in enumerate(lines):
        strip = Box(box.x + margin, box.y + margin + number * LINE, box.width - 2 * margin, LINE)
        patch = strip._replace(width=min(strip.width, text_width(line, SMALL) + 6))
        canvas.rectangle(patch, fill=canvas.theme.page, opacity=0.8, radius=3)
        canvas.text(strip.x + 3, strip.centre[1], line, color=canvas.theme.muted, size=SMALL, room=strip.width - 6)
    keys.draw(canvas, Box(box.x + margin, area.bottom, box.width - 2 * margin, keys.height), projection.scale)
    return VolumeView(state, drawn)


@dataclass(frozen=True, eq=False)
class VolumeFigure:
    """The 3D view as a part of a figure."""

    state: State
    content: Content

    @classmethod
    def of(cls, state: State) -> VolumeFigure:
        """The state's 3D view, ready to be drawn. Raises `NoOpenGL`."""
        if not DRAWING.has_opengl():
            raise DRAWING.failure or NoOpenGL()
        theme = DARK if state.figure.background == "black" else LIGHT
        share = 0.8 if state.figure.layout == "3d" else 0.4  # of the figure's width
        sharpness = sharpness_for(state, share * state.figure.width_mm / 25.4 * state.figure.dpi)
        return cls(state, make_content(state, theme, True, progress=current_progress(), sharpness=sharpness))

    def draw(self, canvas: Canvas, box: Box) -> None:
        draw_volume(canvas, box, self.state, self.content)

    def height(self, width: float) -> float:
        """The height that suits the view at this width."""
        notes = _note_lines(self.state, (), width)
        return 0.8 * width + LINE * len(notes) + _keys(self.state, self.content, width).height


def _draw_marks(canvas: Canvas, box: Box, state: State, projection: Projection) -> None:
    """The pins' numbers and the selection, which show even where their boxes are hidden."""
    affine = state.grid.affine
    radius = 0.9 * float(voxel_sizes(affine).max()) * projection.scale
    with canvas.clipped(box):
        pins = {}
        for number, pin in enumerate(state.pins, 1):
            x, y = projection.place(transform_points(affine, np.array(pin, float)))
            pins[str(number)] = Box(x - 0.6 * radius, y - 0.6 * radius, 1.2 * radius, 1.2 * radius)
        draw_labels(canvas, pins, (), box)
        if canvas.on_screen and (node := state.pointed_node):
            draw_node(canvas, projection.place(np.array(node.position)), node.number)
        if state.selection and radius >= 14:
            canvas.segments(projection.place(voxel_edges(state, [state.selection])), canvas.theme.highlight, 1, 0.6)
        elif state.selection:
            x, y = projection.place(transform_points(affine, np.array(state.selection, float)))
            ring = Box(x - radius - 3, y - radius - 3, 2 * radius + 6, 2 * radius + 6)
            canvas.rectangle(ring, line="#000000", width=2.8, radius=radius + 3)
            canvas.rectangle(ring, line=canvas.theme.highlight, width=1.4, radius=radius + 3)
