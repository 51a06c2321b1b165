"""A figure as a file of a physical size: PNG, TIFF, PDF or SVG."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF
from PyQt6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.version import __version__
from odfviewer.datasets.opening import describe
from odfviewer.io.bitmaps import write_png, write_tiff
from odfviewer.io.files.atomic import atomic_path
from odfviewer.measures.grid import sphere_doubts
from odfviewer.render.figure.captions import closing_sentences, voxel_words
from odfviewer.render.figure.layouts import compose
from odfviewer.render.figure.parts import FigureLayout
from odfviewer.render.paint.canvas import TEXT_SIZE, Box, Canvas, as_image
from odfviewer.render.paint.theme import DARK, LIGHT
from odfviewer.render.volume.process import DRAWING, NoOpenGL
from odfviewer.scene.cache.derived import drawing
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import layer_notes
from odfviewer.scene.saving.description import describe_state
from odfviewer.scene.saving.file import to_json

FORMATS = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".pdf": "PDF", ".svg": "SVG"}
MAX_MEGAPIXELS = 400
MM_PER_INCH = 25.4
_STRIP_PIXELS = 6_000_000
_NARROWEST = 150  # units
_UNIT_A_POINT = MM_PER_INCH / 72 / TEXT_SIZE  # mm of a canvas unit, for each point of the font
_FONT_STEP, _SMALLEST_FONT = 0.5, 1.5  # pt
_JOURNAL_PAGE = 240  # mm
_HIGHEST = 210  # mm, which leaves room for a caption; the pictures of a higher figure are made smaller
_LEAST_STRETCH = 0.6
_CAN_SHRINK = ("slice", "report", "overview", "comparison")  # layouts whose parts need not share a scale
_SOFTWARE = f"odfviewer {__version__}"


@dataclass(frozen=True)
class Page:
    """A figure with its size. `unit` is the length of a canvas unit in mm."""

    state: State
    figure: FigureLayout
    height: float
    unit: float

    @classmethod
    def of(cls, state: State, progress: Progress = no_progress) -> Page:
        """Lay out a page. If the given height is too low for the text, the font is made smaller, and `note` says so."""
        settings = state.figure
        unit = settings.font_size * _UNIT_A_POINT
        if settings.width_mm / unit < _NARROWEST:
            cause = f"Text of {settings.font_size:g} pt leaves no room in a figure {settings.width_mm:g} mm wide."
            raise InputError(cause, "Choose a smaller font or a wider figure.")
        figure = compose(state, settings.width_mm / unit, progress)
        if settings.height_mm is None:
            height = figure.height_at(1)
            if settings.layout in _CAN_SHRINK:
                most = max(_HIGHEST, settings.width_mm * _HIGHEST / 180) / unit
                height = min(height, max(most, figure.height_at(_LEAST_STRETCH)))
            return cls(state, figure, height, unit)
        while figure.height_at(0) > settings.height_mm / unit and unit > _SMALLEST_FONT * _UNIT_A_POINT:
            unit -= _FONT_STEP * _UNIT_A_POINT
            figure = compose(state, settings.width_mm / unit, progress)
        return cls(state, figure, settings.height_mm / unit, unit)

    @property
    def note(self) -> str:
        """What the user should know of the page's size, if anything."""
        size, height = self.unit / _UNIT_A_POINT, self.size_mm[1]
        if size < self.state.figure.font_size - 0.01:
            return f"The text was made {size:.2g} pt, so that all fits the figure's height."
        if self.state.figure.height_mm is None and height > _JOURNAL_PAGE:
            return f"At {height:.0f} mm, the figure is higher than most journals' pages. Set its height, or show less."
        return ""

    @property
    def caption(self) -> str:
        """What each part shows, with its parameters, and how the ODFs were made."""
        text = " ".join([*self.figure.captions(), closing_sentences(self.state)]).strip()
        before, voxel, after = text.partition(voxel_words(self.state))
        return before + voxel + after.replace(voxel, "that voxel") if voxel and self.state.selection else text

    @property
    def remarks(self) -> list[str]:
        """What a command says of the figure: `note`, and what its parts leave out."""
        notes = (note for row in self.figure.rows for part in row for note in part.notes)
        return list(filter(None, [self.note, *notes]))

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.figure.width * self.unit, self.height * self.unit

    def pixel_size(self, dpi: float) -> tuple[int, int]:
        width, height = (max(1, round(side / MM_PER_INCH * dpi)) for side in self.size_mm)
        return width, height

    def check_size(self, most: float = MAX_MEGAPIXELS) -> None:
        width, height = self.pixel_size(self.state.figure.dpi)
        if width * height > most * 1e6:
            cause = f"The figure would be {width} x {height} pixels, and the limit is {most:g} megapixels."
            raise InputError(cause, "Lower the resolution or the size.")

    def paint(
        self, device: QPaintDevice, scale: float, top: int = 0, vector: bool = False, progress: Progress = no_progress
    ) -> None:
        """Draw at `scale` device pixels a unit, from the page's pixel row `top` on."""
        settings = self.state.figure
        theme = replace(DARK, page="#000000") if settings.background == "black" else LIGHT
        painter = QPainter(device)
        try:
            painter.translate(0, -top)
            painter.scale(scale, scale)
            density = settings.dpi / MM_PER_INCH * self.unit if vector else None
            canvas = Canvas(painter, theme, vector_density=density, progress=progress)
            if settings.background != "transparent":
                canvas.tiles([Box(-5, -5, self.figure.width + 10, self.height + 10)], [theme.page])
            with drawing(progress):
                self.figure.draw(canvas, self.height)
        finally:
            painter.end()

    def image(self, dpi: float, top: int = 0, rows: int | None = None) -> QImage:
        """The page, or `rows` of its pixel rows, as RGBA."""
        width, height = self.pixel_size(dpi)
        pixels = np.zeros((min(rows or height, height - top), width), np.uint32)
        image = as_image(pixels)
        self.paint(image, dpi / MM_PER_INCH * self.unit, top)
        result = image.convertToFormat(QImage.Format.Format_RGBA8888)
        result.setDotsPerMeterX(round(dpi / MM_PER_INCH * 1000))
        result.setDotsPerMeterY(result.dotsPerMeterX())
        return result


def figure_metadata(state: State) -> str:
    """The version and every setting as JSON, with files named without their folders."""
    content = to_json(describe_state(state.replace(regions=())).with_paths(lambda path: Path(path).name))
    content |= {
        "format": "odfviewer-figure",
        "fields": [describe(opened.dataset) | opened.spec.simulation.changed() for opened in state.fields],
    }
    for reading, opened in zip(content["fields"], state.fields, strict=True):
        reading["doubts"] += sphere_doubts(opened.field.basis, state.analysis)
    content["regions"] = [region.name for region in state.shown_regions]
    content["layer_notes"] = layer_notes(state)
    return json.dumps(content)


def export_figure(state: State, path: str | os.PathLike[str], progress: Progress = no_progress) -> Page:
    had_failed = DRAWING.failure is not None
    try:
        return _write_figure(state, path, progress)
    except NoOpenGL:
        if had_failed:
            raise
        return _write_figure(state, path, progress)  # 3D failed on the way, and most layouts can do without it


def _write_figure(state: State, path: str | os.PathLike[str], progress: Progress) -> Page:
    kind = format_of(path)
    with atomic_path(path) as partial:
        page = Page.of(state, part_of(progress, 0, 0.2))
        page.check_size()
        settings, metadata, painting = state.figure, figure_metadata(state), part_of(progress, 0.2, 1)
        if kind in ("PDF", "SVG"):
            # Through memory, because Qt's writers do not report a full disk.
            buffer = QBuffer()
            buffer.open(QBuffer.OpenModeFlag.WriteOnly)
            (_paint_pdf if kind == "PDF" else _paint_svg)(page, buffer, metadata, painting)
            partial.write_bytes(buffer.data().data())
            return page
        channels = 4 if settings.background == "transparent" else 3
        width, height = page.pixel_size(settings.dpi)
        write = write_png if kind == "PNG" else write_tiff
        write(partial, _strips(page, channels, painting), (height, width, channels), settings.dpi, _SOFTWARE, metadata)
    return page


def format_of(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError("Its ending names no figure format.", f"End it with one of {', '.join(FORMATS)}.", path)
    return FORMATS[suffix]


def _strips(page: Page, channels: int, progress: Progress) -> Iterator[np.ndarray]:
    """The page from top to bottom, as (rows, width, channels) uint8, so that memory does not grow with its size."""
    dpi = page.state.figure.dpi
    width, height = page.pixel_size(dpi)
    rows = max(16, _STRIP_PIXELS // width)
    for top in range(0, height, rows):
        progress(top / height)
        image = page.image(dpi, top, rows)
        data = image.constBits().asstring(image.sizeInBytes())
        yield np.frombuffer(data, np.uint8).reshape(-1, width, 4)[..., :channels]


def _paint_pdf(page: Page, buffer: QBuffer, metadata: str, progress: Progress) -> None:
    writer = QPdfWriter(buffer)
    writer.setPageSize(
        QPageSize(QSizeF(*page.size_mm), QPageSize.Unit.Millimeter, "", QPageSize.SizeMatchPolicy.ExactMatch)
    )
    writer.setPageMargins(QMarginsF())
    writer.setCreator(_SOFTWARE)
    writer.setDocumentXmpMetadata(
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:description><rdf:Alt>'
        f'<rdf:li xml:lang="x-default">{html.escape(metadata, quote=False)}</rdf:li>'
        "</rdf:Alt></dc:description></rdf:Description></rdf:RDF></x:xmpmeta>".encode()
    )
    page.paint(writer, writer.resolution() / MM_PER_INCH * page.unit, vector=True, progress=progress)


def _paint_svg(page: Page, buffer: QBuffer, metadata: str, progress: Progress) -> None:
    from PyQt6.QtSvg import QSvgGenerator

    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the default, Tiny, cannot clip
    generator.setOutputDevice(buffer)
    generator.setResolution(2540)  # so that the size, which is whole pixels, is good to 0.01 mm
    generator.setSize(QSize(*page.pixel_size(2540)))
    generator.setViewBox(QRectF(0, 0, page.figure.width, page.height))
    generator.setTitle(_SOFTWARE)
    generator.setDescription(metadata)
    page.paint(generator, 1, vector=True, progress=progress)
