"""A panel as the window shows it."""

from __future__ import annotations

from dataclasses import dataclass

from PyQt6.QtGui import QColor, QImage, QPainter

from odfviewer.render.paint.canvas import LINE, Box, Canvas
from odfviewer.render.paint.theme import Theme
from odfviewer.render.plots.common.probe import Probe
from odfviewer.render.plots.panels import drawing_of
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.state import State


@dataclass(frozen=True)
class PanelRequest:
    """Everything besides the state that decides a panel's picture."""

    name: str
    width: int
    height: int  # 0 for as high as it needs
    density: float
    theme: Theme
    is_draft: bool = False


@dataclass(frozen=True, eq=False)
class PanelPicture:
    """A drawn panel, with the probe that says what is under the pointer."""

    request: PanelRequest
    image: QImage
    probe: Probe


def draw_panel(request: PanelRequest, state: State) -> PanelPicture:
    """Draw a panel into an image. A worker thread may do this."""
    drawing, density = drawing_of(request.name), request.density
    height = request.height or (drawing.screen_height or drawing.height)(state, request.width)
    image = QImage(round(request.width * density), round(height * density), QImage.Format.Format_RGB32)
    image.fill(QColor(request.theme.page))
    painter = QPainter(image)
    try:
        painter.scale(density, density)
        canvas = Canvas(painter, request.theme, on_screen=True, is_draft=request.is_draft)
        box = Box(0, 0, request.width, height)
        if len(state.fields) > 1 and not PANELS[request.name].names_fields:
            canvas.text(6, LINE / 2 + 2, state.labels[state.active], bold=True, room=box.width - 12)
            box = box.inset(0, LINE, 0, 0)
        probe = drawing.draw(canvas, box, state)
    finally:
        painter.end()
    image.setDevicePixelRatio(density)
    return PanelPicture(request, image, probe)
