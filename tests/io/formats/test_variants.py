"""Less usual forms that the formats allow, and files that belong to another scan."""

import gzip
import shutil

import nibabel as nib
import numpy as np
import pytest

from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.opening import read_input
from odfviewer.io.files.errors import Doubt
from odfviewer.io.images import read_volume
from odfviewer.io.settings import InputSettings
from odfviewer.io.volumes.zarr import open_zarr
from tests.io.scans import FIBRE, LAS, degrees_off, fibre_scan, opened, refusal, run, save

VALUES = np.arange(60, dtype="f4").reshape(3, 4, 5)


def test_an_mgz_with_an_intent(tmp_path):
    content = nib.MGHImage(VALUES, LAS).to_bytes()
    (tmp_path / "a.mgz").write_bytes(gzip.compress((257).to_bytes(4, "big") + content[4:]))
    volume = read_volume(tmp_path / "a.mgz")
    assert np.array_equal(volume.values, VALUES) and np.allclose(volume.affine, LAS) and not volume.notes


@pytest.mark.parametrize(("frame", "is_doubted"), [("(0,1,0)", False), ("(0.3,1,0)", True), ("(0,2,0)", True)])
def test_a_nhdr_over_a_packed_nifti(tmp_path, frame, is_doubted):
    values = np.stack([VALUES, VALUES + 1, -VALUES], axis=-1)
    save(tmp_path / "a.nii.gz", values)
    lines = "NRRD0005\ntype: float\ndimension: 4\nsizes: 3 4 5 3\nendian: little\nencoding: gzip\nspace: RAS\n"
    lines += "kinds: space space space vector\nspace directions: (2,0,0) (0,2,0) (0,0,2) none\nbyteskip: -1\n"
    (tmp_path / "a.nhdr").write_text(f"{lines}measurement frame: (1,0,0) {frame} (0,0,1)\ndata file: a.nii.gz\n")
    source = read_input(str(tmp_path / "a.nhdr"), InputSettings())
    assert np.array_equal(source.values[..., 2], -VALUES)
    assert any("no rotation" in note for note in source.notes) == is_doubted


@pytest.mark.parametrize("tail", [(3, 3), (1, 3, 3), (9,), (1, 9)])
def test_whole_tensors(tmp_path, tail):
    tensor = 3e-4 * np.eye(3) + 1.4e-3 * np.outer(FIBRE, FIBRE)
    values = np.tile(tensor.ravel(), (3, 3, 2, 1)).reshape(3, 3, 2, *tail)
    path = save(tmp_path / "a.nii", values)
    for settings in ({}, {"tensor_order": "fsl"}):
        dataset = opened(path, frame="world", **settings)
        assert dataset.used.content == "tensor" and degrees_off(dataset.field) < 1.5


def test_eigenvectors_are_no_tensors(tmp_path):
    path = save(tmp_path / "a.nii", np.tile(np.eye(3)[[1, 2, 0]], (3, 3, 2, 1, 1)))
    assert "not symmetric" in refusal(path).cause


@pytest.mark.skipif(not shutil.which("mrconvert"), reason="needs MRtrix3")
def test_the_json_of_mrconvert(tmp_path):
    scan, out, json = fibre_scan(tmp_path), tmp_path / "out.nii.gz", tmp_path / "out.json"
    run("mrconvert", scan, "-fslgrad", tmp_path / "dwi.bvec", tmp_path / "dwi.bval", out, "-json_export", json)
    assert identify(out) == "field" and degrees_off(opened(out, method="dti").field) < 1.5
    assert degrees_off(opened(out, method="dti", grad=str(json.rename(tmp_path / "other.json"))).field) < 1.5


@pytest.mark.parametrize("version", [2, 3])
def test_the_bioformats2raw_layout(tmp_path, version):
    zarr = pytest.importorskip("zarr")
    nested = (lambda entries: {"ome": entries}) if version == 3 else dict
    root = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=version)
    root.attrs.update(nested({"bioformats2raw.layout": 3}))
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [4, 3, 2]}]}
    for number in range(2):
        image = root.create_group(
            str(number), attributes=nested({"multiscales": [{"axes": axes, "datasets": [level]}]})
        )
        image.create_array("0", shape=(3, 4, 5 + number), dtype="u1")[:] = 1
        volume = open_zarr(tmp_path / "a.zarr")
        assert volume.shape == (5, 4, 3) and len(volume.notes) == number
    root.create_group("OME", attributes=nested({"series": ["1"]}))
    assert open_zarr(tmp_path / "a.zarr").shape == (6, 4, 3)


@pytest.mark.parametrize("row", ["1 0 0 1000\n", "1 ", "\n"])
def test_a_table_that_is_far_too_long(tmp_path, row):
    (tmp_path / "long.b").write_text(row * 100_000)
    assert "far more rows" in refusal(fibre_scan(tmp_path), grad=str(tmp_path / "long.b")).cause


@pytest.mark.parametrize("scale", [1, 1e-3, 20])
def test_a_response_on_another_scale(tmp_path, scale):
    np.savetxt(tmp_path / "wm.txt", scale * np.array([[1780, -600, 100]]))
    dataset = opened(fibre_scan(tmp_path), response=str(tmp_path / "wm.txt"))
    assert any(isinstance(note, Doubt) and "another scale" in note for note in dataset.notes) == (scale != 1)
