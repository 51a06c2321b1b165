"""Integers that nibabel scaled have no exact 0 or whole number, and large ones do not fit float32."""

import nibabel as nib
import numpy as np
import pytest

import odfviewer
from odfviewer.io.labels import read_labels
from odfviewer.render.slice.layers.table import layer_picture
from tests.io.scans import LAS, lobe_sh, opened, save
from tests.scene.scenes import front, state_of

HALF = np.arange(4)[:, None, None] * np.ones((4, 3, 2)) >= 2


def as_int16(path, values):
    nib.save(nib.Nifti1Image(values.astype(np.float64), LAS, dtype=np.int16), path)
    assert not np.array_equal(nib.load(path).get_fdata(), values)
    return path


@pytest.fixture
def fod(tmp_path):
    return save(tmp_path / "fod.nii", lobe_sh(shape=HALF.shape))


def test_the_background_of_odfs_stays_empty(tmp_path):
    path = as_int16(tmp_path / "a.nii", lobe_sh(shape=HALF.shape) * HALF[..., None])
    for field in (opened(path).field, odfviewer.from_array(nib.load(path))):
        np.testing.assert_array_equal(field.mask, HALF)


def test_a_mask_keeps_its_outside(tmp_path, fod):
    path, image = tmp_path / "mask.nii", nib.Nifti1Image(np.where(HALF, 32767, -32768).astype(np.int16), LAS)
    image.header.set_slope_inter(1 / 65535, 0.50001)  # the whole range of the type, as some converters use it
    nib.save(image, path)
    assert np.all(nib.load(path).get_fdata() != 0)
    for mask in (path, nib.load(path)):
        np.testing.assert_array_equal(odfviewer.load(fod, mask=mask).mask, HALF)


def test_labels_stay_labels(tmp_path, fod):
    labels = np.arange(24).reshape(HALF.shape) % 3 * 17 + 1000 * HALF
    found, values = read_labels(str(as_int16(tmp_path / "labels.nii", labels)), opened(fod).field)
    assert found == [17, 34, 1000, 1017, 1034] and np.array_equal(values, labels)


def test_labels_that_were_spread_over_a_byte(tmp_path, fod):
    labels = np.resize([0, 1, 37, 100], HALF.shape)
    nib.save(nib.Nifti1Image(labels.astype(float), LAS, dtype=np.uint8), tmp_path / "labels.nii")
    np.testing.assert_array_equal(read_labels(str(tmp_path / "labels.nii"), opened(fod).field)[1], labels)


def test_labels_beyond_float32_stay_apart(tmp_path, fod):
    path = save(tmp_path / "labels.nii", (484_682_513 + 4 * HALF).astype(np.int32))
    assert read_labels(str(path), opened(fod).field)[0] == [484_682_513, 484_682_517]
    state = state_of(fod, "--layer", path, "--layer-set", 1, "kind=atlas")
    geometry = front(state)
    picture = layer_picture(state, state.layers[-1], 0, geometry)
    assert picture.describe(geometry.to_plane(geometry.cells(np.array([3, 1, 0])))) == "label 484682517"
    assert len(np.unique(picture.pixels)) == 2
