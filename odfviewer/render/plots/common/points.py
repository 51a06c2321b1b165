"""The points of the selected ODF, coloured and lit up alike in every panel."""

from __future__ import annotations

import numpy as np

from odfviewer.measures.analysis.voxel import Admat, VoxelAnalysis
from odfviewer.render.paint.canvas import Canvas
from odfviewer.render.paint.colors import lobe_colors, rgb
from odfviewer.render.paint.glyphs import direction_colors
from odfviewer.render.plots.common.lobes import lobe_numbers
from odfviewer.scene.model.state import State

_FLAT_POINTS = 1.9  # times the size in the cloud, which has twice as many


def point_colors(state: State, voxel: VoxelAnalysis, admat: Admat, page: str) -> np.ndarray:
    """(K, 3) for the ADMAT's points. While some are lit up, the others fade into the page."""
    numbers = lobe_numbers(voxel, admat)
    if state.display.point_color == "lobe":
        colors = lobe_colors(numbers)
    else:
        colors = 0.92 * direction_colors(voxel.directions[admat.points])
    if state.lit_lobe:
        return np.where((numbers == state.lit_lobe)[:, None], colors, 0.3 * colors + 0.7 * rgb(page))
    return colors if state.highlight is None else 0.55 * colors + 0.45 * rgb(page)


def point_radius(size: float, count: int) -> float:
    """A dot size in units that suits `count` points in a plot `size` units across."""
    return float(np.clip(size / 120 * (642 / max(count, 1)) ** 0.25, 0.8, 3.2))


def draw_lit_points(canvas: Canvas, state: State, admat: Admat, places: np.ndarray, radius: float) -> None:
    """Mark the highlighted points and the reference point, of those at `places` (K, 2)."""
    theme = canvas.theme
    if state.highlight is not None:
        lit = places[state.highlight.covers(admat)]
        canvas.dots(lit, rgb("#000000"), radius + 1.7)
        canvas.dots(lit, rgb(theme.highlight), radius + 0.9)
    reference = places[admat.points == admat.reference]
    canvas.dots(reference, rgb(theme.page), radius + 2.4)
    canvas.dots(reference, rgb(theme.ink), radius + 1.6)


def draw_points(
    canvas: Canvas, state: State, voxel: VoxelAnalysis, admat: Admat, places: np.ndarray, size: float
) -> None:
    """The points of a flat plot, where opposite directions fall on one place and are drawn once."""
    radius = _FLAT_POINTS * point_radius(size, len(voxel.directions))
    _, distinct = np.unique(np.round(places * 4).astype(np.int64) @ [1, 1 << 24], return_index=True)
    canvas.dots(places[distinct], point_colors(state, voxel, admat, canvas.theme.page)[distinct], radius)
    draw_lit_points(canvas, state, admat, places, radius)
