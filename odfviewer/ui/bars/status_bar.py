"""The status bar: what is under the pointer, and long jobs."""

from __future__ import annotations

import time

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.views.drawing import DrawingTool
from odfviewer.ui.widgets.editors import button, plain_label

_SHOW_PROGRESS_AFTER = 0.4  # seconds
_HINT = "Click: select   Drag: pan   Wheel: slice   Ctrl+wheel: zoom   Double click: one plane or all"
_3D_HINT = "Click: select   Drag: turn   Shift+drag: pan   Wheel: zoom   Drag a frame: move its plane"
_DRAWING_HINT = "Drag: draw   Shift: add   Ctrl: subtract   Middle drag: pan   Wheel: slice   Esc: done"


class StatusBar(QStatusBar):
    def __init__(self, fields: FieldLoader, tool: DrawingTool) -> None:
        super().__init__()
        self.fields, self._tool = fields, tool
        self.setSizeGripEnabled(False)
        self.pointer = plain_label(_HINT)
        self.pointer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.addWidget(self.pointer, 1)
        self.progress = QProgressBar()
        self.progress.setFixedSize(250, self.fontMetrics().height() + 4)
        self.progress.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.cancel = button("Cancel", "Stop this work.", self._cancel)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.cancel)
        self._job: Job | None = None
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)
        tool.changed.connect(lambda: self.show_pointer(""))
        fields.workspace.jobs.activity.connect(self._watch_jobs)
        fields.workspace.message.connect(lambda text: self.showMessage(text, 4000))
        fields.workspace.scene.changed.connect(self._scene_changed)
        self._show_progress()

    def show_pointer(self, text: str) -> None:
        hint = _HINT if self._tool.name == "select" else _DRAWING_HINT
        self.pointer.setText(text or (_3D_HINT if self.fields.workspace.state.arrangement == "3d" else hint))

    def stop(self) -> None:
        self._ticker.stop()

    def _watch_jobs(self) -> None:
        if not self._ticker.isActive():
            self._ticker.start()

    def _show_progress(self) -> None:
        """Show one slow job: if possible one that the user waits for, and one that reports its progress."""
        slow = [
            job for job in self.fields.workspace.jobs.running if time.monotonic() - job.started > _SHOW_PROGRESS_AFTER
        ]
        job = self._job = min(slow, key=lambda job: (job.kind is JobKind.BACKGROUND, not job.share), default=None)
        self.progress.setVisible(job is not None)
        self.cancel.setVisible(job is not None)
        if job is not None:
            label = self.fontMetrics().elidedText(job.label, Qt.TextElideMode.ElideMiddle, 205).replace("%", "% ")
            self.progress.setValue(round(100 * job.share))
            self.progress.setFormat(f"{label} %p%" if job.share else f"{label}…")
        if not self.fields.workspace.jobs.is_busy():
            self._ticker.stop()

    def _cancel(self) -> None:
        if self._job is not None:
            self.fields.workspace.jobs.cancel(self._job)
            self._show_progress()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.arrangement != new.arrangement:
            self.show_pointer("")
