"""The window inside a script or a notebook. It restores the process's hooks on closing, so it can be opened again."""

from __future__ import annotations

import signal
import sys
import traceback
from types import TracebackType

from PyQt6.QtCore import QEvent, Qt, QTimer
from PyQt6.QtWidgets import QApplication

from odfviewer.core.errors import InputError
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.preferences import default_path
from odfviewer.ui.window import MainWindow

_SIGNAL_INTERVAL = 200  # ms. Python's signal handlers run only while Python code does

_guests: list[GuestWindow] = []  # the open ones, which nothing else keeps alive
_host_hook = sys.excepthook


class GuestWindow:
    """A shown window that opens `description`."""

    def __init__(self, description: Description, scene_path: str | None) -> None:
        self._is_awaited = self._is_interrupted = False
        self._refusal: InputError | None = None
        self._has_opened = False
        self.window = window = MainWindow(default_path())
        window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        window.destroyed.connect(self._leave)
        window.session.opener.refused.connect(lambda error: setattr(self, "_refusal", error))
        window.session.opened.connect(lambda: setattr(self, "_has_opened", True))
        _guests.append(self)
        QTimer.singleShot(0, _install_error_hook)  # not yet: IPython puts its own hook back when the cell ends
        window.zoom_in_on_opening()
        window.show()
        window.session.open(description, scene_path)

    def wait(self) -> None:
        """Run Qt's loop until the window is closed. Ctrl+C closes it too, and then raises `KeyboardInterrupt`."""
        timer = QTimer(interval=_SIGNAL_INTERVAL)
        timer.timeout.connect(self._close_if_interrupted)
        timer.start()
        handler = signal.signal(signal.SIGINT, lambda *_: setattr(self, "_is_interrupted", True))
        self._is_awaited = True
        try:
            QApplication.exec()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        finally:
            self._is_awaited = False
            timer.stop()
            signal.signal(signal.SIGINT, signal.SIG_DFL if handler is None else handler)
        if self._is_interrupted:
            raise KeyboardInterrupt
        if self._refusal is not None and not self._has_opened:
            raise self._refusal

    def _close_if_interrupted(self) -> None:
        if self._is_interrupted and self in _guests:
            self._is_interrupted = False  # while the window asks about unsaved work, and if the user then stays
            self._is_interrupted = self.window.close()

    def _leave(self) -> None:
        _guests.remove(self)
        if not _guests and sys.excepthook is _report:
            sys.excepthook = _host_hook
        if self._is_awaited:
            QApplication.exit()


def _install_error_hook() -> None:
    """Show whatever escapes a slot in a dialog. PyQt would otherwise abort the process."""
    global _host_hook
    if _guests and sys.excepthook is not _report:
        _host_hook, sys.excepthook = sys.excepthook, _report


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    shown = [guest.window for guest in _guests if guest.window.isVisible()]
    if not shown or not isinstance(error, Exception):
        _host_hook(kind, error, trace)
        return
    if not isinstance(error, InputError):
        traceback.print_exception(error)
    next((window for window in shown if window.isActiveWindow()), shown[-1]).session.show_error(error)
