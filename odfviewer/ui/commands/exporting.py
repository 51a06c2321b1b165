"""Exporting to files and to the clipboard. Each export runs on a worker, from the state at the time of asking."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from PyQt6 import sip
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QApplication

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.datasets.opening import describe
from odfviewer.io.files.errors import FileChanged
from odfviewer.io.files.guard import agreed_to_replace, check_writable, protect_while_open, protecting
from odfviewer.measures.analysis.table import chosen
from odfviewer.render.figure.export import Page, export_figure
from odfviewer.render.figure.mesh import export_glyph, export_volume
from odfviewer.scene.edits import document_edits
from odfviewer.scene.edits.navigation import layout_in_view
from odfviewer.scene.model.state import State
from odfviewer.scene.results.exports import TABLES, check_table, export_table
from odfviewer.scene.results.methods_text import methods_text
from odfviewer.scene.results.readout import metrics_text
from odfviewer.scene.saving.command_line import command_line
from odfviewer.scene.saving.open_files import open_files
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs, messages
from odfviewer.ui.widgets.messages import copy_text
from odfviewer.workflows.maps import map_names, write_maps
from odfviewer.workflows.sh_image import fraction_paths, write_sh_image

FIGURE_FILTER = "PDF (*.pdf);;PNG (*.png);;SVG (*.svg);;TIFF (*.tif *.tiff)"
_MESH_FILTER = "PLY mesh (*.ply);;glTF (*.gltf)"
_CLIPBOARD_MEGAPIXELS = 50
_PANEL_WIDTH = 85  # mm, one column of a journal


class Exporter:
    """The export commands. Each `save_*` asks for a path first."""

    def __init__(self, workspace: Workspace, match_camera_to_screen: Callable[[], None]) -> None:
        """`match_camera_to_screen` makes the state's camera take in all that the window shows."""
        self.workspace, self._match_camera_to_screen = workspace, match_camera_to_screen
        self._last_figure = "figure.pdf"
        protect_while_open(self._open_files)

    @property
    def is_writing(self) -> bool:
        return bool(self.workspace.jobs.of_kind(JobKind.EXPORT))

    @property
    def _state(self) -> State:
        if not self.workspace.state.fields:
            raise InputError("Nothing is open.", "Open a scan or a sample first.")
        return self.workspace.state

    def save_figure(self) -> None:
        state = self._state
        if path := self._ask("Save the figure", "figure", FIGURE_FILTER):
            self._last_figure = path
            self._write(path, lambda progress: export_figure(state, path, progress))

    def save_png(self, name: str, state: State | None = None) -> None:
        """Save the slice as it is in view (`name` is "slice"), the 3D view or a panel as a PNG.

        `state` is drawn in place of the window's.
        """
        state = self._picture_state(name, state)
        if path := self._ask("Save as PNG", name, "PNG (*.png)"):
            self._write(path, lambda progress: export_figure(state, path, progress))

    def save_table(self, name: str) -> None:
        state = self._state
        if name in ("pins", "profile", "regions", "region_voxels"):
            check_table(state, name)
        if path := self._ask(f"Export CSV: {TABLES[name]}", name, "CSV (*.csv)"):
            self._write(path, lambda progress: export_table(state, name, path, progress))

    def save_mesh(self) -> None:
        state = self._state
        if path := self._ask("Export the glyph", "glyph", _MESH_FILTER):
            self._write(path, lambda _: export_glyph(state, path))

    def save_volume(self) -> None:
        state = self._state
        if path := self._ask("Export the 3D view", "scene", _MESH_FILTER):
            self._write(path, lambda progress: export_volume(state, path, progress))

    def save_maps(self) -> None:
        state = self._state
        if folder := file_dialogs.ask_folder(self.workspace.window, "Folder for the maps of every measure"):
            dataset = state.current.dataset
            files = [Path(folder) / name for name in (*map_names(chosen(dataset.field, None)), "maps.json")]
            self._write(folder, lambda progress: write_maps(folder, dataset, None, state.analysis, progress), files)

    def save_odfs(self) -> None:
        dataset = self._state.current.dataset
        if path := self._ask("Save the ODFs as an SH image", "odf", "NIfTI (*.nii.gz *.nii);;MRtrix (*.mif)"):
            # A sidecar of ours belongs to the image that the dialog asked about, and another tool's is refused.
            beside = fraction_paths(Path(path), dataset.field)
            self._write(path, lambda progress: write_sh_image(path, dataset.field, describe(dataset), progress), beside)

    def copy_picture(self, name: str | None = None, state: State | None = None) -> None:
        """Copy the figure to the clipboard, or else the slice or the panel with this `name`."""
        state = self._state if name is None else self._picture_state(name, state)

        def work(progress: Progress) -> QImage:
            page = Page.of(state, progress)
            page.check_size(_CLIPBOARD_MEGAPIXELS)
            return page.image(state.figure.dpi)

        def done(image: QImage) -> None:
            if clipboard := QApplication.clipboard():
                clipboard.setImage(image)
            self.workspace.message.emit("Copied the picture")

        self.workspace.jobs.submit("clipboard", Job("Drawing the picture", work, done))

    def copy_metrics(self) -> None:
        if self._state.selection is None:
            raise InputError("No voxel is selected.", "Click a glyph first.")
        self._copy("the metrics", metrics_text)

    def copy_command_line(self) -> None:
        self._copy("the command line", lambda state: command_line(state, self._last_figure))

    def copy_methods_text(self) -> None:
        self._copy("the methods text", methods_text)

    def _copy(self, what: str, make: Callable[[State], str]) -> None:
        state = self._state

        def done(text: str) -> None:
            copy_text(text)
            self.workspace.message.emit(f"Copied {what}")

        self.workspace.jobs.submit("clipboard", Job("Copying", lambda _: make(state), done))

    def _picture_state(self, name: str, state: State | None) -> State:
        """The state with figure settings that show only the view or panel with this `name`."""
        changes: dict[str, Any] = {"layout": name, "framing": "view", "height_mm": None, "font_size": 7}
        if name == "slice":
            self._match_camera_to_screen()
            changes |= {"width_mm": 180, "background": "black"}
            changes |= {"layout": layout_in_view(self._state)}
        elif name == "3d":
            changes |= {"width_mm": 180, "background": "black"}
        else:
            changes["width_mm"] = 180 if name == "regions" else _PANEL_WIDTH
        return document_edits.set_figure(state or self._state, **changes)

    def _ask(self, title: str, name: str, filters: str) -> str | None:
        return file_dialogs.ask_save(QApplication.activeWindow() or self.workspace.window, title, name, filters)

    def _write(self, path: str, work: Callable[[Progress], object], unnamed: Iterable[Path] = ()) -> None:
        start_export(self.workspace, path, work, unnamed)

    def _open_files(self) -> list[str]:
        return [] if self._is_closed() else list(open_files(self.workspace.state))

    def _is_closed(self) -> bool:
        return sip.isdeleted(self.workspace.window) or not self.workspace.window.isVisible()


def start_export(
    workspace: Workspace,
    path: str,
    work: Callable[[Progress], Any],
    unnamed: Iterable[Path] = (),
    done: Callable[[Any], None] | None = None,
) -> None:
    """Run `work`, which writes `path`, on a worker. First ask about the `unnamed` files that it would also replace."""
    name, state = Path(path).name, workspace.state
    replaced = [file for file in unnamed if file.exists()]
    try:
        with protecting(open_files(state)):
            check_writable(replaced)  # a question is no use where the answer cannot be yes
    except InputError as error:
        workspace.show_error(error)
        return
    if replaced and not messages.ask_to_replace(workspace.window, replaced):
        return

    def write(progress: Progress) -> Any:
        with protecting(open_files(state)), agreed_to_replace([path, *replaced]):
            if not Path(path).is_dir():
                check_writable([path])
            return work(progress)

    def failed(error: Exception) -> None:
        workspace.jobs.failed.emit(error)
        if isinstance(error, FileChanged):  # for which the window only offers to reload
            cause = f"Nothing was written, because {Path(error.path or '').name} changed on disk."
            messages.show_error(workspace.window, InputError(cause, "Reload it, and export again.", path))

    saved = done or (lambda _: workspace.message.emit(f"Saved {name}"))
    # An owner for each file, so that no export displaces another.
    workspace.jobs.submit(f"write {path}", Job(f"Writing {name}", write, saved, failed, kind=JobKind.EXPORT))
