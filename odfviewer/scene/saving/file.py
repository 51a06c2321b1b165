"""Scene files: versioned JSON, with the inputs named relative to the file."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import write_json
from odfviewer.io.files.binary import MAX_VOXELS, file_size
from odfviewer.io.files.errors import naming
from odfviewer.io.files.text import MAX_TEXT_BYTES, read_exact_text
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.layers.table import computed_kind, make_layer
from odfviewer.scene.model.fields import SIMULATOR, FieldSpec
from odfviewer.scene.model.geometry import as_voxel
from odfviewer.scene.model.regions import FIRST_COLOR, join_look, split_look
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.arrays import describe_on_disk
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.migrations import MIGRATIONS
from odfviewer.scene.saving.missing_plugins import with_plugin_names, without_missing_plugins
from odfviewer.scene.saving.saved_grid import SavedGrid
from odfviewer.scene.saving.view_entries import check_view_entries

SCENE_SUFFIX = ".odfscene"
FORMAT = "odfviewer-scene"
VERSION = 3
_RESAVE = "Undo the edit, or save the scene again from the viewer."


def is_scene_file(path: str) -> bool:
    return path.lower().endswith((SCENE_SUFFIX, ".json"))


def to_json(description: Description) -> dict[str, Any]:
    def field_entry(spec: FieldSpec) -> dict[str, Any]:
        simulation = spec.simulation.to_dict() if spec.input == SIMULATOR else {}
        return {
            "input": spec.input,
            "label": spec.label,
            "transform": spec.transform,
            "linked": spec.linked,
            **spec.settings.to_dict(),
            **simulation,
        }

    def region_entry(name: str, text: str) -> dict[str, Any]:
        color, visible, runs = split_look(text)
        return {"name": name, "color": color, "visible": visible, "voxels": runs}

    grid = description.grid
    content = {
        "format": FORMAT,
        "version": VERSION,
        "odfviewer": __version__,
        "fields": [field_entry(spec) for spec in description.fields],
        "chosen": description.choices,
        "analysis": description.analysis,
        "display": description.display,
        "figure": description.figure,
        "layers": [
            {"kind": layer.kind, "source": layer.source, **layer.settings.to_dict()}
            for layer in description.layers or ()
        ],
        "views": description.views,
        "grid": grid and {"shape": list(grid.shape), "affine": grid.affine[:3].ravel().tolist()},
        "selection": description.selection,
        "pins": description.pins,
        "regions": [region_entry(name, text) for name, text in description.regions],
    }
    return with_plugin_names(content)


def save_scene(state: State, path: str | os.PathLike[str]) -> None:
    folder = Path(path).parent.resolve()

    def relative(file: str) -> str:
        absolute = Path(file).parent.resolve() / Path(file).name  # the file itself may be a link, as in DataLad
        try:
            name = Path(os.path.relpath(absolute, folder)).as_posix()
            return f"./{name}" if name.startswith(("sample:", "memory:")) or computed_kind(name) else name
        except ValueError:  # another Windows drive
            return absolute.as_posix()

    write_json(path, to_json(describe_on_disk(state).with_paths(relative)))


def read_scene(path: str | os.PathLike[str]) -> Description:
    with naming(path):
        try:
            content = json.loads(_scene_text(Path(path)))
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(f"It is not valid JSON ({error}).", _RESAVE) from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError("It is not an odfviewer scene.", "Open an image, or a scene saved from the viewer.")
        version = _entry(content, "version", int)
        if version is None or version < 1:
            raise InputError("It has no format version.", _RESAVE)
        if version > VERSION:
            cause = f"It was saved by a newer odfviewer (scene format {version}; this one reads up to {VERSION})."
            raise InputError(cause, "Update odfviewer to open it.")
        for older in range(version, VERSION):
            content = MIGRATIONS[older](content)
        folder = Path(path).parent.resolve()
        content, doubts = without_missing_plugins(content)
        return replace(_from_json(content), doubts=doubts).with_paths(lambda file: os.path.normpath(folder / file))


def _scene_text(path: Path) -> str:
    """A scene file's text. Regions can take it over the limit for text, which holds unless it starts as ours do."""
    if file_size(path) > MAX_TEXT_BYTES:
        with path.open("rb") as file:
            if f'"{FORMAT}"'.encode() in file.read(256):
                return path.read_text(encoding="utf-8-sig")
    return read_exact_text(path)


def _entry(content: Any, key: str, kind: type, required: bool = False) -> Any:
    value = content.get(key) if isinstance(content, dict) else None
    if (value is None and required) or (value is not None and type(value) is not kind):
        raise InputError(f'Its entry "{key}" is missing or of the wrong kind.', _RESAVE)
    return value


def _numbers(value: Any, key: str, count: int, kinds: tuple[type, ...]) -> Any:
    if not isinstance(value, list) or len(value) != count or any(type(number) not in kinds for number in value):
        raise InputError(f'Its entry "{key}" should hold {count} numbers.', _RESAVE)
    return value


def _from_json(content: dict[str, Any]) -> Description:
    fields = tuple(
        FieldSpec(_entry(entry, "input", str, True)).with_options({k: v for k, v in entry.items() if k != "input"})
        for entry in _entry(content, "fields", list, True) or [None]
    )
    groups = {}
    for key, settings in (("analysis", AnalysisSettings), ("display", DisplaySettings), ("figure", FigureSettings)):
        groups[key] = settings.from_dict(_entry(content, key, dict) or {}).to_dict()
    chosen = _entry(content, "chosen", dict) or {}
    layers = [
        make_layer(
            _entry(entry, "kind", str, True),
            _entry(entry, "source", str, True),
            {name: value for name, value in entry.items() if name not in ("kind", "source")},
        )
        for entry in _entry(content, "layers", list) or []
    ]
    views, selection = _entry(content, "views", dict) or {}, content.get("selection")
    check_view_entries(views)
    description = Description(
        fields,
        groups["analysis"],
        groups["display"],
        groups["figure"],
        {role: chosen[role] for role in ("active", "reference", "region") if role in chosen},
        layers=layers,
        views=views,
        selection=None if selection is None else _numbers(selection, "selection", 3, (int,)),
        keep_focus=False,
        pins=[_numbers(pin, "pins", 3, (int,)) for pin in _entry(content, "pins", list) or []],
        regions=_regions(_entry(content, "regions", list) or [], chosen.get("region", 1)),
    )
    grid = _entry(content, "grid", dict)
    return description if grid is None else replace(description, grid=_saved_grid(grid, description))


def _regions(entries: list[Any], chosen: Any) -> list[tuple[str, str]]:
    """Each region's name and text. A scene that does not say which are visible shows up to 12, or the chosen one."""
    regions = []
    for number, entry in enumerate(entries, 1):
        name, runs = _entry(entry, "name", str, True), _entry(entry, "voxels", str, True)
        color, visible = _entry(entry, "color", str) or FIRST_COLOR, _entry(entry, "visible", bool)
        if not re.fullmatch("#[0-9a-fA-F]{6}", color):
            raise InputError('Its entry "color" should be a code such as #ff8000.', _RESAVE)
        if visible is None:
            visible = len(entries) <= 12 or number == chosen
        regions.append((name, join_look(color, visible, runs)))
    return regions


def _saved_grid(entries: dict[str, Any], marks: Description) -> SavedGrid:
    shape = _numbers(entries.get("shape"), "shape", 3, (int,))
    numbers = _numbers(entries.get("affine"), "affine", 12, (int, float))
    is_sane = min(shape) > 0 and math.prod(shape) <= MAX_VOXELS and all(abs(number) < 1e12 for number in numbers)
    affine = np.reshape([*numbers, 0.0, 0, 0, 1], (4, 4))
    if not is_sane or np.linalg.matrix_rank(affine[:3, :3]) < 3:
        raise InputError('Its entry "grid" is no grid of voxels.', _RESAVE)
    return SavedGrid(as_voxel(shape), affine, marks.selection, marks.pins, marks.regions)
