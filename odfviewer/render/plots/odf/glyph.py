"""The Glyph panel of figures: the selected voxel's glyph in its lobes' colours, seen as its point cloud is."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.canvas import Box, Canvas, Raster
from odfviewer.render.paint.lobed_glyph import draw_lobed_glyph
from odfviewer.render.plots.common.lobes import BADGE, draw_tip_badges
from odfviewer.render.plots.common.probe import Probe, explain_empty, nothing
from odfviewer.render.plots.odf.cloud import cloud_view
from odfviewer.render.slice.glyphs import sized_glyphs
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet


def draw_glyph(canvas: Canvas, box: Box, state: State) -> Probe:
    if (voxel := state.analyse_selection()) is None or state.selection is None:
        return explain_empty(canvas, box, state)
    glyph = sized_glyphs(state, state.active, VoxelSet(state.current.field, np.array([state.selection])), "voxel")
    view, centre, radius = cloud_view(state), np.array(box.centre), max(min(box.width, box.height) / 2 - BADGE, 5)

    def paint(raster: Raster) -> None:
        draw_lobed_glyph(raster.pixels, glyph, raster.locate(centre), radius * raster.density, view, voxel.peaks)

    canvas.raster(box, paint)
    tips = centre + radius * voxel.peak_heights[:, None] * (voxel.peaks @ view[:2].T) * (1, -1)
    draw_tip_badges(canvas, box, dict(enumerate(tips, 1)), centre, None)
    return nothing
