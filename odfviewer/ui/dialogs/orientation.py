"""The Check orientation dialog, which ranks the ways to read a file's directions."""

from __future__ import annotations

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QHeaderView, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from odfviewer.datasets.orientation import OrientationReport, Reading
from odfviewer.ui.widgets.editors import button, note_label, plain_label


class OrientationDialog(QDialog):
    def __init__(self, parent: QWidget, report: OrientationReport, apply: Callable[[Reading], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Check orientation")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(620, 440)
        table = QTreeWidget()
        table.setHeaderLabels(["Reading", "Score", ""])
        table.setRootIsDecorated(False)
        meaning = note_label("A higher score means that peaks continue better into the neighbouring voxels.")
        for reading in report.ranking:
            QTreeWidgetItem(table, [reading.label, f"{reading.score:.3f}", "in use" if reading.is_current else ""])
        if header := table.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        table.setCurrentItem(table.topLevelItem(0))

        def use_chosen() -> None:
            self.accept()
            apply(report.ranking[table.currentIndex().row()])

        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        use = button("Use this reading", "Read the file as the marked row says.", use_chosen)
        use.setEnabled(bool(report.ranking))
        buttons.addButton(use, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (plain_label(report.summary, wrap=True), table, meaning, buttons):
            layout.addWidget(widget)
