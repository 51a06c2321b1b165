"""PEAM: the points against the single-fibre curve that fits them best, and what is left over."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.axes import Axes, plot_area
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, text_width
from odfviewer.render.plots.common.points import draw_points
from odfviewer.render.plots.common.probe import Probe, explain_empty, point_probe
from odfviewer.scene.model.state import State

_X_TITLE = "Angle from the reference (°)"


def peam_height(state: State, width: float) -> float:
    return 235


def draw_peam(canvas: Canvas, box: Box, state: State) -> Probe:
    voxel, theme = state.analyse_selection(), canvas.theme
    if voxel is None:
        return explain_empty(canvas, box, state)
    fit, admat = voxel.peam, state.admat or voxel.whole
    # The fit is always that of the whole ODF; of a pair on show, only its points are drawn.
    degrees = np.degrees(voxel.whole.angles[admat.points])
    radii = voxel.peam_radii[admat.points]
    residuals = radii - fit.curve(np.radians(degrees))
    value, key = f"PEAM {fit.value:.2f}", "single-fibre fit"
    is_narrow = text_width(value, bold=True) + text_width(key, SMALL) + 46 > box.width
    area = plot_area(box, _X_TITLE, 22 + LINE * is_narrow)
    upper = Axes(area._replace(height=0.68 * area.height - 4), (0, 90), (-0.05, 1.05))
    limit = max(0.1, float(np.ceil(np.abs(residuals).max() * 10) / 10))
    lower = Axes(area.inset(0, 0.68 * area.height + 6, 0, 0), (0, 90), (-1.15 * limit, 1.15 * limit))
    upper.draw(canvas, "", "Distance", [], [0, 0.5, 1])
    lower.draw(canvas, _X_TITLE, "Residual", [0, 30, 60, 90], [-limit, limit])
    canvas.line(lower.place(np.array([0, 90]), 0), theme.ink, 1.2)
    size = min(area.width, area.height)
    above, below = upper.place(degrees, radii), lower.place(degrees, residuals)
    draw_points(canvas, state, voxel, admat, above, size)
    draw_points(canvas, state, voxel, admat, below, 0.7 * size)
    angles = np.linspace(0, 90, 91)
    with canvas.clipped(upper.box):
        canvas.line(upper.place(angles, fit.curve(np.radians(angles))), theme.ink, 1.6)
    y = area.y - 11
    canvas.text(box.x + 6, box.y + 11, value, bold=True)
    left = area.right - canvas.text(area.right, y, key, 1, size=SMALL) - 5
    canvas.line([(left - 16, y), (left, y)], theme.ink, 1.6)
    probes = point_probe(admat, above), point_probe(admat, below)
    return lambda x, y: probes[0](x, y) or probes[1](x, y)
