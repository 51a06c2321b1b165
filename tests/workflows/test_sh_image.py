import json

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.sh import sh_matrix, to_mrtrix3
from odfviewer.core.sphere import icosphere
from odfviewer.datasets.opening import describe, open_dataset
from odfviewer.io.settings import InputSettings
from odfviewer.reconstruct.acquisition.schemes import electrostatic
from odfviewer.reconstruct.csd.response import zonal_coefficients

B = np.repeat([0, 1000, 3000], [1, 30, 45])
DIRECTIONS = np.vstack([[0, 0, 0], electrostatic(30), electrostatic(45)])
FRACTIONS = {"wm": [0.6, 0, 1], "gm": [0.3, 0, 0], "csf": [0.1, 1, 0]}


def white(b, cosines):
    return np.exp(-b * (0.3e-3 + 1.4e-3 * cosines**2))


@pytest.fixture
def scan(tmp_path):
    """The words that reconstruct three voxels with the tissues of `FRACTIONS`."""
    axes = icosphere(642).half
    fanning = np.average(white(B, axes @ DIRECTIONS.T), axis=0, weights=axes[:, 0] ** 6)
    tissues = [fanning, np.exp(-0.8e-3 * B), np.exp(-3e-3 * B)]
    signals = np.transpose(list(FRACTIONS.values())) @ tissues
    nib.save(nib.Nifti1Image(signals[:, None, None].astype(np.float32), np.eye(4)), tmp_path / "dwi.nii")
    np.savetxt(tmp_path / "dwi.b", np.column_stack([DIRECTIONS, B]))
    np.savetxt(tmp_path / "wm.txt", [zonal_coefficients(lambda c, b=b: white(b, c), 8) for b in np.unique(B)])
    for name, signal in zip(("gm", "csf"), tissues[1:], strict=True):
        np.savetxt(tmp_path / f"{name}.txt", np.sqrt(4 * np.pi) * signal[[0, 1, -1]])
    responses = ["--response", tmp_path / "wm.txt", "--response-csf", tmp_path / "csf.txt"]
    return ["reconstruct", tmp_path / "dwi.nii", "--method", "msmt", *responses]


@pytest.mark.parametrize("suffix", [".nii.gz", ".mif"])
def test_fractions_are_saved_and_open_with_the_fods(cli, scan, tmp_path, suffix):
    output = tmp_path / f"fod{suffix}"
    assert cli(*scan, "--response-gm", tmp_path / "gm.txt", "-o", output)[0] == 0
    assert cli("maps", output, "--metrics", "csf_fraction", "-o", tmp_path / "maps")[0] == 0
    water = nib.load(tmp_path / "maps" / "csf_fraction.nii.gz").get_fdata().ravel()
    np.testing.assert_allclose(water, FRACTIONS["csf"], atol=0.01)
    for i in (0, 1):
        report = json.loads(cli("inspect", output, "--voxel", i, 0, 0, "--json")[1])
        for tissue, shares in FRACTIONS.items():
            assert report[f"{tissue}_fraction"] == pytest.approx(shares[i], abs=0.01)
    provenance = json.loads((tmp_path / "fod.json").read_text())["provenance"]
    np.testing.assert_allclose(provenance["response_gm_coefficients"], np.loadtxt(tmp_path / "gm.txt", ndmin=2))

    (tmp_path / f"fod_gm_fraction{suffix}").unlink()
    dataset = open_dataset(output)
    assert dataset.field.read_fractions is None and "fod_gm_fraction" in dataset.notes[-1]


def test_only_fitted_tissues_are_saved_and_none_replaces_an_input(cli, scan, tmp_path):
    assert cli(*scan, "-o", tmp_path / "fod.nii")[0] == 0
    assert {path.name for path in tmp_path.glob("fod_*")} == {"fod_wm_fraction.nii", "fod_csf_fraction.nii"}
    assert np.isnan(open_dataset(tmp_path / "fod.nii").field.read_fractions(np.zeros((1, 3), int))[0, 1])
    status, _, error = cli(*scan, "--mask", tmp_path / "fod_wm_fraction.nii", "-o", tmp_path / "fod.nii")
    assert status == 2 and "replace an input" in error


def test_a_fraction_that_an_earlier_run_left_is_named(cli, scan, tmp_path):
    assert "earlier run" not in cli(*scan, "--response-gm", tmp_path / "gm.txt", "-o", tmp_path / "fod.nii")[2]
    error = cli(*scan, "-o", tmp_path / "fod.nii")[2]
    assert error.count("earlier run") == 1 and "fod_gm_fraction.nii is of an earlier run" in error


@pytest.fixture
def rings(tmp_path):
    """Fibres that circle the z axis, in DIPY's basis, with nothing to say so."""
    x, y, _ = np.indices((24, 24, 6)).reshape(3, -1) - 11.5
    in_ring = np.hypot(x, y)[:, None] % 4 < 2
    lobes = (
        in_ring * sh_matrix(6, np.column_stack([-y, x, 0 * x])) @ np.linalg.inv(to_mrtrix3(6, "descoteaux07-legacy"))
    )
    nib.save(nib.Nifti1Image(lobes.reshape(24, 24, 6, -1).astype(np.float32), np.eye(4)), tmp_path / "rings.nii")
    return tmp_path / "rings.nii"


@pytest.mark.parametrize("suffix", [".nii", ".mif"])
def test_a_guess_stays_a_guess_and_its_doubt_goes_with_it(cli, rings, tmp_path, suffix):
    first, second = tmp_path / f"first{suffix}", tmp_path / f"second{suffix}"
    assert "descoteaux07" in cli("reconstruct", rings, "-o", first)[2]
    assert cli("reconstruct", first, "--no-orientation-check", "-o", second)[0] == 0
    for path in (first, second):
        reopened = describe(open_dataset(path, InputSettings(orientation_check=False)))
        assert "basis" in reopened["assumed"]
        assert [doubt.count("When this file was made") for doubt in reopened["doubts"]] == [1]
        assert "descoteaux07" in reopened["doubts"][0]


def test_a_given_basis_is_stated(cli, rings, tmp_path):
    cli("reconstruct", rings, "--basis", "descoteaux07-legacy", "--frame", "world", "-o", tmp_path / "out.nii")
    reopened = describe(open_dataset(tmp_path / "out.nii"))
    assert not reopened["assumed"] and not reopened["doubts"]


def test_a_scan_with_no_b0_has_fods_but_no_fa(cli, scan, tmp_path):
    signals = nib.load(tmp_path / "dwi.nii").get_fdata()[..., B == 3000]
    nib.save(nib.Nifti1Image(signals, np.eye(4)), tmp_path / "shell.nii")
    np.savetxt(tmp_path / "shell.b", np.column_stack([DIRECTIONS, B])[B == 3000])
    np.savetxt(tmp_path / "wm.txt", np.loadtxt(tmp_path / "wm.txt")[-1:])
    status, out, notes = cli("inspect", tmp_path / "shell.nii", *scan[4:6], "--voxel", 2, 0, 0, "--json")
    report = json.loads(out)
    assert status == 0 and abs(report["peaks"][0][0]) > 0.99 and not {"fa", "md"} & set(report)
    assert "no FA or MD" in notes
