"""A scene's fields that live in memory. A scene file or a command line can name one only once it is saved."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.io.source import Source
from odfviewer.scene.model.fields import FieldSpec, OpenField
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.description import Description, describe_state
from odfviewer.workflows.array_file import array_file_settings, write_array_file

_files: WeakKeyDictionary[Source, Path] = WeakKeyDictionary()


def unsaved_arrays(state: State) -> list[OpenField]:
    """One field for each array that no file holds."""
    arrays = {opened.spec.input: opened for opened in state.fields if opened.spec.in_memory}
    return [opened for opened in arrays.values() if _file_of(opened) is None]


def save_array(opened: OpenField, path: str | os.PathLike[str], progress: Progress = no_progress) -> None:
    """Write the field's array to `path`, which scene files and command lines name from then on."""
    file = Path(path).absolute()
    write_array_file(file, opened.dataset.source, progress)
    for overwritten in [source for source, other in _files.items() if other == file]:
        del _files[overwritten]
    _files[opened.dataset.source] = file


def describe_on_disk(state: State) -> Description:
    """`describe_state`, with each array's file in its place. Raises `InputError` if one is not saved."""
    return replace(describe_state(state), fields=tuple(map(_spec_on_disk, state.fields)))


def _file_of(opened: OpenField) -> Path | None:
    file = _files.get(opened.dataset.source)
    return file if file and file.exists() else None


def _spec_on_disk(opened: OpenField) -> FieldSpec:
    if not opened.spec.in_memory:
        return opened.spec
    if (file := _file_of(opened)) is None:
        cause = f"The field {opened.spec.name!r} is only in memory, so there is no file to name."
        raise InputError(cause, "Save the scene first, which also saves the array.")
    return replace(opened.spec, input=str(file), settings=array_file_settings(opened.dataset))
