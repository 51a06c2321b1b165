import numpy as np
import pytest
from PyQt6.QtCore import Qt

from odfviewer.render.paint.colors import rgb
from odfviewer.scene.edits.raw_volumes import shown_volume
from odfviewer.scene.results.methods_text import methods_text
from odfviewer.ui.widgets.appearance import current_theme
from tests.datasets.dwi.brains import brain
from tests.ui.gestures import click, find_in, press, screenshot
from tests.ui.made_scans import open_scan
from tests.ui.session.test_files import answer_with


@pytest.fixture
def spoilt(make_window, settle, tmp_path):
    signals, table, _, _ = brain([(1200, 32)], 20)
    signals[:, :, 5, 11] *= 0.3
    signals[..., 20] = 0
    return open_scan(make_window, settle, tmp_path, signals, table)


def left_out(window):
    return sorted(set(range(35)) - set(window.session.state.current.field.signal.volumes.tolist()))


def test_the_notice_leaves_the_bad_volumes_out_for_good(spoilt, settle, tmp_path, choose_file):
    assert "Volumes 11, 20 are bad" in spoilt.notices.shown["bad volumes"].text
    assert spoilt.docks.all["quality"].isHidden()
    press(spoilt.notices, "Leave out")
    settle()
    assert left_out(spoilt) == [11, 20] and "bad volumes" not in spoilt.notices.shown
    assert "Volumes 11, 20 of the DWI, counted from 0, were left out" in methods_text(spoilt.session.state)
    spoilt.docks.fields.rare_form.editors["noise"].edited.emit(52.0)
    settle()
    scene = choose_file(tmp_path / "a.odfscene")
    spoilt.menus.actions["save"].trigger()
    settle()
    for _ in range(2):
        spoilt.menus.actions["undo"].trigger()
        settle()
    assert left_out(spoilt) == [] and "bad volumes" in spoilt.notices.shown
    answer_with("Discard")
    spoilt.session.open_paths([str(scene)])
    settle()
    assert left_out(spoilt) == [11, 20] and spoilt.session.state.current.field.signal.noise.sigma == 52


def test_a_red_cell_shows_its_slice_and_a_tick_leaves_its_volume_out(spoilt, settle, qtbot):
    qtbot.keyClick(spoilt.views.front, Qt.Key.Key_C)
    press(spoilt.notices, "Show")
    settle()
    view, dock = spoilt.docks.painter.views["quality"], spoilt.docks.all["quality"]
    assert dock.y() >= spoilt.centralWidget().geometry().bottom() and dock.width() == spoilt.centralWidget().width()
    pixels, red = screenshot(view), rgb(current_theme().warning)
    for cell, is_red in (((11, 2, 5), True), ((11, 2, 1), False), ((12, 2, 5), False), ((20, 2, 1), True)):
        place = find_in(view, lambda hit, cell=cell: hit.raw_slice == cell)
        assert np.array_equal(pixels[place.y() + 3, place.x() + 3], red) == is_red
    click(view, find_in(view, lambda hit: hit.raw_slice == (11, 2, 5)))
    settle()
    state = spoilt.session.state
    assert (shown_volume(state), state.plane, state.cursor_voxel[2]) == (11, "axial", 5)
    for volume, expected in ((11, [11]), (7, [7, 11]), (11, [7])):
        click(view, find_in(view, lambda hit, volume=volume: hit.toggled_volume == volume))
        settle()
        assert left_out(spoilt) == expected
    qtbot.keyClick(view, Qt.Key.Key_X)
    settle()
    assert left_out(spoilt) == [7, 11] and "Volume 20 is bad" in spoilt.notices.shown["bad volumes"].text
