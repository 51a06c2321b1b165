"""Redraw the pictures in docs/images from the demo. It needs a display of at least 1440 x 800."""

from __future__ import annotations

import tempfile
from pathlib import Path

from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from odfviewer.cli.main import main
from odfviewer.ui.window import MainWindow

IMAGES = Path(__file__).with_name("images")


def wait_until_drawn(window: MainWindow) -> None:
    QTest.qWait(500)
    while window.session.jobs.is_busy() or window.background.is_waiting or not window.views.front.picture.fine:
        QTest.qWait(500)


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(Path(folder) / "preferences.json")
        window.commands.set_appearance("light")
        window.resize(1440, 800)
        window.docks.arrange()
        window.show()
        window.session.open_paths(["sample:demo"])
        wait_until_drawn(window)
        window.views.zoom(1.8)
        wait_until_drawn(window)
        window.grab().save(str(IMAGES / "window.png"), quality=0)
        window.close()
    main(
        [
            "render",
            "sample:demo",
            "--layout",
            "report",
            "--view",
            "40",
            "30",
            "26",
            "26",
            "--dpi",
            "150",
            "-o",
            str(IMAGES / "report.png"),
        ]
    )
    tubes = "--layer sample:bundles --layer-set 1 style=tubes --layout 3d --no-outline-3d --planes-3d none --no-markers"
    main(
        ["render", "sample:bundles", *tubes.split(), "--width-mm", "120", "--dpi", "130", "-o", str(IMAGES / "3d.png")]
    )
