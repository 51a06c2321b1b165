import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.render.figure.export import export_figure
from odfviewer.render.paint.canvas import Box, Raster
from odfviewer.render.slice.glyphs import glyph_painter
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.results.glyph_threshold import highest_threshold, threshold_measure
from tests.scene.scenes import front, save_stored_as, sh_of, state_of


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    """Four voxels whose peaks are about 0.1, 0.4, 0.7 and 1. The second holds a crossing."""
    one, two = sh_of([0, 1, 0]), sh_of([0, 1, 0], [1, 0, 0])
    field = np.array([0.1 * one, 0.4 * two, 0.7 * one, one])[:, None, None]
    return save_stored_as(tmp_path_factory.mktemp("row") / "row.nii", field)


def drawn(state):
    """Which of the four voxels have a glyph in the picture."""
    raster = Raster(np.zeros((40, 160), np.uint32), (0, 0), 1)
    glyph_painter(state, 0, front(state), Viewport(Box(0, 0, 160, 40), (3, 0), 20), True)(raster)
    return np.flatnonzero(raster.pixels[20, 20::40]).tolist()


@pytest.mark.parametrize("style", ["surface", "sticks"])
def test_glyphs_below_the_threshold_are_not_drawn(row, style, qapp):
    words = row, "--plane", "axial", "--glyphs", style
    assert drawn(state_of(*words)) == [0, 1, 2, 3]
    assert drawn(state_of(*words, "--glyph-threshold", 0.55)) == [2, 3]
    assert drawn(state_of(*words, "--glyph-threshold", 2, "--glyph-threshold-by", "peak_count")) == [1]


def test_the_measure_is_fa_where_there_is_one(row):
    stored = state_of(row)
    assert threshold_measure(stored) == "amplitude" and highest_threshold(stored) == pytest.approx(1, abs=0.15)
    assert threshold_measure(state_of("sample:demo")) == "fa"


def test_a_figure_refuses_a_threshold_that_it_cannot_apply(row, tmp_path, qapp):
    with pytest.raises(InputError, match="FA needs"):
        export_figure(state_of(row, "--glyph-threshold", 0.2, "--glyph-threshold-by", "fa"), tmp_path / "a.png")
    assert not list(tmp_path.iterdir())
