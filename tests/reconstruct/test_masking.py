import nibabel as nib
import numpy as np
import pytest
from dipy.data import get_fnames
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import ndimage

from odfviewer.reconstruct import masking
from odfviewer.reconstruct.masking import automatic_mask, inner_part


def head(sigma):
    """A brain with bright ventricles and a dark nucleus, inside a scalp that a bridge joins to it."""
    x, y, z = np.indices((56, 60, 52)) - np.reshape([28, 30, 26], (3, 1, 1, 1))
    radius = np.sqrt(x**2 + y**2 + z**2)
    parts = [radius < 5, np.hypot(x - 10, np.hypot(y, z)) < 1.8, radius < 19, abs(radius - 23) < 1.2]
    image = np.select([*parts, (radius < 23) & (np.hypot(x, y) < 1.5)], [1400.0, 40, 300, 200, 200])
    noise = sigma * np.random.default_rng(0).standard_normal((2, *image.shape))
    return np.hypot(image + noise[0], noise[1]), radius < 19


def dice(a, b):
    return 2 * np.sum(a & b) / (a.sum() + b.sum())


@pytest.mark.parametrize("sigma", [3, 20])
@pytest.mark.parametrize("part", [np.s_[:], np.s_[:, :, 24:26], np.s_[:, 30:31]])
def test_the_brain_is_kept_whole_without_its_scalp(sigma, part):
    image, brain = head(sigma)
    mask = automatic_mask(image[part])
    assert dice(mask, brain[part]) > 0.97 and mask[ndimage.binary_erosion(brain)[part]].all()


def test_an_image_that_is_already_masked_keeps_its_mask():
    image, brain = head(10)
    np.testing.assert_array_equal(automatic_mask(image * brain), brain)


def test_storage_order_does_not_matter():
    image, _ = head(20)
    np.testing.assert_array_equal(automatic_mask(image[::-1].T).T[::-1], automatic_mask(image))


@pytest.mark.parametrize("name", ["small_64D", "small_101D", "small_25"])
def test_a_crop_with_no_background_is_kept(name):
    assert automatic_mask(nib.load(get_fnames(name=name)[0]).get_fdata()[..., 0]).all()


def test_real_scans(data, human, fiber_cup):
    volume, gradients = human
    brain = nib.load(data / "hardi_mdt/b1k_b2k_example_slices_24_38_mask.nii.gz").get_fdata().squeeze() > 0
    assert dice(automatic_mask(volume[..., gradients.is_b0].mean(axis=-1)), brain) > 0.97
    volume, _, fibres = fiber_cup
    mask = automatic_mask(volume[..., 0])
    assert mask[fibres].mean() > 0.98 and mask.mean() < 0.3


@given(
    arrays.arrays(np.float32, arrays.array_shapes(min_dims=3, max_dims=3, max_side=10), elements=st.floats(width=32))
)
def test_any_image_gives_a_mask_of_voxels_with_signal(image):
    mask, has_signal = automatic_mask(image), np.isfinite(image) & (image > 0)
    assert mask.shape == image.shape and not mask[~has_signal].any() and mask.any() == has_signal.any()


@pytest.mark.parametrize("density", [0.1, 0.3, 0.6, 1])
def test_parts_are_those_of_scipy(density):
    mask = np.random.default_rng(1).random((9, 14, 11)) < density
    labels, sizes = masking._parts(mask)
    np.testing.assert_array_equal(labels, ndimage.label(mask)[0])
    np.testing.assert_array_equal(sizes[1:], np.bincount(labels.ravel())[1:])


def test_the_inner_part_of_a_ball_of_a_slab_and_of_a_small_object():
    distance = np.linalg.norm(np.indices((61, 61, 61)) - 30, axis=0)
    inner = inner_part(distance < 30)
    assert inner[distance < 26].all() and not inner[distance > 28.5].any()
    slab = np.pad(np.ones((80, 80, 2), bool), 2)
    assert inner_part(slab).sum() == 74 * 74 * 2
    assert (inner_part(distance < 8) == (distance < 8)).all()
