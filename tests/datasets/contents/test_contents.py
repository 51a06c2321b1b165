"""SH, sampled ODFs, tensors and point clouds, from every format that can hold them."""

import gzip
import io
import json
import pickle

import h5py
import nibabel as nib
import numpy as np
import pytest
from scipy.io import savemat

import odfviewer
from odfviewer.core.sphere import icosphere, unit
from odfviewer.datasets.opening import describe
from odfviewer.io.formats.directions import is_half_sphere
from tests.io.scans import (
    DIPY_BASES,
    DIRECTIONS,
    FIBRE,
    LAS,
    degrees_off,
    dipy_matrix,
    fibre_signals,
    lobe,
    lobe_sh,
    opened,
    refusal,
    run,
    save,
)

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

SPHERE = icosphere(642).vertices
ODFS = np.tile(lobe(SPHERE), (4, 5, 2, 1))
MIRRORED = FIBRE * [-1, 1, 1]


@pytest.mark.parametrize("order", [2, 8, 20])
@pytest.mark.parametrize("basis", DIPY_BASES)
def test_each_basis_as_dipy_evaluates_it(tmp_path, basis, order):
    matrix = dipy_matrix(DIRECTIONS, order, basis)
    values = np.random.default_rng(0).normal(size=(2, 2, 2, len(matrix)))
    field = odfviewer.load(save(tmp_path / "a.nii", values), basis=basis)
    np.testing.assert_allclose(field.sample((1, 0, 1), DIRECTIONS), values[1, 0, 1] @ matrix, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "axis"),
    [
        ({}, [2, 3, 6]),
        ({"frame": "voxel"}, [-2, 3, 6]),
        ({"flip": "y"}, [2, -3, 6]),
        ({"permute": "zxy"}, [6, 2, 3]),
        ({"frame": "fsl", "permute": "yxz", "flip": "z"}, [-3, 2, -6]),
    ],
)
def test_frames_flips_and_orders(tmp_path, settings, axis):
    assert degrees_off(opened(save(tmp_path / "a.nii", lobe_sh()), **settings).field, unit(axis)) < 1.5


def test_origins_say_what_was_assumed(tmp_path):
    image = save(tmp_path / "a.nii.gz", lobe_sh("descoteaux07"))
    assert opened(image).origins == {"basis": "assumed", "frame": "assumed"}
    (tmp_path / "a.json").write_text(json.dumps({"Basis": "descoteaux07", "frame": "voxel"}), "utf-16")
    dataset = opened(image)
    assert dataset.origins == {"basis": "sidecar", "frame": "sidecar"}
    assert degrees_off(dataset.field, MIRRORED) < 1.5
    dataset = opened(image, frame="world", method="csa")
    assert dataset.origins["frame"] == "given" and degrees_off(dataset.field) < 1.5
    assert "--method" in dataset.notes[0]
    expected = {"input": "a.nii.gz", "content": "sh", "lmax": 8, "basis": "descoteaux07", "frame": "world"}
    assert describe(dataset) == expected | {"assumed": [], "notes": list(dataset.notes), "doubts": []}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"basis": "mine"}', "'mine'"),
        ('{"basis": "mrtrix3"', "not valid JSON"),
        ('{"format": "odfviewer-image", "version": 2}', "newer"),
    ],
)
def test_bad_sidecars(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    error = refusal(save(tmp_path / "a.nii", lobe_sh()))
    assert message in error.cause and error.path.endswith("a.json")


@pytest.mark.parametrize("text", ['{"EchoTime": 0.1, "content": 3}', "{broken", "[1]"])
def test_other_sidecars_are_no_obstacle(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    assert opened(save(tmp_path / "a.nii", lobe_sh())).origins["basis"] == "assumed"


def fibonacci(count):
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


def test_half_and_whole_spheres():
    from dipy.data import default_sphere

    signs = np.random.default_rng(0).choice([-1, 1], (len(DIRECTIONS), 1))
    assert all(map(is_half_sphere, [DIRECTIONS, DIRECTIONS * signs, default_sphere.vertices]))
    assert not any(map(is_half_sphere, [SPHERE, icosphere(12).vertices, fibonacci(100), fibonacci(1000)]))


@pytest.mark.parametrize("directions", [SPHERE, DIRECTIONS])
def test_sampled_odfs_keep_their_directions(tmp_path, directions):
    image = save(tmp_path / "a.nii", np.tile(lobe(directions), (2, 2, 1, 1)))
    np.savetxt(tmp_path / "d.txt", directions)
    assert "directions" in refusal(image).ask_for
    field = opened(image, directions=tmp_path / "d.txt").field
    np.testing.assert_allclose(field.basis.directions, directions, atol=1e-9)
    np.testing.assert_allclose(field.sample((1, 1, 0), SPHERE), lobe(SPHERE), atol=1e-5)
    np.savetxt(tmp_path / "d.txt", directions[1:])
    assert f"{len(directions) - 1} directions" in refusal(image, directions=tmp_path / "d.txt").cause


def test_sh2amp_output_names_its_directions(mrtrix, tmp_path):
    np.savetxt(tmp_path / "d.txt", DIRECTIONS)
    run("sh2amp", save(tmp_path / "a.nii", lobe_sh()), tmp_path / "d.txt", tmp_path / "amp.mif")
    np.testing.assert_allclose(opened(tmp_path / "amp.mif").field.sample((0, 0, 0), SPHERE), lobe(SPHERE), atol=1e-3)


@pytest.mark.parametrize(
    ("order", "places", "axis", "unit_size"),
    [
        ("mrtrix3", [0, 4, 8, 1, 2, 5], FIBRE, 1),
        ("fsl", [0, 1, 2, 4, 5, 8], MIRRORED, 1e-6),
        ("dipy", [0, 1, 4, 2, 5, 8], MIRRORED, 1e3),
        ("dipy", [0, 1, 4, 2, 5, 8], MIRRORED, 1e6),
    ],
)
def test_tensors(tmp_path, order, places, axis, unit_size):
    axes = unit(np.random.default_rng(0).normal(size=(6, 6, 1, 3)))
    axes[0, 0, 0] = FIBRE
    tensors = 3e-4 * np.eye(3) + 1.4e-3 * axes[..., None] * axes[..., None, :]
    image = save(tmp_path / "a.nii", unit_size * tensors.reshape(6, 6, 1, 9)[..., places])
    for settings, origin in (({}, "assumed"), ({"tensor_order": order}, "given")):
        dataset = opened(image, **settings)
        assert (dataset.used.tensor_order, dataset.origins["tensor_order"]) == (order, origin)
        assert degrees_off(dataset.field, axis) < 1.5
        np.testing.assert_allclose(dataset.field.eigenvalues((0, 0, 0)), [1.7e-3, 3e-4, 3e-4], rtol=1e-4)


def test_a_nifti_symmetric_matrix_states_its_order(tmp_path):
    image = nib.Nifti1Image(np.tile([1e-3, 0, 2e-3, 0, 0, 1e-3], (2, 2, 2, 1, 1)), LAS)
    image.header.set_intent("symmetric matrix", (3,))
    nib.save(image, tmp_path / "a.nii")
    dataset = opened(tmp_path / "a.nii")
    assert dataset.origins["tensor_order"] == "file" and degrees_off(dataset.field, [0, 1, 0]) < 1


def test_six_volumes_of_sh_are_not_tensors(tmp_path):
    assert opened(save(tmp_path / "a.nii", lobe_sh(order=2))).used.content == "sh"


@pytest.mark.parametrize("count", [1, 2, 5])
def test_mrtrix_peaks_are_not_taken_for_sh_or_tensors(mrtrix, cli, tmp_path, count):
    cli("reconstruct", "sample:small_64D", "-o", tmp_path / "fod.nii", "--method", "csa")
    run("sh2peaks", tmp_path / "fod.nii", tmp_path / "peaks.nii", "-num", count)
    assert "look like peaks" in refusal(tmp_path / "peaks.nii").cause


def test_sh_with_a_slightly_negative_background_are_not_taken_for_peaks(tmp_path):
    values = np.tile(np.float32([1, *[0.1] * 14]), (6, 6, 2, 1))
    values[:3] *= -1e-3
    assert opened(save(tmp_path / "a.nii", values)).used.content == "sh"


def test_unit_peaks_are_not_taken_for_sh(tmp_path):
    peaks = unit(np.random.default_rng(0).normal(size=(6, 6, 2, 5, 3)))
    peaks[::2, :, :, 2:] = 0
    image = save(tmp_path / "a.nii", peaks.reshape(6, 6, 2, 15))
    assert "look like peaks" in refusal(image).cause
    assert opened(image, content="sh").used.lmax == 4


@pytest.mark.parametrize("name", ["cloud.txt", "cloud.npy", "cloud.mat"])
def test_a_point_cloud_is_one_voxel(tmp_path, name):
    points = np.vstack([SPHERE * (1 + lobe(SPHERE) + SPHERE[:, 0] / 2)[:, None], [0, 0, 0]])
    {"txt": np.savetxt, "npy": np.save, "mat": lambda p, v: savemat(p, {"p": v})}[name[-3:]](tmp_path / name, points)
    dataset = opened(tmp_path / name)
    basis = dataset.field.basis
    assert (dataset.field.shape, dataset.focus, basis.symmetric) == ((1, 1, 1), (0, 0, 0), False)
    np.testing.assert_allclose(
        basis.directions * dataset.field.coefficients((0, 0, 0))[:, None], points[:-1], atol=1e-6
    )


def save_mat73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = np.transpose(values)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "v5.mat": savemat,
    "struct.mat": lambda path, arrays: savemat(path, {"result": arrays}),
    "v73.mat": save_mat73,
}


@pytest.mark.parametrize("name", WRITERS)
def test_arrays_by_name(tmp_path, name):
    path, write = tmp_path / name, WRITERS[name]
    write(path, {"f": ODFS, "u": SPHERE.T, "affine": LAS, "mask": np.arange(40).reshape(4, 5, 2) < 7, "snr": [[30]]})
    field = opened(path).field
    assert (field.shape, field.mask.sum(), field.affine[0, 0]) == ((4, 5, 2), 7, -2) and degrees_off(field) < 5

    write(path, {"f": ODFS, "g": ODFS + 1, "u": SPHERE, "v": SPHERE * [-1, 1, 1]})
    first = refusal(path).options[1][1]
    second = refusal(path, **first).options[1][1]
    field = opened(path, **first, **second).field
    assert field.sample((0, 0, 0), SPHERE).min() > 0.99 and degrees_off(field, MIRRORED) < 5
    assert len(refusal(path, variable="nothing").options) == 4

    vectors = np.vstack([[0, 0, 0], icosphere(162).half])
    bvals = 1000.0 * vectors.any(axis=1)
    write(path, {"data": fibre_signals(bvals, vectors), "bvals": bvals, "bvecs": vectors})
    assert degrees_off(opened(path).field) < 2


def test_arrays_with_fewer_axes(tmp_path):
    for number, (values, shape) in enumerate([(ODFS[0, 0, 0], (1, 1, 1)), (ODFS[0, :, 0].T, (5, 1, 1))]):
        savemat(tmp_path / f"{number}.mat", {"odf": values, "vertices": SPHERE})
        assert opened(tmp_path / f"{number}.mat").field.shape == shape
    np.save(tmp_path / "a.npy", np.asfortranarray(lobe_sh()[:, :, 0]))
    field = opened(tmp_path / "a.npy").field
    assert field.shape == (3, 3, 1) and degrees_off(field) < 1.5


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    objects = np.array([{"a": 1}, None])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", objects)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(ODFS))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    assert "objects" in refusal(tmp_path / "a.npy").cause
    assert "no array of numbers" in refusal(tmp_path / "a.npz").cause
    assert "not a .npy" in refusal(tmp_path / "b.npy").cause


@pytest.mark.parametrize("basis", DIPY_BASES)
def test_pam5_gives_its_basis_away(tmp_path, basis):
    with h5py.File(tmp_path / "a.pam5", "w") as file:
        file["pam/sphere_vertices"], file["pam/affine"] = DIRECTIONS, LAS
    assert "peaks only" in refusal(tmp_path / "a.pam5").cause
    with h5py.File(tmp_path / "a.pam5", "a") as file:
        file["pam/odf"] = ODFS[..., :321]
    assert degrees_off(opened(tmp_path / "a.pam5").field, MIRRORED) < 5
    with h5py.File(tmp_path / "a.pam5", "a") as file:
        file["pam/shm_coeff"], file["pam/B"] = lobe_sh(basis), dipy_matrix(DIRECTIONS, 8, basis)
    dataset = opened(tmp_path / "a.pam5")
    assert (dataset.used.basis, dataset.origins) == (basis, {"basis": "file", "frame": "assumed"})
    assert degrees_off(dataset.field, MIRRORED) < 1.5


@pytest.mark.parametrize("with_mask", [False, True])
def test_fib_odf_blocks(tmp_path, with_mask):
    fa = np.zeros((4, 3, 2))
    fa[1, 0, 0] = fa[0, 2, 0] = fa[3, 1, 1] = 0.5
    mask = fa > 0
    mask[2, 0, 0] = True  # masked in, with no fibre
    columns = np.outer(lobe(DIRECTIONS), [1, 0, 2, 3])
    matrices = {"dimension": [4, 3, 2], "voxel_size": [2.0, 2, 3], "odf_vertices": SPHERE.T}
    matrices |= {"fa0": fa.reshape(12, 2, order="F"), "odf0": columns[:, :3], "odf1": columns[:, 3:]}
    if with_mask:
        matrices |= {"mask": mask.reshape(12, 2, order="F") * 1.0, "trans": (LAS + np.eye(4, k=3)).ravel()}
    savemat(content := io.BytesIO(), matrices, format="4")
    (tmp_path / "a.fib.gz").write_bytes(gzip.compress(content.getvalue()))
    field = opened(tmp_path / "a.fib.gz").field
    np.testing.assert_array_equal(field.mask, fa > 0)
    heights = field.coefficients([(1, 0, 0), (0, 2, 0), (3, 1, 1)]).max(axis=1)
    np.testing.assert_allclose(heights / heights[0], [1, 2, 3], rtol=1e-6)
    assert field.affine[0, 3] == (1 if with_mask else 6)
    assert degrees_off(field, MIRRORED if with_mask else FIBRE * [-1, -1, 1], (1, 0, 0)) < 5


@pytest.mark.parametrize(
    "entries",
    [
        {"SphericalHarmonicBasis": "Descoteaux", "OrientationEncoding": {"Reference": "bvec"}},
        {"ReferenceAxes": "bvec", "OrientationEncoding": {"SphericalHarmonicBasis": "Descoteaux"}},
    ],
)
def test_a_sidecar_may_have_some_keys_at_the_top_and_some_below(tmp_path, entries):
    (tmp_path / "a.json").write_text(json.dumps(entries))
    assert degrees_off(opened(save(tmp_path / "a.nii", lobe_sh("descoteaux07-legacy"))).field, MIRRORED) < 2


def test_amplitudes_that_sh2amp_sampled_on_a_gradient_table(tmp_path, mrtrix):
    np.savetxt(tmp_path / "table.b", np.column_stack([DIRECTIONS, np.full(len(DIRECTIONS), 2000)]))
    run("sh2amp", save(tmp_path / "fod.nii", lobe_sh()), tmp_path / "table.b", tmp_path / "a.mif")
    assert "--content odf" in " ".join(opened(tmp_path / "a.mif", method="aqbi").notes)
    assert degrees_off(opened(tmp_path / "a.mif", content="odf").field) < 5  # the directions are 8° apart
