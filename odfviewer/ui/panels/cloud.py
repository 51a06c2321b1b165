"""The point cloud's panel, which can be turned."""

from __future__ import annotations

from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QMouseEvent

from odfviewer.scene.orbit import CLOUD_ORBIT, Orbit
from odfviewer.ui.panels.picture import PictureView

_DEGREES_A_PIXEL = 0.6


class CloudView(PictureView):
    _before_drag = CLOUD_ORBIT

    @property
    def camera(self) -> Orbit:
        return self.scene.state.cloud_camera or CLOUD_ORBIT

    def start_drag(self) -> None:
        self._before_drag = self.camera

    def drag(self, shift: QPointF, position: QPointF) -> None:
        turn = shift * _DEGREES_A_PIXEL
        self.scene.update(cloud_camera=self._before_drag.turned(turn.x(), turn.y()))

    def press_arrow(self, right: int, down: int) -> None:
        self.scene.update(cloud_camera=self.camera.turned(10 * right, 10 * down))

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.scene.update(cloud_camera=None)
