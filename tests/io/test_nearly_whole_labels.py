"""Labels that are nearly whole stay apart, also if only the highest is exact."""

import nibabel as nib
import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.io.labels import read_labels


def test_an_exact_top_label_does_not_make_one_mask(tmp_path):
    values = np.repeat(np.float32([0, 1.0001, 2]), 32).reshape(6, 4, 4)
    nib.save(nib.Nifti1Image(values, np.eye(4)), tmp_path / "atlas.nii")
    labels, found = read_labels(str(tmp_path / "atlas.nii"), OdfField.from_array(np.ones((6, 4, 4, 1)), ShBasis(0)))
    assert labels == [1, 2] and np.array_equal(found, np.round(values))
