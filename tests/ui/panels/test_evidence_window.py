"""The test against noise and the intervals, as a user meets them in the window."""

import shutil
import threading

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDialog, QPushButton, QWidget

from odfviewer.io.settings import InputSettings
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.results import intervals
from odfviewer.scene.saving.description import Description
from tests.measures.odfs import in_plane
from tests.measures.scans import fibres, noisy, save_scan, table
from tests.ui.gestures import changed, click, find_in, panels, pick, place_of, press, screenshot


def test_a_region_from_a_crossing_metric_holds_what_its_map_shows(make_window, settle, tmp_path):
    gradients = table((2000, 60))
    clean = np.array([fibres(gradients, in_plane(0, 80)), 1000 * np.exp(-0.8e-3 * gradients.bvals)] * 2)
    options = save_scan(tmp_path, gradients, noisy(clean, 4, 20))
    window = make_window()
    window.session.open(Description((FieldSpec(str(tmp_path / "dwi.nii"), InputSettings(**options)),)))
    settle()
    for is_unticked in (False, True):
        window.menus.actions["region-threshold"].trigger()
        dialog = next(dialog for dialog in window.findChildren(QDialog) if dialog.isVisible())
        pick(dialog.form.editors["source"].box, "Separability")
        if is_unticked:
            QTest.keyClick(dialog.form.editors["supported"].box, Qt.Key.Key_Space)
        QTest.keyClicks(dialog.form.editors["low"].line, "0.01\r")
        settle()
    assert [sorted(region.voxels[:, 0]) for region in window.session.state.regions] == [[0, 2], [0, 1, 2, 3]]


def test_the_admat_offers_a_denser_sphere_when_na_needs_one(window, settle):
    dock, offer = window.docks.all["admat"], "Too coarse: use a denser sphere"
    dock.reveal()
    (button,) = (one for one in dock.findChildren(QPushButton) if one.text() == offer)
    assert not button.isVisible()
    window.session.scene.edit(document_edits.set_analysis, na=18)
    settle()
    press(dock, offer)
    assert window.session.state.analysis.sphere == "2562" and not button.isVisible()
    assert window.docks.tuning.sphere.text() == "2562 points"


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
    assert window.session.state.analyse_selection().verdict.kind == "untested"

    choose_file(tmp_path / "dwi.nii")
    press(window.notices, "Attach DWI…")
    settle()
    assert (
        window.session.state.analyse_selection().verdict.kind == "doubtful" and "untested" not in window.notices.shown
    )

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
    press(window.docks.all["admat"], "More…")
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
