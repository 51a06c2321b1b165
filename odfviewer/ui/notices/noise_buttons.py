"""The buttons with which a notice asks for the noise level of a denoised scan."""

from __future__ import annotations

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QInputDialog

from odfviewer.core.errors import InputError
from odfviewer.ui.commands.field_commands import set_options
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.notice_bar import NoticeButton


def noise_buttons(fields: FieldLoader) -> list[NoticeButton]:
    """One button for a map of σ, and one for a number."""
    return [
        NoticeButton("Noise map…", "Choose the map of σ that the denoising wrote.", partial(_ask_for_map, fields)),
        NoticeButton("Type σ…", "Give the scan's σ before denoising as one number.", partial(_ask_for_number, fields)),
    ]


def _ask_for_map(fields: FieldLoader) -> None:
    if path := file_dialogs.ask_open(fields.workspace.window, "Choose the noise map", file_dialogs.input_filter()):
        set_options(fields, noise=path)


def _ask_for_number(fields: FieldLoader) -> None:
    def entered(text: str) -> None:
        try:
            sigma = float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"“{text}” is not a number.", "Type σ as a number above 0, such as 12.5.") from None
        set_options(fields, noise=sigma)

    dialog = QInputDialog(fields.workspace.window)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle("Noise")
    dialog.setLabelText("σ of the scan before it was denoised, in the unit of its voxels:")
    dialog.textValueSelected.connect(entered)
    dialog.open()
