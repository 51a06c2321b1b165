"""One voxel's glyph, as the slice shows it."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.canvas import Box, Canvas, Raster
from odfviewer.render.paint.glyphs import draw_glyphs
from odfviewer.render.plots.probe import Probe, explain_empty, nothing
from odfviewer.render.slice.glyphs import sized_glyphs
from odfviewer.scene.geometry import Voxel
from odfviewer.scene.state import State
from odfviewer.scene.voxel_set import VoxelSet


def draw_one_glyph(canvas: Canvas, box: Box, state: State, index: int, voxel: Voxel) -> None:
    """A voxel's glyph as the slice shows it, filling `box`."""
    glyph = sized_glyphs(state, index, VoxelSet(state.fields[index].field, np.array([voxel])), "voxel")
    radius = 0.48 * min(box.width, box.height)

    def paint(raster: Raster) -> None:
        centre = raster.locate(np.array([box.centre]))
        draw_glyphs(raster.pixels, glyph, centre, radius * raster.density, state.view_of(state.plane), True)

    canvas.raster(box, paint)


def draw_glyph(canvas: Canvas, box: Box, state: State) -> Probe:
    if state.voxel is None or state.selection is None:
        return explain_empty(canvas, box, state)
    draw_one_glyph(canvas, box, state, state.active, state.selection)
    return nothing
