"""Pins, regions and settings are not lost: not to a crash, another grid, a file that opens, or one that changes."""

import json
import subprocess
import sys

import numpy as np
import pytest

from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.saving.description import Description
from odfviewer.ui.commands import field_commands
from odfviewer.ui.widgets import messages
from tests.scene.scenes import save_stored_as, sh_of
from tests.ui.gestures import press

CRASH = """
import os, sys
from pathlib import Path
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from odfviewer.scene.edits import document_edits
from odfviewer.ui.window import MainWindow

application = QApplication([])
window = MainWindow(Path(sys.argv[1]))
window.session.open_paths(["sample:paper"])
while not window.session.state.fields:
    QTest.qWait(20)
window.session.scene.edit(lambda state: document_edits.set_analysis(document_edits.toggle_pin(state, (1, 2, 0)), nc=17))
while not window.recovery.path.exists():
    QTest.qWait(20)
os._exit(9)
"""


def fibres(path, shape, size, axis=(1, 0, 0)):
    return str(save_stored_as(path, np.tile(sh_of(axis), (*shape, 1)), affine=np.diag([size, size, size, 1.0])))


def test_unsaved_work_is_offered_back_after_a_crash_and_only_then(make_window, qtbot, settle, tmp_path):
    assert subprocess.run([sys.executable, "-c", CRASH, tmp_path / "preferences.json"], timeout=200).returncode == 9
    window = make_window()
    assert "unsaved work" in window.notices.shown["recovery"].text
    press(window.notices, "Restore")
    settle()
    session = window.session
    assert (session.state.pins, session.state.analysis.nc) == (((1, 2, 0),), 17) and session.saver.has_unsaved_work
    assert list((tmp_path / "recovery").glob("*.odfscene")) == [window.recovery.path]
    assert window.notices.shown == make_window().notices.shown == {}  # a window that still runs keeps its own
    session.saver.saved = session.state.document
    assert window.close() and list((tmp_path / "recovery").iterdir()) == []


@pytest.fixture
def two_grids(make_window, settle, tmp_path):
    """Fields of 2 mm and of 1 mm, the second over only the first's lower corner."""
    window = make_window()
    specs = FieldSpec(fibres(tmp_path / "a.nii", (8, 8, 2), 2)), FieldSpec(fibres(tmp_path / "b.nii", (8, 8, 4), 1))
    window.session.open(Description(specs, pins=[(1, 1, 0)], regions=[("Near", "1-2,1,1")]))
    settle()
    return window


def test_marks_keep_their_place_when_the_first_field_is_removed(two_grids, settle, tmp_path, choose_file):
    field_commands.remove_field(two_grids.session.fields)
    settle()
    state = two_grids.session.state
    assert state.grid.shape == (8, 8, 4) and state.pins == ((2, 2, 0),)
    assert len(state.regions[0]) == 16 and np.abs(state.regions[0].voxels.mean(axis=0) - (3, 2, 2)).max() <= 0.5
    scene = choose_file(tmp_path / "a.odfscene")
    two_grids.menus.actions["save"].trigger()
    assert [region["name"] for region in json.loads(scene.read_text())["regions"]] == ["Near"]
    two_grids.menus.actions["undo"].trigger()
    settle()
    assert two_grids.session.state.regions[0].as_text() == "1-2,1,1"


def test_marks_that_the_new_grid_lacks_are_asked_about(two_grids, settle, monkeypatch):
    asked = []
    monkeypatch.setattr(messages, "ask_to_drop_marks", lambda parent, what: asked.append(what))
    two_grids.session.scene.edit(document_edits.toggle_pin, (7, 7, 0))
    field_commands.remove_field(two_grids.session.fields)
    settle()
    assert asked == ["1 pin"] and len(two_grids.session.state.pins) == len(two_grids.session.fields.specs) == 2


def test_a_pin_made_while_a_file_opens_is_asked_about(window, settle, monkeypatch):
    monkeypatch.setattr(messages, "ask_to_save", lambda parent: messages.Buttons.Cancel)
    window.session.open_paths(["sample:paper"])
    window.menus.actions["pin"].trigger()
    settle()
    assert window.session.state.pins and window.session.fields.specs[0].input == "sample:demo"


@pytest.mark.parametrize("shape", [(6, 6, 12), (6, 6, 3)], ids=["the same size", "shorter"])
def test_a_file_that_is_overwritten_can_be_reloaded(make_window, qtbot, settle, tmp_path, shape):
    window, path = make_window(), fibres(tmp_path / "fod.nii", (6, 6, 12), 2)
    window.session.open(Description((FieldSpec(path),), pins=[(1, 1, 1)]))
    settle()
    fibres(path, shape, 2, (0, 1, 0))
    window.session.scene.edit(navigation.select, (1, 1, 0))
    qtbot.waitUntil(lambda: "changed file" in window.notices.shown, timeout=10_000)
    settle()
    assert window.views.front.status.phase == "failed" and "fod.nii" in window.notices.shown["changed file"].text
    press(window.notices, "Reload")
    settle()
    state = window.session.state
    assert state.grid.shape == shape and state.pins == ((1, 1, 1),) and "changed file" not in window.notices.shown
    assert np.argmax(state.grid.sample([1, 1, 0], np.eye(3))) == 1 and window.views.front.is_current
