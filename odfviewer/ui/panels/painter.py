"""Keeping the panels up to date. A worker draws all that are outdated from one state, so they change together."""

from __future__ import annotations

import threading
import time
from concurrent.futures import wait
from contextlib import suppress
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from odfviewer.core.errors import Cancelled, InputError
from odfviewer.render.plots.picture import PanelPicture, PanelRequest, draw_panel
from odfviewer.render.volume.process import before_waiting
from odfviewer.scene.cache.derived import NotReady, SlowResult
from odfviewer.scene.cache.watching import Reads, watching
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs import kept_threads
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.session.session import Session

LobePairs = tuple[tuple[int, int], ...]
_Outcome = tuple[PanelPicture | Exception, Reads]
# Two threads that both run Python pass the GIL to and fro at every call into Qt or NumPy, and end later than if they
# had taken turns. So one waits for the other, but no longer than this many seconds.
_TURN = 0.025


def _try_to_draw(request: PanelRequest, state: State) -> _Outcome:
    """A failure is one panel's outcome, and does not keep the others from theirs."""
    with watching(state, None) as (watched, reads):
        try:
            return draw_panel(request, watched), reads
        except Cancelled:
            raise
        except Exception as error:
            return error, reads


def _draw_all(requests: list[PanelRequest], state: State) -> list[_Outcome]:
    """The cloud goes first, and the others are drawn while it waits for the drawing process."""
    cloud = next((request for request in requests if request.name == "cloud"), None)
    if cloud is None or len(requests) == 1:
        return [_try_to_draw(request, state) for request in requests]
    has_paused = threading.Event()

    def draw_cloud() -> _Outcome:
        before_waiting.set(has_paused.set)
        return _try_to_draw(cloud, state)

    future = kept_threads.start("cloud", draw_cloud)
    future.add_done_callback(lambda _: has_paused.set())
    try:
        has_paused.wait(_TURN)
        drawn = {request: _try_to_draw(request, state) for request in requests if request is not cloud}
    finally:
        wait([future])
    return [future.result() if request is cloud else drawn[request] for request in requests]


def _lobe_pairs(state: State) -> LobePairs:
    with suppress(InputError):  # which the panels show
        voxel = state.analyse_selection()
        return tuple(lobes for lobes, _ in voxel.pairs) if voxel else ()
    return ()


class PanelPainter(QObject):
    pairs_found = pyqtSignal(tuple)  # the `LobePairs` of the selected voxel

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self.views: dict[str, PictureView] = {}
        self._awaited: dict[str, tuple[SlowResult[Any], Reads]] = {}
        self._has_measured = False
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._draw)
        self._slice_turn = QTimer(self, singleShot=True)
        self._slice_turn.timeout.connect(lambda: self._draw(may_wait=False))
        session.scene.changed.connect(self.refresh)
        session.jobs.ended.connect(self.refresh)

    def add(self, view: PictureView) -> None:
        self.views[view.name] = view
        view.outdated.connect(self.refresh)
        view.status.resumed.connect(self.refresh)

    def refresh(self) -> None:
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        self._slice_turn.stop()

    @property
    def outdated(self) -> list[PictureView]:
        return [view for view in self.views.values() if view.is_on_screen and not view.is_current]

    def _is_waiting(self, name: str) -> bool:
        """Whether a slow result is under way that the panel still needs."""
        if name not in self._awaited or f"result for {name}" not in self.session.jobs.owners:
            self._awaited.pop(name, None)
            return False
        return self._awaited[name][1].hold_for(self.session.state)

    def _waits_for_slice(self, may_wait: bool) -> bool:
        """Whether a slice that is being drawn goes first. Its end, or the end of its turn, calls `_draw` again."""
        jobs = self.session.jobs
        starts = [jobs.started(owner) for owner in jobs.owners if owner.startswith("slice ")]
        if starts and not self._has_measured:  # numba compiles one function at a time, and the slice's come first
            return True
        left = min(starts) + _TURN - time.monotonic() if starts and may_wait else 0
        if left <= 0:
            self._slice_turn.stop()
        elif not self._slice_turn.isActive():  # not anew, or a dragged slider would starve the panels
            self._slice_turn.start(round(1000 * left))
        return left > 0

    def _draw(self, may_wait: bool = True) -> None:
        state, outdated = self.session.state, self.outdated
        for view in self.views.values():
            if view not in outdated and (view.is_on_screen or not view.status.is_halted):
                view.status.finish()
        views = [view for view in outdated if not view.status.is_halted and not self._is_waiting(view.name)]
        for view in views if state.fields else ():
            view.show_working()
        if not views or self.session.jobs.is_busy("panels"):  # whose end calls this again
            return
        if self._waits_for_slice(may_wait):
            return
        self._has_measured |= bool(state.fields)
        requests = [view.request for view in views]

        def done(results: tuple[list[_Outcome], LobePairs]) -> None:
            self.pairs_found.emit(results[1])
            for view, outcome in zip(views, results[0], strict=True):
                self._show(view, *outcome)

        def failed(error: Exception) -> None:
            for view in views:
                view.status.fail(error)

        def stopped() -> None:
            for view in views:
                view.status.cancel()

        def work(_progress: object) -> tuple[list[_Outcome], LobePairs]:
            pairs = _lobe_pairs(state)  # first, so that the voxel is analysed once
            return _draw_all(requests, state), pairs

        self.session.jobs.submit("panels", Job("Drawing the panels", work, done, failed, stopped))

    def _show(self, view: PictureView, outcome: PanelPicture | Exception, reads: Reads) -> None:
        owner = f"result for {view.name}"
        if isinstance(outcome, NotReady):
            result, last = outcome.result, self._awaited.get(view.name)
            self._awaited[view.name] = result, reads
            view.status.work(result.label)
            if last is None or last[0] != result or owner not in self.session.jobs.owners:
                self.session.jobs.submit(
                    owner, Job(result.label, result.get, None, view.status.fail, view.status.cancel)
                )
            return
        self.session.jobs.drop(owner)
        if not isinstance(outcome, Exception):
            view.show_picture(outcome, reads)
        elif reads.hold_for(self.session.state):
            view.status.fail(outcome)
