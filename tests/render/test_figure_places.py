"""A figure shows the right field, at the right scale, with its anatomy and its marks in their places."""

import nibabel as nib
import numpy as np
import pytest
from nibabel.affines import from_matvec
from scipy.spatial.transform import Rotation

from tests.io.scans import LAS, fibre_scan, save
from tests.render.patches import NO_KEYS, RED, has_color, main_channel, patches, red_cube, rendered, save_fibres

EMPTY_3D = ("--planes-3d", "none", "--glyphs-3d", "none")
REGION_COLOR = (217, 38, 181)


@pytest.mark.parametrize(
    "words",
    [(), ("--height-mm", 80), ("--width-mm", 60), ("--view-set", "coronal=24,8,16,14")],
    ids=["plain", "low page", "narrow page", "one plane zoomed"],
)
def test_a_cube_is_equally_large_in_the_three_planes(cli, tmp_path, words):
    figure = *red_cube(tmp_path), "--layout", "planes", *EMPTY_3D, *NO_KEYS, "--no-markers", *words
    sides = patches(has_color(rendered(cli, tmp_path, *figure), RED))[:, 2:]
    assert len(sides) == 3 and sides.min() > 10 and np.ptp(sides) <= 1


def test_the_anatomy_of_a_scan_in_another_space_lies_where_its_transform_puts_it(cli, tmp_path):
    signals = np.tile(nib.load(fibre_scan(tmp_path, "first")).get_fdata()[0, 0, 0], (10, 8, 4, 1))
    first = save(tmp_path / "first.nii.gz", signals)
    signals[1:4, 5:7, 2] *= 3
    transform = from_matvec(Rotation.from_euler("xyz", (10, -20, 30), degrees=True).as_matrix(), (9, -14, 5))
    np.savetxt(tmp_path / "transform.txt", transform)
    second = save(fibre_scan(tmp_path, "second"), signals, np.linalg.inv(transform) @ LAS)
    words = "--set", 2, f"transform={tmp_path / 'transform.txt'}", "--active-field", 2, "--method", "dti"
    words += "--layout", "slice", "--slice", 2, "--map", "b0", "--map-max", 3000, "--glyphs", "none", "--no-markers"
    pixels = rendered(cli, tmp_path, first, second, *words, *NO_KEYS)
    scan = max(patches(has_color(pixels, 85, 3)), key=lambda box: box[2])
    x, y, width, height = scan
    cells = pixels[y : y + height, x : x + width][height // 16 :: height // 8, width // 20 :: width // 10]
    assert np.array_equal(has_color(cells, 255), signals[::-1, ::-1, 2, 0].T > 2000)  # i runs left and j up


@pytest.mark.parametrize("layout", ["slice", "planes", "overview"])
def test_the_active_field_is_the_one_that_is_drawn(cli, tmp_path, layout):
    axes = {"red": (1, 0, 0), "green": (0, 1, 0)}
    fields = [save_fibres(tmp_path / f"{name}.nii", axis, (5, 5, 5)) for name, axis in axes.items()]
    words = "--layout", layout, "--active-field", 2, "--no-markers", *EMPTY_3D, *NO_KEYS
    assert main_channel(rendered(cli, tmp_path, *fields, *words)) == 1


def test_a_figure_is_framed_around_the_chosen_region(cli, tmp_path):
    regions = "--region", "Corner: 0-3,0,4", "--region", "Cube: 10,4,4 14,8,4", "--chosen-region", 2
    words = *red_cube(tmp_path), "--layout", "slice", *regions, "--framing", "region", "--no-markers", *NO_KEYS
    pixels = rendered(cli, tmp_path, *words)
    ((x, _, width, _),) = patches(has_color(pixels, RED))
    assert x + width / 2 == pytest.approx(pixels.shape[1] / 2, abs=2) and width > pixels.shape[1] / 2


@pytest.mark.parametrize("plane", ["axial", "coronal", "sagittal"])
def test_a_regions_outline_is_its_edge_in_this_slice(cli, tmp_path, plane):
    cube = " ".join(f"10-14,{j},{k}" for j in range(4, 9) for k in range(2, 7))
    words = *red_cube(tmp_path), "--layout", "slice", "--plane", plane, *NO_KEYS
    (filled,) = patches(has_color(rendered(cli, tmp_path, *words, "--no-markers"), RED))
    marked = rendered(cli, tmp_path, *words, "--region", f"Cube: {cube} 1-2,1,0")  # with a part that no plane cuts
    (outline,) = patches(has_color(marked, REGION_COLOR, 30))
    assert outline == pytest.approx(filled, abs=3)


@pytest.mark.parametrize(("plane", "across"), [("axial", 2), ("coronal", 1), ("sagittal", 0)])
def test_a_pin_is_marked_in_its_own_slice_only(cli, tmp_path, plane, across):
    words = *red_cube(tmp_path), "--layout", "slice", "--plane", plane, *NO_KEYS
    bare, pin = rendered(cli, tmp_path, *words), [11, 5, 3]
    assert np.array_equal(rendered(cli, tmp_path, *words, "--pin", *pin), bare)
    pin[across] += 1
    assert not np.array_equal(rendered(cli, tmp_path, *words, "--pin", *pin), bare)
