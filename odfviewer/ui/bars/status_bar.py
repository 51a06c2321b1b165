"""The status bar: what is under the pointer, the basis and frame in use, and long jobs."""

from __future__ import annotations

import time

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from odfviewer.io.settings import InputSettings
from odfviewer.scene.model.state import State
from odfviewer.ui.commands import field_commands
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.views.drawing import DrawingTool
from odfviewer.ui.widgets.editors import ChoiceEditor, button, plain_label

_SHOW_PROGRESS_AFTER = 0.4  # seconds
_ORIGINS = {"assumed": "assumed", "file": "from the file", "sidecar": "from the sidecar"}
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
        self.editors = {
            name: ChoiceEditor(InputSettings.table()[name], size)
            for name, size in (("basis", 18), ("frame", 15), ("flip", 3))
        }
        for name, editor in self.editors.items():
            editor.edited.connect(lambda value, name=name: field_commands.set_options(fields, **{name: value}))
            self.addPermanentWidget(plain_label(editor.row.label))
            self.addPermanentWidget(editor)
        self._job: Job | None = None
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)
        tool.changed.connect(lambda: self.show_pointer(""))
        fields.workspace.jobs.activity.connect(self._watch_jobs)
        fields.workspace.message.connect(lambda text: self.showMessage(text, 4000))
        fields.workspace.scene.changed.connect(self._scene_changed)
        fields.workspace.specs_changed.connect(self._show_reading)
        self._show_progress()
        self._show_reading()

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
        if old.differs(new, "fields", "active"):
            self._show_reading()

    def _show_reading(self) -> None:
        """Show the basis, frame and flip with which the active field is read."""
        state = self.fields.workspace.state
        for name, editor in self.editors.items():
            editor.setEnabled(bool(state.fields))
            if not state.fields:
                continue
            dataset = state.current.dataset
            value, used = getattr(self.fields.specs[self.fields.active].settings, name), getattr(dataset.used, name)
            editor.show_value(value)
            if name == "basis" and dataset.used.content != "sh":
                editor.setEnabled(False)
                editor.box.setItemText(
                    0, "mrtrix3 (computed)" if dataset.used.content in ("dwi", "tensor") else "none (amplitudes)"
                )
            elif value is None and used and name in dataset.origins:
                editor.box.setItemText(0, f"{used} ({_ORIGINS.get(dataset.origins[name], 'given')})")
