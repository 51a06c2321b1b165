import nibabel as nib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.core.errors import InputError
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.layers.lookup_finding import find_lookup_table
from odfviewer.io.layers.lookup_table import read_lookup_table
from odfviewer.scene.edits.region_edits import apply_voxels, brush_cells, through_slices
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.regions import Region, read_regions
from odfviewer.scene.results.regions.region_sources import bundle_voxels, values_on_grid, voxels_in_range
from odfviewer.scene.saving.region_files import save_labels, save_mask
from tests.io.scans import save
from tests.scene.scenes import save_stored_as, sh_of, state_of

VOXELS = st.sets(st.tuples(st.integers(0, 5), st.integers(0, 3), st.integers(0, 1)), min_size=1)


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    """6 x 4 x 2 voxels of 2 mm, stored with i running left. Those at x = 0, 6 and 8 mm hold a crossing."""
    field = np.tile(sh_of([1, 0, 0]), (6, 4, 2, 1))
    field[[0, 3, 4]] = sh_of([1, 0, 0], [0, 1, 0])
    return state_of(save_stored_as(tmp_path_factory.mktemp("field") / "a.nii", field, "LAS"))


def as_set(voxels):
    return set(map(tuple, voxels.tolist()))


def xs_of(state, voxels):
    return set(nib.affines.apply_affine(state.grid.affine, voxels)[:, 0])


@given(VOXELS, VOXELS)
def test_regions_combine_as_sets_do(state, first, second):
    start = apply_voxels(state, np.array(list(first)), "add")
    for mode, wanted in {"add": first | second, "subtract": first - second, "intersect": first & second}.items():
        regions = apply_voxels(start, np.array(list(second)), mode).regions
        assert [(one.name, as_set(one.voxels)) for one in regions] == ([("Region 1", wanted)] if wanted else [])
    assert apply_voxels(start, np.array(list(second)), "new").chosen_region.name == "Region 2"


@pytest.mark.parametrize(("size", "count"), [(1, 1), (2, 4), (3, 9), (4, 12), (5, 21)])
def test_a_brush_is_as_wide_as_its_size(size, count):
    geometry, point = SliceGeometry((20, 20, 3), np.eye(4), "axial", 1, False), np.array([9.2, 9.2])
    cells = brush_cells(geometry, point, point, size)
    assert (len(cells), *np.ptp(cells, axis=0) + 1) == (count, size, size) and (9, 9) in as_set(cells)


def test_a_brush_is_round_in_mm_and_a_quick_stroke_has_no_gaps():
    geometry = SliceGeometry((20, 20, 5), np.diag([1.0, 1, 3, 1]), "coronal", 1, False)
    point = np.array([9.0, 6.0])
    assert (np.ptp(brush_cells(geometry, point, point, 9), axis=0) + 1).tolist() == [9, 3]
    line = brush_cells(geometry, np.array([-30.0, 6]), np.array([60.0, 6]), 1)
    assert as_set(line) == {(i, 2) for i in range(20)}
    assert as_set(through_slices(geometry, np.array([[4, 1, 2]]), 2)) == {(4, j, 2) for j in range(4)}


def test_a_threshold_takes_a_range_or_its_connected_part(state):
    values = values_on_grid(state, "peak_count")
    assert xs_of(state, voxels_in_range(values, 2, None)) == {0, 6, 8}
    assert xs_of(state, voxels_in_range(values, None, 1)) == {2, 4, 10}
    assert xs_of(state, voxels_in_range(values, 2, 2, seed=(1, 0, 0))) == {6, 8}
    with pytest.raises(InputError, match="has the value 1"):
        voxels_in_range(values, 2, None, seed=(0, 0, 0))
    with pytest.raises(InputError, match="from 1 to 2"):
        voxels_in_range(values, 3, None)
    with pytest.raises(InputError, match="FA needs"):
        values_on_grid(state, "fa")


def test_an_image_is_thresholded_in_the_world_and_only_where_it_reaches(state, tmp_path):
    ramp = np.broadcast_to(np.arange(7, dtype=np.float32)[:, None, None] + 0.5, (7, 8, 4))  # x + 0.5, up to x = 6
    layered = state_of(state.specs[0].input, "--layer", save(tmp_path / "x.nii", ramp, np.eye(4)))
    values = values_on_grid(layered, layered.layers[-1])
    assert xs_of(state, voxels_in_range(values, 3, None)) == {4, 6}
    assert xs_of(state, voxels_in_range(values, None, 3)) == {0, 2}


def test_a_bundle_takes_the_voxels_between_its_points(state):
    line = np.array([[2.0, 2, 0], [8, 2, 0]])
    voxels = bundle_voxels(state, [Streamlines.of([line])])
    assert xs_of(state, voxels) == {2, 4, 6, 8} and as_set(voxels[:, 1:]) == {(1, 0)}
    with pytest.raises(InputError, match="No streamline crosses"):
        bundle_voxels(state, [Streamlines.of([line + 100])])


def test_saved_regions_come_back_with_their_places_and_names(state, tmp_path):
    small, large = Region.of('"Small"\tone, é', [[1, 1, 0]]), Region.of("FA ≥ 0.2", [[0, 1, 0], [1, 1, 0], [5, 3, 1]])
    path = tmp_path / "regions.nii.gz"
    assert save_labels(path, [small, large], state.grid) == 1
    image = nib.load(path)
    assert np.allclose(image.affine, nib.load(state.specs[0].input).affine)
    labels = np.asarray(image.dataobj)
    assert as_set(np.argwhere(labels == 1)) == {(1, 1, 0)} and as_set(np.argwhere(labels == 2)) == {
        (0, 1, 0),
        (5, 3, 1),
    }
    assert [label.name for label in read_lookup_table(find_lookup_table(path)).values()] == [
        '"Small" one, é',
        large.name,
    ]
    save_mask(path, large, state.grid)  # over it, whose names must not stay
    assert [region.runs for region in read_regions(str(path), state.grid)] == [large.runs]
    assert [label.name for label in read_lookup_table(find_lookup_table(path)).values()] == [large.name]
    save_mask(tmp_path / "mask.nii", large, state.grid)
    assert np.asarray(nib.load(tmp_path / "mask.nii").dataobj).sum() == 3
    assert sorted(file.name for file in tmp_path.iterdir()) == ["mask.nii", "regions.nii.gz", "regions_labels.tsv"]
