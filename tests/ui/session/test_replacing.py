"""The window asks before it replaces a file that no dialog named, and never replaces one that is open."""

import numpy as np
import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QApplication, QMessageBox

from odfviewer.core.errors import InputError
from odfviewer.io.files.errors import FileChanged
from odfviewer.io.images import write_image
from odfviewer.scene.edits.region_edits import apply_voxels
from odfviewer.ui.commands.exporting import start_export
from odfviewer.ui.commands.region_commands import ask_to_save_labels
from odfviewer.ui.widgets.messages import Buttons


@pytest.mark.parametrize("name", ["gfa.nii.gz", "r_labels.tsv"])
def test_a_file_that_the_dialog_did_not_name_is_asked_about(window, settle, qtbot, tmp_path, choose_file, name):
    (theirs := tmp_path / name).write_text("theirs")
    window.session.scene.edit(apply_voxels, np.array([[1, 1, 0]]), "new", "=1+1")
    asked = []

    def answer():
        box = QApplication.activeModalWidget()
        asked.append(box.text())
        qtbot.mouseClick(box.button(Buttons.Yes if len(asked) > 1 else Buttons.Cancel), Qt.MouseButton.LeftButton)

    for is_kept in (True, False):
        QTimer.singleShot(0, answer)
        if name == "gfa.nii.gz":
            choose_file(tmp_path)
            window.menus.actions["maps"].trigger()
        else:
            choose_file(tmp_path / "r.nii")
            ask_to_save_labels(window.session)
        settle()
        assert name in asked[-1]
        assert (theirs.read_bytes() == b"theirs") == is_kept
    assert name == "gfa.nii.gz" or theirs.read_text() == "index\tname\n1\t'=1+1\n"


def test_an_open_layer_is_not_replaced(window, settle, tmp_path):
    grid, path = window.session.state.grid, tmp_path / "t1.nii"
    values = np.random.default_rng(0).random(grid.shape)
    write_image(path, values, grid.affine)
    window.session.open_paths([str(path)])
    settle()
    with pytest.raises(InputError, match="replace an input"):
        write_image(path, values, grid.affine)


def test_an_export_that_a_changed_input_ends_says_so(window, settle, tmp_path):
    def work(_):
        raise FileChanged("dwi.nii")

    start_export(window.session, str(tmp_path / "a.csv"), work)
    settle()
    (box,) = window.findChildren(QMessageBox, "input-error")
    assert "Nothing was written, because dwi.nii changed" in box.text()
    box.close()
