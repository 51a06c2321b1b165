"""A panel's picture on screen, and what the pointer and the keys do on it."""

from __future__ import annotations

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QScrollArea, QToolTip, QWidget

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.common.probe import Hit
from odfviewer.render.plots.panels import drawing_of
from odfviewer.render.plots.picture import PanelPicture, PanelRequest
from odfviewer.scene.cache.watching import Reads
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.state import Highlight
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.views.view_status import ViewStatus
from odfviewer.ui.widgets.appearance import current_theme
from odfviewer.ui.widgets.editors import tooltip

_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_CLICK_SLACK = 4  # pixels that a click may slip


class PictureView(QWidget):
    """Shows one of `PANELS`, and turns the pointer's place into highlights and settings."""

    outdated = pyqtSignal()  # it was shown or resized, or the appearance has changed

    def __init__(self, name: str, workspace: Workspace) -> None:
        super().__init__()
        self.name, self.panel, self.scene = name, PANELS[name], workspace.scene
        self.picture: PanelPicture | None = None
        self.reads: Reads | None = None
        self.status = ViewStatus(self, workspace)
        self._pressed_at: QPointF | None = None
        self._dragged = False
        self._scroll_area: QScrollArea | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(200, 0 if self.panel.scrolls else 170)
        self.setAccessibleName(self.panel.label)

    @property
    def request(self) -> PanelRequest:
        height = 0 if self.panel.scrolls else self.height()
        return PanelRequest(self.name, self.width(), height, self.devicePixelRatioF(), current_theme())

    @property
    def is_on_screen(self) -> bool:
        return self.isVisible() and not self.visibleRegion().isEmpty()  # a dock behind a tab is "visible"

    @property
    def is_current(self) -> bool:
        picture, reads = self.picture, self.reads
        return bool(picture and reads and picture.request == self.request and reads.hold_for(self.scene.state))

    def scrollable(self) -> QWidget:
        """This view, in a scroll area if it needs one."""
        if not self.panel.scrolls:
            return self
        area = self._scroll_area = QScrollArea(widgetResizable=True)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # or its width would keep changing
        area.setMinimumWidth(220)
        area.setWidget(self)
        return area

    def show_working(self) -> None:
        """Mark the picture as outdated. One that only asked for a file or a click is veiled at once."""
        then, now = self.reads.state if self.reads else None, self.scene.state
        asked = then is None or not then.fields or (then.selection is None and now.selection is not None)
        if self.status.phase != "working":
            self.status.work("Measuring the voxel" if now.selection else "Drawing", at_once=asked)

    def show_picture(self, picture: PanelPicture, reads: Reads) -> None:
        moved = self.reads is None or self.reads.state.differs(reads.state, "selection", "pins")
        self.picture, self.reads = picture, reads
        self.status.finish()
        if self._scroll_area is not None:
            self.setMinimumHeight(round(picture.image.height() / picture.request.density))
            if moved and (top := drawing_of(self.name).scroll_to(reads.state, picture.request.width)) is not None:
                self._scroll_area.verticalScrollBar().setValue(round(top))
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        theme, painter = current_theme(), QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.page))
        if self.picture is not None:
            painter.drawImage(QPointF(), self.picture.image, QRectF(self.picture.image.rect()))
        if self.status.is_veiled:
            self.status.paint(
                Canvas(painter, theme, on_screen=True), Box(*self.visibleRegion().boundingRect().getRect())
            )
        painter.end()
        if self.status.phase == "current" and not self.is_current:
            self.outdated.emit()

    def hit(self, position: QPointF) -> Hit | None:
        """What the picture shows at `position`. None if it is veiled, or the cell belongs to an outdated ADMAT."""
        if self.picture is None or self.reads is None or self.status.is_veiled:
            return None
        hit, then = self.picture.probe(position.x(), position.y()), self.reads.state
        if then.differs(self.scene.state, "fields"):
            return None
        is_other = then.differs(self.scene.state, "selection", "analysis.na", "analysis.nc")
        return None if hit and (hit.highlight or hit.lobe) and is_other else hit

    def start_drag(self) -> None:
        """Called when the button goes down, for subclasses that handle a drag themselves."""

    def drag(self, shift: QPointF, position: QPointF) -> None:
        """Follow a drag to `position`, which is `shift` from where the button went down."""
        self.choose(self.hit(position))

    def press_arrow(self, right: int, down: int) -> None:
        state = self.scene.state
        row, column = (
            ((state.clicked.row or 0) + down, (state.clicked.column or 0) + right) if state.clicked else (0, 0)
        )
        self.scene.update(pointed=None, clicked=Highlight(row % state.analysis.nc, column % state.analysis.na))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and not self.status.try_again():
            self._pressed_at, self._dragged = event.position(), False
            self.start_drag()
            self.choose(self.hit(event.position()))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        if self._pressed_at is not None:
            shift = event.position() - self._pressed_at
            self._dragged |= shift.manhattanLength() > _CLICK_SLACK
            if self._dragged:
                self.drag(shift, event.position())
            return
        hit = self.hit(event.position())
        self.scene.update(pointed=hit.highlight if hit else None, pointed_lobe=hit.lobe if hit else None)
        self.scene.update(pointed_node=hit.node if hit else None)
        QToolTip.showText(event.globalPosition().toPoint(), tooltip(hit.text) if hit else "", self)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event and self._pressed_at is not None and not self._dragged and self.panel.lights_cells:
            hit = self.hit(event.position())
            highlight = hit.highlight if hit else None
            self.scene.update(clicked=None if highlight == self.scene.state.clicked else highlight)
        elif self._pressed_at is not None and not self._dragged and (hit := self.hit(self._pressed_at)):
            if hit.shows_why is not None:
                self.scene.update(shows_why=hit.shows_why)
            elif hit.changes:
                self.scene.update(**hit.changes)
            elif hit.lobe:
                self.scene.edit(navigation.toggle_lobe, hit.lobe)
        self._pressed_at = None

    def leaveEvent(self, event: QEvent | None) -> None:
        self.scene.update(pointed=None, pointed_lobe=None, pointed_node=None)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.key() in _ARROWS and self.panel.lights_cells:
            self.press_arrow(*_ARROWS[Qt.Key(event.key())])
        elif event is not None and event.key() in _ENTER and self.panel.has_why:
            self.scene.update(shows_why=not self.scene.state.shows_why)
        else:
            super().keyPressEvent(event)

    def choose(self, hit: Hit | None) -> None:
        """Do what a click on `hit` does."""
        if hit and hit.analysis:
            self.scene.edit(document_edits.set_analysis, **hit.analysis)
        elif hit and hit.voxel:
            self.scene.edit(navigation.select, hit.voxel)
