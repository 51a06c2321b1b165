"""The Help menu's pages."""

from __future__ import annotations

import html
from collections.abc import Iterable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QImage, QKeySequence, QPixmap
from PyQt6.QtWidgets import QDialog, QLabel, QTextBrowser, QVBoxLayout, QWidget

from odfviewer.core.version import __version__
from odfviewer.scene.results.methods_text import CITATION
from odfviewer.ui.jobs.queue import Job, Jobs
from odfviewer.ui.widgets.appearance import current_theme
from odfviewer.ui.widgets.editors import button, plain_label, row_of
from odfviewer.ui.widgets.messages import copy_text

_GESTURES = (
    ("Click", "Select a voxel; in a panel, keep a cell lit"),
    ("Arrow keys", "Move the selection or the lit cell; in 3D, turn"),
    ("Drag", "Pan a slice; in 3D, turn"),
    ("Shift+drag", "Sweep the selection; in 3D, pan; drawing, add"),
    ("Ctrl+drag", "In 3D, move a plane; drawing, subtract"),
    ("Middle drag", "Pan, also while drawing"),
    ("Right drag", "Change a layer's window and level"),
    ("Wheel", "Change the slice; in 3D, zoom"),
    ("Ctrl+wheel", "Zoom"),
    ("Double click", "One plane or all; in the 3D view, look closely"),
    ("Space", "Go between one plane and all"),
    ("1 to 6", "In 3D, look from one of the six sides"),
    ("Home", "Go back to the selected voxel; in 3D, reset"),
)


def _show_page(parent: QWidget, title: str, content: QWidget, citation: bool) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    copy = (
        [button("Copy citation", "Copy the reference of the method.", lambda: copy_text(CITATION))] if citation else []
    )
    buttons = row_of(*copy, button("Close", "Close this page.", dialog.close))
    buttons.insertStretch(0)
    layout = QVBoxLayout(dialog)
    layout.addWidget(content)
    layout.addLayout(buttons)
    dialog.show()


def show_method(parent: QWidget, jobs: Jobs) -> None:
    from odfviewer.render.figure.method_sheet import draw_method_sheet

    theme, density = current_theme(), parent.devicePixelRatioF()

    def done(image: QImage) -> None:
        label = QLabel()
        label.setPixmap(QPixmap.fromImage(image))
        _show_page(parent, "The method", label, citation=True)

    jobs.submit("help", Job("Drawing the method", lambda _: draw_method_sheet(theme, density), done))


def show_shortcuts(parent: QWidget, actions: Iterable[QAction]) -> None:
    native = QKeySequence.SequenceFormat.NativeText
    rows = [
        *_GESTURES,
        *((action.shortcut().toString(native), action.data()) for action in actions if action.shortcuts()),
    ]
    half = (len(rows) + 1) // 2
    cells = [
        f"<td><b>{html.escape(keys)}</b>&nbsp;&nbsp;</td><td width=40%>{html.escape(text)}&nbsp;&nbsp;&nbsp;</td>"
        for keys, text in rows
    ]
    lines = "".join(f"<tr>{''.join(cells[row::half])}</tr>" for row in range(half))
    page = QTextBrowser()
    page.setHtml(f"<table cellpadding=1>{lines}</table>")
    page.setMinimumSize(1020, 560)
    _show_page(parent, "Keys and mouse", page, citation=False)


def show_about(parent: QWidget) -> None:
    text = plain_label(
        f"odfviewer {__version__}\nFree software under the GNU GPL, version 3.\n"
        f"It is a research tool, not a medical device.\n\nFor the metrics, please cite:\n{CITATION}",
        wrap=True,
    )
    text.setMinimumWidth(480)
    text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    _show_page(parent, "About odfviewer", text, citation=True)
