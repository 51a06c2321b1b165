"""The docks of the window, and where each lies at first."""

from __future__ import annotations

from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMainWindow, QTabBar, QVBoxLayout, QWidget

from odfviewer.scene import edits
from odfviewer.scene.exports import TABLES
from odfviewer.scene.state import State
from odfviewer.ui.editors import ChoiceEditor, button
from odfviewer.ui.exporting import Exporter
from odfviewer.ui.panels import settings
from odfviewer.ui.panels.dock import Dock
from odfviewer.ui.panels.fields import FieldsPanel
from odfviewer.ui.panels.picture import PanelPainter, PictureView
from odfviewer.ui.panels.regions import RegionsPanel
from odfviewer.ui.session import Session

# Each group shares a place as tabs, the first on top.
_LEFT = (("fields", "glyphs", "map", "simulator"), ("analysis",))
_RIGHT = (("cloud", "pins"), ("adm", "peam", "classes"), ("admat", "tuning"), ("metrics", "histogram"))
_TABLES_OF = {
    "cloud": ("points",),
    "adm": ("points",),
    "admat": ("admat",),
    "metrics": ("metrics",),
    "pins": ("pins",),
    "histogram": ("region_voxels", "regions"),
}


class Docks:
    def __init__(self, window: QMainWindow, session: Session, exporter: Exporter) -> None:
        self._window, self._session = window, session
        self.painter = PanelPainter(session)
        self.fields, self.simulator = FieldsPanel(session), settings.SimulatorPanel(session)
        self.regions = RegionsPanel(session, self._picture("histogram"))
        choice = partial(settings.display_choice, session)
        self._pair_choices = [choice("pair"), choice("pair")]
        self.painter.drawn.connect(self._offer_pairs)
        copy = button("Copy", "Copy these numbers to the clipboard.", exporter.copy_metrics)
        clear = button("Unpin all", "Remove every pin.", lambda: session.scene.update(pins=()))
        docks: dict[str, tuple[Any, ...]] = {
            "fields": ("Fields", "What is open, and how it is read.", self.fields),
            "glyphs": ("Glyphs", "How the ODFs are drawn.", settings.GlyphsPanel(session)),
            "map": ("Map", "The picture behind the glyphs.", settings.MapPanel(session)),
            "simulator": ("Simulate", "A crossing of your own making, with noise and without.", self.simulator),
            "analysis": ("Analysis", "The parameters of the metrics.", settings.AnalysisPanel(session)),
            "cloud": (
                "Point cloud",
                "The ODF as points. The red arrow is the reference: its longest direction. Drag to turn it.",
                self._picture("cloud"),
                [choice("cloud_style"), choice("point_color")],
            ),
            "adm": (
                "ADM",
                "Angle-distance map: each point at its angle from the reference and its distance from the centre.",
                self._picture("adm"),
                self._pair_choices[:1],
            ),
            "admat": (
                "ADMAT",
                "Angle-distance matrix: the map's cells, filled from the rim inwards. A row with two runs is resolved.",
                self._picture("admat"),
                [self._pair_choices[1], choice("admat_style")],
            ),
            "metrics": (
                "Metrics",
                "The selected voxel's measures. Point at one to read what it means.",
                self._picture("metrics"),
                [copy],
            ),
            "peam": ("PEAM", "How far the points lie from the best curve of a single fibre.", self._picture("peam")),
            "classes": (
                "Classes",
                "Parallel and complex voxels, divided by PEAM. Drag the threshold.",
                _stacked(self._picture("classes"), settings.classes_form(session)),
                [
                    button(
                        "Show map",
                        "Show the classes on the slice.",
                        partial(session.scene.edit, edits.set_display, map="fiber_class"),
                    )
                ],
            ),
            "tuning": (
                "Tuning",
                "A metric over every Na and Nc. A finding that holds over a wide patch does not hang on their choice.",
                self._picture("tuning"),
                [choice("tuning_measure"), choice("tuning_scope")],
            ),
            "histogram": (
                "Regions",
                "Statistics of a measure over a region.",
                self.regions,
                [choice("region_measure", 12)],
            ),
            "pins": (
                "Pins",
                "The pinned voxels. Press P to pin or unpin the selected one.",
                self._picture("pins"),
                [clear],
            ),
        }
        self.all = {name: Dock(name, *parts) for name, parts in docks.items()}
        for name in self.painter.views:
            menu = self.all[name].menu
            own = menu.actions()
            menu.addAction("Save as PNG…", partial(exporter.save_png, name))
            menu.addAction("Copy as picture", partial(exporter.copy_picture, name))
            for table in _TABLES_OF.get(name, ()):
                menu.addAction(f"Export CSV: {TABLES[table]}…", partial(exporter.save_table, table))
            menu.addSeparator()
            menu.addActions(own)  # moves them to the end
        self._offer_pairs(session.state)

    def _picture(self, name: str) -> QWidget:
        return PictureView(name, self.painter).scrollable()

    def _offer_pairs(self, drawn: State) -> None:
        if "voxel" not in vars(drawn) and drawn.fields:  # not analysed for these panels, and no work for this thread
            return
        pairs = drawn.voxel.pairs if drawn.voxel else []
        for editor in self._pair_choices:
            assert isinstance(editor, ChoiceEditor)
            editor.set_choices({number: f"lobes {a + 1}+{b + 1}" for number, ((a, b), _) in enumerate(pairs, 1)})
            editor.show_value(self._session.state.display.pair if drawn.pair else None)
            editor.setVisible(bool(pairs))

    def arrange(self) -> None:
        """The default layout: controls at the left, and the four main panels in a square at the right."""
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
        for first, *others in (*_LEFT, *_RIGHT):
            for name in others:
                window.tabifyDockWidget(self.all[first], self.all[name])
        for dock in self.all.values():
            dock.show()
        for dock in (fields, cloud, adm, admat, metrics):
            dock.raise_()
        self.resize()
        for tabs in window.findChildren(QTabBar):
            tabs.setElideMode(Qt.TextElideMode.ElideNone)

    def resize(self) -> None:
        window, line = self._window, self._window.fontMetrics().height()
        fields, analysis, cloud, adm, admat, metrics = (self.all[group[0]] for group in (*_LEFT, *_RIGHT))
        side, height = max(250, round(0.195 * window.width())), window.height() - 90
        window.resizeDocks([fields, cloud, adm], [max(252, 17 * line), side, side], Qt.Orientation.Horizontal)
        lower = 9 * line + 112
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
