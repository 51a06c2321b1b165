"""What the mouse and the keys do on the slice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QFocusEvent, QKeyEvent, QMouseEvent, QNativeGestureEvent, QWheelEvent

from odfviewer.render.paint.canvas import Canvas
from odfviewer.render.slice.layers.picture import ScalarPicture
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.layer_edits import set_layer, windowed_layer
from odfviewer.scene.results.maps import ColorScale
from odfviewer.scene.results.readout import place_text, voxel_text
from odfviewer.ui.views.drawing import ROUND_TOOLS, DrawingTool, Stroke, draw_brush_tip, draw_region_fill
from odfviewer.ui.views.slice_widget import SliceWidget

ZOOM_STEP = 1.25
_NOTCH = 120  # of a wheel's angle
_CLICK_SLACK = 4  # pixels that a click may slip
_TABBING = (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}


@dataclass
class _Drag:
    button: Qt.MouseButton
    start: QPointF
    field: int
    viewport: Viewport
    top_scale: tuple[int, ColorScale] | None
    action: str = ""  # "stroke", "cursor" or "overview", for a left drag that does not pan
    moved: bool = False


class SliceInput(QObject):
    """Filters the events of one `SliceWidget`, and turns them into edits of the scene."""

    pointed = pyqtSignal(str)  # the voxel, place and value under the pointer
    cursor_moved = pyqtSignal(str)  # with the plane that should not pan after it, if any
    menu_asked = pyqtSignal(QPoint)  # a right click has selected a voxel, at this place on the screen

    def __init__(self, view: SliceWidget, tool: DrawingTool) -> None:
        super().__init__(view)
        self.view, self.scene = view, view.workspace.scene
        self.tool = tool
        self._stroke: Stroke | None = None
        self._drag: _Drag | None = None
        self._wheel = 0
        self._pressed_to_select = True  # or else a second click is not a double click on the slice
        self._pointer: QPointF | None = None
        view.painted.connect(self._emit_pointed)
        self.scene.changed.connect(self._emit_pointed)
        tool.changed.connect(self._tool_changed)
        view.overlay = self._draw_tool
        view.setMouseTracking(True)
        view.installEventFilter(self)

    def _tool_changed(self) -> None:
        if self._stroke is not None and self._stroke.name != self.tool.name:  # so Esc gives up a stroke
            self._drag = self._stroke = None
        self._show_pointer_shape(QPointF(-1, -1) if self._pointer is None else self._pointer)
        self.view.update()

    def _show_brush(self) -> None:
        if self.tool.name in ROUND_TOOLS:
            self.view.update()

    def _viewport_of(self, field: int) -> Viewport | None:
        layout = self.view.layout_shown
        return layout.viewports[layout.indices.index(field)] if layout and field in layout.indices else None

    def _draw_tool(self, canvas: Canvas) -> None:
        layout, region, stroke = self.view.layout_shown, self.scene.state.chosen_region, self._stroke
        if self.tool.name == "select" or layout is None or not layout.geometry.is_parallel_to(self.view.geometry_now):
            return
        pointed = (
            self.view.viewport_at(self._pointer)
            if self._pointer is not None and self.tool.name in ROUND_TOOLS
            else None
        )
        for viewport in layout.viewports:
            with canvas.clipped(viewport.box):
                if region is not None and (self.tool.mode != "new" or self.tool.name == "eraser"):
                    draw_region_fill(canvas, viewport, layout.geometry, region)
                if stroke is not None:
                    stroke.draw(canvas, viewport)
                if self._pointer is not None and pointed and pointed[1] is viewport:
                    draw_brush_tip(canvas, viewport, layout.geometry, self.tool.size, self._pointer)

    def zoom(self, factor: float, position: QPointF | None = None) -> None:
        """Zoom about `position`; without one, about the cursor if it is in view, or else about the middle."""
        layout, state = self.view.layout_shown, self.scene.state
        if layout is None or not state.fields:
            return
        geometry = self.view.geometry_now
        found = self.view.viewport_at(position) if position is not None else None
        viewport = Viewport.fitting((found[1] if found else layout.viewports[0]).box, state.frame_of(geometry))
        frame, anchor = viewport.frame, np.array(viewport.centre)
        if found and position is not None:
            anchor = viewport.point_at(position.x(), position.y())
        elif state.selection or state.arrangement == "planes":
            selected = geometry.to_plane(geometry.cells(state.cursor_voxel))
            anchor = selected if viewport.box.contains(*viewport.place(selected)) else anchor
        widest = 3 * max(state.whole_frame(geometry)[2:])
        side = min(frame.width, frame.height)
        factor = side / float(np.clip(side / factor, geometry.spacing, max(widest, side)))
        centre = anchor + (np.array(viewport.centre) - anchor) / factor
        self._look_at(*centre, frame.width / factor, frame.height / factor)

    def match_camera_to_screen(self) -> None:
        """Widen the camera to all that is on screen, which is more than its frame if their shapes differ."""
        camera, layout = self.scene.state.camera_of(self.view.plane), self.view.layout_shown
        if camera and layout:
            visible = Viewport.fitting(layout.viewports[0].box, camera).frame
            if not np.allclose(visible[2:], camera[2:], rtol=0.01):
                self._look_at(*visible)

    def _look_at(self, *frame: float) -> None:
        digits = 3 - int(np.floor(np.log10(min(self.view.geometry_now.spacing, 1))))  # short on a command line
        self.scene.edit(navigation.set_camera, self.view.plane, np.round(frame, digits).tolist())

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is None or not self.scene.state.fields:
            return False
        kind = event.type()
        if isinstance(event, QMouseEvent):
            handlers = {
                QEvent.Type.MouseMove: self._move,
                QEvent.Type.MouseButtonRelease: self._release,
                QEvent.Type.MouseButtonDblClick: self._double_click,
            }
            handlers.get(kind, self._press)(event)
        elif isinstance(event, QWheelEvent):
            self._turn_wheel(event)
        elif isinstance(event, QKeyEvent) and kind == QEvent.Type.KeyPress and event.key() in _ARROWS:
            self.scene.edit(navigation.move_selection, self.view.geometry_now, *_ARROWS[Qt.Key(event.key())])
            self.cursor_moved.emit("")
        elif isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.zoom(max(1 + event.value(), 0.1), event.position())
        else:
            if kind == QEvent.Type.Leave:
                self._pointer = None
                self._show_brush()
                self.pointed.emit("")
            elif isinstance(event, QFocusEvent) and event.gotFocus() and event.reason() in _TABBING:
                self._make_front_plane()
            return False
        return True

    def show_cursor(self) -> None:
        """Pan, if the cursor is out of view."""
        if frame := self.scene.state.camera_of(self.view.plane):
            if self.view.isVisible() and (layout := self.view.layout_shown):
                frame = Viewport.fitting(layout.viewports[0].box, frame).frame
            self.scene.edit(navigation.pan_to_cursor, self.view.geometry_now, frame)

    def _make_front_plane(self) -> None:
        if self.scene.state.arrangement == "planes":
            self.scene.update(plane=self.view.plane)

    def _turn_wheel(self, event: QWheelEvent) -> None:
        turn = event.angleDelta().y()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom(ZOOM_STEP ** (turn / _NOTCH), event.position())
            return
        if self._stroke is not None:  # a stroke cannot leave its slice
            return
        self._wheel += turn  # a touchpad sends fractions of a notch
        steps = int(self._wheel / _NOTCH)
        self._wheel -= steps * _NOTCH
        self._make_front_plane()
        self.scene.edit(navigation.step_slice, self.view.plane, steps)
        self.cursor_moved.emit(self.view.plane)

    def _guide_at(self, position: QPointF) -> str | None:
        guides = self.view.guides
        boxes = {"way back": guides.way_back, "overview": guides.overview.box if guides.overview else None}
        return next((name for name, box in boxes.items() if box and box.contains(position.x(), position.y())), None)

    def _show_pointer_shape(self, position: QPointF) -> None:
        own = Qt.CursorShape.ArrowCursor if self.tool.name == "select" else Qt.CursorShape.CrossCursor
        self.view.setCursor(Qt.CursorShape.PointingHandCursor if self._guide_at(position) else own)

    def _press(self, event: QMouseEvent) -> None:
        if self._stroke is not None and event.button() != Qt.MouseButton.LeftButton:
            return
        self._stroke = None
        self.view.setFocus()
        self._make_front_plane()
        position, is_left = event.position(), event.button() == Qt.MouseButton.LeftButton
        found = None if self.view.status.try_again() else self.view.viewport_at(position)
        drag = self._drag = _Drag(event.button(), position, *found, self._top_scale()) if found else None
        guide = self._guide_at(position)
        self._pressed_to_select = guide is None and self.tool.name == "select"
        if drag is None or not is_left:
            return
        if guide == "way back":
            self._drag = None
            self.scene.edit(navigation.return_to_selection)
            self.cursor_moved.emit("")
        elif guide == "overview" and self.view.guides.overview:
            drag.action, drag.viewport = "overview", self.view.guides.overview
        elif self.tool.name != "select":
            start, mode = drag.viewport.point_at(position.x(), position.y()), self.tool.mode_with(event.modifiers())
            self._stroke, drag.action = Stroke(self.tool, mode, self.view.geometry_now, start), "stroke"
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            drag.action = "cursor"
        if drag.action:
            self._follow(drag, position)

    def _double_click(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.tool.name == "select" and self._pressed_to_select:
            self._drag = None
            self._make_front_plane()
            self.scene.edit(navigation.toggle_planes)
        else:
            self._press(event)

    def _follow(self, drag: _Drag, position: QPointF) -> None:
        """Take the stroke, the cursor, or the view's rectangle in the overview, to the pointer."""
        if drag.action == "stroke":
            if self._stroke is not None and (viewport := self._viewport_of(drag.field)):
                box = viewport.box  # what is out of view is not drawn on
                x, y = np.clip((position.x(), position.y()), box[:2], (box.right, box.bottom))
                self._stroke.extend(viewport.point_at(x, y))
                self.view.update()
        elif drag.action == "cursor":
            self._select(drag, position)
        elif camera := self.scene.state.camera_of(self.view.plane):
            box = drag.viewport.box
            x, y = np.clip((position.x(), position.y()), box[:2], (box.right, box.bottom))
            self._look_at(*drag.viewport.point_at(x, y), camera.width, camera.height)

    def _move(self, event: QMouseEvent) -> None:
        drag, position = self._drag, event.position()
        self._pointer = position
        if drag is None:
            self._show_pointer_shape(position)
            self._show_brush()
            self._emit_pointed()
            return
        if drag.action:
            self._follow(drag, position)
            return
        shift = position - drag.start
        drag.moved |= shift.manhattanLength() > _CLICK_SLACK
        if not drag.moved:
            return
        if drag.button == Qt.MouseButton.RightButton:
            if drag.top_scale:
                self._window_and_level(*drag.top_scale, shift)
        else:
            frame, scale = drag.viewport.frame, drag.viewport.scale
            self._look_at(frame.x - shift.x() / scale, frame.y + shift.y() / scale, frame.width, frame.height)

    def _top_scale(self) -> tuple[int, ColorScale] | None:
        """The index of the map or image that a right drag acts on, and its colours as they are on show."""
        state, picture = self.scene.state, self.view.picture
        if picture is None or (index := windowed_layer(state)) is None:
            return None
        shown = (kept.value for own in picture.layers if (kept := own.get(state.layers[index])))
        return next(((index, layer.scale) for layer in shown if isinstance(layer, ScalarPicture)), None)

    def _window_and_level(self, index: int, scale: ColorScale, shift: QPointF) -> None:
        if not scale.categories and index == windowed_layer(self.scene.state):
            width = scale.high - scale.low
            level, width = (scale.low + scale.high) / 2 + width * shift.y() / 300, width * 2 ** (shift.x() / 150)
            low, high = (float(f"{end:.4g}") for end in (level - width / 2, level + width / 2))
            self.scene.edit(set_layer, index, min=low, max=high)

    def _release(self, event: QMouseEvent) -> None:
        drag, stroke = self._drag, self._stroke
        if drag is None or event.button() != drag.button:
            return
        self._drag = self._stroke = None
        if stroke is not None:
            self.tool.apply(stroke)
            self.view.update()
        elif drag.button == Qt.MouseButton.LeftButton and not (drag.action or drag.moved):
            self._select(drag, drag.start)
        elif drag.button == Qt.MouseButton.RightButton and not drag.moved and self._select(drag, drag.start):
            self.menu_asked.emit(event.globalPosition().toPoint())

    def _select(self, drag: _Drag, position: QPointF) -> bool:
        """Select the voxel at `position`, and return whether there is one."""
        if voxel := self.view.geometry_now.voxel_at(drag.viewport.point_at(position.x(), position.y())):
            self.scene.edit(
                lambda state: navigation.select(state.replace(active=min(drag.field, len(state.fields) - 1)), voxel)
            )
            self.cursor_moved.emit(self.view.plane)
        return voxel is not None

    def _emit_pointed(self) -> None:
        """Emit `pointed`. The picture may change under a pointer that lies still, so painting calls this too."""
        if self._pointer is not None:
            self.pointed.emit(self._describe(self._pointer))

    def _describe(self, position: QPointF) -> str:
        found, picture, state = self.view.viewport_at(position), self.view.picture, self.scene.state
        if found is None or picture is None:
            return ""
        geometry, point = self.view.geometry_now, found[1].point_at(position.x(), position.y())
        voxel = geometry.voxel_at(point)
        if voxel is None:
            return ""
        layers = picture.layer_pictures(found[0]) if picture.has_content_of(state, geometry) else []
        values = [layer.describe(point) for layer in reversed(layers)]
        return "   ".join(filter(None, [voxel_text(voxel), place_text(state, voxel), *values]))
