"""Letting the slice be drawn before the panels.

Two threads that both run Python pass the GIL to and fro at every call into Qt or NumPy, and end later than if they
had taken turns. So the panels wait for the slice, but only briefly.
"""

from __future__ import annotations

import time

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from odfviewer.ui.jobs.queue import JobKind, Jobs

TURN_SECONDS = 0.025  # the longest that one drawing waits for another


class SliceTurn(QObject):
    """Tells the panels whether to wait for a slice that is being drawn."""

    expired = pyqtSignal()  # the slice has had its time, and is still not done

    def __init__(self, jobs: Jobs, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self.is_unlimited = True  # at first: numba compiles one function at a time, and the slice's come first
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.expired)

    def must_wait(self, has_expired: bool) -> bool:
        """Whether a slice goes first. If so, ask again when a job ends or `expired` is emitted."""
        starts = [job.started for job in self._jobs.of_kind(JobKind.SLICE)]
        if starts and self.is_unlimited:
            return True
        left = min(starts) + TURN_SECONDS - time.monotonic() if starts and not has_expired else 0
        if left <= 0:
            self._timer.stop()
        elif not self._timer.isActive():  # not anew, or a dragged slider would starve the panels
            self._timer.start(round(1000 * left))
        return left > 0

    def stop(self) -> None:
        self._timer.stop()
