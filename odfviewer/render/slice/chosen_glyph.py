"""The selected voxel's glyph in a slice, drawn again in the colours of its lobes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.render.paint.canvas import Box, Canvas, Raster
from odfviewer.render.paint.glyphs import Glyphs, draw_sticks
from odfviewer.render.paint.lobed_glyph import colors_along, draw_lobed_glyph
from odfviewer.render.slice.glyphs import LARGEST_GLYPH, PeakSticks, styled_glyphs
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.model.geometry import SliceGeometry, Voxel
from odfviewer.scene.model.state import State


class ChosenGlyph(NamedTuple):
    voxel: Voxel
    styled: Glyphs | PeakSticks
    peaks: np.ndarray  # (P, 3) world unit vectors, in the order of the lobes' numbers
    point: np.ndarray  # (2,) in plane coordinates
    radius: float  # in mm
    view: np.ndarray

    def draw(self, canvas: Canvas, viewport: Viewport, lit: int | None = None) -> None:
        """Draw it over its twin among the slice's glyphs. With a `lit` lobe, the others are grey."""
        centre, radius, box = viewport.place(self.point), self.radius * viewport.scale, viewport.box
        reach = 1.1 * LARGEST_GLYPH * radius + 2
        low, high = np.maximum(centre - reach, (box.x, box.y)), np.minimum(centre + reach, (box.right, box.bottom))

        def paint(raster: Raster) -> None:
            middle, size = raster.locate(centre), radius * raster.density
            if isinstance(self.styled, Glyphs):
                draw_lobed_glyph(raster.pixels, self.styled, middle, size, self.view, self.peaks, lit)
            else:
                colors = colors_along(self.styled.peaks, self.peaks, lit)
                draw_sticks(raster.pixels, self.styled.peaks, colors, middle[None], size, self.view)

        if np.all(high - low >= 1):
            canvas.raster(Box(*low.tolist(), *(high - low).tolist()), paint)


def shows_lobes(state: State) -> bool:
    """Whether the selected glyph takes its lobes' colours. One whose colour stands for a number keeps that."""
    return state.display.glyphs != "none" and state.display.glyph_color in ("direction", "plain")


def chosen_glyph(state: State, index: int, geometry: SliceGeometry) -> ChosenGlyph | None:
    """The selected voxel's glyph in field `index`, if it lies in the slice and has lobes to show."""
    voxel = state.selection
    if voxel is None or not geometry.contains(voxel) or not shows_lobes(state):
        return None
    voxels = state.fields[index].one_voxel(voxel)
    batch = voxels.batch(state.analysis)
    if not batch.valid[0] or not (count := int(batch.found_peaks().counts[0])):
        return None
    point, radius = geometry.to_plane(geometry.cells(voxel)), state.display.glyph_size * geometry.spacing / 2
    peaks = batch.peak_directions()[0, :count]
    return ChosenGlyph(voxel, styled_glyphs(state, index, voxels), peaks, point, radius, geometry.view)
