"""`inspect`, `maps` and `compare`, run as a user runs them."""

import csv
import json

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.sh import rotation_matrix, to_mrtrix3
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.analysis.table import MEASURES
from tests.measures.odfs import SPHERE, SPHERICAL, in_plane, lobes, qball, random_odfs, rotation

AFFINE = np.array([[-2, 0, 0, 10], [0, 2, 0, -4], [0, 0, 3, 1], [0, 0, 0, 1.0]])
OF_ODFS = [name for name, m in MEASURES.items() if not (m.needs_tensor or m.needs_signal or m.needs_fractions)]


def save(path, values, affine=AFFINE):
    nib.save(nib.Nifti1Image(np.asarray(values, np.float32), affine), path)
    return path


def load(path):
    return np.asarray(nib.load(path).dataobj)


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8") as file:
        return {row["measure"]: row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def odfs():
    """Row j = 0 has a crossing, a single fibre, a sphere, nothing, and NaN."""
    values = random_odfs(30).reshape(5, 3, 2, 45)
    values[:, 0, 0] = (
        qball(in_plane(0, 90), 5000),
        qball(in_plane(0), 5000),
        SPHERICAL,
        0 * SPHERICAL,
        np.nan * SPHERICAL,
    )
    return values


@pytest.fixture
def image(odfs, tmp_path):
    return save(tmp_path / "odfs.nii.gz", odfs)


def test_inspect_json(cli, image):
    status, out, _ = cli("inspect", image, "--voxel", 0, 0, 0, "--json")
    report = strict(out)
    assert status == 0
    assert report.keys() >= {"voxel", "world", "resolved", "admat", "peaks", "settings", *OF_ODFS}
    assert (report["world"], report["resolved"]) == ([10, -4, 1], True)
    assert (report["length_ratio"], report["separability"], report["peak_count"]) == (0.9, 0.5, 2)
    assert np.shape(report["admat"]) == (10, 9)
    assert np.sort(np.abs(report["peaks"]), axis=0) == pytest.approx(np.array([[0, 0, 0], [1, 1, 0]]), abs=1e-3)
    assert (report["settings"]["input"], report["settings"]["sphere"]) == ("odfs.nii.gz", "642")
    other = strict(cli("inspect", image, "--voxel", 0, 0, 0, "--json", "--na", 20, "--nc", 4)[1])
    assert (np.shape(other["admat"]), other["settings"]["sphere"]) == ((4, 20), "2562")


@pytest.mark.parametrize(
    ("i", "words"), list(enumerate(["resolved", "not resolved", "isotropic", "no data", "no data"]))
)
def test_inspect_says_it_in_words(cli, image, i, words):
    status, text, _ = cli("inspect", image, "--voxel", i, 0, 0)
    assert status == 0
    assert text.splitlines()[0].endswith(f": {words}")
    assert "nan" not in text.lower()
    report = strict(cli("inspect", image, "--voxel", i, 0, 0, "--json")[1])
    assert report["status"] == words
    assert all((report[name] is None) == (words == "no data") for name in [*OF_ODFS, "admat"])


def test_inspect_takes_a_position_in_mm(cli, image):
    assert strict(cli("inspect", image, "--position", 4.9, -0.9, 3, "--json")[1])["voxel"] == [3, 2, 1]
    for words in (("--position", 11.1, -4, 1), ("--position", "nan", 0, 0)):
        status, _, error = cli("inspect", image, *words)
        assert status == 2 and "odfs.nii.gz" in error and "x from 1 to 11" in error
    assert cli("inspect", image, "--position", 10, -4, 1, "--voxel", 0, 0, 0)[0] == 2


def test_a_point_cloud_needs_no_voxel(cli, tmp_path):
    np.savetxt(tmp_path / "cloud.txt", SPHERE * (0.1 + SPHERE[:, :1] ** 8 + SPHERE[:, 1:2] ** 8))
    report = strict(cli("inspect", tmp_path / "cloud.txt", "--json")[1])
    assert (report["resolved"], report["peak_count"], report["settings"]["sphere"]) == (True, 2, None)


@pytest.mark.parametrize("sampling", ["fixed", "aligned"])
def test_maps_hold_what_inspect_prints(cli, image, tmp_path, sampling):
    folder = tmp_path / "new" / "maps"
    assert cli("maps", image, "-o", folder, "--nc", 20, "--sampling", sampling)[0] == 0
    assert {path.name for path in folder.iterdir()} == {
        "maps.json",
        *(f"{name}.nii.gz" for name in ["valid", *OF_ODFS]),
    }
    assert np.argwhere(load(folder / "valid.nii.gz") == 0).tolist() == [[3, 0, 0], [4, 0, 0]]
    assert np.array_equal(nib.load(folder / "peam.nii.gz").affine, AFFINE)
    for voxel in [(0, 0, 0), (4, 0, 0), (1, 2, 1)]:
        report = strict(cli("inspect", image, "--voxel", *voxel, "--nc", 20, "--sampling", sampling, "--json")[1])
        for name in OF_ODFS:
            assert load(folder / f"{name}.nii.gz")[voxel] == np.float32(report[name] or 0), name
    text = (folder / "maps.json").read_text(encoding="utf-8")
    assert (strict(text)["version"], strict(text)["settings"]) == (1, report["settings"])
    assert tmp_path.name not in text


def test_maps_of_a_dwi_include_the_tensor(cli, tmp_path):
    assert cli("maps", "sample:small_64D", "-o", tmp_path, "--metrics", "fa, md,fa", "--method", "aqbi")[0] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fa.nii.gz", "maps.json", "md.nii.gz", "valid.nii.gz"]
    assert 3e-4 < np.median(load(tmp_path / "md.nii.gz")[load(tmp_path / "valid.nii.gz") > 0]) < 3e-3


def test_a_field_is_like_its_moved_copy_given_the_transform(cli, odfs, image, tmp_path):
    move = np.eye(4)
    move[:3] = np.c_[rotation(3), [200, 0, 50]]
    moved = save(tmp_path / "moved.nii", odfs @ rotation_matrix(8, move[:3, :3]), move @ AFFINE)
    status, _, error = cli("compare", image, moved, "-o", tmp_path / "out")
    assert (status, (tmp_path / "out").exists()) == (2, False)
    assert "moved.nii" in error and "--transform" in error
    np.savetxt(tmp_path / "back.txt", np.linalg.inv(move))
    assert cli("compare", image, moved, "-o", tmp_path / "out", "--transform", tmp_path / "back.txt")[0] == 0
    valid = load(tmp_path / "out" / "valid.nii.gz") > 0
    assert valid.sum() == 28
    assert load(tmp_path / "out" / "acc.nii.gz") == pytest.approx(1.0 * valid, abs=1e-5)
    assert load(tmp_path / "out" / "jsd.nii.gz").max() < 1e-6
    assert all((tmp_path / "out" / f"{name}.nii.gz").exists() for name in SIMILARITIES)
    assert str(tmp_path) not in (tmp_path / "out" / "comparison.json").read_text(encoding="utf-8")


def test_b_may_have_its_own_basis(cli, odfs, image, tmp_path):
    other = save(tmp_path / "dipy.nii", odfs @ np.linalg.inv(to_mrtrix3(8, "descoteaux07-legacy")))
    cli("compare", image, other, "-o", tmp_path)
    assert float(summary(tmp_path)["acc"]["mean"]) < 0.7
    cli("compare", image, other, "-o", tmp_path, "--set", "2", "basis=descoteaux07-legacy", "--set", "2", "frame=world")
    assert float(summary(tmp_path)["acc"]["mean"]) == pytest.approx(1)


def test_differences_are_b_minus_a(cli, tmp_path):
    single, crossing = lobes(in_plane(0)), lobes(in_plane(0, 90))
    a = save(tmp_path / "a.nii", np.reshape([single, single, crossing, crossing], (2, 2, 1, 45)))
    b = save(tmp_path / "b.nii", np.reshape([crossing, crossing, single, crossing], (2, 2, 1, 45)))
    assert cli("compare", a, b, "-o", tmp_path, "--metrics", "peak_count")[0] == 0
    assert load(tmp_path / "peak_count_difference.nii.gz").ravel().tolist() == [1, 1, -1, 0]
    row = summary(tmp_path)["peak_count_difference"]
    figures = [row[key] for key in ("count", "mean", "mean_a", "mean_b", "share_a_higher", "share_b_higher")]
    assert figures == ["4", "0.25", "1.5", "1.75", "0.25", "0.5"]


def test_two_methods_on_one_scan(cli, tmp_path):
    words = "compare", "sample:paper", "sample:paper", "-o", tmp_path, "--method", "aqbi"
    assert cli(*words, "--set", "2", "method=csa", "--set", "2", "lmax=6")[0] == 0
    sidecar = strict((tmp_path / "comparison.json").read_text(encoding="utf-8"))
    assert (sidecar["a"]["method"], sidecar["b"]["method"], sidecar["b"]["lmax"]) == ("aqbi", "csa", 6)
    assert float(summary(tmp_path)["separability_difference"]["share_b_higher"]) >= 0.5


def test_a_dwi_is_like_its_own_reconstruction(cli, tmp_path):
    from dipy.data import get_fnames

    dwi, bval, bvec = get_fnames(name="small_64D")
    options, odfs = ("--bval", bval, "--bvec", bvec, "--method", "csa"), tmp_path / "odfs.nii"
    assert cli("reconstruct", dwi, "-o", odfs, *options)[0] == 0
    for inputs in [(dwi, odfs), (odfs, dwi)]:
        assert cli("compare", *inputs, "-o", tmp_path, *options)[0] == 0
        assert float(summary(tmp_path)["acc"]["mean"]) == pytest.approx(1)
    (tmp_path / "short.bval").write_text("0 1000 1000")
    status, _, error = cli("compare", dwi, odfs, "-o", tmp_path, "--bval", tmp_path / "short.bval", "--bvec", bvec)
    assert (status, "short.bval" in error) == (2, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inspect IMAGE", "--voxel I J K"),
        ("inspect IMAGE --voxel 5 0 0", "odfs.nii.gz: Voxel 5 0 0 is outside"),
        ("inspect IMAGE --voxel -1 0 0", "I from 0 to 4"),
        (f"inspect IMAGE --voxel {10**30} 0 0", "outside"),
        (f"inspect IMAGE --voxel {2**63} 0 0", "odfs.nii.gz"),
        ("inspect IMAGE --voxel 0 0 0 --na 61", "2 to 60"),
        ("maps IMAGE -o OUT --metrics gfa,nope", "no measure 'nope'"),
        ("maps IMAGE -o OUT --metrics ,", "names no measure"),
        ("maps IMAGE -o OUT --metrics fa", "odfs.nii.gz: FA needs a DWI or tensors"),
        ("maps IMAGE -o IMAGE", "folder cannot be made"),
        ("compare IMAGE IMAGE -o OUT --metrics fiber_class", "no difference"),
        ("compare IMAGE IMAGE -o OUT --set 2 csa", "NAME=VALUE"),
        ("compare IMAGE IMAGE -o OUT --set 2 lmax=high", "whole number"),
        ("compare IMAGE IMAGE -o OUT --transform IMAGE", "not a text file"),
    ],
)
def test_mistakes_are_explained_and_leave_nothing(cli, image, tmp_path, line, message):
    status, out, error = cli(*({"IMAGE": image, "OUT": tmp_path / "out"}.get(word, word) for word in line.split()))
    assert (status, out) == (2, "")
    assert message in error
    assert list(tmp_path.iterdir()) == [image]
