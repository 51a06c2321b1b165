"""Following the lobes in the window: the key, keeping the tracks, and saving them."""

import nibabel as nib
import numpy as np
from PyQt6.QtCore import Qt

from odfviewer.scene.edits import navigation
from odfviewer.ui.panels.forms.layers import LayersPanel
from tests.ui.gestures import press


def test_one_key_follows_the_lobes_and_the_tracks_can_be_saved_and_kept(window, qtbot, settle, choose_file, tmp_path):
    session, before = window.session, window.session.state.layers
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_T)
    settle()
    assert session.state.layers[-1].source == "track:voxel"
    assert not window.docks.layers.options.keep.visibleRegion().isEmpty()
    qtbot.keyClick(window, Qt.Key.Key_T)
    assert session.state.layers == before
    qtbot.keyClick(window, Qt.Key.Key_T)
    options = window.findChild(LayersPanel).options
    choose_file(tmp_path / "lobes.tck")
    qtbot.mouseClick(options.save, Qt.MouseButton.LeftButton)
    settle()
    assert len(nib.streamlines.load(tmp_path / "lobes.tck").streamlines) == 200 * len(
        session.state.analyse_selection().peaks
    )
    qtbot.mouseClick(options.keep, Qt.MouseButton.LeftButton)
    assert session.state.layers[-1].settings.voxels == ",".join(map(str, session.state.selection))
    assert options.keep.isHidden()


def test_kept_tracks_come_back_with_the_scene(window, settle, choose_file, tmp_path):
    session = window.session
    window.menus.actions["follow"].trigger()
    settle()
    press(window.docks.layers, "Keep")
    before = session.state.layers[-1].compute(session.state)
    session.scene.edit(navigation.select, (0, 0, 0))
    scene = choose_file(tmp_path / "tracks.odfscene")
    window.menus.actions["save"].trigger()
    for path in ("sample:bundles", str(scene)):
        session.open_paths([path])
        settle()
    after = session.state.layers[-1].compute(session.state)
    assert len(after) == len(before) > 0 and np.array_equal(after.points, before.points)
