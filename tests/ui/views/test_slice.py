import os
import subprocess
import sys

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QWidget

from odfviewer.render.paint.colors import rgb
from odfviewer.ui.views.slice_widget import THEME
from tests.scene.scenes import save_stored_as, sh_of
from tests.ui.gestures import CONTROL, RIGHT, click, drag, hover, pick, place_of, screenshot, take_message, turn_wheel


def test_a_click_selects_the_glyph_that_is_seen_under_it(make_window, settle, tmp_path, qtbot):
    field = np.tile(sh_of([0, 1, 0]), (31, 27, 1, 1))
    field[25, 4, 0] = sh_of([1, 0, 0])  # the only red one
    window = make_window()
    assert window.devicePixelRatioF() == float(os.environ.get("QT_SCALE_FACTOR", 1))
    window.session.open_paths([str(save_stored_as(tmp_path / "a.nii", field, "LAS"))])
    settle()

    def centre_of(is_wanted):
        pixels = screenshot(window.views.front)
        return np.argwhere(is_wanted(pixels[: int(0.9 * len(pixels))])).mean(axis=0)[::-1] / window.devicePixelRatioF()

    red = centre_of(lambda pixels: pixels[..., 0] > pixels[..., 1] + 120)
    place = window.views.front.mapTo(window, QPoint(*np.round(red).astype(int).tolist()))
    qtbot.mouseClick(window.windowHandle(), Qt.MouseButton.LeftButton, pos=place)
    settle()
    assert window.session.state.selection == (5, 4, 0)
    assert centre_of(lambda pixels: np.abs(pixels - rgb(THEME.highlight)).max(axis=-1) < 30) == pytest.approx(
        red, abs=2
    )


@pytest.mark.parametrize("scale", ["1.5", "2"])
def test_that_click_at_other_display_scales(scale, tmp_path):
    test = f"{__file__}::{test_a_click_selects_the_glyph_that_is_seen_under_it.__name__}"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--basetemp", tmp_path, test]
    result = subprocess.run(command, env=os.environ | {"QT_SCALE_FACTOR": scale}, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_arrows_and_typing_move_the_selection(window, qtbot, settle):
    i, j, k = window.session.state.selection
    for key in (Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Up):
        qtbot.keyClick(window.views.front, key)
    assert window.session.state.selection == (i + 1, j + 2, k)
    for typed in ("3 4,1", "3 4 999"):
        window.toolbar.place.voxel.selectAll()
        qtbot.keyClicks(window.toolbar.place.voxel, typed)
        qtbot.keyClick(window.toolbar.place.voxel, Qt.Key.Key_Return)
    assert "outside the image" in take_message(window)
    assert window.session.state.selection == (3, 4, 1) and window.toolbar.slice.spin.value() == 1


def test_wheel_slider_and_keys_change_the_slice(window, qtbot, settle):
    start = window.views.front.geometry_now.index
    turn_wheel(window.views.front, QPoint(100, 100), -1)
    assert window.views.front.geometry_now.index == start - 1
    qtbot.keyClick(window.toolbar.slice.slider, Qt.Key.Key_End)
    turn_wheel(window.views.front, QPoint(100, 100), 3)
    settle()
    assert window.views.front.picture.geometry.index == window.session.state.grid.shape[2] - 1
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window.views.front, Qt.Key.Key_C)
    settle()
    assert window.views.front.picture.geometry.labels == tuple("LRIS")


def test_zoom_keeps_the_point_under_the_cursor_and_a_drag_carries_it(window, settle):
    voxel = window.session.state.selection
    place = place_of(window, voxel)
    turn_wheel(window.views.front, place, 5, CONTROL)
    settle()
    assert (place_of(window, voxel) - place).manhattanLength() <= 4
    place = place_of(window, voxel)
    drag(window.views.front, QPoint(200, 200), QPoint(215, 190), QPoint(240, 170))
    settle()
    assert (place_of(window, voxel) - place - QPoint(40, -30)).manhattanLength() <= 1
    assert window.session.state.selection == voxel
    window.menus.actions["fit"].trigger()
    assert window.session.state.camera_of("axial") is None


def test_the_right_button_sets_window_and_level(window, settle):
    before = window.views.front.picture.layer_pictures(0)[0].scale
    drag(window.views.front, QPoint(100, 100), QPoint(250, 100), button=RIGHT)
    settle()
    after = window.views.front.picture.layer_pictures(0)[0].scale
    assert after.high - after.low == pytest.approx(2 * (before.high - before.low), rel=0.01)


def test_the_status_bar_gives_the_value_under_the_pointer(window, settle):
    pick(window.toolbar.findChild(QWidget, "map").box, "Separability")
    settle()
    state = window.session.state
    hover(window.views.front, place_of(window, state.selection))
    text = window.status.pointer.text()
    assert text.startswith(", ".join(map(str, state.selection)))
    values = state.analyse_selection().values
    assert text.endswith(f"Separability {values['separability']:.2f}   FA {values['fa']:.2f}")


@pytest.mark.parametrize(("tool", "count"), [("box", 25), ("lasso", 10)])
def test_a_drawn_region(window, settle, tool, count):
    i, j, k = window.session.state.selection
    window.menus.actions[tool].trigger()
    settle()
    corners = [(0, 0), (5, 5)] if tool == "box" else [(0, 0), (4.5, 0), (0, 4.5)]
    drag(window.views.front, *(place_of(window, np.array([i - 0.5 + a, j - 0.5 + b, k])) for a, b in corners))
    settle()
    assert len(window.session.state.regions[0].voxels) == count
    assert window.views.tool.name == tool and window.docks.all["histogram"].isHidden()
    window.menus.actions["select"].trigger()
    settle()
    assert window.docks.regions.table.isVisible()


def test_scrubbing_drops_stale_slices(window, settle, monkeypatch):
    from odfviewer.ui.views import slice_widget

    drawn, make_picture = [], slice_widget.make_picture
    monkeypatch.setattr(slice_widget, "make_picture", lambda *a: drawn.append(a[1].index) or make_picture(*a))
    pick(window.toolbar.findChild(QWidget, "plane").box, "Coronal")
    settle()
    drawn.clear()
    for _ in range(9):
        turn_wheel(window.views.front, QPoint(50, 50), 1)
    settle()
    assert len(set(drawn)) == 2 and drawn[-1] == window.views.front.geometry_now.index


def test_a_click_in_another_field_makes_it_the_active_one(window, settle):
    window.menus.actions["compare"].trigger()
    settle()
    assert window.session.state.labels == ["AQBI", "CSA", "CSD"]
    click(window.views.front, place_of(window, (20, 20, window.views.front.geometry_now.index), field=1))
    assert (window.session.state.active, window.session.state.selection[:2]) == (1, (20, 20))
