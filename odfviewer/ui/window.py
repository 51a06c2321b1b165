"""The main window: puts the parts together, and remembers their layout."""

from __future__ import annotations

from pathlib import Path

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QDialog, QMainWindow, QTabWidget, QVBoxLayout, QWidget

from odfviewer.scene.layers.tracks import TrackLayer
from odfviewer.scene.model.state import DOCUMENT_PARTS, State
from odfviewer.ui.bars.status_bar import StatusBar
from odfviewer.ui.bars.toolbar import ToolBar
from odfviewer.ui.commands.exporting import Exporter
from odfviewer.ui.menus.bar import Menus
from odfviewer.ui.menus.voxel import voxel_menu
from odfviewer.ui.menus.window_commands import WindowCommands
from odfviewer.ui.notices.bad_volumes import BadVolumesWarning
from odfviewer.ui.notices.changed_files import ChangedFiles
from odfviewer.ui.notices.layers import update_layer_notices
from odfviewer.ui.notices.missing_layers import watch_for_missing_layers
from odfviewer.ui.notices.multi_shell_offer import MultiShellOffer
from odfviewer.ui.notices.orientation_warning import OrientationWarning
from odfviewer.ui.notices.plugin_failures import PluginFailures
from odfviewer.ui.notices.untested import watch_for_untested_maps
from odfviewer.ui.panels.docks import Docks
from odfviewer.ui.session.background import BackgroundWork
from odfviewer.ui.session.intervals import IntervalWork
from odfviewer.ui.session.preferences import load_preferences, save_preferences
from odfviewer.ui.session.recovery import CrashRecovery
from odfviewer.ui.session.session import Session
from odfviewer.ui.views.area import ViewArea
from odfviewer.ui.widgets import file_dialogs, messages
from odfviewer.ui.widgets.appearance import apply_appearance, icon
from odfviewer.ui.widgets.keyboard import FocusReturn
from odfviewer.ui.widgets.notice_bar import NoticeBar


class MainWindow(QMainWindow):
    """Makes the session, views, docks, bars and menus, and connects them."""

    def __init__(self, preferences_path: Path) -> None:
        super().__init__()
        self._preferences_path = preferences_path
        preferences = load_preferences(preferences_path)
        apply_appearance(preferences.appearance)
        file_dialogs.last_folder = preferences.folder
        self.setWindowIcon(icon("odfviewer"))
        self.setAcceptDrops(True)
        self.setDockOptions(QMainWindow.DockOption.AllowNestedDocks | QMainWindow.DockOption.AllowTabbedDocks)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        self.session = session = Session(self, preferences)
        self.background = BackgroundWork(session)
        self.views, self.notices = ViewArea(session), NoticeBar()
        session.opened.connect(self.notices.forget_dismissals)
        self.exporter = Exporter(session, self.views.match_camera_to_screen)
        centre = QWidget()
        layout = QVBoxLayout(centre)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.notices)
        layout.addWidget(self.views, 1)
        self.setCentralWidget(centre)
        self.docks = Docks(self, session, self.exporter)
        self.toolbar = ToolBar(session, self.views)
        orientation = OrientationWarning(session.fields, self.background, self.notices)
        self.commands = WindowCommands(session, self.views, self.docks, self.toolbar, self.exporter, orientation)
        self.menus = Menus(self.menuBar(), self.commands)
        self.toolbar.fill(self.menus.actions)
        self.addToolBar(self.toolbar)
        self.status = StatusBar(session.fields, self.views.tool)
        self.setStatusBar(self.status)
        self.intervals = IntervalWork(session)
        watch_for_untested_maps(session.fields, self.notices)
        watch_for_missing_layers(session, self.notices)
        BadVolumesWarning(session.fields, self.background, self.notices, self.docks.show_quality)
        MultiShellOffer(session.fields, self.notices)
        self.plugin_failures = PluginFailures(self.notices)
        self.changed_files = ChangedFiles(session.fields, self.notices)
        self.recovery = CrashRecovery(session, self.notices, preferences_path.with_name("recovery"))
        self.views.pointed.connect(self.status.show_pointer)
        self._has_new_region = False
        self.views.tool.changed.connect(self._show_new_region)
        self.voxel_menu = voxel_menu(self, self.menus.actions)
        self.views.menu_asked.connect(self.voxel_menu.popup)
        FocusReturn(self, self.views)
        session.opened.connect(self.views.setFocus)
        session.specs_changed.connect(self._show_title)
        session.scene.changed.connect(self._scene_changed)
        session.opener.volume_offered.connect(self.commands.show_structure_dialog)
        self._show_title()
        self._restore_layout()

    def _restore_layout(self) -> None:
        preferences = self.session.preferences
        if not self.restoreGeometry(QByteArray.fromBase64(preferences.geometry.encode())) and (screen := self.screen()):
            room = screen.availableGeometry()
            self.resize(min(room.width(), 1720), min(room.height() - 30, 980))  # less a title bar
        self.docks.arrange()
        self.docks.layout.restore(QByteArray.fromBase64(preferences.docks.encode()))

    def _show_title(self) -> None:
        state, path = self.session.state, self.session.saver.path
        name = Path(path).name if path else state.fields[0].spec.name if state.fields else None
        unsaved = " (unsaved changes)" if self.session.saver.has_unsaved_work else ""
        self.setWindowTitle(f"{name}{unsaved} – odfviewer" if name else "odfviewer")

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, *DOCUMENT_PARTS):
            self._show_title()
        update_layer_notices(
            self.session.opener, self.commands.ask_to_open, self.notices, old, new, self.session.layers
        )
        has_new_layer = len(new.contents) > len(old.contents) or _track_count(new) > _track_count(old)
        if has_new_layer and old.fields == new.fields:
            self.docks.all["map"].reveal()
        if len(new.regions) > len(old.regions) and old.fields == new.fields:
            self._has_new_region = True
            self._show_new_region()
        if old.differs(new, "display.convention") and old.fields == new.fields:  # the user's choice, not a scene's
            self.session.preferences.convention = new.display.convention

    def _show_new_region(self) -> None:
        """Open the Regions panel once drawing has ended, as it would move the image under the pointer."""
        if self._has_new_region and self.views.tool.name == "select":
            self._has_new_region = False
            if self.session.state.regions:
                self.docks.layout.reveal("histogram")

    def zoom_in_on_opening(self) -> None:
        """From now on, open every input but a saved scene so close that the glyphs' lobes can be read."""
        self.session.opened.connect(lambda: None if self.session.saver.path else self.views.zoom_to_lobes())

    def createPopupMenu(self) -> None:  # Qt's own would offer to hide the toolbar, with no way back
        return None

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped_files(event)):
            event.acceptProposedAction()
            self.session.open_paths(paths)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        if (
            self.exporter.is_writing and not messages.ask_to_stop_writing(self)
        ) or not self.session.saver.may_discard():
            event.ignore()
            return
        preferences = self.session.preferences
        preferences.geometry = self.saveGeometry().toBase64().data().decode()
        preferences.docks = self.docks.layout.record().toBase64().data().decode()
        preferences.folder = file_dialogs.last_folder
        save_preferences(preferences, self._preferences_path)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.session.scene.changed.disconnect()
        for part in (self.background, self.intervals, self.views, self.docks.painter, self.status, self.changed_files):
            part.stop()
        self.commands.player.stop()
        self.plugin_failures.stop()
        self.session.jobs.close()
        self.recovery.stop()


def _track_count(state: State) -> int:
    return sum(isinstance(layer, TrackLayer) for layer in state.layers)


def _dropped_files(event: QDropEvent) -> list[str]:
    data = event.mimeData()
    return [url.toLocalFile() for url in data.urls() if url.isLocalFile()] if data else []
