import gzip

import nibabel as nib
import numpy as np
import pytest

from odfviewer import InputError
from odfviewer.io.images import read_volume

AFFINE = np.array([[0, 0, -2.0, 10], [1.5, 0, 0, -20], [0, -1, 0, 30], [0, 0, 0, 1]])
VALUES = np.arange(60).reshape(3, 4, 5)


@pytest.mark.parametrize("suffix", [".mgz", ".mgh"])
@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4"])
def test_what_nibabel_wrote(tmp_path, suffix, dtype):
    nib.save(nib.MGHImage(VALUES.astype(dtype), AFFINE), path := tmp_path / f"a{suffix}")
    volume = read_volume(path)
    np.testing.assert_array_equal(volume.values, VALUES)
    np.testing.assert_allclose(volume.affine, AFFINE, atol=1e-5)


def test_damage_is_explained_without_the_trailer(tmp_path):
    content = nib.MGHImage(VALUES.astype("f4"), AFFINE).to_bytes() + b"mri_convert /home/SECRET"
    huge, unknown_type = content[:4] + b"\0\1\0\0" * 3 + content[16:], content[:23] + b"\x63" + content[24:]
    cases = [(content[:50], "cut short"), (content[:400], "cut short"), (huge, "limit"), (unknown_type, "damaged")]
    for damaged, cause in [*cases, (content[::-1], "not a FreeSurfer")]:
        (tmp_path / "a.mgz").write_bytes(gzip.compress(damaged))
        with pytest.raises(InputError, match=f"a.mgz: .*{cause}") as caught:
            read_volume(tmp_path / "a.mgz")
        assert "SECRET" not in str(caught.value)


def test_real_labels(data):
    volume, image = read_volume(data / "labels/aparc+aseg.mgz"), nib.load(data / "labels/aparc+aseg.mgz")
    np.testing.assert_array_equal(volume.values, image.dataobj)
    np.testing.assert_allclose(volume.affine, image.affine)
