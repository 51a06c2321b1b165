"""What pictures and tables say, against values that are known without the code that draws them."""

import csv
import re

import numpy as np
import pytest

from odfviewer.core.parallel import no_progress
from odfviewer.scene.results.exports import export_table
from tests.render.pages import pixels_of, texts_of
from tests.scene.scenes import save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")
BARE = ("--glyphs", "none", "--no-color-bar", "--no-orientation-labels", "--no-markers", "--width-mm", 85)
ROW = ("--region", "Row: 0-7,0,0")


@pytest.fixture(scope="module")
def fields(tmp_path_factory):
    """8 x 4 voxels of 2 mm. The first field has right-angled crossings where i < 6, the second where i is 7."""
    folder, crossing = tmp_path_factory.mktemp("fields"), sh_of([1, 0, 0], [0, 1, 0])
    first, second = np.tile(sh_of([1, 0, 0]), (2, 8, 4, 1, 1))
    first[:6], second[7:] = crossing, crossing
    return save_stored_as(folder / "first.nii", first), save_stored_as(folder / "second.nii", second)


def words_of(*words):
    return [text.words for text in texts_of(state_of(*words))[1]]


def coloured_part(pixels):
    rows, columns = np.nonzero(np.ptp(pixels, axis=-1) > 30)
    return pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def test_a_difference_is_red_where_the_field_is_above_the_reference(fields):
    words = "--map", "separability", "--difference", "--reference-field", 2, "--no-scale-bar"
    image = coloured_part(pixels_of(state_of(*fields, *BARE, *words)))
    (red, _, blue), middle = image[len(image) // 2].T, image.shape[1] / 16
    assert [np.sign(red - blue)[round(middle * (2 * i + 1))] for i in (0, 5, 7)] == [1, 1, -1]


def test_a_difference_of_crossing_angles_is_empty_where_one_field_has_no_crossing(fields):
    words = "--map", "crossing_angle", "--difference", "--reference-field", 2, "--no-scale-bar"
    assert np.ptp(pixels_of(state_of(*fields, *BARE, *words)), axis=-1).max() < 30


def test_small_glyphs_show_over_a_map_in_colour_but_less_than_large_ones():
    def change_by_glyphs(*words):
        bare = "sample:demo", "--map", "peam", "--no-color-bar", "--no-direction-key", "--no-markers", *words
        return np.abs(
            np.subtract(*(pixels_of(state_of(*bare, "--glyphs", style)) for style in ("surface", "none")))
        ).max()

    assert 0.5 * 255 < change_by_glyphs("--width-mm", 85) < change_by_glyphs("--view", 40, 30, 20, 20)


def test_the_scale_bar_is_as_long_as_it_says(fields):
    state = state_of(fields[0], *BARE, "--map", "peak_count", "--map-min", 0, "--map-max", 3)
    (label,) = (text.words for text in texts_of(state)[1])
    pixels = pixels_of(state, 300)
    per_mm = coloured_part(pixels).shape[1] / 16
    longest_dark_run = (pixels.max(axis=-1) < 60)[-len(pixels) // 8 :].sum(axis=1).max()
    assert longest_dark_run / per_mm == pytest.approx(float(label.removesuffix(" mm")), rel=0.03)


@pytest.mark.parametrize("layout", ["slice", "cloud"])
@pytest.mark.parametrize(("convention", "side"), [("neurological", 1), ("radiological", -1)])
def test_the_letters_stand_on_their_own_sides(fields, layout, convention, side):
    words = "--layout", layout, "--convention", convention, "--voxel", 0, 0, 0, "--azimuth", 0, "--elevation", 0
    places = {text.words: text.place.center() for text in texts_of(state_of(fields[0], *words))[1]}
    if layout == "cloud":  # its marker has one letter an axis
        assert side * (places["R"].x() - places["A"].x()) > 15 and places["R"].y() - places["A"].y() > 15
    else:
        assert side * (places["R"].x() - places["L"].x()) > 100 and places["P"].y() - places["A"].y() > 100


def test_the_admat_table_puts_each_point_in_the_cell_that_it_describes(fields, tmp_path):
    state, rows = state_of(fields[0], "--voxel", 0, 0, 0, "--nc", 7), {}
    for name in ("admat", "points"):
        export_table(state, name, tmp_path / "a.csv", no_progress)
        rows[name] = list(csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()))
    cells = {(row["row"], row["column"]): row for row in rows["admat"]}
    amplitudes = np.array([float(point["amplitude"]) for point in rows["points"]]).clip(0)
    for point, distance in zip(rows["points"], (amplitudes - amplitudes.min()) / np.ptp(amplitudes), strict=True):
        cell = cells[point["row"], point["column"]]
        assert float(cell["distance_from"]) - 1e-4 <= distance <= float(cell["distance_to"]) + 1e-4
        assert float(cell["angle_from_deg"]) - 1e-3 <= float(point["angle_deg"]) <= float(cell["angle_to_deg"]) + 1e-3


def test_stored_odfs_have_no_winner(fields):
    assert "Higher" not in " ".join(words_of(*fields, *ROW, "--layout", "histogram"))
    words = " ".join(words_of(*fields, *ROW, "--layout", "methods", "--voxel", 0, 0, 0))
    assert "No evidence for first, second" in words and "no method can be called better" in words and "%" not in words


def test_a_mean_crossing_angle_is_of_the_crossings(fields):
    words = words_of(fields[0], *ROW, "--layout", "histogram", "--region-measure", "crossing_angle")
    count, _, mean = words[words.index("All") + 1 :][:3]
    assert count == "6" and float(mean) == pytest.approx(90, abs=1.5) and "2 left out" in " ".join(words)


def test_classes_are_counted_and_have_no_mean(fields):
    words = words_of(fields[0], *ROW, "--layout", "histogram", "--region-measure", "fiber_class")
    assert "mean" not in words and re.search(r"Parallel 2 25\.0% Complex 6 75\.0%", " ".join(words))


def test_the_reference_is_not_compared_with_itself(fields):
    words = *fields, *ROW, "--layout", "histogram", "--region-measure", "acc"
    assert "reference field" in " ".join(words_of(*words))
    assert "Higher" not in " ".join(words_of(*words, "--active-field", 2))
