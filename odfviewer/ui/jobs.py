"""Work off the GUI thread.

Jobs run in named lanes, one at a time in each. A lane keeps only the newest waiting job, so dragging a slider never
builds up a queue of stale work.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import QObject, Qt, pyqtSignal

from odfviewer.core.errors import Cancelled
from odfviewer.core.parallel import Progress, supervised


@dataclass(eq=False)
class Job:
    label: str  # for the status bar, should it take long
    work: Callable[[Progress], Any]
    done: Callable[[Any], None] | None = None  # these three are called on the GUI thread
    failed: Callable[[Exception], None] | None = None  # by default, `Jobs.failed` is emitted
    stopped: Callable[[], None] | None = None  # the user pressed Cancel
    background: bool = False  # nobody is waiting for it, so it leaves a core free
    share: float = 0.0
    started: float = 0.0
    cancelled: bool = False

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def report(self, share: float) -> None:
        self.check()
        self.share = share


class Jobs(QObject):
    failed = pyqtSignal(Exception)
    activity = pyqtSignal()  # a job has started
    _ended = pyqtSignal(str, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, tuple[Job, threading.Thread]] = {}
        self._waiting: dict[str, Job] = {}
        self._closed = False
        self._ended.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    @property
    def running(self) -> list[Job]:
        return [job for job, _ in self._running.values() if not job.cancelled]

    @property
    def lanes(self) -> list[str]:
        """Those in which a job runs that is still wanted."""
        return [lane for lane, (job, _) in self._running.items() if not job.cancelled]

    def is_busy(self, lane: str | None = None) -> bool:
        return bool(self._running) if lane is None else lane in self._running

    def submit(self, lane: str, job: Job, interrupt: bool = True) -> None:
        """Without `interrupt`, a job that is running in the lane ends and delivers first."""
        if self._closed:
            return
        if interrupt:
            self.drop(lane)
        self._waiting[lane] = job
        self._start_next(lane)

    def drop(self, lane: str) -> None:
        self._waiting.pop(lane, None)
        if lane in self._running:
            self._running[lane][0].cancelled = True

    def cancel(self, job: Job) -> None:
        """Stop a job at the user's wish, with whatever waits behind it."""
        for lane, (running, _) in list(self._running.items()):
            if running is job and not job.cancelled:
                self.drop(lane)
                if job.stopped:
                    job.stopped()

    def close(self, patience: float = 10) -> None:
        """Cancel everything, and wait up to `patience` seconds, so that half-written files are removed."""
        self._closed = True
        for lane in list(self._running):
            self.drop(lane)
        deadline = time.monotonic() + patience
        for _, thread in self._running.values():
            thread.join(max(0, deadline - time.monotonic()))

    def _start_next(self, lane: str) -> None:
        if lane in self._running or lane not in self._waiting:
            return
        job = self._waiting.pop(lane)
        job.started = time.monotonic()
        thread = threading.Thread(target=self._run, args=(lane, job), name=f"odfviewer-job-{lane}", daemon=True)
        self._running[lane] = job, thread
        thread.start()
        self.activity.emit()

    def _run(self, lane: str, job: Job) -> None:
        result = error = None
        try:
            with supervised(job.check, job.background):
                result = job.work(job.report)
        except Exception as caught:
            error = caught
        if not self._closed:
            self._ended.emit(lane, result, error)

    def _finish(self, lane: str, result: Any, error: Exception | None) -> None:
        job, _ = self._running.pop(lane)
        try:
            if job.cancelled or self._closed:
                return
            if error is not None:
                (job.failed or self.failed.emit)(error)
            elif job.done:
                job.done(result)
        finally:
            self._start_next(lane)
