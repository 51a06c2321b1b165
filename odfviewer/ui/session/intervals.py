"""Computing the bootstrap intervals of the selected voxel and the pins, in the background."""

from __future__ import annotations

from PyQt6.QtCore import QObject, QTimer

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.scene.model.state import State
from odfviewer.scene.results.intervals import wanted_intervals
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.workspace import Workspace

_PAUSE = 120  # ms without a change, so that a dragged slider or a held arrow key is not slowed


class IntervalWork(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self._compute)
        workspace.scene.changed.connect(self._scene_changed)

    def stop(self) -> None:
        self._timer.stop()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "analysis", "selection", "pins"):
            self._workspace.jobs.drop("intervals")
            self._timer.start()

    def _compute(self) -> None:
        if self._workspace.jobs.of_kind(JobKind.SLICE):
            self._timer.start()
            return
        missing = [result for result in wanted_intervals(self._workspace.state) if not result.is_ready]

        def work(progress: Progress) -> None:
            for done, result in enumerate(missing):
                result.get(part_of(progress, done / len(missing), (done + 1) / len(missing)))

        def failed(error: Exception) -> None:
            if not isinstance(error, InputError):  # the panels read the same voxel, and say that themselves
                self._workspace.show_error(error)

        if missing:
            self._workspace.jobs.submit(
                "intervals", Job(missing[0].label, work, failed=failed, kind=JobKind.BACKGROUND)
            )
