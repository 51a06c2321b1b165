"""One block of a volume: its ODF over the three slices through its middle, and its peaks."""

from __future__ import annotations

import numpy as np
from PyQt6.QtGui import QColor, QImage, QPainter

from odfviewer.core.basis import ShBasis
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.render.paint.canvas import LINE, Box, Canvas, Raster, as_image
from odfviewer.render.paint.colors import hex_color, look_up, pack, ramp
from odfviewer.render.paint.glyphs import Glyphs, direction_colors, draw_glyphs
from odfviewer.render.paint.theme import Theme
from odfviewer.render.slice.layers.picture import draw_cells
from odfviewer.render.slice.marks import draw_orientation
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.model.geometry import Rectangle, SliceGeometry, slice_axis
from odfviewer.workflows.structure.plan import Block

_GREYS = ramp("#000000", "#a0a0a0")  # the texture is what is judged here, so brighter than under a slice of glyphs
_OUTLINE = "#ffd23f"
_MOST_PEAKS = 5


def draw_block(block: Block, size: tuple[int, int], density: float, theme: Theme, radiological: bool) -> QImage:
    """Draw a block's preview as an image of `size` units."""
    image = QImage(round(size[0] * density), round(size[1] * density), QImage.Format.Format_RGB32)
    image.fill(QColor(theme.page))
    painter = QPainter(image)
    try:
        painter.scale(density, density)
        canvas = Canvas(painter, theme, on_screen=True)
        *boxes, rest = Box(0, 0, *size).grid(2, 2, 6)
        for box, plane in zip(boxes, ("axial", "coronal", "sagittal"), strict=True):
            span = block.core[slice_axis(block.affine, plane)]
            x, y, z = block.values.shape
            geometry = SliceGeometry((x, y, z), block.affine, plane, (span.start + span.stop) // 2, radiological)
            _draw_plane(canvas, box, block, geometry)
        _list_peaks(canvas, rest, block)
    finally:
        painter.end()
    return image


def _draw_plane(canvas: Canvas, box: Box, block: Block, geometry: SliceGeometry) -> None:
    across, up = (block.core[axis] for axis in geometry.axes)
    cells = [(across.start, up.start), (across.stop, up.start), (across.stop, up.stop), (across.start, up.stop)]
    corners = geometry.to_plane(np.array(cells) - 0.5)
    viewport = Viewport.fitting(box, Rectangle(*corners.mean(axis=0), *(1.3 * np.ptp(corners, axis=0))))
    outline = viewport.place(corners)

    def paint(raster: Raster) -> None:
        values = geometry.sample(block.values).T
        finite = np.isfinite(values)
        low, high = np.percentile(values[finite], [1, 99]) if finite.any() else (0, 1)
        pixels = pack(look_up(values, low, high, _GREYS), finite)
        image = as_image(raster.pixels)
        with QPainter(image) as painter:
            draw_cells(painter, lambda points: raster.locate(viewport.place(points)), geometry, pixels)
        if block.kept:
            basis = ShBasis(block.order)
            height = (block.odf @ basis.matrix(icosphere(2562).half)).max()
            glyph = Glyphs(basis, block.odf[None], np.zeros(1), np.array([1 / height]), reach=1.1)
            radius = 0.42 * min(box.width, box.height) * raster.density
            draw_glyphs(raster.pixels, glyph, raster.locate(np.array([box.centre])), radius, geometry.view, fine=True)

    canvas.rectangle(box, fill="#000000")
    canvas.raster(box, paint)
    canvas.line([*outline, outline[0]], _OUTLINE, dashed=True)
    draw_orientation(canvas, box, geometry)


def _list_peaks(canvas: Canvas, box: Box, block: Block) -> None:
    x, y = box.x + 10, box.y + 20
    if not block.kept:
        canvas.notice(box, "This block has no ODF: it is flat, outside the mask or below the FA threshold.")
        return
    peaks = Batch(block.odf[None], ShBasis(block.order), AnalysisSettings(sphere="10242")).peaks()[0]
    peaks = peaks[peaks.any(axis=1)]
    canvas.text(x, y, f"{block.kept:.0%} of the block's voxels are kept")
    canvas.text(x, y + 2 * LINE, f"{len(peaks)} peak{'s' * (len(peaks) != 1)}: R, A, S and height", bold=True)
    for number, peak in enumerate(peaks[:_MOST_PEAKS], 3):
        direction, line = unit(peak), y + number * (LINE + 2)
        canvas.rectangle(Box(x, line - 5, 10, 10), fill=hex_color(direction_colors(direction)))
        words = ", ".join(f"{value:.2f}" for value in direction.round(2) + 0.0)
        canvas.text(x + 18, line, f"{words}     {np.linalg.norm(peak):.2f}")
