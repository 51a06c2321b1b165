"""The test against noise and the bootstrap in `inspect`, `maps` and `compare`, for a DWI and for stored ODFs."""

import csv
import json

import nibabel as nib
import numpy as np
import pytest

from tests.measures.odfs import in_plane, rotation
from tests.measures.scans import fibres, noisy, save_scan, table


@pytest.fixture
def scan(cli, tmp_path, monkeypatch):
    """The flags of dwi.nii, which has two crossings, one fibre and grey matter. Its ODFs are in fod.nii."""
    monkeypatch.chdir(tmp_path)
    gradients = table((2000, 60))
    clean = [fibres(gradients, in_plane(*angles) @ rotation(1)) for angles in ((0, 90), (0, 60), (0,))]
    options = save_scan(tmp_path, gradients, noisy(np.array([*clean, 1e3 * np.exp(-8e-4 * gradients.bvals)]), 4, 20))
    flags = ["dwi.nii", *(word for name, file in options.items() for word in (f"--{name}", file))]
    assert cli("reconstruct", *flags, "-o", "fod.nii")[0] == 0
    return flags


def inspect(cli, *words):
    status, out, errors = cli("inspect", *words, "--json")
    assert status == 0, errors
    return json.loads(out)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_inspect_gives_the_verdict_and_intervals(cli, scan):
    words = *scan, "--voxel", 1, 0, 0, "--nc", 40
    report = inspect(cli, *words, "--bootstrap", 100)
    assert (report["supported"], report["bootstrap"]["samples"]) == (1, 100)
    assert list(report["intervals"]) == ["length_ratio", "separability", "uncertainty"]
    low, high = report["intervals"]["separability"]
    assert 0 < low < report["separability"] < high < 1
    text = cli("inspect", *words, "--bootstrap", 100)[1]
    assert "Crossing, well above noise." in text and f"[{low:.2f} to {high:.2f}]" in text
    assert report.keys() - inspect(cli, *words).keys() == {"intervals", "bootstrap"}
    assert inspect(cli, *words, "--alpha", 1e-40)["supported"] == 0


def test_a_bootstrap_that_cannot_be_done_is_refused(cli, scan):
    for words, cause in (([*scan, "--bootstrap", 0], "--bootstrap"), (["fod.nii", "--bootstrap", 50], "from a DWI")):
        status, out, errors = cli("inspect", *words, "--voxel", 0, 0, 0)
        assert (status, out) == (2, "") and cause in errors


def test_stored_odfs_are_tested_once_their_dwi_is_attached(cli, scan):
    voxel = "--voxel", 1, 0, 0
    alone = inspect(cli, "fod.nii", *voxel)
    assert "supported" not in alone and alone["verdict"]["headline"] == "Two lobes, not tested against noise"
    assert "needs the DWI" in cli("maps", "fod.nii", "--metrics", "supported", "-o", "out")[2]
    attached = inspect(cli, "fod.nii", "--dwi", "dwi.nii", "--grad", "table.b", *voxel)
    assert attached["crossing_evidence"] == inspect(cli, *scan, *voxel)["crossing_evidence"] > 5
    assert (attached["settings"]["dwi"], attached["settings"]["doubts"]) == ("dwi.nii", [])
    assert attached["fa"] == pytest.approx(inspect(cli, *scan, *voxel)["fa"], abs=1e-6) and "fa" not in alone


def test_an_attached_dwi_is_matched_in_the_world_and_doubted_if_it_is_another(cli, scan):
    values, expected = nib.load("dwi.nii").get_fdata(), inspect(cli, *scan, "--voxel", 0, 0, 0)["crossing_evidence"]
    words = "fod.nii", "--dwi", "other.nii", "--grad", "table.b", "--voxel", 0, 0, 0

    def write(values, step=1, start=0):
        nib.save(nib.Nifti1Image(values, nib.affines.from_matvec(np.diag([step, 1, 1]), [start, 0, 0])), "other.nii")

    write(values[::-1], -1, 3)
    report = inspect(cli, *words)
    assert report["crossing_evidence"] == expected and "another grid" in " ".join(report["settings"]["notes"])
    write(np.concatenate([values[..., :2], values[..., :1:-1]], axis=3))
    assert "do not follow the signal" in inspect(cli, *words)["settings"]["doubts"][0]
    for wrong, cause in (((values, 1, 50), "no signal where"), ((values[..., 0],), "not a DWI")):
        write(*wrong)
        status, _, errors = cli("inspect", *words)
        assert status == 2 and "other.nii" in errors and cause in errors


def test_a_cohort_has_statistics_over_supported_voxels(cli, scan, tmp_path):
    (tmp_path / "mask.tsv").write_text("index\tname\n1\tCentrum\n")
    words = "--regions", "mask.nii", "--metrics", "separability", "-o"
    assert cli("maps", *scan, *words, "tested")[0] == cli("maps", "fod.nii", *words, "stored")[0] == 0
    tested, stored = (rows_of(tmp_path / name / "cohort.csv")[0] for name in ("tested", "stored"))
    separability = nib.load("tested/dwi/separability.nii.gz").get_fdata().ravel()
    assert separability[3] > 0, "a saved map keeps what noise made"
    figures = [float(tested[key]) for key in ("share_resolved", "share_supported", "supported_count", "supported_mean")]
    assert figures == pytest.approx([0.75, 0.5, 2, separability[:2].mean()])
    assert float(tested["mean"]) == float(stored["mean"]) == pytest.approx(separability.mean())
    assert (stored["share_supported"], stored["supported_count"]) == ("", "")
    assert [row["region_name"] for row in rows_of(tmp_path / "tested/cohort.csv")] == ["", "Centrum"]
    assert list(tested).index("error") == 15
    assert sorted(path.name for path in (tmp_path / "tested/dwi").glob("*.gz")) == [
        "separability.nii.gz",
        "valid.nii.gz",
    ]


def test_notes_and_doubts_reach_the_sidecar_and_the_cohort_table(cli, scan, tmp_path):
    image = nib.load("dwi.nii")
    nib.save(nib.Nifti1Image(image.get_fdata()[..., np.r_[0, 1, 61:1:-1]], np.diag([1, 2, 1, 1])), "other.nii")
    errors = cli("maps", "fod.nii", "--dwi", "other.nii", "--grad", "table.b", "--regions", "mask.nii", "-o", "out")[2]
    settings = json.loads((tmp_path / "out/fod/maps.json").read_text(encoding="utf-8"))["settings"]
    row = rows_of(tmp_path / "out/cohort.csv")[0]
    assert all("do not follow" in text for text in (errors, settings["doubts"][0], row["doubts"]))
    assert all("another grid" in text for text in (errors, " ".join(settings["notes"]), row["notes"]))


def test_a_missing_angle_makes_no_difference(cli, scan, tmp_path):
    image = nib.load("fod.nii")
    nib.save(nib.Nifti1Image(image.get_fdata()[[1, 2, 0, 3]], image.affine), "moved.nii")
    assert cli("compare", "fod.nii", "moved.nii", "--metrics", "crossing_angle", "-o", "out")[0] == 0
    assert nib.load("out/crossing_angle_difference.nii.gz").get_fdata().ravel() == pytest.approx([-30, 0, 0, 0], abs=5)
    assert rows_of(tmp_path / "out/summary.csv")[-1]["count"] == "2"


def test_an_attached_dwi_that_is_short_or_in_another_unit(cli, scan):
    image, words = nib.load("dwi.nii"), ("fod.nii", "--dwi", "other.nii", "--grad", "table.b", "--voxel", 1, 0, 0)
    nib.save(image.slicer[:2], "other.nii")
    report = inspect(cli, *words)
    assert "fa" not in report and "has no signal at 2 of the ODFs" in " ".join(report["settings"]["doubts"])
    nib.save(nib.Nifti1Image(image.get_fdata(), np.diag([1000, 1000, 1000, 1]) @ image.affine), "other.nii")
    assert inspect(cli, *words)["fa"] == pytest.approx(inspect(cli, *scan, "--voxel", 1, 0, 0)["fa"], abs=1e-6)
