"""Redraw the pictures in docs/images from the samples. It needs a display of at least 1440 x 800."""

from __future__ import annotations

import tempfile
from pathlib import Path

from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from odfviewer.cli.main import main
from odfviewer.scene.edits.layer_edits import set_layer
from odfviewer.ui.window import MainWindow

IMAGES = Path(__file__).with_name("images")
FIGURES = {
    "report.png": "sample:demo --layout report --dpi 150",
    "3d.png": "sample:bundles --layer sample:bundles --layer-set 1 style=tubes --layout 3d --no-outline-3d "
    "--planes-3d none --no-markers --width-mm 120 --dpi 130",
}


def wait_until_drawn(window: MainWindow) -> None:
    calm = 0
    while calm < 4:
        QTest.qWait(250)
        calm = 0 if window.session.jobs.is_busy() or window.background.is_waiting else calm + 1


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(Path(folder) / "preferences.json")
        window.commands.set_appearance("light")
        window.resize(1440, 800)
        window.docks.arrange()
        window.show()
        window.session.open_paths(["sample:bundles"])
        wait_until_drawn(window)
        window.menus.actions["view-planes"].trigger()
        window.session.scene.edit(set_layer, 1, visible=False)  # the sample's own streamlines would hide the tracks
        window.menus.actions["follow"].trigger()
        window.docks.all["map"].reveal()
        wait_until_drawn(window)
        window.grab().save(str(IMAGES / "window.png"), quality=0)
        window.close()
    for name, words in FIGURES.items():
        main(["render", *words.split(), "-o", str(IMAGES / name)])
