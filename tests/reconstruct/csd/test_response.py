import subprocess

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.masking import automatic_mask
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.simulate.phantoms import crossing_phantom, demo_phantom
from odfviewer.simulate.signals import SimulationSettings


def estimated(signals, gradients):
    return prepare(gradients, ReconstructionSettings(method="csd"), lambda: signals.reshape(-1, len(gradients)))


@pytest.mark.parametrize("changes", [{}, {"b_value": 1000}, {"eigenvalue2": 1.4, "eigenvalue3": 1.4, "b_value": 1000}])
def test_the_fibre_is_found_among_crossings_and_background(changes):
    phantom = demo_phantom(SimulationSettings(snr=100, snr_unit="ratio", **changes))
    response, truth = estimated(phantom.signals, phantom.gradients).response[0], phantom.response[0, :5]
    assert np.abs(response - truth).max() < 0.2 * -truth[1]


@pytest.mark.parametrize("angle", [55, 70, 90])
def test_a_scan_of_crossings_only_still_gives_the_fibre(angle):
    phantom = crossing_phantom(SimulationSettings(angle=angle, snr=30))
    reconstruction = estimated(phantom.signals, phantom.gradients)
    assert "from crossings" in reconstruction.notes[-1]
    np.testing.assert_allclose(reconstruction.response[0], phantom.response[0, :5], atol=0.03 * phantom.response[0, 0])


@pytest.mark.parametrize(("value", "words"), [(5, "same in every direction"), (0, "No voxel"), (np.nan, "No voxel")])
def test_no_response_from_nothing(value, words):
    with pytest.raises(InputError, match=words):
        estimated(np.full((50, 82), value), crossing_phantom().gradients)


def test_the_human_response_is_near_that_of_mrtrix(human, mrtrix, tmp_path):
    """MRtrix3's own single-fibre fit, on the voxels of highest FA."""
    volume, gradients = human
    mask = automatic_mask(volume[..., 0])
    nib.save(nib.Nifti1Image(volume, np.eye(4)), tmp_path / "dwi.nii")
    nib.save(nib.Nifti1Image(mask.astype(np.uint8), np.eye(4)), tmp_path / "mask.nii")
    np.savetxt(tmp_path / "grad.b", np.column_stack([gradients.directions, gradients.bvals]))
    for command in (
        "dwi2tensor dwi.nii -grad grad.b -mask mask.nii tensor.nii",
        "tensor2metric tensor.nii -fa fa.nii -vector vector.nii",
        "mrthreshold fa.nii -top 300 single.nii",
        "mrconvert dwi.nii -grad grad.b dwi.mif",
        "amp2response dwi.mif single.nii vector.nii response.txt -shells 2000 -lmax 8",
    ):
        subprocess.run([*command.split(), "-quiet"], cwd=tmp_path, check=True)
    ours, theirs = estimated(volume[mask], gradients).response[0], np.loadtxt(tmp_path / "response.txt")
    np.testing.assert_allclose(ours / ours[0], theirs / theirs[0], atol=0.07)


@pytest.mark.parametrize("which", ["given", "automatic", "none"])
def test_fiber_cup_needs_no_tuning(fiber_cup, which):
    volume, gradients, fibres = fiber_cup
    mask = {"given": fibres, "automatic": automatic_mask(volume[..., 0]), "none": np.ones_like(fibres)}[which]
    reconstruction = estimated(volume[mask], gradients)
    assert "most like a single fibre" in reconstruction.notes[-1]
    directions = icosphere(2562).half
    # Straight stretches, read off the picture of the true bundles: the right arm, and the lower left leg.
    for region, course in ((np.s_[43:51, 22:25, 1], [1, 0, 0]), (np.s_[24:27, 9:12, 1], [0.68, 0.73, 0])):
        amplitudes = reconstruction.fit(volume[region][fibres[region]]) @ reconstruction.basis.matrix(directions)
        closeness = np.abs(directions @ course)
        assert np.median(closeness[amplitudes.argmax(axis=1)]) > np.cos(np.radians(10))
        assert np.median(amplitudes[:, closeness < 0.7].max(axis=1) / amplitudes.max(axis=1)) < 0.35
