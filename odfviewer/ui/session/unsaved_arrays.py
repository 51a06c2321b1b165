"""Asking where to save the arrays that a scene shows, and waiting for them to be written."""

from __future__ import annotations

from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressDialog, QWidget

from odfviewer.core.errors import InputError
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.arrays import save_array, unsaved_arrays
from odfviewer.ui.jobs.queue import Job, Jobs
from odfviewer.ui.widgets import file_dialogs
from odfviewer.workflows.array_file import ARRAY_SUFFIX

_STEPS = 100
_INTERVAL = 100  # ms


def save_arrays(window: QWidget, jobs: Jobs, state: State) -> bool:
    """Save each array of `state` that no file holds, and return False if the user cancels.

    Raises `InputError` if one could not be written.
    """
    taken = {Path(spec.input).absolute() for spec in state.specs if not spec.in_memory}
    for opened in unsaved_arrays(state):
        name = opened.spec.name
        path = file_dialogs.ask_save(window, f"Save the array “{name}” for the scene", name, f"NumPy (*{ARRAY_SUFFIX})")
        if not path:
            return False
        path += "" if path.lower().endswith(ARRAY_SUFFIX) else ARRAY_SUFFIX
        if Path(path).absolute() in taken:
            raise InputError("Another field of the scene is in this file.", "Choose another name.", path)
        taken.add(Path(path).absolute())
        if not _write(window, jobs, opened, path):
            return False
    return True


def _write(window: QWidget, jobs: Jobs, opened: OpenField, path: str) -> bool:
    """Write one array behind a modal progress dialog, because saving the scene or closing the window comes next."""
    dialog = QProgressDialog("Writing the array", "Cancel", 0, _STEPS, window, autoClose=False, autoReset=False)
    errors: list[Exception] = []

    def failed(error: Exception) -> None:
        errors.append(error)
        dialog.reject()

    job = Job(
        "Writing the array", lambda progress: save_array(opened, path, progress), lambda _: dialog.accept(), failed
    )
    dialog.canceled.connect(dialog.reject)
    timer = QTimer(dialog, interval=_INTERVAL)
    timer.timeout.connect(lambda: dialog.setValue(int(job.share * _STEPS)))
    timer.start()
    jobs.submit("array", job)
    is_written = bool(dialog.exec())
    timer.stop()
    jobs.drop("array")
    dialog.deleteLater()
    if errors:
        raise errors[0]
    return is_written
