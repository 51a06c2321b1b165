"""A dock whose title bar also holds its few controls, which leaves the picture more room."""

from __future__ import annotations

from collections.abc import Sequence

from PyQt6.QtCore import QEvent, QRect, QSize, Qt
from PyQt6.QtWidgets import QDockWidget, QHBoxLayout, QMenu, QScrollArea, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from odfviewer.ui.widgets.appearance import icon
from odfviewer.ui.widgets.editors import plain_label, tooltip


class Dock(QDockWidget):
    def __init__(self, name: str, title: str, help: str, content: QWidget, controls: Sequence[QWidget] = ()) -> None:
        super().__init__(title)
        self.setObjectName(f"{name}-dock")  # under this name the layout is remembered
        self.setWidget(content)
        self.menu = QMenu(self)
        self.menu.setToolTipsVisible(True)
        place = self.menu.addAction("Enlarge in a window", self.toggle_enlarged)
        self.topLevelChanged.connect(lambda is_out: place.setText("Put back" if is_out else "Enlarge in a window"))
        self.menu.addAction("Close this panel", self.close)
        self._more = QToolButton()
        self._more.setAutoRaise(True)
        self._more.setIconSize(QSize(14, 14))
        self._more.setIcon(icon("more"))
        self._more.setToolTip("Save, copy, enlarge or close")
        self._more.clicked.connect(lambda: self.menu.popup(self._more.mapToGlobal(self._more.rect().bottomLeft())))
        label = plain_label(title)
        label.setToolTip(tooltip(help))
        font = label.font()
        font.setBold(True)
        label.setFont(font)
        label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        bar = QWidget()
        layout = QHBoxLayout(bar)
        layout.setContentsMargins(6, 2, 0, 2)
        layout.setSpacing(3)
        layout.addWidget(label, 1)
        for widget in (*controls, self._more):
            layout.addWidget(widget)
        self.setTitleBarWidget(bar)

    def reveal(self) -> None:
        self.show()
        self.raise_()

    def toggle_enlarged(self) -> None:
        """Float large over the window, or go back to the dock."""
        self.setFloating(not self.isFloating())
        if self.isFloating():
            window = self.parentWidget().geometry()
            place = QRect(0, 0, min(window.width(), window.height()), round(0.85 * window.height()))
            place.moveCenter(window.center())
            self.setGeometry(place)
        else:
            self.raise_()  # or it would come back behind another tab

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.MouseButtonDblClick:
            if self.titleBarWidget().geometry().contains(event.position().toPoint()):
                self.toggle_enlarged()
            return True
        return super().event(event)

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.PaletteChange and hasattr(self, "_more"):
            self._more.setIcon(icon("more"))
        super().changeEvent(event)


class FormPanel(QScrollArea):
    """A column of controls that scrolls when the window is low."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("x") * 31)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        content = QWidget()
        self.column = QVBoxLayout(content)
        self.column.setContentsMargins(6, 4, 6, 4)
        self.column.setSpacing(4)
        self.setWidget(content)
