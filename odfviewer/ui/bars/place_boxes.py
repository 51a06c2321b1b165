"""The toolbar's two boxes that show and change the selected voxel, by its indices and in mm."""

from __future__ import annotations

import re

from PyQt6.QtWidgets import QLineEdit, QWidget

from odfviewer.core.errors import InputError
from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.positions import position_numbers, position_unit, read_position
from odfviewer.scene.model.state import State
from odfviewer.scene.results.readout import voxel_text
from odfviewer.ui.views.area import ViewArea
from odfviewer.ui.widgets.editors import plain_label, row_of, tooltip


class PositionBoxes(QWidget):
    def __init__(self, scene: Scene, views: ViewArea) -> None:
        super().__init__()
        self._scene, self._views = scene, views
        self.voxel = self._box(
            "i, j, k", "00, 000, 00", "The selected voxel. Type three indices, from 0, and press Enter."
        )
        self.position = self._box(
            "x, y, z",
            "−00.0, −00.0, 00.0",
            "Its centre: to the right, front and top. Type a position, and press Enter.",
        )
        self.voxel.setAccessibleName("Voxel")
        self.position.setAccessibleName("Position")
        self.voxel.returnPressed.connect(self._select_voxel)
        self.position.returnPressed.connect(self._select_position)
        self.unit = plain_label("mm")
        layout = row_of(plain_label("Voxel"), self.voxel, self.position, self.unit)
        layout.setContentsMargins(8, 0, 2, 0)
        self.setLayout(layout)
        scene.changed.connect(self._scene_changed)

    def _box(self, placeholder: str, typical: str, help: str) -> QLineEdit:
        box = QLineEdit()
        box.setPlaceholderText(placeholder)
        box.setToolTip(tooltip(help))
        box.setFixedWidth(self.fontMetrics().horizontalAdvance(typical) + 16)
        return box

    def ask_voxel(self) -> None:
        self.voxel.setFocus()
        self.voxel.selectAll()

    def ask_position(self) -> None:
        self.position.setFocus()
        self.position.selectAll()

    def _select_voxel(self) -> None:
        text = self.voxel.text()
        self._refresh()  # what is refused does not stay in the box
        words = re.split(r"[\s,;]+", text.strip(" ()[]"))
        if len(words) != 3 or not all(re.fullmatch(r"-?\d{1,9}", word) for word in words):
            raise InputError(f"{text!r} is not a voxel.", "Type three whole numbers, such as 20, 15, 2.")
        self._scene.edit(navigation.select, list(map(int, words)))
        self._views.show_selection()

    def _select_position(self) -> None:
        text = self.position.text()
        self._refresh()
        self._scene.edit(navigation.select_position, read_position(text, self.unit.text()))
        self._views.show_selection()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "selection", "fields"):
            self._refresh()

    def _refresh(self) -> None:
        state = self._scene.state
        if state.fields:
            self.unit.setText(position_unit(state.grid.affine))
            self.voxel.setText(voxel_text(state.selection) if state.selection else "")
            self.position.setText(position_numbers(state.grid.affine, state.selection) if state.selection else "")
            self.position.setCursorPosition(0)
