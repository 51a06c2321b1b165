"""What the panels and the slice say of a voxel at a glance."""

import numpy as np
import pytest
from PyQt6.QtGui import QImage, QPainter

from odfviewer.measures.analysis.bootstrap import bootstrap_voxel
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.paint.colors import lobe_color, palette, rgb
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.plots.picture import PanelRequest, draw_panel
from odfviewer.render.slice.glyphs import glyph_scale, styled_glyphs
from odfviewer.render.slice.picture import draw_picture, make_picture
from odfviewer.scene.edits.document_edits import set_display, set_figure
from odfviewer.scene.results.intervals import wanted_intervals
from tests.render.pages import pixels_of, texts_of
from tests.scene.scenes import front, save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture(scope="module")
def crossing():
    state = state_of("sample:small_64D", "--voxel", 5, 5, 5, "--pin", 5, 5, 5)
    for result in wanted_intervals(state):
        result.get()
    return state


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    odfs = np.tile(sh_of([1, 0, 0], [0, 1, 0]), (6, 6, 1, 1)).astype(np.float32)
    return save_stored_as(tmp_path_factory.mktemp("odfs") / "fod.nii", odfs)


def metrics_of(state):
    return draw_panel(PanelRequest("metrics", 224, 0, 1, LIGHT), state)


def links_of(picture):
    return {hit.shows_why for y in range(picture.image.height()) if (hit := picture.probe(210, y))} - {None}


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_metrics_fits_a_small_panel_until_why_is_opened(crossing, count):
    state = crossing.replace(fields=crossing.fields * count, specs=crossing.specs * count)
    closed, opened = metrics_of(state), metrics_of(state.replace(shows_why=True))
    assert closed.image.height() <= 290 < opened.image.height()
    assert (links_of(closed), links_of(opened)) == ({True}, {False})


def test_the_bars_of_the_metrics_span_their_intervals(crossing, monkeypatch):
    boxes = {LIGHT.grid: [], LIGHT.muted: []}
    monkeypatch.setattr(Canvas, "rectangle", lambda _, box, fill=None, **__: boxes.get(fill, []).append(box))
    metrics_of(set_figure(crossing, intervals=False))  # which is no matter for the window
    shown = [(np.array([bar.x, bar.right]) - all.x) / all.width for all, bar in zip(*boxes.values(), strict=True)]
    expected = list(bootstrap_voxel(crossing.grid, (5, 5, 5), crossing.analysis).intervals.values())
    assert np.array(shown) * [[1], [1], [np.pi / 2]] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("layout", "mark"), [("metrics", "95%"), ("adm", "noise range"), ("cloud", "95%"), ("pins", "–")]
)
def test_a_figure_can_do_without_intervals(crossing, layout, mark, opengl):
    for wanted in (True, False):
        texts = texts_of(set_figure(crossing, layout=layout, intervals=wanted))[1]
        assert any(mark in text.words for text in texts) == wanted


def test_the_metrics_of_a_figure_hold_no_disclaimer(stored):
    words = [text.words for text in texts_of(state_of(stored, "--layout", "metrics", "--voxel", 1, 1, 0))[1]]
    assert "Two lobes" in words and not any("test" in line or "Why" in line for line in words)


def test_a_pin_has_the_colours_of_its_lobes(stored):
    pixels = pixels_of(state_of(stored, "--layout", "pins", "--pin", 1, 1, 0), 200).reshape(-1, 3)
    coloured = pixels[np.ptp(pixels, axis=1) > 80]
    hues = np.array([rgb(lobe_color(number)) for number in (1, 2)])
    errors = np.abs((coloured / coloured.max(axis=1)[:, None])[:, None] - hues / hues.max(axis=1)[:, None]).max(axis=2)
    assert (errors < 0.05).mean(axis=0).min() > 0.3


def test_sticks_take_the_colour_of_their_lobes_share(stored):
    state = set_display(state_of(stored), glyphs="sticks", glyph_color="lobe_share")
    colors = styled_glyphs(state, 0, state.slice_of(0, front(state))).colors
    assert np.abs(colors[:, :2] - palette("plasma")[128]).max() < 6  # two equal lobes
    assert glyph_scale(set_display(state, glyphs="surface")) is None


def window_pixels(state, side):
    box, image = Box(0, 0, side, side + 40), QImage(side, side + 40, QImage.Format.Format_RGB32)
    image.fill(0)
    painter = QPainter(image)
    draw_picture(Canvas(painter, LIGHT, on_screen=True), box, state, make_picture(state, front(state), box, 1, True))
    painter.end()
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(side + 40, side, 4)[..., :3].astype(int)


@pytest.mark.parametrize("draw", [lambda s: window_pixels(s, 160), lambda s: window_pixels(s, 300), pixels_of])
def test_glyphs_stand_out_from_a_map_of_their_own_brightness(stored, draw):
    state = state_of(stored, "--map", "separability", "--layout", "slice", "--no-markers").replace(selection=None)
    luma = np.array([0.114, 0.587, 0.299])
    over, bare = draw(state) @ luma, draw(set_display(state, glyphs="none")) @ luma
    height, width = np.minimum(over.shape, bare.shape)
    middle = np.s_[height // 4 : 2 * height // 5, 2 * width // 5 : 3 * width // 5]
    assert np.ptp(bare[middle]) < 1 and np.percentile(over[middle], 5) < 0.35 * bare[middle].mean()
