"""The offer to use every shell of a multi-shell scan that was opened with the default method."""

from __future__ import annotations

from PyQt6.QtCore import QObject

from odfviewer.reconstruct.acquisition.shells import is_multi_shell
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.model.state import State
from odfviewer.ui.commands import field_commands
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

_TOPIC = "multi-shell"


class MultiShellOffer(QObject):
    def __init__(self, fields: FieldLoader, notices: NoticeBar) -> None:
        super().__init__(fields.workspace)
        self._fields, self._notices = fields, notices
        fields.workspace.scene.changed.connect(self._scene_changed)
        fields.workspace.opened.connect(self._refresh)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "active"):
            self._refresh()

    def _refresh(self) -> None:
        state = self._fields.workspace.state
        dataset = state.current.dataset if state.fields else None
        if dataset is None or dataset.scan is None or not is_multi_shell(dataset.scan.gradients):
            return self._notices.withdraw(_TOPIC)
        # Whoever chose a method, or something that suits one shell, has no need of advice.
        if any(
            getattr(dataset.settings, name)
            for name in ("method", "shell", "subset", "recovery", "response", "constraint")
        ):
            return self._notices.withdraw(_TOPIC)
        used = dataset.used
        alone = (
            f", and {METHODS[used.method].label} uses only b = {used.shell:.0f}" if used.method and used.shell else ""
        )
        text = (
            f"This scan has {len(dataset.shells)} shells{alone}. "
            "Multi-tissue CSD fits them all, and tells fibres from grey matter and water."
        )
        use = NoticeButton(
            "Use multi-tissue CSD",
            f"Change the method to {METHODS['msmt'].label}.",
            lambda: field_commands.set_options(self._fields, method="msmt"),
        )
        self._notices.post(_TOPIC, text, [use], is_warning=False, dismiss="Not now")
