"""The button of the notice that puts a misplaced layer right, also after the layer was edited."""

import nibabel as nib
import numpy as np
import pytest

from odfviewer.scene.edits.layer_edits import set_layer
from tests.datasets.dwi import brains
from tests.ui.gestures import press


@pytest.fixture
def scan(tmp_path):
    signals, table, _, _ = brains.brain([(2000, 60)], 20)
    np.savetxt(tmp_path / "dwi.b", table)
    return str(brains.save(tmp_path / "dwi.nii", signals))


def test_a_trk_with_no_transform_is_placed_on_the_field(make_window, settle, scan, tmp_path):
    path, line = tmp_path / "old.trk", np.linspace([4, 4, 2], [9, 4, 2], 6)
    image = nib.load(scan)
    header = {"dimensions": image.shape[:3], "voxel_sizes": image.header.get_zooms()[:3]}
    nib.streamlines.save(nib.streamlines.Tractogram([line], affine_to_rasmm=np.eye(4)), path, header=header)
    data = bytearray(path.read_bytes())
    data[440:504] = bytes(64)  # the header's vox_to_ras
    path.write_bytes(data)
    window = make_window()
    window.session.open_paths([scan, str(path)])
    settle()
    assert window.notices.shown["stray layer"].text.endswith("may be misplaced.")  # with no command-line option
    window.session.scene.edit(set_layer, len(window.session.state.layers) - 1, opacity=0.5)
    press(window.notices, "Place on the field")
    settle()
    settings = window.session.state.layers[-1].settings
    assert (settings.reference, settings.opacity) == (scan, 0.5)
    assert not any("no voxel-to-world" in notice.text for notice in window.notices.shown.values())
