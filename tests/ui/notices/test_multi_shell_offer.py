import nibabel as nib
import numpy as np
import pytest

from odfviewer.simulate.phantoms import demo_phantom
from odfviewer.simulate.signals import SimulationSettings
from tests.ui.gestures import press


@pytest.fixture
def two_shells(tmp_path):
    phantoms = [demo_phantom(SimulationSettings(b_value=b, direction_count=45)) for b in (1000, 3000)]
    signals = np.concatenate([phantom.signals[:, :, 2:3] for phantom in phantoms], axis=-1)
    nib.save(nib.Nifti1Image(signals, phantoms[0].affine), tmp_path / "dwi.nii")
    rows = [np.column_stack([phantom.gradients.directions, phantom.gradients.bvals]) for phantom in phantoms]
    np.savetxt(tmp_path / "dwi.b", np.vstack(rows))
    return str(tmp_path / "dwi.nii")


def test_one_click_uses_every_shell_and_can_be_undone(window, settle, two_shells):
    assert "multi-shell" not in window.notices.shown  # the demo has one shell
    window.session.open_paths([two_shells])
    settle()
    assert "2 shells, and CSD uses only b = 3000" in window.notices.shown["multi-shell"].text
    press(window.notices, "Use multi-tissue CSD")
    settle()
    opened = window.session.state.current
    assert opened.dataset.used.method == "msmt" and opened.field.read_fractions is not None
    assert "multi-shell" not in window.notices.shown
    window.menus.actions["undo"].trigger()
    settle()
    assert window.session.state.current.dataset.used.method == "csd"
    press(window.notices.shown["multi-shell"], "Not now")
    assert "multi-shell" not in window.notices.shown
