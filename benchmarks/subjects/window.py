"""The real window, with views of 1200 x 900: `python -m benchmarks.subjects.window TASK ARGUMENT ...`.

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
from PyQt6.QtCore import QEventLoop, QPoint, QPointF, Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QWidget

from benchmarks.subjects import megabytes
from benchmarks.subjects.route import JUMPS, ZOOMS
from odfviewer.cli.main import make_parser
from odfviewer.cli.scene_flags import read_description
from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.layer_edits import set_map
from odfviewer.scene.saving.description import Description
from odfviewer.ui.views.slice_widget import SliceWidget
from odfviewer.ui.window import MainWindow

MIDDLE = QPoint(600, 430)
READING_PAUSE = 250  # ms between one slice's picture and the key for the next


def median(times: list) -> float | list[float]:
    return np.median(times, axis=0).tolist()


def description_of(words: list[str]) -> Description:
    """What the `odfviewer` command would open for these arguments."""
    return read_description(make_parser(None).parse_args(words))


class Viewer:
    """Drives the window, and times it.

    It needs private names, which differ between versions. So `run_python(..., tree=)` gives every tree its own copy
    of this module, and times are comparable only while `drawn_after` and the gestures below mean the same in both.
    """

    def __init__(self, words: list[str], folder: Path) -> None:
        self.application = QApplication(["odfviewer"])
        self.window = MainWindow(folder / "preferences.json")
        self.scene, self.slider = self.window.session.scene, self.window.toolbar.slice.slider
        self.window.views.setFixedSize(1200, 900)
        self.window.resize(2100, 1000)
        self.window.docks.arrange()
        self.window.show()
        self.window.session.jobs.failed.connect(lambda error: os._exit(print(error, file=sys.stderr) or 1))
        self.drawn_after(self.window.session.open, description_of(words))

    @property
    def view(self) -> SliceWidget:
        return self.window.views.front

    @property
    def planes(self) -> list[SliceWidget]:
        return [view for view in self.window.views.slices.values() if view.isVisible()]

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            self.application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        self.application.processEvents()
        self.application.sync()

    def pause(self, milliseconds: int) -> None:
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def drawn_after(self, act: Callable[..., object], *arguments: object, **options: object) -> float:
        """Milliseconds until the planes and every panel show the result of `act`."""
        start, before = time.perf_counter(), self.scene.state
        act(*arguments, **options)
        self.wait_until(
            lambda: (
                self.scene.state is not before
                and all(view.is_current for view in self.planes)
                and not self.window.docks.painter.outdated
            )
        )
        return 1e3 * (time.perf_counter() - start)

    def with_finish(self, draft: float) -> tuple[float, float]:
        """The time of a draft, and that time plus the finishing of it, which starts at once and not after a pause."""
        if self.view.picture.fine:
            return draft, draft
        start = time.perf_counter()
        self.view.finish_picture()
        self.wait_until(lambda: self.view.picture.fine)
        return draft, draft + 1e3 * (time.perf_counter() - start)

    def rest(self) -> None:
        """Let the work that follows opening end, which includes the start of VTK."""
        jobs, background = self.window.session.jobs, self.window.background
        self.pause(400)
        while jobs.is_busy() or background.is_waiting:
            self.wait_until(lambda: not (jobs.is_busy() or background.is_waiting))
            self.pause(400)

    def press(self, key: Qt.Key, widget: QWidget) -> float:
        return self.drawn_after(QTest.keyClick, widget, key)

    def click(self, number: int) -> float:
        place = MIDDLE + QPoint(37 * number % 300 - 150, 53 * number % 300 - 150)
        return self.drawn_after(QTest.mouseClick, self.view, Qt.MouseButton.LeftButton, pos=place)

    def jumps(self, middle: int) -> list[float]:
        """To slices that have not been shown or prepared."""
        return median([self.with_finish(self.drawn_after(self.slider.setValue, middle + jump)) for jump in JUMPS])

    def steps(self, pause: int) -> list[float]:
        """To the next slice, eight times at most."""
        times = []
        for _ in range(min(8, self.slider.maximum() - self.slider.value())):
            if pause:
                self.pause(pause)
            draft = self.press(Qt.Key.Key_Right, self.slider)
            times.append(self.with_finish(draft) if pause else draft)
        return median(times)

    def look_closer(self, zoom: int) -> None:
        """At the image's middle, as the peers do: at 1, the image's height fills the view's."""
        geometry = self.view.geometry_now
        whole = geometry.frame_around(np.array([[0, 0, 0], np.array(self.scene.state.grid.shape) - 1]), 0)
        frame = whole.x, whole.y, whole.width / zoom, whole.height / zoom
        self.drawn_after(self.scene.edit, navigation.set_camera, self.view.plane, frame)

    def pans(self) -> float:
        QTest.mousePress(self.view, Qt.MouseButton.LeftButton, pos=MIDDLE)
        times = [self.drawn_after(QTest.mouseMove, self.view, MIDDLE + QPoint(5 + 3 * n, n)) for n in range(15)]
        QTest.mouseRelease(self.view, Qt.MouseButton.LeftButton)
        return median(times)

    def zooms(self) -> list[float]:
        """A notch of the wheel in, and one out again. Each frame is drawn anew."""
        place, none, control = QPointF(MIDDLE), Qt.MouseButton.NoButton, Qt.KeyboardModifier.ControlModifier
        events = [
            QWheelEvent(place, place, QPoint(), QPoint(0, turn), none, control, Qt.ScrollPhase.NoScrollPhase, False)
            for turn in (120, -120) * 7
        ]
        return median([self.with_finish(self.drawn_after(QApplication.sendEvent, self.view, one)) for one in events])

    def analysis_steps(self, name: str) -> float:
        slider = self.window.docks.tuning.form.editors[name].slider
        return median([self.press(key, slider) for key in [Qt.Key.Key_Right] * 7 + [Qt.Key.Key_Left] * 7])


def browsing(viewer: Viewer) -> dict[str, object]:
    """Pairs are of the first picture and the finished one."""
    viewer.rest()
    middle = viewer.slider.value()
    figures: dict[str, object] = {"jump": viewer.jumps(middle)}
    viewer.drawn_after(viewer.slider.setValue, middle - 4)
    figures["step"] = viewer.steps(READING_PAUSE)
    viewer.drawn_after(viewer.slider.setValue, middle)
    for zoom in ZOOMS:
        viewer.look_closer(zoom)
        figures[f"zoom {zoom}"] = viewer.zooms()
        figures[f"pan {zoom}"] = viewer.pans()
    return figures


def interaction(viewer: Viewer) -> dict[str, object]:
    """`browsing`, and then clicks and steps of Na and Nc, so that the process's memory is that of a whole session."""
    from odfviewer.render.volume.process import DRAWING

    figures = browsing(viewer)
    viewer.drawn_after(viewer.window.views.fit)
    for number in range(15):
        viewer.click(number)
    viewer.drawn_after(viewer.scene.edit, set_map, "separability")
    for name in ("na", "nc"):
        viewer.analysis_steps(name)
    viewer.rest()
    assert DRAWING.renderer, "VTK is not loaded, so its memory would not count"
    return figures


def stepping(viewer: Viewer) -> dict[str, object]:
    """Steps in quick succession, so that no slice is prepared."""
    viewer.rest()
    viewer.drawn_after(viewer.slider.setValue, viewer.slider.value() - 4)
    return {"step": viewer.steps(0)}


def endurance(viewer: Viewer) -> dict[str, object]:
    """Private memory after 100 clicks and slice steps, when every cache is full, and after 1,000 more of each."""
    viewer.rest()
    slider, figures = viewer.slider, {}
    for name, count in (("before", 100), ("after", 1000)):
        for number in range(count):
            viewer.click(number)
            viewer.press(Qt.Key.Key_Right if slider.value() < slider.maximum() else Qt.Key.Key_Home, slider)
        viewer.rest()
        gc.collect()
        figures[name] = megabytes("RssAnon")
    return figures


TASKS = {
    "slices": lambda viewer: {"step": viewer.steps(0)},
    "stepping": stepping,
    "interaction": interaction,
    "browsing": browsing,
    "endurance": endurance,
}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(TASKS[sys.argv[1]](Viewer(sys.argv[2:], Path(folder)))), flush=True)
    os._exit(0)  # at once, so that the process's time is that of its task
