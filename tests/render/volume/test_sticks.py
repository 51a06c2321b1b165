"""A layer of sticks is solid in the 3D view, and can show a measure of its lobes."""

import numpy as np
import pytest

from odfviewer.io.images import write_image
from odfviewer.render.paint.colors import palette
from tests.render.patches import NO_KEYS, has_color, main_channel, rendered, save_fibres

pytestmark = pytest.mark.usefixtures("qapp")
VIEW = ("--layout", "3d", "--width-mm", 60, "--no-markers", "--no-outline-3d", *NO_KEYS)


def one_voxel(folder, directions, **lists):
    """The words that show a fixel folder, whose only fixels are in the middle of a small field."""
    (fixels := folder / "fixels").mkdir()
    index = np.zeros((3, 3, 3, 2), np.uint32)
    index[1, 1, 1, 0] = len(directions)
    write_image(fixels / "index.mif", index, np.diag([2, 2, 2, 1]))
    for name, values in {"directions": directions, **lists}.items():
        write_image(fixels / f"{name}.mif", np.float32(values).reshape(len(directions), -1, 1), np.eye(4))
    field = save_fibres(folder / "fod.nii", shape=(3, 3, 3), affine=np.diag([2, 2, 2, 1]))
    return field, "--layer", fixels, "--voxel", 1, 1, 1, "--glyphs", "none", "--layer-set", 1, "size=2"


@pytest.mark.usefixtures("opengl")
def test_a_stick_stands_out_of_its_plane(cli, tmp_path):
    words = *one_voxel(tmp_path, [(0, 0, 1)]), *VIEW, "--planes-3d", "axial"
    solid, flat = (rendered(cli, tmp_path, *words, "--glyphs-3d", where) for where in ("cursor", "none"))
    assert main_channel(solid) == 2
    heights = [(np.ptp(pixels, axis=-1) > 50).any(axis=1).sum() for pixels in (solid, flat)]
    assert heights[0] > 3 * heights[1]


@pytest.mark.parametrize(("color", "steps"), [("share", (192, 64)), ("integral", (255, 85)), ("dispersion", (0, 255))])
def test_a_stick_has_the_colour_of_its_measure(cli, tmp_path, color, steps):
    words = one_voxel(tmp_path, np.eye(3)[:2], afd=[3, 1], peak_amp=[1, 1], disp=[1, 2])
    pixels = rendered(
        cli, tmp_path, *words, "--layer-set", 1, f"color={color}", "--layout", "slice", "--no-markers", *NO_KEYS
    )
    across, upright = (np.ptp(np.argwhere(has_color(pixels, palette("plasma")[step], 6)), axis=0) for step in steps)
    assert across[1] > 3 * across[0]
    assert upright[0] > 3 * upright[1]


def test_a_measure_that_the_folder_lacks_is_said(cli, tmp_path):
    words = *one_voxel(tmp_path, [(1, 0, 0)]), "--layer-set", 1, "color=dispersion"
    assert "disp.mif" in cli("render", *words, "-o", tmp_path / "figure.png")[2]
