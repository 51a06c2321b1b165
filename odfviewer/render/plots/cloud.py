"""The selected ODF as a point cloud."""

from __future__ import annotations

import numpy as np

from odfviewer.core.basis import SampledBasis
from odfviewer.measures.voxel import VoxelAnalysis
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster, draw_dots
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.glyphs import Glyphs, draw_glyphs
from odfviewer.render.plots.points import draw_lit_points, point_colors, point_radius
from odfviewer.render.plots.probe import Probe, explain_empty, point_probe
from odfviewer.render.slice.marks import draw_unit_sphere
from odfviewer.scene.orbit import CLOUD_ORBIT
from odfviewer.scene.state import State

_AXIS_LENGTH = 1.12
_SEE_THROUGH = 0.5


def cloud_view(state: State) -> np.ndarray:
    """(3, 3): the slice's view, turned by the cloud's camera."""
    return (state.cloud_camera or CLOUD_ORBIT).view(state.view_of(state.plane))


def draw_cloud(canvas: Canvas, box: Box, state: State) -> Probe:
    voxel, admat, theme = state.voxel, state.admat, canvas.theme
    if voxel is None or admat is None:
        return explain_empty(canvas, box, state)
    view, style = cloud_view(state), state.display.cloud_style
    size = max(min(box.width, box.height) / 2 - 12, 5) / _AXIS_LENGTH

    def project(points: np.ndarray) -> np.ndarray:
        return points @ view[:2].T * (size, -size) + box.centre

    points = voxel.directions * voxel.radii[:, None]
    places, depths = project(points), points @ view[2]
    colors = np.tile(rgb(theme.grid), (len(points), 1))  # for the points outside the pair on show
    colors[admat.points] = point_colors(state, voxel, admat, theme.page)
    fog = 0.45 * np.clip(0.3 - depths, 0, 1)[:, None]
    colors = colors * (1 - fog) + rgb(theme.page) * fog
    radius = point_radius(2 * size, len(points))
    order = np.argsort(depths, kind="stable")
    behind, in_front = np.split(order, [np.searchsorted(depths[order], 0)])

    def paint_points(chosen: np.ndarray) -> None:
        if style != "surface":
            canvas.raster(box, lambda raster: draw_dots(raster, places[chosen], colors[chosen], radius, 0.3))

    ends = np.vstack([np.eye(3), -np.eye(3)]) * _AXIS_LENGTH
    canvas.segments([(*box.centre, *end) for end in project(ends)], theme.muted, 0.8, 0.7)
    paint_points(behind)
    if style != "points":
        canvas.painter.setOpacity(1 if style == "surface" else _SEE_THROUGH)
        canvas.raster(box, lambda raster: _paint_surface(raster, box, size, state, voxel, view, not canvas.on_screen))
        canvas.painter.setOpacity(1)
    paint_points(in_front)
    for end, letter in zip(ends, "RASLPI", strict=True):
        outward = project(end) - box.centre
        if (length := np.hypot(*outward)) > 0.25 * size:  # an axis that points at the viewer has no room
            x, y = project(end) + 7 * outward / length
            canvas.text(x, y, letter, 0.5, color=theme.muted, size=SMALL, bold=True)
    canvas.arrow(np.array(box.centre), places[admat.reference], theme.reference)
    draw_lit_points(canvas, state, admat, places[admat.points], radius)
    return point_probe(admat, places[admat.points], handicap=-3 * depths[admat.points])


def _paint_surface(
    raster: Raster, box: Box, size: float, state: State, voxel: VoxelAnalysis, view: np.ndarray, fine: bool
) -> None:
    """The surface through the points, so normalised as the analysis is."""
    if voxel.isotropic:
        draw_unit_sphere(raster, box.centre, size, view)
        return
    field = state.current.field
    low = max(float(voxel.amplitudes.min()), 0) if state.analysis.normalize == "minmax" else 0
    gain = 1 / (float(voxel.amplitudes.max()) - low)
    reach = 1 if isinstance(field.basis, SampledBasis) else 1.3  # a sharp peak may rise between the points
    glyph = Glyphs(
        field.basis, field.coefficients(np.array([state.selection])), np.array([low]), np.array([gain]), reach
    )
    draw_glyphs(raster.pixels, glyph, raster.locate(np.array([box.centre])), size * raster.density, view, fine)
