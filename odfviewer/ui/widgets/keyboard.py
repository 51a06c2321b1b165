"""Returning the keyboard focus to the view after a control was used, so that arrows move the selection again."""

from __future__ import annotations

from PyQt6 import sip
from PyQt6.QtCore import QEvent, QObject, Qt, QTimer
from PyQt6.QtGui import QFocusEvent, QKeyEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QWidget,
)

_CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit)
_DONE_WHEN_RELEASED = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox)
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class FocusReturn(QObject):
    """Watches the control that has the focus, and gives the focus to `view` when the user is done with it.

    That is when its list closes, on Enter, and when the mouse lets go of it. A control that was reached with Tab keeps
    the focus until Enter, so it can be worked with the arrows.
    """

    def __init__(self, window: QWidget, view: QWidget) -> None:
        super().__init__(window)
        self._window, self._view = window, view
        self._control: QWidget | None = None
        self._soon = QTimer(self, singleShot=True, interval=0)  # after the control has handled the event itself
        self._soon.timeout.connect(self._focus_view)
        QApplication.instance().focusChanged.connect(self._focus_changed)

    def _focus_changed(self, _old: QWidget | None, new: QWidget | None) -> None:
        if new is None or new is self._control or new.window() is not self._window:
            return
        self._soon.stop()
        for part in self._parts():
            part.removeEventFilter(self)
        self._control = new if isinstance(new, _CONTROLS) else None
        for part in self._parts():
            part.installEventFilter(self)

    def _parts(self) -> list[QWidget]:
        control = self._control
        if control is None or sip.isdeleted(control):
            return []
        return [control, *filter(None, [control.viewport()] if isinstance(control, QAbstractItemView) else [])]

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent):
            is_done = event.type() == QEvent.Type.KeyPress and event.key() in _ENTER
        elif isinstance(event, QFocusEvent):
            is_back = event.gotFocus() and event.reason() == Qt.FocusReason.PopupFocusReason
            is_done = is_back and isinstance(watched, QComboBox)
        else:
            is_released = event is not None and event.type() == QEvent.Type.MouseButtonRelease
            is_done = is_released and isinstance(self._control, _DONE_WHEN_RELEASED)
        if is_done:
            self._soon.start()
        return False

    def _focus_view(self) -> None:
        if self._window.focusWidget() is self._control:
            self._view.setFocus()
