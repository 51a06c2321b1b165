"""What the menus can reach: the parts of the window, and the commands that involve several of them."""

from __future__ import annotations

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from odfviewer.core.errors import InputError
from odfviewer.io.formats.table import COMPANION_SUFFIXES
from odfviewer.scene.edits import document_edits
from odfviewer.scene.edits.navigation import layout_in_view
from odfviewer.scene.edits.raw_volumes import shown_volume
from odfviewer.scene.model.fields import SIMULATOR
from odfviewer.scene.saving.file import SCENE_SUFFIX
from odfviewer.ui.bars.toolbar import ToolBar
from odfviewer.ui.commands import field_commands
from odfviewer.ui.commands.exporting import Exporter
from odfviewer.ui.commands.volume_player import VolumePlayer
from odfviewer.ui.dialogs.export import ExportDialog
from odfviewer.ui.notices.orientation_warning import OrientationWarning
from odfviewer.ui.panels.docks import Docks
from odfviewer.ui.session.session import Session
from odfviewer.ui.session.undo import UndoRedo
from odfviewer.ui.views.area import ViewArea
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.appearance import apply_appearance


class WindowCommands(QObject):
    appearance_changed = pyqtSignal()

    def __init__(
        self,
        session: Session,
        views: ViewArea,
        docks: Docks,
        toolbar: ToolBar,
        exporter: Exporter,
        orientation: OrientationWarning,
    ) -> None:
        super().__init__(session)
        self.window: QWidget = session.window
        self.session, self.views, self.docks, self.toolbar = session, views, docks, toolbar
        self.exporter, self.orientation = exporter, orientation
        self._glyph_style = "surface"
        self.player = VolumePlayer(session)
        self.undo = UndoRedo(session.fields)
        self.export_dialog: ExportDialog | None = None
        docks.export_panels.clicked.connect(lambda: self.export_panels())

    def ask_to_open(self) -> None:
        if paths := file_dialogs.ask_open_several(
            self.window, "Open", file_dialogs.layer_filter(SCENE_SUFFIX, *COMPANION_SUFFIXES)
        ):
            self.session.open_paths(paths)

    def ask_to_open_folder(self) -> None:
        if path := file_dialogs.ask_folder(self.window, "Open a DICOM or ParaVision folder"):
            self.session.open_paths([path])

    def show_export_dialog(self) -> None:
        if self.export_dialog is None:
            self.export_dialog = ExportDialog(self.window, self.exporter)
        self.views.match_camera_to_screen()
        state = self.session.state
        layout, in_view = state.figure.layout, layout_in_view(state)
        if layout == "slice" or (layout in ("comparison", "planes", "3d") and in_view == state.arrangement != "slice"):
            self.session.scene.edit(document_edits.set_figure, layout=in_view)
        self.export_dialog.show()
        self.export_dialog.raise_()

    def export_panels(self) -> None:
        """Open the export dialog with the figure of the selected voxel's four panels."""
        if self.session.state.selection is None:
            raise InputError("No voxel is selected.", "Click a glyph first.")
        self.session.scene.edit(document_edits.set_figure, layout="panels", panels=None)
        self.show_export_dialog()

    def show_structure_dialog(self, volume: str | None = None) -> None:
        from odfviewer.ui.dialogs.structure import StructureDialog

        dialog = StructureDialog(self.window, self.session)
        dialog.show()
        dialog.set_volume(volume)

    def start_simulator(self) -> None:
        self.docks.layout.reveal("simulator")
        if not any(spec.input == SIMULATOR for spec in self.session.fields.specs):
            self.docks.simulator.start_simulating()

    def toggle_pin(self) -> None:
        if (voxel := self.session.state.selection) is None:
            raise InputError("No voxel is selected.", "Click a glyph, then pin it.")
        self.session.scene.edit(document_edits.toggle_pin, voxel)
        pins = self.session.state.pins
        self.session.message.emit(f"Pinned as number {len(pins)}; see the Pins tab" if voxel in pins else "Unpinned")

    def toggle_volume(self) -> None:
        if (volume := shown_volume(self.session.state)) is None:
            raise InputError("No raw volume is on show.", "Press V, and step to the volume with N.")
        field_commands.toggle_volume(self.session.fields, volume)

    def use_tool(self, name: str) -> None:
        self.views.tool.choose(name)
        self.session.scene.update(clicked=None)

    def toggle_glyphs(self) -> None:
        """Hide the glyphs, or show them again in the style that they had."""
        style = self.session.state.display.glyphs
        self._glyph_style = self._glyph_style if style == "none" else style
        self.session.scene.edit(document_edits.set_display, glyphs=self._glyph_style if style == "none" else "none")

    def swap_convention(self) -> None:
        other = "neurological" if self.session.state.display.convention == "radiological" else "radiological"
        self.session.scene.edit(document_edits.set_display, convention=other)
        self.session.message.emit(f"The view is {other}")

    def set_appearance(self, name: str) -> None:
        self.session.preferences.appearance = name
        apply_appearance(name)
        self.appearance_changed.emit()
        self.docks.painter.refresh()
