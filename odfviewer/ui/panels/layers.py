"""The settings of the highest map or image."""

from __future__ import annotations

from typing import Any

from odfviewer.scene.layers.edits import set_layer, top_scalar
from odfviewer.scene.layers.map import MapSettings
from odfviewer.scene.state import State
from odfviewer.ui.editors import SettingsForm, button, note_label
from odfviewer.ui.panels.dock import FormPanel
from odfviewer.ui.session import Session


class LayersPanel(FormPanel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        rows = [row for name, row in MapSettings.table().items() if name != "visible"]
        self.form = SettingsForm(rows, sliders=("opacity", "brightness"))
        self.form.edited.connect(lambda name, value: self._change(**{name: value}))
        self.column.addWidget(self.form)
        self.column.addWidget(
            button("Automatic range", "Forget the minimum and maximum.", lambda: self._change(min=None, max=None))
        )
        self.column.addWidget(note_label("Drag on the slice with the right button to change window and level."))
        self.column.addStretch()
        session.scene.changed.connect(self._scene_changed)

    def _change(self, **changes: Any) -> None:
        if (index := top_scalar(self.session.state.layers)) is not None:
            self.session.scene.edit(set_layer, index, **changes)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.layers != new.layers:
            index = top_scalar(new.layers)
            values = {} if index is None else new.layers[index].settings.to_dict()
            self.form.show_values(MapSettings().to_dict() | values)
            self.form.show_only(list(values))
