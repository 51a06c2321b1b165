"""The docks of the window, and where each lies at first."""

from __future__ import annotations

from functools import partial

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtWidgets import QMainWindow, QPushButton, QTabBar, QVBoxLayout, QWidget

from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.layer_edits import set_map
from odfviewer.scene.edits.short_flags import ViewFlags
from odfviewer.scene.model.fields import SIMULATOR
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.results.exports import TABLES
from odfviewer.ui.commands.exporting import Exporter
from odfviewer.ui.panels.cloud import CloudView
from odfviewer.ui.panels.forms import settings
from odfviewer.ui.panels.forms.fields import FieldsPanel
from odfviewer.ui.panels.forms.layers import LayersPanel
from odfviewer.ui.panels.forms.simulator import SimulatorPanel
from odfviewer.ui.panels.painter import PanelPainter
from odfviewer.ui.panels.panel_drawing import LobePairs
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.panels.quality import QualityView
from odfviewer.ui.panels.regions import RegionsPanel
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.dock import Dock
from odfviewer.ui.widgets.editors import ChoiceEditor, button

# Each group shares a place as tabs, the first on top.
_LEFT = (("fields", "glyphs", "map", "simulator"), ("analysis",))
_RIGHT = tuple(tuple(name for name, panel in PANELS.items() if panel.place == place) for place in range(4))
_OWN_VIEWS = {"cloud": CloudView, "quality": QualityView}
_BELOW = "quality"  # lies under the views, and is closed until it is asked for
_CHOOSES_PAIR = "admat"
_MANY_CHOICES = 8


class Docks:
    """Makes every dock (`all`, by name), and arranges them."""

    def __init__(self, window: QMainWindow, session: Session, exporter: Exporter) -> None:
        self._window, self._session, self._exporter = window, session, exporter
        self.painter = PanelPainter(session)
        self.painter.pairs_found.connect(self._offer_pairs)
        self._pair = ChoiceEditor(ViewFlags.table()["pair"], None)
        self._pair.edited.connect(partial(session.scene.edit, navigation.set_pair))
        pictures = {name: self._picture(name) for group in (*_RIGHT, [_BELOW]) for name in group}
        self.fields, self.simulator = FieldsPanel(session), SimulatorPanel(session)
        self.layers = LayersPanel(session)
        self.regions = pictures["histogram"] = RegionsPanel(session.layers, pictures["histogram"])
        pictures["classes"] = _stacked(pictures["classes"], settings.classes_form(session))
        show_classes = partial(session.scene.edit, set_map, "fiber_class")
        buttons = {
            "metrics": [button("Copy", "Copy these numbers to the clipboard.", exporter.copy_metrics)],
            "classes": [button("Show map", "Show the classes on the slice.", show_classes)],
            "pins": [button("Unpin all", "Remove every pin.", lambda: session.scene.update(pins=()))],
        }
        buttons["pins"][0].setEnabled(False)
        session.scene.changed.connect(lambda _, new: buttons["pins"][0].setEnabled(bool(new.pins)))
        forms = {
            "fields": ("Fields", "What is open, and how it is read.", self.fields),
            "glyphs": ("Glyphs", "How the ODFs are drawn.", settings.GlyphsPanel(session)),
            "map": ("Layers", "Maps, images, atlases, streamlines and peaks.", self.layers),
            "simulator": ("Simulate", "A crossing of your own making, with noise and without.", self.simulator),
            "analysis": ("Analysis", "The parameters of the metrics.", settings.AnalysisPanel(session)),
        }
        self.all = {name: Dock(name, *parts) for name, parts in forms.items()}
        self.all |= {name: self._panel_dock(name, widget, buttons.get(name, [])) for name, widget in pictures.items()}
        self._offer_pairs(())
        session.opened.connect(self._show_simulator)

    def _show_simulator(self) -> None:
        dock = self.all["simulator"]
        if not any(spec.input == SIMULATOR for spec in self._session.fields.specs):
            dock.hide()
        else:
            dock.reveal()
            four_tabs = 20 * dock.fontMetrics().height()
            self._window.resizeDocks([dock], [max(dock.width(), four_tabs)], Qt.Orientation.Horizontal)

    def _picture(self, name: str) -> QWidget:
        view = _OWN_VIEWS.get(name, PictureView)(name, self._session)
        self.painter.add(view)
        return view.scrollable()

    def _panel_dock(self, name: str, content: QWidget, buttons: list[QPushButton]) -> Dock:
        panel, session, exporter = PANELS[name], self._session, self._exporter
        controls: list[QWidget] = []
        if name == _CHOOSES_PAIR:
            controls.append(self._pair)
        for setting in panel.controls[:1]:
            is_long = len(DisplaySettings.table()[setting].choices) > _MANY_CHOICES
            controls.append(settings.display_choice(session, setting, 12 if is_long else None))
        dock = Dock(name, panel.title or panel.label, panel.help, content, [*controls, *buttons])
        own = dock.menu.actions()
        if isinstance(content, CloudView):
            dock.menu.addMenu(content.views_menu)
        dock.menu.addAction("Save as PNG…", partial(exporter.save_png, name))
        dock.menu.addAction("Copy as picture", partial(exporter.copy_picture, name))
        for table in panel.tables:
            dock.menu.addAction(f"Export CSV: {TABLES[table]}…", partial(exporter.save_table, table))
        dock.menu.addSeparator()
        for setting in panel.controls[1:]:
            settings.add_display_submenu(session, dock.menu, setting)
        dock.menu.addActions(own)  # moves them to the end
        return dock

    def _offer_pairs(self, pairs: LobePairs) -> None:
        chosen = self._session.state.pair
        self._pair.set_choices({number: f"lobes {a + 1}+{b + 1}" for number, (a, b) in enumerate(pairs, 1)})
        self._pair.show_value(chosen if chosen and chosen <= len(pairs) else None)
        self._pair.setVisible(bool(pairs))

    def arrange(self) -> None:
        """Restore the default layout: controls at the left, and the four main panels in a square at the right."""
        window, area = self._window, Qt.DockWidgetArea
        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        for dock in self.all.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        fields, analysis, cloud, adm, admat, metrics = (self.all[group[0]] for group in (*_LEFT, *_RIGHT))
        window.addDockWidget(area.LeftDockWidgetArea, fields)
        window.splitDockWidget(fields, analysis, down)
        window.addDockWidget(area.RightDockWidgetArea, cloud)
        window.splitDockWidget(cloud, adm, across)
        window.splitDockWidget(cloud, admat, down)
        window.splitDockWidget(adm, metrics, down)
        self._put_below()
        for first, *others in (*_LEFT, *_RIGHT):
            for name in others:
                window.tabifyDockWidget(self.all[first], self.all[name])
        is_simulating = any(spec.input == SIMULATOR for spec in self._session.fields.specs)
        for name, dock in self.all.items():
            dock.setVisible(name != _BELOW and (name != "simulator" or is_simulating))  # the Tools menu brings it
        for dock in (fields, cloud, adm, admat, metrics):
            dock.raise_()
        self.resize()
        self._keep_tab_names_whole()

    def restore(self, record: QByteArray) -> None:
        """Restore a layout from `QMainWindow.saveState`. A panel that the record lacks joins its usual tabs."""
        if self._window.restoreState(record):
            for first, *others in (*_LEFT, *_RIGHT):
                for dock in (self.all[name] for name in others):
                    if dock.objectName().encode("utf-16-be") not in record.data():
                        self._window.tabifyDockWidget(self.all[first], dock)
                        self.all[first].raise_()
            self._put_below()
            self._keep_tab_names_whole()

    def _put_below(self) -> None:
        window, area, dock = self._window, Qt.DockWidgetArea, self.all[_BELOW]
        window.setCorner(Qt.Corner.BottomLeftCorner, area.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, area.RightDockWidgetArea)
        dock.setFloating(False)
        window.addDockWidget(area.BottomDockWidgetArea, dock)
        dock.hide()

    def show_quality(self) -> None:
        dock = self.all[_BELOW]
        was_closed = dock.isHidden()
        dock.reveal()
        if was_closed:
            self._window.resizeDocks([dock], [round(0.34 * self._window.height())], Qt.Orientation.Vertical)

    def _keep_tab_names_whole(self) -> None:
        for tabs in self._window.findChildren(QTabBar):
            tabs.setElideMode(Qt.TextElideMode.ElideNone)

    def resize(self) -> None:
        window, line = self._window, self._window.fontMetrics().height()
        fields, analysis, cloud, adm, admat, metrics = (self.all[group[0]] for group in (*_LEFT, *_RIGHT))
        side, height = max(250, round(0.195 * window.width())), window.height() - 90
        window.resizeDocks([fields, cloud, adm], [max(252, 17 * line), side, side], Qt.Orientation.Horizontal)
        lower = 6 * line + 100
        heights = [height - lower, lower, *[round(0.46 * height), round(0.54 * height)] * 2]
        window.resizeDocks([fields, analysis, cloud, admat, adm, metrics], heights, Qt.Orientation.Vertical)


def _stacked(picture: QWidget, controls: QWidget) -> QWidget:
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 2)
    layout.setSpacing(2)
    layout.addWidget(picture, 1)
    layout.addWidget(controls)
    controls.setContentsMargins(6, 0, 6, 0)
    return widget
