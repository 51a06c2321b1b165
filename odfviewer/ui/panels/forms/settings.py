"""The docks that are little more than settings: Glyphs and Analysis."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QMenu

from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.settings import OF_THE_3D_VIEW, OF_THE_REGION_TABLE, DisplaySettings
from odfviewer.scene.model.state import State
from odfviewer.ui.panels.forms.glyph_threshold import threshold_editors
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.dock import FormPanel
from odfviewer.ui.widgets.editors import (
    ChoiceEditor,
    Editor,
    SettingsForm,
    button,
    make_editor,
    note_label,
    row_of,
)
from odfviewer.ui.widgets.measure_choice import MeasureChoice, lists_measures

TUNED = ("na", "nc")
_CLASS_SETTINGS = ("peam_threshold", "free_gfa")


def bind_display(workspace: Workspace, editor: Editor) -> Editor:
    """Tie an editor to its display setting, both ways."""
    name = editor.row.name

    def show(*_: object) -> None:
        editor.show_value(getattr(workspace.state.display, name))

    def scene_changed(old: State, new: State) -> None:
        if old.differs(new, f"display.{name}"):
            show()

    editor.edited.connect(lambda value: workspace.scene.edit(document_edits.set_display, **{name: value}))
    workspace.scene.changed.connect(scene_changed)
    show()
    return editor


def display_choice(workspace: Workspace, name: str, characters: int | None = None) -> Editor:
    row = DisplaySettings.table()[name]
    editor = (
        MeasureChoice(workspace.scene, row, characters or 6) if lists_measures(row) else ChoiceEditor(row, characters)
    )
    return bind_display(workspace, editor)


def add_display_submenu(workspace: Workspace, menu: QMenu, name: str) -> None:
    """Add a submenu with a display setting's choices, for a title bar that has no room for a list."""
    row = DisplaySettings.table()[name]
    submenu = menu.addMenu(row.label)
    for value, label in row.choices.items():
        action = submenu.addAction(label, partial(workspace.scene.edit, document_edits.set_display, **{name: value}))
        action.setCheckable(True)
        action.setData(value)

    def tick() -> None:
        for action in submenu.actions():
            action.setChecked(action.data() == getattr(workspace.state.display, name))

    submenu.aboutToShow.connect(tick)


def display_form(workspace: Workspace, names: Sequence[str]) -> SettingsForm:
    rows = [DisplaySettings.table()[name] for name in names]
    own = threshold_editors(workspace)
    own |= {
        row.name: MeasureChoice(workspace.scene, row) for row in rows if lists_measures(row) and row.name not in own
    }
    own |= {row.name: make_editor(row, slider=row.kind == "float") for row in rows if row.name not in own}
    form = SettingsForm(rows, own=own)
    for editor in form.editors.values():
        bind_display(workspace, editor)
    return form


def analysis_form(workspace: Workspace, names: Sequence[str]) -> SettingsForm:
    form = SettingsForm([AnalysisSettings.table()[name] for name in names], sliders=TUNED)
    form.edited.connect(lambda name, value: workspace.scene.edit(document_edits.set_analysis, **{name: value}))

    def scene_changed(old: State, new: State) -> None:
        if old.analysis != new.analysis:
            form.show_values(new.analysis.to_dict())

    workspace.scene.changed.connect(scene_changed)
    return form


def classes_form(workspace: Workspace) -> SettingsForm:
    return analysis_form(workspace, _CLASS_SETTINGS)


class GlyphsPanel(FormPanel):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        elsewhere = {name for panel in PANELS.values() for name in panel.controls} | set(OF_THE_3D_VIEW)
        elsewhere |= set(OF_THE_REGION_TABLE)
        self.column.addWidget(
            display_form(workspace, [name for name in DisplaySettings.table() if name not in elsewhere])
        )
        self.column.addStretch()


class AnalysisPanel(FormPanel):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        rare = [name for name in AnalysisSettings.table() if name not in (*TUNED, *_CLASS_SETTINGS)]
        presets = [
            button(
                f"{data} (Nc {nc})",
                f"As Sun et al. 2016 for {data.lower()}: Na 9, Nc {nc}, a ring weight of 10 and a fixed sphere.",
                partial(workspace.scene.edit, document_edits.set_analysis, **_paper_settings(nc)),
            )
            for data, nc in (("Simulations", 10), ("Scans", 20))
        ]
        self.column.addWidget(note_label("The paper's values for"))
        self.column.addLayout(row_of(*presets))
        self.column.addWidget(analysis_form(workspace, rare))
        self.column.addStretch()


def _paper_settings(nc: int) -> dict[str, Any]:
    return {
        name: value
        for name, value in AnalysisSettings(nc=nc).to_dict().items()
        if name not in (*_CLASS_SETTINGS, "alpha")
    }
