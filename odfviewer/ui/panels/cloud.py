"""The point cloud's panel, which can be turned, zoomed and panned."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PyQt6.QtCore import QPointF, Qt, QTimer
from PyQt6.QtGui import QContextMenuEvent, QKeyEvent, QMouseEvent
from PyQt6.QtWidgets import QMenu

from odfviewer.render.paint.canvas import Box
from odfviewer.render.plots.odf.cloud import cloud_boxes, cloud_orbit, cloud_projection
from odfviewer.render.plots.picture import PanelPicture, PanelRequest
from odfviewer.render.volume.cloud import CLOUD_RADIUS
from odfviewer.render.volume.process import opengl_check
from odfviewer.render.volume.shapes import Projection
from odfviewer.scene.cache.watching import Reads
from odfviewer.scene.model.orbit import CLOUD_ORBIT, Orbit
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.panels.painter import PANELS_JOB
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.views.orbit_input import OrbitInput

_STILL = 150  # ms before a draft is drawn again with smooth edges


class CloudInput(OrbitInput):
    """Moves the point cloud's camera with the mouse and the keys."""

    def __init__(self, view: CloudView) -> None:
        super().__init__(view, view.scene, "cloud_camera", CLOUD_ORBIT)

    @property
    def camera(self) -> Orbit:
        return cloud_orbit(self.scene.state)

    def base(self) -> np.ndarray:
        return self.scene.state.view_of(self.scene.state.plane)

    def projection(self) -> tuple[Projection, float]:
        state, view = self.scene.state, self.parent()
        box = cloud_boxes(Box(0, 0, view.width(), view.height()), state)[0]
        return cloud_projection(state, box), CLOUD_RADIUS

    def look_along_the_reference(self) -> None:
        """Look along the ADMAT's reference direction, from where its columns appear as rings."""
        voxel, admat = self.scene.state.analyse_selection(), self.scene.state.admat
        if voxel is not None and admat is not None:
            self.look_from(voxel.directions[admat.reference])

    def add_views(self, menu: QMenu) -> None:
        menu.addAction("Along the reference\t0", self.look_along_the_reference)
        super().add_views(menu)

    def key_action(self, event: QKeyEvent) -> Callable[[], None] | None:
        return self.look_along_the_reference if event.key() == Qt.Key.Key_0 else super().key_action(event)


class CloudView(PictureView):
    """The point cloud. It is drawn as a quick draft while it changes, and smoothly once it is still."""

    def __init__(self, name: str, workspace: Workspace) -> None:
        super().__init__(name, workspace)
        self._jobs = workspace.jobs
        self._is_moving = False
        self._still = QTimer(self, singleShot=True, interval=_STILL)
        self._still.timeout.connect(self._became_still)
        self.orbit = CloudInput(self)
        self.views_menu = QMenu("View", self)
        self.orbit.add_views(self.views_menu)
        workspace.scene.changed.connect(self._scene_changed)

    @property
    def request(self) -> PanelRequest:
        return replace(super().request, is_draft=self._is_moving)

    def _scene_changed(self, old: State, new: State) -> None:
        has_new_cells = new.highlight is not None and old.analysis != new.analysis
        if (has_new_cells or old.differs(new, "fields", "selection", "cloud_camera")) and self.is_on_screen:
            self._is_moving = True
            self._still.start()

    def show_picture(self, picture: PanelPicture, reads: Reads) -> None:
        super().show_picture(picture, reads)
        if picture.request.is_draft:
            self._still.start()
        else:
            self._load_vtk()

    def _became_still(self) -> None:
        if self._jobs.is_busy(PANELS_JOB):  # the draft is not there yet
            self._still.start()
        elif self._is_moving:
            self._is_moving = False
            self.outdated.emit()
        else:
            self._load_vtk()

    def _load_vtk(self) -> None:
        """Start VTK in the background, but not before the slice is drawn, which it would slow down."""
        check = opengl_check()
        if check.is_ready or not self.scene.state.fields or "opengl" in self._jobs.owners:
            return
        if self._jobs.of_kind(JobKind.SLICE):
            self._still.start()
        else:
            self._jobs.submit("opengl", Job(check.label, check.get, kind=JobKind.BACKGROUND))

    def drag(self, shift: QPointF, position: QPointF) -> None:
        """Do nothing: `self.orbit` turns the cloud when it is dragged."""

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.orbit.reset()

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        if event is not None and self.scene.state.fields:
            self.views_menu.popup(event.globalPos())
