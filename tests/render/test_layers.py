"""What the layers' pictures say: where things are, and what their values are."""

import nibabel as nib
import numpy as np
import pytest
from PyQt6.QtGui import QPainter
from scipy.spatial.transform import Rotation

from odfviewer.render.paint.canvas import Box, as_image
from odfviewer.render.paint.colors import rgb, scale_colors, unresolved_color
from odfviewer.render.slice.layers.stack import layer_scales
from odfviewer.render.slice.layers.table import layer_picture
from odfviewer.render.slice.view import color_scales
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.results.layer_notes import layer_notes
from odfviewer.scene.results.maps import ColorScale
from tests.io.scans import fibre_scan, lobe_sh, save
from tests.render.pages import pixels_of
from tests.scene.scenes import front, save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")

SIDE, SCALE = 200, 8
SPOT = np.array([14.0, 6, 8])  # in mm: to the right of the field's middle, behind it, and on a voxel's centre
FINE = np.array([[1.0, 0, 0, -4], [0, 1, 0, -3], [0, 0, 1, -2], [0, 0, 0, 1]])


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """10 × 10 × 8 voxels of 2 mm, with fibres that run forward and grow denser to the right."""
    coefficients = np.broadcast_to(sh_of((0, 1, 0)), (10, 10, 8, 45)) * np.arange(1, 11)[:, None, None, None]
    return save_stored_as(tmp_path_factory.mktemp("field") / "fod.nii", coefficients.astype(np.float32))


def viewport_of(state):
    return Viewport(Box(0, 0, SIDE, SIDE), tuple(front(state).view[:2] @ (9, 9, 7)), SCALE)


def painted(state):
    """(SIDE, SIDE, 4) RGBA of the highest layer."""
    pixels = np.zeros((SIDE, SIDE), np.uint32)
    image = as_image(pixels)
    with QPainter(image) as painter:
        layer_picture(state, state.layers[-1], 0, front(state)).draw(painter, viewport_of(state).place)
    return pixels[..., None].view(np.uint8)[..., [2, 1, 0, 3]].astype(float)


def place(state, point):
    return viewport_of(state).place(front(state).view[:2] @ point)


def at(state, point):
    x, y = place(state, point).astype(int)
    return painted(state)[y, x]


def centre_of(state):
    alpha = painted(state)[..., 3]
    return (np.indices(alpha.shape)[::-1] * alpha).sum(axis=(1, 2)) / alpha.sum() + 0.5


def told(state, point):
    return layer_picture(state, state.layers[-1], 0, front(state)).describe(front(state).view[:2] @ point)


def blob(affine, value=7.0):
    """`value` within 2.6 mm of SPOT."""
    world = nib.affines.apply_affine(affine, np.moveaxis(np.indices((28, 26, 24)), 0, -1))
    return np.float32(value) * (np.linalg.norm(world - SPOT, axis=-1) < 2.6)


@pytest.mark.parametrize("codes", ["RAS", "LPI", "PSL", "ILA"])
@pytest.mark.parametrize("kind", ["image", "series", "atlas", "sticks"])
def test_a_layer_stored_in_any_axis_order_lands_on_the_same_side(field, tmp_path, codes, kind):
    values = blob(FINE)
    values = {"series": np.stack([0 * values, values], -1), "sticks": values[..., None] * np.ones(3)}.get(kind, values)
    path = save_stored_as(tmp_path / "a.nii", values, codes, FINE)
    own = ["--layer-set", 1, "volume=1"] if kind == "series" else []
    for view in (["axial"], ["coronal", "--convention", "radiological"], ["sagittal"]):
        layer = "--layer", path, "--layer-set", 1, f"kind={kind}", *own
        state = state_of(field, *layer, "--position", *SPOT, "--plane", *view)
        assert centre_of(state) == pytest.approx(place(state, SPOT), abs=0.6)
        assert told(state, SPOT).endswith("12.1" if kind == "sticks" else "7")


@pytest.mark.parametrize("smooth", ["on", "off"])
def test_an_oblique_image_lands_in_its_place(field, tmp_path, smooth):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_euler("xyz", [25, -35, 40], degrees=True).as_matrix() * (0.5, 0.6, 0.7)
    affine[:3, 3] = SPOT - affine[:3, :3] @ (12.3, 14.1, 10.6)
    nib.save(nib.Nifti1Image(blob(affine), affine), tmp_path / "a.nii")
    state = state_of(field, tmp_path / "a.nii", "--layer-set", 1, f"smooth={smooth}", "--position", *SPOT)
    assert centre_of(state) == pytest.approx(place(state, SPOT), abs=1.5)


def test_a_slice_midway_between_two_planes_takes_the_same_one_in_every_order(field, tmp_path):
    affine, values = np.diag([1.0, 1, 1, 1]), np.broadcast_to(np.arange(20, dtype=np.float32) + 0.25, (20, 20, 20))
    affine[2, 3] = 0.5
    paths = [save_stored_as(tmp_path / f"{codes}.nii", values, codes, affine) for codes in ("RAS", "RAI", "IRA")]
    assert {told(state_of(field, path, "--position", *SPOT), SPOT).split()[1] for path in paths} == {"8.25"}
    smooth = state_of(field, paths[0], "--position", *SPOT, "--layer-set", 1, "smooth=on")
    assert layer_picture(smooth, smooth.layers[-1], 0, front(smooth)).content.values == pytest.approx(7.75, abs=0.01)


def test_range_threshold_and_opacity(field, tmp_path):
    ramp = np.broadcast_to(np.arange(28, dtype=np.float32)[:, None, None] - 4, (28, 26, 24))  # its value is x in mm
    path = save_stored_as(tmp_path / "x.nii", ramp, "LPS", FINE)
    options = ["min=0", "max=20", "threshold=6", "opacity=0.5", "brightness=1"]
    state = state_of(field, path, *(word for option in options for word in ("--layer-set", 1, option)))
    assert at(state, (5, 9, 8))[3] == 0
    assert at(state, (10, 9, 8)) == pytest.approx([64, 64, 64, 128], abs=2)
    assert at(state, (20, 9, 8))[3] > 0  # beyond the field's grid


def test_an_atlas_has_its_tables_names_and_colours_and_a_hollow_outline(field, tmp_path):
    path = save_stored_as(tmp_path / "atlas.nii", blob(FINE, 17), "LIA", FINE)
    (tmp_path / "atlas.txt").write_text("0 Unknown 0 0 0 0\n17 Left-Hippocampus 220 216 20 0\n")
    solid, outline = (state_of(field, path, "--layer-set", 1, f"style={style}") for style in ("solid", "outline"))
    assert told(solid, SPOT) == "Left-Hippocampus" and told(solid, SPOT - 5) == ""
    assert at(solid, SPOT).tolist() == [220, 216, 20, 255] and at(outline, SPOT)[3] == 0
    whole, rim = painted(solid)[..., 3] > 0, painted(outline)[..., 3] > 0
    assert rim.any() and not (rim & ~whole).any() and np.array_equal(whole.any(axis=0), rim.any(axis=0))


def test_streamlines_are_cut_to_the_slab_and_coloured_by_direction(field, tmp_path):
    lines = [[(0, 4, 8), (18, 4, 8)], [(0, 9, 12), (18, 9, 12)], [(1, 14, 4), (17, 14, 12)], [(2, 0, 8), (2, 2, 8)]]
    tracts = nib.streamlines.Tractogram([np.array(line, np.float32) for line in lines], affine_to_rasmm=np.eye(4))
    nib.streamlines.save(tracts, str(tmp_path / "a.tck"))
    state = state_of(field, tmp_path / "a.tck", "--position", *SPOT)
    alpha = painted(state)[..., 3]

    def extent(y):
        row = round(place(state, (0, y, 8))[1])
        return np.flatnonzero(alpha[row - 2 : row + 2].max(axis=0) > 60) / SCALE - SIDE / 2 / SCALE + 9

    assert len(extent(9)) == 0 and extent(14)[[0, -1]] == pytest.approx([7, 11], abs=0.3)
    assert np.argmax(at(state, (9, 4, 8))[:3]) == 0 and np.argmax(at(state, (2, 1, 8))[:3]) == 1
    assert at(state, (1, 14, 8))[3] == 0 and at(state, (9.5, 7, 8))[3] == 0  # nothing joins one line to the next


def test_a_streamline_is_as_wide_on_paper_at_any_dpi(field, tmp_path):
    line = np.array([(0, 5, 8), (18, 5, 8)], np.float32)
    nib.streamlines.save(nib.streamlines.Tractogram([line], affine_to_rasmm=np.eye(4)), str(tmp_path / "a.tck"))
    state = state_of(field, tmp_path / "a.tck", "--position", *SPOT, "--glyphs", "none", "--layout", "slice")

    def red_area(dpi):
        pixels = pixels_of(state, dpi)
        return (pixels[..., 0] - pixels[..., 1]).clip(0).sum() / dpi**2

    assert red_area(150) > 1 and red_area(600) == pytest.approx(red_area(150), rel=0.15)


def test_stored_fods_show_their_integral_and_their_direction(field):
    state = state_of(field)
    assert [layer.source for layer in state.layers] == ["map:l0"]
    assert float(told(state, SPOT).split()[-1]) == pytest.approx(8 * sh_of((0, 1, 0))[0], rel=0.01)
    red, green, blue, _ = at(state_of(field, "--map", "dec", "--glyphs", "none"), SPOT)
    assert green > 150 and max(red, blue) < green / 4


def test_a_scans_backgrounds_agree_with_dipy():
    from dipy.core.gradients import gradient_table
    from dipy.reconst.dti import TensorModel

    state = state_of("sample:demo", "--map", "dec")
    voxel = np.array([(20, 15, front(state).index)])
    signal, point = state.grid.signal, nib.affines.apply_affine(state.grid.affine, voxel[0])
    table, values = signal.gradients, signal.read(voxel)[0]
    fit = TensorModel(gradient_table(table.bvals, bvecs=table.directions)).fit(values)
    channels = [float(part.split()[-1]) for part in told(state, point).split(",")]
    assert channels == pytest.approx(np.abs(fit.evecs[:, 0]) * fit.fa, abs=0.011)
    for name, volumes in (("shell", table.bvals > table.bvals.max() - 50), ("b0", table.is_b0)):
        shown = told(state_of("sample:demo", "--map", name), point)
        assert float(shown.split()[-1]) == pytest.approx(values[volumes].mean(), rel=0.01)


def test_tissue_colours_are_water_grey_and_white(field):
    state = state_of(field, "--map", "tissues", "--glyphs", "none")
    assert layer_picture(state, state.layers[-1], 0, front(state)) is None
    state.grid.read_fractions = lambda voxels: np.tile([0.6, 0.1, 0.3], (len(voxels), 1))  # white, grey, water
    assert at(state, SPOT)[:3] == pytest.approx(255 * np.array([0.3, 0.1, 0.6]), abs=1)


@pytest.mark.parametrize("colormap", ["viridis", "magma", "plasma", "cividis", "gray", "hot", "blue", "RdBu_r"])
def test_not_resolved_is_darker_than_every_value(colormap):
    scale, luma = ColorScale("", 0, 1, colormap, marks_unresolved=True), [0.299, 0.587, 0.114]
    assert 20 < rgb(unresolved_color(scale)) @ luma < (scale_colors(scale) @ luma).min()


def test_a_stack_shows_only_the_colour_bars_that_can_be_read():
    def bars(*names, options=()):
        layers = (word for name in names for word in ("--layer", f"map:{name}"))
        return [scale.label.split()[0] for scale in layer_scales(state_of("sample:demo", *layers, *options))]

    assert bars("b0", "fa", "separability") == ["Separability"]
    assert bars("fa", "peam", "separability") == ["PEAM", "Separability"]
    assert bars("fa", "separability", "peam") == ["PEAM"]
    assert bars("fa", "peam", options=["--layer-set", 1, "color-bar=on"]) == ["FA", "PEAM"]


def test_stored_fods_beside_a_scan_show_their_own_anatomy_under_its_own_name(tmp_path):
    sizes = np.arange(1, 19).reshape(3, 3, 2, 1)
    state = state_of(fibre_scan(tmp_path), save(tmp_path / "fod.nii", lobe_sh() * sizes))
    geometry = state.geometry_of("axial")
    point = geometry.to_plane(np.array([1, 1]))
    texts = [layer_picture(state, state.layers[0], index, geometry).describe(point) for index in (0, 1)]
    integral = lobe_sh()[0, 0, 0, 0] * sizes[1, 1, geometry.index, 0]
    assert texts[0].startswith("FA 0.8") and texts[1] == f"ODF integral (l = 0) {integral:.3g}"
    assert [scale.label for scale in color_scales(state)] == ["FA", "ODF integral (l = 0)"]


@pytest.mark.parametrize(("frame", "slope"), [(None, 0.75), ("world", 0.75), ("voxel", -0.75), ("fsl", -0.75)])
def test_the_frame_of_peaks_that_are_viewed_alone_can_be_set(tmp_path, frame, slope):
    peaks = save(tmp_path / "peaks.nii", np.tile(np.float32([0.8, 0.6, 0]), (5, 5, 2, 1)))  # on LAS axes
    state = state_of(peaks, *(["--layer-set", 1, f"frame={frame}"] if frame else []))
    (layer,) = state.layers
    (start, end), *_ = layer_picture(state, layer, 0, state.geometry_of("axial")).ends
    assert (end - start)[1] / (end - start)[0] == pytest.approx(slope, abs=1e-4)
    assert ("assumed" in " ".join(layer_notes(state)["peaks.nii"])) == (frame is None)
