"""A caption tells of what its figure shows, and of nothing else."""

import numpy as np
import pytest

from tests.io.scans import fibre_scan
from tests.render.pages import pixels_of, texts_of
from tests.scene.scenes import save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """Three lobes in every voxel."""
    values = np.tile(sh_of(*np.eye(3)), (30, 30, 1, 1))
    return save_stored_as(tmp_path_factory.mktemp("captions") / "a.nii", values, "RAS", np.eye(4))


def caption_of(*words):
    return texts_of(state_of(*words))[0].caption


def test_marks_outside_the_frame_are_not_named(field):
    marks = "--layout", "slice", "--voxel", 3, 3, 0, "--pin", 25, 25, 0, "--region", "Far: 24-26,24,0"
    whole, near = caption_of(field, *marks), caption_of(field, *marks, "--view", 3, 3, 6, 6)
    assert all(word in whole for word in ("yellow", "pinned", "Far"))
    assert "yellow" in near and "pinned" not in near and "Far" not in near


def test_a_report_shows_its_voxel_wherever_the_view_has_gone(field):
    words = field, "--layout", "report", "--voxel", 3, 3, 0
    assert np.array_equal(pixels_of(state_of(*words, "--view", 25, 25, 6, 6)), pixels_of(state_of(*words)))


@pytest.mark.parametrize("layout", ["adm", "admat"])
def test_a_pair_of_lobes_is_named(field, layout):
    words = field, "--layout", layout, "--voxel", 3, 3, 0
    page, texts = texts_of(state_of(*words, "--pair", 2))
    assert "lobes 1 and 3" in page.caption and any("lobes 1 and 3" in text.words for text in texts)
    assert "Only the points" not in caption_of(*words)


def test_3d_with_no_planes_or_glyphs_tells_of_neither(field, opengl):
    caption = caption_of(field, "--layout", "3d", "--planes-3d", "none", "--glyphs-3d", "none", "--voxel", 3, 3, 0)
    assert "ODFs are coloured" not in caption and "colour scale" not in caption and "marks voxel 3, 3, 0" in caption


def test_maps_of_a_comparison(tmp_path):
    words = *[fibre_scan(tmp_path)] * 2, "--set", 1, "method=csa", "--layout", "maps", "--metrics", "gfa,separability"
    page, texts = texts_of(state_of(*words, "--difference"))
    assert "GFA, CSD" in " ".join(text.words for text in texts) and "The reference is CSA." in page.caption
    assert page.caption.count("that the signal supports") == 1


def test_no_range_stands_under_another_fields_heading(tmp_path):
    words = *[fibre_scan(tmp_path)] * 3, "--set", 1, "method=aqbi", "--set", 2, "method=csa", "--voxel", 0, 0, 0
    text = " ".join(one.words for one in texts_of(state_of(*words, "--layout", "metrics", "--width-mm", 55))[1])
    assert text.count("95% interval: AQBI") == 3 and "CSD none" in " ".join(text.split())


@pytest.mark.parametrize("flags", [("--map-min", 0.7), ("--map-max", 1), ("--difference",)])
def test_the_first_releases_map_flags_still_mean_gfa(tmp_path, flags):
    scan = fibre_scan(tmp_path)
    assert [layer.map_name for layer in state_of(scan, *flags).shown_layers] == ["gfa"]
    assert state_of(scan, *flags, "--map", "separability").shown_layers[0].map_name == "fa"
