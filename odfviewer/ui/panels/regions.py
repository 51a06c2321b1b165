"""The choice of a region, above its statistics."""

from __future__ import annotations

from PyQt6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from odfviewer.scene import edits
from odfviewer.scene.state import State
from odfviewer.ui.dialogs import files
from odfviewer.ui.editors import button, row_of
from odfviewer.ui.session import Session


class RegionsPanel(QWidget):
    def __init__(self, session: Session, statistics: QWidget) -> None:
        super().__init__()
        self.session = session
        self.choice = QComboBox()
        self.choice.setToolTip("The chosen region. Type here to rename it.")
        self.choice.setEditable(True)
        self.choice.setCompleter(None)
        self.choice.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.activated.connect(lambda index: session.scene.edit(edits.choose, "region", index + 1))
        if line := self.choice.lineEdit():
            line.editingFinished.connect(self._rename)
        self.remove = button(
            "Remove", "Remove the chosen region.", lambda: session.scene.edit(edits.remove_region, session.state.region)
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
        session.scene.changed.connect(self._scene_changed)
        self._refresh()

    def ask_to_load(self) -> None:
        if path := files.ask_open(self, "Load a mask or label image"):
            self.session.load_regions(path)

    def _rename(self) -> None:
        region = self.session.state.chosen_region
        if (
            region is not None
            and self.choice.currentText() != region.name
            and self.choice.currentIndex() == self.session.state.region
        ):
            self.session.scene.edit(edits.rename_region, self.session.state.region, self.choice.currentText())

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "regions", "region", "fields"):
            self._refresh()

    def _refresh(self) -> None:
        state = self.session.state
        self.choice.clear()
        self.choice.addItems([region.name for region in state.regions])
        self.choice.setCurrentIndex(state.region)
        self.choice.setEnabled(bool(state.regions))
        self.remove.setEnabled(bool(state.regions))
        self.load.setEnabled(bool(state.fields))
