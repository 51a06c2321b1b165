import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.matching import match_field
from odfviewer.core.sphere import icosphere

DIRECTIONS = icosphere(42).vertices
AFFINE = np.array([[2, 0, 0, -5], [0, 2, 0, 3], [0, 0, 3, 1], [0, 0, 0, 1.0]])
VALUES = np.random.default_rng(0).uniform(0.1, 1, (4, 5, 3, 15)).astype(np.float32)
FIELD = OdfField.from_array(VALUES, ShBasis(4), AFFINE)
EVERY = np.moveaxis(np.indices(FIELD.shape), 0, -1)


def test_the_same_grid_is_left_alone():
    other = OdfField.from_array(VALUES + 1, ShBasis(4), AFFINE + 1e-7 * np.eye(4, k=3))
    assert match_field(other, FIELD, None) is other
    assert match_field(other, FIELD, np.eye(4)) is other


def test_another_storage_order_and_a_crop():
    stored = VALUES[::-1, 1:].swapaxes(0, 2)
    to_original = np.array([[0, 0, -1, 3], [0, 1, 0, 1], [1, 0, 0, 0], [0, 0, 0, 1]])
    matched = match_field(OdfField.from_array(stored, ShBasis(4), AFFINE @ to_original), FIELD)
    assert np.array_equal(matched.coefficients(EVERY)[:, 1:], VALUES[:, 1:])
    assert not matched.mask[:, 0].any()


def test_a_coarser_field_gives_its_nearest_voxel():
    to_fine = np.array([[3, 0, 0, 1], [0, 3, 0, 1], [0, 0, 3, 1], [0, 0, 0, 1]])
    coarse = OdfField.from_array(VALUES[1::3, 1::3, 1::3], ShBasis(4), AFFINE @ to_fine)
    assert np.array_equal(match_field(coarse, FIELD).coefficients([[0, 2, 0], [2, 3, 2]]), VALUES[1, [1, 4], 1])


@pytest.mark.parametrize("basis", [ShBasis(4), SampledBasis(icosphere(42).half[:15], True)])
@pytest.mark.parametrize("stretch", [1, 1.5, -1])
def test_odfs_turn_with_the_transform(basis, stretch):
    turn = Rotation.random(random_state=1).as_matrix()
    transform = np.eye(4)
    transform[:3] = np.c_[stretch * turn, [30, -20, 5]]
    field = OdfField(AFFINE, FIELD.mask, basis, FIELD.coefficients, lambda voxels: voxels.astype(np.float32))
    matched = match_field(field, OdfField.from_array(VALUES, basis, transform @ AFFINE), transform)
    directions = DIRECTIONS[:15]
    assert matched.sample(EVERY, directions @ turn.T) == pytest.approx(field.sample(EVERY, directions), abs=1e-5)
    assert np.array_equal(matched.eigenvalues(EVERY), EVERY)


def test_no_overlap():
    with pytest.raises(InputError, match="does not overlap"):
        match_field(OdfField.from_array(VALUES, ShBasis(4), AFFINE + 100 * np.eye(4, k=3)), FIELD)
    left, right = (OdfField.from_array(VALUES * side[..., :1], ShBasis(4)) for side in (EVERY < 2, EVERY >= 2))
    with pytest.raises(InputError, match="does not overlap"):
        match_field(left, right)
