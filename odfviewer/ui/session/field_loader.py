"""Changing and reloading the open fields. The old ones stay on screen until the new ones have been read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.files.errors import ChoiceNeeded
from odfviewer.scene.edits import document_edits
from odfviewer.scene.layers.table import Contents, read_layers
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.fields import SIMULATOR, FieldSpec, OpenField, open_fields
from odfviewer.scene.model.state import Opened, State
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import messages

Specs = tuple[FieldSpec, ...]
_OWNER = "fields"  # of every job that reads fields, so that a newer request replaces an older one


class FieldLoader:
    """Reads fields on a worker, and puts them into the scene."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._wanted: Specs | None = None  # asked for, and still being read
        self._is_opening = False

    @property
    def specs(self) -> Specs:
        """The `FieldSpec`s last asked for. While they are being read, they differ from those that are open."""
        return self._wanted or self.workspace.state.specs

    @property
    def active(self) -> int:
        """The index of the active field in `specs`."""
        return min(self.workspace.state.active, len(self.specs) - 1)

    def replace_all(self, job: Job) -> None:
        """Run a job that opens another document. Changes of the fields are turned down until `allow_changes`."""
        self._wanted, self._is_opening = None, True
        self.workspace.jobs.submit(_OWNER, job)

    def allow_changes(self) -> None:
        self._is_opening = False

    def end_opening(self) -> None:
        """Allow changes again, and have the controls show the fields that are open."""
        self.allow_changes()
        self._forget_request()

    def set_specs(self, specs: Sequence[FieldSpec], **roles: int) -> None:
        """Read these fields in place of the open ones, and keep the view. `roles` sets `active` and `reference`."""
        if self._is_opening or not self.workspace.state.fields:  # the controls still show fields that are about to go
            self.workspace.specs_changed.emit()
            return
        wanted = self._wanted = tuple(specs)
        drag = self.workspace.scene.drag()

        def done(fields: tuple[OpenField, ...]) -> None:
            if self._may_drop_marks(document_edits.set_fields(self.workspace.state, fields)):
                self.workspace.scene.accept(document_edits.set_fields(self.workspace.state, fields, **roles), drag)
            if self._wanted is wanted:
                self._forget_request()

        def failed(error: Exception) -> None:
            if self._wanted is wanted:
                self._forget_request()
                self.explain_failure(error, wanted, lambda specs: self.set_specs(specs, **roles))

        job = Job(
            "Reading the field",
            partial(open_fields, wanted, already=self.workspace.state.fields),
            done,
            failed,
            self._forget_request,
        )
        # The simulator is quick, and should be seen to follow its sliders.
        self.workspace.jobs.submit(_OWNER, job, interrupt=wanted[0].input != SIMULATOR)

    def reload(self) -> None:
        """Read again the files that have changed on disk, and keep all else."""
        state = self.workspace.state
        unchanged = {key: content for key, content in state.contents.items() if not content.changed_file()}

        def done(opened: Opened) -> None:
            if self.workspace.state.differs(state, "specs", "contents"):
                self.reload()
                return
            is_same = opened.fields == state.fields and opened.contents == state.contents
            self.workspace.message.emit("No open file has changed" if is_same else "Reloaded")
            new = document_edits.set_fields(self.workspace.state, opened.fields).replace(contents=opened.contents)
            if document_edits.same_grid(self.workspace.state, opened.fields):
                self.workspace.scene.accept(new, None)
            elif self._may_drop_marks(new):
                self.workspace.scene.start(new)  # the history's pins and regions are those of the old grid

        self.read_files("Reloading", state.document, unchanged, done)

    def read_files(self, label: str, document: Document, known: Contents, done: Callable[[Opened], None]) -> None:
        """Read the fields and layers of `document` that are neither open nor `known`, and pass all to `done`."""
        fields = self.workspace.state.fields

        def work(progress: Progress) -> Opened:
            return Opened(
                open_fields(document.specs, part_of(progress, 0, 0.7), fields),
                read_layers(document.layers, part_of(progress, 0.7, 1), known, keep_missing=True),
            )

        if not self._is_opening:
            self._forget_request()
            self.workspace.jobs.submit(_OWNER, Job(label, work, done))

    @property
    def is_reading(self) -> bool:
        return _OWNER in self.workspace.jobs.owners

    def stop_reading(self) -> None:
        self.workspace.jobs.drop(_OWNER)

    def abandon_change(self) -> bool:
        """Give up a change of the fields that is still being read, and return whether there was one."""
        if self._wanted is None and not self._is_opening:
            return False
        self.stop_reading()
        self.end_opening()
        return True

    def _may_drop_marks(self, new: State) -> bool:
        """Ask the user, if `new` would lose pins or regions, and return whether to go on."""
        counts = {
            "pin": len(self.workspace.state.pins) - len(new.pins),
            "region": len(self.workspace.state.regions) - len(new.regions),
        }
        lost = [f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count]
        return not lost or messages.ask_to_drop_marks(self.workspace.window, " and ".join(lost))

    def _forget_request(self) -> None:
        self._wanted = None
        self.workspace.specs_changed.emit()

    def explain_failure(self, error: Exception, specs: Specs, retry: Callable[[Specs], None]) -> None:
        """Show why `specs` could not be read. If an answer would help, ask, and `retry` with it."""
        if not isinstance(error, ChoiceNeeded) or not (error.options or error.ask_for):
            self.workspace.show_error(error)
            return
        inputs = {Path(path): spec.input for spec in specs for path in (spec.settings.dwi, spec.input) if path}
        asked = inputs.get(Path(error.path or ""), specs[-1].input)

        def answer(changes: dict[str, Any]) -> None:
            retry(tuple(spec.with_options(changes) if spec.input == asked else spec for spec in specs))

        messages.ChoiceDialog(self.workspace.window, error, answer).open()
