import numpy as np
from PyQt6.QtCore import QPoint, Qt

from tests.io.scans import save
from tests.ui.gestures import CONTROL, LEFT, drag, pick, screenshot

SHIFT = Qt.KeyboardModifier.ShiftModifier


def press_undo(qtbot, window, modifiers=CONTROL):
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window.views.front, Qt.Key.Key_Z, modifiers)


def test_a_drag_of_a_slider_is_one_named_step(window, qtbot, settle):
    slider, actions = window.docks.tuning.form.editors["na"].slider, window.menus.actions
    assert not actions["undo"].isEnabled()
    values = []
    for _ in range(2):
        handle = QPoint(8 + (slider.width() - 16) * slider.value() // slider.maximum(), slider.height() // 2)
        drag(slider, *(handle + QPoint(step, 0) for step in (0, 8, 16, 24)), button=LEFT)
        values.append(window.session.state.analysis.na)
    assert 9 < values[0] < values[1] and actions["undo"].text() == "&Undo change Na"
    for wanted in (values[0], 9):
        press_undo(qtbot, window)
        assert window.session.state.analysis.na == wanted
    assert not actions["undo"].isEnabled() and actions["redo"].text() == "&Redo change Na"
    press_undo(qtbot, window, CONTROL | SHIFT)
    assert window.session.state.analysis.na == values[0] == slider.value() + 2


def test_moving_about_is_no_step_and_undo_leaves_the_view(window):
    actions = window.menus.actions
    for name in ("pin", "next", "zoom-in", "coronal"):
        actions[name].trigger()
    moved = window.session.state
    assert actions["undo"].text() == "&Undo pin voxel"
    actions["undo"].trigger()
    assert window.session.state.pins == () and not window.session.state.differs(moved, "cursor", "cameras", "plane")


def test_a_method_and_a_layer_are_undone_and_read_again(window, settle, tmp_path):
    from odfviewer.scene.layers.table import layer_of

    pictures = [screenshot(window.views)]
    pick(window.docks.fields.form.editors["method"].box, "CSA")
    settle()
    image = save(tmp_path / "t1.nii", np.arange(27, dtype=np.float32).reshape(3, 3, 3), np.diag([40.0, 40, 40, 1]))
    window.session.layers.add([layer_of(str(image))])
    settle()
    pictures.append(screenshot(window.views))
    assert not np.array_equal(*pictures)
    for name, wanted in zip(("undo", "redo"), pictures, strict=True):
        for _ in range(2):  # the second while the first may still be reading
            window.menus.actions[name].trigger()
        settle()
        assert np.array_equal(screenshot(window.views), wanted)
        assert window.docks.fields.form.editors["method"].value == ("csa" if name == "redo" else None)


def test_redo_shows_the_field_that_the_edit_showed(window, settle):
    actions = window.menus.actions
    for name in ("compare", "undo", "redo"):
        actions[name].trigger()
        settle()
    assert window.session.state.labels[window.session.state.active] == "CSD"
