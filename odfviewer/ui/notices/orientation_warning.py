"""Warnings that the active field may be misread: doubts raised on opening, and the orientation check's result."""

from __future__ import annotations

from typing import Any

from PyQt6.QtCore import QObject

from odfviewer.io.files.errors import Doubt
from odfviewer.scene.model.state import State
from odfviewer.ui.commands import field_commands
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.background import BackgroundWork
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton


class OrientationWarning(QObject):
    def __init__(self, fields: FieldLoader, background: BackgroundWork, notices: NoticeBar) -> None:
        super().__init__(fields.workspace)
        self.fields, self._reports, self._notices = fields, background.reports, notices
        background.orientation_checked.connect(self._refresh)
        fields.workspace.scene.changed.connect(self._scene_changed)
        fields.workspace.opened.connect(self._refresh)

    @property
    def _report(self) -> Any:
        state = self.fields.workspace.state
        return self._reports.get(state.current.dataset) if state.fields else None

    def check(self) -> None:
        """Open the dialog that ranks the ways to read the file, after computing the ranking if need be."""
        from odfviewer.datasets.orientation import check_orientation
        from odfviewer.ui.dialogs.orientation import OrientationDialog

        dataset, known = self.fields.workspace.state.current.dataset, self._report

        def done(report: Any) -> None:
            if self.fields.workspace.state.current.dataset is dataset:
                OrientationDialog(self.fields.workspace.window, report, self._apply).open()

        job = Job("Checking the orientation", lambda progress: known or check_orientation(dataset, progress), done)
        self.fields.workspace.jobs.submit("orientation", job)

    def _apply(self, reading: Any) -> None:
        field_commands.set_options(self.fields, **reading.changes)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "active"):
            self._refresh()

    def _refresh(self) -> None:
        if doubts := [note for note in self.fields.workspace.state.current.dataset.notes if isinstance(note, Doubt)]:
            self._notices.post("doubts", " ".join(doubts))
        else:
            self._notices.withdraw("doubts")
        report = self._report
        if report is None or report.better is None:
            self._notices.withdraw("orientation")
            return
        current = next(reading for reading in report.ranking if reading.is_current)
        text = (
            f"These glyphs may be mirrored or turned. They line up clearly better as “{report.better.label}” "
            f"than as “{current.label}”."
        )
        apply = NoticeButton("Apply", "Read the file in the better way.", lambda: self._apply(self._report.better))
        self._notices.post(
            "orientation", text, [apply, NoticeButton("Ranking…", "Show every reading's score.", self.check)]
        )
