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
from odfviewer.io.errors import ChoiceNeeded
from odfviewer.io.images import read_volume
from odfviewer.scene import edits
from odfviewer.scene.description import Description, MissingInput, build_state
from odfviewer.scene.fields import SIMULATOR, FieldSpec, OpenField, open_fields
from odfviewer.scene.file import SCENE_SUFFIX, is_scene_file, read_scene, save_scene
from odfviewer.scene.model import Scene
from odfviewer.scene.regions import read_regions
from odfviewer.scene.state import State
from odfviewer.ui.dialogs import files, messages
from odfviewer.ui.jobs import Job, Jobs
from odfviewer.ui.preferences import Preferences

Specs = tuple[FieldSpec, ...]


class Session(QObject):
    specs_changed = pyqtSignal()  # `specs` or `scene_path`
    opened = pyqtSignal()  # a new input or scene
    refused = pyqtSignal(InputError)  # an input could not be opened
    said = pyqtSignal(str)  # for the status bar

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        super().__init__(window)
        self.window = window
        self.preferences = preferences
        self.scene = Scene(edits.set_display(State(), convention=preferences.convention))
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.show_error)
        self.scene_path: str | None = None
        self.was_refused = False
        self._wanted: Specs | None = None
        self._saved: tuple[Any, ...] = ((), ())
        self._opening: Job | None = None

    @property
    def state(self) -> State:
        return self.scene.state

    @property
    def specs(self) -> Specs:
        """The fields as last asked for, which may be a step ahead of those that are open."""
        return self._wanted or tuple(opened.spec for opened in self.state.fields)

    @property
    def active(self) -> int:
        return min(self.state.active, len(self.specs) - 1)

    def show_error(self, error: BaseException) -> None:
        messages.show_error(self.window, error)

    def open_paths(self, paths: Sequence[str]) -> None:
        """Open a scene file, or inputs side by side. Gradient files among them go with the images."""
        tables = {Path(path).suffix.lower().removesuffix("s")[1:]: path for path in paths}
        gradients: dict[str, Any] = {
            name: tables[name] for name in ("bval", "bvec") if name in tables and len(paths) > 2
        }
        paths = [path for path in paths if path not in gradients.values()]
        if is_scene_file(paths[0]):
            self.open(read_scene(paths[0]), paths[0])
        else:
            self.open(Description(tuple(FieldSpec(path).with_options(gradients) for path in paths)))

    def open_recent(self, entry: dict[str, Any]) -> None:
        if is_scene_file(entry["input"]):
            self.open_paths([entry["input"]])
        else:
            self.open(
                Description((FieldSpec(entry["input"]).with_options({k: v for k, v in entry.items() if k != "input"}),))
            )

    def open(self, description: Description, scene_path: str | None = None) -> None:
        located = self._locate(description) if scene_path else description
        if located is not None and self.may_discard():
            self._open(located, scene_path)

    def _locate(self, description: Description) -> Description | None:
        while True:
            try:
                description.check_files()
                return description
            except MissingInput as missing:
                old = missing.path or ""
                new = messages.ask_to_locate(self.window, old) and files.ask_open(
                    self.window, f"Where is {Path(old).name}?"
                )
                if not new:
                    return None
                description = description.relocated(Path(new).parent, {old: new})

    def _open(self, description: Description, scene_path: str | None) -> None:
        def done(state: State) -> None:
            self.scene_path, self._opening = scene_path, None
            self._saved = (state.pins, state.regions)
            self.scene.edit(lambda _: state)
            self._remember()
            self._settle()
            self.opened.emit()

        def stopped() -> None:
            self._opening = None
            self._settle()

        def failed(error: Exception) -> None:
            stopped()
            if isinstance(error, InputError):
                self.was_refused = True
                self.refused.emit(error)
            self._explain(
                error, description.fields, lambda specs: self._open(replace(description, fields=specs), scene_path)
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

        def done(fields: tuple[OpenField, ...]) -> None:
            if edits.same_grid(self.state, fields) or self.may_discard():
                self.scene.edit(edits.set_fields, fields, **roles)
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

    def set_options(self, **options: Any) -> None:
        """Change how the active field is read. Files, basis and frame also change for that input's other fields."""
        if not self.specs:
            return
        shared = {name: value for name, value in options.items() if name in _OF_THE_INPUT}
        own = ({"regularization": None, "recovery": None} if "method" in options else {}) | options
        chosen = self.specs[self.active]
        self.set_specs(
            [
                spec.with_options(own if index == self.active else shared if spec.input == chosen.input else {})
                for index, spec in enumerate(self.specs)
            ]
        )

    def add_field(self, spec: FieldSpec) -> None:
        if self.specs:
            self.set_specs([*self.specs, spec], active=len(self.specs))
        else:
            self.open(Description((spec,)))

    def remove_field(self) -> None:
        index, reference = self.active, self.state.reference
        if len(self.specs) > 1:
            specs = self.specs[:index] + self.specs[index + 1 :]
            reference = 0 if reference == index else reference - (reference > index)
            self.set_specs(specs, active=reference, reference=reference)

    def compare_methods(self) -> None:
        if self.state.current.dataset.used.content != "dwi":
            raise InputError(
                "Only a DWI can be reconstructed in several ways.", "Open a scan, or add a field from a file."
            )
        spec = self.state.current.spec.with_options({"label": None, "regularization": None, "recovery": None})
        self.set_specs(
            [spec.with_options({"method": method}) for method in ("aqbi", "csa", "csd")], active=2, reference=2
        )

    def load_map_image(self, path: str | None) -> None:
        def done(volume: Any) -> None:
            self.scene.edit(edits.set_image, path, volume)

        def failed(error: Exception) -> None:
            self.specs_changed.emit()
            self.show_error(error)

        self.jobs.submit("image", Job("Reading the image", lambda _: read_volume(path) if path else None, done, failed))

    def load_regions(self, path: str) -> None:
        fields = self.state.fields

        def done(regions: Any) -> None:
            if edits.same_grid(self.state, fields):
                self.scene.edit(edits.add_regions, regions)

        self.jobs.submit("regions", Job("Reading the regions", lambda _: read_regions(path, fields[0].field), done))

    def save(self, ask: bool = False) -> bool:
        path = None if ask else self.scene_path
        path = path or files.ask_save(self.window, "Save scene", "scene", f"Scenes (*{SCENE_SUFFIX})")
        if not path:
            return False
        try:
            save_scene(self.state, path)
        except InputError as error:
            self.show_error(error)
            return False
        self.scene_path, self._saved = path, (self.state.pins, self.state.regions)
        self._remember()
        self.specs_changed.emit()
        self.said.emit(f"Saved {Path(path).name}")
        return True

    @property
    def has_unsaved_marks(self) -> bool:
        marks = self.state.pins, self.state.regions
        return any(marks) and marks != self._saved

    def may_discard(self) -> bool:
        """Whether the pins and regions may go: there are none to lose, or the user has decided."""
        if not self.has_unsaved_marks:
            return True
        answer = messages.ask_to_save(self.window)
        return self.save() if answer == messages.Buttons.Save else answer == messages.Buttons.Discard

    def _settle(self) -> None:
        self._wanted = None
        self.specs_changed.emit()

    def _explain(self, error: Exception, specs: Specs, retry: Callable[[Specs], None]) -> None:
        if not isinstance(error, ChoiceNeeded) or not (error.options or error.ask_for):
            self.show_error(error)
            return
        asked = next(
            (spec.input for spec in specs if error.path and Path(spec.input) == Path(error.path)), specs[-1].input
        )

        def answer(changes: dict[str, Any]) -> None:
            retry(tuple(spec.with_options(changes) if spec.input == asked else spec for spec in specs))

        messages.ChoiceDialog(self.window, error, answer).open()

    def _remember(self) -> None:
        spec = Description((self.state.fields[0].spec,)).with_paths(os.path.abspath).fields[0]
        if self.scene_path:
            self.preferences.remember({"input": str(Path(self.scene_path).absolute())})
        elif not spec.is_sample:
            self.preferences.remember({"input": spec.input, **spec.options()})


_OF_THE_INPUT = ("bval", "bvec", "grad", "mask", "basis", "frame", "flip", "permute", "directions", "tensor_order")
