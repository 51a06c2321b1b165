"""One voxel's glyph, enlarged, in the style of the slice's glyphs."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.canvas import Box, Canvas, Raster
from odfviewer.render.paint.glyphs import draw_glyphs
from odfviewer.render.paint.lobed_glyph import draw_lobed_glyph
from odfviewer.render.slice.glyphs import sized_glyphs
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet


def draw_one_glyph(canvas: Canvas, box: Box, state: State, index: int, voxel: Voxel) -> None:
    """A voxel's glyph in its lobes' colours, turned as in the slice and filling `box`."""
    glyph = sized_glyphs(state, index, VoxelSet(state.fields[index].field, np.array([voxel])), "voxel")
    radius = 0.48 * min(box.width, box.height)
    seen = state.view_of(state.plane)

    analysis = state.analysis_of(index, voxel)

    def paint(raster: Raster) -> None:
        centre = raster.locate(np.array([box.centre]))
        if analysis is None:
            draw_glyphs(raster.pixels, glyph, centre, radius * raster.density, seen, True)
        else:
            draw_lobed_glyph(raster.pixels, glyph, centre[0], radius * raster.density, seen, analysis.peaks)

    canvas.raster(box, paint)
