"""The `profile` command and `odfviewer.profile`."""

import csv
import json
import shutil
import zipfile
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from PyQt6.QtGui import QImage

import odfviewer
from odfviewer.reconstruct.lobes import sh_lobes
from odfviewer.render.figure.profile_figure import curve_of
from odfviewer.workflows.study.bundles import find_bundles
from odfviewer.workflows.study.cohort_scans import find_scans
from odfviewer.workflows.study.node_table import NodeTable
from odfviewer.workflows.study.profile_files import scan_ids

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")
QUICK = ("--nodes", 10, "--metrics", "lobe_share")


def lines(start=(1, 5, 5), end=(10, 5, 5)):
    return list(np.linspace(start, end, 19) + np.random.default_rng(0).uniform(-0.3, 0.3, (40, 1, 3)))


def save_tck(path, streamlines):
    nib.streamlines.save(nib.streamlines.Tractogram(streamlines, affine_to_rasmm=np.eye(4)), str(path))


def table(folder="out"):
    with Path(folder, "profiles.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, qapp):
    """A fibre along x, which an equal one along z crosses from x = 6 on."""
    monkeypatch.chdir(tmp_path)
    along_x, along_z = sh_lobes(8, np.eye(3)[::2])
    odfs = np.tile(along_x, (12, 12, 12, 1)).astype(np.float32)
    odfs[6:] += along_z
    nib.save(nib.Nifti1Image(odfs, np.eye(4)), "fod.nii")
    save_tck("cc.tck", [line[::-1] for line in lines()])


def test_the_table_is_pyafqs_and_shows_the_crossing_at_the_right_end(cli):
    assert cli("profile", "fod.nii", "--bundle", "cc.tck", *QUICK, "-o", "out")[0] == 0
    rows = table()
    first = "subjectID sessionID tractID nodeID x y z share_supported share_matched lobe_share lobe_share_sd"
    assert list(rows[0]) == first.split()
    assert [list(row.values())[:4] for row in rows] == [["fod", "unknown", "cc", str(node)] for node in range(10)]
    np.testing.assert_allclose([float(row["x"]) for row in rows], range(1, 11), atol=0.1)
    shares = [float(row["lobe_share"]) for row in rows]
    np.testing.assert_allclose(shares, [1] * 5 + [0.5] * 5, atol=0.05)
    sidecar = json.loads(Path("out/profiles.json").read_text())
    assert sidecar["bundles"] == {"cc": {"ends": ["left", "right"], "figure": "cc_profile.png"}}
    assert (sidecar["scans"][0]["input"], sidecar["scans"][0]["bundles"]["cc"]["streamlines"]) == ("../fod.nii", 40)
    assert QImage("out/cc_profile.png").width() == 2126
    for given in ("fod.nii", odfviewer.load("fod.nii")):
        returned = odfviewer.profile(given, "cc.tck", metrics="lobe_share", nodes=10, output="out")
        np.testing.assert_allclose([row["lobe_share"] for row in returned], shares, rtol=1e-6)


def test_in_a_cohort_what_fails_leaves_empty_rows(cli):
    for number, streamlines in enumerate([lines(), [], [line + 500 for line in lines()], lines()], 1):
        shutil.copy("fod.nii", f"sub-0{number}_ses-a.nii")
        save_tck(f"sub-0{number}_cc.tck", streamlines)
    Path("sub-04_ses-a.nii").write_text("damaged")
    status, _, said = cli("profile", *sorted(Path().glob("sub*.nii")), "--bundle={subject}_cc.tck", *QUICK, "-o", "out")
    assert status == 2 and all(name in said for name in ("sub-02_cc.tck", "sub-03_cc.tck", "sub-04_ses-a.nii"))
    found = [(row["subjectID"], row["sessionID"], row["tractID"], bool(row["lobe_share"])) for row in table()]
    assert found == [(f"0{number}", "a", "cc", number == 1) for number in range(1, 5) for _ in range(10)]
    scans = json.loads(Path("out/profiles.json").read_text())["scans"]
    assert [scan["failed"] for scan in scans] == [False, False, False, True]
    assert [scan["bundles"]["cc"]["failed"] for scan in scans] == [False, True, True, True]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--bundle empty.tck", "empty.tck: It holds no streamline"),
        ("--bundle far.tck", "far.tck: "),
        ("--bundle absent.trx", "absent.trx: There is no such file"),
        ("--bundle cc.tck --nodes 1", "--nodes"),
        ("--bundle cc.tck --metrics fiber_class", "no mean"),
        ("--bundle cc.tck --metrics fa", "fod.nii: FA needs"),
        ("--bundle cc.tck --supported-only", "test against noise"),
    ],
)
def test_alone_bad_input_is_an_error_and_nothing_is_written(cli, words, cause):
    save_tck("empty.tck", [])
    save_tck("far.tck", [line + 500 for line in lines()])
    status, _, said = cli("profile", "fod.nii", *words.split(), "-o", "out")
    assert status == 2 and cause in said and not list(Path().glob("out/*"))


def test_a_table_of_someone_else_is_kept(cli):
    Path("profiles.csv").write_text("theirs")
    assert "did not write" in cli("profile", "fod.nii", "--bundle", "cc.tck", "-o", ".")[2]
    assert Path("profiles.csv").read_text() == "theirs"


def test_the_groups_of_a_trx_are_bundles():
    points = np.concatenate([*lines(), *lines((8, 5, 1), (8, 5, 10))]).astype("<f4")
    with zipfile.ZipFile("all.trx", "w") as archive:
        archive.writestr("header.json", json.dumps({"NB_STREAMLINES": 80, "NB_VERTICES": len(points)}))
        archive.writestr("positions.3.float32", points.tobytes())
        archive.writestr("offsets.uint32", np.arange(0, len(points) + 1, 19, dtype="<u4").tobytes())
        for name, first in (("across", 0), ("up", 40)):
            archive.writestr(f"groups/{name}.uint32", np.arange(first, first + 40, dtype="<u4").tobytes())
    rows = odfviewer.profile("fod.nii", "all.trx", metrics=["gfa"], nodes=2)
    found = [(row["tractID"], round(row["x"]), round(row["z"])) for row in rows]
    assert found == [("across", 1, 5), ("across", 10, 5), ("up", 8, 1), ("up", 8, 10)]


def test_a_diagonal_bundle_runs_the_same_way_in_every_scan():
    for name, end in (("a", (10, 2, 5)), ("b", (9, 1, 5))):  # alone, b would start at its posterior end
        shutil.copy("fod.nii", f"{name}.nii")
        save_tck(f"{name}.tck", lines((1, 10, 5), end))
    rows = odfviewer.profile(["a.nii", "b.nii"], "{stem}.tck", metrics="gfa", nodes=2)
    assert [round(row["x"]) for row in rows] == [1, 10, 1, 9]
    assert rows[2]["gfa"] == pytest.approx(rows[0]["gfa"]) != rows[3]["gfa"]


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        (["{subject}_space-T1w_bundle-CSTL_streamlines.tck.gz", "{subject}_{session}_af.trk"], ["CSTL", "af"]),
        (["cst/{subject}.tck"], ["cst"]),
        (["left/cst.tck", "right/cst.tck"], ["left_cst", "right_cst"]),
    ],
)
def test_bundles_get_names_that_hold_for_every_scan(patterns, names):
    assert [bundle.name for bundle in find_bundles(patterns, find_scans(["fod.nii"]))] == names


def test_two_runs_of_a_session_are_one_subject_with_rows_of_their_own():
    ids = scan_ids(find_scans(["sub-1_run-1.nii", "sub-1_run-2.nii"]))
    assert list(ids.values()) == [("1", "sub-1_run-1"), ("1", "sub-1_run-2")]


def test_the_figure_of_several_scans_shows_the_spread_between_them():
    def scan(*mean):
        ones = np.ones(2)
        return NodeTable(np.eye(3)[:2], {"fa": np.array(mean)}, {"fa": 9 * ones}, {"fa": ones}, ones, ones, (), (), 1)

    curve = curve_of([scan(1, 5), scan(2, np.nan), scan(3, np.nan)], "fa")
    np.testing.assert_array_equal([curve.mean, curve.sd], [[2, 5], [1, np.nan]])
