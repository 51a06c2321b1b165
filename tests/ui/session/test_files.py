"""Opening, saving and exporting from the window."""

import json
import shlex
import shutil
import threading
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import QMimeData, QPointF, Qt, QTimer, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QApplication, QDialog, QPushButton

from odfviewer.io.files.atomic import atomic_path
from odfviewer.scene.edits.layer_edits import shown_map
from odfviewer.ui.commands import exporting
from odfviewer.ui.session.preferences import load_preferences
from odfviewer.ui.widgets.editors import ChoiceEditor
from odfviewer.ui.widgets.messages import ChoiceDialog
from tests.io.scans import degrees_off, fibre_scan, lobe_sh, save
from tests.ui.gestures import CONTROL, LEFT, PLAIN, pick, place_of, press, take_message, turn_wheel


def answer_with(text):
    """Press a button of the next modal question."""
    QTimer.singleShot(0, lambda: press(QApplication.activeModalWidget(), text))


def test_a_dropped_scan_opens_and_joins_the_recent_files(window, settle, tmp_path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(scan := fibre_scan(tmp_path)))])
    window.dropEvent(QDropEvent(QPointF(300, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
    settle()
    assert window.windowTitle().startswith("dwi.nii.gz") and window.session.preferences.recent == [{"input": str(scan)}]
    pick(window.docks.fields.form.editors["method"].box, "CSA")
    settle()
    assert window.session.state.labels == ["CSA"] and degrees_off(window.session.state.grid) < 6


def test_a_bad_file_is_explained_and_what_was_open_stays(window, settle, tmp_path, choose_file):
    before = window.session.state.fields
    choose_file(tmp_path / "cut.nii.gz").write_bytes(fibre_scan(tmp_path).read_bytes()[:200])
    window.menus.actions["open"].trigger()
    settle()
    assert "cut.nii.gz" in take_message(window) and window.session.state.fields == before


def test_a_lone_gradient_pair_is_offered(window, settle, tmp_path):
    window.session.open_paths([str(fibre_scan(tmp_path, pair="other"))])
    settle()
    dialog = window.findChild(ChoiceDialog)
    press(dialog, next(b.text() for b in dialog.findChildren(QPushButton) if "other" in b.text()))
    settle()
    assert Path(window.session.state.current.dataset.used.bvec).name == "other.bvec"


def test_an_assumed_basis_is_in_view_and_changes_live(window, settle, tmp_path):
    window.session.open_paths([str(save(tmp_path / "sh.nii", lobe_sh("descoteaux07")))])
    settle()
    basis = window.docks.fields.reading.editors["basis"].box
    assert basis.currentText() == "mrtrix3 (assumed)" and degrees_off(window.session.state.grid) > 15
    pick(basis, "descoteaux07")
    pick(window.docks.fields.reading.editors["frame"].box, "world")
    settle()
    assert degrees_off(window.session.state.grid) < 2
    pick(window.docks.fields.reading.editors["flip"].box, "x")
    settle()
    assert degrees_off(window.session.state.grid, np.array([-2, 3, 6]) / 7) < 2


def test_a_mirrored_table_raises_a_warning_that_one_click_mends(window, settle, data):
    window.session.open_paths([str(data / "sagittal/4_DWI_SagAPmosaic.nii.gz")])
    settle()
    assert "orientation" not in window.notices.shown
    pick(window.docks.fields.reading.editors["flip"].box, "y")
    settle()
    assert window.notices.shown["orientation"].isVisible()
    press(window.notices, "Apply")
    settle()
    assert window.session.state.current.dataset.used.flip is None and "orientation" not in window.notices.shown


def test_the_export_dialog_and_its_command_line_give_the_same_picture(window, settle, tmp_path, choose_file, cli):
    turn_wheel(window.views.front, place_of(window, window.session.state.selection), 4, CONTROL)
    for action in ("pin", "compare", "nc+1", "export"):
        window.menus.actions[action].trigger()
    settle()
    dialog = window.commands.export_dialog
    pick(dialog.form.editors["layout"].box, "Overview, zoom and pins")
    press(dialog, "One column")
    settle()
    saved = choose_file(tmp_path / "window.png")
    press(dialog, "Save…")
    press(dialog, "Copy command line")
    settle()
    assert cli(*shlex.split(QApplication.clipboard().text())[1:-1], tmp_path / "command.png")[0] == 0
    image = Image.open(saved)
    assert image.width == round(85 / 25.4 * 300)
    # The window has reconstructed its voxels in other batches, which BLAS may round otherwise.
    gaps = np.abs(np.asarray(image, int) - np.asarray(Image.open(tmp_path / "command.png"), int))
    assert gaps.max() <= 8 and np.count_nonzero(gaps) < 300
    preview = dialog.preview.image
    assert preview.height() / preview.width() == pytest.approx(image.height / image.width, rel=0.01)
    press(dialog, "Copy picture")
    settle()
    assert QApplication.clipboard().image().width() == image.width


def test_pictures_maps_and_odfs_are_saved_from_the_menus(window, settle, tmp_path, choose_file):
    saving = {name: window.menus.actions[name] for name in ("png", "maps", "odfs", "mesh", "table:admat")}
    saving["panel"] = window.docks.all["adm"].menu.actions()[0]
    for action, name in zip(saving.values(), ("a.png", "maps", "a.nii", "a.ply", "a.csv", "b.png"), strict=True):
        choose_file(tmp_path / name)
        action.trigger()
        settle()
        assert (tmp_path / name).stat().st_size > 0
    state = window.session.state
    assert nib.load(tmp_path / "maps/separability.nii.gz").dataobj[state.selection] == pytest.approx(
        state.analyse_selection().values["separability"]
    )


def test_a_scene_restores_the_view_and_finds_a_moved_scan(window, make_window, settle, tmp_path, choose_file):
    (tmp_path / "old").mkdir()
    window.session.open_paths([str(fibre_scan(tmp_path / "old"))])
    settle()
    window.session.scene.update(selection=(1, 2, 1))
    for action in ("pin", "zoom-in", "na+1"):
        window.menus.actions[action].trigger()
    scene = choose_file(tmp_path / "a.odfscene")
    window.menus.actions["save"].trigger()
    saved = window.session.state
    assert window.close()
    choose_file(shutil.move(tmp_path / "old", tmp_path / "new") / "dwi.nii.gz")
    again = make_window()
    answer_with("Yes")
    again.session.open_paths([str(scene)])
    settle()
    assert not again.session.state.differs(
        saved, "cameras", "cursor", "layers", "pins", "selection", "analysis", "display"
    )
    assert again.session.state.analyse_selection().values["gfa"] == saved.analyse_selection().values["gfa"]


def test_unsaved_pins_are_not_lost_without_a_question(window, settle, tmp_path, choose_file):
    window.menus.actions["pin"].trigger()
    answer_with("Cancel")
    window.session.open_paths(["sample:paper"])
    settle()
    answer_with("Cancel")
    assert not window.close() and window.session.state.pins
    scene = choose_file(tmp_path / "a.odfscene")
    answer_with("Save")
    assert window.close() and len(json.loads(scene.read_text())["pins"]) == 1


@pytest.mark.parametrize("ending", ["cancel", "quit"])
def test_a_long_export_can_be_stopped_and_leaves_no_file(window, qtbot, tmp_path, choose_file, monkeypatch, ending):
    def write_for_ever(_state, path, progress):
        assert threading.current_thread() is not threading.main_thread()
        with atomic_path(path):
            while not threading.Event().wait(0.01):
                progress(0.5)

    monkeypatch.setattr(exporting, "export_figure", write_for_ever)
    (folder := tmp_path / "out").mkdir()
    choose_file(folder / "a.png")
    window.menus.actions["png"].trigger()
    qtbot.waitUntil(window.status.cancel.isVisible)
    assert window.status.progress.text() == "Writing a.png 50%" and list(folder.iterdir())
    if ending == "cancel":
        press(window.status, "Cancel")
        qtbot.waitUntil(lambda: not window.session.jobs.is_busy())
    else:
        answer_with("Yes")
        assert window.close()
    assert list(folder.iterdir()) == []


def test_an_unexpected_error_shows_its_details_and_the_window_lives_on(window, settle, monkeypatch):
    monkeypatch.setattr(exporting, "methods_text", lambda state: 1 / 0)
    window.menus.actions["copy-methods"].trigger()
    settle()
    press(window.findChild(QDialog, "unexpected-error"), "Copy details and close")
    assert "ZeroDivisionError" in QApplication.clipboard().text() and "Traceback" in QApplication.clipboard().text()
    assert isinstance(window.unexpected.pop(), ZeroDivisionError) and window.session.state.fields


def test_layout_and_appearance_are_remembered_and_can_be_reset(window, make_window, settle):
    window.menus.actions["appearance:dark"].trigger()
    window.docks.all["adm"].close()
    window.close()
    again = make_window(arranged=False)
    settle()
    assert not again.docks.all["adm"].isVisible() and again.palette().window().color().lightness() < 80
    again.menus.actions["reset"].trigger()
    settle()
    assert again.docks.painter.views["adm"].is_on_screen


def test_version_1_preferences_open_whole():
    path = Path(__file__).with_name("preferences_version_1.json")  # never edit it: users hold files like it
    stored = {name: value for name, value in json.loads(path.read_text()).items() if name not in ("format", "version")}
    assert stored.items() <= vars(load_preferences(path)).items()


@pytest.mark.parametrize("content", ["", "[", '{"recent": [1], "docks": "?", "geometry": 3}', '{"version": 99}'])
def test_damaged_preferences_stop_nothing_and_newer_ones_are_kept(make_window, tmp_path, content):
    (tmp_path / "preferences.json").write_text(content)
    assert make_window().close()
    assert json.loads((tmp_path / "preferences.json").read_text())["version"] == (99 if "99" in content else 1)


@pytest.mark.parametrize(("action", "title"), [("method", "The method"), ("shortcuts", "Keys and mouse")])
def test_the_help_pages_fit_a_small_screen(window, settle, action, title):
    window.menus.actions[action].trigger()
    settle()
    page = window.findChild(QDialog)
    assert page.windowTitle() == title and page.width() < 1366 and page.height() < 700


def test_the_exported_view_is_all_that_the_window_shows(window, settle):
    turn_wheel(window.views.front, place_of(window, window.session.state.selection), 8, CONTROL)
    window.resize(1700, 600)
    settle()
    visible = window.views.front.layout_shown.viewports[0].frame
    assert window.session.state.camera_of("axial") != pytest.approx(visible, rel=0.1)
    window.menus.actions["export"].trigger()
    settle()
    assert window.session.state.camera_of("axial") == pytest.approx(visible, abs=0.01)
    assert window.views.front.layout_shown.viewports[0].frame == pytest.approx(visible, abs=0.01)


def test_the_copied_command_starts_the_program_as_the_user_did(window, settle, monkeypatch):
    monkeypatch.setenv("ODFVIEWER_LAUNCHER", "/my clone/packaging/run.sh")
    window.menus.actions["copy-command"].trigger()
    settle()
    assert shlex.split(QApplication.clipboard().text())[:2] == ["/my clone/packaging/run.sh", "render"]


def test_choosing_an_image_as_the_map_asks_for_one(window, settle, tmp_path, choose_file):
    box = window.toolbar.findChild(ChoiceEditor, "map").box
    choose_file(None)
    pick(box, "Image")
    assert shown_map(window.session.state.layers) == "fa" and box.currentText() == "FA"
    choose_file(save(tmp_path / "t1.nii", np.ones((4, 4, 4), np.float32)))
    pick(box, "Image")
    settle()
    assert shown_map(window.session.state.layers) == "image" and box.currentText() == "Image"


def test_a_panel_that_is_newer_than_the_remembered_layout_joins_its_tabs(window, make_window, settle):
    window.docks.all["signal"].setObjectName("gone-dock")
    window.close()
    again = make_window(arranged=False)
    settle()
    docks = again.docks.all
    assert again.docks.painter.views["metrics"].is_on_screen and docks["signal"].isHidden()
    again.docks.layout.reveal("signal")
    settle()
    assert docks["signal"] in again.tabifiedDockWidgets(docks["metrics"])
