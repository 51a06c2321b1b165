"""Saving the scene to a file, and asking before unsaved pins and regions are lost."""

from __future__ import annotations

import os
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.scene.model.document import Document
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.file import SCENE_SUFFIX, save_scene
from odfviewer.ui.session.preferences import Preferences
from odfviewer.ui.session.unsaved_arrays import save_arrays
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs, messages


class SceneSaver:
    """Knows the scene's file, and what it holds."""

    def __init__(self, workspace: Workspace, preferences: Preferences) -> None:
        self._workspace, self._preferences = workspace, preferences
        self.path: str | None = None
        self.saved = Document()  # as it was opened or last saved

    @property
    def _suggested_name(self) -> str:
        """The name that the save dialog offers: beside the first input, and named after it."""
        spec = self._workspace.state.specs[0]
        return self.path or (
            str(Path(spec.input).absolute().with_name(spec.name.split(".")[0])) if spec.is_file else "scene"
        )

    def save(self, ask: bool = False) -> bool:
        """Save the scene, and return whether that was done. It asks for a path if `ask`, or if there is none yet."""
        path = None if ask else self.path
        path = path or file_dialogs.ask_save(
            self._workspace.window, "Save scene", self._suggested_name, f"Scenes (*{SCENE_SUFFIX})"
        )
        if not path:
            return False
        try:
            if not save_arrays(self._workspace.window, self._workspace.jobs, self._workspace.state):
                return False
            save_scene(self._workspace.state, path)
        except InputError as error:
            self._workspace.show_error(error)
            return False
        self.path, self.saved = path, self._workspace.state.document
        self.add_to_recent()
        self._workspace.specs_changed.emit()
        self._workspace.message.emit(f"Saved {Path(path).name}")
        return True

    @property
    def has_unsaved_marks(self) -> bool:
        """Whether there are pins or regions that the scene's file lacks."""
        marks = self._workspace.state.pins, self._workspace.state.regions
        return any(marks) and marks != (self.saved.pins, self.saved.regions)

    def may_discard(self) -> bool:
        """Offer to save any unsaved pins and regions, and return whether what is open may be closed."""
        if not self.has_unsaved_marks:
            return True
        answer = messages.ask_to_save(self._workspace.window)
        return self.save() if answer == messages.Buttons.Save else answer == messages.Buttons.Discard

    def add_to_recent(self) -> None:
        """Put the scene's file, or else the first input, at the top of Open recent."""
        spec = Description((self._workspace.state.fields[0].spec,)).with_paths(os.path.abspath).fields[0]
        if self.path:
            self._preferences.remember({"input": str(Path(self.path).absolute())})
        elif spec.is_file:
            self._preferences.remember({"input": spec.input, **spec.options()})
