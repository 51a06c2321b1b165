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
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.arrays import unsaved_arrays
from odfviewer.scene.saving.file import SCENE_SUFFIX, read_scene, save_scene
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.saving import is_same_work
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

_INTERVAL = 1000  # ms
_RETRY_INTERVAL = 5000  # after a write has failed


def _lock_of(path: Path) -> QLockFile:
    """The lock that a window holds on its recovery file. It is stale only once that process is gone."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


def _is_abandoned(path: Path) -> bool:
    """Whether the window of a recovery file is gone. On a full disk no lock can be made, though none is held."""
    lock = _lock_of(path)
    is_free = lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError
    lock.unlock()
    return is_free


class CrashRecovery(QObject):
    """Writes unsaved work to `folder` every second, and offers what a crashed window left there."""

    def __init__(self, session: Session, notices: NoticeBar, folder: Path) -> None:
        super().__init__(session)
        self._session, self._notices, self._folder = session, notices, folder
        self.path = folder / f"{uuid.uuid4().hex}{SCENE_SUFFIX}"
        self._lock = _lock_of(self.path)
        self._kept: Document | None = None  # what the file holds
        self._restored: set[Path] = set()  # older files, which stay until their work is kept elsewhere
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self._keep)
        self._timer.start()
        self._offer()

    def stop(self) -> None:
        """Delete the recovery file, as the window was closed on purpose."""
        self._timer.stop()
        if not self._session.saver.has_unsaved_work:
            self._release(list(self._restored))
        _remove(self.path)
        self._lock.unlock()

    def _keep(self) -> None:
        state, jobs = self._session.state, self._session.jobs
        if not state.fields or jobs.is_busy("recovery"):
            return
        if is_same_work(state, self._session.saver.saved):
            self._kept = None
            self._release(list(self._restored))
            self._show_trouble(None)
            if self._lock.isLocked():
                _remove(self.path)
        elif self._kept is None or not is_same_work(state, self._kept):
            done = partial(self._written, state.document, list(self._restored))
            job = Job("Keeping unsaved work", lambda _: self._write(state), done, kind=JobKind.BACKGROUND)
            jobs.submit("recovery", job)

    def _write(self, state: State) -> str | None:
        """Write the recovery file, and return why that failed, if it did."""
        try:
            make_folder(self._folder)
            if not (self._lock.isLocked() or self._lock.tryLock(0)):
                return f"Nothing can be written in {self._folder}."
            save_scene(state, self.path)
        except InputError as error:
            return f"{self._folder}: {error.cause}" if error.path else error.cause
        return None

    def _written(self, document: Document, replaced: list[Path], trouble: str | None) -> None:
        if trouble is None:
            self._kept = document
            self._release(replaced)
        # Someone who only looks at an array from a script has nothing to lose.
        is_looking = unsaved_arrays(self._session.state) and not self._session.saver.has_unsaved_work
        self._show_trouble(None if is_looking else trouble)

    def _show_trouble(self, trouble: str | None) -> None:
        if self._timer.interval() != (interval := _RETRY_INTERVAL if trouble else _INTERVAL):
            self._timer.setInterval(interval)
        if trouble is None:
            self._notices.withdraw("no recovery")
            return
        save = NoticeButton("Save scene…", "Keep the work in a file of your choice.", self._save)
        self._notices.post("no recovery", f"Crash recovery is not working, so save your work. {trouble}", [save])

    def _save(self) -> None:
        if self._session.saver.save(ask=True):
            self._keep()

    def _release(self, restored: list[Path]) -> None:
        """Delete restored files, now that their work is kept elsewhere."""
        for path in restored:
            _remove(path)
            self._restored.discard(path)

    def _offer(self) -> None:
        """Offer the newest file whose window is gone."""
        self._notices.withdraw("recovery")
        with suppress(OSError):
            for path in sorted(self._folder.glob(f"*{SCENE_SUFFIX}"), key=lambda path: -path.stat().st_mtime):
                if path not in self._restored and _is_abandoned(path):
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
            self._session.saver.mark_restored()
            self._restored.add(path)
            self._kept = None
            self._keep()
            self._offer()

        self._session.open(read_scene(path), then=restored)

    def _discard(self, path: Path) -> None:
        _remove(path)
        self._offer()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
