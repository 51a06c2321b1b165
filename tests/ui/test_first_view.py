import json

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest

from odfviewer.scene.edits import document_edits
from odfviewer.scene.results.tuning import suggestion
from tests.ui import first_view
from tests.ui.gestures import MAIN_PANELS, RIGHT, drag, place_of, press

CONTROLS, WORDS = 48, 140  # upper limits: more features must not mean more on screen


@pytest.fixture
def launched(make_window, settle):
    window = make_window()
    window.zoom_in_on_opening()
    window.session.open_paths(["sample:demo"])
    settle()
    return window


def open_docks(window):
    return {name for name, dock in window.docks.all.items() if not dock.isHidden()}


def test_the_first_view_stays_calm_and_its_glyphs_are_large(launched, settle):
    controls, words = first_view.count(launched, settle)
    assert 20 < controls <= CONTROLS and 50 < words <= WORDS
    assert open_docks(launched) == {"fields", "glyphs", "map", *MAIN_PANELS}
    assert launched.views.width() > 0.45 * launched.width()
    i, j, k = launched.session.state.selection
    assert (place_of(launched, (i + 1, j, k)) - place_of(launched, (i, j, k))).manhattanLength() >= 32
    assert launched.views.front.rect().contains(place_of(launched, (i, j, k)))
    assert not launched.session.saver.has_unsaved_work


def test_a_saved_scene_is_not_zoomed(launched, settle, choose_file, tmp_path):
    launched.views.fit()
    path = choose_file(tmp_path / "whole.odfscene")
    launched.menus.actions["save"].trigger()
    settle()
    launched.session.open_paths([str(path)])
    settle()
    assert not any(launched.session.state.cameras)


def test_suggest_is_one_step_and_shows_why_beside_the_admat(window, settle):
    scene, views, reason = window.session.scene, window.docks.painter.views, window.docks.tuning.reason
    scene.edit(document_edits.set_analysis, na=3, nc=97)
    before, found = scene.state.analysis, suggestion(scene.state).get(lambda share: None)
    press(window, "Suggest")
    settle()
    assert (scene.state.analysis.na, scene.state.analysis.nc) == (found.na, found.nc) != (3, 97)
    assert reason.isVisible() and str(found.na) in reason.text()
    assert views["tuning"].is_on_screen and views["admat"].is_on_screen
    window.menus.actions["undo"].trigger()
    assert scene.state.analysis == before and not reason.isVisible()


def test_a_right_click_offers_to_pin_and_export_that_voxel(window, settle):
    voxel, actions = (7, 9, window.views.front.geometry_now.index), window.menus.actions
    for name in ("pin", "export-panels"):
        QTest.mouseClick(window.views.front, RIGHT, pos=place_of(window, voxel))
        assert window.voxel_menu.isVisible()
        QTest.keyClick(window.voxel_menu, Qt.Key.Key_Escape)
        assert actions[name] in window.voxel_menu.actions()
        actions[name].trigger()
        settle()
    assert window.session.state.pins == (voxel,) and "pins" in open_docks(window)
    assert window.docks.painter.views["cloud"].is_on_screen
    assert window.commands.export_dialog.isVisible() and window.session.state.figure.layout == "panels"


def test_drawing_does_not_move_the_image_and_the_lasso_stays(window, settle):
    view = window.views.front
    before = view.geometry()
    window.menus.actions["lasso"].trigger()
    for shift in (0, 100):
        settle()
        drag(view, *(view.rect().center() + QPoint(x - shift, y) for x, y in ((0, 0), (60, 0), (0, 60))))
    settle()
    assert len(window.session.state.regions) == 2 and window.views.drawing_bar.isVisible()
    assert view.geometry() == before


def test_a_layout_of_an_earlier_release_gives_way_to_the_default(window, make_window, settle, tmp_path):
    default = open_docks(window)
    for dock in window.docks.all.values():
        dock.show()
    window.session.preferences.appearance = "light"
    earlier = window.saveState().toBase64().data().decode()  # those had no version
    window.close()
    path = tmp_path / "preferences.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"docks": earlier}))
    again = make_window(arranged=False)
    settle()
    assert open_docks(again) == default and again.session.preferences.appearance == "light"
