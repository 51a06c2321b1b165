"""The menu that a right click on a slice opens, for the voxel that the click selects."""

from __future__ import annotations

from PyQt6.QtWidgets import QMenu, QWidget

from odfviewer.ui.menus.actions import Actions

_GROUPS = (("pin", "follow"), ("copy-metrics", "copy-slice"), ("export-panels", "mesh"), ("fit",))


def voxel_menu(parent: QWidget, actions: Actions) -> QMenu:
    menu = QMenu(parent)
    menu.setToolTipsVisible(True)
    for group in _GROUPS:
        menu.addSeparator()
        menu.addActions([actions[name] for name in group])
    return menu
