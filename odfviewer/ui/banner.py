"""The warning above the slice when another reading of the file's directions is clearly better."""

from __future__ import annotations

from typing import Any

from PyQt6.QtWidgets import QFrame, QHBoxLayout

from odfviewer.scene.state import State
from odfviewer.ui.background import Background
from odfviewer.ui.editors import button, plain_label
from odfviewer.ui.jobs import Job
from odfviewer.ui.session import Session


class OrientationBanner(QFrame):
    def __init__(self, session: Session, background: Background) -> None:
        super().__init__()
        self.session, self._reports = session, background.reports
        self._dismissed: Any = None
        self.setStyleSheet("OrientationBanner { background: #ffe08a; } QLabel { color: #2b2100; }")
        self.text = plain_label(wrap=True)
        self.apply = button("Apply", "Read the file in the better way.", lambda: self._apply(self._report.better))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 4, 4, 4)
        layout.addWidget(self.text, 1)
        for widget in (
            self.apply,
            button("Ranking…", "Show the score of every reading.", self.check),
            button("Ignore", "Keep the present reading.", self._dismiss),
        ):
            widget.setFixedWidth(widget.minimumWidth() + 4)
            layout.addWidget(widget)
        background.orientation_checked.connect(self._refresh)
        session.scene.changed.connect(self._scene_changed)
        self.hide()

    @property
    def _report(self) -> Any:
        state = self.session.state
        return self._reports.get(state.current.dataset) if state.fields else None

    def check(self) -> None:
        """Show the ranking, after computing it if need be."""
        from odfviewer.datasets.orientation import check_orientation
        from odfviewer.ui.dialogs.orientation import OrientationDialog

        dataset, known = self.session.state.current.dataset, self._report

        def done(report: Any) -> None:
            if self.session.state.current.dataset is dataset:
                OrientationDialog(self.session.window, report, self._apply).open()

        job = Job("Checking the orientation", lambda progress: known or check_orientation(dataset, progress), done)
        self.session.jobs.submit("orientation", job)

    def _apply(self, reading: Any) -> None:
        self.session.set_options(**reading.changes)

    def _dismiss(self) -> None:
        self._dismissed = self._report
        self.hide()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "active"):
            self._refresh()

    def _refresh(self) -> None:
        report = self._report
        warns = report is not None and report.better is not None and report is not self._dismissed
        if warns:
            current = next(reading for reading in report.ranking if reading.is_current)
            self.text.setText(
                f"These glyphs may be mirrored or turned. They line up clearly better as “{report.better.label}” "
                f"than as “{current.label}”."
            )
        self.setVisible(warns)
