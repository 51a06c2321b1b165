"""Slices as parts of a figure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from PyQt6.QtGui import QPainter

from odfviewer.core.errors import InputError
from odfviewer.render.figure.captions import slice_caption
from odfviewer.render.figure.parts import FigurePart
from odfviewer.render.paint.canvas import Box, Canvas, Raster, as_image
from odfviewer.render.paint.column import Column
from odfviewer.render.slice.chosen_glyph import chosen_glyph
from odfviewer.render.slice.glyphs import glyph_opacity, glyph_painter
from odfviewer.render.slice.layers.region_fill import fill_picture
from odfviewer.render.slice.layers.table import layer_picture, layer_scale
from odfviewer.render.slice.marks import LETTER_ROOM, Keys, draw_markers, draw_orientation
from odfviewer.render.slice.view import GAP, color_scales
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.model.geometry import Rectangle, SliceGeometry
from odfviewer.scene.model.state import State
from odfviewer.scene.results.exports import check_table
from odfviewer.scene.results.glyph_threshold import threshold_problem
from odfviewer.scene.results.maps import ColorScale

NARROWEST_FIELD = 110  # units of a field's slice; narrower, the fields stand one above the other
_LOWEST = 50
TALLEST = 1.5  # the height of a slice's room over its width; a taller slice is drawn narrower
_FLATTEST = 0.1


def paint_slice(raster: Raster, viewport: Viewport, state: State, index: int, geometry: SliceGeometry) -> None:
    """Paint the layers and the glyphs of field `index`, in full detail."""
    if reason := threshold_problem(state, index):
        raise InputError(f"{reason}.", "Hide the glyphs by another value, such as the amplitude.")
    pictures = [layer_picture(state, layer, index, geometry) for layer in state.shown_layers]
    pictures.append(fill_picture(state, index, geometry))
    # On a white page each voxel with no value would be a bright hole. A field that lacks the map matches the others.
    if any(pictures) or any(layer.map_name and layer_scale(state, layer) for layer in state.shown_layers):
        raster.pixels[:] = 0xFF000000
    glyphs = raster._replace(pixels=np.zeros_like(raster.pixels))
    glyph_painter(state, index, geometry, viewport, fine=True)(glyphs)
    image = as_image(raster.pixels)
    with QPainter(image) as painter:
        painter.scale(raster.density, raster.density)
        for picture in filter(None, pictures):
            picture.draw(painter, lambda points: viewport.place(points) - raster.origin)
        painter.resetTransform()
        painter.setOpacity(glyph_opacity(state, geometry, viewport))
        painter.drawImage(0, 0, as_image(glyphs.pixels))


def figure_frame(state: State, geometry: SliceGeometry) -> Rectangle:
    """The part of a slice that the figure's framing asks for."""
    framing, camera = state.figure.framing, state.camera_of(geometry.plane)
    if framing == "region":
        check_table(state, "regions")
        return geometry.frame_around(state.regions[state.region].voxels, 1)
    if framing == "whole" or camera is None:
        return state.whole_frame(geometry)
    # The current view, less the empty space around the image.
    image = geometry.frame_around(np.array([(0, 0, 0), np.array(geometry.shape) - 1]), 0)
    frames = np.array([camera, image])
    low, high = (frames[:, :2] - frames[:, 2:] / 2).max(axis=0), (frames[:, :2] + frames[:, 2:] / 2).min(axis=0)
    return Rectangle(*((low + high) / 2).tolist(), *(high - low).tolist()) if np.all(high > low) else camera


@dataclass(eq=False)
class SliceFigure:
    """A part of a figure that shows `frame` of one slice in each of the fields `indices`, with their keys below."""

    state: State
    geometry: SliceGeometry
    frame: Rectangle
    indices: Sequence[int]
    overlay: Callable[[Canvas, Viewport], None] | None = None
    scale: float = 1  # units a mm, as it was last drawn

    @cached_property
    def scales(self) -> list[ColorScale]:
        return color_scales(self.state)

    def part(self, title: str, caption: str = "") -> FigurePart:
        caption = caption or slice_caption(self.state, self.geometry, self.frame, self.indices, self.scales)
        return FigurePart(title, self._draw, self._height, partial(self._height, highest=_LOWEST), caption)

    @property
    def _border(self) -> float:
        return LETTER_ROOM * self.state.figure.orientation_labels

    def _grid(self, width: float) -> tuple[int, int, float, float]:
        """The columns and rows of fields, the width of each, and the height of its title."""
        count = len(self.indices)
        columns = count if width / count >= NARROWEST_FIELD else 1
        if count == 4 and columns == 1 and width / 2 >= NARROWEST_FIELD:
            columns = 2
        each = (width + GAP) / columns - GAP
        titles = [Column.measuring(each) for _ in self.indices]
        for title, index in zip(titles, self.indices, strict=True):
            self._write_title(title, index)
        return columns, count // columns, each, max(title.y for title in titles)

    def _write_title(self, column: Column, index: int) -> None:
        if len(self.indices) > 1:
            column.paragraph(self.state.labels[index], 0.5, bold=True)

    def _height(self, width: float, highest: float = np.inf) -> float:
        _, rows, each, title = self._grid(width)
        aspect = min(max(self.frame.height / self.frame.width, _FLATTEST), TALLEST)
        image = min(max(each - 2 * self._border, 1) * aspect, highest)
        keys = Keys(self.state, self.geometry, self.scales, width)
        return rows * (title + image + 2 * self._border + GAP) - GAP + keys.height

    def _draw(self, canvas: Canvas, box: Box) -> None:
        state, frame, border = self.state, self.frame, self._border
        columns, rows, each, title = self._grid(box.width)
        keys = Keys(state, self.geometry, self.scales, box.width)
        room = (box.height - keys.height + GAP) / rows - GAP - title - 2 * border
        self.scale = scale = min(max(each - 2 * border, 1) / frame.width, max(room, 1) / frame.height)
        width, height = frame.width * scale, frame.height * scale
        step = title + height + 2 * border + GAP
        for number, index in enumerate(self.indices):  # from the top, so that the slices of a row are level
            cell = Box(box.x + number % columns * (each + GAP), box.y + number // columns * step, each, step)
            self._write_title(Column(canvas, cell), index)
            area = Box(cell.centre[0] - width / 2, cell.y + title + border, width, height)
            viewport = Viewport(area, (frame.x, frame.y), scale)
            with canvas.clipped(area):
                paint = partial(paint_slice, viewport=viewport, state=state, index=index, geometry=self.geometry)
                canvas.raster(area, paint)
                if self.overlay:
                    self.overlay(canvas, viewport)
                if state.figure.markers:
                    if chosen := chosen_glyph(state, index, self.geometry):
                        chosen.draw(canvas, viewport)
                    draw_markers(canvas, viewport, state, self.geometry)
            if state.figure.orientation_labels:
                draw_orientation(canvas, area, self.geometry)
        keys.draw(canvas, Box(box.x, box.y + rows * step - GAP, box.width, keys.height), scale)


def draw_detail_box(canvas: Canvas, viewport: Viewport, detail: Rectangle) -> None:
    for color, width in (("#000000", 2.6), (canvas.theme.highlight, 1.4)):
        canvas.rectangle(viewport.area(detail), line=color, width=width)
