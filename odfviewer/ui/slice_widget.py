"""The slice on screen: asks a worker for frames, and shows the newest under the present markers."""

from __future__ import annotations

from dataclasses import replace

from PyQt6.QtCore import QEvent, QPointF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QWidget

from odfviewer.core.parallel import Progress
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.paint.theme import DARK
from odfviewer.render.slice.frames import SliceFrame, draw_frame, make_frame, pixels_differ
from odfviewer.render.slice.image import Viewport
from odfviewer.render.slice.view import SliceLayout
from odfviewer.scene import results
from odfviewer.scene.state import State
from odfviewer.ui.jobs import Job
from odfviewer.ui.session import Session

THEME = replace(DARK, page="#000000")  # in both appearances, as glyphs are judged on black
_STILL = 120  # ms before a still picture is drawn again with finer sampling
_LATE = 45  # ms after which the last frame is stretched to a new camera, until its own has come
_MARKERS = ("selection", "pins", "regions", "region", "active", "reference")


class SliceWidget(QWidget):
    painted = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.frame: SliceFrame | None = None
        self.layout_shown: SliceLayout | None = None
        self.sketch: list[tuple[float, float]] = []  # the outline of a region that is being drawn
        self._still = QTimer(self, singleShot=True, interval=_STILL)
        self._still.timeout.connect(self._refine)
        self._stopgap = QTimer(self, singleShot=True, interval=_LATE)
        self._stopgap.timeout.connect(self.update)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(240, 200)
        self.setAccessibleName("Slice")
        session.scene.changed.connect(self._scene_changed)
        session.specs_changed.connect(self.update)

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width(), self.height())

    @property
    def is_current(self) -> bool:
        """Whether the frame is that of the present state and size."""
        frame = self.frame
        if frame is None or (frame.box, frame.density) != (self.box, self.devicePixelRatioF()):
            return False
        return not pixels_differ(frame.state, self.session.state)

    def viewport_at(self, position: QPointF) -> tuple[int, Viewport] | None:
        """The field and the view under a point, unless the picture is of a grid or plane that is gone."""
        if self.frame is None or self.layout_shown is None:
            return None
        if self.frame.state.differs(self.session.state, "fields", "display.plane", "display.convention"):
            return None
        views = enumerate(self.layout_shown.viewports)
        return next(((index, view) for index, view in views if view.box.contains(position.x(), position.y())), None)

    def stop(self) -> None:
        self._still.stop()
        self._stopgap.stop()

    def _scene_changed(self, old: State, new: State) -> None:
        if new.fields and pixels_differ(old, new):
            self._request()
        if old.differs(new, *_MARKERS):
            self.update()
        elif old.camera != new.camera and not self._stopgap.isActive():
            self._stopgap.start()

    def _request(self) -> None:
        self._still.stop()
        self.session.jobs.drop("still")
        # Another slice may need reconstructing, which is not worth finishing; a frame of the same one is.
        is_slow = self.frame is None or self.frame.state.differs(self.session.state, "fields")
        self.session.jobs.submit(
            "slice", self._job(fine=False), interrupt=is_slow and not self.session.state.current.spec.is_sample
        )

    def _refine(self) -> None:
        if self.is_current and self.frame and not self.frame.fine:
            self.session.jobs.submit("still", self._job(fine=True))

    def _job(self, fine: bool) -> Job:
        state, box, density = self.session.state, self.box, self.devicePixelRatioF()

        def work(progress: Progress) -> SliceFrame:
            if "fiber_class" in (state.display.map, state.display.glyph_color):
                for survey in results.thresholds(state):
                    survey.fetch(progress)
            return make_frame(state, box, density, fine, self.frame)

        return Job("Drawing the slice", work, self._show)

    def _show(self, frame: SliceFrame) -> None:
        self.frame = frame
        self._stopgap.stop()
        self.update()
        if not frame.fine and self.is_current:
            self._still.start()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.session.state.fields:
            self._request()

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.DevicePixelRatioChange:
            self.resizeEvent(None)
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        try:
            painter.fillRect(self.rect(), QColor(THEME.page))
            canvas = Canvas(painter, THEME, on_screen=True)
            if self.frame is not None:
                self.layout_shown = draw_frame(canvas, self.box, self.session.state, self.frame)
            elif self.session.jobs.is_busy():
                canvas.notice(self.box, "Opening… The first start takes longer, as the drawing code is compiled once.")
            else:
                canvas.notice(self.box, "Drop a scan or an ODF file here, or choose File > Open or File > Samples.")
            if len(self.sketch) > 1:
                canvas.polygon(self.sketch, fill=THEME.region, line=THEME.region, width=1.5, opacity=0.15)
        finally:
            painter.end()
        self.painted.emit()
