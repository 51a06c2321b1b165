"""Work that starts by itself once a field is open.

In order: the orientation check, the quality check, reconstructing the other slices and the classes' thresholds.
"""

from __future__ import annotations

from functools import partial
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from odfviewer.core.errors import InputError
from odfviewer.datasets.dataset import Dataset
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.state import State
from odfviewer.scene.results import many_voxels
from odfviewer.scene.results.quality import scan_quality
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.workspace import Workspace

_PAUSE = 300  # ms without a change, so that the first picture and a dragged slider come first


class BackgroundWork(QObject):
    """Submits one background job after another, whenever the scene has been still for a moment."""

    orientation_checked = pyqtSignal()
    quality_checked = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.reports: WeakKeyDictionary[Dataset, Any] = WeakKeyDictionary()
        self._workspace = workspace
        self._completed: WeakSet[Dataset] = WeakSet()
        self._quality_tried: WeakSet[OpenField] = WeakSet()
        self._declined = False  # the user cancelled; ask nothing more of this input
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self._next)
        workspace.scene.changed.connect(self._scene_changed)
        workspace.opened.connect(self._reset)

    @property
    def is_waiting(self) -> bool:
        return self._timer.isActive()

    def stop(self) -> None:
        self._declined = True
        self._timer.stop()

    def _reset(self) -> None:
        self._declined = False

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "analysis", "active"):
            self._workspace.jobs.drop("background")
            self._timer.start()

    def _next(self) -> None:
        if self._workspace.jobs.of_kind(JobKind.SLICE):
            self._timer.start()
        elif not self._declined and (job := self._next_job(self._workspace.state)):
            job.kind, job.stopped = JobKind.BACKGROUND, self.stop
            self._workspace.jobs.submit("background", job)

    def _next_job(self, state: State) -> Job | None:
        dataset = state.current.dataset
        if dataset not in self.reports and not state.current.spec.is_sample:
            return self._orientation_job(dataset)
        if dataset.raw and state.current not in self._quality_tried and not state.current.spec.is_sample:
            return self._quality_job(state.current)
        for other in (opened.dataset for opened in state.fields):
            if other.complete and other not in self._completed:
                return Job("Reconstructing the other slices", other.complete, partial(self._complete, other))
        survey = next((survey for survey in many_voxels.thresholds(state) if not survey.is_ready), None)
        return Job(survey.label, survey.get, lambda _: self._next()) if survey else None

    def _orientation_job(self, dataset: Dataset) -> Job:
        from odfviewer.datasets.orientation import check_orientation

        def done(report: Any) -> None:
            self.reports[dataset] = report
            self.orientation_checked.emit()
            self._next()

        def failed(error: Exception) -> None:
            done(None)
            if not isinstance(error, InputError):  # an input that cannot be checked is not worth a message unasked
                self._workspace.show_error(error)

        return Job("Checking the orientation", lambda progress: check_orientation(dataset, progress), done, failed)

    def _quality_job(self, opened: OpenField) -> Job:
        def done(_result: object) -> None:
            self._quality_tried.add(opened)
            self.quality_checked.emit()
            self._next()

        def failed(error: Exception) -> None:
            done(None)
            if not isinstance(error, InputError):
                self._workspace.show_error(error)

        result = scan_quality(opened)
        return Job(result.label, result.get, done, failed)

    def _complete(self, dataset: Dataset, _result: None) -> None:
        self._completed.add(dataset)
        self._next()
