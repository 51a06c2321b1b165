"""`odfviewer maps` on many scans."""

import csv
import json
import shutil

import nibabel as nib
import numpy as np
import pytest

from odfviewer.workflows.study import cohort
from odfviewer.workflows.study.cohort_scans import find_scans


def table(folder):
    with (folder / "cohort.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def bids(cli, tmp_path):
    """Three scans that inherit their gradients; the second is damaged."""
    root, made = tmp_path / "bids", tmp_path / "made"
    for stem, angle in (("sub-01_ses-a", 90), ("sub-02_ses-a", 90), ("sub-03", 0)):
        cli("simulate", "-o", made, "--angle", angle, "--snr", 30)
        folder = root.joinpath(*stem.split("_"), "dwi")
        folder.mkdir(parents=True)
        shutil.copy(made / "dwi.nii.gz", folder / f"{stem}_dwi.nii.gz")
        labels = np.zeros((5, 5, 1), np.int16)
        labels[:2], labels[2:, : 1 + bool(angle)] = 4, 17
        nib.save(nib.Nifti1Image(labels, nib.load(made / "dwi.nii.gz").affine), root / f"{stem[:6]}_labels.nii")
    (root / "sub-02/ses-a/dwi/sub-02_ses-a_dwi.nii.gz").write_text("damaged")
    (root / "dataset_description.json").write_text("{}")
    for name in ("dwi.bval", "dwi.bvec"):
        shutil.copy(made / name, root)
    return root


def test_a_bids_folder_gives_one_table_past_a_bad_scan(cli, bids, tmp_path):
    out, flags = tmp_path / "out", ["--method", "csa", "--metrics", "gfa,separability,fiber_class"]
    status, _, errors = cli("maps", bids, "-o", out, "--regions", bids / "{subject}_labels.nii", *flags)
    assert status == 2 and "sub-02_ses-a_dwi failed" in errors and "2 of 3" in errors
    rows = table(out)
    (failure,) = (row for row in rows if row["error"])
    assert (failure["subject"], failure["session"], failure["mean"]) == ("sub-02", "ses-a", "")
    assert "not a NIfTI" in failure["error"] and not (out / failure["scan"]).exists()
    assert [scan["failed"] for scan in json.loads((out / "cohort.json").read_text())["scans"]] == [False, True, False]

    found = {(row["scan"], row["region"], row["measure"]): row for row in rows}
    for scan in ("sub-01_ses-a_dwi", "sub-03_dwi"):
        resolved = nib.load(out / scan / "separability.nii.gz").get_fdata() > 0
        labels, gfa = (nib.load(p).get_fdata() for p in (bids / f"{scan[:6]}_labels.nii", out / scan / "gfa.nii.gz"))
        for region, inside in (("all", labels >= 0), ("4", labels == 4), ("17", labels == 17)):
            row = found[scan, region, "gfa"]
            expected = inside.sum(), gfa[inside].mean(), gfa[inside].std(ddof=1), resolved[inside].mean()
            assert [float(row[key]) for key in ("count", "mean", "sd", "share_resolved")] == pytest.approx(
                expected, 1e-5
            )
        shares = [row["mean"] for key, row in found.items() if key[:2] == (scan, "4") and "fiber_class=" in key[2]]
        assert len(shares) == 3 and sum(map(float, shares)) == pytest.approx(1)

    cli("maps", bids / "sub-03/dwi/sub-03_dwi.nii.gz", "-o", tmp_path / "alone", *flags)

    alone, within = ({p.name: p.read_bytes() for p in f.iterdir()} for f in (tmp_path / "alone", out / "sub-03_dwi"))
    assert alone == within


def test_missing_files_and_a_fault_of_ours_fail_only_their_scan(cli, tmp_path, monkeypatch):
    open_dataset = cohort.open_dataset
    monkeypatch.setattr(
        cohort, "open_dataset", lambda name, *rest: 1 / 0 if "odd" in name else open_dataset(name, *rest)
    )
    inputs = [tmp_path / "odd.nii", tmp_path / "=absent.nii", "sample:small_64D"]
    assert cli("maps", *inputs, "-o", tmp_path, "--metrics", "fa", "--method", "dti")[0] == 2
    odd, absent, good = table(tmp_path)
    assert "ZeroDivisionError" in odd["error"] and "no such file" in absent["error"]
    assert good["scan"] == "small_64D" and 0 < float(good["mean"]) < 1 and not good["error"]


@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        (["a/one.nii.gz", "b/two.mif", "a/../a/one.nii.gz"], ["one", "two"]),
        (["study/s1/T1w/data.nii.gz", "study/s2/T1w/data.nii.gz"], ["s1", "s2"]),
        (["a/x.nii", "a/x.mif", "a/X.nii"], ["x_1", "x_2", "X_3"]),
        (["a/...nii", "a/cohort.csv.nii"], ["_", "cohort_csv"]),
    ],
)
def test_each_scan_gets_a_name_of_its_own(inputs, names):
    assert [scan.name for scan in find_scans(inputs)] == names


def test_a_folder_that_is_not_bids_is_refused(cli, tmp_path):
    status, _, errors = cli("maps", tmp_path, "-o", tmp_path / "out")
    assert status == 2 and "no BIDS" in errors and not list(tmp_path.iterdir())
