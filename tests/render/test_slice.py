"""The slice's pixels: never mirrored, and the same however a frame was reached."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from odfviewer.render.paint.canvas import Box
from odfviewer.render.slice.picture import make_picture
from odfviewer.scene.edits import document_edits, navigation
from tests.scene.scenes import front, save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")
BOX = Box(0, 0, 420, 400)


def draw(state, box, density, fine, last):
    return make_picture(state, front(state), box, density, fine, last)


def look_at(state, frame):
    return navigation.set_camera(state, state.plane, frame)


def map_of(picture):
    return picture.layer_pictures(0)[-1]


def glyph_pixels(frame):
    pixels = frame.glyphs[0].raster.pixels
    return pixels.view(np.uint8).reshape(*pixels.shape, 4).astype(int)


def slope_and_place(path, *words):
    """Of the one glyph in view: its angle in degrees, up from the right, and its centre from the view's."""
    state = state_of(path, "--slice", 1, *words)
    image = front(state).frame_around(np.array([(0, 0, 0), (2, 2, 2)]), 1)
    alpha = glyph_pixels(draw(look_at(state, image), BOX, 1, True, None))[..., 3]
    points = (np.argwhere(alpha > 128)[:, ::-1] - np.array(alpha.shape[::-1]) / 2) * (1, -1)
    x, y = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    return np.degrees(np.arctan(y / x)), points.mean(axis=0)


@pytest.mark.parametrize("codes", ["RAS", "LAS", "PSL", "ILP"])
@pytest.mark.parametrize("style", ["surface", "sticks"])
@pytest.mark.parametrize(
    ("plane", "convention", "voxel", "fibre", "side"),
    [
        ("axial", "neurological", (2, 2, 1), (2, 1, 0), 1),
        ("axial", "radiological", (2, 2, 1), (2, 1, 0), -1),
        ("coronal", "neurological", (2, 1, 2), (2, 0, 1), 1),
        ("sagittal", "neurological", (1, 2, 2), (0, 2, 1), -1),
    ],
)
def test_a_fibre_is_drawn_where_and_how_it_runs(tmp_path, codes, style, plane, convention, voxel, fibre, side):
    field = np.zeros((3, 3, 3, 45), np.float32)
    field[voxel] = sh_of(fibre)
    path = save_stored_as(tmp_path / "one.nii", field, codes, np.diag([2.0, 2.5, 3, 1]))
    slope, place = slope_and_place(path, "--plane", plane, "--convention", convention, "--glyphs", style)
    assert slope == pytest.approx(side * 26.6, abs=1 if style == "surface" else 5)
    assert side * place[0] > 40 and place[1] > 40


def test_on_an_oblique_grid_a_fibre_along_the_rows_is_drawn_along_them(tmp_path):
    affine = np.eye(4)
    affine[:3, :3] = 2 * Rotation.from_euler("zx", [25, 15], degrees=True).as_matrix()
    field = np.zeros((3, 3, 3, 45), np.float32)
    field[2, 1, 1] = sh_of(affine[:3, 0])
    slope, place = slope_and_place(save_stored_as(tmp_path / "one.nii", field, "LAS", affine))
    assert slope == pytest.approx(0, abs=1) and place[0] > 40 and abs(place[1]) < 2


@pytest.mark.parametrize("density", [1, 1.5, 2])
@pytest.mark.parametrize("shift", [(7, 0), (-20, 11), (0, -33)])
def test_a_panned_frame_equals_one_drawn_afresh(density, shift):
    state = state_of("sample:demo")
    state = look_at(state, (*state.frame_of(front(state))[:2], 30, 30))
    first = draw(state, BOX, density, True, None)
    x, y = state.camera_of("axial")[:2] + np.divide(shift, density * first.layout.viewports[0].scale)
    state = look_at(state, (x, y, 30, 30))
    panned, fresh = draw(state, BOX, density, False, first), draw(state, BOX, density, True, None)
    assert panned.fine  # so its pixels were kept
    assert np.abs(glyph_pixels(panned) - glyph_pixels(fresh)).mean() < 0.02
    assert np.abs(glyph_pixels(first) - glyph_pixels(fresh)).mean() > 2


def test_a_new_nc_redraws_the_map_and_keeps_the_glyphs():
    state = state_of("sample:demo", "--map", "separability")
    first = draw(state, BOX, 1, False, None)
    second = draw(document_edits.set_analysis(state, nc=3), BOX, 1, False, first)
    assert second.glyphs[0] is first.glyphs[0]
    assert set(np.unique(np.nan_to_num(map_of(second).content.values) * 3).round(4)) <= {0, 1, 2, 3}
    assert not np.array_equal(map_of(first).pixels, map_of(second).pixels)


def test_not_resolved_differs_from_the_lowest_value():
    frame = draw(
        state_of("sample:demo", "--map", "separability", "--map-min", 0.5, "--show-unsupported"), BOX, 1, False, None
    )
    values, pixels = map_of(frame).content.values.T, map_of(frame).pixels
    assert len({*pixels[values == 0], *pixels[(values > 0) & (values < 0.5)], *pixels[np.isnan(values)]}) == 3


@pytest.mark.parametrize("name", ["fa", "peam"])
def test_only_a_grey_map_is_dimmed_behind_glyphs_unless_a_brightness_is_given(name):
    def brightest(*words):
        frame = draw(state_of("sample:demo", "--map", name, *words), BOX, 1, False, None)
        return int((map_of(frame).pixels >> 8 & 255).max())

    full = brightest("--glyphs", "none")
    assert brightest() == pytest.approx(full / 2 if name == "fa" else full, abs=1)
    assert brightest("--map-brightness", 1) == full
    assert brightest("--map-brightness", 0.8) == pytest.approx(0.8 * full, abs=1)


def test_the_reference_field_is_not_mapped_against_itself():
    state = state_of("sample:paper", "sample:paper", "--map", "acc")
    assert [len(draw(state, BOX, 1, False, None).layer_pictures(index)) for index in (0, 1)] == [0, 1]


def test_the_camera_edges_along_after_a_step_and_centres_after_a_jump():
    state = state_of("sample:demo")

    def place(voxel):
        return front(state).to_plane(front(state).cells(voxel)).tolist()

    k, spacing = front(state).index, front(state).spacing
    state = look_at(state, (*place((5, 5, k)), 5 * spacing, 5 * spacing))
    for voxel, centre in {(7, 5, k): (5, 5, k), (8, 5, k): (6, 5, k), (20, 15, k): (20, 15, k)}.items():
        moved = navigation.pan_to_cursor(navigation.select(state, voxel), front(state), state.camera_of("axial"))
        assert moved.camera_of("axial")[:2] == pytest.approx(place(centre))
