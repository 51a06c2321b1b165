"""The session: a workspace together with the parts that open, change and save its files."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PyQt6.QtWidgets import QWidget

from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.session.opening import Opener
from odfviewer.ui.session.preferences import Preferences
from odfviewer.ui.session.saving import SceneSaver
from odfviewer.ui.session.workspace import Workspace


class Session(Workspace):
    """Each window has one. Code that opens and saves nothing takes only the `Scene`, the `Workspace` or a loader."""

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        super().__init__(window, document_edits.set_display(State(), convention=preferences.convention))
        self.preferences = preferences
        self.fields = FieldLoader(self)
        self.layers = LayerLoader(self)
        self.saver = SceneSaver(self, preferences)
        self.opener = Opener(self, self.fields, self.layers, self.saver)

    @property
    def was_refused(self) -> bool:
        """Whether some input could not be opened."""
        return self.opener.was_refused

    def open(
        self, description: Description, scene_path: str | None = None, then: Callable[[], None] | None = None
    ) -> None:
        """Replace what is open; see `Opener.open`."""
        self.opener.open(description, scene_path, then)

    def open_paths(self, paths: Sequence[str]) -> None:
        """Open files of any kind; see `Opener.open_paths`."""
        self.opener.open_paths(paths)
