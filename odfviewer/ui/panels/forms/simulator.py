"""The Simulate dock, whose sliders describe a crossing."""

from __future__ import annotations

from typing import Any

from odfviewer.scene.model.fields import SIMULATOR, FieldSpec
from odfviewer.scene.saving.description import Description
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.dock import FormPanel
from odfviewer.ui.widgets.editors import (
    NumberEditor,
    SettingsForm,
    button,
    note_label,
)

_FIRST_SIMULATION = SimulationSettings(snr=20)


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
        specs = self.session.fields.specs
        first = next((spec for spec in specs if spec.input == SIMULATOR), None)
        # Noise goes to the first simulated field and to any other that has some; the noise-free one stays so.
        self.session.fields.set_specs(
            [
                spec.with_options({name: value})
                if spec.input == SIMULATOR and (name != "snr" or spec is first or spec.simulation.snr is not None)
                else spec
                for spec in specs
            ]
        )

    def _refresh(self) -> None:
        simulation = next((spec.simulation for spec in self.session.fields.specs if spec.input == SIMULATOR), None)
        self.start.setVisible(simulation is None)
        self.form.setEnabled(simulation is not None)
        simulation = simulation or _FIRST_SIMULATION
        self.form.show_values(simulation.to_dict())
        unused = [f"fraction{n}" for n in (1, 2, 3) if n > simulation.fibers or simulation.fibers == 1]
        self.form.show_only([name for name in self.form.editors if name not in unused])
