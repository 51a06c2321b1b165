import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from nibabel.affines import apply_affine

from odfviewer.core.space.streamlines import Streamlines, crossed_voxels, placement_warning, streamlines_through

SHAPE = (6, 5, 4)
AFFINE = np.array([[0.3, -2, 0, 4], [1.5, 0.2, 0, -3], [0, 0.4, 3, 7], [0, 0, 0, 1]])


def crossed_by_slabs(line):
    """Every segment against every voxel's box."""
    places, voxels = apply_affine(np.linalg.inv(AFFINE), line), np.moveaxis(np.indices(SHAPE), 0, -1)[..., None, :]
    times = np.array([(voxels + side - places[:-1]) / np.diff(places, axis=0) for side in (-0.5, 0.5)])
    return (times.min(axis=0).max(axis=-1).clip(0) < times.max(axis=0).min(axis=-1).clip(None, 1)).any(axis=-1)


@given(st.integers(0, 10**6))
def test_crossings_are_exact_even_between_distant_points(seed):
    random = np.random.default_rng(seed)
    lines = [apply_affine(AFFINE, random.uniform(-3, 8, (random.integers(2, 5), 3))).astype("f4") for _ in range(5)]
    streamlines, expected = Streamlines.of(lines), np.array([crossed_by_slabs(line) for line in lines])
    assert np.array_equal(crossed_voxels(streamlines, SHAPE, AFFINE), expected.any(axis=0))
    mask = random.random(SHAPE) < 0.1
    through = streamlines_through(streamlines, mask, AFFINE)
    assert through.tolist() == [n for n in range(5) if (expected[n] & mask).any()]
    assert np.array_equal(streamlines.take(through).points, Streamlines.of([lines[n] for n in through]).points)


def test_tangents_and_values_stay_within_each_streamline():
    streamlines = Streamlines.of([np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0]]), np.array([[1, 1, 0], [1, 1, -4]])])
    assert streamlines.tangents().tolist() == [[1, 0, 0]] * 3 + [[0, 0, -1]] * 2
    values = streamlines.values_along(np.arange(6).reshape(3, 2, 1), np.eye(4))
    np.testing.assert_array_equal(values, [0, 2, 4, 3, np.nan])


def test_streamlines_that_miss_the_image_get_a_warning():
    inside, mask = np.array([[1, 1, 1], [5, 1, 1]]), np.ones((10, 10, 10), bool)
    assert placement_warning(Streamlines.of([inside, inside + 50]), mask, np.eye(4)) is None
    assert "Only 1 of the 3" in placement_warning(Streamlines.of([inside, inside + 50, inside - 50]), mask, np.eye(4))
    assert "No streamline" in placement_warning(Streamlines.of([inside + 50]), mask, np.eye(4))
