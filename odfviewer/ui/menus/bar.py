"""The menu bar."""

from __future__ import annotations

from PyQt6.QtWidgets import QMenu, QMenuBar

from odfviewer.scene.model.state import State
from odfviewer.ui.menus import edit, file, help, regions, tools, view
from odfviewer.ui.menus.actions import Actions
from odfviewer.ui.menus.window_commands import WindowCommands

_MENUS = {"&File": file, "&Edit": edit, "&View": view, "&Regions": regions, "&Tools": tools, "&Help": help}
_ALWAYS_ENABLED = (
    "open",
    "quit",
    "structure",
    "simulate",
    "reset",
    "method",
    "shortcuts",
    "about",
    "sample:",
    "appearance:",
)
_ENABLED_BY_UNDO = ("undo", "redo")


class Menus:
    """Fills the menu bar, and enables the actions that apply to what is open."""

    def __init__(self, bar: QMenuBar, commands: WindowCommands) -> None:
        self._session = commands.session
        self.actions = Actions(commands.window)
        for title, module in _MENUS.items():
            menu = QMenu(title, bar)
            bar.addMenu(menu)
            module.fill(menu, self.actions, commands)
        self.actions["open"].setIconText("Open")
        self.actions["export"].setIconText("Export")
        self.actions.update_icons()
        commands.appearance_changed.connect(self.actions.update_icons)
        self._session.specs_changed.connect(self._enable)
        self._session.scene.changed.connect(self._scene_changed)
        self._enable()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.active != new.active:
            self._enable()

    def _enable(self) -> None:
        for name, action in self.actions.items():
            if name not in _ENABLED_BY_UNDO:
                action.setEnabled(bool(self._session.state.fields) or name.startswith(_ALWAYS_ENABLED))
        content = self._session.state.current.dataset.used.content if self._session.state.fields else None
        self.actions["attach-dwi"].setEnabled(content not in (None, "dwi"))
        self.actions["compare"].setEnabled(content == "dwi")
