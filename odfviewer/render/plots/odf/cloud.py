"""The selected ODF as a point cloud: one for each field, through one camera."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.measures.analysis.voxel import Admat, VoxelAnalysis
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, wrap
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.glyphs import Glyphs
from odfviewer.render.paint.lobed_glyph import colors_along
from odfviewer.render.plots.common.lobes import draw_tip_badges, lobe_tips, with_lobes
from odfviewer.render.plots.common.points import draw_lit_points, point_colors, point_radius
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty, nothing, point_probe
from odfviewer.render.plots.odf.flat_cloud import paint_flat_cloud
from odfviewer.render.volume import cloud
from odfviewer.render.volume.glyph_meshes import glyph_mesh
from odfviewer.render.volume.picture import MARKER_ROOM, draw_orientation_marker, paint_shapes
from odfviewer.render.volume.process import DRAWING, NoOpenGL, opengl_check
from odfviewer.render.volume.shapes import Balls, Mesh, Projection, Shape
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.cache.watching import cached_while_drawing
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.orbit import CLOUD_ORBIT, Orbit
from odfviewer.scene.model.state import State
from odfviewer.scene.results.intervals import intervals_of, marks_intervals

_SEE_THROUGH = 0.2
_RING_KEY = "peak's 95% range"
_UNIT_SPHERE = Glyphs(ShBasis(0), np.full((1, 1), np.sqrt(4 * np.pi), np.float32), np.zeros(1), np.ones(1))


@cached_while_drawing
def cloud_orbit(state: State) -> Orbit:
    """The cloud's camera. Until the user sets one, it faces the pair of lobes on show, or else the two strongest."""
    if state.cloud_camera is not None:
        return state.cloud_camera
    voxel, pair = state.analyse_selection(), state.shown_pair
    if voxel is None or len(voxel.peaks) < 2:
        return CLOUD_ORBIT
    first, second = pair[0] if pair else (0, 1)
    return CLOUD_ORBIT.facing(voxel.peaks[first], voxel.peaks[second], state.view_of(state.plane))


def cloud_view(state: State) -> np.ndarray:
    """(3, 3): the slice's view, turned by the cloud's camera."""
    return cloud_orbit(state).view(state.view_of(state.plane))


def cloud_boxes(box: Box, state: State) -> list[Box]:
    """A box for each field's cloud, as large as can be. With more than one, each has room for its name above it."""
    if (count := len(state.fields)) == 1:
        return [box]

    def named(cells: list[Box]) -> list[Box]:
        lines = max(len(_name_lines(label, cells[0])) for label in state.labels)
        return [cell.inset(0, lines * LINE, 0, 0) for cell in cells]

    beside_the_marker = box.inset(MARKER_ROOM, 0, MARKER_ROOM, 0).grid(1, count)
    above_it = box.inset(0, 0, 0, MARKER_ROOM).grid(count, 1)
    top_left, top_right, _, bottom_right = box.grid(2, 2)
    square = box.inset(0, 0, 0, MARKER_ROOM).grid(2, 2) if count == 4 else [top_left, top_right, bottom_right][:count]
    arrangements = above_it, beside_the_marker, square
    return max(map(named, arrangements), key=lambda cells: min(cells[0][2:]))


def _name_lines(label: str, cell: Box) -> list[str]:
    return wrap(label, cell.width - 8, bold=True)


def cloud_projection(state: State, box: Box) -> Projection:
    """How the cloud's camera shows one cloud in `box`."""
    room, base = max(min(box.width, box.height) / 2 - 2, 5), state.view_of(state.plane)
    return Projection.of(cloud_orbit(state), np.zeros(3), cloud.CLOUD_RADIUS, box.centre, room, base)


def draw_cloud(canvas: Canvas, box: Box, state: State) -> Probe:
    """Draw the selected voxel's point cloud in every field."""
    count = len(state.fields)
    if not any(state.analysis_of(index) for index in range(count)):
        return explain_empty(canvas, box, state)
    boxes, probes = cloud_boxes(box, state), []
    for index, cell in enumerate(boxes):
        is_active = index == state.active
        if count > 1:
            color = None if is_active or not canvas.on_screen else canvas.theme.muted
            for number, line in enumerate(reversed(_name_lines(state.labels[index], cell))):
                canvas.text(cell.centre[0], cell.y - LINE * (number + 0.5) + 1, line, 0.5, color=color, bold=True)
        own = state
        if not is_active:  # its lobes are other ones
            own = state.replace(
                active=index, pair=None, pointed_lobe=None, clicked_lobe=None, cloud_camera=cloud_orbit(state)
            )
        voxel, admat = own.analyse_selection(), own.admat
        found = _draw_one(canvas, cell, own) if voxel else _no_odf(canvas, cell)
        probes.append(with_lobes(found, voxel, admat) if is_active and voxel and admat else found)
    _draw_keys(canvas, box, state)

    def probe(x: float, y: float) -> Hit | None:
        return next((own(x, y) for own, cell in zip(probes, boxes, strict=True) if cell.contains(x, y)), None)

    return probe


def draw_active_cloud(canvas: Canvas, box: Box, state: State) -> None:
    """Draw the active field's point cloud alone, for a figure that is about one field."""
    _draw_one(canvas, box, state)
    _draw_keys(canvas, box, state)


def _draw_keys(canvas: Canvas, box: Box, state: State) -> None:
    draw_orientation_marker(canvas, box, cloud_view(state))
    if (voxel := state.analyse_selection()) and _cones(canvas, state, voxel):
        color = canvas.theme.ink
        left = box.right - 4 - canvas.text(box.right - 4, box.bottom - 9, _RING_KEY, 1, size=SMALL)
        canvas.rectangle(Box(left - 13, box.bottom - 13.5, 9, 9), line=color, radius=4.5)


def _no_odf(canvas: Canvas, box: Box) -> Probe:
    canvas.notice(box, "No ODF here")
    return nothing


def _draw_one(canvas: Canvas, box: Box, state: State) -> Probe:
    voxel, admat, theme, style = state.analyse_selection(), state.admat, canvas.theme, state.display.cloud_style
    assert voxel is not None and admat is not None and state.selection is not None
    projection, points = cloud_projection(state, box), voxel.directions * voxel.radii[:, None]
    colors = np.tile(rgb(theme.grid), (len(points), 1))  # for the points outside the pair on show
    colors[admat.points] = point_colors(state, voxel, admat, theme.page)
    zoom = (state.cloud_camera or CLOUD_ORBIT).zoom
    radius = point_radius(2 * projection.scale / zoom, len(points)) * math.sqrt(zoom)
    places, is_drawn = projection.place(points[admat.points]), False
    # In the window, the flat drawing stands in while VTK is loading.
    if opengl_check().if_ready() if canvas.on_screen else DRAWING.has_opengl():
        shapes = _shapes(canvas, state, voxel, admat, colors, 1.15 * radius / projection.scale)
        with suppress(NoOpenGL):
            paint_shapes(canvas, box, "cloud" if canvas.on_screen else "figure", shapes, projection)
            is_drawn = True
    if not is_drawn:
        surface = _surface(voxel, state.current, state.selection, state.analysis.normalize)
        with canvas.clipped(box):
            dots = None if style == "surface" else (points, colors, radius)
            peaks = voxel.peaks if state.display.point_color == "lobe" else None
            paint_flat_cloud(canvas, box, projection, dots, None if style == "points" else surface, peaks)
            origin, tip = projection.place(np.array([np.zeros(3), points[admat.reference]]))
            canvas.arrow(origin, tip, theme.ink)
            draw_lit_points(canvas, state, admat, places, radius)
    with canvas.clipped(box):
        _draw_rings(canvas, projection, _cones(canvas, state, voxel))
    if state.display.point_color == "lobe":
        tips = {lobe: points[admat.points[tip]] for lobe, tip in lobe_tips(voxel, admat).items()}
        if voxel.grid.symmetric:  # at the end away from the reference's arrow
            tips = {lobe: -tip if tip @ points[admat.reference] > 0 else tip for lobe, tip in tips.items()}
        tips = {lobe: projection.place(tip) for lobe, tip in tips.items()}
        draw_tip_badges(canvas, box.inset(0, 0, 0, LINE), tips, projection.place(np.zeros(3)), state.lit_lobe)

    def describe(number: int) -> str:
        (x, y, z), amplitude = voxel.directions[admat.points[number]], voxel.amplitudes[admat.points[number]]
        return f"Direction (R, A, S) {x:z.3f}, {y:z.3f}, {z:z.3f}; amplitude {amplitude:.4g}\n"

    return point_probe(admat, places, -3 * points[admat.points] @ projection.view[2], describe)


def _shapes(
    canvas: Canvas, state: State, voxel: VoxelAnalysis, admat: Admat, colors: np.ndarray, radius: float
) -> dict[str, Shape]:
    theme, style, highlight = canvas.theme, state.display.cloud_style, state.highlight
    points, colors = voxel.directions * voxel.radii[:, None], colors.copy()
    radii, reference = np.full(len(points), 0 if style == "surface" else radius), admat.reference
    shapes: dict[str, Shape] = {"axes": cloud.axes(theme.muted)}
    shapes["reference"] = cloud.reference_arrow(points[reference], theme.ink)
    if highlight is not None:
        lit = admat.points[highlight.covers(admat)]
        radii[lit], colors[lit] = 1.45 * radius, rgb(theme.highlight)
        (nc, na), (row, column), rim = admat.counts.shape, highlight, float(voxel.radii[admat.points].max())
        angles = None if column is None else (column * math.pi / 2 / na, (column + 1) * math.pi / 2 / na)
        distances = (0, rim) if row is None else (rim * (1 - (row + 1) / nc), rim * (1 - row / nc))
        shapes["cell"] = cloud.cell_solid(voxel.directions[reference], angles, distances, theme.highlight)
    radii[reference], colors[reference] = 1.7 * radius, rgb(theme.ink)
    shapes["points"] = Balls(points[radii > 0], radii[radii > 0], colors[radii > 0])
    if style != "points" and state.selection:
        surface = _surface(voxel, state.current, state.selection, state.analysis.normalize)
        is_large = not canvas.is_draft and (not canvas.on_screen or (state.cloud_camera or CLOUD_ORBIT).zoom > 1.5)
        mesh = _mesh(surface, 10242 if is_large else 2562, 1 if style == "surface" else _SEE_THROUGH)
        if state.display.point_color == "lobe":
            mesh = _by_lobe(
                mesh, voxel.peaks.astype(np.float64).tobytes(), state.lit_lobe if style == "surface" else None
            )
        shapes["surface"] = mesh
    return shapes


def _cones(canvas: Canvas, state: State, voxel: VoxelAnalysis) -> list[tuple[np.ndarray, float]]:
    """For each peak that most of the bootstrap's samples have, its tip (3,) and the radius of a ball there.

    The ball just fits the cone that 95% of the samples stay within. Unlike the cone's rim, it is round from any side.
    """
    found = intervals_of(state, state.active) if marks_intervals(state, canvas.on_screen) else None
    if found is None or len(found.cones) != len(voxel.peaks) or not np.any(steady := found.recurrences >= 0.5):
        return []
    heights = voxel.radii[np.argmax(np.abs(voxel.peaks @ voxel.directions.T), axis=1)]
    tips, radii = voxel.peaks * heights[:, None], heights * np.sin(np.radians(found.cones))
    return list(zip(tips[steady], radii[steady].tolist(), strict=True))


def _draw_rings(canvas: Canvas, projection: Projection, cones: list[tuple[np.ndarray, float]]) -> None:
    for tip, radius in cones:
        size = radius * projection.scale
        for x, y in projection.place(np.array([tip, -tip])).tolist():
            canvas.rectangle(Box(x - size, y - size, 2 * size, 2 * size), line=canvas.theme.ink, width=0.9, radius=size)


def _surface(voxel: VoxelAnalysis, opened: OpenField, selection: Voxel, normalize: str) -> Glyphs:
    """The surface through the points, so normalised as the analysis is."""
    if voxel.isotropic:
        return _UNIT_SPHERE
    low = max(float(voxel.amplitudes.min()), 0) if normalize == "minmax" else 0
    gain = 1 / (float(voxel.amplitudes.max()) - low)
    return _scaled_glyph(opened, selection, low, gain)


@derived(1)  # so that a step of Na or Nc keeps the mesh
def _scaled_glyph(opened: OpenField, selection: Voxel, low: float, gain: float) -> Glyphs:
    field = opened.field
    reach = 1 if isinstance(field.basis, SampledBasis) else 1.3  # a sharp peak may rise between the points
    return Glyphs(field.basis, field.coefficients(np.array([selection])), np.array([low]), np.array([gain]), reach)


@lru_cache(maxsize=6)
def _mesh(surface: Glyphs, size: int, opacity: float) -> Mesh:
    return glyph_mesh(surface, np.zeros((1, 3)), 1, size, opacity)


@lru_cache(maxsize=6)
def _by_lobe(mesh: Mesh, peaks: bytes, lit: int | None) -> Mesh:
    return replace(mesh, colors=colors_along(mesh.points, np.frombuffer(peaks).reshape(-1, 3), lit).astype(np.uint8))
