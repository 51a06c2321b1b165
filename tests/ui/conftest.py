import gc
import sys
import threading
import time

import pytest
from PyQt6 import sip
from PyQt6.QtCore import QEvent, QTimer
from PyQt6.QtWidgets import QApplication, QMessageBox

from odfviewer.core.errors import InputError
from odfviewer.ui.widgets import file_dialogs, messages
from odfviewer.ui.window import MainWindow

PATIENCE = 240  # seconds; the first test on a new machine waits for the compiler


def is_settled(window):
    timers = [timer for timer in window.findChildren(QTimer) if timer.isSingleShot() and timer.isActive()]
    return not (window.session.jobs.is_busy() or timers)


@pytest.fixture
def make_window(qapp, tmp_path, monkeypatch):
    """Makes shown, empty windows. A test fails if one meets an unexpected error, or leaves a widget or thread."""
    made, unexpected, show_error = [], [], messages.show_error

    def record(parent, error):
        if not isinstance(error, InputError):
            unexpected.append(error)
        show_error(parent, error)

    def make(arranged=True):
        window = MainWindow(tmp_path / "preferences.json")
        window.unexpected = unexpected
        monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: window.session.show_error(error))
        if arranged:
            window.resize(1366, 738)
            window.docks.arrange()
        window.show()
        window.activateWindow()
        made.append(window)
        return window

    monkeypatch.setattr(messages, "show_error", record)
    yield make
    monkeypatch.setattr(messages, "ask_to_save", lambda parent: QMessageBox.StandardButton.Discard)
    monkeypatch.setattr(messages, "ask_to_stop_writing", lambda parent: True)
    monkeypatch.setattr(messages, "ask_to_drop_marks", lambda parent, what: True)
    while made:
        if sip.isdeleted(window := made.pop()):
            continue
        if window.isVisible():
            window.close()
        window.deleteLater()
    for _ in range(2):
        qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
    if unexpected:
        raise unexpected[0]
    assert [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()] == []
    assert [widget for widget in QApplication.topLevelWidgets() if isinstance(widget, MainWindow)] == []
    assert [thread.name for thread in threading.enumerate() if thread.name.startswith("odfviewer-job")] == []


@pytest.fixture
def settle(qtbot):
    """Waits until every open window has done all its work, and painted the result."""

    def wait():
        deadline, calm = time.monotonic() + PATIENCE, 0
        while calm < 3:
            qtbot.wait(5)
            windows = [w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow) and w.isVisible()]
            calm = calm + 1 if all(map(is_settled, windows)) else 0
            assert time.monotonic() < deadline, [window.session.jobs.owners for window in windows]

    return wait


@pytest.fixture
def window(make_window, settle):
    """A window with the demo open."""
    window = make_window()
    window.session.open_paths(["sample:demo"])
    settle()
    return window


@pytest.fixture
def choose_file(monkeypatch):
    """Sets the answer of the next file dialogs, which are the system's own."""

    def choose(path):
        for name in ("ask_open", "ask_save", "ask_folder"):
            monkeypatch.setattr(file_dialogs, name, lambda *_: path and str(path))
        monkeypatch.setattr(file_dialogs, "ask_open_several", lambda *_: [str(path)] if path else [])
        return path

    return choose
