import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QWidget,
)

from odfviewer.scene.model.state import Highlight
from tests.ui.gestures import (
    LEFT,
    MAIN_PANELS,
    changed,
    click,
    drag,
    find_in,
    hover,
    panels,
    pick,
    place_of,
    press,
    screenshot,
)

LINKED = {"cloud", "adm", "admat"}


def voxel_with(window, peaks):
    state = window.session.state
    voxels = state.slice_of(0, window.views.front.geometry_now)
    return tuple(voxels.voxels[voxels.batch(state.analysis).values("peak_count") == peaks][3].tolist())


def test_the_demo_opens_on_a_crossing_and_a_click_changes_all_four_panels(window, settle):
    assert window.session.state.analyse_selection().whole.resolved
    before = panels(window)
    click(window.views.front, place_of(window, voxel_with(window, 1)))
    settle()
    assert changed(before, panels(window)) == set(MAIN_PANELS)


@pytest.mark.parametrize("name", ["na", "nc"])
def test_panels_and_map_follow_a_slider_before_it_is_let_go(window, settle, qtbot, name):
    pick(window.toolbar.findChild(QWidget, "map").box, "Separability")
    settle()
    before = panels(window) | {"slice": screenshot(window.views.front)}
    slider = window.docks.tuning.form.editors[name].slider
    handle = QPoint(8 + (slider.width() - 16) * slider.value() // slider.maximum(), slider.height() // 2)
    qtbot.mousePress(slider, LEFT, pos=handle)
    qtbot.mouseMove(slider, handle + QPoint(30, 0))
    settle()
    assert slider.isSliderDown() and getattr(window.session.state.analysis, name) > 18
    assert changed(before, panels(window) | {"slice": screenshot(window.views.front)}) >= {
        "adm",
        "admat",
        "metrics",
        "slice",
    }
    qtbot.mouseRelease(slider, LEFT)
    press(window, "More…")
    settle()
    press(window, "Scans (Nc 20)")
    assert (window.session.state.analysis.na, window.session.state.analysis.nc) == (9, 20)


@pytest.mark.parametrize(
    ("name", "highlight"),
    [
        ("admat", (0, 0)),
        ("admat", (None, 2)),
        ("admat", (3, None)),
        ("adm", (0, 0)),
        ("adm", (None, 8)),
        ("cloud", (0, 0)),
    ],
)
def test_pointing_lights_up_the_same_points_everywhere(window, settle, name, highlight):
    view, before = window.docks.painter.views[name], panels(window)
    place = find_in(view, lambda hit: hit.highlight == highlight)
    hover(view, place)
    settle()
    assert window.session.state.highlight == Highlight(*highlight)
    assert changed(before, panels(window)) == (LINKED if None in highlight else LINKED | {"metrics"})  # a cell's lobe
    click(view, place)
    hover(window.views.front, QPoint(5, 5))
    settle()
    assert window.session.state.highlight == Highlight(*highlight)


def test_a_lobes_row_marks_it_everywhere_and_a_click_keeps_it(window, settle):
    view, before, drawn = window.docks.painter.views["metrics"], panels(window), screenshot(window.views.front)
    place = find_in(view, lambda hit: hit.lobe == 2)
    hover(view, place)
    settle()
    assert changed(before, panels(window)) == set(MAIN_PANELS)
    assert not np.array_equal(drawn, screenshot(window.views.front))
    click(view, place)
    hover(window.views.front, QPoint(5, 5))
    settle()
    assert window.session.state.clicked_lobe == 2
    click(window.views.front, place_of(window, voxel_with(window, 1)))
    assert window.session.state.lit_lobe is None


def test_the_cloud_turns_and_the_others_stay(window, settle):
    before = panels(window)
    drag(window.docks.painter.views["cloud"], QPoint(20, 20), QPoint(70, 40))
    settle()
    assert changed(before, panels(window)) == {"cloud"}


def test_three_fibres_offer_their_pairs(window, settle):
    choice = window.docks.all["admat"].findChild(QWidget, "pair")
    assert not choice.isVisible()
    click(window.views.front, place_of(window, voxel_with(window, 3)))
    settle()
    before = panels(window)
    pick(choice.box, "lobes 2+3")
    settle()
    assert window.session.state.shown_pair[0] == (1, 2) and changed(before, panels(window)) == set(MAIN_PANELS)


def test_a_click_on_a_tuning_curve_sets_its_setting(window, settle):
    window.docks.all["tuning"].reveal()
    settle()
    view = window.docks.painter.views["tuning"]
    place = QPoint(view.width() - 14, view.height() - 25)
    wanted = view.hit(place.toPointF()).analysis
    click(view, place)
    assert window.session.state.analysis.changed() == wanted and wanted["nc"] > 40


def test_dragging_the_threshold_changes_the_class_map(window, settle):
    window.docks.all["classes"].reveal()
    settle()
    press(window, "Show map")
    settle()
    view, otsu = window.docks.painter.views["classes"], window.views.front.picture.layer_pictures(0)[0].content.values
    drag(view, QPoint(view.width() // 2, 80), QPoint(view.width() - 20, 80))
    settle()
    assert np.sum(window.views.front.picture.layer_pictures(0)[0].content.values == 2) < 0.5 * np.sum(otsu == 2)


def test_the_simulator_follows_its_sliders(window, settle, qtbot):
    window.menus.actions["simulate"].trigger()
    settle()
    qtbot.keyClick(window.docks.simulator.form.editors["angle"].slider, Qt.Key.Key_End)
    settle()
    state = window.session.state
    assert [opened.spec.simulation.snr for opened in state.fields] == [20, None] and state.reference == 1
    assert state.analysis_of(1).values["crossing_angle"] == pytest.approx(90, abs=2)


def test_the_metrics_are_copied_in_words(window, settle):
    click(window.views.front, place_of(window, voxel_with(window, 1)))
    settle()
    next(one for one in window.docks.all["metrics"].menu.actions() if one.text() == "Copy the numbers").trigger()
    settle()
    text = QApplication.clipboard().text()
    assert "Crossing\tnot resolved" in text and " rad (" in text


def test_every_control_has_a_tooltip(window):
    window.commands.show_export_dialog()
    kinds = (QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit)
    controls = [widget for widget in window.findChildren(kinds) if not widget.inherits("QScrollBar")]
    own = [w for w in controls if not (isinstance(w.parent(), kinds) or w.parent().inherits("QTabBar"))]
    assert len(own) > 100
    assert [w for w in own if not w.toolTip() and not w.objectName().startswith("qt_")] == []
    assert all(action.toolTip() for action in window.menus.actions.values())


def test_the_window_fits_a_small_screen_and_the_slice_gets_most_room(window):
    assert window.minimumSizeHint().width() < 1366 and window.minimumSizeHint().height() < 700
    assert window.views.front.width() > 2 * max(window.docks.all[name].width() for name in MAIN_PANELS)
    assert window.toolbar.widgetForAction(window.menus.actions["export"]).isVisible()


def test_the_pins_scroll_to_the_selected_one(window, settle):
    k, scene = window.views.front.geometry_now.index, window.session.scene
    scene.update(pins=tuple((i, 10, k) for i in range(5, 15)))
    window.docks.all["pins"].reveal()
    settle()
    bar = window.docks.all["pins"].widget().verticalScrollBar()
    for i, place in ((14, bar.maximum()), (5, 0)):
        scene.update(selection=(i, 10, k))
        settle()
        assert bar.value() == place and bar.maximum() > 0
