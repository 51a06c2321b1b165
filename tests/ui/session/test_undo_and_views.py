"""What undo and redo leave behind: no redo after a new edit, and the same tissue in view."""

import numpy as np
import pytest

from tests.render.patches import save_fibres
from tests.ui.gestures import screenshot


@pytest.fixture
def window(make_window, settle, tmp_path):
    window = make_window()
    window.session.open_paths([str(save_fibres(tmp_path / "fod.nii", (1, 2, 3), (12, 10, 8)))])
    settle()
    return window


def trigger(window, *names):
    for name in names:
        window.menus.actions[name].trigger()


@pytest.mark.parametrize("undone", [1, 2, 3])
def test_a_new_edit_ends_redo(window, undone):
    def settings():
        return window.session.state.analysis.na, window.session.state.analysis.nc

    (na, nc), redo = settings(), window.menus.actions["redo"]
    trigger(window, *["na+1"] * 3, *["undo"] * undone, "zoom-in", "next")
    assert redo.isEnabled()  # looking around is no edit
    trigger(window, "nc+1")
    assert not redo.isEnabled()
    trigger(window, "undo")
    assert settings() == (na + 3 - undone, nc)
    trigger(window, "redo")
    assert settings() == (na + 3 - undone, nc + 1) and not redo.isEnabled()


@pytest.mark.parametrize("plane", ["axial", "coronal", "sagittal"])
def test_the_same_tissue_stays_in_view_when_the_convention_is_changed_undone_and_redone(window, settle, plane):
    def after(*names):
        trigger(window, *names)
        settle()
        view = window.views.front
        viewport = view.layout_shown.viewports[0]
        middle = view.geometry_now.to_cell(viewport.point_at(*viewport.box.centre))
        return middle, screenshot(view)

    middle, before = after(plane, "zoom-in", "zoom-in")
    changed_middle, changed = after("convention")
    assert changed_middle == pytest.approx(middle)
    for name, picture in (("undo", before), ("redo", changed)):
        now_middle, now = after(name)
        assert now_middle == pytest.approx(middle) and np.array_equal(now, picture)
