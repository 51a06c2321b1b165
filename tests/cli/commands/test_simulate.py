import json
import subprocess

import nibabel as nib
import numpy as np
import pytest

import odfviewer
from odfviewer.core.sphere import icosphere, unit
from odfviewer.simulate.phantoms import PHANTOMS


def strongest_fibres(folder):
    peaks = nib.load(folder / "truth_peaks.nii.gz").get_fdata()
    single = peaks[..., :3].any(axis=-1) & ~peaks[..., 3:].any(axis=-1)
    return np.argwhere(single), unit(peaks[single, :3])


@pytest.mark.parametrize("name", PHANTOMS)
def test_each_phantom_opens_again(cli, tmp_path, name):
    assert cli("simulate", name, "-o", tmp_path)[0] == 0
    make, settings = PHANTOMS[name]
    phantom = make(settings)
    np.testing.assert_array_equal(nib.load(tmp_path / "dwi.nii.gz").get_fdata(), phantom.signals)
    np.testing.assert_array_equal(
        odfviewer.load(tmp_path / "dwi.nii.gz", mask=tmp_path / "mask.nii.gz").mask, phantom.mask
    )
    assert json.loads((tmp_path / "simulation.json").read_text())["phantom"] == name


@pytest.mark.parametrize("image", ["dwi.nii.gz", "truth_fod.nii.gz"])
def test_what_is_read_back_follows_the_ground_truth(cli, tmp_path, image):
    cli("simulate", "thesis", "-o", tmp_path, "--snr", 30)
    voxels, fibres = strongest_fibres(tmp_path)
    directions = icosphere(2562).half
    peaks = directions[odfviewer.load(tmp_path / image).sample(voxels, directions).argmax(axis=1)]
    assert np.abs(np.sum(peaks * fibres, axis=1)).min() > np.cos(np.radians(5))


def test_mrtrix_reads_the_same_fibres(cli, tmp_path, mrtrix):
    cli("simulate", "thesis", "-o", tmp_path)
    for command in (
        "dwi2fod csd dwi.nii.gz response.txt fod.nii -fslgrad dwi.bvec dwi.bval -lmax 8",
        "sh2peaks fod.nii peaks.nii -num 1",
    ):
        subprocess.run([*command.split(), "-quiet"], cwd=tmp_path, check=True)
    voxels, fibres = strongest_fibres(tmp_path)
    peaks = unit(nib.load(tmp_path / "peaks.nii").get_fdata()[tuple(voxels.T)])
    assert np.abs(np.sum(peaks * fibres, axis=1)).min() > np.cos(np.radians(1))


def test_flags_reach_the_phantom(cli, tmp_path):
    assert cli("simulate", "-o", tmp_path, "--fibers", 3, "--direction-count", 30, "--b-value", 2000)[0] == 0
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "dwi.bval"), [0] + [2000] * 30)
    peaks = nib.load(tmp_path / "truth_peaks.nii.gz").get_fdata()[0, 0, 0].reshape(3, 3)
    np.testing.assert_allclose(np.linalg.norm(peaks, axis=1), 1 / 3, rtol=1e-6)


@pytest.mark.parametrize(
    ("words", "output", "message"),
    [
        (["paper", "--angle", 40], "new", "--angle"),
        (["--fibers", 4], "new", "from 1 to 3"),
        ([], "a.nii", "folder"),
        (["cylinders", "--angle", 40], "new", "--angle"),
        (["--radius", 5], "new", "--radius"),
        (["crossing-cylinders", "--snr", 9], "new", "--snr"),
    ],
)
def test_bad_requests_write_nothing(cli, tmp_path, words, output, message):
    status, _, errors = cli("simulate", *words, "-o", tmp_path / output)
    assert status == 2 and message in errors and not list(tmp_path.iterdir())
