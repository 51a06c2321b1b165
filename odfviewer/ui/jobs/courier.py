"""Calls from a worker to the GUI thread. No other code may touch a Qt object of the window from a worker."""

from __future__ import annotations

import threading
from collections.abc import Callable

from PyQt6.QtCore import QObject, Qt, pyqtSignal


class Courier(QObject):
    """Runs the functions that it is sent on the GUI thread.

    It must be closed before it is destroyed. Calls that have not arrived by then are dropped.
    """

    _sent = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # `emit` lets go of the GIL, so without the lock the window could be closed and freed in the middle of it.
        self._lock = threading.Lock()
        self.is_closed = False
        self._sent.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def send(self, call: Callable[[], object]) -> None:
        with self._lock:
            if not self.is_closed:
                self._sent.emit(call)

    def close(self) -> None:
        with self._lock:
            self.is_closed = True

    def _deliver(self, call: Callable[[], object]) -> None:
        if not self.is_closed:
            call()
