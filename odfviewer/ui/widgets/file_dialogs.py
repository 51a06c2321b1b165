"""Asking for a file or a folder."""

from __future__ import annotations

import re
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QWidget

from odfviewer.io.formats.table import FORMATS

last_folder = ""


def input_filter(*more: str) -> str:
    """A file dialog's filter for every format that opens as a field, and for `more` suffixes."""
    filters = {"All that opens": [*more, *(suffix for row in FORMATS for suffix in row.suffixes)]}
    filters |= {row.label: list(row.suffixes) for row in FORMATS if row.suffixes}
    return "".join(f"{label} (*{' *'.join(suffixes)});;" for label, suffixes in filters.items()) + "All files (*)"


def layer_filter(*more: str) -> str:
    """As `input_filter`, with streamlines and TIFF volumes too."""
    return input_filter(*more, ".tck", ".trk", ".trx", ".tif", ".tiff")


def ask_open_several(parent: QWidget, title: str, filters: str) -> list[str]:
    return [path for path in QFileDialog.getOpenFileNames(parent, title, last_folder, filters)[0] if _chosen(path)]


def ask_open(parent: QWidget, title: str, filters: str = "All files (*)") -> str | None:
    return _chosen(QFileDialog.getOpenFileName(parent, title, last_folder, filters)[0])


def ask_folder(parent: QWidget, title: str) -> str | None:
    return _chosen(QFileDialog.getExistingDirectory(parent, title, last_folder))


def ask_save(parent: QWidget, title: str, name: str, filters: str) -> str | None:
    """Ask for a path to write. The dialog adds the suffix itself, so it asks about overwriting the real name."""
    dialog = QFileDialog(parent, title, last_folder, filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)

    def use_suffix(kind: str) -> None:
        dialog.setDefaultSuffix(re.findall(r"\*\.([\w.]+)", kind)[0])

    use_suffix(filters)
    dialog.filterSelected.connect(use_suffix)
    dialog.selectFile(name)
    path = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return _chosen(path)


def _chosen(path: str) -> str | None:
    global last_folder
    if path:
        last_folder = str(Path(path).parent)
    return path or None
