"""Slices that are drawn ahead are shown at once, and only if they are what would be drawn now."""

import numpy as np
import pytest

from odfviewer.core.sphere import unit
from odfviewer.render.slice.picture import make_picture
from odfviewer.scene.edits import document_edits, navigation
from tests.scene.scenes import save_stored_as, sh_of


@pytest.fixture
def view(make_window, settle, qtbot, tmp_path):
    """A view whose next slice is prepared. Each slice has fibres of its own direction."""
    odfs = [sh_of(unit(np.array([np.cos(turn), np.sin(turn), 0]))) for turn in np.arange(9) / 3]
    window = make_window()
    window.session.open_paths([str(save_stored_as(tmp_path / "a.nii", np.tile(odfs, (10, 10, 1, 1)), "RAS"))])
    settle()
    window.views.step_slice(1)
    settle()
    qtbot.wait(150)
    settle()
    return window.views.front


def is_as_if_drawn_now(view):
    fresh = make_picture(view.workspace.state, view.geometry_now, view.box, view.devicePixelRatioF(), True)
    return np.array_equal(view.picture.glyphs[0].raster.pixels, fresh.glyphs[0].raster.pixels)


@pytest.mark.parametrize("step", [1, -1])
def test_a_step_either_way_shows_the_finished_picture_at_once(view, step):
    view.workspace.scene.edit(navigation.step_slice, view.plane, step)
    assert view.is_current and view.picture.fine and is_as_if_drawn_now(view)


@pytest.mark.parametrize("change", ["glyphs", "camera"])
def test_a_prepared_slice_is_not_shown_after_a_change(view, settle, change):
    if change == "glyphs":
        view.workspace.scene.edit(document_edits.set_display, glyph_size=0.5)
    else:
        view.workspace.scene.edit(navigation.set_camera, view.plane, (3, 3, 8, 8))
    shown = view.picture
    view.workspace.scene.edit(navigation.step_slice, view.plane, 1)
    assert view.picture is shown
    settle()
    assert is_as_if_drawn_now(view)
