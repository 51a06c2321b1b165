"""Turning, zooming and panning a 3D picture, alike in the point cloud and the 3D view."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PyQt6.QtCore import QEvent, QObject, QPointF, Qt
from PyQt6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import QMenu, QWidget

from odfviewer.render.volume.shapes import Projection
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.orbit import FROM_BEHIND, SIDES, Orbit

CLICK_SLACK = 4  # pixels that a click may slip
_DEGREES_PER_PIXEL = 0.5
_DEGREES_PER_KEY = 10
_ZOOM_STEP = 1.2
_Key = Qt.Key
_ARROWS = {_Key.Key_Left: (-1, 0), _Key.Key_Right: (1, 0), _Key.Key_Up: (0, -1), _Key.Key_Down: (0, 1)}
_TURNING = Qt.MouseButton.LeftButton | Qt.MouseButton.MiddleButton


class OrbitInput(QObject):
    """Watches a widget, and edits the camera that is the state's attribute `part`. Clicks are left to the widget."""

    def __init__(self, widget: QWidget, scene: Scene, part: str, default: Orbit) -> None:
        super().__init__(widget)
        self.scene, self._part, self._default = scene, part, default
        self.is_dragging = False
        self._last: QPointF | None = None
        widget.installEventFilter(self)

    def base(self) -> np.ndarray:
        """The rotation (3, 3) of the starting view, to which the camera's angles are applied."""
        return FROM_BEHIND

    def projection(self) -> tuple[Projection, float]:
        """The present camera's projection, and the radius of what it looks at."""
        raise NotImplementedError

    def may_drag(self, event: QMouseEvent) -> bool:
        return True

    def start_drag(self) -> None:
        """Called before the first step of a drag."""

    def wheel_zoom(self, factor: float, place: QPointF) -> None:
        self.zoom(factor)

    @property
    def camera(self) -> Orbit:
        return getattr(self.scene.state, self._part) or self._default

    def set_camera(self, camera: Orbit | None) -> None:
        self.scene.update(**{self._part: camera})

    def reset(self) -> None:
        self.set_camera(None)

    def turn(self, right: float, down: float) -> None:
        self.set_camera(self.camera.turned(right, down))

    def zoom(self, factor: float) -> None:
        self.set_camera(self.camera.zoomed(factor))

    def look_from(self, side: str | np.ndarray) -> None:
        self.set_camera(self.camera.seen_from(side, self.base()))

    def panned(self, camera: Orbit, right: float, down: float) -> Orbit:
        """`camera`, panned so that the picture moves by so many pixels."""
        projection, radius = self.projection()
        pixels = projection.scale * radius * camera.zoom / self.camera.zoom
        return camera.panned(right / pixels, -down / pixels, self.base())

    def add_views(self, menu: QMenu) -> None:
        """Add an action to `menu` for each side to look from, and one that resets the view."""
        for number, side in enumerate(SIDES, 1):
            where = side if side in ("above", "below") else f"the {side}"
            menu.addAction(f"From {where}\t{number}", partial(self.look_from, side))
        menu.addAction("Reset the view\tHome", self.reset)

    def key_action(self, event: QKeyEvent) -> Callable[[], None] | None:
        """The function that this key runs here, ahead of the window's shortcuts, or None."""
        key, modifiers = event.key(), event.modifiers()
        if modifiers & ~(Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.KeypadModifier):
            return None
        if key in _ARROWS:
            right, down = _ARROWS[_Key(key)]
            if modifiers & Qt.KeyboardModifier.ShiftModifier:
                return lambda: self.set_camera(self.panned(self.camera, 20 * right, 20 * down))
            return partial(self.turn, _DEGREES_PER_KEY * right, _DEGREES_PER_KEY * down)
        if _Key.Key_1 <= key <= _Key.Key_6:
            return partial(self.look_from, list(SIDES)[key - _Key.Key_1])
        if key in (_Key.Key_Plus, _Key.Key_Equal, _Key.Key_Minus):
            return partial(self.zoom, _ZOOM_STEP ** (-2 if key == _Key.Key_Minus else 2))
        return self.reset if key in (_Key.Key_Home, _Key.Key_F) else None

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QMouseEvent | QWheelEvent | QKeyEvent) or not self.scene.state.fields:
            return False
        if isinstance(event, QMouseEvent):
            self._mouse(event)
            return False
        if isinstance(event, QWheelEvent):
            self.wheel_zoom(_ZOOM_STEP ** (event.angleDelta().y() / 120), event.position())
        elif event.type() == QEvent.Type.KeyRelease or (action := self.key_action(event)) is None:
            return False
        elif event.type() == QEvent.Type.KeyPress:
            action()
        event.accept()  # of a ShortcutOverride, this asks for the key
        return True

    def _mouse(self, event: QMouseEvent) -> None:
        if event.type() != QEvent.Type.MouseMove:
            is_down = event.type() != QEvent.Type.MouseButtonRelease and bool(event.button() & _TURNING)
            self._last, self.is_dragging = event.position() if is_down and self.may_drag(event) else None, False
        elif self._last is not None:
            step = event.position() - self._last
            if not self.is_dragging:
                if step.manhattanLength() <= CLICK_SLACK:
                    return
                self.is_dragging = True
                self.start_drag()
            self._last = event.position()
            if event.buttons() & Qt.MouseButton.MiddleButton or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self.set_camera(self.panned(self.camera, step.x(), step.y()))
            else:
                self.turn(_DEGREES_PER_PIXEL * step.x(), _DEGREES_PER_PIXEL * step.y())
