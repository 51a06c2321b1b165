"""The ray caster against a brute-force picture: the analytic shape on a million directions, through a depth buffer."""

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, binary_erosion, center_of_mass
from scipy.spatial.transform import Rotation

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.sphere import icosphere, unit
from odfviewer.render.paint.glyphs import Glyphs, direction_colors, draw_glyphs
from tests.io.scans import lobe
from tests.scene.scenes import sh_of

AXES = unit(np.array([[2.0, 3, 6], [1, -1, 0.3]]))
SPHERE = np.eye(45, dtype=np.float32)[0] * np.sqrt(4 * np.pi)
VIEW = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()


def picture(coefficients, radius, fine=True, view=VIEW, centre=None, basis=None, **options):
    """(H, W, 4): blue, green, red and alpha."""
    side = 2 * int(1.2 * radius) + 6
    image = np.zeros((side, side), np.uint32)
    glyph = Glyphs(basis or ShBasis(8), coefficients[None], np.zeros(1), np.ones(1), 1.1, **options)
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


@pytest.mark.parametrize("radius", [1, 1.5, 2.6, 4.4, 13, 20, 150])
@pytest.mark.parametrize("fine", [False, True])
def test_a_sphere_covers_its_area_at_every_level_of_detail(radius, fine):
    alpha = picture(SPHERE, radius, fine)[..., 3] / 255
    cover = alpha**2 if radius < 5 else alpha  # small glyphs take the root of their cover
    assert cover.sum() == pytest.approx(np.pi * radius**2, rel=0.04 if radius < 5 else 0.02)
    assert np.count_nonzero((alpha > 0.1) & (alpha < 0.95)) > radius  # the edge is anti-aliased


@pytest.mark.parametrize("radius", [3, 6, 14, 40])
def test_the_change_from_a_moving_to_a_still_picture_is_slight(radius):
    moving, still = (picture(sh_of(*AXES), radius, fine) for fine in (False, True))
    assert np.abs(moving - still).sum() < (0.2 if radius < 8 else 0.1) * still.sum()


@pytest.mark.parametrize("radius", [2, 4, 30])
def test_a_glyph_is_centred_within_an_eighth_of_a_pixel(radius):
    for centre in np.random.default_rng(1).uniform(-1, 1, (12, 2)) + int(1.2 * radius) + 3:
        cover = picture(SPHERE, radius, centre=tuple(centre))[..., 3] ** 2
        assert np.array(center_of_mass(cover))[::-1] + 0.5 == pytest.approx(centre, abs=0.14)


@pytest.mark.parametrize("axis", range(3))
def test_a_small_fibre_is_bright_and_has_its_colour_whichever_way_it_points(axis):
    drawn = picture(sh_of(np.eye(3)[axis]), 2.5, view=np.eye(3))[..., 2::-1]
    totals = drawn.sum(axis=(0, 1))
    assert drawn[..., axis].max() > 150 and totals[axis] > 500 and totals[axis] > 1.5 * np.delete(totals, axis).max()


@pytest.mark.parametrize("radius", [4, 30])
@pytest.mark.parametrize("toward", [(1, 1), (-1, 1), (-1, -1), (1, -1)])
def test_a_lobe_of_an_asymmetric_odf_is_on_its_own_side(radius, toward):
    directions, axis = icosphere(642).vertices, unit(np.array([*toward, 0.5]))
    amplitudes = np.maximum(directions @ axis, 0).astype(np.float32) ** 8
    alpha = picture(amplitudes, radius, view=np.eye(3), basis=SampledBasis(directions, symmetric=False))[..., 3]
    down, right = np.array(center_of_mass(alpha)) + 0.5 - len(alpha) / 2
    assert np.array([right, -down]) / radius == pytest.approx(0.38 * np.array(toward), abs=0.08)


@pytest.mark.parametrize("radius", [3, 30])
def test_colour_by_glyph_and_by_amplitude(radius):
    middle = (int(1.2 * radius) + 3,) * 2
    blue, green, red, _ = picture(SPHERE, radius, colors=np.array([[250, 120, 0]]))[middle]
    assert red > green + 80 > blue + 160
    ramp = np.column_stack([np.arange(256), np.zeros(256), 255 - np.arange(256)])
    low, high = (picture(SPHERE * size, radius, palette=ramp)[middle] for size in (0.3, 1))
    assert low[0] > low[2] + 30 and high[2] > high[0] + 150


def test_a_large_sphere_shows_the_colours_of_the_key():
    drawn = picture(SPHERE, 100)
    x, y = np.random.default_rng(2).integers(-65, 65, (2, 50))
    seen = np.column_stack([x + 0.5, -y - 0.5, np.sqrt(100**2 - (x + 0.5) ** 2 - (y + 0.5) ** 2)]) / 100
    colours = np.array([drawn[len(drawn) // 2 + y, len(drawn) // 2 + x, 2::-1], direction_colors(seen @ VIEW)])
    hues = unit(colours - colours.min(axis=-1, keepdims=True))  # which light does not change
    assert np.abs(hues[0] - hues[1]).max() < 0.08


@pytest.mark.parametrize("radius", [2.5, 4.5, 9])
def test_many_glyphs_are_drawn_as_each_is_alone_and_nothing_beyond_the_image(radius):
    rng = np.random.default_rng(3)
    centres = (np.indices((9, 7)).reshape(2, -1).T + rng.uniform(-0.1, 0.1, (63, 2))) * 4 * radius
    coefficients = np.array([sh_of(axis) for axis in unit(rng.normal(size=(63, 3)))])
    memory = np.zeros((2, int(24 * radius) + 9, int(32 * radius) + 1), np.uint32)

    def draw(image, chosen):
        glyphs = Glyphs(ShBasis(8), coefficients[chosen], np.zeros(63)[chosen], np.ones(63)[chosen], 1.1)
        draw_glyphs(image[4:-4], glyphs, centres[chosen], radius, VIEW, False)

    draw(memory[0], slice(None))
    for number in range(63):
        draw(memory[1], [number])
    together, alone = memory.view(np.uint8).astype(int)
    assert together.any() and np.abs(together - alone).max() <= 2
    assert not memory[:, :4].any() and not memory[:, -4:].any()


@pytest.mark.parametrize("radius", [3, 20])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_amplitudes_that_are_no_numbers_stay_near_their_voxel(radius, value):
    image = np.zeros((200, 200), np.uint32)
    glyph = Glyphs(ShBasis(8), np.full((1, 45), value, np.float32), np.zeros(1), np.ones(1))
    draw_glyphs(image, glyph, np.array([[100.0, 100]]), radius, VIEW, True)
    image[55:145, 55:145] = 0
    assert not image.any()


def test_negative_lobes_are_hidden_or_grey():
    coefficients = sh_of([1, 0, 0]) - sh_of([0, 1, 0])
    hidden, shown = (picture(coefficients, 30, view=np.eye(3), show_negative=show) for show in (False, True))
    above, beside = (len(shown) // 2 - 22, len(shown) // 2), (len(shown) // 2, len(shown) // 2 + 22)
    assert hidden[above][3] == 0 and shown[above][3] > 250 and np.ptp(shown[above][:3]) < 3
    assert shown[beside][2] > shown[beside][1] + 80


@pytest.mark.parametrize("radius", [3, 20])
def test_a_glyph_across_the_border_is_just_cut(radius):
    whole = picture(sh_of(*AXES), radius)
    half = len(whole) // 2
    assert np.abs(picture(sh_of(*AXES), radius, centre=(0, 0))[:half, :half] - whole[half:, half:]).max() <= 2
