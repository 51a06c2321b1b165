"""Opening and changing the fields of the window's scene, and saving it. What is open stays until its successor is."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.files.errors import ChoiceNeeded, FileChanged
from odfviewer.scene.edits import document_edits
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.layers.table import Contents, read_layers
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.fields import SIMULATOR, FieldSpec, OpenField, open_fields
from odfviewer.scene.model.regions import read_regions
from odfviewer.scene.model.state import Opened, State
from odfviewer.scene.saving.description import Description, MissingInput, build_state
from odfviewer.scene.saving.file import SCENE_SUFFIX, is_scene_file, save_scene
from odfviewer.scene.saving.opening import SortedPaths, sort_paths
from odfviewer.ui.jobs.queue import Job, Jobs
from odfviewer.ui.session.layer_reading import LayerCommands
from odfviewer.ui.session.preferences import Preferences
from odfviewer.ui.session.unsaved_arrays import save_arrays
from odfviewer.ui.widgets import file_dialogs, messages
from odfviewer.ui.widgets.dragging import DragTracker

Specs = tuple[FieldSpec, ...]


class Session(QObject):
    specs_changed = pyqtSignal()  # `specs` or `scene_path`
    opened = pyqtSignal()  # a new input or scene
    refused = pyqtSignal(InputError)  # an input could not be opened
    volume_offered = pyqtSignal(str)  # a TIFF or Zarr volume was opened, of which ODFs must be made first
    message = pyqtSignal(str)  # for the status bar
    file_changed = pyqtSignal(str)  # the path of an open file that was written again

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        super().__init__(window)
        self.window = window
        self.preferences = preferences
        self.scene = Scene(
            document_edits.set_display(State(), convention=preferences.convention), DragTracker(self).current
        )
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.show_error)
        self.layers = LayerCommands(self)
        self.scene_path: str | None = None
        self.was_refused = False
        self._wanted: Specs | None = None
        self.saved = Document()  # as it was opened or last saved
        self._opening: Job | None = None

    @property
    def state(self) -> State:
        return self.scene.state

    @property
    def specs(self) -> Specs:
        """The fields as last asked for, which may be a step ahead of those that are open."""
        return self._wanted or self.state.specs

    @property
    def active(self) -> int:
        return min(self.state.active, len(self.specs) - 1)

    def show_error(self, error: BaseException) -> None:
        if isinstance(error, FileChanged) and self.state.fields:
            self.file_changed.emit(error.path)
        else:
            messages.show_error(self.window, error)

    def open_paths(self, paths: Sequence[str]) -> None:
        """Open what the files hold. A scene or fields replace what is open, and layers alone are added to it."""
        has_field = bool(self.state.fields)
        if len(paths) == 1 and (is_scene_file(paths[0]) or not FieldSpec(paths[0]).is_file):
            self._open_sorted(sort_paths(paths))
            return
        is_own = self._has_own_field

        def work(progress: Progress) -> SortedPaths:
            return sort_paths(paths, has_field=has_field, series_are_layers=is_own, progress=progress)

        self.jobs.submit(f"sorting {paths[0]}", Job(f"Opening {Path(paths[0]).name}", work, self._open_sorted))

    @property
    def _has_own_field(self) -> bool:
        """Layers over a sample, or over no ODFs, are waiting for the user's field, and stay when it opens."""
        return any(has_odfs(opened) and not opened.spec.is_sample for opened in self.state.fields)

    def _open_sorted(self, found: SortedPaths) -> None:
        state = self.state
        atlases = [layer for layer in state.layers if layer.kind == "atlas"]
        if found.volume:
            self.volume_offered.emit(found.volume)
        elif found.scene or found.fields or not state.fields:
            if not (found.scene or self._has_own_field or any(spec.is_sample for spec in found.fields.values())):
                waiting = (layer for layer in state.layers if layer.is_file and FieldSpec(layer.source).is_file)
                found.layers[:0] = [layer for layer in waiting if layer.source not in found.paths]
            self.open(found.with_layers(), found.scene)
        elif found.layers:
            self.layers.add(found.layers)
        elif atlases:
            self.layers.replace(atlases[-1], atlases[-1].with_settings(lookup=found.lookup))
        else:
            raise InputError("This is a lookup table.", "Open its atlas first.", found.lookup)

    def open_recent(self, entry: dict[str, Any]) -> None:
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
        located = self._locate(description) if description.layers is not None else description
        if located is not None and self.may_discard():
            self._open(located, scene_path, then)

    def _locate(self, description: Description) -> Description | None:
        while True:
            try:
                description.check_files()
                return description
            except MissingInput as missing:
                old = missing.path or ""
                new = messages.ask_to_locate(self.window, old) and file_dialogs.ask_open(
                    self.window, f"Where is {Path(old).name}?"
                )
                if not new:
                    return None
                description = description.relocated(Path(new).parent, {old: new})

    def _open(self, description: Description, scene_path: str | None, then: Callable[[], None] | None) -> None:
        asked_about = self.state

        def done(state: State) -> None:
            if self.state.differs(asked_about, "pins", "regions") and not self.may_discard():  # made while it opened
                stopped()
                return
            self.scene_path, self._opening, self.saved = scene_path, None, state.document
            self.scene.start(state)
            self._remember()
            self._settle()
            self.opened.emit()
            if then is not None:
                then()

        def stopped() -> None:
            self._opening = None
            self._settle()

        def failed(error: Exception) -> None:
            stopped()
            if isinstance(error, InputError):
                self.was_refused = True
                self.refused.emit(error)
            self._explain(
                error,
                description.fields,
                lambda specs: self._open(replace(description, fields=specs), scene_path, then),
            )

        self._wanted = None
        work = partial(build_state, description, base=self.state)
        self._opening = Job(f"Opening {description.fields[0].name}", work, done, failed, stopped)
        self.jobs.submit("fields", self._opening)

    def set_specs(self, specs: Sequence[FieldSpec], **roles: int) -> None:
        """Exchange the fields, and keep the view."""
        if self._opening or not self.state.fields:  # the controls still show fields that are about to go
            self.specs_changed.emit()
            return
        wanted = self._wanted = tuple(specs)
        drag = self.scene.drag()

        def done(fields: tuple[OpenField, ...]) -> None:
            if self._may_drop_marks(document_edits.set_fields(self.state, fields)):
                self.scene.accept(document_edits.set_fields(self.state, fields, **roles), drag)
            if self._wanted is wanted:
                self._settle()

        def failed(error: Exception) -> None:
            if self._wanted is wanted:
                self._settle()
                self._explain(error, wanted, lambda specs: self.set_specs(specs, **roles))

        job = Job(
            "Reading the field", partial(open_fields, wanted, already=self.state.fields), done, failed, self._settle
        )
        # The simulator is quick, and should be seen to follow its sliders.
        self.jobs.submit("fields", job, interrupt=wanted[0].input != SIMULATOR)

    def reload(self) -> None:
        """Read again the files that have changed on disk, and keep all else."""
        state = self.state
        unchanged = {key: content for key, content in state.contents.items() if not content.changed_file()}

        def done(opened: Opened) -> None:
            if self.state.differs(state, "specs", "contents"):
                self.reload()
                return
            is_same = opened.fields == state.fields and opened.contents == state.contents
            self.message.emit("No open file has changed" if is_same else "Reloaded")
            new = document_edits.set_fields(self.state, opened.fields).replace(contents=opened.contents)
            if document_edits.same_grid(self.state, opened.fields):
                self.scene.accept(new, None)
            elif self._may_drop_marks(new):
                self.scene.start(new)  # the history's pins and regions are those of the old grid

        self.read_files("Reloading", state.document, unchanged, done)

    def read_files(self, label: str, document: Document, known: Contents, done: Callable[[Opened], None]) -> None:
        """Open the fields and layers of `document`, but for those that are open or `known`."""
        fields = self.state.fields

        def work(progress: Progress) -> Opened:
            return Opened(
                open_fields(document.specs, part_of(progress, 0, 0.7), fields),
                read_layers(document.layers, part_of(progress, 0.7, 1), known),
            )

        if not self._opening:
            self._settle()
            self.jobs.submit("fields", Job(label, work, done))

    def abandon_change(self) -> bool:
        """Give up a change of the fields that is still being read. Whether there was one."""
        if self._wanted is None and self._opening is None:
            return False
        self.jobs.drop("fields")
        self._opening = None
        self._settle()
        return True

    def load_regions(self, path: str) -> None:
        fields = self.state.fields

        def done(regions: Any) -> None:
            if document_edits.same_grid(self.state, fields):
                self.scene.edit(document_edits.add_regions, regions)

        self.jobs.submit("regions", Job("Reading the regions", lambda _: read_regions(path, fields[0].field), done))

    @property
    def _scene_name(self) -> str:
        """What the dialog offers: beside the first input, and named after it."""
        spec = self.state.specs[0]
        return self.scene_path or (
            str(Path(spec.input).absolute().with_name(spec.name.split(".")[0])) if spec.is_file else "scene"
        )

    def save(self, ask: bool = False) -> bool:
        path = None if ask else self.scene_path
        path = path or file_dialogs.ask_save(self.window, "Save scene", self._scene_name, f"Scenes (*{SCENE_SUFFIX})")
        if not path:
            return False
        try:
            if not save_arrays(self.window, self.jobs, self.state):
                return False
            save_scene(self.state, path)
        except InputError as error:
            self.show_error(error)
            return False
        self.scene_path, self.saved = path, self.state.document
        self._remember()
        self.specs_changed.emit()
        self.message.emit(f"Saved {Path(path).name}")
        return True

    @property
    def has_unsaved_marks(self) -> bool:
        marks = self.state.pins, self.state.regions
        return any(marks) and marks != (self.saved.pins, self.saved.regions)

    def may_discard(self) -> bool:
        """Whether the pins and regions may go: there are none to lose, or the user has decided."""
        if not self.has_unsaved_marks:
            return True
        answer = messages.ask_to_save(self.window)
        return self.save() if answer == messages.Buttons.Save else answer == messages.Buttons.Discard

    def _may_drop_marks(self, new: State) -> bool:
        counts = {"pin": len(self.state.pins) - len(new.pins), "region": len(self.state.regions) - len(new.regions)}
        lost = [f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count]
        return not lost or messages.ask_to_drop_marks(self.window, " and ".join(lost))

    def _settle(self) -> None:
        self._wanted = None
        self.specs_changed.emit()

    def _explain(self, error: Exception, specs: Specs, retry: Callable[[Specs], None]) -> None:
        if not isinstance(error, ChoiceNeeded) or not (error.options or error.ask_for):
            self.show_error(error)
            return
        inputs = {Path(path): spec.input for spec in specs for path in (spec.settings.dwi, spec.input) if path}
        asked = inputs.get(Path(error.path or ""), specs[-1].input)

        def answer(changes: dict[str, Any]) -> None:
            retry(tuple(spec.with_options(changes) if spec.input == asked else spec for spec in specs))

        messages.ChoiceDialog(self.window, error, answer).open()

    def _remember(self) -> None:
        spec = Description((self.state.fields[0].spec,)).with_paths(os.path.abspath).fields[0]
        if self.scene_path:
            self.preferences.remember({"input": str(Path(self.scene_path).absolute())})
        elif spec.is_file:
            self.preferences.remember({"input": spec.input, **spec.options()})
