"""The test against noise and the intervals, as a user meets them in the window."""

import shutil
import threading

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QWidget

from odfviewer.scene import intervals
from tests.measures.odfs import in_plane
from tests.measures.scans import fibres, noisy, save_scan, table
from tests.ui.gestures import changed, click, find_in, panels, pick, place_of, press, screenshot


def test_attaching_a_dwi_tests_the_map_and_one_key_shows_all(make_window, settle, cli, choose_file, tmp_path):
    gradients = table((2000, 60))
    clean = np.array([fibres(gradients, in_plane(0, 80)), 1000 * np.exp(-0.8e-3 * gradients.bvals)] * 2)
    options = save_scan(tmp_path, gradients, noisy(clean, 4, 20))
    shutil.copy(options["grad"], tmp_path / "dwi.b")
    flags = [word for name, file in options.items() for word in (f"--{name}", file)]
    assert cli("reconstruct", tmp_path / "dwi.nii", *flags, "-o", tmp_path / "fod.nii")[0] == 0
    window = make_window()
    window.session.open_paths([str(tmp_path / "fod.nii")])
    settle()
    assert "untested" not in window.notices.shown
    pick(window.toolbar.findChild(QWidget, "map").box, "Separability")
    settle()
    click(window.views.front, place_of(window, (1, 0, 0)))
    settle()
    assert window.session.state.voxel.verdict.kind == "untested"

    choose_file(tmp_path / "dwi.nii")
    press(window.notices, "Attach DWI…")
    settle()
    assert window.session.state.voxel.verdict.kind == "doubtful" and "untested" not in window.notices.shown

    def corner_is_coloured():
        """Of the grey matter's voxel, beside its glyph."""
        middle, left = place_of(window, (1, 0, 0)), place_of(window, (0, 0, 0))
        step = round(0.42 * (middle.x() - left.x()))
        return np.ptp(screenshot(window.views.front)[middle.y() - step, middle.x() - step]) > 15

    assert not corner_is_coloured()
    QTest.keyClick(window.views.front, Qt.Key.Key_U)
    settle()
    assert corner_is_coloured() and window.menus.actions["unsupported"].isChecked()

    level = window.docks.all["analysis"].findChild(QWidget, "alpha").line
    press(window.docks.all["analysis"], "More")
    level.selectAll()
    QTest.keyClicks(level, "1e-5")
    QTest.keyClick(level, Qt.Key.Key_Return)
    assert window.session.state.analysis.alpha == 1e-5

    window.docks.all["signal"].reveal()
    settle()
    assert find_in(window.docks.painter.views["signal"], lambda hit: "b = 2000" in hit.text)

    assert window.session.state.current.changed_file() is None
    save_scan(tmp_path, gradients, noisy(clean[:2], 2, 20))
    assert window.session.state.current.changed_file() == str(tmp_path / "dwi.nii")


def test_the_panels_do_not_wait_for_the_intervals_and_gain_them_later(window, settle, qtbot, monkeypatch):
    release, bootstrap = threading.Event(), intervals.bootstrap_voxel
    monkeypatch.setattr(intervals, "bootstrap_voxel", lambda *a, **k: release.wait(60) and bootstrap(*a, **k))
    i, j, k = window.session.state.selection
    click(window.views.front, place_of(window, (i + 1, j, k)))
    qtbot.waitUntil(
        lambda: window.session.jobs.owners == ["intervals"] and not window.docks.painter.outdated, timeout=60_000
    )
    before = panels(window, ("adm", "admat", "metrics"))
    release.set()
    settle()
    assert changed(before, panels(window, before)) == {"adm", "metrics"}
