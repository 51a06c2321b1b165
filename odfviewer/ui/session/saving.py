"""Saving the scene to a file, and asking before unsaved work is lost."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMessageBox, QWidget

from odfviewer.core.errors import InputError
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.state import DOCUMENT_PARTS
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.file import SCENE_SUFFIX, save_scene
from odfviewer.ui.session.preferences import Preferences
from odfviewer.ui.session.unsaved_arrays import save_arrays
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs, messages


def is_same_work(one: Document, other: Document) -> bool:
    return all(getattr(one, name) == getattr(other, name) for name in DOCUMENT_PARTS)


def digest_of(path: str | None) -> bytes | None:
    """A hash of a file's content; None if there is no file to read."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest() if path and Path(path).is_file() else None
    except OSError:
        return None


def ask_about_newer_file(parent: QWidget, path: str) -> QMessageBox.StandardButton:
    """Ask what to do with a scene file that has changed: Yes replaces it, and Save asks for another name."""
    text = f"{Path(path).name} has been changed by another window or program. Replacing it loses those changes."
    box = QMessageBox(QMessageBox.Icon.Warning, "odfviewer", text, messages.Buttons.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for answer, label in ((messages.Buttons.Yes, "Replace"), (messages.Buttons.Save, "Save as…")):
        if button := box.addButton(answer):
            button.setText(label)
    box.setDefaultButton(messages.Buttons.Save)
    return messages.Buttons(box.exec())


class SceneSaver:
    """Knows the scene's file, and what it holds."""

    def __init__(self, workspace: Workspace, preferences: Preferences) -> None:
        self._workspace, self._preferences = workspace, preferences
        self.path: str | None = None
        self.saved = Document()  # as it was opened or last saved
        self._digest: bytes | None = None  # of the file at that time
        self._was_restored = False

    def start(self, document: Document, path: str | None, digest: bytes | None) -> None:
        """Take `document` as just opened, from a scene file with this `digest_of` if it has a `path`."""
        self.path, self.saved, self._digest, self._was_restored = path, document, digest, False

    def mark_restored(self) -> None:
        """Count all that is open as unsaved, since it came from a recovery file."""
        self.saved, self._was_restored = Document(), True
        self._workspace.specs_changed.emit()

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
        if path and digest_of(path) not in (None, self._digest):
            answer = ask_about_newer_file(self._workspace.window, path)
            if answer not in (messages.Buttons.Yes, messages.Buttons.Save):
                return False
            path = path if answer == messages.Buttons.Yes else None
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
        self.start(self._workspace.state.document, path, digest_of(path))
        self.add_to_recent()
        self._workspace.specs_changed.emit()
        self._workspace.message.emit(f"Saved {Path(path).name}")
        return True

    @property
    def has_unsaved_work(self) -> bool:
        """Whether closing would lose work: any change to a saved or restored scene, and else pins or regions."""
        if self.path or self._was_restored:
            return not is_same_work(self._workspace.state, self.saved)
        marks = self._workspace.state.pins, self._workspace.state.regions
        return any(marks) and marks != (self.saved.pins, self.saved.regions)

    def may_discard(self) -> bool:
        """Offer to save any unsaved work, and return whether what is open may be closed."""
        if not self.has_unsaved_work:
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
