"""The Fields dock: the open fields, and how the active one is read."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from odfviewer.core.messages import join_messages
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.dwi.attached import DWI_OPTIONS
from odfviewer.io.settings import InputSettings
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.fields import MAX_FIELDS, OWN_SETTINGS, FieldSpec
from odfviewer.scene.model.state import State
from odfviewer.ui.commands import field_commands
from odfviewer.ui.panels.forms.reading import READING, ReadingForm, is_in_doubt
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.dock import FormPanel
from odfviewer.ui.widgets.editors import ChoiceEditor, SettingsForm, SwitchEditor, button, note_label, row_of, tooltip
from odfviewer.ui.widgets.fold import MoreOptions
from odfviewer.ui.widgets.wording import in_window_words

_FIRST = ("method", "shell", "mask", "dwi")  # the others are folded away
_FILE_SETTINGS = ("bval", "bvec", "grad", "b0_threshold", "b_scaling", "content", "permute", "orientation_check", "dwi")


def _applicable_settings(dataset: Dataset, spec: FieldSpec) -> set[str]:
    """The names of the input settings that can change this field."""
    used, names = dataset.used, set(InputSettings.table()) - set(ReconstructionSettings.table())
    if used.method is not None:
        names = (names - {"dwi"}) | set(METHODS[used.method].settings)
    elif used.dwi is None:
        names -= set(DWI_OPTIONS)
    names -= {name for name, content in (("directions", "odf"), ("tensor_order", "tensor")) if used.content != content}
    names -= {name for name in ("variable", "directions_variable", "series") if getattr(used, name) is None}
    return names - set(_FILE_SETTINGS) if spec.is_sample else names


class FieldsPanel(FormPanel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.list = QListWidget()
        self.list.setToolTip("The open fields. The panels show the marked one. Double-click a field to rename it.")
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(lambda row: session.scene.edit(document_edits.choose, "active", row + 1))
        self.list.itemChanged.connect(
            lambda item: field_commands.set_options(session.fields, label=item.text().strip() or None)
        )
        self.compare = button(
            "Compare methods",
            "Show AQBI, CSA and CSD side by side. Another method that you chose takes AQBI's place.",
            partial(field_commands.compare_methods, session.fields),
        )
        self.add = button("Add…", "Open another file beside this one.", self.ask_to_add)
        self.copy = button("Duplicate", "Add this field again, to give the copy other settings.", self._duplicate)
        self.remove = button("Remove", "Close the marked field.", partial(field_commands.remove_field, session.fields))
        self.as_reference = button(
            "Make reference", "Compare the other fields against the marked one.", self._make_reference
        )
        table = InputSettings.table()
        self.linked = SwitchEditor(OWN_SETTINGS["linked"])
        self.linked.edited.connect(partial(field_commands.set_linked, session.fields))
        self._shell = ChoiceEditor(table["shell"])
        self.form = SettingsForm([table[name] for name in _FIRST], own={"shell": self._shell})
        rare = [row for name, row in table.items() if name not in (*_FIRST, *READING)]
        self.rare_form = SettingsForm([*rare, OWN_SETTINGS["transform"]])
        self.reading, folded = ReadingForm(), QWidget()
        self._folded = QVBoxLayout(folded)
        self._folded.setContentsMargins(0, 0, 0, 0)
        self._folded.addWidget(self.reading)
        self._folded.addWidget(self.rare_form)
        self.more = MoreOptions(
            folded, "The frame, the SH order, the gradient files and other ways to read this field."
        )
        for form in (self.form, self.reading, self.rare_form):
            form.edited.connect(self._edited)
        self.notes = note_label()
        self.column.addWidget(self.list)
        self.column.addLayout(row_of(self.add, self.copy, self.remove))
        self.column.addWidget(self.compare)
        for widget in (self.as_reference, self.linked, self.form, self.more, self.notes):
            self.column.addWidget(widget)
        self.column.addStretch()
        session.scene.changed.connect(self._scene_changed)
        session.specs_changed.connect(self._refresh)
        self._refresh()

    def ask_to_add(self) -> None:
        if path := file_dialogs.ask_open(self, "Add a field", file_dialogs.input_filter()):
            field_commands.add_field(self.session, FieldSpec(path))

    def _duplicate(self) -> None:
        field_commands.add_field(
            self.session,
            self.session.fields.specs[self.session.fields.active].with_options({"label": None, "linked": False}),
        )

    def _make_reference(self) -> None:
        self.session.scene.edit(document_edits.choose, "reference", self.session.state.active + 1)

    def _edited(self, name: str, value: Any) -> None:
        changes = {name: value}
        if name == "recovery" and value is not None:
            changes["method"] = "aqbi"  # the only method that it serves
        if name == "grad" and value is not None:
            changes |= {"bval": None, "bvec": None}
        field_commands.set_options(self.session.fields, **changes)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "active", "reference"):
            self._refresh()

    def _refresh(self) -> None:
        state, count = self.session.state, len(self.session.state.fields)
        self._show_list(state)
        is_dwi = count > 0 and state.current.dataset.used.content == "dwi"
        self.add.setEnabled(count < MAX_FIELDS)
        self.copy.setEnabled(0 < count < MAX_FIELDS)
        self.remove.setVisible(count > 1)
        self.compare.setVisible(is_dwi and count == 1)
        self.as_reference.setVisible(count > 1)
        self.as_reference.setEnabled(state.active != state.reference)
        self.form.setVisible(count > 0)
        self.more.setVisible(count > 0)
        self.linked.setVisible(count > 0 and [spec.input for spec in state.specs].count(state.current.spec.input) > 1)
        self.reading.setVisible(count > 0)
        if not count:
            return
        dataset, spec = state.current.dataset, self.session.fields.specs[self.session.fields.active]
        used = dataset.used.to_dict()
        for name, row in InputSettings.table().items():
            used[name] = Path(used[name]).name if row.is_file(used[name]) else used[name]
        self._shell.set_choices({float(round(b)): f"{b:.0f} ({size} directions)" for b, size in dataset.shells})
        used["shell"] = None if used["shell"] is None else f"b = {used['shell']:.0f}"
        shown = _applicable_settings(dataset, spec) | ({"transform"} if state.active else set())
        for form in (self.form, self.rare_form):
            form.show_values(spec.settings.to_dict() | {"transform": spec.transform}, used)
            form.show_only(list(shown))
        self.reading.show_field(dataset, spec)
        self._place_reading(is_in_doubt(dataset))
        folded = {*self.rare_form.editors, *(() if is_in_doubt(dataset) else READING)}
        self.more.count_changes(len(spec.options().keys() & folded))
        self.linked.show_value(spec.linked)
        self.notes.setText(in_window_words(join_messages("\n", dataset.notes)))

    def _place_reading(self, in_view: bool) -> None:
        """Put the basis, frame and flip above "More", or under it."""
        if in_view and self.column.indexOf(self.reading) < 0:
            self.column.insertWidget(self.column.indexOf(self.more), self.reading)
        elif not in_view and self._folded.indexOf(self.reading) < 0:
            self._folded.insertWidget(0, self.reading)

    def _show_list(self, state: State) -> None:
        self.list.blockSignals(True)
        while self.list.count() > len(state.fields):
            self.list.takeItem(self.list.count() - 1)
        for index, (label, opened) in enumerate(zip(state.labels, state.fields, strict=True)):
            item = self.list.item(index) or QListWidgetItem(self.list)
            item.setText(label)
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            item.setToolTip(
                tooltip(
                    join_messages(
                        "\n",
                        [
                            opened.spec.name,
                            " x ".join(map(str, opened.dataset.field.shape)) + " voxels",
                            *opened.dataset.notes,
                        ],
                    )
                )
            )
        self.list.setCurrentRow(state.active)
        self.list.blockSignals(False)
        self.list.setFixedHeight(max(self.list.sizeHintForRow(0), 16) * max(self.list.count(), 1) + 6)
