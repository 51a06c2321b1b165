"""The strip over the top of the views with the drawing tools and their options. It shows while one is in use."""

from __future__ import annotations

from collections.abc import Sequence

from PyQt6.QtCore import QSize
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QBoxLayout, QSizePolicy, QToolBar, QWidget

from odfviewer.core.settings import Setting
from odfviewer.scene.edits.region_edits import MODES
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.state import State
from odfviewer.ui.views.drawing import ROUND_TOOLS, DrawingTool
from odfviewer.ui.widgets.editors import ChoiceEditor, NumberEditor, button, plain_label

_MODE = Setting("choice", "new", "Stroke", "What a stroke does. Shift adds, and Ctrl subtracts.", name="stroke")
_SIZE = Setting("int", 3, "Size", "The width of the brush and the eraser, in voxels.", (1, 51), name="brush_size")
_DEPTH = Setting("int", 0, "Slices ±", "A stroke reaches so many more slices on each side.", (0, 999), name="depth")


def mode_choices(state: State, modes: Sequence[str] = tuple(MODES)) -> dict[str, str]:
    """Labels for those of `modes` that apply, such as "Add to" with the chosen region's name."""
    region = state.chosen_region
    return {"new": MODES["new"]} | {mode: f"{MODES[mode]} {region.name}" for mode in modes if region and mode != "new"}


class DrawingBar(QWidget):
    """The drawing tools and their options, in one row, or in two where the views are narrow."""

    def __init__(self, scene: Scene, tool: DrawingTool) -> None:
        super().__init__()
        self._scene, self._tool = scene, tool
        self.tools, self._options = QToolBar("Drawing tools"), QToolBar("Drawing options")
        self.tools.setIconSize(QSize(18, 18))
        self._rows = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setSpacing(0)
        self._rows.addWidget(self.tools, 1)
        self._rows.addWidget(self._options)
        self.setAutoFillBackground(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.mode, self.brush_size, self.slices = ChoiceEditor(_MODE, 8), NumberEditor(_SIZE), NumberEditor(_DEPTH)
        self.mode.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.mode.setMaximumWidth(260)
        self.mode.edited.connect(lambda mode: tool.set(mode=mode))
        self.brush_size.edited.connect(lambda size: tool.set(size=size))
        self.slices.edited.connect(lambda count: tool.set(each_side=count))
        self._first = self.tools.addWidget(self.mode)
        for editor in (self.brush_size, self.slices):
            label = plain_label(editor.row.label)
            label.setContentsMargins(6, 0, 3, 0)
            self._options.addWidget(label)
            self._options.addWidget(editor)
        gap = QWidget()
        gap.setFixedWidth(8)
        self._options.addWidget(gap)
        done = button("Done", "Stop drawing (Esc).", lambda: tool.choose("select"))
        done.setFixedWidth(done.minimumWidth() + 6)
        self._options.addWidget(done)
        tool.changed.connect(self._refresh)
        scene.changed.connect(self._scene_changed)
        self._refresh()

    def add_tools(self, actions: Sequence[QAction]) -> None:
        self.tools.insertActions(self._first, actions)

    def span(self, width: int) -> None:
        """Take this width, and the height that the tools then need."""
        fits = self.tools.sizeHint().width() + self._options.sizeHint().width() <= width
        self._rows.setDirection(QBoxLayout.Direction.LeftToRight if fits else QBoxLayout.Direction.TopToBottom)
        self.setGeometry(0, 0, width, self._rows.sizeHint().height())

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "regions", "region"):
            self._refresh()

    def _refresh(self) -> None:
        tool, choices = self._tool, mode_choices(self._scene.state, ("add", "subtract"))
        mode = "subtract" if tool.name == "eraser" else tool.mode
        self.setVisible(tool.name != "select")
        self.mode.set_choices(choices)
        self.mode.show_value(mode if mode in choices else "new")
        self.mode.setEnabled(tool.name != "eraser")
        self.brush_size.show_value(tool.size)
        self.brush_size.setEnabled(tool.name in ROUND_TOOLS)
        self.slices.show_value(tool.each_side)
