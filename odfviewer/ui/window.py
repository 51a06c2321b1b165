"""The main window: puts the parts together, and remembers their layout."""

from __future__ import annotations

from pathlib import Path

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QDialog, QMainWindow, QTabWidget, QVBoxLayout, QWidget

from odfviewer.core.errors import InputError
from odfviewer.scene import edits
from odfviewer.scene.fields import SIMULATOR
from odfviewer.scene.file import SCENE_SUFFIX
from odfviewer.scene.state import State
from odfviewer.ui.appearance import apply_appearance, icon
from odfviewer.ui.background import Background
from odfviewer.ui.banner import OrientationBanner
from odfviewer.ui.dialogs import files, messages
from odfviewer.ui.dialogs.export import ExportDialog
from odfviewer.ui.docks import Docks
from odfviewer.ui.exporting import Exporter
from odfviewer.ui.menus import Menus
from odfviewer.ui.preferences import load_preferences, save_preferences
from odfviewer.ui.session import Session
from odfviewer.ui.slice_input import SliceInput
from odfviewer.ui.slice_widget import SliceWidget
from odfviewer.ui.status_bar import StatusBar
from odfviewer.ui.toolbar import ToolBar


class MainWindow(QMainWindow):
    def __init__(self, preferences_path: Path) -> None:
        super().__init__()
        self._preferences_path = preferences_path
        preferences = load_preferences(preferences_path)
        apply_appearance(preferences.appearance)
        files.last_folder = preferences.folder
        self.setWindowIcon(icon("odfviewer"))
        self.setAcceptDrops(True)
        self.setDockOptions(QMainWindow.DockOption.AllowNestedDocks | QMainWindow.DockOption.AllowTabbedDocks)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        self.session = session = Session(self, preferences)
        self.background = Background(session)
        self.slice = SliceWidget(session)
        self.slice_input = SliceInput(self.slice)
        self.exporter = Exporter(session, self.slice_input.frame_the_view)
        self.export_dialog: ExportDialog | None = None
        self.banner = OrientationBanner(session, self.background)
        centre = QWidget()
        layout = QVBoxLayout(centre)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.banner)
        layout.addWidget(self.slice, 1)
        self.setCentralWidget(centre)
        self.docks = Docks(self, session, self.exporter)
        self.menus = Menus(self)
        self.toolbar = ToolBar(session)
        self.toolbar.fill(self.menus.actions)
        self.addToolBar(self.toolbar)
        self.status = StatusBar(session)
        self.setStatusBar(self.status)
        self.slice_input.pointed.connect(self.status.show_pointer)
        self.slice_input.region_drawn.connect(lambda: self.use_tool("select"))
        self.toolbar.voxel_entered.connect(self.slice_input.show_selection)
        self.toolbar.voxel_entered.connect(self.slice.setFocus)
        session.opened.connect(self.slice.setFocus)
        session.specs_changed.connect(self._show_title)
        session.scene.changed.connect(self._scene_changed)
        self._show_title()
        self._restore_layout()

    def _restore_layout(self) -> None:
        preferences = self.session.preferences
        if not self.restoreGeometry(QByteArray.fromBase64(preferences.geometry.encode())) and (screen := self.screen()):
            room = screen.availableGeometry()
            self.resize(min(room.width(), 1720), min(room.height() - 30, 980))  # less a title bar
        self.docks.arrange()
        self.restoreState(QByteArray.fromBase64(preferences.docks.encode()))

    def _show_title(self) -> None:
        state, path = self.session.state, self.session.scene_path
        name = Path(path).name if path else state.fields[0].spec.name if state.fields else None
        self.setWindowTitle(f"{name} – odfviewer" if name else "odfviewer")

    def _scene_changed(self, old: State, new: State) -> None:
        if len(new.regions) > len(old.regions) and old.fields == new.fields:
            self.docks.all["histogram"].reveal()
        if old.differs(new, "display.convention") and old.fields == new.fields:  # the user's choice, not a scene's
            self.session.preferences.convention = new.display.convention

    def ask_to_open(self) -> None:
        if path := files.ask_open(self, "Open", files.input_kinds(SCENE_SUFFIX)):
            self.session.open_paths([path])

    def show_export_dialog(self) -> None:
        if self.export_dialog is None:
            self.export_dialog = ExportDialog(self, self.exporter)
        self.slice_input.frame_the_view()
        state = self.session.state
        if state.figure.layout == "slice" and len(state.fields) > 1:
            self.session.scene.edit(edits.set_figure, layout="comparison")
        self.export_dialog.show()
        self.export_dialog.raise_()

    def show_structure_dialog(self) -> None:
        from odfviewer.ui.dialogs.structure import StructureDialog

        StructureDialog(self, self.session).show()

    def start_simulator(self) -> None:
        self.docks.all["simulator"].reveal()
        if not any(spec.input == SIMULATOR for spec in self.session.specs):
            self.docks.simulator.start_simulating()

    def focus_voxel_entry(self) -> None:
        self.toolbar.voxel.setFocus()
        self.toolbar.voxel.selectAll()

    def toggle_pin(self) -> None:
        if (voxel := self.session.state.selection) is None:
            raise InputError("No voxel is selected.", "Click a glyph, then pin it.")
        self.session.scene.edit(edits.toggle_pin, voxel)
        pins = self.session.state.pins
        self.session.said.emit(f"Pinned as number {len(pins)}; see the Pins tab" if voxel in pins else "Unpinned")

    def use_tool(self, name: str) -> None:
        self.menus.actions[name].setChecked(True)
        self.slice_input.set_tool(name)
        self.session.scene.update(clicked=None)

    def set_appearance(self, name: str) -> None:
        self.session.preferences.appearance = name
        apply_appearance(name)
        self.menus.update_icons()
        self.docks.painter.refresh()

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
        if (self.exporter.is_writing and not messages.ask_to_stop_writing(self)) or not self.session.may_discard():
            event.ignore()
            return
        preferences = self.session.preferences
        preferences.geometry = self.saveGeometry().toBase64().data().decode()
        preferences.docks = self.saveState().toBase64().data().decode()
        preferences.folder = files.last_folder
        save_preferences(preferences, self._preferences_path)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.session.scene.changed.disconnect()
        for part in (self.background, self.slice, self.docks.painter, self.status):
            part.stop()
        self.session.jobs.close()


def _dropped_files(event: QDropEvent) -> list[str]:
    data = event.mimeData()
    return [url.toLocalFile() for url in data.urls() if url.isLocalFile()] if data else []
