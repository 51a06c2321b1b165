"""The queue of jobs that run off the GUI thread.

Each job has an owner, which is any unique name. An owner's jobs run one at a time, and only its newest waiting job is
kept, so dragging a slider never builds up a queue. A job ends in `done`, `failed` or `stopped`, unless it was dropped.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from odfviewer.core.errors import Cancelled
from odfviewer.core.parallel import Progress, supervised
from odfviewer.ui.jobs import kept_threads
from odfviewer.ui.jobs.courier import Courier


class JobKind(Enum):
    """How a job ranks against the others. All jobs of one owner have the same kind."""

    SLICE = auto()  # the first picture of a slice; the panels and the background work let it go first
    ORDINARY = auto()  # anything else that the user waits for
    EXPORT = auto()  # writes a file for the user, so closing the window asks first
    BACKGROUND = auto()  # nobody waits for it, so it leaves a core free


@dataclass(eq=False)
class Job:
    """A function to run on a worker thread, and what to call when it ends."""

    label: str  # for the status bar, should it take long
    work: Callable[[Progress], Any]
    done: Callable[[Any], None] | None = None  # these three are called on the GUI thread
    failed: Callable[[Exception], None] | None = None  # by default, `Jobs.failed` is emitted
    stopped: Callable[[], None] | None = None  # the user pressed Cancel
    kind: JobKind = JobKind.ORDINARY
    share: float = 0.0  # of the work that is done, from 0 to 1
    started: float = 0.0  # by `time.monotonic`
    cancelled: bool = False

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def report(self, share: float) -> None:
        self.check()
        self.share = share


class Jobs(QObject):
    """The running and waiting jobs of one window. Use it from the GUI thread only."""

    failed = pyqtSignal(Exception)
    activity = pyqtSignal()  # a job has started
    ended = pyqtSignal()  # a job has ended; views listen, as they may have been waiting for it

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, tuple[Job, Future[Any]]] = {}
        self._waiting: dict[str, Job] = {}
        self._courier = Courier(self)

    @property
    def running(self) -> list[Job]:
        return [job for job, _ in self._running.values() if not job.cancelled]

    @property
    def owners(self) -> list[str]:
        """The owners that have a running or waiting job which was not dropped."""
        return [owner for owner, (job, _) in self._running.items() if not job.cancelled or owner in self._waiting]

    def is_busy(self, owner: str | None = None) -> bool:
        return bool(self._running) if owner is None else owner in self._running

    def of_kind(self, kind: JobKind) -> list[Job]:
        """The running jobs of this kind. A dropped one counts while its replacement waits for it to end."""
        jobs = (self._running[owner][0] for owner in self.owners)
        return [job for job in jobs if job.kind is kind]

    def submit(self, owner: str, job: Job, interrupt: bool = True) -> None:
        """Run `job` for `owner`. Its running job is dropped, or without `interrupt` ends and delivers first."""
        if self._courier.is_closed:
            return
        if interrupt:
            self.drop(owner)
        self._waiting[owner] = job
        self._start_next(owner)

    def drop(self, owner: str) -> None:
        """Cancel the owner's jobs without calling any of their callbacks."""
        self._waiting.pop(owner, None)
        if owner in self._running:
            self._running[owner][0].cancelled = True

    def cancel(self, job: Job) -> None:
        """Stop a job at the user's wish, with whatever waits behind it."""
        for owner, (running, _) in list(self._running.items()):
            if running is job and not job.cancelled:
                waiting = self._waiting.get(owner)
                self.drop(owner)
                for stopped in (job.stopped, waiting and waiting.stopped):
                    if stopped:
                        stopped()

    def close(self, patience: float = 10) -> None:
        """Cancel everything, and wait up to `patience` seconds, so that half-written files are removed."""
        self._courier.close()
        for owner in list(self._running):
            self.drop(owner)
        wait([future for _, future in self._running.values()], patience)

    def _start_next(self, owner: str) -> None:
        if owner in self._running or owner not in self._waiting:
            return
        job = self._waiting.pop(owner)
        job.started = time.monotonic()
        future = kept_threads.start(owner, lambda: self._run(job))
        self._running[owner] = job, future
        future.add_done_callback(lambda ended: self._courier.send(partial(self._finish, owner, *ended.result())))
        self.activity.emit()

    def _run(self, job: Job) -> tuple[Any, Exception | None]:
        try:
            with supervised(job.check, job.kind is JobKind.BACKGROUND):
                return job.work(job.report), None
        except Exception as error:
            return None, error

    def _finish(self, owner: str, result: Any, error: Exception | None) -> None:
        job, _ = self._running.pop(owner)
        try:
            if job.cancelled:
                return
            if error is not None:
                (job.failed or self.failed.emit)(error)
            elif job.done:
                job.done(result)
        finally:
            self._start_next(owner)
            if not self._courier.is_closed:
                self.ended.emit()
