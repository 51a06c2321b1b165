"""Undo and redo in the window. If a step needs files that are not open, a worker reads them first."""

from __future__ import annotations

from PyQt6.QtCore import QObject
from PyQt6.QtGui import QAction

from odfviewer.scene.model.state import Opened
from odfviewer.ui.session.field_loader import FieldLoader


class UndoRedo(QObject):
    def __init__(self, fields: FieldLoader) -> None:
        super().__init__(fields.workspace)
        self._fields, self._scene = fields, fields.workspace.scene
        self._target: tuple[object, int] | None = None  # the step that is present, and where a reading job will lead

    def undo(self) -> None:
        if not self._fields.abandon_change():  # to the user, an unfinished change is the last edit
            self._move(-1)

    def redo(self) -> None:
        self._move(1)

    def keep_actions_labelled(self, undo: QAction, redo: QAction) -> None:
        """Keep the two actions named after the edits that they would undo and redo."""

        def refresh() -> None:
            history, is_changing = self._scene.history, self._fields.specs != self._fields.workspace.state.specs
            labels = "change field" if is_changing else history.undo_label, history.redo_label
            for action, verb, label in zip((undo, redo), ("&Undo", "&Redo"), labels, strict=True):
                action.setText(f"{verb} {label.replace('&', '&&')}" if label else verb)
                action.setEnabled(label is not None)

        self._scene.changed.connect(refresh)
        self._fields.workspace.specs_changed.connect(refresh)
        refresh()

    def _move(self, steps: int) -> None:
        history, state = self._scene.history, self._scene.state
        present = history.steps[history.position]
        is_reading = self._target and self._target[0] is present and self._fields.is_reading
        position = (self._target[1] if self._target and is_reading else history.position) + steps
        if not 0 <= position < len(history.steps):
            return
        document, label = history.steps[position].document, history.steps[max(position, position - steps)].label

        def arrive(opened: Opened | None) -> None:
            self._target = None
            # An edit that was made meanwhile has ended that part of the history.
            if self._scene.history is history and history.steps[history.position] is present:
                self._scene.go_to(position, opened)
                self._fields.workspace.specs_changed.emit()
                self._fields.workspace.message.emit(f"{'Undone' if steps < 0 else 'Redone'}: {label}")

        needed = {layer.content_key for layer in document.layers if layer.is_file}
        if document.specs != state.specs or not needed <= state.contents.keys():
            self._target = present, position
            self._fields.read_files("Reading the files again", document, state.contents, arrive)
            return
        if is_reading:
            self._fields.stop_reading()
        arrive(None)
