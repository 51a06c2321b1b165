"""What a voxel lacks is missing, what needs no ODF survives an empty one, and one kind of voxel is not two classes."""

import json

import nibabel as nib
import numpy as np
import pytest

from odfviewer.measures.analysis.classes import has_two_groups
from tests.measures.odfs import in_plane
from tests.measures.scans import fibres, noisy, save_scan, table


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name}", value)]


def test_water_with_an_empty_fod_keeps_its_md_and_an_unfitted_tissue_is_nan(cli, tmp_path):
    gradients = table((2000, 60))
    signals = np.vstack([2000 * np.exp(-3e-3 * gradients.bvals), fibres(gradients, in_plane(0))])
    options = save_scan(tmp_path, gradients, signals)
    fibre = np.loadtxt(options["response"], ndmin=2)
    np.savetxt(options["response"], np.vstack([1000 * np.sqrt(4 * np.pi) * np.eye(fibre.shape[1])[0], fibre]))
    np.savetxt(tmp_path / "csf.txt", 2000 * np.sqrt(4 * np.pi) * np.exp([0, -5.0]))
    words = tmp_path / "dwi.nii", *flags(options), "--method", "msmt", "--response-csf", tmp_path / "csf.txt"
    assert cli("maps", *words, "-o", tmp_path / "maps")[0] == 0
    maps = {
        name: nib.load(tmp_path / f"maps/{name}.nii.gz").get_fdata().ravel()
        for name in ("valid", "md", "gm_fraction", "fiber_class")
    }
    assert maps["valid"].tolist() == [0, 1] and maps["md"][0] == pytest.approx(3e-3, rel=0.01)
    assert np.isnan(maps["gm_fraction"]).all() and maps["fiber_class"][0] == 3
    report = json.loads(cli("inspect", *words, "--voxel", 0, 0, 0, "--json")[1])
    assert report["md"] == pytest.approx(3e-3, rel=0.01) and report["gm_fraction"] is report["separability"] is None


@pytest.mark.parametrize("count", [30, 300, 20000])
def test_one_group_is_not_two_whatever_its_shape(count):
    rng = np.random.default_rng(count)
    for values in (rng.random(count), rng.exponential(1, count), rng.lognormal(0, 1, count), rng.normal(9, 1, count)):
        assert not has_two_groups(values)
    assert has_two_groups(np.r_[rng.exponential(0.3, count), rng.normal(12, 1, count)])


@pytest.mark.parametrize("crossings", [0, 200])
def test_maps_say_when_there_is_no_second_group(cli, tmp_path, crossings):
    gradients = table((2000, 60))
    single, crossing = (fibres(gradients, in_plane(*angles)) for angles in [(0,), (0, 90)])
    options = save_scan(tmp_path, gradients, np.vstack([noisy(single, 400, 30), noisy(crossing, crossings, 30)]))
    printed = cli("maps", tmp_path / "dwi.nii", *flags(options), "--metrics", "fiber_class", "-o", tmp_path / "m")[2]
    assert (
        ("no second group" in printed)
        == ("no second group" in (tmp_path / "m/maps.json").read_text())
        == (not crossings)
    )
