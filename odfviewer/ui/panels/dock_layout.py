"""Where each dock lies in the window, and when it appears."""

from __future__ import annotations

from collections.abc import Mapping

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtWidgets import QMainWindow, QTabBar

from odfviewer.scene.model.panels import PANELS
from odfviewer.ui.widgets.dock import Dock

# Each group shares a place as tabs, the first on top.
_LEFT = ("fields", "glyphs", "map", "analysis", "simulator")
_RIGHT = tuple(tuple(name for name, panel in PANELS.items() if panel.place == place) for place in range(4))
_BELOW = tuple(name for name, panel in PANELS.items() if panel.is_below)
PLACED_PANELS = tuple(name for group in (*_RIGHT, _BELOW) for name in group)
_AT_FIRST = ("fields", "glyphs", "map", *(group[0] for group in _RIGHT))
_OF_A_DOCUMENT = ("pins", "simulator", *_BELOW)  # a new window has nothing to show in these
_RECORD_VERSION = 1  # a record of another version has its docks in places that are gone, so the default replaces it
_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class DockLayout:
    def __init__(self, window: QMainWindow, docks: Mapping[str, Dock]) -> None:
        self._window, self._docks = window, docks

    def arrange(self) -> None:
        """Make the default layout: controls at the left, and the four main panels in a square at the right."""
        window, docks, area = self._window, self._docks, Qt.DockWidgetArea
        for dock in docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        fields, cloud, adm, admat, metrics = (docks[group[0]] for group in (_LEFT, *_RIGHT))
        window.setCorner(Qt.Corner.BottomLeftCorner, area.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, area.RightDockWidgetArea)
        window.addDockWidget(area.LeftDockWidgetArea, fields)
        window.addDockWidget(area.RightDockWidgetArea, cloud)
        window.splitDockWidget(cloud, adm, _ACROSS)
        window.splitDockWidget(cloud, admat, _DOWN)
        window.splitDockWidget(adm, metrics, _DOWN)
        window.addDockWidget(area.BottomDockWidgetArea, docks[_BELOW[0]])
        for first, *others in (_LEFT, *_RIGHT, _BELOW):
            for name in others:
                window.tabifyDockWidget(docks[first], docks[name])
        for name, dock in docks.items():
            dock.setVisible(name in _AT_FIRST)
        for dock in (fields, cloud, adm, admat, metrics):
            dock.raise_()
        side, height = max(246, round(0.17 * window.width())), window.height() - 90
        window.resizeDocks([fields, cloud, adm], [fields.minimumSizeHint().width(), side, side], _ACROSS)
        window.resizeDocks([cloud, admat, adm, metrics], [round(0.42 * height), round(0.58 * height)] * 2, _DOWN)
        self._keep_tab_names_whole()

    def record(self) -> QByteArray:
        return self._window.saveState(_RECORD_VERSION)

    def restore(self, record: QByteArray) -> None:
        """Restore a layout from `record`. A panel that it lacks joins its usual tabs, closed."""
        if not self._window.restoreState(record, _RECORD_VERSION):
            return
        for first, *others in (_LEFT, *_RIGHT, _BELOW):
            for dock in (self._docks[name] for name in others):
                if dock.objectName().encode("utf-16-be") not in record.data():
                    self._window.tabifyDockWidget(self._docks[first], dock)
                    dock.hide()
                    self._docks[first].raise_()
        for name in _OF_A_DOCUMENT:
            self._docks[name].hide()
        self._keep_tab_names_whole()

    def reveal(self, name: str) -> None:
        """Open a dock and bring it to the front, with room for its picture or its tab."""
        window, dock = self._window, self._docks[name]
        is_first_below = name in _BELOW and all(self._docks[one].isHidden() for one in _BELOW)
        is_new_tab = name in _LEFT and dock.isHidden()
        dock.reveal()
        if is_first_below:
            window.resizeDocks([dock], [round(0.36 * window.height())], _DOWN)
        elif is_new_tab:
            four_tabs = 19 * dock.fontMetrics().height()
            window.resizeDocks([dock], [max(self._docks[_LEFT[0]].width(), four_tabs)], _ACROSS)
        self._keep_tab_names_whole()

    def offer(self, name: str) -> None:
        """Open a dock as a tab behind the one that is in front."""
        dock = self._docks[name]
        if dock.isHidden():
            in_front = [one for one in self._docks.values() if not one.visibleRegion().isEmpty()]
            dock.show()
            for one in in_front:
                one.raise_()

    def _keep_tab_names_whole(self) -> None:
        for tabs in self._window.findChildren(QTabBar):
            tabs.setElideMode(Qt.TextElideMode.ElideNone)
