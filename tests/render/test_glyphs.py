"""The ray caster against a brute-force picture: the analytic shape on a million directions, through a depth buffer."""

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, binary_erosion
from scipy.spatial.transform import Rotation

from odfviewer.core.basis import ShBasis
from odfviewer.core.sphere import unit
from odfviewer.render.paint.glyphs import Glyphs, draw_glyphs
from tests.io.scans import lobe
from tests.scene.scenes import sh_of

AXES = unit(np.array([[2.0, 3, 6], [1, -1, 0.3]]))
VIEW = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()


def picture(coefficients, radius, fine=True, view=VIEW, centre=None, **options):
    """(H, W, 4): blue, green, red and alpha."""
    side = 2 * int(1.2 * radius) + 6
    image = np.zeros((side, side), np.uint32)
    glyph = Glyphs(ShBasis(8), coefficients[None], np.zeros(1), np.ones(1), 1.1, **options)
    draw_glyphs(image, glyph, np.array([centre or (side / 2, side / 2)]), radius, view, fine)
    return image.view(np.uint8).reshape(side, side, 4).astype(float)


def test_outline_and_nearest_surface_are_those_of_a_depth_buffer():
    drawn = picture(sh_of(*AXES), 60)
    directions = unit(np.random.default_rng(0).normal(size=(1_000_000, 3)))
    points = (directions * sum(lobe(directions, axis) for axis in AXES)[:, None]) @ VIEW.T
    order = np.argsort(points[:, 2])
    nearest = np.zeros((*drawn.shape[:2], 3))
    rows, columns = (np.floor(len(drawn) / 2 + 60 * side[order]).astype(int) for side in (-points[:, 1], points[:, 0]))
    nearest[rows, columns] = np.abs(directions[order])
    covered = nearest.any(axis=-1)
    inside = binary_erosion(covered, iterations=2)
    assert drawn[inside, 3].min() > 240 and drawn[~binary_dilation(covered), 3].max() == 0
    assert np.mean(drawn[inside, 2::-1].argmax(axis=1) == nearest[inside].argmax(axis=1)) > 0.95


@pytest.mark.parametrize("radius", [1.5, 2.6, 5, 20, 150])
@pytest.mark.parametrize("fine", [False, True])
def test_a_sphere_covers_its_area_at_every_level_of_detail(radius, fine):
    alpha = picture(np.eye(45, dtype=np.float32)[0] * np.sqrt(4 * np.pi), radius, fine)[..., 3] / 255
    assert alpha.sum() == pytest.approx(np.pi * radius**2, rel=0.06 if radius < 5 else 0.02)
    assert np.count_nonzero((alpha > 0.1) & (alpha < 0.9)) > radius  # the edge is anti-aliased


@pytest.mark.parametrize("radius", [3, 8, 40])
def test_the_change_from_a_moving_to_a_still_picture_is_slight(radius):
    moving, still = (picture(sh_of(*AXES), radius, fine) for fine in (False, True))
    assert np.abs(moving - still).sum() < (0.25 if radius < 5 else 0.1) * still.sum()


def test_negative_lobes_are_hidden_or_grey():
    coefficients = sh_of([1, 0, 0]) - sh_of([0, 1, 0])
    hidden, shown = (picture(coefficients, 30, view=np.eye(3), show_negative=show) for show in (False, True))
    above, beside = (len(shown) // 2 - 22, len(shown) // 2), (len(shown) // 2, len(shown) // 2 + 22)
    assert hidden[above][3] == 0 and shown[above][3] > 250 and np.ptp(shown[above][:3]) < 3
    assert shown[beside][2] > shown[beside][1] + 80


def test_a_glyph_across_the_border_is_just_cut():
    whole = picture(sh_of(*AXES), 20)
    half = len(whole) // 2
    assert np.abs(picture(sh_of(*AXES), 20, centre=(0, 0))[:half, :half] - whole[half:, half:]).max() <= 2
