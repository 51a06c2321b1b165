"""A panel's picture on screen. A worker draws all outdated panels from one state, so that they change together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QScrollArea, QToolTip, QWidget

from odfviewer.core.parallel import Progress
from odfviewer.render.paint.canvas import LINE, Box, Canvas
from odfviewer.render.paint.theme import Theme
from odfviewer.render.plots.panels import PANELS
from odfviewer.render.plots.probe import Hit, Probe
from odfviewer.scene import edits
from odfviewer.scene.cache import Deferred
from odfviewer.scene.settings import PANELS as PANEL_LABELS
from odfviewer.scene.settings import DisplaySettings
from odfviewer.scene.state import Highlight, State
from odfviewer.ui.appearance import current_theme
from odfviewer.ui.editors import tooltip
from odfviewer.ui.jobs import Job
from odfviewer.ui.session import Session

_DEGREES_A_PIXEL = 0.6
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}


@dataclass(frozen=True)
class Order:
    """All that decides a picture, but for the state."""

    name: str
    width: int
    height: int  # 0 for as high as it needs
    density: float
    theme: Theme


@dataclass(frozen=True, eq=False)
class Picture:
    order: Order
    state: State
    image: QImage
    probe: Probe


def draw_picture(order: Order, state: State) -> Picture:
    panel = PANELS[order.name]
    height = order.height or panel.height(state, order.width)
    image = QImage(round(order.width * order.density), round(height * order.density), QImage.Format.Format_RGB32)
    image.fill(QColor(order.theme.page))
    painter = QPainter(image)
    try:
        painter.scale(order.density, order.density)
        canvas, box = Canvas(painter, order.theme, on_screen=True), Box(0, 0, order.width, height)
        if len(state.fields) > 1 and not panel.names_fields:
            canvas.text(6, LINE / 2 + 2, state.labels[state.active], bold=True, room=box.width - 12)
            box = box.inset(0, LINE, 0, 0)
        probe = panel.draw(canvas, box, state)
    finally:
        painter.end()
    image.setDevicePixelRatio(order.density)
    return Picture(order, state, image, probe)


class PanelPainter(QObject):
    """Keeps the visible pictures up to date."""

    drawn = pyqtSignal(State)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self.views: dict[str, PictureView] = {}
        self._fetching: dict[str, Any] = {}
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._draw)
        session.scene.changed.connect(self.refresh)

    def refresh(self) -> None:
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()

    @property
    def outdated(self) -> list[PictureView]:
        return [view for view in self.views.values() if view.is_on_screen and not view.is_current]

    def _draw(self) -> None:
        state, outdated = self.session.state, self.outdated
        for view in outdated:
            if state.fields and not view.has_message and not (view.picture and view.picture.state.fields):
                view.say("Getting ready… This is slow only the first time.")
        if self.session.jobs.is_busy("panels"):
            return  # its end calls this again
        orders = [view.order for view in outdated if self._is_ready(view, state)]
        if orders:
            job = Job("Drawing the panels", lambda _: [draw_picture(order, state) for order in orders], self._show)
            self.session.jobs.submit("panels", job)

    def _show(self, pictures: list[Picture]) -> None:
        for picture in pictures:
            self.views[picture.order.name].show_picture(picture)
        self.drawn.emit(pictures[0].state)
        self.refresh()

    def _is_ready(self, view: PictureView, state: State) -> bool:
        """Whether a panel's slow results are there; if not, have them computed."""
        needs = PANELS[view.name].needs(state) if state.fields else ()
        need: Deferred[Any] | None = next((need for need in needs if need and need.known is None), None)
        if need is None:
            return True
        if self._fetching.get(view.name) != (id(need.cache), need.key):
            self._fetching[view.name] = id(need.cache), need.key

            def work(progress: Progress) -> None:
                need.fetch(progress)

            def done(_: None) -> None:
                self._fetching.pop(view.name, None)
                self.session.scene.update(revision=self.session.state.revision + 1)

            view.say(f"{need.label}…")
            job = Job(need.label, work, done, stopped=lambda: view.say("Cancelled. Change a setting to try again."))
            self.session.jobs.submit(f"results-{view.name}", job)
        return False


class PictureView(QWidget):
    """Shows one of `render.panels.PANELS`, and turns the pointer's place into highlights and settings."""

    def __init__(self, name: str, painter: PanelPainter) -> None:
        super().__init__()
        self.name, self.scene, self._painter = name, painter.session.scene, painter
        self.picture: Picture | None = None
        self._message = ""
        self._message_delay = QTimer(self, singleShot=True, interval=250)
        self._message_delay.timeout.connect(self.update)
        self._press: tuple[QPointF, float, float] | None = None
        self._dragged = False
        self._scroll_area: QScrollArea | None = None
        painter.views[name] = self
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(200, 0 if PANELS[name].scrolls else 170)
        self.setAccessibleName(PANEL_LABELS[name])

    @property
    def order(self) -> Order:
        height = 0 if PANELS[self.name].scrolls else self.height()
        return Order(self.name, self.width(), height, self.devicePixelRatioF(), current_theme())

    @property
    def is_on_screen(self) -> bool:
        return self.isVisible() and not self.visibleRegion().isEmpty()  # a dock behind a tab is "visible"

    @property
    def is_current(self) -> bool:
        picture = self.picture
        return bool(
            picture
            and picture.order == self.order
            and not picture.state.differs(self.scene.state, *PANELS[self.name].inputs)
        )

    @property
    def has_message(self) -> bool:
        return bool(self._message)

    def scrollable(self) -> QWidget:
        """This view, in a scroll area if it needs one."""
        if not PANELS[self.name].scrolls:
            return self
        area = self._scroll_area = QScrollArea(widgetResizable=True)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # or its width would keep changing
        area.setMinimumWidth(220)
        area.setWidget(self)
        return area

    def show_picture(self, picture: Picture) -> None:
        moved = self.picture is None or self.picture.state.differs(picture.state, "selection", "pins")
        self.picture, self._message = picture, ""
        if self._scroll_area is not None:
            self.setMinimumHeight(round(picture.image.height() / picture.order.density))
            if moved and (top := PANELS[self.name].scroll_to(picture.state, picture.order.width)) is not None:
                self._scroll_area.verticalScrollBar().setValue(round(top))
        self.update()

    def say(self, message: str) -> None:
        """Veil the outdated picture with a message, unless a new one comes at once."""
        self._message = message
        self._message_delay.start()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        theme, painter = current_theme(), QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.page))
        if self.picture is not None:
            painter.drawImage(QPointF(), self.picture.image, QRectF(self.picture.image.rect()))
        if self._message and not self.is_current and not self._message_delay.isActive():
            canvas, box = Canvas(painter, theme, on_screen=True), Box(0, 0, self.width(), self.height())
            canvas.rectangle(box, fill=theme.page, opacity=0.85)
            canvas.notice(box, self._message)
        painter.end()
        if not self.is_current:  # shown, resized, or in another appearance
            self._painter.refresh()

    def hit(self, position: QPointF) -> Hit | None:
        picture = self.picture
        if picture is None or picture.state.differs(
            self.scene.state, "fields", "selection", "analysis.na", "analysis.nc"
        ):
            return picture.probe(position.x(), position.y()) if picture and self.name == "tuning" else None
        return picture.probe(position.x(), position.y())

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            display = self.scene.state.display
            self._press, self._dragged = (event.position(), display.azimuth, display.elevation), False
            self._choose(self.hit(event.position()))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        if self._press is not None:
            start, azimuth, elevation = self._press
            shift = event.position() - start
            self._dragged |= shift.manhattanLength() > 4
            if self._dragged and self.name == "cloud":
                self._turn(azimuth + shift.x() * _DEGREES_A_PIXEL, elevation + shift.y() * _DEGREES_A_PIXEL)
            else:
                self._choose(self.hit(event.position()))
            return
        hit = self.hit(event.position())
        self.scene.update(pointed=hit.highlight if hit else None)
        QToolTip.showText(event.globalPosition().toPoint(), tooltip(hit.text) if hit else "", self)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event and self._press and not self._dragged and "highlight" in PANELS[self.name].inputs:
            hit = self.hit(event.position())
            highlight = hit.highlight if hit else None
            self.scene.update(clicked=None if highlight == self.scene.state.clicked else highlight)
        self._press = None

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if self.name == "cloud":
            self._turn(DisplaySettings.azimuth, DisplaySettings.elevation)
        else:
            self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent | None) -> None:
        self.scene.update(pointed=None)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        state = self.scene.state
        if event is None or event.key() not in _ARROWS or self.name not in ("cloud", "adm", "admat"):
            super().keyPressEvent(event)
            return
        right, down = _ARROWS[Qt.Key(event.key())]
        if self.name == "cloud":
            self._turn(state.display.azimuth + 10 * right, state.display.elevation + 10 * down)
            return
        row, column = (
            ((state.clicked.row or 0) + down, (state.clicked.column or 0) + right) if state.clicked else (0, 0)
        )
        self.scene.update(pointed=None, clicked=Highlight(row % state.analysis.nc, column % state.analysis.na))

    def _turn(self, azimuth: float, elevation: float) -> None:
        self.scene.edit(
            edits.set_display, azimuth=round((azimuth + 180) % 360 - 180), elevation=round(max(-90, min(90, elevation)))
        )

    def _choose(self, hit: Hit | None) -> None:
        if hit and hit.analysis:
            self.scene.edit(edits.set_analysis, **hit.analysis)
        elif hit and hit.voxel:
            self.scene.edit(edits.select, hit.voxel)
