"""Whether a view's picture is up to date, and the veil with a message that covers it if not."""

from __future__ import annotations

from typing import Literal

from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

from odfviewer.core.errors import InputError
from odfviewer.io.files.errors import FileChanged
from odfviewer.render.paint.canvas import LINE, Box, Canvas, wrap
from odfviewer.scene.model.state import DOCUMENT_PARTS, VIEW_PARTS, State
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.wording import in_window_words

Phase = Literal["current", "working", "cancelled", "failed"]
_VEIL_AFTER = 300  # ms for which the last picture may stand in unveiled, so that quick work does not flicker


class ViewStatus(QObject):
    """The phase of one view's drawing. After Cancel or a failure, it waits for a click or a change of the scene."""

    resumed = pyqtSignal()

    def __init__(self, view: QWidget, workspace: Workspace) -> None:
        super().__init__(view)
        self.phase: Phase = "current"
        self.message = ""
        self._hides_all = False
        self._view, self._workspace = view, workspace
        self._veil_timer = QTimer(self, singleShot=True, interval=_VEIL_AFTER)
        self._veil_timer.timeout.connect(view.update)
        workspace.scene.changed.connect(self._scene_changed)

    @property
    def is_halted(self) -> bool:
        return self.phase in ("cancelled", "failed")

    @property
    def is_veiled(self) -> bool:
        return self.phase != "current" and not self._veil_timer.isActive()

    def work(self, label: str, at_once: bool = False) -> None:
        """Mark the picture as being redrawn. It is veiled after a moment, or hidden `at_once` if it would mislead."""
        if self.phase == "current":
            self._hides_all = at_once
            if not at_once:
                self._veil_timer.start()
        self._set("working", f"{label}…")

    def finish(self) -> None:
        self._set("current", "")

    def cancel(self) -> None:
        self._set("cancelled", "Cancelled, so this picture is out of date. Click here to try again.")

    def fail(self, error: Exception) -> None:
        reason = error.explanation if isinstance(error, InputError) else "Something went wrong."
        self._set("failed", f"This could not be drawn. {in_window_words(reason)} Click here to try again.")
        if isinstance(error, FileChanged) or not isinstance(error, InputError):
            self._workspace.show_error(error)

    def try_again(self) -> bool:
        """Resume drawing if it was cancelled or has failed, and return whether it had."""
        if not self.is_halted:
            return False
        self._set("working", "Drawing…")
        self.resumed.emit()
        return True

    def paint(self, canvas: Canvas, box: Box) -> None:
        if self.is_veiled:
            height = LINE * len(wrap(self.message, box.width - 30)) + 2 * LINE
            canvas.rectangle(box, fill=canvas.theme.page, opacity=1 if self._hides_all else 0.8)
            canvas.rectangle(Box(box.x, box.centre[1] - height / 2, box.width, height), fill=canvas.theme.page)
            canvas.notice(box, self.message)

    def _set(self, phase: Phase, message: str) -> None:
        was_veiled, changed = self.is_veiled, (phase, message) != (self.phase, self.message)
        self.phase, self.message = phase, message
        if phase != "working":
            self._veil_timer.stop()
        if changed and (was_veiled or self.is_veiled):
            self._view.update()

    def _scene_changed(self, old: State, new: State) -> None:
        if self.is_halted and old.differs(new, "fields", "contents", *DOCUMENT_PARTS, *VIEW_PARTS):
            self.try_again()
