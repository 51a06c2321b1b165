"""A view that is not current says so, and comes back."""

import threading

import numpy as np
import pytest
from PyQt6.QtCore import QPoint

from odfviewer.render.plots import picture as panel_picture
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.edits.layer_edits import set_map
from odfviewer.scene.results import tuning
from odfviewer.ui.panels import panel_drawing
from odfviewer.ui.views import slice_widget
from tests.ui.gestures import MAIN_PANELS, changed, click, hover, panels, pick, place_of, press, screenshot, turn_wheel


@pytest.fixture
def hold(monkeypatch):
    """Makes a function wait until the event that this returns is set. Like real work, it can be cancelled."""
    from odfviewer.core.parallel import map_chunks

    go = threading.Event()

    def make_slow(module, name):
        function = getattr(module, name)

        def held(*arguments):
            while not go.wait(0.01):
                map_chunks(lambda chunk: None, 2, 1)
            return function(*arguments)

        monkeypatch.setattr(module, name, held)
        return go

    yield make_slow
    go.set()


def cancel(qtbot, window, label):
    qtbot.waitUntil(lambda: window.status.cancel.isVisible() and window.status.progress.text().startswith(label))
    press(window.status, "Cancel")


def test_a_cancelled_slice_is_veiled_and_a_click_draws_it(window, qtbot, settle, hold):
    view, before, go = window.views.front, screenshot(window.views), hold(slice_widget, "make_picture")
    pick(window.docks.fields.form.editors["method"].box, "CSA")
    qtbot.waitUntil(lambda: window.session.state.labels == ["CSA"], timeout=60_000)
    cancel(qtbot, window, "Drawing the slice")
    settle()
    assert view.status.phase == "cancelled" and np.percentile(screenshot(view), 99) < 0.3 * np.percentile(before, 99)
    go.set()
    click(view, QPoint(50, 50))
    settle()
    assert view.is_current and view.picture.state.labels == ["CSA"] and not view.status.is_veiled


def test_a_cancelled_panel_starts_again_with_the_next_change(window, qtbot, settle, hold):
    view, go = window.docks.painter.views["tuning"], hold(tuning, "curves_along")
    window.docks.all["tuning"].reveal()
    cancel(qtbot, window, "Trying every")
    settle()
    assert view.status.phase == "cancelled" and view.status.is_veiled
    go.set()
    window.menus.actions["na+1"].trigger()
    settle()
    assert view.is_current and not view.status.is_veiled


def test_a_panel_that_fails_says_so_and_the_others_go_on(window, settle, monkeypatch):
    before, draw = panels(window), panel_picture.draw_panel
    monkeypatch.setattr(
        panel_drawing, "draw_panel", lambda what, state: 1 / 0 if what.name == "adm" else draw(what, state)
    )
    window.session.scene.edit(navigation.select, np.add(window.session.state.selection, (9, 0, 0)))
    settle()
    phases = {name: window.docks.painter.views[name].status.phase for name in MAIN_PANELS}
    assert phases == dict.fromkeys(MAIN_PANELS, "current") | {"adm": "failed"}
    assert changed(before, panels(window)) == set(MAIN_PANELS)
    assert [type(window.unexpected.pop())] + window.unexpected == [ZeroDivisionError]


def test_after_the_first_click_the_panels_say_that_they_are_working(window, qtbot, settle, hold):
    voxel = window.session.state.selection
    window.session.scene.edit(navigation.select, None)
    settle()
    asking, go = panels(window), hold(panel_drawing, "draw_panel")
    click(window.views.front, place_of(window, voxel))
    qtbot.waitUntil(lambda: window.session.jobs.is_busy("panels"))
    assert {window.docks.painter.views[name].status.message for name in MAIN_PANELS} == {"Measuring the voxel…"}
    assert changed(asking, panels(window)) == set(MAIN_PANELS)
    go.set()


def test_the_readout_follows_the_wheel(window, settle):
    i, j, k = voxel = window.session.state.selection
    hover(window.views.front, place := place_of(window, voxel))
    turn_wheel(window.views.front, place, 1)
    assert window.status.pointer.text().startswith(f"{i}, {j}, {k + 1} ")
    settle()
    after_the_wheel = window.status.pointer.text()
    for step in (QPoint(40, 0), QPoint()):
        hover(window.views.front, place + step)
    assert window.status.pointer.text() == after_the_wheel and not after_the_wheel.endswith("mm")


def test_the_panels_do_not_wait_for_a_slow_slice(window, qtbot, settle, hold):
    window.session.scene.edit(set_map, "separability")
    settle()
    before, _ = panels(window), hold(slice_widget, "make_picture")
    window.session.scene.edit(document_edits.set_analysis, na=5)
    qtbot.waitUntil(lambda: not window.docks.painter.outdated, timeout=60_000)
    assert {"adm", "admat", "metrics"} <= changed(before, panels(window)) and not window.views.front.is_current
