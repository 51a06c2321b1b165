"""The window's actions by name. The toolbar and the shortcut sheet take theirs from here."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QMenu, QWidget

from odfviewer.io.resources import resource
from odfviewer.ui.widgets.appearance import icon
from odfviewer.ui.widgets.editors import tooltip


class Actions(dict[str, QAction]):
    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self._window = window

    def add(self, menu: QMenu, name: str, text: str, tip: str, act: Callable[[], object], *keys: str) -> QAction:
        action = self[name] = QAction(text, self._window)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setToolTip(tooltip(f"{tip} ({keys[0]})" if keys else tip))
        action.setData(tip)
        action.triggered.connect(lambda: act())
        menu.setToolTipsVisible(True)
        menu.addAction(action)
        return action

    def submenu(self, menu: QMenu, title: str) -> QMenu:
        submenu = QMenu(title, menu)
        menu.addMenu(submenu)
        return submenu

    def make_exclusive(self, actions: Sequence[QAction]) -> None:
        group = QActionGroup(self._window)
        for action in actions:
            action.setCheckable(True)
            group.addAction(action)

    def update_icons(self) -> None:
        """Give each action the icon file of its name, if there is one, in the colours of the appearance."""
        for path in resource("icons").iterdir():
            if path.stem in self:
                self[path.stem].setIcon(icon(path.stem))
