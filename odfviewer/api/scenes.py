"""The inputs and keywords of `figure` and `view`, checked and put into a `SceneOptions`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from nibabel.spatialimages import SpatialImage

from odfviewer.api.array_options import ARRAY_OPTIONS, file_of, image_of
from odfviewer.api.array_sources import image_source
from odfviewer.api.field import OdfField
from odfviewer.api.keywords import Keyword
from odfviewer.api.temporary_files import is_temporary
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError
from odfviewer.core.settings import Settings
from odfviewer.datasets.memory import loaded_input
from odfviewer.datasets.remarks import Remarks, remarks_of
from odfviewer.io.settings import InputSettings
from odfviewer.measures.grid import sphere_doubts
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits.short_flags import MapFlags, ViewFlags
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import layer_notes
from odfviewer.scene.saving.options import SceneOptions

Input = str | os.PathLike[str] | OdfField

SCENE_GROUPS: tuple[type[Settings], ...] = (ViewFlags, DisplaySettings, MapFlags, AnalysisSettings, InputSettings)
# The options of a scene that are in no table of settings. The types are written as `__init__.pyi` needs them.
SCENE_KEYWORDS = {
    "voxel": Keyword("ArrayLike", "The voxel to select: three indices from 0 along the first field's own axes."),
    "position": Keyword("ArrayLike", "In place of voxel: its x, y and z in RAS+ mm."),
    "no_voxel": Keyword("bool", "Select none, although the sample or scene has one."),
    "pin": Keyword("ArrayLike", "A voxel to pin, or a list of them."),
    "view": Keyword("ArrayLike", "The part of the slice in view: its centre x and y, width and height, in mm."),
    "view_set": Keyword("Mapping[str, Any]", "Parts of the views, as in {'3d': (30, 20)} for azimuth and elevation."),
    "layer": Keyword(
        "FileName | Any", "Files, maps such as 'map:fa', nibabel images, or arrays on the first field's grid."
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


def read_call(inputs: Sequence[Input], keywords: Mapping[str, Any], *groups: type[Settings]) -> SceneOptions:
    """The arguments of `view` or `figure`. `groups` are the tables of settings that it takes besides `SCENE_GROUPS`."""
    known = [*SCENE_KEYWORDS, *(name for group in (*groups, *SCENE_GROUPS) for name in group.table())]
    for name in keywords.keys() - known:
        raise InputError(f"There is no option {name!r}.", f"The options are {', '.join(known)}.")
    for name in ARRAY_OPTIONS:
        if not isinstance(keywords.get(name), str | os.PathLike | None):
            raise InputError(f"{name} must be a file name here.", "Give the array to load or from_array.")
    given = {name: value for name, value in keywords.items() if value is not None}
    if "voxel" in given and "position" in given:
        raise InputError("Both a voxel and a position were given.", "Give one of them.")
    if "layer" in given:
        given["layer"] = _layer_files(given["layer"], inputs)
    settings = {name: _setting(name, value) for name, value in given.items() if name not in SCENE_KEYWORDS}
    values = {name: _keyword(name, value) for name, value in given.items() if name in SCENE_KEYWORDS}

    names: list[str] = []
    loaded: dict[OdfField, str] = {}
    own: list[list[str]] = []  # the options that the fields were opened with
    for number, input in enumerate(inputs, 1):
        if isinstance(input, OdfField):
            if input not in loaded:
                loaded[input] = loaded_input(input._dataset, input._input, taken=names)
            names.append(loaded[input])
            own += _assignments({number: {k: v for k, v in input._options.items() if k not in keywords}})
        elif isinstance(input, str | os.PathLike):
            names.append(os.fspath(input))
        else:
            cause = f"Input {number} is of type {type(input).__name__}."
            raise InputError(cause, "Give a file name, or a field from load or from_array.")
    values["set"] = [*own, *values.get("set", ())]
    return SceneOptions(names, settings, **values)


def warn_of_new_remarks(state: State, inputs: Sequence[Input], stacklevel: int) -> None:
    """Warn of the notes and doubts of `state`, but for those that the fields among `inputs` gave when they opened."""
    fields = (input for input in inputs if isinstance(input, OdfField))
    known = {sentence for field in fields for sentences in remarks_of(field._dataset) for sentence in sentences}
    remarks = [(opened.spec.name, remarks_of(opened.dataset)) for opened in state.fields]
    remarks += [
        (one.spec.name, Remarks((), tuple(sphere_doubts(one.field.basis, state.analysis)))) for one in state.fields
    ]
    remarks += [(name, Remarks.of(sentences)) for name, sentences in layer_notes(state).items()]
    for name, both in remarks:
        new = Remarks(*(tuple(sentence for sentence in sentences if sentence not in known) for sentences in both))
        warn_of_remarks(name, new, stacklevel + 1)


def has_temporary_files(options: SceneOptions, inputs: Sequence[Input]) -> bool:
    """Whether a layer, a response or an attached DWI was given as an array."""
    own = (value for input in inputs if isinstance(input, OdfField) for value in input._options.values())
    return any(map(is_temporary, (*options.layer, *own)))


def _layer_files(given: Any, inputs: Sequence[Input]) -> Any:
    """`given`, with a temporary file in place of each image and array of numbers."""
    layers = list(given) if isinstance(given, list | tuple) else [given]
    places = [
        place
        for place, layer in enumerate(layers)
        if isinstance(layer, SpatialImage) or (isinstance(layer, np.ndarray) and layer.dtype.kind not in "UO")
    ]
    first = inputs[0] if inputs else None
    for place in places:
        if isinstance(first, OdfField):
            image = image_of(layers[place], "layer", first.shape, first.affine)
        elif isinstance(layers[place], SpatialImage):
            image = image_source(layers[place])
        else:
            fix = "Give a field as the first input, or the layer as a nibabel image."
            raise InputError("An array has no place in the world.", fix)
        layers[place] = file_of(image, f"layer{place + 1}")
    return layers if places else given


def _setting(name: str, value: Any) -> Any:
    """`value` in the form that its setting takes. The setting checks it later."""
    if name in ("metrics", "panels") and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value) if name == "series" else value


def _keyword(name: str, value: Any) -> Any:
    """`value` in the form that `SceneOptions` holds for one of `SCENE_KEYWORDS`."""
    form, convert = _FORMS[name]
    try:
        return convert(value)
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{name} cannot be {value!r:.80}.", f"Give {form}. {SCENE_KEYWORDS[name].help}") from None


def _row(kind: type, length: int, value: Any) -> list[Any]:
    """`length` values of `kind`. They go through text, so that 1.5 is refused as an index, and not rounded."""
    if isinstance(value, str) or len(value) != length:
        raise ValueError
    return [kind(str(part)) for part in value]


def _as_list(value: Any, item_axes: int) -> Any:
    """`value`, which is one item or a list of them, as a list. An item has `item_axes` axes."""
    return [value] if np.ndim(np.array(value, object)) == item_axes and np.size(value) else value


def _texts(value: Any) -> list[str]:
    return list(map(os.fspath, _words(value) if isinstance(value, Mapping) else _as_list(value, 0)))


def _numbered(value: Any) -> list[list[str]]:
    return [_row(str, 2, pair) for pair in (_assignments(value) if isinstance(value, Mapping) else _as_list(value, 1))]


def _assignments(numbered: Mapping[Any, Mapping[str, Any]]) -> Iterator[list[str]]:
    """{N: {NAME: VALUE}} as the pairs N and NAME=VALUE."""
    return ([str(number), word] for number, settings in numbered.items() for word in _words(settings))


def _words(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        text = ",".join(map(str, value)) if isinstance(value, list | tuple | np.ndarray) else value
        yield f"{name}={'' if value is None else text}"


# For each of `SCENE_KEYWORDS`, the form that an error asks for, and the function that converts a value.
_FORMS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "voxel": ("I, J, K", lambda value: _row(int, 3, value)),
    "position": ("X, Y, Z", lambda value: _row(float, 3, value)),
    "no_voxel": ("True or False", bool),
    "pin": ("I, J, K", lambda value: [_row(int, 3, voxel) for voxel in _as_list(value, 1)]),
    "view": ("X, Y, W, H", lambda value: _row(float, 4, value)),
    "view_set": ("NAME=VALUE", _texts),
    "region": ("TEXT", _texts),
    "relocate": ("FOLDER", os.fspath),
    **dict.fromkeys(("layer", "regions"), ("FILE", _texts)),
    **dict.fromkeys(("set", "layer_set"), ("N, NAME=VALUE", _numbered)),
    **dict.fromkeys(("chosen_region", "active_field", "reference_field"), ("N", lambda value: int(str(value)))),
}
