"""The Regions dock: the choice of a region, above its statistics."""

from __future__ import annotations

from PyQt6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.state import State
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.editors import button, row_of


class RegionsPanel(QWidget):
    def __init__(self, layers: LayerLoader, statistics: QWidget) -> None:
        super().__init__()
        self.layers = layers
        self.choice = QComboBox()
        self.choice.setToolTip("The chosen region. Type here to rename it.")
        self.choice.setEditable(True)
        self.choice.setCompleter(None)
        self.choice.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.activated.connect(
            lambda index: layers.workspace.scene.edit(document_edits.choose, "region", index + 1)
        )
        if line := self.choice.lineEdit():
            line.editingFinished.connect(self._rename)
        self.remove = button(
            "Remove",
            "Remove the chosen region.",
            lambda: layers.workspace.scene.edit(document_edits.remove_region, layers.workspace.state.region),
        )
        self.load = button("Load…", "Add the regions of a mask or label image, on any grid.", self.ask_to_load)
        row = row_of(self.choice, self.load, self.remove)
        row.setStretch(0, 1)
        for widget in (self.load, self.remove):
            widget.setFixedWidth(widget.minimumWidth())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(row)
        layout.addWidget(statistics, 1)
        layers.workspace.scene.changed.connect(self._scene_changed)
        self._refresh()

    def ask_to_load(self) -> None:
        if path := file_dialogs.ask_open(self, "Load a mask or label image"):
            self.layers.load_regions(path)

    def _rename(self) -> None:
        region = self.layers.workspace.state.chosen_region
        if (
            region is not None
            and self.choice.currentText() != region.name
            and self.choice.currentIndex() == self.layers.workspace.state.region
        ):
            self.layers.workspace.scene.edit(
                document_edits.rename_region, self.layers.workspace.state.region, self.choice.currentText()
            )

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "regions", "region", "fields"):
            self._refresh()

    def _refresh(self) -> None:
        state = self.layers.workspace.state
        self.choice.clear()
        self.choice.addItems([region.name for region in state.regions])
        self.choice.setCurrentIndex(state.region)
        self.choice.setEnabled(bool(state.regions))
        self.remove.setEnabled(bool(state.regions))
        self.load.setEnabled(bool(state.fields))
