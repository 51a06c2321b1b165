"""The real window, with a slice view of 1200 x 900: `python -m benchmarks.subjects.window TASK ARGUMENT ...`.

Each time runs from the mouse or key event until the new picture is painted and the display has taken it.
"""

from __future__ import annotations

import gc
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QEventLoop, QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QWidget

from benchmarks.subjects import megabytes
from odfviewer.cli.main import make_parser
from odfviewer.cli.scene_flags import read_description
from odfviewer.scene import navigation
from odfviewer.scene.layers.edits import set_map
from odfviewer.ui.views.slice_widget import SliceWidget
from odfviewer.ui.window import MainWindow

ZOOMS = (1, 2, 4, 8, 16, 32)
MIDDLE = QPoint(600, 430)


class Viewer:
    def __init__(self, words: list[str], folder: Path) -> None:
        self.application = QApplication(["odfviewer"])
        self.window = MainWindow(folder / "preferences.json")
        self.scene = self.window.session.scene
        self.window.views.setFixedSize(1200, 900)
        self.window.resize(2100, 1000)
        self.window.docks.arrange()
        self.window.show()
        self.window.session.jobs.failed.connect(lambda error: os._exit(print(error, file=sys.stderr) or 1))
        self.drawn_after(self.window.session.open, read_description(make_parser(None).parse_args(words)))

    @property
    def view(self) -> SliceWidget:
        return self.window.views.front

    def drawn_after(self, act: Callable[..., object], *arguments: object, **options: object) -> float:
        """Milliseconds until the slice and every panel show the result of `act`."""
        start, before = time.perf_counter(), self.scene.state
        act(*arguments, **options)
        while self.scene.state is before or not self.view.is_current or self.window.docks.painter.outdated:
            self.application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        self.application.processEvents()
        self.application.sync()
        return 1e3 * (time.perf_counter() - start)

    def rest(self) -> None:
        """Let the work that follows opening end."""
        while self.window.session.jobs.is_busy() or self.window.background.is_waiting:
            self.application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def press(self, key: Qt.Key, widget: QWidget) -> float:
        return self.drawn_after(QTest.keyClick, widget, key)

    def click(self, number: int) -> float:
        place = MIDDLE + QPoint(37 * number % 300 - 150, 53 * number % 300 - 150)
        return self.drawn_after(QTest.mouseClick, self.view, Qt.MouseButton.LeftButton, pos=place)

    def slice_steps(self) -> float:
        """Over slices that have not been shown yet."""
        slider = self.window.toolbar.slice.slider
        count = min(9, slider.maximum() - slider.value())
        keys = [Qt.Key.Key_Right] * count if count else [Qt.Key.Key_Left]
        return float(np.median([self.press(key, slider) for key in keys]))

    def pans(self, zoom: int) -> float:
        x, y, width, height = self.scene.state.whole_frame(self.view.geometry_now)
        self.drawn_after(self.scene.edit, navigation.set_camera, self.view.plane, (x, y, width / zoom, height / zoom))
        QTest.mousePress(self.view, Qt.MouseButton.LeftButton, pos=MIDDLE)
        times = [self.drawn_after(QTest.mouseMove, self.view, MIDDLE + QPoint(5 + 3 * n, n)) for n in range(15)]
        QTest.mouseRelease(self.view, Qt.MouseButton.LeftButton)
        return float(np.median(times))

    def zooms(self, zoom: int) -> float:
        """A notch of the wheel in, and one out again."""
        x, y, width, height = self.scene.state.whole_frame(self.view.geometry_now)
        self.drawn_after(self.scene.edit, navigation.set_camera, self.view.plane, (x, y, width / zoom, height / zoom))
        place, none, control = QPointF(MIDDLE), Qt.MouseButton.NoButton, Qt.KeyboardModifier.ControlModifier
        events = [
            QWheelEvent(place, place, QPoint(), QPoint(0, turn), none, control, Qt.ScrollPhase.NoScrollPhase, False)
            for turn in (120, -120) * 7
        ]
        return float(np.median([self.drawn_after(QApplication.sendEvent, self.view, event) for event in events]))

    def analysis_steps(self, name: str) -> float:
        slider = self.window.docks.all["analysis"].widget().form.editors[name].slider
        keys = [Qt.Key.Key_Right] * 7 + [Qt.Key.Key_Left] * 7
        return float(np.median([self.press(key, slider) for key in keys]))


def interaction(viewer: Viewer) -> dict[str, float]:
    viewer.rest()
    figures = {"slice": viewer.slice_steps()}
    figures |= {f"pan {zoom}": viewer.pans(zoom) for zoom in ZOOMS}
    figures |= {f"zoom {zoom}": viewer.zooms(zoom) for zoom in ZOOMS}
    viewer.drawn_after(viewer.scene.edit, navigation.set_camera, viewer.view.plane, None)
    figures["click"] = float(np.median([viewer.click(number) for number in range(15)]))
    viewer.drawn_after(viewer.scene.edit, set_map, "separability")
    return figures | {name: viewer.analysis_steps(name) for name in ("na", "nc")}


def endurance(viewer: Viewer) -> dict[str, float]:
    """Private memory after 200 clicks and slice steps, when every cache is full, and after 1,000 more of each."""
    viewer.rest()
    slider, figures = viewer.window.toolbar.slice.slider, {}
    for name, count in (("before", 200), ("after", 1000)):
        for number in range(count):
            viewer.click(number)
            viewer.press(Qt.Key.Key_Right if slider.value() < slider.maximum() else Qt.Key.Key_Home, slider)
        viewer.rest()
        gc.collect()
        figures[name] = megabytes("RssAnon")
    return figures


TASKS = {
    "start": lambda viewer: {},
    "slices": lambda viewer: {"slice": viewer.slice_steps()},
    "interaction": interaction,
    "endurance": endurance,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(TASKS[sys.argv[1]](Viewer(sys.argv[2:], Path(folder)))), flush=True)
    os._exit(0)  # at once, so that the process's time is that of its task
