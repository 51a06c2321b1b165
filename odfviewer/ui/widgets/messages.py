"""Message boxes for errors and questions, and the dialog that asks how to read a file."""

from __future__ import annotations

import platform
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QMessageBox, QScrollArea, QVBoxLayout, QWidget

from odfviewer.core.errors import InputError
from odfviewer.core.version import __version__
from odfviewer.io.files.errors import ChoiceNeeded
from odfviewer.io.settings import InputSettings
from odfviewer.ui.widgets.editors import SettingsForm, button, plain_label
from odfviewer.ui.widgets.wording import in_window_words

Buttons = QMessageBox.StandardButton

_MOST_UNSCROLLED = 12


def copy_text(text: str) -> None:
    if clipboard := QApplication.clipboard():
        clipboard.setText(text)


def _box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "odfviewer", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def _explanation(error: InputError) -> str:
    return "\n\n".join(filter(None, [error.path, in_window_words(error.cause), in_window_words(error.fix)]))


def show_error(parent: QWidget | None, error: BaseException) -> None:
    """Say what went wrong, without waiting for the user."""
    name = "input-error" if isinstance(error, InputError) else "unexpected-error"
    # An error in every frame must not open a box for each.
    for old in parent.findChildren(QMessageBox, name) if parent else ():
        if name == "unexpected-error" and old.isVisible():
            return
        old.close()
    if isinstance(error, InputError):
        box = _box(parent, QMessageBox.Icon.Warning, _explanation(error))
    else:
        details = f"odfviewer {__version__}, {platform.platform()}\n\n" + "".join(traceback.format_exception(error))
        text = "Something went wrong inside odfviewer. What you had open is still there.\n\n"
        box = _box(parent, QMessageBox.Icon.Critical, f"{text}{type(error).__name__}: {error}"[:600])
        box.setDetailedText(details)
        box.addButton(
            button("Copy details and close", "For a bug report.", lambda: copy_text(details)),
            QMessageBox.ButtonRole.ActionRole,
        )
        box.addButton(Buttons.Close)
    box.setObjectName(name)
    box.open()


def ask_to_save(parent: QWidget) -> QMessageBox.StandardButton:
    box = _box(parent, QMessageBox.Icon.Question, "There are unsaved changes. Save them in a scene file?")
    box.setStandardButtons(Buttons.Save | Buttons.Discard | Buttons.Cancel)
    return Buttons(box.exec())


def ask_to_drop_marks(parent: QWidget, what: str) -> bool:
    text = f"The first field gives the grid, and {what} would lie outside the new one. Go on without them?"
    box = _box(parent, QMessageBox.Icon.Question, text)
    box.setStandardButtons(Buttons.Yes | Buttons.Cancel)
    return box.exec() == Buttons.Yes


def ask_to_stop_writing(parent: QWidget) -> bool:
    box = _box(parent, QMessageBox.Icon.Question, "A file is still being written. Quit without it?")
    box.setStandardButtons(Buttons.Yes | Buttons.No)
    return box.exec() == Buttons.Yes


def ask_to_replace(parent: QWidget, paths: Sequence[Path]) -> bool:
    names = [path.name for path in paths]
    if len(names) > _MOST_UNSCROLLED:
        names[_MOST_UNSCROLLED - 1 :] = [f"and {len(names) - _MOST_UNSCROLLED + 1} more"]
    question = "this file. Replace it?" if len(paths) == 1 else "these files. Replace them?"
    box = _box(parent, QMessageBox.Icon.Question, f"{paths[0].parent} already has {question}\n\n" + "\n".join(names))
    box.setStandardButtons(Buttons.Yes | Buttons.Cancel)
    box.setDefaultButton(Buttons.Cancel)
    return box.exec() == Buttons.Yes


def ask_to_locate(parent: QWidget, path: str) -> bool:
    box = _box(
        parent,
        QMessageBox.Icon.Question,
        f"The scene needs {Path(path).name}, which is no longer at\n{path}\n\nShow where it is now?",
    )
    box.setStandardButtons(Buttons.Yes | Buttons.Cancel)
    return box.exec() == Buttons.Yes


def _scrolling(layout: QVBoxLayout) -> QScrollArea:
    content, area = QWidget(), QScrollArea(widgetResizable=True)
    content.setLayout(layout)
    area.setWidget(content)
    area.setMinimumWidth(content.sizeHint().width() + area.verticalScrollBar().sizeHint().width() + 4)
    return area


class ChoiceDialog(QDialog):
    """Asks a `ChoiceNeeded`: a button for each ready answer, and editors for the settings that would also do."""

    def __init__(self, parent: QWidget, question: ChoiceNeeded, answer: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(parent)
        is_series = question.ask_for == ("series",)
        self.setWindowTitle("Which series?" if is_series else "How should this file be read?")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(480)
        layout = QVBoxLayout(self)
        layout.addWidget(
            plain_label(f"{Path(question.path or '').name}\n\n{in_window_words(question.cause)}", wrap=True)
        )
        self._answer, self._own = answer, dict[str, Any]()
        choices = QVBoxLayout()
        for label, changes in question.options:
            hint = "Open this series." if is_series else "Open the file this way."
            choice = button(label.replace("&", "&&"), hint, partial(self._choose, changes))
            choice.setAutoDefault(True)
            choices.addWidget(choice)
        if len(question.options) > _MOST_UNSCROLLED:
            layout.addWidget(_scrolling(choices))
        else:
            layout.addLayout(choices)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.rejected.connect(self.reject)
        if question.ask_for and not is_series:  # every series has its button
            layout.addSpacing(6)
            layout.addWidget(plain_label("Or choose:" if question.options else "Please choose:"))
            form = SettingsForm([replace(InputSettings.table()[name], unset="choose") for name in question.ask_for])
            layout.addWidget(form)
            self._open = button("Open", "Open the file with these choices.", lambda: self._choose(self._own))
            self._open.setEnabled(False)
            buttons.addButton(self._open, QDialogButtonBox.ButtonRole.ActionRole)
            form.edited.connect(self._edited)
        layout.addWidget(buttons)

    def _edited(self, name: str, value: Any) -> None:
        self._own[name] = value
        self._open.setEnabled(any(value is not None for value in self._own.values()))

    def _choose(self, changes: dict[str, Any]) -> None:
        self.accept()
        self._answer(changes)


def show_notes(parent: QWidget, notes: Sequence[str]) -> None:
    """Say what was assumed of a file that has just been read."""
    _box(parent, QMessageBox.Icon.Information, "\n\n".join(map(in_window_words, notes))).open()
