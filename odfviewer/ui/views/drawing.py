"""The tools that draw regions, and a stroke of one while the button is down."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from PyQt6.QtCore import QObject, QPointF, Qt, pyqtSignal

from odfviewer.render.paint.canvas import Canvas
from odfviewer.render.slice.layers.picture import draw_cells
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.edits.region_edits import apply_voxels, brush_cells, through_slices
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.regions import Region, voxels_inside
from odfviewer.ui.session.workspace import Workspace


class ToolRow(NamedTuple):
    label: str
    help: str
    key: str


TOOLS = {
    "select": ToolRow("&Select and pan", "Stop drawing: click to select, drag to pan", "Esc"),
    "brush": ToolRow("B&rush", "Paint a region", "D"),
    "eraser": ToolRow("&Eraser", "Erase from the chosen region", "E"),
    "box": ToolRow("&Box", "Draw a region as a box", "B"),
    "lasso": ToolRow("L&asso", "Draw a region's outline", "L"),
}
ROUND_TOOLS = ("brush", "eraser")
_ERASED = 0xC0000000  # premultiplied ARGB


class DrawingTool(QObject):
    """The chosen drawing tool and its options, which decide what a left drag does in every plane."""

    changed = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.name = "select"  # one of TOOLS
        self.mode = "new"  # one of region_edits.MODES
        self.size = 3  # of the brush and the eraser, in voxels across
        self.each_side = 0  # further slices that a stroke reaches
        workspace.opened.connect(lambda: self.choose("select"))

    def choose(self, name: str) -> None:
        """Switch tools. When drawing begins, a brush adds to the chosen region, and a box or lasso makes a new one."""
        is_drawing = self.name != "select"
        self.set(name=name, mode=self.mode if is_drawing else "add" if name in ROUND_TOOLS else "new")

    def set(self, **changes: Any) -> None:
        for name, value in changes.items():
            setattr(self, name, value)
        self.changed.emit()

    def mode_with(self, modifiers: Qt.KeyboardModifier) -> str:
        if self.name == "eraser" or modifiers & Qt.KeyboardModifier.ControlModifier:
            return "subtract"
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            return "add"
        return self.mode if self._workspace.state.regions else "new"

    def apply(self, stroke: Stroke) -> None:
        """Apply a finished stroke to the regions, as one step of the undo history."""
        workspace, geometry = self._workspace, stroke.geometry
        before, voxels = workspace.state, through_slices(geometry, stroke.voxels(), self.each_side)
        if not len(voxels) or not geometry.is_parallel_to(before.geometry_of(geometry.plane)):
            return
        workspace.scene.edit(apply_voxels, voxels, stroke.mode)
        count = len(workspace.state.regions) - len(before.regions)
        if count > 0:  # further strokes of a brush belong to the same region; a new box is usually complete
            self.set(mode="add" if self.name in ROUND_TOOLS else "new")
        elif count < 0:  # or the next stroke would erase from whichever region is chosen in its place
            self.choose("select")
            workspace.message.emit(f"Nothing was left of {before.regions[before.region].name}, so it was removed")
        elif not before.regions:
            workspace.message.emit("There is no region to erase from")


class Stroke:
    """One drag of a drawing tool. Its points are in plane coordinates, so a zoom meanwhile does not move it."""

    def __init__(self, tool: DrawingTool, mode: str, geometry: SliceGeometry, start: np.ndarray) -> None:
        self.name, self.size, self.mode, self.geometry = tool.name, tool.size, mode, geometry
        self._points = [start]
        self._covered = np.zeros(geometry.cell_shape, bool)
        self.extend(start)

    def extend(self, point: np.ndarray) -> None:
        if self.name in ROUND_TOOLS:
            self._covered[tuple(brush_cells(self.geometry, self._points[-1], point, self.size).T)] = True
        self._points.append(point)

    @property
    def _outline(self) -> np.ndarray:
        (x0, y0), (x, y) = self._points[0], self._points[-1]
        return np.array([(x0, y0), (x, y0), (x, y), (x0, y)] if self.name == "box" else self._points)

    def voxels(self) -> np.ndarray:
        """The indices (M, 3) of the voxels that the stroke covers in its own slice."""
        if self.name in ROUND_TOOLS:
            return self.geometry.voxels(np.argwhere(self._covered))
        return voxels_inside(self.geometry, self._outline)

    def draw(self, canvas: Canvas, viewport: Viewport) -> None:
        color = canvas.theme.region
        if self.name in ROUND_TOOLS:
            _fill(
                canvas,
                viewport,
                self.geometry,
                self._covered,
                _ERASED if self.mode == "subtract" else _tint(color, 0.5),
            )
        else:
            canvas.polygon(viewport.place(self._outline), fill=color, line=color, width=1.5, opacity=0.15)


def draw_region_fill(canvas: Canvas, viewport: Viewport, geometry: SliceGeometry, region: Region) -> None:
    """Tint the region that is being drawn, as an outline alone does not tell a hole from an island."""
    voxels, inside = region.voxels, np.zeros(geometry.cell_shape, bool)
    inside[tuple(geometry.cells(voxels[geometry.contains(voxels)]).T)] = True
    _fill(canvas, viewport, geometry, inside, _tint(canvas.theme.region, 0.28))


def draw_brush_tip(canvas: Canvas, viewport: Viewport, geometry: SliceGeometry, size: int, pointer: QPointF) -> None:
    """Light the voxels that a click would take."""
    point, covered = viewport.point_at(pointer.x(), pointer.y()), np.zeros(geometry.cell_shape, bool)
    covered[tuple(brush_cells(geometry, point, point, size).T)] = True
    _fill(canvas, viewport, geometry, covered, _tint("#ffffff", 0.3))


def _tint(color: str, opacity: float) -> int:
    return int.from_bytes([round(opacity * channel) for channel in (255, *bytes.fromhex(color[1:]))])


def _fill(canvas: Canvas, viewport: Viewport, geometry: SliceGeometry, cells: np.ndarray, color: int) -> None:
    draw_cells(canvas.painter, viewport.place, geometry, np.ascontiguousarray(cells.T * np.uint32(color)))
