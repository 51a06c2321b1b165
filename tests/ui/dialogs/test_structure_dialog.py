import threading

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from odfviewer.ui.dialogs.structure import StructureDialog
from odfviewer.workflows.structure.plan import StructurePlan
from tests.cli.volumes import SIZE, fibers, nifti, stack


@pytest.fixture
def dialog(make_window):
    window = make_window()
    window.commands.show_structure_dialog()
    return window.findChild(StructureDialog)


def enter(qtbot, line, text):
    line.selectAll()
    qtbot.keyClicks(line, text)
    qtbot.keyClick(line, Qt.Key.Key_Return)


def mean_color(image):
    """Red, green and blue, over the colourful pixels."""
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(-1, 4)[:, 2::-1]
    return pixels[np.ptp(pixels, axis=1) > 60].sum(axis=0)


def test_from_a_tiff_to_glyphs_over_it(dialog, qtbot, settle, choose_file, tmp_path):
    values, session = fibers((1, 0, 0)), dialog.session
    values[:, :, 15:] = fibers((0, 0, 1))[:, :, 15:]
    assert not dialog.start.isEnabled()
    enter(qtbot, dialog.path, str(stack(tmp_path / "v.tif", values)))
    settle()
    assert "voxel size" in dialog.preview.message and not dialog.start.isEnabled()

    editors = dialog.form.editors
    enter(qtbot, editors["voxel_size"].line, ", ".join(map(str, SIZE)))
    enter(qtbot, editors["block"].line, "10")
    for name in ("sigma_d", "sigma_n"):
        editors[name].spin.setValue(2)
    settle()
    assert "4 × 5 × 3 ODFs" in dialog.summary.text()
    colors = []
    for k in (0, 2):
        dialog.position[2].setValue(k)
        settle()
        colors.append(mean_color(dialog.preview.image))
    assert colors[0][0] > colors[1][0] and colors[1][2] > 1.5 * colors[0][2]  # red along x, then blue along z

    output = choose_file(tmp_path / "odf.nii.gz")
    qtbot.mouseClick(dialog.start, Qt.MouseButton.LeftButton)
    settle()
    state = session.state
    assert (
        state.current.spec.input == str(output) and state.grid.shape == (4, 5, 3) and state.layers[0].source == "map:b0"
    )
    np.testing.assert_array_equal(state.current.dataset.anatomy.values, values)
    assert not [child for child in session.window.findChildren(StructureDialog) if child.isVisible()]


@pytest.mark.parametrize("how", ["cancel", "escape"])
def test_stopping_leaves_no_file(dialog, qtbot, settle, choose_file, tmp_path, monkeypatch, how):
    session, started, stopped, analyse = dialog.session, threading.Event(), threading.Event(), StructurePlan.analyse

    def slowly(*arguments):
        started.set()
        stopped.wait(60)
        return analyse(*arguments)

    monkeypatch.setattr(StructurePlan, "analyse", slowly)
    dialog.set_volume(str(nifti(tmp_path / "v.nii", fibers())))
    settle()
    choose_file(tmp_path / "odf.nii.gz")
    qtbot.mouseClick(dialog.start, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(started.is_set, timeout=60_000)
    assert dialog.progress.isVisible() and session.window.exporter.is_writing
    if how == "cancel":
        qtbot.mouseClick(dialog.cancel, Qt.MouseButton.LeftButton)
        assert dialog.start.isEnabled() and not dialog.progress.isVisible()
    else:
        qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    stopped.set()
    settle()
    assert not list(tmp_path.glob("*odf*")) and not session.state.fields
