"""A figure has the chosen panels, fits a journal's page, and has keys only to what it shows."""

import numpy as np
import pytest

import odfviewer
from odfviewer.scene.edits.document_edits import set_figure
from odfviewer.scene.results.methods_text import methods_text
from tests.render.pages import texts_of
from tests.scene.scenes import save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")
VOXEL = "--voxel", 10, 14, 2
TRACKS = "--layer", "track:voxel", "--layer-set", 1, "count=7"


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """Two lobes in every voxel, in slices of a brain's proportions."""
    values = np.tile(sh_of(*np.eye(3)[:2]), (22, 30, 5, 1))
    return save_stored_as(tmp_path_factory.mktemp("layouts") / "a.nii", values, "RAS", np.eye(4))


def titles(state):
    return [part.title for row in texts_of(state)[0].figure.rows for part in row if part.title]


def words(state):
    return [text.words for text in texts_of(state)[1]]


def test_the_chosen_panels_stand_in_their_order(field):
    alone = state_of(field, *VOXEL, "--layout", "panels")
    assert titles(alone) == ["Point cloud", "Angle-distance map", "ADMAT", "Metrics"]
    assert titles(set_figure(alone, panels="admat, glyph,admat")) == ["ADMAT", "Glyph"]
    assert titles(set_figure(alone, layout="report", panels="peam")) == ["Axial slice 2", "Detail", "PEAM"]


def test_panels_alone_need_no_layout(cli, field, tmp_path):
    code, caption, _ = cli("render", field, *VOXEL, "--panels", "admat,glyph", "--caption", "-o", tmp_path / "a.svg")
    assert code == 0 and caption.startswith("(a) Angle-distance matrix") and "(c)" not in caption


def test_python_takes_a_list_of_panels():
    with pytest.raises(odfviewer.InputError, match="panels names 'admt', which is no panel"):
        odfviewer.figure("sample:paper", panels=["adm", "admt"])


@pytest.mark.parametrize(
    ("flags", "message"), [(["adm,"], "Choose from glyph"), (["adm", "--layout", "maps"], "no choice of panels")]
)
def test_a_wrong_choice_of_panels_is_explained(cli, field, tmp_path, flags, message):
    code, _, error = cli("render", field, "--panels", *flags, "-o", tmp_path / "a.svg")
    assert code and message in error


@pytest.mark.parametrize(
    ("layout", "width", "most"), [("report", 85, 175), ("panels", 85, 135), ("panels", 180, 150), ("slice", 180, 210.1)]
)
def test_a_figure_leaves_room_for_its_caption(field, layout, width, most):
    assert texts_of(state_of(field, *VOXEL, "--layout", layout, "--width-mm", width))[0].size_mm[1] < most


@pytest.mark.parametrize(("count", "width"), [(2, 180), (3, 85)])
def test_a_comparison_of_a_detail_is_located(field, count, width):
    flags = *[field] * count, *VOXEL, "--layout", "comparison", "--width-mm", width
    assert "Location" in titles(state_of(*flags, "--view", 10, 14, 6, 6))
    assert "Location" not in titles(state_of(*flags))


def test_maps_share_one_direction_key(field):
    assert (
        words(state_of(field, *VOXEL, *TRACKS, "--layer-set", 1, "color=direction", "--layout", "maps")).count("L–R")
        == 1
    )


def test_followed_lobes_are_counted_in_the_key_and_the_caption(field, opengl):
    bare = state_of(field, *VOXEL, *TRACKS, "--layout", "3d", "--planes-3d", "none", "--glyphs-3d", "none")
    for state in bare, set_figure(bare, layout="slice"):
        assert {"Lobe 1: 7", "Lobe 2: 7"} <= set(words(state))
        assert texts_of(state)[0].caption.count("7 along lobe 1, 7 along lobe 2") == 1
    assert not any("along" in line or line == "L–R" for line in words(bare))
    assert "7 along lobe 1" in " ".join(texts_of(bare)[0].remarks)


def test_the_methods_text_tells_of_tracking(field):
    text = methods_text(state_of(field, *VOXEL, *TRACKS))
    assert "Up to 7 streamlines were traced from each lobe of voxel 10, 14, 2 by deterministic" in text
    assert "step 0.25 mm, sharpest turn 60°" in text and "streamlines" not in methods_text(state_of(field))


def test_what_was_assumed_is_in_the_caption_and_not_in_the_picture(field):
    page, texts = texts_of(state_of(field, *VOXEL, "--layout", "report"))
    assert "SH basis (mrtrix3)" in page.caption and not any("assum" in text.words for text in texts)
    assert "SH basis" not in texts_of(state_of(field, "--basis", "mrtrix3"))[0].caption
