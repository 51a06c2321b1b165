"""The middle of the window: the views, of which the state's arrangement says which are shown."""

from __future__ import annotations

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QGridLayout, QWidget

from odfviewer.scene import navigation
from odfviewer.scene.geometry import PLANES
from odfviewer.scene.state import State
from odfviewer.ui.session import Session
from odfviewer.ui.views.slice_input import SliceInput
from odfviewer.ui.views.slice_widget import SliceWidget


class ViewArea(QWidget):
    pointed = pyqtSignal(str)  # what is under the pointer, in any view
    region_drawn = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.slices = {plane: SliceWidget(session, plane) for plane in PLANES}
        self.inputs = {plane: SliceInput(view) for plane, view in self.slices.items()}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for plane in PLANES:
            self._grid.addWidget(self.slices[plane], 0, 0)
            self.inputs[plane].pointed.connect(self.pointed)
            self.inputs[plane].region_drawn.connect(self.region_drawn)
        session.scene.changed.connect(self._scene_changed)
        self._arrange()

    @property
    def front(self) -> SliceWidget:
        """The plane that the keys and menus act on."""
        return self.slices[self._session.state.plane]

    def zoom(self, factor: float) -> None:
        self.inputs[self.front.plane].zoom(factor)

    def fit(self) -> None:
        self._session.scene.edit(navigation.set_camera, self.front.plane, None)

    def step_slice(self, steps: int) -> None:
        self._session.scene.edit(navigation.step_slice, self.front.plane, steps)

    def show_selection(self) -> None:
        self.inputs[self.front.plane].show_selection()

    def frame_the_view(self) -> None:
        """See `SliceInput.frame_the_view`."""
        self.inputs[self.front.plane].frame_the_view()

    def set_tool(self, tool: str) -> None:
        for one in self.inputs.values():
            one.set_tool(tool)

    def stop(self) -> None:
        for view in self.slices.values():
            view.stop()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "plane", "arrangement"):
            self._arrange()

    def _arrange(self) -> None:
        had_focus = any(view.hasFocus() for view in self.slices.values())
        self.front.setGeometry(self.rect())  # or its first picture would be of its old size
        self.front.show()
        self.setFocusProxy(self.front)
        if had_focus:
            self.front.setFocus()
        for view in self.slices.values():
            view.setVisible(view is self.front)
