"""Compared fields do not mislead, and the Fields tab stays small."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint
from PyQt6.QtWidgets import QWidget

from odfviewer.render.paint.canvas import Box
from odfviewer.render.plots.odf.cloud import cloud_boxes
from odfviewer.scene.edits import document_edits
from odfviewer.ui.widgets.editors import Editor
from tests.io.scans import fibre_signals, save, small_64d
from tests.scene.scenes import state_of
from tests.ui.gestures import click, pick, press


@pytest.fixture
def two_shells(make_window, settle, tmp_path):
    _, bvals, bvecs = small_64d()
    bvals, bvecs = np.r_[0, np.full(64, 1000), np.full(64, 2500)], np.vstack([bvecs, bvecs[1:]])
    np.savetxt(tmp_path / "dwi.bval", bvals[None])
    np.savetxt(tmp_path / "dwi.bvec", bvecs.T)
    window = make_window()
    window.session.open_paths([str(save(tmp_path / "dwi.nii", fibre_signals(bvals, bvecs)))])
    settle()
    return window


def shells(window):
    return [round(opened.dataset.used.shell) for opened in window.session.state.fields]


def test_compared_methods_change_their_shell_together_until_unlinked(two_shells, settle):
    window, panel = two_shells, two_shells.docks.fields
    press(panel, "Compare methods")
    settle()
    pick(panel.form.editors["shell"].box, "1000 (64 directions)")
    settle()
    assert shells(window) == [1000] * 3 and window.session.state.labels == ["AQBI", "CSA", "CSD"]
    click(panel.linked.box, QPoint(8, panel.linked.box.height() // 2))
    settle()
    pick(panel.form.editors["shell"].box, "2500 (64 directions)")
    settle()
    assert window.session.state.labels == ["AQBI, b = 1000", "CSA, b = 1000", "CSD, b = 2500"]


def test_the_noise_free_reference_follows_the_method(window, settle):
    window.menus.actions["simulate"].trigger()
    settle()
    pick(window.docks.fields.form.editors["method"].box, "CSA")
    settle()
    assert window.session.state.labels == ["CSA, SNR 20 dB", "CSA, no noise"]


@pytest.mark.parametrize(
    ("assignment", "labels"),
    [
        ("lmax=4", ["CSD, order 8", "CSD, order 4"]),
        ("regularization=0.5", ["CSD", "CSD, regularisation 0.5"]),
        ("flip=x", ["CSD", "CSD, flip x"]),
        ("constraint=mrtrix3", ["CSD", "CSD, MRtrix3"]),
    ],
)
def test_a_title_names_whatever_differs(assignment, labels):
    assert state_of("sample:small_64D", "sample:small_64D", "--set", 2, assignment).labels == labels


def test_only_method_shell_and_mask_show_until_more_is_opened(two_shells, settle):
    panel = two_shells.docks.fields

    def shown():
        return {editor.row.name for editor in panel.findChildren(Editor) if editor.isVisible()}

    assert shown() == {"method", "shell", "mask"}
    press(panel, "More")
    settle()
    assert shown() >= {"lmax", "response", "bvec"} and not shown() & {"recovery", "response_gm", "tensor_order"}


def test_no_tooltip_names_a_flag(window):
    window.commands.show_export_dialog()
    tips = [widget.toolTip() for widget in window.findChildren(QWidget)]
    tips += [action.toolTip() for action in window.menus.actions.values()]
    assert [tip for tip in tips if "--" in tip] == []


def test_compare_methods_keeps_the_method_that_was_chosen(two_shells, settle):
    pick(two_shells.docks.fields.form.editors["method"].box, "GQI")
    settle()
    press(two_shells.docks.fields, "Compare methods")
    settle()
    methods = [opened.dataset.used.method for opened in two_shells.session.state.fields]
    assert methods == ["aqbi", "csa", "csd", "gqi"]
    assert len({viewport.box for viewport in two_shells.views.front.layout_shown.viewports}) == 4
    for size in ((300, 300), (900, 200), (200, 900)):
        assert len(set(cloud_boxes(Box(0, 0, *size), two_shells.session.state))) == 4
    assert not two_shells.docks.fields.add.isEnabled()


def test_compare_methods_leaves_three_planes_for_a_view_that_shows_all_fields(two_shells, settle):
    two_shells.menus.actions["view-planes"].trigger()
    settle()
    press(two_shells.docks.fields, "Compare methods")
    settle()
    assert two_shells.session.state.arrangement == "slice" and len(two_shells.views.front.layout_shown.viewports) == 3


def test_the_maps_of_a_row_are_ticked_by_their_labels(window):
    window.commands.show_export_dialog()
    menu = window.commands.export_dialog.form.editors["metrics"].menu
    for label in ("FA", "Length ratio"):
        menu.aboutToShow.emit()
        next(action for action in menu.actions() if action.text() == label).trigger()
    assert window.session.state.figure.metrics == "separability,uncertainty,fa"


def test_a_key_hides_the_glyphs_and_brings_back_their_style(window, qtbot):
    window.session.scene.edit(document_edits.set_display, glyphs="sticks")
    qtbot.waitUntil(window.isActiveWindow)
    for wanted in ("none", "sticks"):
        qtbot.keyClick(window.views.front, "g")
        assert window.session.state.display.glyphs == wanted
