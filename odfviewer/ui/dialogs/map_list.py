"""The export dialog's menu in which to tick the measures of a figure of maps."""

from __future__ import annotations

from functools import partial
from typing import Any

from PyQt6.QtWidgets import QMenu, QPushButton

from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.model.map_tables import MAPS
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.ui.widgets.editors import Editor, tooltip
from odfviewer.ui.widgets.measure_choice import HEADING, grouped_choices


class MapList(Editor):
    def __init__(self, scene: Scene) -> None:
        self.button = QPushButton()
        self.button.setToolTip(tooltip("The measures that get a map. They stand in the order in which you tick them."))
        self.button.setAutoDefault(False)
        super().__init__(FigureSettings.table()["metrics"], self.button)
        self._scene, self.menu = scene, QMenu(self)
        self.menu.aboutToShow.connect(self._list)
        self.button.setMenu(self.menu)

    @property
    def _names(self) -> list[str]:
        return [name.strip() for name in self.value.split(",")]

    def _show(self, value: Any, unset: str) -> None:
        count = len(self._names)
        self.button.setText(f"{count} measures" if count > 1 else MAPS.get(value, value))

    def _list(self) -> None:
        self.menu.clear()
        ticked = {name: MAPS.get(name, name) for name in self._names}
        choices = grouped_choices(self._scene.state, MAPS, None)
        for name, label in (choices | {name: label for name, label in ticked.items() if name not in choices}).items():
            if name.startswith(HEADING):
                self.menu.addSeparator()
            else:
                action = self.menu.addAction(label.replace("&", "&&"), partial(self._toggle, name))
                action.setCheckable(True)
                action.setChecked(name in ticked)

    def _toggle(self, name: str) -> None:
        """Tick or untick a measure. The last ticked one cannot be unticked."""
        names = [other for other in self._names if other != name] if name in self._names else [*self._names, name]
        self._edit(",".join(names or [name]))
