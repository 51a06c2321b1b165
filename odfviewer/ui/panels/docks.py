"""The docks of the window, and what each holds."""

from __future__ import annotations

from functools import partial

from PyQt6.QtWidgets import QMainWindow, QPushButton, QVBoxLayout, QWidget

from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.layer_edits import set_map
from odfviewer.scene.edits.short_flags import ViewFlags
from odfviewer.scene.model.fields import SIMULATOR
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.exports import TABLES
from odfviewer.scene.results.streamlines.bundles import bundle_layers
from odfviewer.ui.commands.exporting import Exporter
from odfviewer.ui.panels.cloud import CloudView
from odfviewer.ui.panels.dock_layout import PLACED_PANELS, DockLayout
from odfviewer.ui.panels.forms import settings
from odfviewer.ui.panels.forms.fields import FieldsPanel
from odfviewer.ui.panels.forms.layers import LayersPanel
from odfviewer.ui.panels.forms.simulator import SimulatorPanel
from odfviewer.ui.panels.forms.tuning import TuningControls
from odfviewer.ui.panels.painter import PanelPainter
from odfviewer.ui.panels.panel_drawing import LobePairs
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.panels.profile import ProfileView, add_image_submenu
from odfviewer.ui.panels.quality import QualityView
from odfviewer.ui.panels.regions import RegionsPanel
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.dock import Dock
from odfviewer.ui.widgets.editors import ChoiceEditor, button

_OWN_VIEWS = {"cloud": CloudView, "profile": ProfileView, "quality": QualityView}
_CHOOSES_PAIR = "admat"
_MANY_CHOICES = 8


class Docks:
    """Makes every dock (`all`, by name), and arranges them."""

    layout: DockLayout

    def __init__(self, window: QMainWindow, session: Session, exporter: Exporter) -> None:
        self._session, self._exporter = session, exporter
        self.painter = PanelPainter(session)
        self.painter.pairs_found.connect(self._offer_pairs)
        self._pair = ChoiceEditor(ViewFlags.table()["pair"], None)
        self._pair.edited.connect(partial(session.scene.edit, navigation.set_pair))
        pictures = {name: self._picture(name) for name in PLACED_PANELS}
        self.fields, self.simulator = FieldsPanel(session), SimulatorPanel(session)
        self.layers = LayersPanel(session)
        self.regions = pictures["histogram"] = RegionsPanel(session.layers, pictures["histogram"])
        self.regions.methods.clicked.connect(lambda: self.layout.reveal("methods"))
        pictures["classes"] = _stacked(pictures["classes"], settings.classes_form(session))
        self.tuning = TuningControls(session, lambda name: self.layout.reveal(name))
        pictures["admat"] = _stacked(pictures["admat"], self.tuning)
        pictures["tuning"] = _stacked(pictures["tuning"], self.tuning.reason)
        self.export_panels = QPushButton("Export…", toolTip="Make a figure of these four panels.")
        show_classes = partial(session.scene.edit, set_map, "fiber_class")
        buttons = {
            "metrics": [self.export_panels],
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
            "analysis": ("Analysis", "The rarer parameters of the metrics.", settings.AnalysisPanel(session)),
        }
        self.all = {name: Dock(name, *parts) for name, parts in forms.items()}
        self.all |= {name: self._panel_dock(name, widget, buttons.get(name, [])) for name, widget in pictures.items()}
        self._offer_pairs(())
        self.layout = DockLayout(window, self.all)
        session.opened.connect(self._follow_document)
        session.scene.changed.connect(self._scene_changed)

    def _follow_document(self) -> None:
        """Open the docks for which the document has something to show, and close those for which it has not."""
        state = self._session.state
        for name, is_wanted, show in (
            ("simulator", any(spec.input == SIMULATOR for spec in state.specs), self.layout.reveal),
            ("histogram", bool(state.regions), self.layout.reveal),
            ("profile", bool(bundle_layers(state)), self.layout.reveal),
            ("pins", bool(state.pins), self.layout.offer),
        ):
            if is_wanted:
                show(name)
            else:
                self.all[name].hide()

    def _scene_changed(self, old: State, new: State) -> None:
        if new.pins and not old.pins:
            self.layout.offer("pins")
        if old.layers is not new.layers:
            count_before, count = len(bundle_layers(old)), len(bundle_layers(new))
            if count > count_before:
                self.layout.reveal("profile")
            elif count_before and not count:
                self.all["profile"].hide()
        for name, before, now in (("pins", old.pins, new.pins), ("histogram", old.regions, new.regions)):
            if before and not now:
                self.all[name].hide()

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
        shown = content.picture_on_show if isinstance(content, RegionsPanel) else lambda: (name, None)
        dock.menu.addAction("Save as PNG…", lambda: exporter.save_png(*shown()))
        dock.menu.addAction("Copy as picture", lambda: exporter.copy_picture(*shown()))
        if name == "metrics":
            dock.menu.addAction("Copy the numbers", exporter.copy_metrics)
        for table in panel.tables:
            dock.menu.addAction(f"Export CSV: {TABLES[table]}…", partial(exporter.save_table, table))
        dock.menu.addSeparator()
        for setting in panel.controls[1:]:
            if setting == "profile_image":
                add_image_submenu(session, dock.menu)
            else:
                settings.add_display_submenu(session, dock.menu, setting)
        dock.menu.addActions(own)  # moves them to the end
        return dock

    def _offer_pairs(self, pairs: LobePairs) -> None:
        chosen = self._session.state.pair
        self._pair.set_choices({number: f"lobes {a + 1}+{b + 1}" for number, (a, b) in enumerate(pairs, 1)})
        self._pair.show_value(chosen if chosen and chosen <= len(pairs) else None)
        self._pair.setVisible(bool(pairs))

    def arrange(self) -> None:
        """Restore the default layout."""
        self.layout.arrange()
        self._follow_document()

    def show_quality(self) -> None:
        self.layout.reveal("quality")


def _stacked(picture: QWidget, controls: QWidget) -> QWidget:
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 2)
    layout.setSpacing(2)
    layout.addWidget(picture, 1)
    layout.addWidget(controls)
    controls.setContentsMargins(6, 0, 6, 0)
    return widget
