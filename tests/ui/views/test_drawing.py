import nibabel as nib
import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDialog, QPushButton

from tests.ui.gestures import CONTROL, LEFT, click, drag, pick, place_of, press, screenshot, take_message, turn_wheel


def voxels_of(window):
    return [set(map(tuple, region.voxels.tolist())) for region in window.session.state.regions]


def test_brush_and_eraser_work_across_slices_and_each_stroke_is_one_step(window, settle, choose_file, tmp_path):
    actions, view, bar, k = window.menus.actions, window.views.front, window.views.drawing_bar, 2

    def stroke(*cells):
        drag(view, *(place_of(window, (i, j, 0)) for i, j in cells))
        settle()

    click(window.toolbar.widgetForAction(actions["draw"]), window.toolbar.rect().topLeft())
    bar.brush_size.spin.setValue(1)
    settle()
    assert bar.isVisible() and view.geometry_now.index == k
    stroke((5, 5), (9, 5), (9, 7))
    first = {(i, 5, k) for i in range(5, 10)} | {(9, 6, k), (9, 7, k)}
    turn_wheel(view, view.rect().center(), -1)
    bar.slices.spin.setValue(1)
    stroke((20, 20))
    second = first | {(20, 20, k - step) for step in range(3)}
    assert voxels_of(window) == [second]
    actions["eraser"].trigger()
    stroke((5, 5), (6, 5))
    third = second - {(5, 5, k), (6, 5, k)}
    assert voxels_of(window) == [third]
    choose_file(tmp_path / "mask.nii.gz")
    actions["save-mask"].trigger()
    settle()
    assert set(map(tuple, np.argwhere(nib.load(tmp_path / "mask.nii.gz").get_fdata()).tolist())) == third
    for wanted in ([second], [first], []):
        actions["undo"].trigger()
        assert voxels_of(window) == wanted
    press(bar, "Done")
    assert not bar.isVisible() and not actions["draw"].isChecked()


def test_a_stroke_shows_while_it_is_drawn_and_escape_gives_it_up(window, settle, qtbot):
    qtbot.waitUntil(window.isActiveWindow)
    view = window.views.front
    QTest.keyClick(view, Qt.Key.Key_D)
    settle()
    start, between, end = (place_of(window, (i, 3, 0)) for i in (5, 10, 15))
    before = screenshot(view)[between.y(), between.x()]
    QTest.mousePress(view, LEFT, pos=start)
    QTest.mouseMove(view, end)
    assert np.abs(screenshot(view)[between.y(), between.x()] - before).max() > 30
    QTest.keyClick(view, Qt.Key.Key_Escape)
    QTest.mouseRelease(view, LEFT, pos=end)
    assert voxels_of(window) == []


def test_erasing_all_of_a_region_does_not_go_on_into_the_next(window, settle):
    view, bar = window.views.front, window.views.drawing_bar
    window.menus.actions["brush"].trigger()
    settle()
    click(view, place_of(window, (5, 5, 0)))
    pick(bar.mode.box, "New region")
    click(view, place_of(window, (5, 5, 0)))
    assert [len(voxels) for voxels in voxels_of(window)] == [9, 9]
    QTest.mouseClick(view, LEFT, CONTROL, place_of(window, (5, 5, 0)))
    assert len(voxels_of(window)) == 1 and window.views.tool.name == "select"


def test_regions_from_a_threshold_and_a_bundle_are_saved_as_labels(window, settle, choose_file, tmp_path):
    def dialog_of(name):
        window.menus.actions[name].trigger()
        return next(dialog for dialog in window.findChildren(QDialog) if dialog.isVisible())

    dialog = dialog_of("region-threshold")
    pick(dialog.form.editors["source"].box, "FA")
    press(dialog, "Make region")
    assert "no limit" in dialog.note.text()
    QTest.keyClicks(dialog.form.editors["low"].line, "0.5\r")
    settle()
    field = window.session.state.grid
    values = field.eigenvalues(field.masked_voxels())
    fa = np.sqrt(1.5 * values.var(axis=1) / (values**2).mean(axis=1))
    assert voxels_of(window) == [set(map(tuple, field.masked_voxels()[fa >= 0.5].tolist()))]
    line = nib.affines.apply_affine(field.affine, [(0, 15, 2), (39, 15, 2)])
    nib.streamlines.save(
        nib.streamlines.Tractogram([line], affine_to_rasmm=np.eye(4)), str(choose_file(tmp_path / "cst.tck"))
    )
    press(dialog_of("region-bundle"), "Make region")
    settle()
    assert [region.name for region in window.session.state.regions] == ["FA ≥ 0.5", "cst"]
    choose_file(tmp_path / "all.nii")
    window.menus.actions["save-labels"].trigger()
    settle()
    assert "overlap" in take_message(window)
    assert np.argwhere(nib.load(tmp_path / "all.nii").get_fdata() == 2).tolist() == [[i, 15, 2] for i in range(40)]


@pytest.mark.parametrize("width", [1280, 2200])
def test_the_whole_drawing_bar_is_on_show(window, settle, width):
    window.resize(width, 738)
    window.views.tool.choose("brush")
    settle()
    bar = window.views.drawing_bar
    (done,) = (one for one in bar.findChildren(QPushButton) if one.text() == "Done")
    assert all(one.visibleRegion().boundingRect() == one.rect() for one in (bar.mode, bar.slices, done))
