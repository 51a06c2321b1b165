"""Scenes with patches of a known size and colour, and finding those patches in a picture."""

import numpy as np
from matplotlib.image import imread
from scipy import ndimage

from tests.scene.scenes import save_stored_as, sh_of

RED = (255, 64, 48)  # the top of the colour map "red"
NO_KEYS = ("--no-color-bar", "--no-direction-key", "--no-orientation-labels", "--no-scale-bar")
CUBE_CENTRE = (12, 6, 4)


def save_fibres(path, axis=(1, 0, 0), shape=(24, 14, 9), codes="RAS", affine=None):
    """A field with one fibre along the world's `axis` in every voxel. By default the voxels are 2 mm wide."""
    return save_stored_as(path, np.tile(sh_of(axis), (*shape, 1)), codes, affine)


def red_cube(folder):
    """The words of a command line for a field of three unequal sides, with a red cube of 10 mm at `CUBE_CENTRE`."""
    cube = np.zeros((24, 14, 9), np.float32)
    cube[10:15, 4:9, 2:7] = 1
    layer = "--layer", save_stored_as(folder / "cube.nii", cube), "--layer-set", 1, "colormap=red"
    return [save_fibres(folder / "fod.nii"), *layer, "--voxel", *CUBE_CENTRE, "--glyphs", "none"]


def rendered(cli, folder, *words):
    """The pixels (H, W, 3), from 0 to 255, of what the render command draws."""
    status, _, errors = cli("render", "--width-mm", 120, "--dpi", 100, *words, "-o", folder / "figure.png")
    assert status == 0, errors
    pixels = np.round(255 * imread(folder / "figure.png")[..., :3]).astype(int)
    (folder / "figure.png").unlink()
    return pixels


def has_color(pixels, color, within=12):
    return np.abs(pixels - color).max(axis=-1) <= within


def patches(marked):
    """(N, 4): the left, top, width and height of each connected part of `marked` (H, W), but for specks."""
    parts = ndimage.find_objects(ndimage.label(marked, np.ones((3, 3)))[0])
    boxes = np.array([(x.start, y.start, x.stop - x.start, y.stop - y.start) for y, x in parts]).reshape(-1, 4)
    return boxes[boxes[:, 2:].min(axis=1) > 3]


def main_channel(pixels):
    """0, 1 or 2: whether red, green or blue is the strongest in most of the coloured pixels."""
    colored = pixels[np.ptp(pixels, axis=-1) > 50]
    assert len(colored) > 30
    return np.bincount(colored.argmax(axis=-1)).argmax()
