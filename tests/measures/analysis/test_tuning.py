"""The suggested Na and Nc, on simulated crossings. docs/validation.md reports these numbers."""

import csv
import json
from functools import cache

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import odfviewer
from odfviewer.core.errors import Cancelled, InputError
from odfviewer.measures.analysis.tuning import curves_along, find_baseline
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import batch_of, in_plane, lobes, row_of

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputNote", "ignore::odfviewer.InputWarning")

KINDS = [(0, 1.0), (90, 0.5), (90, 0.6), (90, 0.7), (55, 0.5)]  # the angle, and the first fibre's share
EACH = 60
BVALS = np.r_[np.zeros(6), np.full(60, 2000.0)]


def directions():
    z, turn = (np.arange(60) + 0.5) / 60, np.arange(60) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    return np.vstack([np.zeros((6, 3)), np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])])


def signals(snr):
    """A DWI with Rician noise: row i holds one of KINDS in EACH orientations, and the last five rows single fibres."""
    rng, rows = np.random.default_rng(0), []
    for number, (angle, share) in enumerate(KINDS + KINDS[:1] * 5):
        axes = in_plane(0, angle) @ Rotation.random(EACH, random_state=number).as_matrix()
        rows.append([share, 1 - share] @ np.exp(-BVALS * (0.3e-3 + 1.4e-3 * (axes @ directions().T) ** 2)))
    clean = 1000 * np.array(rows)[:, :, None]
    real, imaginary = rng.normal(0, 1000 / snr, (2, *clean.shape))
    return np.hypot(clean + real, imaginary).astype(np.float32)


@cache
def scan(snr):
    return odfviewer.from_array(signals(snr), bval=BVALS, bvec=directions(), method="csd")


@cache
def report(snr):
    return odfviewer.tune(scan(snr))


def pair_of(found):
    return {name: found[name] for name in ("na", "nc", "sphere")}


def test_a_noisier_scan_gets_a_coarser_pair():
    cells = [report(snr)["na"] * report(snr)["nc"] for snr in (15, 30, 100)]
    assert cells[0] < cells[1] < cells[2]


@pytest.mark.parametrize("snr", [15, 30, 100])
def test_the_pair_is_the_coarsest_below_the_noise_and_has_enough_points(snr):
    found = report(snr)
    rows = [row for row in found["table"] if row["measure"] != "uncertainty"]
    failing = {(row["na"], row["nc"]) for row in rows if row["binning_error"] > row["noise"]}
    cells = found["na"] * found["nc"]
    assert (found["na"], found["nc"]) not in failing
    assert {(row["na"], row["nc"]) for row in rows if row["na"] * row["nc"] < cells} <= failing
    assert cells <= found["sphere"] // 2 and found["na"] < {642: 15, 2562: 32, 10242: 61}[found["sphere"]]
    assert not any(row["undersampled"] for row in rows)


@pytest.mark.parametrize("snr", [15, 30, 100])
def test_the_pair_recovers_known_differences(snr):
    maps = scan(snr).maps(["length_ratio", "separability"], **pair_of(report(snr)))
    ratio, separability = (maps[name][..., 0].mean(axis=1) for name in ("length_ratio", "separability"))
    assert ratio[1] - 0.08 > ratio[2] > ratio[3] + 0.08  # the second fibre gets weaker
    assert separability[1] > separability[4] + 0.08  # the angle gets narrower


def test_the_noise_is_the_spread_of_true_repeats():
    region = np.zeros(scan(30).shape, bool)
    region[2] = True  # the same crossing, with new noise in each voxel
    spread = scan(30).maps(["length_ratio"], na=45, nc=100, sphere=10242)["length_ratio"][region].std()
    assert odfviewer.tune(scan(30), region=region)["table"][0]["noise"] == pytest.approx(spread, rel=0.3)


def test_several_scans_get_a_pair_that_suits_the_cleanest():
    assert pair_of(odfviewer.tune([scan(15), scan(100)])) == pair_of(report(100))


def test_too_few_crossings_or_no_odf():
    region = np.zeros(scan(30).shape, bool)
    with pytest.raises(InputError, match="No voxel of the region"):
        odfviewer.tune(scan(30), region=region)
    region[1, :4] = True
    found = odfviewer.tune(scan(30), region=region)
    assert found["na"] is None and "this has 4" in found["reason"]


@pytest.mark.parametrize("changes", [{}, {"sphere": 162, "sampling": "aligned", "normalize": "max"}])
def test_each_point_of_a_curve_is_that_setting(changes):
    odfs = [lobes(in_plane(0, angle), [1, 0.7]) for angle in range(70, 90)]
    settings = AnalysisSettings(**changes)
    baseline = find_baseline(row_of(odfs), None, settings)
    limit = batch_of(odfs, **changes | {"na": 45, "nc": 100, "sphere": 10242}).values("separability")
    for name, value in [("na", 2), ("na", 22), ("nc", 7), ("nc", 100)]:
        curves, own = curves_along(baseline, settings, name), batch_of(odfs, **changes, **{name: value})
        assert curves.means[1, value - 2] == pytest.approx(own.values("separability").mean())
        error = np.sqrt(np.mean((own.values("separability") - limit) ** 2))
        assert curves.errors[1, value - 2] == pytest.approx(error, rel=1e-4)
    assert baseline.noise is None and curves.undersampled[-1]


def test_tuning_can_be_cancelled():
    def cancel(_share):
        raise Cancelled

    with pytest.raises(Cancelled):
        find_baseline(scan(30), None, AnalysisSettings(), cancel)


def test_the_command_gives_stored_odfs_their_binning_error_and_keeps_a_users_file(cli, tmp_path):
    odfs = np.array([lobes(in_plane(0, angle)) for angle in range(66, 90)], np.float32).reshape(4, 3, 2, -1)
    nib.save(nib.Nifti1Image(odfs, np.eye(4)), path := tmp_path / "fod.nii")
    (table := tmp_path / "tuning.csv").write_text("mine")
    assert cli("tune", path, "-o", tmp_path)[0] == 2 and table.read_text() == "mine"
    table.unlink()
    status, printed, _ = cli("tune", path, "--json", "-o", tmp_path)
    assert status == 0 and json.loads(printed)["na"] is None and (tmp_path / "tuning.png").exists()
    rows = [row for row in csv.DictReader(table.read_text().splitlines()) if row["measure"] == "length_ratio"]
    assert float(rows[0]["binning_error"]) > float(rows[-1]["binning_error"]) == 0 and rows[0]["noise"] == ""
