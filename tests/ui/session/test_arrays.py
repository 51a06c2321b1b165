"""The window with a field that lives in memory, and with a folder from a scanner."""

import shlex

import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QMessageBox, QPushButton

import odfviewer
from odfviewer.api.scenes import read_call
from odfviewer.scene.edits import document_edits
from odfviewer.scene.saving.description import build_state
from odfviewer.scene.saving.file import read_scene
from odfviewer.scene.saving.options import window_description
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.messages import ChoiceDialog
from tests.io.formats.scanner.dicom_files import write_series
from tests.io.scans import DIRECTIONS, lobe, lobe_sh, small_64d

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")

AFFINE = np.array([[1.6, -1.2, 0, 3], [1.2, 1.6, 0, 4], [0, 0, 2, 5], [0, 0, 0, 1]])
MASK = np.arange(18).reshape(3, 3, 2) != 1


def dwi():
    signals, bvals, bvecs = small_64d()
    return odfviewer.from_array(signals[:3, :3, :2], AFFINE, grad=gradient_table(bvals, bvecs=bvecs), mask=MASK)


@pytest.fixture
def show(make_window, settle):
    def make(*fields):
        window = make_window()
        window.session.open(*window_description(read_call(fields, {})))
        settle()
        return window

    return make


@pytest.fixture
def answer(monkeypatch):
    """Sets the answers to the next dialogs that save, and gives the list of their titles."""

    def set_answers(*paths):
        asked, answers = [], iter(paths)
        monkeypatch.setattr(file_dialogs, "ask_save", lambda _, title, *__: asked.append(title) or str(next(answers)))
        return asked

    return set_answers


def test_saving_asks_once_for_each_array_and_the_scene_opens_alone(show, answer, tmp_path, settle, cli):
    fields = [
        dwi(),
        odfviewer.from_array(lobe_sh("descoteaux07"), AFFINE, basis="descoteaux07", frame="voxel", flip="y"),
        odfviewer.from_array(np.tile(lobe(DIRECTIONS), (3, 3, 2, 1)), AFFINE, directions=DIRECTIONS),
    ]
    window = show(*fields)
    asked = answer(tmp_path / "a.odfscene", *(tmp_path / f"{name}.npz" for name in "xyz"))
    window.menus.actions["save"].trigger()
    window.menus.actions["save"].trigger()
    assert len(asked) == 4 and "array" in asked[1]
    voxels = np.argwhere(MASK)
    for field, opened in zip(fields, build_state(read_scene(tmp_path / "a.odfscene")).fields, strict=True):
        assert opened.spec.is_file and np.array_equal(opened.dataset.field.mask, field.mask)
        assert np.allclose(opened.dataset.field.sample(voxels, DIRECTIONS), field.sample(voxels, DIRECTIONS), atol=1e-5)

    window.exporter.copy_command_line()
    settle()
    words = shlex.split(QApplication.clipboard().text())
    assert cli(*words[1:-1], tmp_path / "a.png", "--dpi", 72)[0] == 0


def test_an_unsaved_array_breaks_nothing(show, answer, tmp_path, settle):
    window = show(dwi())
    session = window.session
    session.fields.set_specs([session.fields.specs[0].with_options({"method": "csa"})])
    settle()
    assert session.state.current.dataset.used.method == "csa" and not session.preferences.recent
    session.scene.edit(document_edits.set_analysis, nc=20)
    window.recovery._keep()
    window.exporter.copy_command_line()
    settle()
    (box,) = window.findChildren(QMessageBox, "input-error")
    assert "Save the scene first" in box.text() and not list(tmp_path.rglob("*.odfscene"))
    for array in ("", tmp_path / "no folder" / "a.npz"):  # cancelled, and failed
        answer(tmp_path / "a.odfscene", array)
        assert not session.saver.save() and session.saver.path is None and not list(tmp_path.rglob("*.odfscene"))


def test_a_folder_of_several_series_asks_which(make_window, choose_file, settle, qtbot, tmp_path):
    write_series(choose_file(tmp_path / "study"), 5)
    write_series(tmp_path / "study", 11, b_factor=2)
    window = make_window()
    window.menus.actions["open-folder"].trigger()
    settle()
    buttons = window.findChild(ChoiceDialog).findChildren(QPushButton)
    assert sorted(button.text().split(":")[0] for button in buttons) == ["Cancel", "Series 11", "Series 5"]
    qtbot.mouseClick(next(button for button in buttons if "b = 2000" in button.text()), Qt.MouseButton.LeftButton)
    settle()
    assert window.session.state.current.dataset.shells == ((2000, 12),)
    choose_file(tmp_path / "a.odfscene")
    assert window.session.saver.save() and read_scene(tmp_path / "a.odfscene").fields[0].settings.series == "11"
