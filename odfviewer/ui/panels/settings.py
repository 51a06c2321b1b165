"""The docks that are little more than settings: glyphs, analysis and simulator."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QMenu

from odfviewer.measures.grid import denser_sphere
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.fields import SIMULATOR, FieldSpec
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.settings import OF_THE_3D_VIEW, DisplaySettings
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.description import Description
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.ui.panels.glyph_threshold import threshold_editors
from odfviewer.ui.panels.measure_choice import MeasureChoice, lists_measures
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.dock import FormPanel
from odfviewer.ui.widgets.editors import (
    ChoiceEditor,
    Editor,
    NumberEditor,
    SettingsForm,
    button,
    make_editor,
    note_label,
    row_of,
)
from odfviewer.ui.widgets.fold import Fold

_TUNED = ("na", "nc")
_OF_THE_CLASSES = ("peam_threshold", "free_gfa")
_FIRST_SIMULATION = SimulationSettings(snr=20)


def bind_display(session: Session, editor: Editor) -> Editor:
    """Tie an editor to its display setting, both ways."""
    name = editor.row.name

    def show(*_: object) -> None:
        editor.show_value(getattr(session.state.display, name))

    def scene_changed(old: State, new: State) -> None:
        if old.differs(new, f"display.{name}"):
            show()

    editor.edited.connect(lambda value: session.scene.edit(document_edits.set_display, **{name: value}))
    session.scene.changed.connect(scene_changed)
    show()
    return editor


def display_choice(session: Session, name: str, characters: int | None = None) -> Editor:
    row = DisplaySettings.table()[name]
    editor = MeasureChoice(session, row, characters or 6) if lists_measures(row) else ChoiceEditor(row, characters)
    return bind_display(session, editor)


def add_display_submenu(session: Session, menu: QMenu, name: str) -> None:
    """A display setting's choices, for a title bar that has no room for another list."""
    row = DisplaySettings.table()[name]
    submenu = menu.addMenu(row.label)
    for value, label in row.choices.items():
        action = submenu.addAction(label, partial(session.scene.edit, document_edits.set_display, **{name: value}))
        action.setCheckable(True)
        action.setData(value)

    def tick() -> None:
        for action in submenu.actions():
            action.setChecked(action.data() == getattr(session.state.display, name))

    submenu.aboutToShow.connect(tick)


def display_form(session: Session, names: Sequence[str]) -> SettingsForm:
    rows = [DisplaySettings.table()[name] for name in names]
    own = threshold_editors(session)
    own |= {row.name: MeasureChoice(session, row) for row in rows if lists_measures(row) and row.name not in own}
    own |= {row.name: make_editor(row, slider=row.kind == "float") for row in rows if row.name not in own}
    form = SettingsForm(rows, own=own)
    for editor in form.editors.values():
        bind_display(session, editor)
    return form


def analysis_form(session: Session, names: Sequence[str]) -> SettingsForm:
    form = SettingsForm([AnalysisSettings.table()[name] for name in names], sliders=_TUNED)
    form.edited.connect(lambda name, value: session.scene.edit(document_edits.set_analysis, **{name: value}))

    def scene_changed(old: State, new: State) -> None:
        if old.analysis != new.analysis:
            form.show_values(new.analysis.to_dict())

    session.scene.changed.connect(scene_changed)
    return form


def classes_form(session: Session) -> SettingsForm:
    return analysis_form(session, _OF_THE_CLASSES)


class GlyphsPanel(FormPanel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        elsewhere = {name for panel in PANELS.values() for name in panel.controls} | set(OF_THE_3D_VIEW)
        self.column.addWidget(
            display_form(session, [name for name in DisplaySettings.table() if name not in elsewhere])
        )
        self.column.addStretch()


class AnalysisPanel(FormPanel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.form = analysis_form(session, _TUNED)
        rare = [name for name in AnalysisSettings.table() if name not in (*_TUNED, *_OF_THE_CLASSES)]
        more = Fold(analysis_form(session, rare), "The normalisation, the sphere and the level of the test.")
        presets = [
            button(
                f"{data} (Nc {nc})",
                f"As Sun et al. 2016 for {data.lower()}: Na 9, Nc {nc}, a ring weight of 10 and a fixed sphere.",
                partial(session.scene.edit, document_edits.set_analysis, **_paper_settings(nc)),
            )
            for data, nc in (("Simulations", 10), ("Scans", 20))
        ]
        self._scene = session.scene
        self.denser = button(
            "Too coarse: use a denser sphere",
            "At this Na, a sector holds so few of the sphere's points that a false gap can show inside one lobe.",
            lambda: session.scene.edit(document_edits.set_analysis, sphere=str(self._denser_sphere())),
        )
        self.denser.hide()
        session.scene.changed.connect(lambda: self.denser.setVisible(self._denser_sphere() is not None))
        self.column.addWidget(self.form)
        self.column.addWidget(self.denser)
        self.column.addWidget(note_label("The paper's values for"))
        self.column.addLayout(row_of(*presets))
        self.column.addWidget(more)
        self.column.addStretch()
        session.scene.changed.connect(lambda _, new: more.count_changes(len(new.analysis.changed().keys() & rare)))

    def _denser_sphere(self) -> int | None:
        state = self._scene.state
        return next(filter(None, (denser_sphere(one.field.basis, state.analysis) for one in state.fields)), None)


def _paper_settings(nc: int) -> dict[str, Any]:
    return {
        name: value
        for name, value in AnalysisSettings(nc=nc).to_dict().items()
        if name not in (*_OF_THE_CLASSES, "alpha")
    }


class SimulatorPanel(FormPanel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        rows = list(SimulationSettings.table().values())
        self.form = SettingsForm(rows, sliders=[row.name for row in rows if row.limits and row.name != "seed"])
        self.form.edited.connect(self._edited)
        self.start = button(
            "Replace the scene and simulate", "Replace what is open with a simulated crossing.", self.start_simulating
        )
        for editor in self.form.editors.values():
            if isinstance(editor, NumberEditor) and editor.row.name != "seed":  # so that the sliders are equally long
                editor.spin.setFixedWidth(self.fontMetrics().horizontalAdvance("no noise") + 28)
        self.column.addWidget(self.start)
        self.column.addWidget(self.form)
        self.column.addWidget(note_label("λ is in µm²/ms and b in s/mm². The fractions are scaled to add up to 1."))
        self.column.addStretch()
        session.specs_changed.connect(self._refresh)
        self._refresh()

    def start_simulating(self) -> None:
        fields = (
            FieldSpec(SIMULATOR, linked=True, simulation=_FIRST_SIMULATION),
            FieldSpec(SIMULATOR, linked=True, simulation=_FIRST_SIMULATION.noise_free()),
        )
        self.session.open(Description(fields, map_flags={"map": "none"}, choices={"reference": 2}))

    def _edited(self, name: str, value: Any) -> None:
        specs = self.session.specs
        first = next((spec for spec in specs if spec.input == SIMULATOR), None)
        # Noise goes to the first simulated field and to any other that has some; the noise-free one stays so.
        self.session.set_specs(
            [
                spec.with_options({name: value})
                if spec.input == SIMULATOR and (name != "snr" or spec is first or spec.simulation.snr is not None)
                else spec
                for spec in specs
            ]
        )

    def _refresh(self) -> None:
        simulation = next((spec.simulation for spec in self.session.specs if spec.input == SIMULATOR), None)
        self.start.setVisible(simulation is None)
        self.form.setEnabled(simulation is not None)
        simulation = simulation or _FIRST_SIMULATION
        self.form.show_values(simulation.to_dict())
        unused = [f"fraction{n}" for n in (1, 2, 3) if n > simulation.fibers or simulation.fibers == 1]
        self.form.show_only([name for name in self.form.editors if name not in unused])
