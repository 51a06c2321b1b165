"""The method on one page, drawn by the real panels from a simulated crossing."""

from __future__ import annotations

from PyQt6.QtGui import QColor, QImage, QPainter

from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, wrap
from odfviewer.render.paint.theme import Theme
from odfviewer.render.plots.panels import drawing_of
from odfviewer.scene.model.fields import SIMULATOR, FieldSpec
from odfviewer.scene.results.methods_text import CITATION
from odfviewer.scene.saving.description import Description, build_state
from odfviewer.simulate.signals import SimulationSettings

_PAGE = Box(0, 0, 960, 560)
_STEPS = {
    "cloud": (
        "1  The ODF is a cloud of points",
        "Each direction gives a point, as far out as the ODF is large there, scaled to lie between 0 and 1. The "
        "longest direction, the arrow, is the reference.",
    ),
    "adm": (
        "2  Keep only angle and distance",
        "Turn every point about the reference into one quarter disc, and cut that into Na sectors and Nc rings. Two "
        "fibres leave a gap between their lobes.",
    ),
    "admat": (
        "3  Fill each sector from its outermost point",
        "Unrolled, the disc is a matrix. A row with two runs of filled cells is resolved: at that distance the lobes "
        "are apart.",
    ),
}
_METRICS = {
    "length_ratio": (
        "Length ratio",
        "How long the second lobe is: the distance at the first resolved row. Equal fibres give nearly 1.",
    ),
    "separability": (
        "Separability",
        "How deep the gap is: the share of the rows from the first resolved one to the last.",
    ),
    "uncertainty": ("Uncertainty", "How wide the lobes are: the mean width of the two runs in the first resolved row."),
}


def draw_method_sheet(theme: Theme, density: float) -> QImage:
    crossing = SimulationSettings(angle=80, fraction1=0.56, fraction2=0.44, b_value=5000)
    state = build_state(Description((FieldSpec(SIMULATOR, simulation=crossing).with_options({"method": "aqbi"}),)))
    image = QImage(round(_PAGE.width * density), round(_PAGE.height * density), QImage.Format.Format_RGB32)
    image.fill(QColor(theme.page))
    painter = QPainter(image)
    painter.scale(density, density)
    canvas = Canvas(painter, theme, on_screen=True)

    def paragraph(column: Box, y: float, text: str, size: int = 12, color: str | None = None) -> None:
        for number, line in enumerate(wrap(text, column.width, size)):
            canvas.text(column.x, y + LINE * number, line, size=size, color=color)

    try:
        columns = _PAGE.inset(16, 0, 16, 0).grid(3, 1, 24)
        for column, (name, (title, text)) in zip(columns, _STEPS.items(), strict=True):
            canvas.text(column.x, 20, title, bold=True)
            paragraph(column, 42, text)
            drawing_of(name).draw(canvas, Box(column.x, 104, column.width, 310), state)
        for column, (title, text) in zip(columns, _METRICS.values(), strict=True):
            canvas.text(column.x, 438, title, bold=True)
            paragraph(column, 457, text)
        paragraph(_PAGE.inset(16, 0, 16, 0), 524, CITATION, SMALL, theme.muted)
    finally:
        painter.end()
    image.setDevicePixelRatio(density)
    return image
