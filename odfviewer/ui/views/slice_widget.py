"""One plane on screen: asks a worker for pictures, and shows the newest under the present markers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from PyQt6.QtCore import QEvent, QPointF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PyQt6.QtWidgets import QWidget

from odfviewer.core.parallel import Progress
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.paint.theme import DARK
from odfviewer.render.slice.picture import SlicePicture, draw_picture, make_picture
from odfviewer.render.slice.view import SliceLayout, shown_fields
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.cache.watching import Reads, watching
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.views.neighbours import SlicePrefetcher
from odfviewer.ui.views.slice_guides import SliceGuides
from odfviewer.ui.views.view_status import ViewStatus

THEME = replace(DARK, page="#000000")  # in both appearances, as glyphs are judged on black
_STILL = 120  # ms before a still picture is drawn again with finer sampling
_STRETCH_AFTER = 45  # ms after which the last picture is shown under a new camera or selection, until its own has come
_NEW_SIZE = (QEvent.Type.Show, QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange)


class SliceWidget(QWidget):
    """Shows one plane. A change leads through `refresh`, `make_picture` on a worker and `_show` to `paintEvent`."""

    painted = pyqtSignal()
    picture_changed = pyqtSignal()  # a new picture has come

    def __init__(self, workspace: Workspace, plane: str) -> None:
        super().__init__()
        self.workspace, self.plane = workspace, plane
        self.picture: SlicePicture | None = None
        self.layout_shown: SliceLayout | None = None
        self.overlay: Callable[[Canvas], None] = lambda canvas: None  # draws the tool in use
        self.guides = SliceGuides()
        self.status = ViewStatus(self, workspace)
        self.status.resumed.connect(self.refresh)
        self._prefetcher = SlicePrefetcher(self)
        self._requested_state: State | None = None
        self._painted_reads: Reads | None = None  # what the last painting read
        self._backing: QPixmap | None = None  # that painting, kept while only the crosshair moves over it
        self._still_timer = QTimer(self, singleShot=True, interval=_STILL)
        self._still_timer.timeout.connect(self.finish_picture)
        self._stretch_timer = QTimer(self, singleShot=True, interval=_STRETCH_AFTER)
        self._stretch_timer.timeout.connect(self.update)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(f"{plane.capitalize()} slice")
        workspace.scene.changed.connect(self._scene_changed)
        workspace.jobs.ended.connect(self.refresh)
        workspace.specs_changed.connect(self.update)

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width(), self.height())

    @property
    def geometry_now(self) -> SliceGeometry:
        """The slice through the cursor, which the picture may not show yet."""
        return self.workspace.state.geometry_of(self.plane)

    @property
    def is_current(self) -> bool:
        """Whether the picture is that of the present state and size."""
        return self.picture is not None and self.would_show(self.picture, self.workspace.state)

    def would_show(self, picture: SlicePicture, state: State) -> bool:
        """Whether `picture` is this view's for `state`."""
        if (picture.box, picture.density) != (self.box, self.devicePixelRatioF()):
            return False
        same_camera = picture.state.camera_of(self.plane) == state.camera_of(self.plane)
        same_camera &= picture.state.arrangement == state.arrangement
        return same_camera and picture.has_content_of(state, state.geometry_of(self.plane))

    def viewport_at(self, position: QPointF) -> tuple[int, Viewport] | None:
        """The index of the field under a point, and its viewport. None if the picture is of other fields."""
        layout = self.layout_shown
        if layout is None or layout.indices != shown_fields(self.workspace.state):
            return None
        if not layout.geometry.is_parallel_to(self.geometry_now):
            return None
        views = zip(layout.indices, layout.viewports, strict=True)
        return next(((index, view) for index, view in views if view.box.contains(position.x(), position.y())), None)

    def stop(self) -> None:
        self._still_timer.stop()
        self._stretch_timer.stop()
        self._prefetcher.clear()

    def refresh(self) -> None:
        """Have the picture brought up to date, if it is not."""
        state, jobs, owner = self.workspace.state, self.workspace.jobs, f"slice {self.plane}"
        if not state.fields or not self.isVisible():
            return
        if self.is_current:
            self.status.finish()
            if (
                self.picture
                and not self.picture.fine
                and not (self._still_timer.isActive() or self._requested_state is None)
            ):
                self._still_timer.start()
            return
        if self.status.is_halted:
            return
        self._still_timer.stop()
        self._prefetcher.pause()
        jobs.drop(f"still {self.plane}")
        if prepared := self._prefetcher.picture_now():
            jobs.drop(owner)
            self._requested_state = state
            self._show(prepared)
            self.refresh()
            return
        if self.picture is None or not self.picture.has_content_of(state, self.geometry_now):
            self.status.work("Drawing the slice")
        # A job for other fields may be reconstructing, so it is interrupted. Any other ends, and calls this again.
        is_obsolete = (
            self._requested_state is not None
            and self._requested_state.fields != state.fields
            and not state.current.spec.is_sample
        )
        if is_obsolete or not jobs.is_busy(owner):
            self._requested_state = state
            jobs.submit(
                owner,
                Job(
                    "Drawing the slice",
                    self._work(False),
                    self._show,
                    self.status.fail,
                    self.status.cancel,
                    JobKind.SLICE,
                ),
            )

    def _scene_changed(self, old: State, new: State) -> None:
        if not self.isVisible():
            if old.fields != new.fields:  # or it would keep them in memory
                self.picture = self.layout_shown = self._requested_state = self._painted_reads = self._backing = None
                self.guides.clear()
                self._prefetcher.clear()
            return
        self.refresh()
        if new.arrangement == "planes" and old.cursor != new.cursor and self.is_current:
            self.update()
        if self._painted_reads is None or self._painted_reads.hold_for(new):
            return
        if self.is_current or old.differs(new, "pins", "regions", "plane"):
            self.update()
        elif old.differs(new, "cameras", "selection") and not self._stretch_timer.isActive():
            self._stretch_timer.start()  # the new picture usually comes sooner, and one painting then serves both

    def finish_picture(self) -> None:
        """Have a draft drawn again in full detail."""
        self._still_timer.stop()
        if self.is_current:
            self._requested_state = None  # once for each picture, even if it is cancelled
            self.workspace.jobs.submit(f"still {self.plane}", Job("Drawing the slice", self._work(True), self._show))

    def _work(self, fine: bool) -> Callable[[Progress], SlicePicture]:
        scene = self.workspace.state, self.geometry_now, self.box, self.devicePixelRatioF()
        return lambda progress: make_picture(*scene, fine, self.picture, progress)

    def _show(self, picture: SlicePicture) -> None:
        self._prefetcher.follow(self.picture, picture)
        self.picture, self._backing = picture, None
        self.status.finish()
        self._stretch_timer.stop()
        self.update()
        self.picture_changed.emit()

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in _NEW_SIZE:
            self.refresh()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        try:
            painter.fillRect(self.rect(), QColor(THEME.page))
            canvas = Canvas(painter, THEME, on_screen=True)
            if self.picture is not None:
                self._paint_picture(canvas, self.picture)
                self.overlay(canvas)
            elif self.workspace.jobs.is_busy():
                canvas.notice(self.box, "Opening…")
            else:
                canvas.notice(self.box, "Drop a scan or an ODF file here, or choose File > Open or File > Samples.")
            if self.picture is not None or self.status.is_halted:
                self.status.paint(canvas, self.box)
        finally:
            painter.end()
        self.painted.emit()

    def _paint_picture(self, canvas: Canvas, picture: SlicePicture) -> None:
        state, density = self.workspace.state, self.devicePixelRatioF()
        if state.arrangement != "planes":
            self._backing = None
            self._draw(canvas, picture)
            return
        backing, size = self._backing, self.size() * density
        if (
            backing is None
            or backing.size() != size
            or self._painted_reads is None
            or not self._painted_reads.hold_for(state)
        ):
            backing = self._backing = QPixmap(size)
            backing.setDevicePixelRatio(density)
            backing.fill(QColor(THEME.page))
            with QPainter(backing) as painter:
                self._draw(Canvas(painter, THEME, on_screen=True), picture)
        canvas.painter.drawPixmap(0, 0, backing)
        if (layout := self.layout_shown) and layout.geometry.is_parallel_to(self.geometry_now):
            self.guides.draw_crosshair(canvas, layout, state)

    def _draw(self, canvas: Canvas, picture: SlicePicture) -> None:
        with watching(self.workspace.state, None) as (state, self._painted_reads):
            self.layout_shown = draw_picture(canvas, self.box, state, picture)
            self.guides.draw(canvas, self.layout_shown, state, picture)
