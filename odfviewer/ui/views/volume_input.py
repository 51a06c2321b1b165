"""What the pointer and the keys do in the 3D view, besides moving its camera: selecting, and dragging the planes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PyQt6.QtCore import QEvent, QObject, QPoint, QPointF, Qt
from PyQt6.QtGui import QAction, QContextMenuEvent, QMouseEvent
from PyQt6.QtWidgets import QMenu, QToolButton, QVBoxLayout

from odfviewer.render.volume.content import bounds
from odfviewer.render.volume.shapes import Projection
from odfviewer.render.volume.view import VolumeView, volume_projection
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.model.orbit import VOLUME_ORBIT
from odfviewer.scene.model.settings import OF_THE_3D_VIEW, DisplaySettings
from odfviewer.scene.results.readout import place_text, voxel_text
from odfviewer.ui.views.orbit_input import CLICK_SLACK, OrbitInput
from odfviewer.ui.widgets.editors import tooltip

if TYPE_CHECKING:
    from odfviewer.ui.views.volume_widget import VolumeWidget

_HINT = "Click: select   Drag: turn   Shift+drag: pan   Wheel: zoom   Double click: close in"
_CLOSE_UP = 14  # voxels across the view
_FACE_ON = 0.25  # a plane whose normal is foreshortened to less follows the pointer's height instead


class _PlaneDrag(NamedTuple):
    plane: str
    start: QPointF
    first_slice: int
    step: np.ndarray  # (2,) pixels from one slice to the next


class VolumeInput(OrbitInput):
    def __init__(self, widget: VolumeWidget) -> None:
        super().__init__(widget, widget.workspace.scene, "camera_3d", VOLUME_ORBIT)
        self.dragged_plane: _PlaneDrag | None = None
        self._pressed_at: QPointF | None = None
        self._click: QPointF | None = None  # one that waits for a picture with depths
        self.menu = QMenu(widget)
        self.menu.setToolTipsVisible(True)
        self.menu.aboutToShow.connect(self._fill_menu)
        button = QToolButton(text="View ▾", toolTip="The side to look from, and what the 3D view shows")
        button.setStyleSheet("QToolButton { color: #c8ccd2; background: #24272c; border: none; padding: 3px 7px; }")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(self._open_menu)
        layout = QVBoxLayout(widget)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(button, 0, Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignRight)
        widget.setMouseTracking(True)
        widget.picture_changed.connect(self._select)

    @property
    def widget(self) -> VolumeWidget:
        return self.parent()

    @property
    def view(self) -> VolumeView | None:
        """The `VolumeView` on screen, or None if it shows fields that are no longer open."""
        picture = self.widget.picture
        return picture.view if picture and picture.view.state.fields == self.scene.state.fields else None

    def projection(self) -> tuple[Projection, float]:
        box = self.view.drawn.box if self.view else self.widget.box
        return volume_projection(self.scene.state, box), bounds(self.scene.state)[1]

    def turn(self, right: float, down: float) -> None:
        """Turn the camera but keep the head upright, as a rolled head is disorienting."""
        self.set_camera(self.camera.swung(right, down))

    def wheel_zoom(self, factor: float, place: QPointF) -> None:
        """Zoom so that the point under the pointer stays in its place."""
        camera = self.camera.zoomed(factor)
        offset = (np.array([place.x(), place.y()]) - self.projection()[0].middle) * (1 - camera.zoom / self.camera.zoom)
        self.set_camera(self.panned(camera, *offset))

    def start_drag(self) -> None:
        """In a close-up, move the centre of turning to the point in the middle. The picture stays the same."""
        projection, radius = self.projection()
        seen = self.view.drawn.point_at(*projection.middle) if self.view and self.widget.is_current else None
        if seen is not None and self.camera.zoom > 2:
            self.set_camera(self.camera.centred_on((seen - bounds(self.scene.state)[0]) / radius))

    def zoom_to_cursor(self) -> None:
        """Centre the camera on the cursor, and zoom in on it."""
        state = self.scene.state
        (centre, radius), spacing = bounds(state), state.geometry_of("axial").spacing
        camera = replace(self.camera, zoom=1).zoomed(max(1, 2 * radius / spacing / _CLOSE_UP))
        self.set_camera(camera.centred_on((state.cursor - centre) / radius))

    def may_drag(self, event: QMouseEvent) -> bool:
        if event.button() != Qt.MouseButton.LeftButton or self.view is None:
            return True
        x, y = event.position().x(), event.position().y()
        by_its_face = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if geometry := self.view.edge_at(x, y) or (self.view.plane_at(x, y) if by_its_face else None):
            projection, across = self.view.drawn.projection, geometry.slice_step
            step, whole = np.diff(projection.place(np.array([0 * across, across])), axis=0)[0], np.linalg.norm(across)
            if np.hypot(*step) < _FACE_ON * whole * projection.scale:
                step = np.array([0, np.sign(across @ projection.view[2]) * whole * projection.scale])
            self.dragged_plane = _PlaneDrag(geometry.plane, event.position(), geometry.index, step)
        return self.dragged_plane is None

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if super().eventFilter(watched, event):
            return True
        if isinstance(event, QMouseEvent | QContextMenuEvent) and self.scene.state.fields:
            if isinstance(event, QContextMenuEvent):
                self.menu.popup(event.globalPos())
            elif event.type() == QEvent.Type.MouseMove:
                self._move(event)
            else:
                self._button(event)
            return True
        if event is not None and event.type() == QEvent.Type.Leave:
            self.widget.pointed.emit("")
        return False

    def _button(self, event: QMouseEvent) -> None:
        is_left = event.button() == Qt.MouseButton.LeftButton
        if event.type() == QEvent.Type.MouseButtonRelease:
            self._click = self._pressed_at if is_left else None
            self._pressed_at = self.dragged_plane = None
            self._select()
            self.widget.refresh()
        elif is_left and event.type() == QEvent.Type.MouseButtonDblClick:
            self.zoom_to_cursor()
        elif is_left and not self.widget.status.try_again():
            self._pressed_at = event.position()

    def _select(self) -> None:
        if self._click is not None and self.view is not None and self.view.drawn.depths:
            click, self._click = self._click, None
            if voxel := self.view.voxel_at(click.x(), click.y()):
                self.scene.edit(navigation.select, voxel)

    def _move(self, event: QMouseEvent) -> None:
        place = event.position()
        if self._pressed_at is not None and (place - self._pressed_at).manhattanLength() > CLICK_SLACK:
            self._pressed_at = None
        if (drag := self.dragged_plane) is not None and self._pressed_at is None:
            shift = place - drag.start
            steps = round(float(drag.step @ (shift.x(), shift.y()) / (drag.step @ drag.step)))
            self.scene.edit(navigation.set_slice, drag.plane, drag.first_slice + steps)
            geometry = self.scene.state.geometry_of(drag.plane)
            self.widget.pointed.emit(f"{drag.plane.capitalize()} slice {geometry.index}")
        elif event.buttons() == Qt.MouseButton.NoButton and self.view is not None:
            edge, voxel = self.view.edge_at(place.x(), place.y()), self.view.voxel_at(place.x(), place.y())
            self.widget.setCursor(Qt.CursorShape.SizeAllCursor if edge else Qt.CursorShape.ArrowCursor)
            text = f"Drag to move the {edge.plane} plane" if edge else _HINT
            if voxel and not edge:
                picture = self.widget.picture
                values = picture.content.layer_values(voxel) if picture and self.widget.is_current else []
                text = "   ".join([voxel_text(voxel), place_text(self.scene.state, voxel), *values])
            self.widget.pointed.emit(text)

    def _open_menu(self) -> None:
        if self.scene.state.fields:
            self.menu.popup(self.widget.mapToGlobal(QPoint(self.widget.width() - 200, 30)))

    def _fill_menu(self) -> None:
        self.menu.clear()
        self.add_views(self.menu)
        self.menu.addAction("Close in on the cursor\tDouble click", self.zoom_to_cursor)
        for name in OF_THE_3D_VIEW:
            row, now = DisplaySettings.table()[name], getattr(self.scene.state.display, name)
            self.menu.addSeparator()
            choices: dict[object, str] = {value: f"{row.label}: {label}" for value, label in row.choices.items()}
            for value, label in (choices or {not now: row.label}).items():
                action = QAction(label, self.menu, checkable=True, toolTip=tooltip(row.help))
                action.setChecked(now if row.kind == "bool" else value == now)
                action.triggered.connect(partial(self._choose, name, value))
                self.menu.addAction(action)

    def _choose(self, name: str, value: object) -> None:
        self.scene.edit(document_edits.set_display, **{name: value})
