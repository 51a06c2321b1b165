"""The warning that names the bad volumes which the quality check has found in the active field's scan."""

from __future__ import annotations

from collections.abc import Callable

from PyQt6.QtCore import QObject

from odfviewer.datasets.dwi.quality import name_volumes
from odfviewer.io.volume_lists import format_volumes
from odfviewer.scene.model.state import State
from odfviewer.scene.results.quality import scan_quality
from odfviewer.ui.commands.field_commands import excluded_volumes, set_options
from odfviewer.ui.session.background import BackgroundWork
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

_TOPIC = "bad volumes"


class BadVolumesWarning(QObject):
    def __init__(
        self, fields: FieldLoader, background: BackgroundWork, notices: NoticeBar, show_panel: Callable[[], None]
    ) -> None:
        super().__init__(fields.workspace)
        self._fields, self._notices, self._show_panel = fields, notices, show_panel
        background.quality_checked.connect(self._refresh)
        fields.workspace.scene.changed.connect(self._scene_changed)
        fields.workspace.opened.connect(self._refresh)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "active"):
            self._refresh()

    def _refresh(self) -> None:
        state = self._fields.workspace.state
        quality = scan_quality(state.current).if_ready() if state.fields else None
        if quality is None or not (bad := quality.bad_in_use):
            return self._notices.withdraw(_TOPIC)

        def leave_out() -> None:
            set_options(self._fields, exclude_volumes=format_volumes({*bad, *excluded_volumes(self._fields)}))

        names = name_volumes(bad).capitalize().replace(",", ", ")
        verdict = f"is bad: {quality.bad_volumes[bad[0]]}" if len(bad) == 1 else "are bad, and change the numbers"
        buttons = [
            NoticeButton("Leave out", "Compute everything without them. This can be undone.", leave_out),
            NoticeButton("Show", "Open the Quality panel.", self._show_panel),
        ]
        self._notices.post(_TOPIC, f"{names} {verdict}.", buttons)
