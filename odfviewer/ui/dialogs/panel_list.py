"""The export dialog's menu in which to tick the panels of a figure."""

from __future__ import annotations

from functools import partial
from typing import Any

from PyQt6.QtWidgets import QMenu, QPushButton

from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.ui.widgets.editors import Editor, tooltip


class PanelList(Editor):
    def __init__(self, scene: Scene) -> None:
        self._scene, self.button = scene, QPushButton()
        self.button.setToolTip(tooltip("The figure's panels. They stand in the order in which you tick them."))
        self.button.setAutoDefault(False)
        super().__init__(FigureSettings.table()["panels"], self.button)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list)
        self.button.setMenu(self.menu)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._scene.state.figure.panel_names

    def _show(self, value: Any, unset: str) -> None:
        names = self._names
        self.button.setText(PANELS[names[0]].label if len(names) == 1 else f"{len(names)} panels")

    def _list(self) -> None:
        self.menu.clear()
        for name, panel in PANELS.items():
            action = self.menu.addAction(panel.label, partial(self._toggle, name))
            action.setCheckable(True)
            action.setChecked(name in self._names)

    def _toggle(self, name: str) -> None:
        """Tick or untick a panel. The last ticked one cannot be unticked."""
        names = [other for other in self._names if other != name] if name in self._names else [*self._names, name]
        self._edit(",".join(names or [name]))
