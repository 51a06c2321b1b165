"""Files that have the volumes of one thing and hold another, and what headers and names state."""

import json
from itertools import permutations

import h5py
import nibabel as nib
import numpy as np
import pytest
from scipy.io import savemat

from odfviewer.core.sphere import icosphere, unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.io.files.errors import HoldsPeaks
from odfviewer.io.images import read_volume
from odfviewer.io.labels import read_labels
from tests.datasets.made_scans import RAS, doubts_of, las_scan, notes_of, rings, scheme, signals
from tests.io.scans import DIPY_BASES, DIRECTIONS, FIBRE, LAS, degrees_off, lobe, lobe_sh, opened, refusal, run, save

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
RANDOM = np.random.default_rng(0)


def peaks(count=5):
    return unit(np.random.default_rng(0).normal(size=(8, 8, 3, count, 3))) * 0.7 ** np.arange(count)[:, None]


def with_rounding_noise(values):
    values[:3] = 1e-8 * np.random.default_rng(0).normal(size=values[:3].shape)
    return values


def with_absent(values, mark):
    values[::2, :, :, 1:] = mark
    return values


PEAKS = {
    "rounding noise": lambda: with_rounding_noise(peaks()),
    "x never negative": lambda: with_absent(np.abs(peaks()), np.nan),
    "not sorted": lambda: with_absent(peaks(15)[..., ::-1, :].copy(), 0),
    "unit length": lambda: unit(np.abs(peaks(3))),
}


@pytest.mark.parametrize("kind", PEAKS)
def test_peaks_are_not_sh(tmp_path, kind):
    image = save(tmp_path / "a.nii", PEAKS[kind]().reshape(8, 8, 3, -1))
    assert isinstance(refusal(image), HoldsPeaks) and identify(image) == "sticks"
    assert "look like peaks" in doubts_of(opened(image, basis="mrtrix3"))


@pytest.mark.parametrize("axis", [FIBRE, *np.eye(3), unit([1, 1, 0])])
def test_sh_along_an_axis_or_padded_with_zeros_stay_sh(tmp_path, axis):
    from odfviewer.core.sh import sh_matrix

    for order, count in ((2, 15), (4, 15), (4, 45)):
        fitted = np.linalg.lstsq(sh_matrix(order, DIRECTIONS), lobe(DIRECTIONS, axis), rcond=None)[0].round(6)
        dataset = opened(save(tmp_path / "a.nii", np.tile(np.pad(fitted, (0, count - len(fitted))), (5, 5, 2, 1))))
        assert dataset.used.content == "sh" and not doubts_of(dataset)


def test_kurtosis_tensors_from_dipy_and_mrtrix3_are_not_sh(mrtrix, tmp_path):
    from dipy.core.gradients import gradient_table
    from dipy.reconst.dki import DiffusionKurtosisModel

    bvals, vectors = scheme((1000, 2000))
    fibres = unit(RANDOM.normal(size=(4, 4, 2, 3)))
    values = signals(bvals, vectors, fibres) + 1000 * np.exp(-1e-3 * bvals * (1 + (fibres @ vectors.T) ** 2))
    image = las_scan(tmp_path, values, bvals, vectors)
    pair = tmp_path / "dwi.bvec", tmp_path / "dwi.bval"
    run("dwi2tensor", image, "-fslgrad", *pair, tmp_path / "dt.mif", "-dkt", tmp_path / "mrtrix.mif")
    save(tmp_path / "dipy.nii", DiffusionKurtosisModel(gradient_table(bvals, bvecs=vectors)).fit(values).kt)
    for name in ("mrtrix.mif", "dipy.nii"):
        assert "kurtosis" in refusal(tmp_path / name).cause
        assert opened(tmp_path / name, content="sh").used.lmax == 4


def mif(path, values, *entries):
    lines = ["mrtrix image", f"dim: {','.join(map(str, values.shape))}", "vox: 2,2,2,1", "layout: +0,+1,+2,+3"]
    header = "\n".join([*lines, "datatype: Float32LE", *entries, "file: . 65536", "END\n"])
    path.write_bytes(header.encode().ljust(65536, b"\0") + values.astype("<f4").tobytes("F"))
    return path


def rows(key, table):
    return [f"{key}: {','.join(map(str, row))}" for row in table]


def dw_scheme(count):
    bvals, vectors = scheme(count=count - 2)
    return rows("dw_scheme", np.column_stack([vectors, bvals]))


@pytest.mark.parametrize(
    "entries",
    [
        ["directions: "],
        ["dw_scheme:"],
        ["dw_scheme: variable"],
        dw_scheme(45),
        dw_scheme(62),
        rows("directions", DIRECTIONS[:45]),
    ],
)
def test_inherited_entries_do_not_block_sh(tmp_path, entries):
    dataset = opened(mif(tmp_path / "a.mif", lobe_sh(), *entries))
    assert dataset.used.content == "sh" and degrees_off(dataset.field) < 2


def test_inherited_entries_give_no_wrong_advice(tmp_path):
    assert isinstance(refusal(mif(tmp_path / "a.mif", peaks(3).reshape(8, 8, 3, 9), *dw_scheme(62))), HoldsPeaks)
    assert "62 gradients in its header" in refusal(mif(tmp_path / "a.mif", np.ones((3, 3, 3, 7)), *dw_scheme(62))).cause
    bvals, vectors = scheme()
    las_scan(tmp_path, signals(bvals, vectors), bvals, vectors)
    assert degrees_off(opened(mif(tmp_path / "dwi.mif", signals(bvals, vectors), *dw_scheme(62))).field) < 2


@pytest.mark.parametrize("mark", [0, np.nan])
def test_a_zero_row_in_a_list_of_directions(tmp_path, mark):
    np.savetxt(tmp_path / "d.txt", np.insert(DIRECTIONS, 3, mark, axis=0))
    for amplitudes in (lobe(DIRECTIONS), np.insert(lobe(DIRECTIONS), 3, mark)):
        dataset = opened(save(tmp_path / "a.nii", np.tile(amplitudes, (2, 2, 2, 1))), directions=tmp_path / "d.txt")
        np.testing.assert_allclose(dataset.field.coefficients((1, 1, 1)), lobe(DIRECTIONS), atol=1e-6)
        assert dataset.field.mask.all() and not doubts_of(dataset)
    assert "left out: 3." in notes_of(dataset)


def test_two_columns_that_are_not_azimuth_and_angle_from_z(tmp_path):
    points = icosphere(162).vertices
    image = save(tmp_path / "a.nii", np.tile(lobe(points), (2, 2, 2, 1)))
    azimuth, polar = np.arctan2(points[:, 1], points[:, 0]), np.arccos(points[:, 2])
    for columns in ((azimuth, np.pi / 2 - polar), (polar, azimuth), points.T[:2]):
        np.savetxt(tmp_path / "d.txt", np.column_stack(columns))
        assert "not an angle from +z" in refusal(image, directions=tmp_path / "d.txt").cause
    is_back = azimuth < 0
    for columns in (np.degrees([azimuth, polar]), (azimuth + np.pi * is_back, np.where(is_back, -polar, polar))):
        np.savetxt(tmp_path / "d.txt", np.transpose(columns))
        assert degrees_off(opened(image, directions=tmp_path / "d.txt").field) < 10


def test_a_dwi_given_as_amplitudes_is_doubted(tmp_path):
    bvals, vectors = scheme()
    np.savez(tmp_path / "a.npz", data=signals(bvals, vectors), bvecs=vectors)
    assert "like the b0s of a DWI" in doubts_of(opened(tmp_path / "a.npz"))


@pytest.mark.parametrize("order", [2, 5, 8])
@pytest.mark.parametrize("basis", DIPY_BASES)
def test_sh_with_odd_orders_open_as_their_symmetric_part(tmp_path, basis, order):
    from dipy.core.sphere import Sphere
    from dipy.reconst.shm import sh_to_sf_matrix

    points, (name, legacy) = icosphere(162).vertices, DIPY_BASES[basis]
    options = {"sh_order_max": order, "basis_type": name, "legacy": legacy, "full_basis": True, "return_inv": False}
    matrix, opposite = (sh_to_sf_matrix(Sphere(xyz=sign * points), **options) for sign in (1, -1))
    values = np.maximum(unit(RANDOM.normal(size=(3, 3, 3, 3))) @ points.T, 0) ** 4 @ np.linalg.pinv(matrix)
    datasets = [opened(save(tmp_path / "a.nii", values), basis=basis)]
    assert opened(tmp_path / "a.nii").used.content == "sh"
    if order == 8:
        with h5py.File(tmp_path / "a.pam5", "w") as file:
            file["pam/sphere_vertices"], file["pam/shm_coeff"], file["pam/B"] = points, values, matrix
        datasets.append(opened(tmp_path / "a.pam5"))
    for dataset in datasets:
        expected = values[1, 2, 0] @ (matrix + opposite) / 2
        np.testing.assert_allclose(dataset.field.sample((1, 2, 0), points), expected, atol=1e-5)
        assert "symmetric part" in notes_of(dataset)


@pytest.mark.parametrize("frame", ["fsl", "voxel"])
def test_the_fibres_tell_the_frame_of_a_lower_triangle(tmp_path, frame):
    def tensors(fibres):
        fibres = fibres * [-1 if frame == "fsl" else 1, 1, 1]
        return (3e-4 * np.eye(3) + 1.4e-3 * fibres[..., None] * fibres[..., None, :])[(..., *np.tril_indices(3))]

    dataset = opened(save(tmp_path / "a.nii", tensors(rings(RAS)), RAS))
    assert dataset.used.frame == frame and not doubts_of(dataset)
    uniform = save(tmp_path / "b.nii", tensors(np.tile(FIBRE, (5, 5, 5, 1))), RAS)
    assert "--frame voxel" in doubts_of(opened(uniform, tensor_order="dipy"))
    assert ("--tensor-order" in doubts_of(opened(uniform))) == (frame == "voxel")  # only that one fits FSL's order too


def in_unit(path, values, size, name):
    image = nib.Nifti1Image(values, np.diag([-size, size, size, 1]))
    image.header.set_xyzt_units(name, "sec")
    nib.save(image, path)
    return path


@pytest.mark.parametrize(("size", "name"), [(100, "micron"), (1e-4, "meter")])
def test_nifti_s_unit_holds_for_fields_masks_labels_and_layers(tmp_path, size, name):
    image, marks = in_unit(tmp_path / "a.nii", lobe_sh(), size, name), np.arange(18).reshape(3, 3, 2) % 4 == 0
    expected = np.diag([-0.1, 0.1, 0.1, 1])
    for mask_size, mask_unit in ((size, name), (0.1, "mm"), (size, "unknown"), (size, "mm")):
        mask = in_unit(tmp_path / "mask.nii", marks.astype(np.uint8), mask_size, mask_unit)
        dataset = opened(image, mask=mask)
        field = dataset.field
        assert ("1000-fold" in notes_of(dataset)) == (mask_size == size and mask_unit != name)
        np.testing.assert_allclose(field.affine, expected, rtol=1e-6)
        np.testing.assert_array_equal(field.mask, marks)
        np.testing.assert_array_equal(read_labels(str(mask), field)[1], marks)
    np.testing.assert_allclose(read_volume(in_unit(mask, 1.0 * marks, size, name)).affine, expected, rtol=1e-6)


def test_voxels_of_two_metres_are_doubted(tmp_path):
    assert "correct its unit" in doubts_of(opened(in_unit(tmp_path / "a.nii", lobe_sh(), 2, "meter")))


def test_bids_sidecars_are_inherited_key_by_key(tmp_path):
    (folder := tmp_path / "sub-01" / "dwi").mkdir(parents=True)
    for path, content in {
        tmp_path / "dataset_description.json": {},
        tmp_path / "model-csd_dwimap.json": {"SphericalHarmonicBasis": "descoteaux", "ReferenceAxes": "xyz"},
        tmp_path / "model-other_dwimap.json": {"SphericalHarmonicBasis": "unheard of"},
        folder / "sub-01_dwimap.json": {"OrientationEncoding": {"Reference": "ijk"}},
        folder / "sub-01_model-csd_param-wm_dwimap.json": {"Description": "white matter"},
    }.items():
        path.write_text(json.dumps(content))
    dataset = opened(save(folder / "sub-01_model-csd_param-wm_dwimap.nii", lobe_sh("descoteaux07-legacy")))
    assert dataset.origins == {"basis": "sidecar", "frame": "sidecar"}
    assert degrees_off(dataset.field, FIBRE * [-1, 1, 1]) < 2
    assert opened(folder / "../dwi/../dwi/sub-01_model-csd_param-wm_dwimap.nii").origins == dataset.origins


def test_only_mriread_s_struct_is_swapped(tmp_path):
    values = lobe_sh(shape=(4, 4, 2)) * np.arange(1, 33).reshape(4, 4, 2, 1)
    swapped = {"vol": values.swapaxes(0, 1), "vox2ras0": LAS, "vox2ras1": LAS + np.eye(4, k=3)}
    for content in ({"mri": swapped}, swapped, {"hdr": {"vol": values, "vox2ras": LAS}}):
        savemat(tmp_path / "a.mat", content)
        field = opened(tmp_path / "a.mat").field
        np.testing.assert_allclose(field.coefficients((3, 1, 0)), values[3, 1, 0], rtol=1e-6)
        np.testing.assert_array_equal(field.affine, LAS)


@pytest.mark.parametrize("count", [2, 3])
def test_eigenvectors_are_not_sh(tmp_path, count):
    vectors = np.linalg.qr(RANDOM.normal(size=(5, 5, 2, 3, 3)))[0][..., :count, :]
    vectors *= 0.8 * np.sign(vectors[..., :1])
    assert isinstance(refusal(save(tmp_path / "a.nii", vectors.reshape(5, 5, 2, -1))), HoldsPeaks)


def test_the_kurtosis_of_a_crossing_is_not_sh_and_one_fibre_s_sh_are_not_kurtosis():
    from odfviewer.core.sh import sh_matrix
    from odfviewer.datasets.contents.lookalikes import are_kurtosis_tensors

    fibres = unit(np.random.default_rng(0).normal(size=(200, 3)))
    across = unit(np.cross(fibres, FIBRE))
    kurtosis = ((fibres @ DIRECTIONS.T) ** 2 - (across @ DIRECTIONS.T) ** 2) ** 2
    names = "xxxx yyyy zzzz xxxy xxxz xyyy xzzz yyyz yzzz xxyy xxzz yyzz xxyz xyyz xyzz"
    terms = [
        len(set(permutations(name))) * DIRECTIONS[:, list(map("xyz".index, name))].prod(axis=1)
        for name in names.split()
    ]
    assert are_kurtosis_tensors(kurtosis @ np.linalg.pinv(terms))
    for power in (2, 4, 8, 40):
        for floor in (0, 0.3, 3):
            odfs = (floor + (fibres @ DIRECTIONS.T) ** power) @ np.linalg.pinv(sh_matrix(4, DIRECTIONS)).T
            assert not any(are_kurtosis_tensors(odf[None]) for odf in odfs[:40])


def test_a_link_whose_file_was_not_fetched_is_called_so(tmp_path):
    (tmp_path / "a.nii").symlink_to("absent.nii")
    assert "link" in refusal(tmp_path / "a.nii").cause


def test_the_arrays_that_are_saved_beside_mriread_s_struct(tmp_path):
    values, mask = lobe_sh(shape=(4, 5, 2)) * np.arange(1, 41).reshape(4, 5, 2, 1), np.arange(40).reshape(4, 5, 2) > 12
    savemat(
        tmp_path / "a.mat", {"fod": values.swapaxes(0, 1), "mask": {"vol": mask.swapaxes(0, 1) * 1.0, "vox2ras0": LAS}}
    )
    field = opened(tmp_path / "a.mat").field
    np.testing.assert_allclose(field.coefficients((3, 1, 0)), values[3, 1, 0], rtol=1e-6)
    np.testing.assert_array_equal(field.mask, mask)


def test_the_mask_among_an_archive_s_arrays(tmp_path):
    mask = np.arange(18).reshape(3, 3, 2) > 5
    np.savez(tmp_path / "a.npz", sh=lobe_sh(), csf_mask=~mask, mask=mask)
    dataset = opened(tmp_path / "a.npz")
    assert np.array_equal(dataset.field.mask, mask) and "Of its masks, mask is used." in dataset.notes
    np.savez(tmp_path / "a.npz", sh=lobe_sh(), mask=mask[1:])
    assert "is not used as the mask" in " ".join(opened(tmp_path / "a.npz").notes)
