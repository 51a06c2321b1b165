import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import odfviewer
from odfviewer.core.parallel import no_progress
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.regions import Region, decode_voxels, read_regions, voxels_inside
from odfviewer.scene.results import many_voxels
from odfviewer.scene.results.exports import TABLES, export_table
from tests.io.scans import save
from tests.scene.scenes import front, save_stored_as, sh_of, state_of, with_bundle


@pytest.fixture(scope="module")
def halves(tmp_path_factory):
    """6 x 4 x 2 voxels of 2 mm: one fibre where i < 3, and a right-angled crossing elsewhere."""
    field = np.tile(sh_of([1, 0, 0]), (6, 4, 2, 1))
    field[3:] = sh_of([1, 0, 0], [0, 1, 0])
    return save_stored_as(tmp_path_factory.mktemp("field") / "halves.nii", field)


@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 3), st.integers(0, 1)), min_size=1))
def test_runs_hold_any_voxels(halves, voxels):
    decoded = decode_voxels(Region.of("", np.array(list(voxels))).as_text(), odfviewer.load(halves).shape)
    assert set(map(tuple, decoded.tolist())) == voxels


def test_an_outline_takes_the_voxels_whose_centres_it_holds(halves):
    geometry = front(state_of(halves, "--slice", 1))
    triangle = np.array([(-1, -1), (4, -1), (-1, 4)])
    assert sorted(voxels_inside(geometry, triangle).tolist()) == [[0, 0, 1], [0, 1, 1], [1, 0, 1]]


def test_labels_on_a_mirrored_finer_grid_land_on_the_same_tissue(halves, tmp_path):
    labels = np.zeros((12, 8, 4), np.int16)
    labels[:2], labels[-4:] = 7, 3  # i runs to the left here
    affine = np.array([[-1, 0, 0, 10.4], [0, 1, 0, -0.4], [0, 0, 1, -0.4], [0, 0, 0, 1]])
    regions = read_regions(str(save(tmp_path / "atlas.nii", labels, affine)), odfviewer.load(halves))
    assert [(region.name, set(region.voxels[:, 0])) for region in regions] == [("atlas 3", {0, 1}), ("atlas 7", {5})]


def test_a_region_knows_which_of_its_voxels_are_resolved(halves):
    found = many_voxels.region_values(state_of(halves, "--region", "Both: 1-3,0,0"), 0).get()
    assert found.resolved.tolist() == [False, False, True]
    assert found.values.tolist() == pytest.approx([0, 0, 0.9], abs=0.101)


def test_every_table_exports_and_a_name_is_no_formula(halves, tmp_path):
    state = state_of(halves, "--voxel", 4, 1, 0, "--pin", 0, 0, 0, "--pin", 5, 0, 0, "--region", "x: 1-3,0,0")
    state = document_edits.rename_region(state, 0, "=1+1")
    rows = {}
    for name in TABLES:
        export_table(with_bundle(state) if name == "profile" else state, name, tmp_path / "table.csv", no_progress)
        rows[name] = list(csv.DictReader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()))
    assert [len(rows[name]) for name in ("admat", "points", "pins", "region_voxels")] == [90, 642, 2, 3]
    assert sum(int(row["count"]) for row in rows["admat"]) == 642
    assert [float(row["separability"]) > 0 for row in rows["pins"]] == [False, True]
    assert {row["region"] for row in rows["regions"]} == {"'=1+1"}
    assert list(rows["metrics"][0].values()) == ["status", "", "resolved"]
