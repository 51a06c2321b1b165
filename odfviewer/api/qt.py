"""Starting or joining Qt in the user's process, which can have only one application and may run its own loop."""

from __future__ import annotations

import sys
import threading
from functools import cache
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.io.qt_system import require_qt


def application(needs_display: bool) -> Any:
    """The process's application. A new one is on the display if there is one, so that a window can follow a figure."""
    require_qt(display=False)
    from PyQt6.QtWidgets import QApplication

    if needs_display and threading.current_thread() is not threading.main_thread():
        raise InputError("A window can be opened only from the main thread.", "Call view there.")
    existing = QApplication.instance()
    if existing is None:
        try:
            require_qt(display=True)
        except InputError:
            if needs_display:
                raise
            return _new_application("-platform", "offscreen")
        return _new_application()
    if needs_display and (not isinstance(existing, QApplication) or existing.property("lacks display")):
        require_qt(display=True)
        raise InputError("Qt was started without windows in this process.", "Restart Python, and call view first.")
    return existing


@cache  # which keeps it alive
def _new_application(*flags: str) -> Any:
    from PyQt6.QtWidgets import QApplication

    new = QApplication(["odfviewer", *flags])
    new.setProperty("lacks display", bool(flags))
    return new


def loop_is_running() -> bool:
    """Whether Qt's events will be handled after the caller returns: by IPython, or by a program that is in its loop."""
    from PyQt6.QtCore import QThread

    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return str(getattr(shell, "active_eventloop", "")).startswith("qt") or QThread.currentThread().loopLevel() > 0
