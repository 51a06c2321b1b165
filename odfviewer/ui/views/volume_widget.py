"""The 3D view on screen: a worker makes a quick picture after each change, and a smooth one once all is still."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from PyQt6.QtCore import QEvent, QPointF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from odfviewer.core.parallel import Progress
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.volume.content import Content, make_content, sharpness_for
from odfviewer.render.volume.process import DRAWING, NoOpenGL, opengl_check
from odfviewer.render.volume.view import VolumeView, draw_volume
from odfviewer.scene.cache.watching import Reads, watching
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.views.slice_widget import THEME
from odfviewer.ui.views.view_status import ViewStatus
from odfviewer.ui.views.volume_input import VolumeInput

_OWNER = "3d view"
_STILL = 200  # ms
_BETWEEN_STEPS = 150  # ms for which it waits for a further slice step, so that the flat slices have the processor
_QUICK_ENOUGH = 0.06  # s for a smooth picture; a graphics card manages that, and then no detail is dropped
_NEW_SIZE = (QEvent.Type.Show, QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange)


class _Request(NamedTuple):
    box: Box
    density: float
    is_still: bool
    is_coarse: bool  # the camera moves
    is_hurried: bool  # a plane does


@dataclass(frozen=True, eq=False)
class VolumePicture:
    request: _Request
    image: QImage
    content: Content
    view: VolumeView
    reads: Reads
    seconds: float


def _make_picture(state: State, request: _Request, last: Content | None, progress: Progress) -> VolumePicture:
    if not opengl_check().get(progress):
        raise DRAWING.failure or NoOpenGL()
    box, density = request.box, request.density
    sharpness = last.sharpness if last and not request.is_still else sharpness_for(state, min(box[2:]) * density)
    content, start = make_content(state, THEME, False, last, progress, request.is_hurried, sharpness), time.monotonic()
    image = QImage(round(box.width * density), round(box.height * density), QImage.Format.Format_RGB32)
    image.fill(QColor(THEME.page))
    with watching(state, progress) as (watched, reads), QPainter(image) as painter:
        painter.scale(density, density)
        canvas = Canvas(painter, THEME, on_screen=True, is_draft=not request.is_still)
        view = draw_volume(canvas, box, watched, content, request.is_coarse or request.is_hurried)
    image.setDevicePixelRatio(density)
    return VolumePicture(request, image, content, VolumeView(state, view.drawn), reads, time.monotonic() - start)


class VolumeWidget(QWidget):
    """The 3D view. It draws, and loads VTK, only while it is visible."""

    pointed = pyqtSignal(str)  # what is under the pointer
    painted = pyqtSignal()
    picture_changed = pyqtSignal()  # a new picture has come

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.picture: VolumePicture | None = None
        self.status = ViewStatus(self, workspace)
        self.status.resumed.connect(self.refresh)
        self._is_slow = True
        self._still = QTimer(self, singleShot=True, interval=_STILL)
        self._still.timeout.connect(self.refresh)
        self._stepping = QTimer(self, singleShot=True, interval=_BETWEEN_STEPS)
        self._stepping.timeout.connect(self.refresh)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(240, 200)
        self.setAccessibleName("3D view")
        self.input = VolumeInput(self)
        workspace.scene.changed.connect(self._scene_changed)
        workspace.jobs.ended.connect(self.refresh)

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width(), self.height())

    @property
    def is_current(self) -> bool:
        """Whether the picture, quick or smooth, is that of the present state and size."""
        picture, state = self.picture, self.workspace.state
        if picture is None or picture.request[:2] != (self.box, self.devicePixelRatioF()):
            return False
        return picture.reads.hold_for(state) and picture.content.holds_for(state)

    def zoom(self, factor: float) -> None:
        self.input.zoom(factor)

    def fit(self) -> None:
        self.input.reset()

    def stop(self) -> None:
        self._still.stop()
        self._stepping.stop()

    def refresh(self) -> None:
        """Have the picture brought up to date, if it is not."""
        state, picture = self.workspace.state, self.picture
        if not state.fields or not self.isVisible() or self.status.is_halted or DRAWING.failure:
            return
        if self.workspace.jobs.is_busy(_OWNER) or self._stepping.isActive():  # whose end calls this again
            return
        is_moving, is_current = self.input.is_dragging or self.input.dragged_plane is not None, self.is_current
        if is_current:
            self.status.finish()
            if is_moving or self._still.isActive() or (picture and picture.request.is_still):
                return
        has_content = picture is not None and picture.content.holds_for(state)
        if not has_content:
            self.status.work("Drawing the 3D view", at_once=picture is None)
        is_hurried = self._is_slow and self.input.dragged_plane is not None
        is_coarse = self._is_slow and has_content and not is_current
        request = _Request(self.box, self.devicePixelRatioF(), is_current, is_coarse, is_hurried)
        job = Job("Drawing the 3D view", self._work(state, request), self._show, self._fail, self.status.cancel)
        self.workspace.jobs.submit(_OWNER, job)

    def _work(self, state: State, request: _Request) -> Callable[[Progress], VolumePicture]:
        last = self.picture.content if self.picture else None
        return lambda progress: _make_picture(state, request, last, progress)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.fields != new.fields:
            self.workspace.jobs.drop(_OWNER)
        if not self.isVisible() and old.differs(new, "fields", "contents"):  # or it would keep them in memory
            self.picture = None
        is_flat_step = old.cursor != new.cursor and new.arrangement != "3d" and not self.hasFocus()
        if is_flat_step and self._is_slow and self.isVisible():
            self._stepping.start()
        self.refresh()

    def _show(self, picture: VolumePicture) -> None:
        self.picture = picture
        if picture.request.is_still:
            self._is_slow = picture.seconds > _QUICK_ENOUGH
        else:
            self._still.start()
        self.status.finish()
        self.update()
        self.picture_changed.emit()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, NoOpenGL):
            self.status.finish()
            self.update()
        else:
            self.status.fail(error)

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in _NEW_SIZE:
            self.refresh()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(THEME.page))
            canvas = Canvas(painter, THEME, on_screen=True)
            if DRAWING.failure is not None:
                canvas.notice(self.box, str(DRAWING.failure))
            else:
                if self.picture is not None:
                    painter.drawImage(QPointF(), self.picture.image)
                self.status.paint(canvas, self.box)
        self.painted.emit()
