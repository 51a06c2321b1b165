"""The middle of the window, which shows the views that the state's `arrangement` names."""

from __future__ import annotations

from PyQt6.QtCore import QPoint, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from odfviewer.scene.edits import navigation
from odfviewer.scene.model.geometry import PLANES
from odfviewer.scene.model.state import State
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.views.drawing import DrawingTool
from odfviewer.ui.views.drawing_bar import DrawingBar
from odfviewer.ui.views.key_strip import KeyStrip
from odfviewer.ui.views.slice_input import SliceInput
from odfviewer.ui.views.slice_widget import THEME, SliceWidget
from odfviewer.ui.views.volume_widget import VolumeWidget

_GAP = 2  # pixels between the views
_LEGIBLE = 36  # pixels across a glyph whose lobes can be told apart


class ViewArea(QWidget):
    pointed = pyqtSignal(str)  # what is under the pointer, in any view
    menu_asked = pyqtSignal(QPoint)  # see `SliceInput`

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.slices = {plane: SliceWidget(workspace, plane) for plane in PLANES}
        self.tool = DrawingTool(workspace)
        self.drawing_bar = DrawingBar(workspace.scene, self.tool)
        self.inputs = {plane: SliceInput(view, self.tool) for plane, view in self.slices.items()}
        self.volume = VolumeWidget(workspace)
        self.volume.pointed.connect(self.pointed)
        self.keys = KeyStrip()
        self._grid = QGridLayout()
        self._grid.setSpacing(_GAP)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(_GAP)
        column.addLayout(self._grid, 1)
        column.addWidget(self.keys)
        for view in self._views:
            view.setParent(self)
            view.setMinimumSize(120, 100)
        self.drawing_bar.setParent(self)  # it lies over the views, which must not move when it appears
        self.drawing_bar.hide()
        self.tool.changed.connect(self._place_drawing_bar)
        for one in self.inputs.values():
            one.menu_asked.connect(self.menu_asked)
            one.pointed.connect(self.pointed)
            one.cursor_moved.connect(self.show_cursor)
        self.slices["axial"].picture_changed.connect(self._show_keys)
        self.setMinimumSize(241, 240)
        workspace.scene.changed.connect(self._scene_changed)
        self._arrange()

    @property
    def front(self) -> SliceWidget:
        """The plane that the keys and menus act on."""
        return self.slices[self._workspace.state.plane]

    @property
    def _views(self) -> list[QWidget]:
        return [*self.slices.values(), self.volume]

    @property
    def _shown_planes(self) -> list[str]:
        return [plane for plane, view in self.slices.items() if view in self._cells()]

    def zoom(self, factor: float) -> None:
        """Zoom every plane on show, or else the 3D view."""
        if not self._shown_planes:
            self.volume.zoom(factor)
        for plane in self._shown_planes:
            self.inputs[plane].zoom(factor)

    def zoom_to_lobes(self) -> None:
        """Zoom a lone slice in on the selected voxel, unless it has a camera or its glyphs are legible as they are."""
        state, view = self._workspace.state, self.front
        if state.arrangement == "slice" and len(state.fields) == 1 and state.display.glyphs != "none":
            voxels = view.width() / _LEGIBLE, view.height() / _LEGIBLE
            self._workspace.scene.edit(navigation.close_in, view.geometry_now, voxels)

    def fit(self) -> None:
        if self.volume.isVisible():
            self.volume.fit()
        for plane in self._shown_planes:
            self._workspace.scene.edit(navigation.set_camera, plane, None)

    def set_slice(self, index: int) -> None:
        """Go to a slice of the `front` plane."""
        self._workspace.scene.edit(navigation.set_slice, self.front.plane, index)
        self.show_cursor(self.front.plane)

    def step_slice(self, steps: int) -> None:
        self.set_slice(self.front.geometry_now.index + steps)

    def show_selection(self) -> None:
        """Bring the selected voxel's slices back, and the voxel into view in each."""
        self._workspace.scene.edit(navigation.return_to_selection)
        self.show_cursor()

    def show_cursor(self, except_in: str = "") -> None:
        """Pan each zoomed plane so that the cursor is in view, except the plane named `except_in`."""
        for plane, one in self.inputs.items():
            if plane != except_in:
                one.show_cursor()

    def match_camera_to_screen(self) -> None:
        """Widen each shown plane's camera to all that is on screen, so that an export shows the same."""
        for plane in self._shown_planes:
            self.inputs[plane].match_camera_to_screen()

    def stop(self) -> None:
        for view in self.slices.values():
            view.stop()
        self.volume.stop()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        # These are not shortcuts, which would take them from every check box, slider and list.
        key = event.key() if event is not None and self._workspace.state.fields else None
        if key == Qt.Key.Key_Space:
            self._workspace.scene.edit(navigation.toggle_planes)
        elif key == Qt.Key.Key_Home:
            self.show_selection()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._place_drawing_bar()

    def _place_drawing_bar(self) -> None:
        self.drawing_bar.span(self.width())
        self.drawing_bar.raise_()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(THEME.grid))  # the lines between the views

    def _show_keys(self) -> None:
        self.keys.show_keys_of(self.slices["axial"].picture if self.keys.isVisibleTo(self) else None)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "plane", "arrangement") or bool(old.fields) != bool(new.fields):
            self._arrange()
        if old.cursor != new.cursor and self.volume.hasFocus():
            QTimer.singleShot(0, self.show_cursor)  # once every view has heard of this change

    def _cells(self) -> dict[QWidget, tuple[int, int]]:
        """The row and column of each view on show."""
        state = self._workspace.state
        arrangements: dict[str, list[QWidget]] = {
            "slice": [self.front],
            "planes": self._views,
            "3d": [self.volume],
            "beside": [self.front, self.volume],
        }
        views = arrangements[state.arrangement if state.fields else "slice"]
        return {view: divmod(number, 2) for number, view in enumerate(views)}

    def _arrange(self) -> None:
        cells, had_focus = self._cells(), any(view.hasFocus() for view in self._views)
        rows, columns = (max(places) + 1 for places in zip(*cells.values(), strict=True))
        focused = self.front if self.front in cells else self.volume
        self.keys.setVisible(rows > 1)
        for number in range(2):
            self._grid.setRowStretch(number, number < rows)
            self._grid.setColumnStretch(number, number < columns)
        for view in self._views:
            self._grid.removeWidget(view)
        for view, cell in cells.items():
            self._grid.addWidget(view, *cell)
            if view.isHidden():  # or its first picture would be of its old size
                view.resize(self.width() // columns, self.height() // rows)
        focused.show()
        self.setFocusProxy(focused)
        if had_focus:
            focused.setFocus(Qt.FocusReason.OtherFocusReason)
        for view in self._views:
            view.setVisible(view in cells)
        self._show_keys()
