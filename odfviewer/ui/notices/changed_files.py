"""Offering Reload when an open file is written again, as rerunning a pipeline does."""

from __future__ import annotations

from pathlib import Path

from PyQt6.QtCore import QObject, QTimer

from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.layer import LayerContent
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

_INTERVAL = 2000  # ms. Polling works on network drives too, where the system's own notifications do not


class ChangedFiles(QObject):
    """Polls the open files, and posts a notice when one has changed."""

    def __init__(self, fields: FieldLoader, notices: NoticeBar) -> None:
        super().__init__(fields.workspace)
        self._fields, self._notices = fields, notices
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self._look)
        self._timer.start()
        fields.workspace.file_changed.connect(self._offer_reload)
        fields.workspace.scene.changed.connect(self._scene_changed)

    def stop(self) -> None:
        self._timer.stop()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "contents"):
            self._fields.workspace.jobs.drop("changed files")
            self._notices.withdraw("changed file")

    def _look(self) -> None:
        state = self._fields.workspace.state
        opened: list[OpenField | LayerContent] = [one for one in state.fields if not one.spec.is_sample]
        opened += state.contents.values()
        if opened and not self._fields.workspace.jobs.is_busy("changed files"):
            job = Job(
                "Looking for changed files",
                lambda _: next(filter(None, (one.changed_file() for one in opened)), None),
                self._offer_reload,
                kind=JobKind.BACKGROUND,
            )
            self._fields.workspace.jobs.submit("changed files", job)

    def _offer_reload(self, path: str | None) -> None:
        if path:
            reload = NoticeButton("Reload", "Read it again. Pins, regions and settings stay.", self._fields.reload)
            self._notices.post("changed file", f"{Path(path).name} has changed on disk since it was opened.", [reload])
