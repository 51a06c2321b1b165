"""The Profile panel on screen: a click or an arrow key selects a node's voxel, and its menu lists the open images."""

from __future__ import annotations

from functools import partial

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QMenu

from odfviewer.scene.edits.document_edits import set_display
from odfviewer.scene.results.streamlines.bundles import image_layers, profiled_image
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.session.workspace import Workspace

_STEPS: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}


class ProfileView(PictureView):
    def __init__(self, name: str, workspace: Workspace) -> None:
        super().__init__(name, workspace)
        self.setMinimumHeight(190)

    def drag(self, shift: QPointF, position: QPointF) -> None:
        hit = self.hit(position)
        self.choose(hit)
        self.scene.update(pointed_node=hit.node if hit else None)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Left and right select the next voxel along the curve."""
        if event is None or event.key() not in _STEPS:
            super().keyPressEvent(event)
            return
        hits = (self.hit(QPointF(x, self.height() / 2)) for x in range(self.width()))
        by_voxel = {hit.voxel: hit for hit in hits if hit and hit.voxel}
        if voxels := list(by_voxel):
            selection = self.scene.state.selection
            place = voxels.index(selection) + _STEPS[event.key()] if selection in by_voxel else 0
            self.choose(by_voxel[voxels[min(max(place, 0), len(voxels) - 1)]])


def add_image_submenu(workspace: Workspace, menu: QMenu) -> None:
    """Add a submenu of the open images, each of which the profile can show."""
    submenu = QMenu("Image", menu)
    menu.addMenu(submenu)

    def fill() -> None:
        submenu.clear()
        state = workspace.state
        for layer in image_layers(state):
            choose = partial(workspace.scene.edit, set_display, profile_measure="image", profile_image=layer.name)
            action = submenu.addAction(layer.name.replace("&", "&&"), choose)
            action.setCheckable(True)
            action.setChecked(layer is profiled_image(state))
        submenu.setEnabled(not submenu.isEmpty())

    menu.aboutToShow.connect(fill)
