"""The guides drawn over a plane: crosshair, labels, overview inset, and the link back to the selected voxel."""

from __future__ import annotations

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QRegion

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.slice import guides
from odfviewer.render.slice.layers.picture import CellPicture
from odfviewer.render.slice.picture import SlicePicture
from odfviewer.render.slice.view import SliceLayout
from odfviewer.render.slice.viewport import Viewport
from odfviewer.render.slice.voxel_quarter import draw_voxel_quarter
from odfviewer.scene.model.state import State
from odfviewer.scene.results.glyph_threshold import threshold_text


class SliceGuides:
    def __init__(self) -> None:
        self.way_back: Box | None = None  # where a click returns to the selected voxel
        self.overview: Viewport | None = None
        self._kept: tuple[object, guides.Overview] | None = None

    def clear(self) -> None:
        self.way_back = self.overview = self._kept = None

    def draw_crosshair(self, canvas: Canvas, layout: SliceLayout, state: State) -> None:
        """Draw the crosshair, leaving out the guides that can be clicked."""
        free = QRegion(QRectF(*layout.viewports[0].box).toAlignedRect())
        for box in filter(None, (self.way_back, self.overview.box if self.overview else None)):
            free -= QRegion(QRectF(*box).toAlignedRect())
        canvas.painter.setClipRegion(free)
        guides.draw_crosshair(canvas, layout.viewports[0], state, layout.geometry)
        canvas.painter.setClipping(False)

    def draw(self, canvas: Canvas, layout: SliceLayout, state: State, picture: SlicePicture) -> None:
        """Draw every guide but the crosshair, which is redrawn more often than the rest."""
        self.way_back = self.overview = None
        if picture.state.differs(state, "fields", "display.convention"):
            return
        geometry, first = layout.geometry, layout.viewports[0]
        if state.arrangement == "planes":
            is_front = state.plane == geometry.plane
            guides.draw_plane_name(canvas, first.box, f"{geometry.plane.capitalize()} {geometry.index}", is_front)
            guides.draw_corner_scale(canvas, first)
        if (limit := threshold_text(state)) and (state.arrangement != "planes" or geometry.plane == "axial"):
            guides.draw_corner_note(canvas, first.box, f"Glyphs: {limit}")
        if layout.spare is not None and picture.state.display.glyphs != "none":  # so its ODFs are at hand
            draw_voxel_quarter(canvas, layout.spare, state, geometry)
        if where := guides.off_slice_text(state, geometry):
            self.way_back = guides.draw_way_back(canvas, first.box, where)
        if state.camera_of(geometry.plane) is not None:
            self.overview = guides.overview_viewport(first, state.whole_frame(geometry))
        if self.overview is not None:
            # Lines would be a blot at this size.
            layers = [one for one in picture.layer_pictures(layout.indices[0]) if isinstance(one, CellPicture)]
            key = self.overview, geometry, picture.density, layers
            if self._kept is None or self._kept[0] != key:
                self._kept = key, guides.Overview.of(self.overview, state, geometry, layers, picture.density)
            self._kept[1].draw(canvas, first.frame)
