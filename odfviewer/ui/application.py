"""Starting and ending the program's window."""

from __future__ import annotations

import os
import signal
import sys
import traceback
from collections.abc import Mapping
from types import TracebackType

from PyQt6.QtWidgets import QApplication

from odfviewer.core.errors import InputError
from odfviewer.scene.saving.description import Description
from odfviewer.ui.jobs import kept_threads
from odfviewer.ui.notices.compiling import CompilingNotice
from odfviewer.ui.session.preferences import default_path
from odfviewer.ui.window import MainWindow


def report_errors_in(window: MainWindow) -> None:
    """Show whatever escapes a slot in a dialog. PyQt would otherwise abort the process."""

    def report(_kind: type[BaseException], error: BaseException, _trace: TracebackType | None) -> None:
        if not isinstance(error, InputError):
            traceback.print_exception(error)
        window.session.show_error(error)

    sys.excepthook = report


def run_application(
    description: Description,
    scene_path: str | None,
    volume: str | None = None,
    plugin_failures: Mapping[str, str] | None = None,
) -> int:
    """Show the window with `description` open, run Qt until it is closed, and return the exit status."""
    application = QApplication(["odfviewer"])
    application.setDesktopFileName("odfviewer")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's handler would not run until Qt returns
    window = MainWindow(default_path())
    report_errors_in(window)
    # Whoever typed the command should find the reason in the terminal too.
    window.session.opener.refused.connect(lambda error: print(f"odfviewer: {error}", file=sys.stderr))
    for name, message in (plugin_failures or {}).items():
        window.plugin_failures.show(name, message)
    compiling = CompilingNotice(window.notices)
    window.zoom_in_on_opening()
    window.show()
    window.session.open(description, scene_path)
    if volume:
        window.commands.show_structure_dialog(volume)
    status = application.exec()
    compiling.stop()
    if not window.session.state.fields and window.session.was_refused:
        status = 2
    if kept_threads.is_any_working():
        os._exit(status)  # a job is stuck in the compiler or a library; shutting Python down under it could crash
    return status
