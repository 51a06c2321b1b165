"""Telling which edits belong to one drag of the mouse, whatever widget makes them."""

from __future__ import annotations

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtWidgets import QApplication

_ENDINGS = (QEvent.Type.MouseButtonRelease, QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)


class DragTracker(QObject):
    """Identifies the present drag, so that all its edits become one step of the undo history."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._drag: object | None = None

    def current(self) -> object | None:
        """A token that stays the same while a mouse button is held down; None while none is."""
        if QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            return None
        if self._drag is None:
            self._drag = object()
            QApplication.instance().installEventFilter(self)  # only now, as it slows every event
        return self._drag

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is not None and event.type() in _ENDINGS:
            self._drag = None
            QApplication.instance().removeEventFilter(self)
        return False
