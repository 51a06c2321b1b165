"""Fixel folders, against MRtrix3 and our own reader."""

import json
import subprocess

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.core.sh import degrees, sh_matrix
from odfviewer.core.space.frames import transform_points
from odfviewer.datasets.opening import open_dataset
from odfviewer.io.layers.sticks import read_sticks
from odfviewer.io.settings import InputSettings
from odfviewer.measures.analysis.stages import Stages
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.fixels import compute_fixels, write_fixels
from tests.render.volume.brain import AFFINE

LIKE_FOD2FIXEL = AnalysisSettings(peak_threshold=0, peak_separation=0, peak_amplitude=0.1, sphere="2562")
GRIDS = {"flipped": np.diag([-2.0, 2, 2, 1]), "oblique": AFFINE, "permuted": AFFINE[:, [2, 0, 1, 3]] * [1, -1, 1, 1]}


def crossings(folder, affine=AFFINE, dtype=np.float32):
    """Three fibres at random in each voxel but the first, so that many lobes touch."""
    random, (degree, _) = np.random.default_rng(0), degrees(8)
    fibres = sh_matrix(8, random.normal(size=(180, 3))) * random.uniform(0.1, 0.4, (180, 1))
    values = fibres.reshape(5, 4, 3, 3, 45).sum(axis=3) * np.exp(-0.02 * degree * (degree + 1))
    values[0, 0, 0] = 0
    image = nib.Nifti1Image(values.astype(np.float32), affine)
    if dtype != np.float32:
        image = nib.Nifti1Image(np.round(values / 0.004).astype(dtype), affine)
        image.header.set_slope_inter(0.004, 0)
    nib.save(image, folder / "fod.nii")
    return open_dataset(str(folder / "fod.nii"), InputSettings(basis="mrtrix3", frame="world"))


@pytest.mark.parametrize("grid", GRIDS)
def test_our_layers_read_what_was_written(tmp_path, grid):
    fixels = write_fixels(tmp_path / "out", crossings(tmp_path, GRIDS[grid]), AnalysisSettings())
    sticks = read_sticks(tmp_path / "out")
    order = np.lexsort(fixels["voxel"].T[::-1])
    assert sticks.affine == pytest.approx(GRIDS[grid], abs=1e-5)
    assert np.array_equal(sticks.voxels, fixels["voxel"][order])
    assert sticks.vectors == pytest.approx((fixels["direction"] * fixels["amplitude"][:, None])[order], abs=1e-5)
    for name in ("amplitude", "integral", "share", "dispersion"):
        assert sticks.measures[name] == pytest.approx(fixels[name][order], rel=1e-5)
    sidecar = json.loads((tmp_path / "out" / "fixels.json").read_text())
    assert (sidecar["version"], sidecar["fixels"], sidecar["settings"]["peak_threshold"]) == (1, len(order), 0.2)


@pytest.mark.usefixtures("mrtrix")
@pytest.mark.parametrize(("grid", "dtype"), [*((grid, np.float32) for grid in GRIDS), ("oblique", np.int16)])
def test_the_fixels_are_those_of_fod2fixel(tmp_path, grid, dtype):
    write_fixels(tmp_path / "ours", crossings(tmp_path, GRIDS[grid], dtype), LIKE_FOD2FIXEL)
    commands = ["fod2fixel fod.nii theirs -afd afd.mif -dirpeak", "fixel2peaks ours/afd.mif peaks.nii"]
    for command in [*commands, "fixel2voxel ours/afd.mif sum sum.nii"]:
        subprocess.run([*command.split(), "-quiet"], cwd=tmp_path, check=True)
    theirs = read_sticks(tmp_path / "theirs")
    places = transform_points(theirs.affine, theirs.voxels)

    def at_their_fixels(name):
        image = nib.load(tmp_path / name)
        return image.get_fdata()[tuple(np.rint(transform_points(np.linalg.inv(image.affine), places)).astype(int).T)]

    ours = np.nan_to_num(at_their_fixels("peaks.nii")).reshape(len(places), -1, 3)
    misses = np.minimum(*(np.linalg.norm(ours + sign * theirs.vectors[:, None], axis=2) for sign in (1, -1)))
    integrals, found = theirs.measures["integral"], ours[np.arange(len(ours)), misses.argmin(axis=1)]
    assert len(integrals) > 120
    assert np.quantile(misses.min(axis=1) / integrals, 0.95) < 0.05
    assert np.quantile(np.abs(np.linalg.norm(found, axis=1) / integrals - 1), 0.97) < 0.01
    assert at_their_fixels("sum.nii").ravel() == pytest.approx(integrals / theirs.measures["share"], rel=0.03)


def test_a_voxel_has_the_same_numbers_in_any_batch(tmp_path):
    field = crossings(tmp_path).field
    fixels = compute_fixels(field, AnalysisSettings())
    for voxel in field.masked_voxels()[::7]:
        own = (fixels["voxel"] == voxel).all(axis=1)
        for name, values in Stages.of(field, voxel, AnalysisSettings()).lobes()._asdict().items():
            assert np.array_equal(values[np.isfinite(values)], fixels[name][own])


def test_no_lobe_writes_no_file(tmp_path):
    with pytest.raises(InputError, match="No voxel has a lobe"):
        write_fixels(tmp_path / "out", crossings(tmp_path), AnalysisSettings(peak_amplitude=50))
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("name", ["index.mif", "directions.nii.gz"])
def test_the_fixels_of_another_program_stay(tmp_path, name):
    (tmp_path / name).write_text("theirs")
    with pytest.raises(InputError, match=name):
        write_fixels(tmp_path, crossings(tmp_path), AnalysisSettings())
    assert (tmp_path / name).read_text() == "theirs"
    assert not (tmp_path / "afd.mif").exists()
