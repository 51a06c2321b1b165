"""What the 3D view and the cloud show of a scene."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyQt6.QtGui import QPainter

import odfviewer
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.render.figure.mesh import export_volume
from odfviewer.render.paint.canvas import Box, Canvas, as_image
from odfviewer.render.paint.colors import rgb, unresolved_color
from odfviewer.render.paint.theme import DARK, LIGHT
from odfviewer.render.plots.odf.cloud import cloud_projection, draw_cloud
from odfviewer.render.slice.layers.streamlines import streamline_colors
from odfviewer.render.slice.layers.table import layer_picture
from odfviewer.render.volume.content import bounds, make_content
from odfviewer.render.volume.planes import plane_image
from odfviewer.render.volume.process import DRAWING, NoOpenGL, opengl_check
from odfviewer.render.volume.tracts import Budget, streamline_part, within_budget
from odfviewer.render.volume.view import draw_volume
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.edits.layer_edits import set_layer
from odfviewer.scene.model.orbit import Orbit
from odfviewer.scene.model.state import Highlight
from odfviewer.scene.results.streamlines.tracts import shown_streamlines, streamline_scale
from odfviewer.scene.saving.file import save_scene
from tests.io.scans import save
from tests.render.volume.brain import AFFINE, CROSSING, ROWS, SHAPE, world, write_brain
from tests.scene.scenes import state_of

BOX = Box(0, 0, 300, 280)
pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    return [*write_brain(tmp_path_factory.mktemp("brain")), "--voxel", *CROSSING]


@pytest.fixture(scope="module")
def state(words):
    return state_of(*words)


def painted(draw, density=1.0):
    """RGB (H, W, 3) on white, and what `draw(canvas)` returns."""
    opengl_check().get()
    pixels = np.full((round(BOX.height * density), round(BOX.width * density)), 0xFFFFFFFF, np.uint32)
    image = as_image(pixels)
    with QPainter(image) as painter:
        painter.scale(density, density)
        result = draw(Canvas(painter, LIGHT, on_screen=True))
    return pixels.view(np.uint8).reshape(*pixels.shape, 4)[..., 2::-1].astype(int), result


def volume(state, density=1.0):
    return painted(lambda canvas: draw_volume(canvas, BOX, state, make_content(state, LIGHT)), density)


def with_tracts(state, **settings):
    return set_layer(state, [layer.kind for layer in state.layers].index("streamlines"), **settings)


def grey_of(state):
    return rgb(unresolved_color(streamline_scale(state, state.layers[-1])))


def tracts_of(state):
    content = make_content(document_edits.set_display(state, planes_3d="none"), LIGHT)
    return content.shapes().get("streamlines tracts.tck"), " ".join(content.notes)


@pytest.mark.parametrize("density", [1, 1.5, 2])
def test_a_plane_lies_on_its_voxels_and_hides_what_is_behind_it(opengl, state, density):
    bare = document_edits.set_display(with_tracts(state, visible=False), glyphs="none")
    _, view = volume(bare, density)
    for voxel in [(2, 8, 4), (1, 4, 7), (6, 8, 7)]:  # one of each plane, on the viewer's side of the other two
        assert view.voxel_at(*view.drawn.projection.place(world(voxel))) == voxel
    assert view.voxel_at(*view.drawn.projection.place(world((8, 3, 4)))) not in (None, (8, 3, 4))
    assert view.voxel_at(1, 1) is None


def test_the_picture_does_not_depend_on_how_the_file_is_stored(opengl, tmp_path):
    place = "--position", *world(CROSSING), "--glyphs-3d", "none"
    one, other = (volume(state_of(*write_brain(tmp_path, codes), *place))[0] for codes in ("RAS", "SLP"))
    assert one.std() > 30 and np.mean(np.abs(one - other) > 24) < 0.002


def test_solid_glyphs_stand_at_their_voxels_along_their_fibres(words):
    state = state_of(*words, "--region", "Two: 1,1,1 9,8,7", "--glyphs-3d", "region")
    shapes = make_content(state, LIGHT).shapes()
    points, fibre = shapes["glyphs"].points, (world((1, 0, 0)) - world((0, 0, 0))) / 2
    for centre in world([(1, 1, 1), (9, 8, 7)]):
        own = (points - centre)[np.linalg.norm(points - centre, axis=1) < 2]
        tip = own[np.argmax(np.linalg.norm(own, axis=1))]
        assert len(own) == len(points) / 2 and abs(tip @ fibre) > 0.99 * np.linalg.norm(tip) > 0.5
    assert shapes["region 1"].mask.sum() == 2


def test_streamlines_can_be_those_through_the_voxel_or_the_region(words, state):
    assert len(tracts_of(state)[0].offsets) - 1 == len(ROWS) + 1
    lines, note = tracts_of(with_tracts(state, through="voxel"))
    assert "2 of 7" in note and lines.points[lines.offsets[:-1]] == pytest.approx(
        world([(0, 4, 4), (6, 4, 0)]), abs=1e-4
    )
    assert np.argmax(lines.colors[[0, -1]], axis=1).tolist() == [0, 2]  # red and blue
    assert "no streamline crosses" in tracts_of(with_tracts(navigation.select(state, (0, 0, 0)), through="voxel"))[1]
    assert "Draw or load a region" in tracts_of(with_tracts(state, through="region"))[1]
    assert "2 of 7" in tracts_of(with_tracts(state_of(*words, "--region", "1,2,2 1,7,4"), through="region"))[1]


def test_the_streamlines_through_the_voxel_are_seen_through_the_planes(opengl, state):
    def colour_behind_the_planes(state):
        pixels, view = volume(document_edits.set_display(state, glyphs="none"))
        x, y = view.drawn.projection.place(world((10, 4, 4))).astype(int)  # beyond the sagittal plane
        return pixels[y, x]

    assert np.ptp(colour_behind_the_planes(state)) < 20
    red, green, blue = colour_behind_the_planes(with_tracts(state, through="voxel"))
    assert red > 200 and max(green, blue) < 110


def test_streamlines_show_a_measure_where_it_is(state):
    coloured = with_tracts(state, color="separability", through="voxel")
    colors = tracts_of(coloured)[0].colors[:23]
    assert (colors[[0, 4, 8, 16, 22]] == rgb("#cfd3d9")).all()  # not resolved, on a white page
    assert (colors[10:15] == colors[12]).all() and np.ptp(colors[12].astype(int)) > 60
    assert make_content(coloured, LIGHT, True).scales[-1].label.startswith("Separability")


@pytest.mark.filterwarnings("ignore::odfviewer.core.errors.InputNote")
def test_streamlines_are_grey_where_a_map_would_not_trust_the_crossing():
    state = with_tracts(state_of("sample:bundles", "--alpha", 1e-6), color="separability", through="voxel")
    layer, field = state.layers[-1], state.current.field
    lines = shown_streamlines(state, layer)
    maps = odfviewer.load("sample:bundles").maps(["separability", "supported"], alpha=1e-6)
    separability, supported = (lines.values_along(maps[name], field.affine) for name in ("separability", "supported"))
    is_grey = (streamline_colors(state, layer, 0, lines) == grey_of(state)).all(axis=1)
    doubtful, sound = (separability > 0) & (supported == 0), (separability > 0) & (supported == 1)
    assert doubtful.any() and is_grey[doubtful].all() and sound.any() and not is_grey[sound].any()


def test_the_samples_streamlines_stay_out_of_its_slices_and_in_its_scene_file(tmp_path):
    state = state_of("sample:bundles", "--view-set", "3d=10,20,0,3")
    layer, axial = state.layers[-1], state.geometry_of("axial")
    assert layer_picture(state, layer, 0, axial) is None
    assert layer_picture(state, layer.with_settings(in_slices=True), 0, axial) is not None
    save_scene(state, tmp_path / "a.odfscene")
    again = state_of(tmp_path / "a.odfscene")
    assert (again.layers, again.camera_3d) == (state.layers, Orbit(10, 20, 0, 3))


def test_a_change_remakes_only_the_parts_that_show_it(state):
    content = make_content(state, LIGHT)
    before, moved = content.shapes(), navigation.set_slice(state, "axial", 6)
    after = make_content(moved, LIGHT, last=content).shapes()
    assert not content.holds_for(moved) and content.holds_for(state.replace(clicked=Highlight(1, 1)))
    assert all(after[name] is before[name] for name in ("streamlines tracts.tck", "outline"))
    assert after["axial plane"].corners[:, 2] == pytest.approx(world((0, 0, 6))[2])


@given(st.lists(st.integers(2, 60), min_size=1, max_size=40), st.integers(60, 400))
def test_thinning_keeps_to_the_budget_and_keeps_both_ends(lengths, budget):
    lines = [np.column_stack([np.arange(n) / 2, np.full(n, row), np.zeros(n)]) for row, n in enumerate(lengths)]
    fewer = within_budget(Streamlines.of(lines), Budget(budget, 2), 1)
    assert len(fewer.points) <= budget
    for line in np.split(fewer.points, fewer.offsets[1:-1]):
        assert np.array_equal(line[[0, -1]], lines[int(line[0, 1])][[0, -1]])
        assert 0 < np.diff(line[:, 0]).min() <= np.diff(line[:, 0]).max() <= 2


def test_a_3d_figure_keeps_its_text_as_text(opengl, cli, words, tmp_path):
    through = "--layer-set", 1, "through=voxel", "--layer-set", 1, "style=tubes"
    _, caption, _ = cli(
        "render", *words, *through, "--layout", "3d", "--dpi", 50, "--caption", "-o", tmp_path / "a.svg"
    )
    svg = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "<image" in svg and all(text in svg for text in (">S<", ">A<", ">L<", " mm<"))
    assert "2 of 7" in caption and "2 of 7" not in svg


def test_the_3d_view_is_exported_with_its_parts(state, tmp_path):
    export_volume(state, tmp_path / "a.gltf")
    names = {mesh["name"] for mesh in json.loads((tmp_path / "a.gltf").read_text())["meshes"]}
    assert names >= {"glyphs", "axial plane", "sagittal plane", "streamlines tracts.tck", "outline", "selection"}


@pytest.mark.parametrize("has_opengl", [True, False])
@pytest.mark.parametrize("density", [1, 1.5, 2])
def test_the_cloud_names_the_point_that_is_drawn_under_the_pointer(opengl, state, density, has_opengl, monkeypatch):
    monkeypatch.setattr(DRAWING, "failure", None if has_opengl else NoOpenGL())
    state = document_edits.set_display(state, cloud_style="points")
    voxel, projection = state.analyse_selection(), cloud_projection(state, BOX)
    top = np.argmax(voxel.radii * (voxel.directions[:, 2] > 0.9))  # the tip of the lobe that faces the viewer
    x, y = projection.place(voxel.directions[top] * voxel.radii[top])
    pixels, probe = painted(lambda canvas: draw_cloud(canvas, BOX, state), density)
    hit = probe(x, y)
    assert f"0.000, 0.000, 1.000; amplitude {voxel.amplitudes[top]:.4g}" in hit.text and "Point at " in hit.text
    assert hit.highlight == (voxel.whole.rows[top], voxel.whole.columns[top]) and probe(295, 5) is None
    assert pixels[int(y * density), int(x * density)].min() < 200


def test_a_lit_ring_is_a_shell_that_follows_nc(opengl, state):
    scale, lit = cloud_projection(state, BOX).scale, state.replace(clicked=Highlight(2, None))
    for nc in (5, 10):
        shown = document_edits.set_analysis(lit, nc=nc)
        pixels = painted(lambda canvas, shown=shown: draw_cloud(canvas, BOX, shown))[0][:, 156]
        unlit = painted(lambda canvas, shown=shown: draw_cloud(canvas, BOX, shown.replace(clicked=None)))[0][:, 156]
        top = np.flatnonzero((pixels - unlit) @ (1, 0, -1) > 8)[0]  # where it turns yellower
        assert (140 - top) / scale == pytest.approx(1 - 2 / nc, abs=0.02)


def test_compared_fields_get_a_cloud_each(opengl, words, tmp_path):
    state = state_of(words[0], write_brain(tmp_path, "LAS")[0], *words[1:])
    pixels = painted(lambda canvas: draw_cloud(canvas, Box(0, 0, 300, 280), state))[0]
    left, right = pixels[40:210, :150], pixels[40:210, 150:]
    assert left.std() > 10 and np.mean(np.abs(left - right) > 24) < 0.01


def test_without_opengl_a_3d_figure_says_what_to_install(cli, words, tmp_path, monkeypatch):
    monkeypatch.setattr(DRAWING, "failure", NoOpenGL())
    status, _, error = cli("render", *words, "--layout", "3d", "-o", tmp_path / "a.png")
    assert status == 2 and str(DRAWING.failure) in error and not list(tmp_path.iterdir())


def test_an_atlas_outside_the_mask_is_filled_on_the_planes(tmp_path):
    mask = np.ones(SHAPE, np.uint8)
    mask[4:8, 3:7] = 0
    atlas = save(tmp_path / "atlas.nii", 1 + (np.indices(SHAPE)[2] > 6).astype(np.uint8), AFFINE)
    options = "--mask", save(tmp_path / "mask.nii", mask, AFFINE), "--layer", atlas, "--layer-set", 1, "kind=atlas"
    state = state_of(write_brain(tmp_path)[0], *options)
    pixels = plane_image(state, state.geometry_of("axial"), 8, True).bare
    middle = pixels[len(pixels) // 2, pixels.shape[1] // 2]
    assert middle >> 24 == 255 and middle & 0xFFFFFF


def test_peaks_alone_are_framed_by_the_voxels_that_have_any(tmp_path):
    peaks = np.zeros((40, 40, 40, 3), np.float32)
    peaks[5:10, 5:10, 5:10] = 0.6, 0, 0.8
    centre, radius = bounds(state_of(save(tmp_path / "peaks.nii", peaks, np.eye(4))))
    assert centre == pytest.approx([7, 7, 7]) and radius < 6


@pytest.mark.parametrize(
    ("theme", "planes", "word"), [(LIGHT, "none", "Pale"), (LIGHT, "all", "Dark"), (DARK, "none", "Dark")]
)
def test_lines_with_no_value_recede_into_what_is_behind_them(state, theme, planes, word):
    state = document_edits.set_display(with_tracts(state, color="separability"), planes_3d=planes)
    part = streamline_part(state, state.layers[-1], theme)
    (lines,) = part.shapes.values()
    assert part.note == f"{word} lines: no resolved crossing"
    assert (lines.colors[0].min() > 190) if word == "Pale" else (lines.colors[0].max() < 60)  # in a single fibre
