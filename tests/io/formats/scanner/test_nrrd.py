import gzip

import nrrd
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from odfviewer.core.sphere import unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.io.images import read_volume
from odfviewer.io.layers.sticks import read_sticks
from tests.io.scans import FIBRE, degrees_off, fibre_signals, opened, refusal

FRAME = Rotation.from_euler("xyz", [25, -40, 70], degrees=True).as_matrix()  # its columns are the frame's axes
AXES = Rotation.from_euler("z", 15, degrees=True).as_matrix() * [1, 2, 3]
ORIGIN = np.array([10.0, -20, 30])
SPACES = {"right-anterior-superior": [1, 1, 1], "left-posterior-superior": [-1, -1, 1], "LAS": [-1, 1, 1]}
VECTORS = np.vstack([np.zeros(3), unit(np.random.default_rng(0).normal(size=(30, 3)))])
BVALS = np.array([0.0, *[1000] * 15, *[2000] * 15])
TENSOR = 3e-4 * np.eye(3) + 1.4e-3 * np.outer(FIBRE, FIBRE)
LPS = "left-posterior-superior"


def write(path, values, space=LPS, kind="list", axis=3, **more):
    """Written by pynrrd, from a geometry in RAS+."""
    signs = np.array(SPACES[space])
    directions, kinds = list((signs[:, None] * AXES).T), ["space"] * 3
    if values.ndim == 4:
        directions.insert(axis, np.full(3, np.nan))
        kinds.insert(axis, kind)
        values = np.moveaxis(values, 3, axis)
    header = {"space": space, "space directions": np.array(directions), "space origin": signs * ORIGIN, "kinds": kinds}
    nrrd.write(str(path), values, header | {"measurement frame": FRAME.T} | more)
    return path


def measured(vectors, space=LPS):
    return (vectors * SPACES[space]) @ FRAME


def dwi(path, space=LPS, **more):
    vectors = measured(VECTORS, space) * np.sqrt(BVALS / 1000)[:, None]
    keys = {f"DWMRI_gradient_{n:04}": " ".join(map(str, vector)) for n, vector in enumerate(vectors)}
    keys |= {"DWMRI_b-value": "2000", "DICOM_0010_0010_PatientName": "Secret^Name"}
    return write(path, fibre_signals(BVALS, VECTORS), space, **keys | more)


def edited(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


@pytest.mark.parametrize(
    "name, space, axis, encoding",
    [
        ("a.nrrd", LPS, 0, "gzip"),
        ("a.nhdr", LPS, 3, "raw"),
        ("a.nrrd", "right-anterior-superior", 3, "raw"),
        ("a.nhdr", "LAS", 2, "bzip2"),
        ("a.nrrd", "LAS", 0, "ascii"),
    ],
)
def test_a_dwi_in_any_space_frame_and_layout(tmp_path, name, space, axis, encoding):
    path = dwi(tmp_path / name, space, axis=axis, encoding=encoding)
    dataset = opened(path, method="dti")
    assert np.allclose(dataset.field.affine[:3], np.column_stack([AXES, ORIGIN]))
    assert np.allclose(dataset.scan.gradients.bvals, BVALS) and np.allclose(dataset.scan.gradients.directions, VECTORS)
    assert degrees_off(dataset.field) < 1.5 and identify(path) == "field"


def test_b_matrices_and_repeats(tmp_path):
    matrices = [b / 2000 * np.outer(g, g)[np.triu_indices(3)] for b, g in zip(BVALS, measured(VECTORS), strict=True)]
    keys = {f"DWMRI_B-matrix_{n + 2 * (n > 0):04}": " ".join(map(str, row)) for n, row in enumerate(matrices)}
    volumes = [0, 0, *range(31)]
    signals = fibre_signals(BVALS, VECTORS)[..., volumes]
    path = write(tmp_path / "a.nrrd", signals, **keys, **{"DWMRI_NEX_0000": "3", "DWMRI_b-value": "2000"})
    dataset = opened(path, method="dti")
    assert np.allclose(dataset.scan.gradients.bvals, BVALS[volumes]) and degrees_off(dataset.field) < 1.5


@pytest.mark.parametrize("kind", ["3D-matrix", "3D-symmetric-matrix", "3D-masked-symmetric-matrix"])
def test_tensors(tmp_path, kind):
    stored = measured(measured(TENSOR).T)
    row = stored.ravel() if kind == "3D-matrix" else stored[np.triu_indices(3)]
    values = np.tile([1, *row] if "masked" in kind else row, (3, 3, 2, 1))
    values[2, 2, 1, 0] *= "masked" not in kind
    field = opened(write(tmp_path / "a.nrrd", values, kind=kind, axis=0)).field
    assert degrees_off(field) < 1.5 and np.allclose(field.eigenvalues((0, 0, 0)), [1.7e-3, 3e-4, 3e-4], atol=1e-8)
    assert field.mask[2, 2, 1] == ("masked" not in kind)


def test_layers(tmp_path):
    labels = np.kron(np.arange(8).reshape(2, 2, 2), np.ones((5, 5, 5))).astype(">i2")
    path = write(tmp_path / "a.seg.nrrd", labels, **{"space units": ["um"] * 3})
    volume = read_volume(path)
    assert np.array_equal(volume.values, labels) and np.allclose(volume.affine[:3, :3], AXES / 1000)
    assert identify(path) == "atlas" and identify(write(tmp_path / "b.nrrd", labels / 7)) == "image"
    sticks = read_sticks(write(tmp_path / "c.nrrd", np.tile(measured(FIBRE), (2, 2, 2, 1)), kind="vector", axis=0))
    assert np.allclose(np.abs(sticks.vectors @ FIBRE), 1, atol=1e-5)


@pytest.mark.parametrize("entry", ["s%02d.gz 1 4 1 2", "LIST 2\ns01.gz\ns02.gz\ns03.gz\ns04.gz"])
def test_a_file_for_each_slice_and_a_header_typed_by_hand(tmp_path, entry):
    values = np.arange(24, dtype=np.uint8).reshape(4, 3, 2)
    for number, plane in enumerate(values, 1):
        (tmp_path / f"s{number:02}.gz").write_bytes(gzip.compress(b"abc" + plane.tobytes()))
    lines = "NRRD0005\ntype: uchar\ndimension: 3\nsizes: 2 3 4\nencoding: gz\nbyteskip: 3\nspace: RAS\n"
    lines += f"space directions: (2, 0, 0) (0, 2, 0) (0, 0, 2)\ndata file: {entry}\n"
    (tmp_path / "a.nhdr").write_text(lines, encoding="utf-8-sig", newline="\r\n")
    volume = read_volume(tmp_path / "a.nhdr")
    assert np.array_equal(volume.values, values.T) and np.array_equal(volume.affine, np.diag([2, 2, 2, 1]))


@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
def test_a_file_cut_anywhere_is_refused(tmp_path, encoding):
    whole = dwi(tmp_path / "a.nrrd", encoding=encoding).read_bytes()
    for size in np.linspace(1, len(whole) - 40, 25).astype(int):
        (tmp_path / "b.nrrd").write_bytes(whole[:size])
        assert "Secret" not in str(refusal(tmp_path / "b.nrrd"))


@pytest.mark.parametrize(
    "old, new, words",
    [
        (b"sizes: 3 3 2", b"sizes: 30000 30000 20000", "over the limit"),
        (b"sizes: 3 3 2", b"sizes: 300 300 20", "cut short"),
        (b"sizes: 3 3 2", b"sizes: 3 3 1", "more values"),
        (b"sizes: 3 3 2", b"sizes: 3 -3 2", "impossible size"),
        (b"a.raw.gz", b"Secret.raw.gz", "is missing"),
        (b"DWMRI_gradient_0030", b"other", "30 gradients for 31 volumes"),
        (b"DWMRI_b-value", b"other", "no DWMRI_b-value"),
        (b"_0003:=", b"_0003:=Secret ", "damaged"),
        (b"NRRD0005", b"Secret", "not a NRRD"),
        (b"encoding: gzip", b"encoding: hex", "encoding"),
    ],
)
def test_a_bad_header_is_explained(tmp_path, old, new, words):
    message = str(refusal(edited(dwi(tmp_path / "a.nhdr"), old, new)))
    assert words in message and "a.nhdr" in message and "Secret" not in message


def test_slicers_helix_gives_slicers_tensors(data):
    scan, theirs = opened(data / "nrrd/helix-DWI.nhdr", method="dti"), opened(data / "nrrd/helix-DTI.nhdr").field
    ours = scan.field
    voxels = np.argwhere(ours.mask & theirs.mask & (scan.source.values.min(axis=3) >= 1))  # Slicer raises less to 1
    assert len(voxels) > 500 and np.allclose(ours.affine, theirs.affine)
    assert np.allclose(ours.eigenvalues(voxels), theirs.eigenvalues(voxels), rtol=1e-3)
    assert np.allclose(ours.coefficients(voxels), theirs.coefficients(voxels), atol=1e-3)


def test_a_unit_that_is_spelt_out_and_a_b0_of_nan(tmp_path):
    dataset = opened(
        dwi(tmp_path / "a.nrrd", **{"space units": ["micrometer"] * 3, "DWMRI_gradient_0000": "nan nan nan"})
    )
    np.testing.assert_allclose(dataset.field.affine[:3, :3], AXES / 1000)
    np.testing.assert_allclose(dataset.scan.gradients.bvals, BVALS)


def test_six_volumes_of_no_stated_kind_say_that_they_were_not_turned(tmp_path):
    values = np.tile(TENSOR[np.triu_indices(3)], (3, 3, 2, 1))
    assert "3D-symmetric-matrix" in " ".join(opened(write(tmp_path / "a.nrrd", values)).notes)
