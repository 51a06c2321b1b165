"""Keeping unsaved work in a scene file of its own, and offering it back after a crash."""

from __future__ import annotations

import time
import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QLockFile, QObject, QTimer

from odfviewer.core.errors import InputError
from odfviewer.io.files.atomic import make_folder
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.state import DOCUMENT_PARTS, State
from odfviewer.scene.saving.file import SCENE_SUFFIX, read_scene, save_scene
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

_INTERVAL = 1000  # ms


def _lock_of(path: Path) -> QLockFile:
    """The lock that a window holds on its recovery file. It is stale only once that process is gone."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


def _is_same(one: Document, other: Document) -> bool:
    return all(getattr(one, name) == getattr(other, name) for name in DOCUMENT_PARTS)


class CrashRecovery(QObject):
    """Writes unsaved work to `folder` every second, and offers what a crashed window left there."""

    def __init__(self, session: Session, notices: NoticeBar, folder: Path) -> None:
        super().__init__(session)
        self._session, self._notices, self._folder = session, notices, folder
        self.path = folder / f"{uuid.uuid4().hex}{SCENE_SUFFIX}"
        self._lock = _lock_of(self.path)
        self._kept: Document | None = None  # what the file holds
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self._keep)
        self._timer.start()
        self._offer()

    def stop(self) -> None:
        """Delete the recovery file, as the window was closed on purpose."""
        self._timer.stop()
        _remove(self.path)
        self._lock.unlock()

    def _keep(self) -> None:
        state, jobs = self._session.state, self._session.jobs
        if not state.fields or jobs.is_busy("recovery"):
            return
        if _is_same(state, self._session.saver.saved):
            if self._kept is not None:
                self._kept = None
                _remove(self.path)
        elif self._kept is None or not _is_same(state, self._kept):
            self._kept = state.document
            jobs.submit("recovery", Job("Keeping unsaved work", lambda _: self._write(state), kind=JobKind.BACKGROUND))

    def _write(self, state: State) -> None:
        # A read-only or full home must not interrupt the work every second. Nor may an array that no file holds.
        with suppress(InputError):
            make_folder(self._folder)
            if self._lock.isLocked() or self._lock.tryLock(0):
                save_scene(state, self.path)

    def _offer(self) -> None:
        """Offer the newest file whose window is gone."""
        self._notices.withdraw("recovery")
        with suppress(OSError):
            for path in sorted(self._folder.glob(f"*{SCENE_SUFFIX}"), key=lambda path: -path.stat().st_mtime):
                if (lock := _lock_of(path)).tryLock(0):
                    lock.unlock()
                    with suppress(InputError):
                        self._post(path)
                        return

    def _post(self, path: Path) -> None:
        name = read_scene(path).fields[0].name
        when = time.strftime("%d %B at %H:%M", time.localtime(path.stat().st_mtime)).lstrip("0")
        choices = [
            NoticeButton("Restore", "Open it as it was.", partial(self._restore, path)),
            NoticeButton("Discard", "Delete that work.", partial(self._discard, path)),
        ]
        text = f"odfviewer ended on {when} with unsaved work on {name}."
        self._notices.post("recovery", text, choices, is_warning=False, dismiss="Later")

    def _restore(self, path: Path) -> None:
        def restored() -> None:
            self._session.saver.saved = Document()  # so that it still counts as unsaved
            self._write(self._session.state)
            self._discard(path)

        self._session.open(read_scene(path), then=restored)

    def _discard(self, path: Path) -> None:
        _remove(path)
        self._offer()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
