"""The 3D view at 1200 x 900, turned with the mouse: `python -m benchmarks.subjects.volume_window FIELD TRACTS`.

Each time runs from the mouse event until the new picture is painted and the display has taken it.
"""

from __future__ import annotations

import json
import os
import sys
import time
from unittest.mock import patch

import numpy as np
from PyQt6.QtCore import QEventLoop, QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QMainWindow

from benchmarks.subjects.window import description_of
from odfviewer.render.volume.content import Content
from odfviewer.scene.edits import document_edits
from odfviewer.scene.saving.description import build_state
from odfviewer.ui.session.preferences import Preferences
from odfviewer.ui.session.session import Session
from odfviewer.ui.views.volume_widget import VolumeWidget


def main() -> None:
    application, window = QApplication(["odfviewer"]), QMainWindow()
    session = Session(window, Preferences())
    window.setCentralWidget(view := VolumeWidget(session))
    view.setFixedSize(1200, 900)
    window.show()
    words = [sys.argv[1], "--layer", sys.argv[2], "--no-outline-3d"]  # which FURY's scene lacks
    session.scene.start(build_state(description_of(words)))

    def wait(for_still: bool = False) -> None:
        while not view.is_current or (for_still and not view.picture.request.is_still):
            if view.status.is_halted:
                sys.exit(view.status.message)
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        application.processEvents()
        application.sync()

    def turns() -> float:
        wait(for_still=True)
        QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(20, 20))
        times = []
        for step in range(1, 16):
            start = time.perf_counter()
            QTest.mouseMove(view, QPoint(20 + 6 * step, 20))
            wait()
            times.append(1e3 * (time.perf_counter() - start))
        QTest.mouseRelease(view, Qt.MouseButton.LeftButton)
        view.fit()
        return float(np.median(times))

    figures, shapes = {"turn": turns()}, Content.shapes
    with patch.object(Content, "shapes", lambda content, coarse: shapes(content)):
        figures["full"] = turns()
        session.scene.edit(document_edits.set_display, glyphs="none")
        figures["bare"] = turns()
    print(json.dumps(figures), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
