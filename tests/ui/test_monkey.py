"""Thousands of seeded random actions, many while something is still loading."""

import gc
import os
import random
from contextlib import suppress

import numpy as np
from PyQt6.QtCore import QEvent, QObject, QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QAbstractSlider, QApplication, QComboBox, QDialog, QDoubleSpinBox

from odfviewer.core.errors import InputError
from odfviewer.render.plots.picture import draw_panel
from odfviewer.render.slice.picture import make_picture
from odfviewer.scene.layers.table import KINDS
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.state import DOCUMENT_PARTS
from odfviewer.scene.results.intervals import wanted_intervals
from odfviewer.scene.results.many_voxels import thresholds
from odfviewer.ui.panels.forms.layer_options import LayerOptions
from odfviewer.ui.widgets import messages
from odfviewer.ui.widgets.editors import SettingsForm
from tests.io.scans import fibre_scan, lobe_sh, save
from tests.scene.scenes import with_fresh_caches
from tests.ui.gestures import CONTROL, LEFT, PLAIN, RIGHT, drag, hover, turn_wheel

ACTIONS = 2000
SEED = int(os.environ.get("ODFVIEWER_MONKEY_SEED", 0))
LEFT_ALONE = ("quit", "sample:stanford", "structure", "raw-play", "evaluate")
KEYS = [Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_Home]


def planes_on_show(window):
    return [view for view in window.views.slices.values() if view.isVisible()]


class Monkey:
    def __init__(self, window, inputs):
        self.window, self.inputs, self.random = window, inputs, random.Random(SEED)

    def any_of(self, *kinds):
        found = [widget for widget in self.window.findChildren(kinds) if widget.isVisible() and widget.isEnabled()]
        return self.random.choice([widget for widget in found if not widget.objectName().startswith("qt_")])

    def plane(self):
        return self.random.choice(planes_on_show(self.window) or [self.window.views.volume])

    def picture(self):
        views = [view for view in self.window.docks.painter.views.values() if view.is_on_screen]
        return self.random.choice([self.plane()] * (len(views) + 1) + views)

    def place(self, widget):
        return QPoint(self.random.randrange(1, widget.width()), self.random.randrange(1, max(2, widget.height())))

    def click(self):
        QTest.mouseClick(view := self.picture(), LEFT, pos=self.place(view))

    def drag(self):
        view = self.picture()
        drag(view, *(self.place(view) for _ in range(3)), button=self.random.choice([LEFT, LEFT, RIGHT]))

    def hover(self):
        hover(view := self.picture(), self.place(view))

    def wheel(self):
        view = self.plane()
        turn_wheel(view, self.place(view), self.random.randint(-3, 3), self.random.choice([PLAIN, CONTROL]))

    def key(self):
        control = self.random.choice([self.picture(), self.any_of(QAbstractSlider, QDoubleSpinBox)])
        QTest.keyClick(control, self.random.choice(KEYS))

    def choice(self):
        box = self.any_of(QComboBox)
        if (index := self.random.randrange(-1, box.count())) >= 0 and box.itemText(index) != "SFM":  # which is slow
            box.setCurrentIndex(index)

    def button(self):
        QTest.mouseClick(self.any_of(QAbstractButton), LEFT)

    def menu(self):
        self.window.menus.actions[
            self.random.choice([n for n in self.window.menus.actions if n not in LEFT_ALONE])
        ].trigger()

    def open(self):
        self.window.session.open_paths([self.random.choice(self.inputs)])

    def resize(self):
        self.window.resize(self.random.randint(1100, 1500), self.random.randint(600, 850))

    def cancel(self):
        """As the status bar's button does, which most of these jobs are too quick to show."""
        if running := self.window.session.jobs.running:
            self.window.session.jobs.cancel(self.random.choice(running))

    def undo(self):
        self.window.menus.actions[self.random.choice(["undo", "undo", "redo"])].trigger()

    def act(self):
        odds = {"click": 20, "drag": 8, "hover": 8, "wheel": 8, "key": 14, "choice": 14, "button": 6, "menu": 20}
        odds |= {"open": 1, "resize": 1, "cancel": 4, "undo": 6}
        getattr(self, self.random.choices(list(odds), list(odds.values()))[0])()
        QTest.qWait(self.random.choice([0, 0, 0, 1, 10]))
        while popup := QApplication.activePopupWidget() or QApplication.activeModalWidget():
            popup.close()


def assert_nothing_is_stale(window):
    """Each view shows the present state, as drawn from empty caches, or says that it does not."""
    state, planes = with_fresh_caches(window.session.state), planes_on_show(window)
    for survey, fresh_survey in zip(thresholds(window.session.state), thresholds(state), strict=True):
        if survey.is_ready:  # the panels do without one that is not
            fresh_survey.get()
    for view in (view for view in planes if view.is_current):
        fresh = make_picture(state, view.geometry_now, view.box, view.devicePixelRatioF(), view.picture.fine)
        for index, shown, wanted in zip(fresh.layout.indices, view.picture.glyphs, fresh.glyphs, strict=True):
            difference = shown.raster.pixels.view(np.uint8) - wanted.raster.pixels.view(np.uint8).astype(int)
            assert np.abs(difference).mean() < 1.5
            for ours, theirs in zip(view.picture.layer_pictures(index), fresh.layer_pictures(index), strict=True):
                part = "pixels" if hasattr(ours, "pixels") else "ends"  # of a picture of lines
                assert np.array_equal(getattr(ours, part), getattr(theirs, part))
    panels = [panel for panel in window.docks.painter.views.values() if panel.is_on_screen]
    for panel in panels:
        if panel.is_current:
            assert panel.picture.image == draw_panel(panel.request, state).image, panel.name
    for one in (*planes, *panels):
        assert one.status.phase in ("current", "cancelled") and one.is_current != one.status.is_veiled


def assert_undo_and_redo_come_back(window, settle):
    scene, actions = window.session.scene, window.menus.actions
    before, steps = scene.state, min(scene.history.position, 12)
    wanted = scene.history.steps[scene.history.position - steps].document
    for name, document in (("undo", wanted), ("redo", before)):
        for _ in range(steps):
            actions[name].trigger()
        settle()
        assert [part for part in DOCUMENT_PARTS if getattr(scene.state, part) != getattr(document, part)] == [], name
        assert tuple(opened.spec for opened in scene.state.fields) == document.specs


def test_random_actions_leave_no_error_leak_or_stale_picture(window, settle, tmp_path, choose_file, monkeypatch):
    monkeypatch.setattr(messages, "ask_to_save", lambda parent: messages.Buttons.Discard)
    monkeypatch.setattr(messages, "ask_to_drop_marks", lambda parent, what: True)
    choose_file(None)
    (tmp_path / "empty.nii").touch()
    files = fibre_scan(tmp_path), save(tmp_path / "sh.nii", lobe_sh()), tmp_path / "empty.nii"
    monkey = Monkey(window, ["sample:paper", "sample:small_64D", *map(str, files)])
    options = window.findChild(LayerOptions)  # it keeps the forms of each kind of layer, once made
    widgets = len(window.findChildren(QObject)) - len(options.findChildren(QObject))
    for number in range(1, ACTIONS + 1):
        monkey.act()
        if number % 250 == 0:
            settle()
            for dialog in window.findChildren(QDialog):
                dialog.close()
            window.menus.actions["reset"].trigger()
            settle()
            # A bootstrap that was cancelled waits for the next change, and a fresh drawing would not do without it.
            for result in wanted_intervals(window.session.state):
                with suppress(InputError):
                    result.get()
            window.docks.painter.refresh()
            settle()
            assert window.unexpected == []
            assert_nothing_is_stale(window)
            assert_undo_and_redo_come_back(window, settle)
            assert_nothing_is_stale(window)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    kept = sum(len(part.findChildren(QObject)) for part in (window.commands.export_dialog, options))
    assert len(window.findChildren(QObject)) - kept < widgets + 200
    assert len(options.findChildren(SettingsForm)) <= 2 * len(KINDS)  # the common options, and those under More
    # Each hidden panel may still hold the fields of its last picture.
    assert sum(type(thing) is OpenField for thing in gc.get_objects()) <= 3 * (len(window.docks.painter.views) + 1)
