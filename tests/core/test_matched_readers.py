"""Everything that can be read of a matched field comes from the same voxel of the original."""

import inspect

import numpy as np
import pytest
from nibabel.affines import from_matvec

from odfviewer.core.basis import SampledBasis
from odfviewer.core.field import OdfField
from odfviewer.core.gradients import GradientTable
from odfviewer.core.matching import match_field
from odfviewer.core.signal import Signal

SHAPE = (4, 4, 4)
AFFINE = from_matvec(2 * np.eye(3), (-5, 3, 1))
BASIS = SampledBasis(np.eye(3), True)
# From a voxel of the matched field to the voxel of the original that lies in the same place.
TO_ORIGINAL = from_matvec(np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]]), (3, 1, 0))
# By the name of its argument to OdfField: how each is read, and the number that it adds to a voxel's indices.
READERS = {
    "read": (lambda field: field.coefficients, 10),
    "read_eigenvalues": (lambda field: field.eigenvalues, 20),
    "signal": (lambda field: field.signal.read, 30),
    "read_fractions": (lambda field: field.read_fractions, 40),
}


def test_every_reader_of_a_field_is_tried():
    assert set(inspect.signature(OdfField).parameters) - {"affine", "mask", "basis"} == set(READERS)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    "transform", [np.eye(4), from_matvec(np.eye(3)[[1, 2, 0]], (7, -9, 4))], ids=["one space", "transform"]
)
def test_a_reader_gives_the_voxel_that_lies_in_the_same_place(name, transform):
    readers = {key: lambda voxels, add=add: voxels + np.float32(add) for key, (_, add) in READERS.items()}
    readers["signal"] = Signal(GradientTable(np.full(3, 1000.0), np.eye(3)), readers["signal"], None)
    original = OdfField(AFFINE, np.ones(SHAPE, bool), BASIS, **readers)
    onto = OdfField.from_array(np.ones((4, 3, 4, 3)), BASIS, transform @ AFFINE @ TO_ORIGINAL)
    voxels, (reader_of, added) = np.argwhere(onto.mask), READERS[name]
    i, j, k = voxels.T
    values = reader_of(match_field(original, onto, transform))(voxels)
    assert np.array_equal(values - added, np.column_stack([3 - k, j + 1, i]))
