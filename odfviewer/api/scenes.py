"""The inputs and keywords of `figure` and `view`, as the arguments that their commands would have parsed."""

from __future__ import annotations

import argparse
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from odfviewer.api.array_options import split_options
from odfviewer.api.field import OdfField
from odfviewer.api.keywords import Keyword
from odfviewer.cli.main import make_parser
from odfviewer.core.errors import InputError, InputNote, InputWarning
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.memory import register_in_memory
from odfviewer.datasets.remarks import Remarks, remarks_of
from odfviewer.io.settings import InputSettings
from odfviewer.measures.grid import sphere_doubts
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits.short_flags import MapFlags, ViewFlags
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import layer_notes

Input = str | os.PathLike[str] | OdfField

SCENE_GROUPS = (ViewFlags, DisplaySettings, MapFlags, AnalysisSettings, InputSettings)
# The flags of a scene that are in no table of settings. The types are written as `__init__.pyi` needs them.
SCENE_KEYWORDS = {
    "voxel": Keyword("ArrayLike", "The voxel to select: three indices from 0 along the first field's own axes."),
    "position": Keyword("ArrayLike", "In place of voxel: its x, y and z in RAS+ mm."),
    "no_voxel": Keyword("bool", "Select none, although the sample or scene has one."),
    "pin": Keyword("ArrayLike", "A voxel to pin, or a list of them."),
    "view": Keyword("ArrayLike", "The part of the slice in view: its centre x and y, width and height, in mm."),
    "view_set": Keyword("Mapping[str, Any]", "Parts of the views, as in {'3d': (30, 20)} for azimuth and elevation."),
    "layer": Keyword(
        "FileName | Sequence[FileName]", "Files to show as layers, or maps of the field such as 'map:fa'."
    ),
    "layer_set": Keyword("Mapping[int, Mapping[str, Any]]", "Settings by layer, from 1, as in {1: {'opacity': 0.5}}."),
    "regions": Keyword("FileName | Sequence[FileName]", "Masks or label images whose regions are added."),
    "region": Keyword("str | Sequence[str]", "Regions as a name and runs of voxels, as in 'Genu: 3-9,12,1 4,13,1'."),
    "chosen_region": Keyword("int", "The region to frame or measure, from 1."),
    "active_field": Keyword("int", "The field that the panels show, from 1."),
    "reference_field": Keyword("int", "The field to compare the others with, from 1."),
    "set": Keyword("Mapping[int, Mapping[str, Any]]", "Options by input, from 1, as in {2: {'label': 'After'}}."),
    "relocate": Keyword("FileName", "A folder in which to look for the files of a scene that have moved."),
}
_NOT_KEYWORDS = ("help", "version", "inputs", "output", "caption")


def read_call(
    command: str | None, inputs: Sequence[Input], options: Mapping[str, Any]
) -> tuple[argparse.Namespace, list[Dataset]]:
    """The arguments of `command` (None: the window), and the datasets that must be kept while they are in use."""
    actions = {action.dest: action for action in make_parser(command)._actions if action.dest not in _NOT_KEYWORDS}
    for name in options.keys() - actions.keys():
        raise InputError(f"There is no option {name!r}.", f"The options are {', '.join(actions)}.")
    for name in split_options({name: options[name] for name in options if name in InputSettings.table()})[1]:
        raise InputError(f"{name} must be a file name here.", "Give the array to load or from_array.")
    if options.get("voxel") is not None and options.get("position") is not None:
        raise InputError("Both a voxel and a position were given.", "Give one of them.")
    values = {name: action.default for name, action in actions.items() if action.default is not argparse.SUPPRESS}
    values |= {name: _parsed(actions[name], value) for name, value in options.items() if value is not None}

    names, loans = [], {}
    own: list[list[str]] = []
    for number, input in enumerate(inputs, 1):
        if isinstance(input, OdfField):
            if input not in loans:
                loans[input] = register_in_memory(input._dataset, input._input)
            names.append(loans[input].input)
            own += _assignments({number: {k: v for k, v in input._options.items() if k not in options}})
        elif isinstance(input, str | os.PathLike):
            names.append(os.fspath(input))
        else:
            cause = f"Input {number} is of type {type(input).__name__}."
            raise InputError(cause, "Give a file name, or a field from load or from_array.")
    return argparse.Namespace(**values | {"inputs": names, "set": [*own, *values["set"]]}), list(loans.values())


def warn_of_new_remarks(state: State, inputs: Sequence[Input], stacklevel: int) -> None:
    """Warn of the notes and doubts of `state`, but for those that the fields among `inputs` gave when they opened."""
    fields = (input for input in inputs if isinstance(input, OdfField))
    known = {sentence for field in fields for sentences in remarks_of(field._dataset) for sentence in sentences}
    remarks = [(opened.spec.name, remarks_of(opened.dataset)) for opened in state.fields]
    remarks += [
        (one.spec.name, Remarks((), tuple(sphere_doubts(one.field.basis, state.analysis)))) for one in state.fields
    ]
    remarks += [(name, Remarks.of(sentences)) for name, sentences in layer_notes(state).items()]
    for name, (notes, doubts) in remarks:
        for sentence in (*notes, *doubts):
            if sentence not in known:
                warnings.warn(f"{name}: {sentence}", InputNote if sentence in notes else InputWarning, stacklevel + 1)


def _parsed(action: argparse.Action, value: Any) -> Any:
    if action.default is argparse.SUPPRESS:  # a setting, which checks its own value
        is_list = action.dest == "metrics" and isinstance(value, list | tuple)
        return ",".join(map(str, value)) if is_list else str(value) if action.dest == "series" else value
    if action.nargs == 0:
        return bool(value)
    try:
        if not isinstance(action.default, list):
            return _one_use(action, value)
        if isinstance(value, Mapping):
            uses: Any = _assignments(value) if action.nargs else _words(value)
        else:  # a flag that may be repeated takes one use, or a list of them
            uses = [value] if np.ndim(np.array(value, object)) == bool(action.nargs) and np.size(value) else value
        return [_one_use(action, use) for use in uses]
    except (TypeError, ValueError, AttributeError):
        shape = action.metavar if isinstance(action.metavar, str) else ", ".join(action.metavar or ())
        raise InputError(f"{action.dest} cannot be {value!r:.80}.", f"Give {shape}. {action.help}") from None


def _one_use(action: argparse.Action, value: Any) -> Any:
    def word(part: Any) -> Any:
        if action.type is None:
            return str(part) if action.nargs else os.fspath(part)
        return action.type(str(part))  # type: ignore[operator]

    if action.nargs is None:
        return word(value)
    if isinstance(value, str) or len(value) != action.nargs:
        raise ValueError
    return list(map(word, value))


def _assignments(numbered: Mapping[Any, Mapping[str, Any]]) -> Iterator[list[str]]:
    """{N: {NAME: VALUE}} as the pairs N and NAME=VALUE."""
    return ([str(number), word] for number, settings in numbered.items() for word in _words(settings))


def _words(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        text = ",".join(map(str, value)) if isinstance(value, list | tuple | np.ndarray) else value
        yield f"{name}={'' if value is None else text}"
