import subprocess

import numpy as np
import pytest

from odfviewer.datasets.opening import open_dataset
from odfviewer.io.settings import InputSettings
from odfviewer.simulate.phantoms import demo_phantom
from odfviewer.simulate.signals import SimulationSettings
from tests.ui.gestures import press, take_message
from tests.ui.made_scans import open_scan


@pytest.mark.parametrize("handedness", [1, -1])
def test_a_flipped_table_is_saved_corrected(make_window, settle, tmp_path, choose_file, mrtrix, handedness):
    phantom = demo_phantom(SimulationSettings())
    true, b = phantom.gradients.directions, phantom.gradients.bvals
    signals, affine = phantom.signals[::handedness], phantom.affine @ np.diag([handedness, 1, 1, 1])
    window = open_scan(make_window, settle, tmp_path, signals, np.column_stack([true * [1, -1, 1], b]), affine)
    assert "corrected table" not in window.notices.shown
    press(window.notices.shown["orientation"], "Apply")
    settle()

    def save(name):
        choose_file(tmp_path / name)
        press(window.notices, "Save table…")
        settle()

    before = (tmp_path / "dwi.b").read_text()
    (tmp_path / "mine.bval").write_text("mine")
    for name, cause in (("dwi.b", "is read with this file"), ("mine.bvec", "exists already"), ("a.txt", "which kind")):
        save(name)
        assert cause in take_message(window)
    assert (tmp_path / "dwi.b").read_text() == before and (tmp_path / "mine.bval").read_text() == "mine"
    assert not (tmp_path / "mine.bvec").exists()

    save("new.b")
    save("new.bvec")
    for files, flag in (({"grad": "new.b"}, "-grad"), ({"bvec": "new.bvec", "bval": "new.bval"}, "-fslgrad")):
        settings = InputSettings(**{name: str(tmp_path / file) for name, file in files.items()})
        ours = open_dataset(str(tmp_path / "dwi.nii"), settings).scan.gradients
        words = ["mrinfo", "dwi.nii", flag, *files.values(), "-dwgrad"]
        theirs = np.loadtxt(subprocess.check_output(words, cwd=tmp_path, text=True).splitlines())
        for directions, b_values in ((ours.directions, ours.bvals), (theirs[:, :3], theirs[:, 3])):
            np.testing.assert_allclose(np.abs(np.sum(directions * true, axis=1))[b > 0], 1, atol=1e-5)
            np.testing.assert_allclose(b_values, b, atol=0.1)
