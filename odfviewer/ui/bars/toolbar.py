"""The toolbar: open, views, slice, voxel and position, map, drawing, zoom and export."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from odfviewer.scene.edits.short_flags import ViewFlags
from odfviewer.scene.model.state import State
from odfviewer.ui.bars.map_choice import MapChoice
from odfviewer.ui.bars.place_boxes import PositionBoxes
from odfviewer.ui.session.session import Session
from odfviewer.ui.views.area import ViewArea
from odfviewer.ui.widgets.editors import ChoiceEditor, NumberEditor, plain_label


class ToolBar(QToolBar):
    def __init__(self, session: Session, views: ViewArea) -> None:
        super().__init__("Toolbar")
        self.session = session
        self.setObjectName("toolbar")
        self.setMovable(False)
        self.setIconSize(QSize(20, 20))
        self.slice = NumberEditor(
            replace(ViewFlags.table()["slice"], default=0, help="The slice's index, from 0."), slider=True
        )
        self.slice.slider.setMinimumWidth(70)
        self.slice.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.slice.edited.connect(views.set_slice)
        self.plane = ChoiceEditor(ViewFlags.table()["plane"], None)
        self.plane.edited.connect(lambda plane: session.scene.update(plane=plane))
        self.place = PositionBoxes(session.scene, views)
        session.scene.changed.connect(self._scene_changed)

    def fill(self, actions: Mapping[str, QAction]) -> None:
        self._add_labelled_action(actions["open"])
        self.addSeparator()
        self.addActions([actions[f"view-{name}"] for name in ("slice", "planes", "3d")])
        self.addWidget(self.plane)
        self._add_labelled("Slice", self.slice)
        self.addWidget(self.place)
        self.addAction(actions["pin"])
        self.addSeparator()
        self._add_labelled("Map", MapChoice(self.session.layers))
        self.addSeparator()
        self.addActions([actions[name] for name in ("draw", "zoom-in", "zoom-out", "fit")])
        self.addSeparator()
        self._add_labelled_action(actions["export"])
        self._scene_changed(self.session.state, self.session.state)

    def _add_labelled(self, text: str, widget: QWidget) -> None:
        label = plain_label(text)
        label.setContentsMargins(8, 0, 4, 0)
        self.addWidget(label)
        self.addWidget(widget)

    def _add_labelled_action(self, action: QAction) -> None:
        self.addAction(action)
        if isinstance(widget := self.widgetForAction(action), QToolButton):
            widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def _scene_changed(self, old: State, new: State) -> None:
        for widget in (self.plane, self.slice, self.place):
            widget.setEnabled(bool(new.fields))
        if new.fields and old.differs(new, "fields", "plane", "cursor"):
            geometry = new.geometry_of(new.plane)
            self.plane.show_value(new.plane)
            self.slice.set_limits(0, geometry.slice_count - 1)
            self.slice.show_value(geometry.index)
