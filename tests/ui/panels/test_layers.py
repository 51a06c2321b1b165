"""Opening layers in the window, and their list."""

import numpy as np
import pytest
import tifffile
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtTest import QTest

from odfviewer.ui.dialogs.structure import StructureDialog
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.editors import ChoiceEditor
from tests.scene.layer_files import write_layer_files
from tests.ui.gestures import LEFT, PLAIN, click, hover, pick, place_of, press


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_layer_files(tmp_path_factory.mktemp("layers"))


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, PLAIN))


def listed(window):
    rows = window.docks.layers.list
    return [rows.item(row).text() for row in range(rows.count())]


def test_layers_are_opened_dropped_ordered_read_and_used(make_window, settle, files, monkeypatch):
    window = make_window()
    panel, session = window.docks.layers, window.session
    monkeypatch.setattr(file_dialogs, "ask_open_several", lambda *_: [str(files["atlas"]), str(files["fod"])])
    window.menus.actions["open"].trigger()
    settle()
    drop(window, files["t1"])
    drop(window, files["names"])
    settle()
    assert listed(window) == ["atlas.nii", "t1.nii", "ODF integral (l = 0)"] and panel.isVisible()
    hover(window.views.front, place_of(window, (7, 4, window.views.front.geometry_now.index)))
    assert "Right   t1 14" in window.status.pointer.text()

    press(panel, "Lower")
    assert listed(window)[2] == "t1.nii" and panel.list.currentRow() == 2
    QTest.keyClick(panel.list, Qt.Key.Key_Space)
    assert [layer.kind for layer in session.state.shown_layers] == ["map", "atlas"]
    QTest.keyClick(panel.list, Qt.Key.Key_Delete)
    click(panel.list.viewport(), panel.list.visualItemRect(panel.list.item(0)).center())
    pick(panel.options.forms["atlas"].editors["style"].box, "outline")
    assert [layer.kind for layer in session.state.layers] == ["map", "atlas"]
    assert session.state.layers[1].settings.style == "outline"
    press(panel, "Make regions")
    settle()
    assert [region.name for region in session.state.regions] == ["Left", "Right"]

    drop(window, files["mask"])
    settle()
    press(panel, "Use as mask")
    settle()
    assert np.argwhere(session.state.grid.mask)[:, 0].max() == 4
    drop(window, files["series"])
    settle()
    QTest.keyClick(panel.options.forms["series"].editors["volume"].slider, Qt.Key.Key_End)
    settle()
    hover(window.views.front, place_of(window, (2, 4, window.views.front.geometry_now.index)))
    assert "series [3] 20" in window.status.pointer.text()
    drop(window, files["far"])
    settle()
    assert "far.nii lies outside the field" in window.notices.shown["stray layer"].text


def test_peaks_wait_for_a_field_and_the_map_list_follows_it(make_window, settle, files):
    window = make_window()
    box = window.toolbar.findChild(ChoiceEditor, "map").box
    drop(window, files["peaks"])
    settle()
    assert "need ODFs" in window.notices.shown["no ODFs"].text and box.count() == 2
    drop(window, files["fod"])
    settle()
    assert listed(window) == ["peaks.nii", "ODF integral (l = 0)"] and "no ODFs" not in window.notices.shown
    assert box.findText("GFA") > box.findText("Anisotropy") > 0 > max(box.findText("FA"), box.findText("ACC"))
    assert not box.model().item(box.findText("Anisotropy")).isEnabled()


def test_a_tiff_volume_opens_its_dialog(make_window, settle, tmp_path):
    tifffile.imwrite(tmp_path / "ct.tif", np.random.default_rng(0).integers(0, 255, (12, 12, 12), np.uint8))
    window = make_window()
    drop(window, tmp_path / "ct.tif")
    settle()
    assert window.findChild(StructureDialog).path.text() == str(tmp_path / "ct.tif")


def test_a_field_that_is_added_to_an_image_alone_opens_over_it(make_window, settle, files, monkeypatch):
    window = make_window()
    drop(window, files["t1"])
    settle()
    monkeypatch.setattr(file_dialogs, "ask_open", lambda *_: str(files["fod"]))
    window.docks.fields.ask_to_add()
    settle()
    state = window.session.state
    assert [spec.input for spec in state.specs] == [str(files["fod"])] and state.layers[-1].source == str(files["t1"])
