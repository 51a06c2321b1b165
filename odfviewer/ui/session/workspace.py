"""What is open in a window: its scene, its jobs, and the signals that its parts share."""

from __future__ import annotations

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from odfviewer.io.files.errors import FileChanged
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Jobs
from odfviewer.ui.widgets import messages
from odfviewer.ui.widgets.dragging import DragTracker


class Workspace(QObject):
    """All that a view needs: it shows and edits `scene`, and gives slow work to `jobs`. It opens and saves nothing."""

    specs_changed = pyqtSignal()  # `FieldLoader.specs` or `SceneSaver.path` changed, or a request was turned down
    opened = pyqtSignal()  # a new input or scene
    message = pyqtSignal(str)  # for the status bar
    file_changed = pyqtSignal(str)  # the path of an open file that was written again

    def __init__(self, window: QWidget, state: State) -> None:
        super().__init__(window)
        self.window = window
        self.scene = Scene(state, DragTracker(self).current)
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.show_error)

    @property
    def state(self) -> State:
        return self.scene.state

    def show_error(self, error: BaseException) -> None:
        if isinstance(error, FileChanged) and self.state.fields:
            self.file_changed.emit(error.path)
        else:
            messages.show_error(self.window, error)
