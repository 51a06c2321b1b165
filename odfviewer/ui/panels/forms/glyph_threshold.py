"""The slider that hides glyphs below a threshold, and the choice of the measure that it applies to."""

from __future__ import annotations

from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QSlider

from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.glyph_threshold import highest_threshold, threshold_measure
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.editors import Editor, TextEditor
from odfviewer.ui.widgets.measure_choice import MeasureChoice

_STEPS = 100


class ThresholdEditor(Editor):
    """A slider and a box for the threshold. The slider's range follows the measure, and its left end is "off"."""

    def __init__(self, workspace: Workspace) -> None:
        row = DisplaySettings.table()["glyph_threshold"]
        self.slider, self.text = QSlider(Qt.Orientation.Horizontal), TextEditor(row)
        super().__init__(row, self.slider, self.text)
        self._workspace, self._top = workspace, 1.0
        self.slider.setRange(0, _STEPS)
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance("0.000") + 14)
        self.slider.valueChanged.connect(self._slid)
        self.text.edited.connect(self._edit)
        workspace.scene.changed.connect(self._scene_changed)

    def _show(self, value: Any, unset: str) -> None:
        self.text.show_value(value)
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(_STEPS * min((value or 0) / self._top, 1)))

    def _slid(self, position: int) -> None:
        self._edit(float(f"{position / _STEPS * self._top:.3g}") or None)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._find_range()

    def _scene_changed(self, old: State, new: State) -> None:
        if self.isVisible() and old.differs(new, "fields", "display.glyph_threshold_by"):
            self._find_range()

    def _find_range(self) -> None:
        def done(top: float) -> None:
            self._top = top
            self.show_value(self.value)

        if (state := self._workspace.state).fields:
            self._workspace.jobs.submit("threshold", Job("Finding the range", lambda _: highest_threshold(state), done))


class ThresholdMeasureChoice(MeasureChoice):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, DisplaySettings.table()["glyph_threshold_by"])

    def show_value(self, value: Any, in_effect: Any = None) -> None:
        super().show_value(value, threshold_measure(self._scene.state))


def threshold_editors(workspace: Workspace) -> dict[str, Editor]:
    """The editors of the threshold and of its measure, by the names of their display settings."""
    return {
        "glyph_threshold": ThresholdEditor(workspace),
        "glyph_threshold_by": ThresholdMeasureChoice(workspace.scene),
    }
