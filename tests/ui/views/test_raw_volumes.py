from PyQt6.QtCore import Qt

from odfviewer.render.slice.layers.table import layer_scale
from odfviewer.scene.edits.raw_volumes import shown_volume
from tests.datasets.dwi.brains import brain
from tests.ui.gestures import place_of, screenshot, take_message
from tests.ui.made_scans import open_scan

SHIFT = Qt.KeyboardModifier.ShiftModifier


def test_keys_step_and_play_at_one_range_for_a_shell(make_window, settle, tmp_path, qtbot):
    signals, table, _, _ = brain([(1200, 32)], 20)
    signals[..., 4], signals[..., 5] = signals[..., 3] / 2, 0
    window = open_scan(make_window, settle, tmp_path, signals, table)
    session, view, first = window.session, window.views.front, window.session.state
    scales, greys = [], []
    for key in (Qt.Key.Key_V, *[Qt.Key.Key_N] * 5):
        qtbot.keyClick(view, key)
        settle()
        scales.append(layer_scale(session.state, session.state.layers[-1]))
        place = place_of(window, (18, 18, 3))
        greys.append(screenshot(view)[place.y() - 30 : place.y() + 30, place.x() - 30 : place.x() + 30].mean())
    assert [scale.label for scale in scales[2:4]] == ["dwi [2, b = 0]", "dwi [3, b = 1200]"]
    assert scales[0].high == scales[2].high > scales[3].high == scales[4].high == scales[5].high
    assert 0.45 < greys[4] / greys[3] < 0.56 and greys[5] < 3  # the map below does not fill the blank one in
    qtbot.keyClick(view, Qt.Key.Key_N, SHIFT)
    assert shown_volume(session.state) == 4
    qtbot.keyClick(view, Qt.Key.Key_V, SHIFT)
    qtbot.waitUntil(lambda: shown_volume(session.state) > 6, timeout=60_000)
    window.menus.actions["undo"].trigger()  # all the steps are one
    settle()
    assert not session.state.differs(first, "layers", "display") and not window.commands.player.is_playing
    for _ in range(2):
        qtbot.keyClick(view, Qt.Key.Key_V)
    assert not session.state.differs(first, "layers", "display")


def test_a_sample_has_no_raw_volumes(window, qtbot):
    qtbot.keyClick(window.views.front, Qt.Key.Key_V, SHIFT)
    assert "no raw volumes" in take_message(window) and not window.commands.player.is_playing
