"""Stepping and playing through the active scan's raw volumes."""

from __future__ import annotations

from PyQt6.QtCore import QObject, QTimer

from odfviewer.scene.edits import raw_volumes
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import JobKind
from odfviewer.ui.session.workspace import Workspace

_FRAME = 150  # ms
RAW_STEPS = "raw volumes"  # stands for a drag, so that steps in a row are undone as one


class VolumePlayer(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._timer = QTimer(self, interval=_FRAME)
        self._timer.timeout.connect(self._next_frame)
        workspace.scene.changed.connect(self._scene_changed)

    @property
    def is_playing(self) -> bool:
        return self._timer.isActive()

    def toggle_shown(self) -> None:
        if raw_volumes.shown_volume(self._workspace.state) is None:
            self._advance(0)
        else:
            self._workspace.scene.edit(raw_volumes.hide_volumes)

    def step(self, step: int) -> None:
        self.stop()
        self._advance(step)

    def toggle_playing(self) -> None:
        if self.is_playing:
            self.stop()
        else:
            self._advance(1)
            self._timer.start()

    def stop(self) -> None:
        self._timer.stop()

    def _advance(self, step: int) -> None:
        self._workspace.scene.accept(raw_volumes.step_volume(self._workspace.state, step), RAW_STEPS)

    def _next_frame(self) -> None:
        if not self._workspace.jobs.of_kind(JobKind.SLICE):  # or a slow machine would skip volumes
            self._advance(1)

    def _scene_changed(self, old: State, new: State) -> None:
        if not old.differs(new, "layers", "fields", "active"):
            return
        volume = raw_volumes.shown_volume(new)
        if volume is None:
            self.stop()
        elif volume != raw_volumes.shown_volume(old) and (index := raw_volumes.raw_layer_index(new)) is not None:
            title = new.layers[index].volume_title(new)
            self._workspace.message.emit(f"Raw volume: {title}. N steps, Shift+V plays, V goes back")
