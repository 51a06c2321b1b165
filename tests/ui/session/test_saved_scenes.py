"""A scene that has a file: its unsaved changes, another window's, its recovery, and layers whose files are gone."""

import json

import nibabel as nib
import numpy as np
import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from odfviewer.core.errors import InputError
from odfviewer.scene.edits import document_edits, layer_edits
from odfviewer.scene.saving.file import read_scene, save_scene
from odfviewer.ui.session import recovery
from odfviewer.ui.widgets import messages
from tests.scene.scenes import save_stored_as, sh_of, state_of
from tests.ui.gestures import press

LAYERS = {"image": "t1.nii", "series": "run.nii", "atlas": "parts.nii", "streamlines": "a.tck", "sticks": "peaks.nii"}


@pytest.fixture
def scene(tmp_path):
    fod = save_stored_as(tmp_path / "fod.nii", np.tile(sh_of((1, 0, 0)), (4, 4, 2, 1)))
    save_scene(state_of(fod, "--region", "Near: 1-2,1,1"), tmp_path / "a.odfscene")
    return tmp_path / "a.odfscene"


@pytest.fixture
def opened(make_window, settle):
    def open_(path):
        window = make_window()
        window.session.open_paths([str(path)])
        settle()
        return window

    return open_


def test_a_changed_setting_is_marked_and_asked_about_once_there_is_a_file(opened, scene, monkeypatch):
    monkeypatch.setattr(messages, "ask_to_save", lambda parent: messages.Buttons.Cancel)
    window, looking = opened(scene), opened(scene.with_name("fod.nii"))
    assert "unsaved" not in window.windowTitle()
    for one in (window, looking):
        one.session.scene.edit(document_edits.set_analysis, na=17)
    assert "unsaved" not in looking.windowTitle() and looking.close()
    assert "unsaved" in window.windowTitle() and not window.close()
    window.menus.actions["undo"].trigger()
    assert "unsaved" not in window.windowTitle() and window.close()


def test_saving_over_the_work_of_another_window_asks(opened, scene, choose_file):
    first, second = opened(scene), opened(scene)
    for window, na in ((second, 18), (first, 16), (first, 17)):
        window.session.scene.edit(document_edits.set_analysis, na=na)
        assert window is second or window.session.saver.save()

    def save(answer):
        QTimer.singleShot(0, lambda: press(QApplication.activeModalWidget(), answer))
        return second.session.saver.save(), read_scene(scene).analysis["na"]

    choose_file(None)
    assert save("Cancel") == save("Save as…") == (False, 17)
    assert save("Replace") == (True, 18)


def test_a_restored_file_stays_until_the_new_one_is_written(make_window, scene, settle, qtbot, monkeypatch):
    def full_disk(state, path):
        raise InputError("The disk is full.", "Make room.", path)

    (folder := scene.with_name("recovery")).mkdir()
    save_scene(state_of(scene), old := folder / "old.odfscene")
    monkeypatch.setattr(recovery, "save_scene", full_disk)
    monkeypatch.setattr(recovery, "_RETRY_INTERVAL", 300)
    window = make_window()
    press(window.notices, "Restore")
    settle()
    assert old.exists() and "The disk is full" in window.notices.shown["no recovery"].text
    assert "unsaved" in window.windowTitle() and "recovery" not in window.notices.shown
    monkeypatch.setattr(recovery, "save_scene", save_scene)
    qtbot.waitUntil(lambda: not old.exists(), timeout=30_000)
    assert read_scene(window.recovery.path).regions and "no recovery" not in window.notices.shown


def test_missing_layers_of_every_kind_stay_while_the_rest_opens(opened, scene, settle, choose_file):
    content = json.loads(scene.read_text())
    content["layers"] += [{"kind": kind, "source": name, "opacity": 0.5} for kind, name in LAYERS.items()]
    scene.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"t1\.nii"):
        state_of(scene)
    window, before = opened(scene), read_scene(scene).layers
    session = window.session
    assert session.state.regions and all(name in window.notices.shown["missing layer"].text for name in LAYERS.values())
    for index in range(len(before)):
        session.scene.update(chosen_layer=index)
    session.scene.edit(layer_edits.remove_layer, len(before) - 1)
    window.menus.actions["undo"].trigger()
    settle()
    assert window.views.front.is_current and session.saver.save() and read_scene(scene).layers == before
    nib.save(nib.Nifti1Image(np.ones((4, 4, 2), "f4"), np.diag([2.0, 2, 2, 1])), choose_file(scene.with_name("b.nii")))
    press(window.notices, "Locate…")
    settle()
    found = session.state.shown_layers[-1]
    assert (found.file_name, found.settings.opacity) == ("b.nii", 0.5)
    assert "t1.nii" not in window.notices.shown["missing layer"].text
