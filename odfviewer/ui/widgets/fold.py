"""The "More" button that shows and hides rare options."""

from __future__ import annotations

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QToolButton, QVBoxLayout, QWidget


class MoreOptions(QWidget):
    def __init__(self, content: QWidget, help: str) -> None:
        super().__init__()
        self._content = content
        self.switch = QToolButton(autoRaise=True)
        self.switch.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.switch.setToolTip(help)
        self.switch.clicked.connect(lambda: self._open(content.isHidden()))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.switch)
        layout.addWidget(content)
        self.count_changes(0)
        self._open(False)

    def count_changes(self, count: int) -> None:
        """Say on the button how many of the hidden settings differ from their defaults."""
        self.switch.setText(f"More ({count} changed)" if count else "More")

    def _open(self, is_open: bool) -> None:
        self.switch.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._content.setVisible(is_open)
