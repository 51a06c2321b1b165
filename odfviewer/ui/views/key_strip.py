"""The colour bars and the direction key that the three planes share."""

from __future__ import annotations

from collections.abc import Sequence

from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QWidget

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.slice.marks import KEY_HEIGHT, Keys
from odfviewer.render.slice.picture import SlicePicture
from odfviewer.render.slice.view import KEY_MARGIN
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.ui.views.slice_widget import THEME

_SHARED = FigureSettings(scale_bar=False)  # each plane has its own, as it can be zoomed alone
_NAME_WIDTH = 130


class KeyStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._picture: SlicePicture | None = None
        self._keys: Keys | None = None
        self._name = ""  # of the field, where several are open
        self._shown: Sequence[object] = ()
        self.setFixedHeight(KEY_HEIGHT)

    def show_keys_of(self, picture: SlicePicture | None) -> None:
        self._picture = picture
        if picture is None:
            self._keys, self._name, self._shown = None, "", ()
            return
        state, scales = picture.state, picture.scales.value
        name = state.labels[picture.layout.indices[0]] if len(state.fields) > 1 else ""
        shown = scales, state.display, name, self.width(), picture.geometry.view.tobytes()
        if shown != self._shown:
            self._shown, self._name = shown, name
            self._keys = Keys(state.replace(figure=_SHARED), picture.geometry, scales, self._key_box.width)
            self.setFixedHeight(max(self._keys.height, KEY_HEIGHT))
            self.update()

    @property
    def _key_box(self) -> Box:
        return Box(0, 0, self.width(), self.height()).inset(
            KEY_MARGIN + _NAME_WIDTH * bool(self._name), 0, KEY_MARGIN, 0
        )

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.show_keys_of(self._picture)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(THEME.page))
            canvas = Canvas(painter, THEME, on_screen=True)
            canvas.text(KEY_MARGIN, KEY_HEIGHT / 2, self._name, color=THEME.highlight, bold=True, room=_NAME_WIDTH - 8)
            if self._keys is not None:
                self._keys.draw(canvas, self._key_box, 1)
