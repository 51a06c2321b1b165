"""Red stays red and blue stays blue in all that the 3D view draws."""

import nibabel as nib
import numpy as np
import pytest

from tests.render.patches import NO_KEYS, RED, has_color, main_channel, red_cube, rendered, save_fibres

pytestmark = pytest.mark.usefixtures("qapp", "opengl")
VIEW = ("--layout", "3d", "--width-mm", 60, "--no-markers", "--no-outline-3d", *NO_KEYS)
SMALL = (3, 3, 3)
PARTS = {
    "flat glyphs": ("--glyphs-3d", "none"),
    "direction map": ("--glyphs", "none", "--map", "dec"),
    "solid glyphs": ("--planes-3d", "none"),
    "solid sticks": ("--planes-3d", "none", "--glyphs", "sticks"),
}
# Two of the three channels are enough: every other order of the three moves one of them.
CHANNELS = pytest.mark.parametrize("axis", [0, 2], ids=["left-right is red", "up-down is blue"])


@pytest.mark.parametrize("plane", ["axial", "coronal", "sagittal"])
def test_a_layer_has_its_own_colour_on_a_plane(cli, tmp_path, plane):
    pixels = rendered(cli, tmp_path, *red_cube(tmp_path), *VIEW, "--planes-3d", plane)
    assert has_color(pixels, RED, 3).sum() > 100


@CHANNELS
@pytest.mark.parametrize("part", PARTS)
def test_a_fibre_has_the_colour_of_its_direction(cli, tmp_path, part, axis):
    field = save_fibres(tmp_path / "fod.nii", np.eye(3)[axis], SMALL)
    assert main_channel(rendered(cli, tmp_path, field, *VIEW, *PARTS[part])) == axis


@CHANNELS
@pytest.mark.parametrize("style", ["lines", "tubes"])
def test_a_streamline_has_the_colour_of_its_direction(cli, tmp_path, style, axis):
    line = 2 + np.outer([-2, 0, 2], np.eye(3)[axis])
    nib.streamlines.save(nib.streamlines.Tractogram([line], affine_to_rasmm=np.eye(4)), str(tmp_path / "a.tck"))
    words = "--layer", tmp_path / "a.tck", "--layer-set", 1, f"style={style}", "--planes-3d", "none", "--glyphs", "none"
    assert main_channel(rendered(cli, tmp_path, save_fibres(tmp_path / "fod.nii", shape=SMALL), *VIEW, *words)) == axis


@pytest.mark.parametrize("part", PARTS)
def test_the_colours_are_those_of_the_active_field(cli, tmp_path, part):
    fields = save_fibres(tmp_path / "a.nii", (1, 0, 0), SMALL), save_fibres(tmp_path / "b.nii", (0, 1, 0), SMALL)
    assert main_channel(rendered(cli, tmp_path, *fields, *VIEW, *PARTS[part], "--active-field", 2)) == 1
