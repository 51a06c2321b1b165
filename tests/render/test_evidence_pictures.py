"""What figures say of the test against noise, on a scan whose voxels are known."""

import itertools
import re

import numpy as np
import pytest

from odfviewer.measures.analysis.bootstrap import bootstrap_voxel
from odfviewer.render.paint.canvas import Canvas
from tests.measures.odfs import in_plane
from tests.measures.scans import fibres, noisy, save_scan, table
from tests.render.pages import pixels_of, texts_of
from tests.scene.scenes import save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")
BARE = ("--glyphs", "none", "--no-color-bar", "--no-orientation-labels", "--no-markers", "--no-scale-bar")


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Voxel 0 is a crossing, 1 a single fibre, 2 grey matter with a spike in volume 30, 3 grey matter. σ is 20."""
    folder, gradients = tmp_path_factory.mktemp("scan"), table((2000, 60))
    grey = 1000 * np.exp(-0.8e-3 * gradients.bvals)
    signals = noisy(np.array([fibres(gradients, in_plane(0, 80)), fibres(gradients, in_plane(0)), grey, grey]), 4, 20)
    signals[2, 30] += 300
    options = save_scan(folder, gradients, signals)
    return folder / "dwi.nii", *(word for name, file in options.items() for word in (f"--{name}", file))


def words_of(*words):
    return [text.words for text in texts_of(state_of(*words))[1]]


def coloured_area(*words):
    """How many pixels of the separability map are not grey."""
    return np.count_nonzero(np.ptp(pixels_of(state_of(*words, *BARE, "--map", "separability"), 40), axis=-1) > 30)


def test_only_supported_crossings_are_coloured_until_the_switch_shows_all(scan):
    assert coloured_area(*scan, "--show-unsupported") / coloured_area(*scan) == pytest.approx(3, rel=0.05)
    assert coloured_area(*scan, "--alpha", 1e-45) == 0
    assert "Separability where supported" in words_of(*scan, "--map", "separability")
    assert "Separability" in words_of(*scan, "--map", "separability", "--show-unsupported")


def test_tiny_stored_odfs_fade_and_the_colour_bar_says_that_there_is_no_test(tmp_path):
    odfs = np.multiply.outer([1, 1, 1, 0.05], sh_of([1, 0, 0], [0, 1, 0])).astype(np.float32)
    path = save_stored_as(tmp_path / "fod.nii", odfs[:, None, None])
    assert coloured_area(path) / coloured_area(path, "--show-unsupported") == pytest.approx(0.75, rel=0.05)
    assert "Separability, untested" in words_of(path, "--map", "separability")


def test_the_metrics_lead_with_the_numbers_and_give_no_number_where_there_is_none(scan):
    crossing, single, grey = (words_of(*scan, "--layout", "metrics", "--voxel", i, 0, 0) for i in (0, 1, 3))
    assert crossing[1] == "Length ratio" and "Crossing, well above noise" in crossing
    assert any(line.endswith("but noise could have made them") for line in grey)
    values = dict(zip(single[1:], single, strict=False))  # a value is drawn just before its label
    assert values["Separability"] == values["Total length ratio"] == "not resolved"
    assert values["Unbinned separability"] in ("not resolved", "<0.01")
    assert values["Crossing angle"] == "fewer than two peaks"


@pytest.mark.parametrize("layout", ["metrics", "pins"])
def test_intervals_stand_under_their_own_metrics(scan, layout):
    state = state_of(*scan, "--layout", layout, "--voxel", 0, 0, 0, "--pin", 0, 0, 0, "--nc", 40)
    expected = bootstrap_voxel(state.grid, (0, 0, 0), state.analysis).intervals.values()
    texts = texts_of(state)[1]
    if layout == "pins":
        shown = [text.words[1:-1] for text in texts if text.words.startswith("(")]
    else:
        shown = [value.words for value, label in itertools.pairwise(texts) if label.words == "95% interval"]
    assert shown == ["–".join(dict.fromkeys(f"{limit:.2f}" for limit in limits)) for limits in expected]


def test_a_wide_table_of_pins_puts_each_interval_beside_its_own_value(scan):
    pins = [(0, 0, 0), (1, 0, 0), (3, 0, 0)]
    state = state_of(*scan, "--layout", "pins", "--nc", 40, *(word for pin in pins for word in ("--pin", *pin)))
    texts = texts_of(state)[1]
    shown = [(value, interval) for value, interval in itertools.pairwise(texts) if interval.words.startswith("(")]
    assert len(shown) == 7 and [text.words for text in texts].count("not resolved") == 2  # of the single fibre
    assert all(value.place.right() < interval.place.left() < value.place.right() + 8 for value, interval in shown)
    for pin, (value, interval) in zip(pins, shown[-3:], strict=True):  # the last row is the uncertainty
        limits = bootstrap_voxel(state.grid, pin, state.analysis).intervals["uncertainty"]
        assert interval.words[1:-1] == "–".join(dict.fromkeys(f"{limit:.2f}" for limit in limits))
        assert value.words == f"{state.analysis_of(0, pin).values['uncertainty']:.2f}"


def test_no_text_of_three_fields_is_cut_or_overlaps_in_a_narrow_figure(scan):
    words = "--set", 2, "method=aqbi", "--set", 3, "method=csa", "--voxel", 3, 0, 0, "--width-mm", 50
    page, texts = texts_of(state_of(scan[0], scan[0], *scan, "--layout", "metrics", *words))
    assert not [t.words for t in texts if "…" in t.words or t.place.left() < 0 or t.place.right() > page.figure.width]
    assert not [(a.words, b.words) for a in texts for b in texts if a is not b and a.place.intersects(b.place)]


def test_the_band_of_the_adm_lies_where_the_bootstrap_puts_it(scan, monkeypatch):
    state = state_of(*scan, "--layout", "adm", "--voxel", 0, 0, 0)
    patches, outlines = [], []

    def record(_canvas, points, fill=None, line=None, **_):
        (outlines if line else patches).append((fill, np.array(points)))

    monkeypatch.setattr(Canvas, "polygon", record)
    texts_of(state)
    fan = outlines[0][1]
    origin, size = np.array([fan[:, 0].min(), fan[:, 1].max()]), np.ptp(fan[:, 0])
    radii = [np.hypot(*(points - origin).T) / size for fill, points in patches if fill == "#1b1e23" and len(points) > 3]
    expected = bootstrap_voxel(state.grid, (0, 0, 0), state.analysis).band.T
    assert np.array([(each.min(), each.max()) for each in radii]) == pytest.approx(expected, abs=1e-3)


def test_the_signal_panel_gives_the_noise_and_names_the_outlier(scan):
    clean, spoiled = (words_of(*scan, "--layout", "signal", "--voxel", i, 0, 0) for i in (3, 2))
    assert float(re.match(r"Noise σ = ([\d.]+)", clean[0])[1]) == pytest.approx(20, rel=0.3)
    assert clean[1:4] == ["From this voxel's residuals", "No outliers", "b = 2000"] and "volume 30 " in spoiled[2]


def test_a_region_has_statistics_over_its_supported_voxels(scan):
    state = state_of(*scan, "--layout", "histogram", "--region", "Row: 0-3,0,0", "--voxel", 0, 0, 0)
    words = [text.words for text in texts_of(state)[1]]
    count, _, mean = words[words.index("Supported") + 1 :][:3]
    assert (count, float(mean)) == ("1", state.analyse_selection().values["separability"])
    assert "75.0% resolved, 25.0% supported" in words


def test_a_scan_beside_stored_odfs_says_what_each_of_them_lacks(scan, tmp_path, cli):
    fod = save_stored_as(
        tmp_path / "fod.nii", np.tile(sh_of([1, 0, 0]), (4, 1, 1, 1)), "RAS", state_of(*scan).grid.affine
    )
    own = [
        word for flag, file in zip(scan[1::2], scan[2::2], strict=True) for word in ("--set", 1, f"{flag[2:]}={file}")
    ]
    caption = texts_of(state_of(scan[0], fod, *own, "--map", "separability"))[0].caption
    assert "In a field with a DWI, only crossings" in caption and "There is no test for fod," in caption
    assert (
        "There is no FA map of fod, where the map is GFA instead."
        in cli("render", scan[0], fod, *own, "-o", tmp_path / "a.svg")[2]
    )
    alone = state_of(scan[0], fod, *own, "--active-field", 2, "--layout", "slice", *BARE)
    assert "There is no FA map of fod." in texts_of(alone)[0].caption
    assert np.mean(pixels_of(alone).max(axis=-1) == 0) > 0.5  # on black, as the scan's slice is
