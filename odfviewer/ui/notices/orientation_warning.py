"""Warnings that the active field may be misread: doubts raised on opening, and the orientation check's result."""

from __future__ import annotations

from typing import Any

from PyQt6.QtCore import QObject

from odfviewer.core.messages import join_messages
from odfviewer.io.files.errors import Doubt
from odfviewer.scene.model.state import State
from odfviewer.ui.commands import field_commands
from odfviewer.ui.commands.gradient_table import ask_to_save_table
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.notices.noise_buttons import noise_buttons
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

    def _offer_table(self) -> None:
        """Once a scan's gradients are turned and the check finds nothing better, other programs need them too."""
        opened, report = self.fields.workspace.state.current, self._report
        settings = opened.spec.settings
        is_turned = opened.dataset.scan is not None and bool(settings.flip or settings.permute or settings.frame)
        if is_turned and opened.spec.is_file and report is not None and report.is_judged and report.better is None:
            save = NoticeButton(
                "Save table…", "Write it for FSL or MRtrix3.", lambda: ask_to_save_table(self.fields.workspace)
            )
            text = "The gradients are corrected only here. Other programs need the corrected table."
            self._notices.post("corrected table", text, [save], is_warning=False, dismiss="Not now")
        else:
            self._notices.withdraw("corrected table")

    def _refresh(self) -> None:
        opened = self.fields.workspace.state.current
        if doubts := [note for note in opened.dataset.notes if isinstance(note, Doubt)]:
            lacks_noise = opened.field.signal is not None and opened.field.signal.noise.source in ("bound", "unknown")
            self._notices.post("doubts", join_messages(" ", doubts), noise_buttons(self.fields) if lacks_noise else [])
        else:
            self._notices.withdraw("doubts")
        self._offer_table()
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
