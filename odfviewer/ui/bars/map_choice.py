"""The toolbar's Map list, which shows and changes the topmost map or image layer."""

from __future__ import annotations

from dataclasses import replace

from odfviewer.scene.edits.layer_edits import set_map, shown_map
from odfviewer.scene.edits.short_flags import MapFlags
from odfviewer.scene.model.state import State
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.measure_choice import MeasureChoice


class MapChoice(MeasureChoice):
    def __init__(self, layers: LayerLoader) -> None:
        row = replace(MapFlags.table()["map"], default="none", help="The picture behind the glyphs.")
        super().__init__(layers.workspace.scene, row, 13)
        self._layers = layers
        self.edited.connect(self._choose)
        layers.workspace.scene.changed.connect(self._scene_changed)
        layers.workspace.specs_changed.connect(self._refresh)
        self._refresh()

    def _choose(self, name: str) -> None:
        if name != "image" or any(layer.is_image for layer in self._scene.state.layers):
            self._scene.edit(set_map, name)
            return
        self._refresh()  # until there is an image
        if path := file_dialogs.ask_open(self, "Image for the map"):
            self._layers.add_files([path], on_top=True)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.layers != new.layers:
            self._refresh()

    def _refresh(self) -> None:
        self.setEnabled(bool(self._scene.state.fields))
        self.show_value(shown_map(self._scene.state.layers))
