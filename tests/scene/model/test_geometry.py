import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nibabel.affines import apply_affine
from scipy.spatial.transform import Rotation

from odfviewer.scene.model.geometry import SliceGeometry, natural_plane

SHAPE = (7, 8, 9)
WORLD = {"R": (1, 0, 0), "L": (-1, 0, 0), "A": (0, 1, 0), "P": (0, -1, 0), "S": (0, 0, 1), "I": (0, 0, -1)}


@st.composite
def geometries(draw):
    """Any storage order, any voxel size, and a tilt of up to 26°."""
    affine = np.eye(4)
    steps = [draw(st.floats(0.3, 4)) * draw(st.sampled_from([-1, 1])) for _ in range(3)]
    tilt = Rotation.from_rotvec([draw(st.floats(-15, 15)) for _ in range(3)], degrees=True).as_matrix()
    affine[:3, :3] = tilt @ np.diag(steps)[:, draw(st.permutations(range(3)))]
    affine[:3, 3] = -20, 13, 5
    plane = draw(st.sampled_from(["axial", "coronal", "sagittal"]))
    return SliceGeometry(SHAPE, affine, plane, draw(st.integers(0, 6)), draw(st.booleans()))


@given(geometries())
def test_the_view_is_a_rotation_and_its_letters_are_true(geometry):
    assert geometry.view @ geometry.view.T == pytest.approx(np.eye(3), abs=1e-9)
    assert np.linalg.det(geometry.view) == pytest.approx(1)
    right, up, _ = geometry.view
    for letter, direction in zip(geometry.labels, (-right, right, -up, up), strict=True):
        assert direction @ WORLD[letter] > 0.85


@given(geometries(), st.integers(0, 6), st.integers(0, 6))
def test_a_voxel_is_drawn_and_picked_where_it_is_in_the_world(geometry, a, b):
    voxel = geometry.voxels(np.array([a, b]))
    point = geometry.to_plane(np.array([a, b]))
    assert point == pytest.approx(geometry.view[:2] @ apply_affine(geometry.affine, voxel))
    assert geometry.voxel_at(point + 0.3 * geometry.spacing) == tuple(voxel)
    assert geometry.voxel_at(point + 1000) is None


@given(geometries())
def test_a_step_goes_the_way_of_its_arrow(geometry):
    start = tuple(geometry.voxels(np.array([3, 3])))
    for arrow in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        moved = np.diff(geometry.to_plane(geometry.cells(np.array([start, geometry.step(start, *arrow)]))), axis=0)[0]
        assert moved / np.linalg.norm(moved) == pytest.approx(arrow, abs=1e-6)


@pytest.mark.parametrize(
    ("plane", "radiological", "letters"),
    [("axial", False, "LRPA"), ("axial", True, "RLPA"), ("coronal", True, "RLIS"), ("sagittal", False, "APIS")],
)
def test_conventions(plane, radiological, letters):
    assert "".join(SliceGeometry(SHAPE, np.diag([-2.0, 2, 2, 1]), plane, 0, radiological).labels) == letters


def test_a_slab_opens_in_its_own_plane():
    assert [natural_plane(shape, np.eye(4)) for shape in ((90, 90, 60), (90, 3, 90), (20, 90, 90))] == [
        "axial",
        "coronal",
        "sagittal",
    ]


@given(geometries())
def test_a_slice_knows_its_voxels_and_the_distance_of_others(geometry):
    voxels = np.indices(SHAPE).reshape(3, -1).T
    world = voxels @ geometry.affine[:3, :3].T + geometry.affine[:3, 3]
    own = geometry.marked_voxels(np.ones(SHAPE, bool))
    assert sorted(map(tuple, own)) == sorted(map(tuple, voxels[geometry.contains(voxels)]))
    assert len(own) * geometry.slice_count == len(voxels)
    # By the world alone: the height over the slice, in steps from one slice to the next.
    normal, origin = geometry.view[2], world[geometry.contains(voxels)][0]
    heights = (world - origin) @ normal / (geometry.slice_step @ normal)
    np.testing.assert_allclose(geometry.distance(voxels), heights, atol=1e-6)
    row = geometry.index_row()
    np.testing.assert_allclose(world @ row[:3] + row[3] - geometry.index, heights, atol=1e-6)
    assert geometry.contains(geometry.moved_to_slice(voxels, geometry.index)).all()
    numbers = np.arange(len(voxels)).reshape(SHAPE)
    assert (geometry.sample(numbers)[tuple(geometry.cells(own).T)] == numbers[tuple(own.T)]).all()
