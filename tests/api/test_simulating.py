"""`odfviewer.simulate`, `evaluate` and `compare`."""

import csv
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
from dipy.core.gradients import gradient_table

import odfviewer

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")


@pytest.mark.parametrize("first", ["odfviewer.simulate", "from odfviewer.simulate import signals"])
def test_simulate_is_the_function_whatever_was_imported_first(first):
    code = f"""
import sys, odfviewer
{first}
from odfviewer.simulate import cylinders
from odfviewer import simulate
assert simulate is odfviewer.simulate and simulate()["dwi"].ndim == 4
assert not {{"PyQt6", "vtkmodules"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def field_of(scan, **options):
    arrays = {name: scan[name] for name in ("grad", "mask", "response")}
    return odfviewer.from_array(scan["dwi"], scan["affine"], **arrays, **options)


def test_a_simulated_scan_opens_with_its_true_fibers(tmp_path):
    scan = odfviewer.simulate(angle=70, snr=None, output=tmp_path)
    assert np.array_equal(scan["dwi"], nib.load(tmp_path / "dwi.nii.gz").get_fdata())
    found, truth = (peaks[2, 2, 0, :2] for peaks in (field_of(scan, method="csd").peaks(), scan["truth_peaks"]))
    found, truth = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (found, truth))
    assert np.degrees(np.arccos(abs(truth[0] @ truth[1]))) == pytest.approx(70, abs=0.01)
    assert np.abs(truth @ found.T).max(axis=1).min() > np.cos(np.radians(3))


def test_cylinders_come_as_a_volume():
    phantom = odfviewer.simulate("cylinders")
    assert phantom["volume"].ndim == 3 and phantom["mask"].shape == phantom["volume"].shape


def test_evaluate_gives_the_rows_that_it_writes_for_a_scheme_in_memory(qapp, tmp_path):
    grad = odfviewer.simulate(b_value=3000)["grad"]
    options = {"angles": [20, 90], "snrs": np.inf, "trials": 8}
    rows = odfviewer.evaluate("csd", grad=gradient_table(grad[:, 3], bvecs=grad[:, :3]), output=tmp_path, **options)
    assert {row["angle"]: row["mean"] for row in rows if row["measure"] == "success"} == {20: 0, 90: 1}
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        assert [list(row) for row in csv.DictReader(file)] == [list(row) for row in rows]
    np.testing.assert_allclose(odfviewer.simulate(bval=grad[:, 3], bvec=grad[:, :3])["grad"], grad, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{"angle": 30}, {"angles": "wide"}, {"methods": "none"}, {"grad": np.ones((2, 2, 2))}], ids=str
)
def test_evaluate_refuses_bad_options(options):
    with pytest.raises(odfviewer.InputError):
        odfviewer.evaluate(**options)


def test_compare_scores_against_true_peaks_in_an_array_or_a_file(tmp_path):
    scan = odfviewer.simulate(angle=90, snr=None, output=tmp_path)
    field, truth = field_of(scan, method="csd"), scan["truth_peaks"].copy()
    truth[0, 0, 0, 1] = 0  # so the second fibre that is found there is spurious
    found = odfviewer.compare(truth, field)
    assert np.argwhere(found["maps"]["spurious"]).tolist() == [[0, 0, 0]] and found["maps"]["valid"].all()
    assert {row["measure"]: row["mean"] for row in found["summary"]}["success"] == pytest.approx(24 / 25)
    assert odfviewer.compare(tmp_path / "truth_peaks.nii.gz", field)["maps"]["success"].all()
    with pytest.raises(odfviewer.InputError, match="has shape"):
        odfviewer.compare(truth[1:], field)


def test_compare_maps_the_difference_of_two_fields(tmp_path):
    a, b = (odfviewer.load("sample:paper", method=method) for method in ("aqbi", "csa"))
    found = odfviewer.compare(a, b, metrics="gfa", transform=np.eye(4), output=tmp_path)
    np.testing.assert_allclose(found["maps"]["gfa_difference"], b.maps("gfa")["gfa"] - a.maps("gfa")["gfa"], atol=1e-5)
    assert (tmp_path / "summary.csv").exists()
