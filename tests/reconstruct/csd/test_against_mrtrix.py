import subprocess

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.sphere import unit
from odfviewer.io.gradients.responses import read_response
from odfviewer.reconstruct.masking import automatic_mask
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings

TISSUES = ("wm", "gm", "csf")
CENTRUM = np.s_[36:48, 40:62, 1]


@pytest.fixture(scope="module")
def folder(human, mrtrix, tmp_path_factory):
    """The human scan, a piece of it, and MRtrix3's responses."""
    (volume, gradients), folder = human, tmp_path_factory.mktemp("mrtrix")
    mask = automatic_mask(volume[..., 0]).astype(np.uint8)
    for name, values in (("dwi", volume), ("mask", mask), ("piece", volume[CENTRUM][:, :, None])):
        nib.save(nib.Nifti1Image(values, np.eye(4)), folder / f"{name}.nii")
    np.savetxt(folder / "grad.b", np.column_stack([gradients.directions, gradients.bvals]))
    run(folder, "dwi2response dhollander dwi.nii wm.txt gm.txt csf.txt -mask mask.nii -erode 0")  # it has two slices
    return folder


def run(folder, command):
    subprocess.run([*command.split(), "-grad", "grad.b", "-quiet", "-force"], cwd=folder, check=True)


def read(folder, name):
    values = nib.load(folder / f"{name}.nii").get_fdata()
    return values.reshape(values.shape[0] * values.shape[1], -1)


def fitted(human, folder, tissues, **settings):
    given = {tissue: read_response(folder / f"{tissue}.txt", []) for tissue in tissues}
    reconstruction = prepare(human[1], ReconstructionSettings(**settings), None, given)
    return (reconstruction.fit_with_fractions or reconstruction.fit)(read(folder, "piece"))


def acc(first, second):
    return np.sum(unit(first[:, 1:45]) * unit(second[:, 1:45]), axis=1)


@pytest.mark.parametrize(("shell", "row"), [(1000, 1), (2000, 2)])
def test_the_constraint_of_mrtrix3_gives_its_fods(human, folder, shell, row):
    np.savetxt(folder / "row.txt", np.loadtxt(folder / "wm.txt")[[row]])
    run(folder, f"dwi2fod csd piece.nii row.txt fod.nii -shells {shell}")
    ours, theirs = fitted(human, folder, ["wm"], shell=shell, constraint="mrtrix3"), read(folder, "fod")
    assert np.median(acc(ours, theirs)) > 0.999 and acc(ours, theirs).min() > 0.99
    np.testing.assert_allclose(ours[:, 0], theirs[:, 0], rtol=0.01)
    assert np.median(acc(fitted(human, folder, ["wm"], shell=shell, lmax=8), theirs)) < 0.99


def test_multi_tissue_fods_and_fractions(human, folder):
    run(folder, "dwi2fod msmt_csd piece.nii wm.txt wm.nii gm.txt gm.nii csf.txt csf.nii")
    ours, theirs = fitted(human, folder, TISSUES, method="msmt"), read(folder, "wm")
    amounts = np.column_stack([read(folder, tissue)[:, 0] for tissue in TISSUES])
    fractions = amounts / amounts.sum(axis=1, keepdims=True)
    agreement = acc(ours, theirs)[fractions[:, 0] > 0.5]
    assert np.median(agreement) > 0.995 and agreement.min() > 0.95
    np.testing.assert_allclose(ours[:, 0], theirs[:, 0], atol=0.005)
    np.testing.assert_allclose(ours[:, 45:], fractions, atol=0.01)


def test_estimated_responses_are_within_5_percent_of_dhollander(human, folder):
    volume, gradients = human
    signals = volume[automatic_mask(volume[..., 0])]
    ours = prepare(gradients, ReconstructionSettings(method="msmt"), lambda: signals).responses
    for tissue in TISSUES:
        theirs = np.loadtxt(folder / f"{tissue}.txt", ndmin=2)[:, :5]
        assert np.abs((ours[tissue] - theirs) / theirs[:, :1]).max() < 0.05
