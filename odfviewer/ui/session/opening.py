"""Opening files, folders and scenes. What is open is replaced only once the new input has been read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.model.state import DOCUMENT_PARTS, State
from odfviewer.scene.saving.description import Description, MissingInput, build_state
from odfviewer.scene.saving.file import is_scene_file
from odfviewer.scene.saving.opening import SortedPaths, sort_paths
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.session.saving import SceneSaver, digest_of
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs, messages


class Opener(QObject):
    """Finds out what the user's files are, and opens them as a new document or adds them as layers."""

    refused = pyqtSignal(InputError)  # an input could not be opened
    volume_offered = pyqtSignal(str)  # a TIFF or Zarr volume was opened, of which ODFs must be made first

    def __init__(self, workspace: Workspace, fields: FieldLoader, layers: LayerLoader, saver: SceneSaver) -> None:
        super().__init__(workspace)
        self._workspace, self._fields, self._layers, self._saver = workspace, fields, layers, saver
        self.was_refused = False

    def open_paths(self, paths: Sequence[str]) -> None:
        """Open what the files hold. A scene or fields replace what is open, and layers alone are added to it."""
        has_field = bool(self._workspace.state.fields)
        if len(paths) == 1 and (is_scene_file(paths[0]) or not FieldSpec(paths[0]).is_file):
            self._open_sorted(sort_paths(paths))
            return
        is_own = self._has_own_field

        def work(progress: Progress) -> SortedPaths:
            return sort_paths(paths, has_field=has_field, series_are_layers=is_own, progress=progress)

        self._workspace.jobs.submit(
            f"sorting {paths[0]}", Job(f"Opening {Path(paths[0]).name}", work, self._open_sorted)
        )

    @property
    def _has_own_field(self) -> bool:
        """Whether ODFs of the user's own are open. If not, the present layers stay when some are opened."""
        return any(has_odfs(opened) and not opened.spec.is_sample for opened in self._workspace.state.fields)

    def _open_sorted(self, found: SortedPaths) -> None:
        state = self._workspace.state
        atlases = [layer for layer in state.layers if layer.takes_lookup_table]
        if found.volume:
            self.volume_offered.emit(found.volume)
        elif found.scene or found.fields or not state.fields:
            if not (found.scene or self._has_own_field or any(spec.is_sample for spec in found.fields.values())):
                waiting = (layer for layer in state.layers if layer.is_file and FieldSpec(layer.source).is_file)
                found.layers[:0] = [layer for layer in waiting if layer.source not in found.paths]
            self.open(found.with_layers(), found.scene)
        elif found.layers:
            self._layers.add(found.layers)
        elif atlases:
            self._layers.replace(atlases[-1], atlases[-1].with_settings(lookup=found.lookup))
        else:
            raise InputError("This is a lookup table.", "Open its atlas first.", found.lookup)

    def open_recent(self, entry: dict[str, Any]) -> None:
        """Open an entry of `Preferences.recent`."""
        if is_scene_file(entry["input"]):
            self.open_paths([entry["input"]])
        else:
            self.open(
                Description((FieldSpec(entry["input"]).with_options({k: v for k, v in entry.items() if k != "input"}),))
            )

    def open(
        self, description: Description, scene_path: str | None = None, then: Callable[[], None] | None = None
    ) -> None:
        """Replace what is open. `then` is called if that succeeds."""
        digest = digest_of(scene_path)  # now, as the file may be saved again while its inputs are read
        located = self._locate_missing_files(description) if description.layers is not None else description
        if located is not None and self._saver.may_discard():
            self._open(located, scene_path, digest, then)

    def _locate_missing_files(self, description: Description) -> Description | None:
        """Ask where each missing file is now, except a layer's, which can wait. None if the user gives up."""
        while True:
            try:
                replace(description, layers=()).check_files()
                return description
            except MissingInput as missing:
                old = missing.path or ""
                new = messages.ask_to_locate(self._workspace.window, old) and file_dialogs.ask_open(
                    self._workspace.window, f"Where is {Path(old).name}?"
                )
                if not new:
                    return None
                description = description.relocated(Path(new).parent, {old: new})

    def _open(
        self, description: Description, scene_path: str | None, digest: bytes | None, then: Callable[[], None] | None
    ) -> None:
        asked_about = self._workspace.state

        def done(state: State) -> None:
            has_new_work = self._workspace.state.differs(asked_about, *DOCUMENT_PARTS)  # made while it opened
            if has_new_work and not self._saver.may_discard():
                self._fields.end_opening()
                return
            self._saver.start(state.document, scene_path, digest)
            self._fields.allow_changes()
            self._workspace.scene.start(state)
            self._saver.add_to_recent()
            self._fields.end_opening()
            self._workspace.opened.emit()
            if then is not None:
                then()

        def failed(error: Exception) -> None:
            self._fields.end_opening()
            if isinstance(error, InputError):
                self.was_refused = True
                self.refused.emit(error)
            self._fields.explain_failure(
                error,
                description.fields,
                lambda specs: self._open(replace(description, fields=specs), scene_path, digest, then),
            )

        work = partial(build_state, description, base=self._workspace.state, keep_missing=True)
        label = f"Opening {description.fields[0].name}"
        self._fields.replace_all(Job(label, work, done, failed, self._fields.end_opening))
