"""Keeping the panels up to date. One job draws all that are outdated from one state, so they change together.

A change of the scene calls `PanelPainter.refresh`. From there the path is `_draw_outdated`, `_submit`, `draw_panels`
on a worker, and `_show`.
"""

from __future__ import annotations

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from odfviewer.scene.cache.derived import NotReady
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.panels.panel_drawing import LobePairs, PanelOutcome, draw_panels
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.panels.slice_turn import SliceTurn
from odfviewer.ui.panels.slow_results import SlowResultJobs
from odfviewer.ui.session.workspace import Workspace

PANELS_JOB = "panels"  # the owner of the job that draws them


class PanelPainter(QObject):
    """Decides which panels to draw and when, and hands each its picture."""

    pairs_found = pyqtSignal(tuple)  # the `LobePairs` of the selected voxel

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._scene, self._jobs = workspace.scene, workspace.jobs
        self.views: dict[str, PictureView] = {}
        self._slow_results = SlowResultJobs(self._jobs)
        self._slice_turn = SliceTurn(self._jobs, self)
        self._slice_turn.expired.connect(lambda: self._draw_outdated(has_waited=True))
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._draw_outdated)
        self._scene.changed.connect(self.refresh)
        self._jobs.ended.connect(self.refresh)

    def add(self, view: PictureView) -> None:
        self.views[view.name] = view
        view.outdated.connect(self.refresh)
        view.status.resumed.connect(self.refresh)

    def refresh(self) -> None:
        """Draw the outdated panels once Qt is idle, so that several changes in a row cause one drawing."""
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        self._slice_turn.stop()

    @property
    def outdated(self) -> list[PictureView]:
        return [view for view in self.views.values() if view.is_on_screen and not view.is_current]

    def _draw_outdated(self, has_waited: bool = False) -> None:
        """Whatever this has to wait for calls it again when it ends."""
        state, outdated = self._scene.state, self.outdated
        for view in self.views.values():
            if view not in outdated and (view.is_on_screen or not view.status.is_halted):
                view.status.finish()
        views = [one for one in outdated if not one.status.is_halted and not self._slow_results.is_awaited(one, state)]
        for view in views if state.fields else ():
            view.show_working()
        if not views or self._jobs.is_busy(PANELS_JOB) or self._slice_turn.must_wait(has_waited):
            return
        if state.fields:
            self._slice_turn.is_unlimited = False
        self._submit(views, state)

    def _submit(self, views: list[PictureView], state: State) -> None:
        requests = [view.request for view in views]

        def done(results: tuple[list[PanelOutcome], LobePairs]) -> None:
            self.pairs_found.emit(results[1])
            for view, outcome in zip(views, results[0], strict=True):
                self._show(view, outcome)

        def failed(error: Exception) -> None:
            for view in views:
                view.status.fail(error)

        def stopped() -> None:
            for view in views:
                view.status.cancel()

        job = Job("Drawing the panels", lambda _: draw_panels(requests, state), done, failed, stopped)
        self._jobs.submit(PANELS_JOB, job)

    def _show(self, view: PictureView, outcome: PanelOutcome) -> None:
        picture, reads = outcome
        if isinstance(picture, NotReady):
            self._slow_results.start(view, picture.result, reads)
            return
        self._slow_results.drop(view)
        if not isinstance(picture, Exception):
            view.show_picture(picture, reads)
        elif reads.hold_for(self._scene.state):
            view.status.fail(picture)
