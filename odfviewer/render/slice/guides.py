"""What tells where a slice lies: the crosshair, the plane's name, the way back to the selection, and the overview."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QImage, QPainter

from odfviewer.render.paint.axes import round_step
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, as_image, text_width
from odfviewer.render.slice.layers.picture import LayerPicture, draw_cells
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.model.geometry import Rectangle, SliceGeometry
from odfviewer.scene.model.positions import length_text
from odfviewer.scene.model.state import State

_LETTERS = 17  # the margin that the orientation letters take in the window
_OVERVIEW_SIDE = 96
ZOOMED_IN = 0.6  # of the slice's area in view, below which the overview appears
_TOWARDS = {"axial": (2, "below", "above"), "coronal": (1, "behind", "in front"), "sagittal": (0, "left", "right")}


def draw_crosshair(canvas: Canvas, viewport: Viewport, state: State, geometry: SliceGeometry) -> None:
    """The lines along which the other two planes cut this one. They leave the cursor's own glyph clear."""
    cell, gap = geometry.cells(state.cursor_voxel), max(0.9, 7 / (viewport.scale * geometry.spacing))
    ends = []
    for axis, size in enumerate(geometry.cell_shape):
        for start, stop in ((-0.5, cell[axis] - gap), (cell[axis] + gap, size - 0.5)):
            if start < stop:
                line = np.array([cell, cell], float)
                line[:, axis] = start, stop
                ends.append(viewport.place(geometry.to_plane(line)))
    with canvas.clipped(viewport.box.inset(*[_LETTERS * canvas.on_screen] * 4)):
        canvas.segments(np.array(ends), canvas.theme.highlight, 1.2 if canvas.on_screen else 0.7, 0.9)


def draw_plane_name(canvas: Canvas, box: Box, name: str, is_front: bool) -> None:
    """Draw the plane's name in the top left corner. The plane that the keys act on stands out."""
    color = canvas.theme.ink if is_front else canvas.theme.muted
    canvas.badge(box.x + 6 + text_width(name, SMALL, True) / 2, box.y + 10, name, color, SMALL)


def draw_corner_note(canvas: Canvas, box: Box, text: str) -> None:
    """Draw `text` in the top right corner, or a line lower where it would reach the letter in the middle."""
    width = text_width(text, SMALL, True) + 6
    canvas.badge(
        box.right - 3 - width / 2, box.y + (10 if width < box.width / 2 - 12 else 52), text, canvas.theme.muted, SMALL
    )


def draw_corner_scale(canvas: Canvas, viewport: Viewport) -> None:
    """A scale bar in the bottom left corner, for a plane that has no keys of its own."""
    box, millimetres = viewport.box, round_step(48 / viewport.scale)
    text, length = length_text(millimetres), millimetres * viewport.scale
    patch = Box(box.x + 3, box.bottom - 25, max(length, text_width(text, SMALL)) + 6, 22)
    canvas.rectangle(patch, fill=canvas.theme.page, opacity=0.8, radius=3)
    canvas.text(patch.x + 3, patch.y + 8, text, size=SMALL)
    canvas.rectangle(Box(patch.x + 3, patch.y + 16, length, 3), fill=canvas.theme.ink)


def off_slice_text(state: State, geometry: SliceGeometry) -> str | None:
    """Where the selected voxel lies, as in "3 slices above"; None if it is in this slice."""
    steps = geometry.distance(state.selection) if state.selection else 0
    if not steps:
        return None
    world_axis, lower, higher = _TOWARDS[geometry.plane]
    side = higher if steps * geometry.slice_step[world_axis] > 0 else lower
    return f"{abs(steps)} slice{'s' * (abs(steps) > 1)} {side}"


def draw_way_back(canvas: Canvas, box: Box, where: str) -> Box:
    """Say `where` the selected voxel is, and return the box that takes the click."""
    link = "Go back"
    text = f"Selected voxel: {where}." if box.width > 300 else f"Selection: {where}."
    width = text_width(text, SMALL) + text_width(link, SMALL, True) + 21
    patch = Box(box.centre[0] - width / 2, box.y + 21, width, 19)
    canvas.rectangle(patch, fill="#24272c", opacity=0.92, radius=4)
    canvas.text(patch.x + 8, patch.centre[1], text, size=SMALL)
    canvas.text(patch.right - 8, patch.centre[1], link, 1, color=canvas.theme.highlight, size=SMALL, bold=True)
    return patch


def overview_viewport(viewport: Viewport, whole: Rectangle) -> Viewport | None:
    """Where a small picture of the `whole` slice goes; None while most of the slice is in view."""
    frames, box = np.array([viewport.frame, whole]), viewport.box
    shared = (frames[:, :2] + frames[:, 2:] / 2).min(axis=0) - (frames[:, :2] - frames[:, 2:] / 2).max(axis=0)
    if np.maximum(shared, 0).prod() > ZOOMED_IN * whole.width * whole.height:
        return None
    scale = min(_OVERVIEW_SIDE, 0.26 * min(box.width, box.height)) / max(whole.width, whole.height)
    width, height = max(round(whole.width * scale), 8), max(round(whole.height * scale), 8)
    return Viewport(Box(round(box.right) - width - 5, round(box.bottom) - height - 5, width, height), whole[:2], scale)


@dataclass(frozen=True, eq=False)
class Overview:
    """The whole slice in a few pixels."""

    viewport: Viewport
    image: QImage

    @classmethod
    def of(
        cls, viewport: Viewport, state: State, geometry: SliceGeometry, layers: Sequence[LayerPicture], density: float
    ) -> Overview:
        """The overview of `layers`, at full brightness; with no layers, of the mask."""
        box = viewport.box
        pixels = np.full((round(box.height * density), round(box.width * density)), 0xFF000000, np.uint32)
        image = as_image(pixels)

        def place(points: np.ndarray) -> np.ndarray:
            return (viewport.place(points) - box[:2]) * density

        with QPainter(image) as painter:
            for layer in layers:
                layer.draw(painter, place)
            if not layers:
                mask = geometry.sample(state.grid.mask).T
                draw_cells(painter, place, geometry, np.ascontiguousarray(mask * np.uint32(0xFF404040)))
        colors = pixels.view(np.uint8).reshape(*pixels.shape, 4)[..., :3]
        colors[:] = np.minimum(colors * np.clip(230 / max(np.percentile(colors, 99.5), 1), 1, 3.5), 255)
        return cls(viewport, image.copy())

    def draw(self, canvas: Canvas, in_view: Rectangle) -> None:
        """Draw the overview, with a rectangle around what is `in_view`."""
        box = self.viewport.box
        canvas.rectangle(box.inset(-1.5, -1.5, -1.5, -1.5), fill="#000000", line=canvas.theme.muted)
        canvas.painter.drawImage(QRectF(*box), self.image)
        with canvas.clipped(box):
            canvas.rectangle(self.viewport.area(in_view), line="#000000", width=3)
            canvas.rectangle(self.viewport.area(in_view), line=canvas.theme.highlight, width=1.4)
