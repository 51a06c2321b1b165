"""The Glyph panel of figures: the selected voxel's glyph, seen as its point cloud is."""

from __future__ import annotations

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.common.probe import Probe, explain_empty, nothing
from odfviewer.render.plots.odf.cloud import cloud_view
from odfviewer.render.slice.one_glyph import draw_one_glyph
from odfviewer.scene.model.state import State


def draw_glyph(canvas: Canvas, box: Box, state: State) -> Probe:
    if state.analyse_selection() is None or state.selection is None:
        return explain_empty(canvas, box, state)
    draw_one_glyph(canvas, box, state, state.active, state.selection, cloud_view(state))  # as its cloud is seen
    return nothing
