"""Following the lobes in the window: the key, keeping the tracks, and saving them."""

import nibabel as nib
from PyQt6.QtCore import Qt

from odfviewer.ui.panels.forms.layers import LayersPanel


def test_one_key_follows_the_lobes_and_the_tracks_can_be_saved_and_kept(window, qtbot, settle, choose_file, tmp_path):
    session, before = window.session, window.session.state.layers
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_T)
    settle()
    assert session.state.layers[-1].source == "track:voxel"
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
