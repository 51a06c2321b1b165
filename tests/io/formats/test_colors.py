"""NIfTI images whose voxels are colours."""

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.parallel import no_progress
from odfviewer.io.formats.table import read_source
from odfviewer.io.settings import InputSettings


@pytest.mark.parametrize("name", ["fa.nii", "fa.nii.gz"])
@pytest.mark.parametrize("channels", ["RGB", "RGBA"])
def test_colours_are_three_volumes(tmp_path, name, channels):
    values = np.random.default_rng(0).integers(256, size=(4, 5, 6, len(channels)), dtype="u1")
    nib.save(nib.Nifti1Image(values.view([(one, "u1") for one in channels])[..., 0], np.eye(4)), tmp_path / name)
    source = read_source(tmp_path / name, InputSettings(), no_progress)
    assert source.is_color and source.values.dtype == np.uint8
    np.testing.assert_array_equal(source.values, values[..., :3])
    np.testing.assert_array_equal(source.read(np.array([[1, 2, 3]]))[0], values[1, 2, 3, :3])
