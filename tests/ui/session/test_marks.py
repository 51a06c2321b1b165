"""Pins and regions: a command acts on the chosen one, they keep their place, and none is lost unasked."""

import json

import nibabel as nib
import numpy as np
import pytest
from nibabel.affines import from_matvec
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QDialog, QLineEdit

from odfviewer.ui.widgets import messages
from tests.render.patches import save_fibres
from tests.scene.scenes import save_stored_as, sh_of
from tests.ui.gestures import click, pick, place_of, press, take_message

SHAPE = (6, 6, 6)
REGIONS = {"One": [[0, 0, 0]], "Two": [[1, 2, 3], [2, 2, 3]], "Three": [[5, 5, 5]]}


@pytest.fixture
def open_scene(make_window, settle, tmp_path, monkeypatch):
    """Opens a window on a scene file with these fields, a pin and `REGIONS`, of which the second is chosen."""
    monkeypatch.setattr(messages, "ask_to_drop_marks", lambda parent, what: True)  # or a failing test would wait

    def open_fields(*fields, active=1, pins=((1, 2, 3),)):
        regions = [
            {"name": name, "voxels": " ".join(f"{i},{j},{k}" for i, j, k in voxels)} for name, voxels in REGIONS.items()
        ]
        fields = fields or [{"input": save_fibres(tmp_path / "fod.nii", shape=SHAPE).name}]
        content = {"format": "odfviewer-scene", "version": 2, "fields": fields, "pins": pins, "regions": regions}
        content |= {"selection": [1, 2, 3], "chosen": {"region": 2, "active": active}}
        (tmp_path / "a.odfscene").write_text(json.dumps(content))
        window = make_window()
        window.session.open_paths([str(tmp_path / "a.odfscene")])
        settle()
        return window

    return open_fields


def regions_of(window):
    return {region.name: sorted(region.voxels.tolist()) for region in window.session.state.regions}


def paint(window, settle):
    window.menus.actions["brush"].trigger()
    settle()
    click(window.views.front, place_of(window, (4, 4, 0)))


def test_the_chosen_region_is_saved_renamed_and_removed_and_the_others_stay(open_scene, settle, choose_file, tmp_path):
    window, mask = open_scene(), choose_file(tmp_path / "mask.nii")
    window.menus.actions["save-mask"].trigger()
    window.menus.actions["panel:histogram"].trigger()
    settle()
    assert np.argwhere(nib.load(mask).get_fdata()).tolist() == REGIONS["Two"]
    panel = window.docks.regions
    QTest.keyClick(panel.table, Qt.Key.Key_F2)
    QTest.keyClicks(panel.table.findChild(QLineEdit), "Twofold\r")
    settle()
    assert regions_of(window) == dict(zip(("One", "Twofold", "Three"), REGIONS.values(), strict=True))
    QTest.keyClick(panel.table, Qt.Key.Key_Delete)
    assert regions_of(window) == {name: REGIONS[name] for name in ("One", "Three")}


def test_a_threshold_is_of_the_active_field(open_scene, settle, tmp_path):
    fields = np.tile(sh_of((1, 0, 0)), (2, *SHAPE, 1))
    fields[0, 1, 1, 1] = fields[1, 4, 3, 2] = sh_of((1, 0, 0), (0, 1, 0))
    inputs = [{"input": save_stored_as(tmp_path / f"{n}.nii", field).name} for n, field in enumerate(fields)]
    window = open_scene(*inputs, active=2)
    window.menus.actions["region-threshold"].trigger()
    (dialog,) = (dialog for dialog in window.findChildren(QDialog) if dialog.isVisible())
    pick(dialog.form.editors["source"].box, "Peak count")
    QTest.keyClicks(dialog.form.editors["low"].line, "2\r")
    settle()
    assert list(regions_of(window).values()) == [*REGIONS.values(), [[4, 3, 2]]]


def test_marks_stay_on_their_tissue_when_a_field_with_a_transform_becomes_the_first(open_scene, settle, tmp_path):
    """The second file is the first, moved in the world and stored with i reversed."""
    transform = from_matvec(np.eye(3)[[1, 2, 0]], (6, -4, 2))
    np.savetxt(tmp_path / "transform.txt", transform)
    save_fibres(tmp_path / "a.nii", shape=SHAPE)
    save_fibres(tmp_path / "b.nii", shape=SHAPE, codes="LAS", affine=np.linalg.inv(transform) @ np.diag([2, 2, 2, 1]))
    window = open_scene({"input": "a.nii"}, {"input": "b.nii", "transform": "transform.txt"})
    window.docks.all["fields"].reveal()
    settle()
    press(window.docks.fields, "Remove")
    settle()
    state = window.session.state
    assert (state.pins, state.selection, state.cursor_voxel) == (((4, 2, 3),), (4, 2, 3), (4, 2, 3))
    assert regions_of(window) == {name: sorted([5 - i, j, k] for i, j, k in own) for name, own in REGIONS.items()}


def test_a_changed_region_is_asked_about_though_there_is_no_pin(open_scene, settle, monkeypatch):
    window = open_scene(pins=())
    paint(window, settle)
    monkeypatch.setattr(messages, "ask_to_save", lambda parent: messages.Buttons.Cancel)
    window.session.open_paths(["sample:paper"])
    settle()
    assert list(regions_of(window)) == list(REGIONS) and "unsaved" in window.windowTitle() and not window.close()


@pytest.mark.parametrize("name", [None, "no such folder/a.odfscene"], ids=["cancelled", "failed"])
def test_the_window_stays_open_if_the_save_that_was_asked_for_does_not_happen(
    make_window, settle, monkeypatch, choose_file, tmp_path, name
):
    window = make_window()
    window.session.open_paths([str(save_fibres(tmp_path / "fod.nii", shape=SHAPE))])
    settle()
    paint(window, settle)
    monkeypatch.setattr(messages, "ask_to_save", lambda parent: messages.Buttons.Save)
    choose_file(name and tmp_path / name)
    assert not window.close() and "unsaved" in window.windowTitle()
    if name:
        assert "a.odfscene" in take_message(window)


def test_the_file_for_recovery_follows_every_edit(open_scene, qtbot, tmp_path):
    def kept():
        return [
            json.loads(path.read_text())["analysis"]["nc"] for path in (tmp_path / "recovery").glob("[!.]*.odfscene")
        ]

    window = open_scene()
    nc = window.session.state.analysis.nc
    for step in (1, 2):
        window.menus.actions["nc+1"].trigger()
        qtbot.waitUntil(lambda step=step: kept() == [nc + step], timeout=20_000)


def test_the_table_goes_to_a_clicked_region_and_copies_and_merges_what_it_lists(open_scene, settle):
    window = open_scene()
    panel, table = window.docks.regions, window.docks.regions.table

    def click_row(row, keys=Qt.KeyboardModifier.NoModifier):
        place = table.visualRect(table.rows.index(row, 0)).center()
        QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, keys, place)
        settle()

    click_row(2)
    assert (window.session.state.region, window.session.state.selection) == (2, (5, 5, 5))
    QTest.keyClicks(panel.filter, "t")
    table.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    press(panel, "Copy")
    lines = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert [line[:2] for line in lines] == [["Region", "Voxels"], ["Three", "1"], ["Two", "2"]]
    click_row(1, Qt.KeyboardModifier.ControlModifier)
    next(action for action in panel.menu.actions() if action.text() == "Merge").trigger()
    assert list(regions_of(window).values()) == [REGIONS["One"], REGIONS["Two"] + REGIONS["Three"]]
