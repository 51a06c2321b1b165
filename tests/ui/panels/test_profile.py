"""The Profile panel: choosing a bundle, its links to the views, and what is exported and kept."""

import csv
import json
import zipfile

import nibabel as nib
import numpy as np
import pytest
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtTest import QTest

from odfviewer.core.errors import InputError
from odfviewer.io.layers.trx_bundles import read_group
from odfviewer.render.figure.captions import panel_caption
from odfviewer.render.slice.layers.streamlines import streamline_colors
from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.document_edits import set_analysis, set_display
from odfviewer.scene.edits.layer_edits import set_layer
from odfviewer.scene.results.streamlines.profiles import bundle_curves
from tests.ui.gestures import click, find_in, hover, screenshot, take_message


def press_profile_key(window, qtbot, settle):
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_T, Qt.KeyboardModifier.ShiftModifier)
    settle()


@pytest.fixture
def view(window, qtbot, settle):
    """The panel, with the profile of the tracks along the selected voxel's first lobe."""
    window.menus.actions["follow"].trigger()
    window.session.scene.edit(navigation.toggle_lobe, 1)
    press_profile_key(window, qtbot, settle)
    return window.docks.painter.views["profile"]


def curve_of(window):
    (curve,), _ = bundle_curves(window.session.state)
    return curve


def write_trx(path, lines, groups):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("header.json", json.dumps({"NB_STREAMLINES": len(lines), "NB_VERTICES": sum(map(len, lines))}))
        archive.writestr("positions.3.float32", np.concatenate(lines).astype("<f4").tobytes())
        archive.writestr("offsets.uint64", np.cumsum([0, *map(len, lines[:-1])]).astype("<u8").tobytes())
        for name, members in groups.items():
            archive.writestr(f"groups/{name}.uint32", np.array(members, "<u4").tobytes())


def test_the_key_asks_for_a_bundle_when_there_is_none(window, qtbot, settle):
    press_profile_key(window, qtbot, settle)
    assert "There is no bundle" in take_message(window) and window.docks.all["profile"].isHidden()


def test_a_node_is_marked_in_the_slice_and_a_click_selects_its_voxel(window, view, qtbot, settle):
    session, curve = window.session, curve_of(window)
    assert view.is_on_screen and session.state.layers[-1].settings.lobe == 1
    place = find_in(view, lambda hit: hit.node and hit.node.number >= 25)
    hit, before, panel = view.hit(QPointF(place)), screenshot(window.views.front), screenshot(view)
    hover(view, place)
    settle()
    geometry = window.views.front.geometry_now
    x, y = window.views.front.layout_shown.viewports[0].place(geometry.view[:2] @ hit.node.position)
    rows, columns = np.nonzero((screenshot(window.views.front) != before).any(axis=2))
    assert abs(columns.mean() - x) < 4 and abs(rows.max() - y) < 14
    click(view, place)
    settle()
    selection = session.state.selection
    centre = nib.affines.apply_affine(session.state.grid.affine, selection)
    assert selection == hit.voxel and np.linalg.norm(centre - hit.node.position) < 8
    assert curve_of(window).profile is curve.profile  # the tracks did not follow the click
    columns = np.flatnonzero((screenshot(view) != panel).any(axis=(0, 2)))
    assert np.abs(columns - place.x()).min() < 0.05 * view.width()
    QTest.keyClick(view, Qt.Key.Key_Right)
    assert session.state.selection != selection
    press_profile_key(window, qtbot, settle)
    assert window.docks.all["profile"].isHidden()


def test_the_curve_follows_nc_and_is_exported_and_kept(window, view, settle, choose_file, tmp_path):
    session = window.session
    session.scene.edit(set_display, profile_measure="separability")
    settle()
    before = screenshot(view)
    session.scene.edit(set_analysis, nc=3)
    settle()
    assert not np.array_equal(before, screenshot(view))
    assert "Nc = 3" in panel_caption("profile", session.state)
    mean, actions = curve_of(window).mean, window.docks.all["profile"].menu.actions()
    for text, name in (("Export CSV", "profile.csv"), ("Save as PNG", "profile.png")):
        choose_file(tmp_path / name)
        next(action for action in actions if action.text().startswith(text)).trigger()
        settle()
    rows = list(csv.DictReader((tmp_path / "profile.csv").read_text("utf-8-sig").splitlines()))
    np.testing.assert_allclose([float(row["separability"] or "nan") for row in rows], mean, atol=1e-4)
    assert json.loads((tmp_path / "profile.json").read_text())["bundles"][0]["streamlines"] > 100
    assert (tmp_path / "profile.png").stat().st_size > 5000
    path = choose_file(tmp_path / "kept.odfscene")
    window.menus.actions["save"].trigger()
    settle()
    session.scene.edit(set_layer, len(session.state.layers) - 1, profile=False)
    window.menus.actions["undo"].trigger()
    window.docks.all["profile"].hide()
    session.open_paths([str(path)])
    settle()
    assert view.is_on_screen
    np.testing.assert_array_equal(curve_of(window).mean, mean)


def test_an_image_is_read_along_a_trx_group_and_colours_it(window, qtbot, settle, tmp_path):
    session, grid = window.session, window.session.state.grid
    middle = np.array(session.state.selection, float)
    along = [middle + np.outer(np.linspace(-3, 3, 13), axis) for axis in np.eye(3)[:2]]
    lines = [nib.affines.apply_affine(grid.affine, line) for line in along]
    write_trx(tmp_path / "two.trx", lines, {"across": [0], "up": [1]})
    nib.save(nib.Nifti1Image(np.indices(grid.shape)[1].astype("f4") + 0.25, grid.affine), tmp_path / "ramp.nii")
    for name in ("ramp.nii", "two.trx"):
        session.open_paths([str(tmp_path / name)])
        settle()
    session.scene.update(chosen_layer=len(session.state.layers) - 1)
    window.docks.layers.options.forms["streamlines"].edited.emit("group", "up")
    settle()
    press_profile_key(window, qtbot, settle)
    menu = window.docks.all["profile"].menu
    menu.aboutToShow.emit()
    (ramp,) = next(action for action in menu.actions() if action.text() == "Image").menu().actions()
    ramp.trigger()
    session.scene.edit(set_layer, len(session.state.layers) - 1, color="profile")
    settle()
    curve, layer = curve_of(window), session.state.layers[-1]
    assert curve.label == "up of two.trx"
    np.testing.assert_allclose(np.sort(curve.mean) - 0.25, np.linspace(middle[1] - 3, middle[1] + 3, 100), atol=1e-3)
    greens = streamline_colors(session.state, layer, 0, session.state.content_of(layer))[::2, 1].astype(int)
    assert (np.diff(greens) > 0).all()  # as viridis rises
    assert "only 1 streamline" in window.docks.painter.views["profile"].hit(QPointF(20, 8)).text
    with pytest.raises(InputError, match="Choose from across, up"):
        read_group(tmp_path / "two.trx", "down")
