import json

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.space.frames import transform_points
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.settings import AnalysisSettings
from tests.io.scans import DIRECTIONS, degrees_off, fibre_scan, lobe, opened, run


@pytest.mark.parametrize("name", ["fod.nii", "fod.nii.gz", "fod.mif"])
def test_mrtrix_finds_the_same_peaks(cli, mrtrix, tmp_path, name):
    assert cli("reconstruct", "sample:small_64D", "-o", tmp_path / name)[0] == 0  # stored oblique, with swapped axes
    run("sh2peaks", tmp_path / name, tmp_path / "peaks.nii", "-num", 1)
    field, image = opened("sample:small_64D").field, nib.load(tmp_path / "peaks.nii")
    voxels = field.masked_voxels()
    theirs = transform_points(np.linalg.solve(image.affine, field.affine), voxels).round().astype(int)
    ours = Batch.of(field, voxels, AnalysisSettings()).peaks()[:, 0]
    cosines = np.abs(np.sum(unit(image.get_fdata()[tuple(theirs.T)]) * unit(ours), axis=1))
    assert np.mean(cosines > np.cos(np.radians(5))) > 0.9

    again = opened(tmp_path / name)
    assert again.origins == {"basis": "sidecar", "frame": "sidecar"}
    np.testing.assert_array_equal(again.field.coefficients(voxels), field.coefficients(voxels))


def test_the_sidecar_says_how_and_names_no_folder(cli, tmp_path):
    cli("reconstruct", fibre_scan(tmp_path), "-o", tmp_path / "fod.nii", "--lmax", 6)
    text = (tmp_path / "fod.json").read_text()
    sidecar = json.loads(text)
    assert (sidecar["version"], sidecar["basis"], sidecar["frame"], sidecar["lmax"]) == (1, "mrtrix3", "world", 6)
    assert (sidecar["provenance"]["method"], sidecar["provenance"]["bvec"]) == ("csd", "dwi.bvec")
    assert tmp_path.name not in text


def test_a_given_response_is_used(cli, tmp_path):
    (tmp_path / "r.txt").write_text("# Shells: 1000\n1800 -600 100\n")
    cli("reconstruct", fibre_scan(tmp_path), "-o", tmp_path / "fod.nii", "--response", tmp_path / "r.txt")
    provenance = json.loads((tmp_path / "fod.json").read_text())["provenance"]
    assert provenance["response_coefficients"] == [[1800, -600, 100]]


def test_an_output_with_the_inputs_stem_leaves_the_input_a_dwi(cli, tmp_path):
    image = fibre_scan(tmp_path, count=45)
    assert cli("reconstruct", image, "-o", tmp_path / "dwi.mif", "--lmax", 8)[0] == 0
    assert (opened(image).used.content, opened(tmp_path / "dwi.mif").used.content) == ("dwi", "sh")


def test_sampled_odfs_are_converted(cli, tmp_path):
    sphere = icosphere(642).vertices
    np.savez(tmp_path / "a.npz", odf=lobe(sphere), vertices=sphere)
    assert cli("reconstruct", tmp_path / "a.npz", "-o", tmp_path / "b.nii")[0] == 0
    field = opened(tmp_path / "b.nii").field
    np.testing.assert_allclose(field.sample((0, 0, 0), DIRECTIONS), lobe(DIRECTIONS), atol=1e-5)
    assert degrees_off(field) < 1.5


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("missing/fod.nii", "folder does not exist"),
        ("fod.png", "cannot be written"),
        ("dwi.nii.gz", "replace an input"),
        ("scanner.nii", "odfviewer did not write"),
        ("folder.nii", "is a folder"),
    ],
)
def test_outputs_that_are_refused(cli, tmp_path, output, message):
    image = fibre_scan(tmp_path)
    (tmp_path / "scanner.json").write_text('{"EchoTime": 0.1}')
    (tmp_path / "folder.nii").mkdir()
    before = sorted(tmp_path.iterdir())
    status, _, error = cli("reconstruct", image, "-o", tmp_path / output)
    assert status == 2 and message in error and sorted(tmp_path.iterdir()) == before
