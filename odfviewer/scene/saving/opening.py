"""Sorting the files that a user opens together into a scene, fields and layers."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.memory import loaded_dataset
from odfviewer.io.files.text import read_exact_text
from odfviewer.io.formats.table import COMPANION_SUFFIXES
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import stem_of
from odfviewer.io.volumes.opening import TIFF_SUFFIXES
from odfviewer.io.volumes.zarr import is_zarr
from odfviewer.scene.edits.layer_edits import stacked
from odfviewer.scene.layers.table import layer_of
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.file import FORMAT, SCENE_SUFFIX, is_scene_file, read_scene

_DEFAULTS = InputSettings()
_OPTION_FOR = {"bval": "bval", "bvals": "bval", "bvec": "bvec", "bvecs": "bvec", "json": None}  # the rest are "grad"


@dataclass
class SortedPaths:
    paths: Sequence[str]
    scene: str | None = None
    fields: dict[int, FieldSpec] = field(default_factory=dict)  # by their places among the paths
    layers: list[Layer] = field(default_factory=list)  # in the order given
    volume: str | None = None  # a TIFF or Zarr volume, of which ODFs must be made first
    lookup: str | None = None  # a lookup table that came with no atlas

    def description(self) -> Description:
        """The scene or the fields, without `layers`. With neither, a layer's own grid stands in for a field."""
        if self.lookup:
            raise InputError("This is a lookup table.", "Open it together with its atlas.", self.lookup)
        if self.scene:
            return read_scene(self.scene)
        if self.fields:
            return Description(tuple(self.fields.values()))
        if self.volume:
            raise InputError(
                "This is a plain volume, with no ODFs.", "Make ODFs from it with `odfviewer structure`.", self.volume
            )
        return Description((FieldSpec(min(self.layers, key=lambda layer: layer.grid_rank).source),))

    def with_layers(self) -> Description:
        return replace(self.description(), added_layers=stacked([], self.layers))


def sort_paths(
    paths: Sequence[str],
    settings: InputSettings = _DEFAULTS,
    known_fields: Collection[int] = (),
    has_field: bool = False,
    series_are_layers: bool = False,
    progress: Progress = no_progress,
) -> SortedPaths:
    """Tell what each of `paths` is. Those at the places `known_fields` are fields, whatever they hold.

    `settings` are those of every field, and `has_field` says that one is open already. Unless `series_are_layers`, a
    4D image with no gradients that comes with no field is opened as one, so that the user is asked for them.
    """
    result = SortedPaths(paths)
    kinds = [
        "field" if place in known_fields else _kind(path, settings, len(paths) == 1, has_field, step)
        for place, path in enumerate(paths)
        for step in [part_of(progress, place / len(paths), (place + 1) / len(paths))]
    ]
    companions = [path for path, kind in zip(paths, kinds, strict=True) if kind == "companion"]
    tables = [path for path in companions if not path.lower().endswith((*COMPANION_SUFFIXES, "bvals", "bvecs"))]
    gradients = [path for path in companions if path not in tables and _option_for(path)]
    has_table = bool(gradients or settings.bval or settings.bvec or settings.grad or settings.directions)
    series_are_fields = has_table or not (series_are_layers or "field" in kinds or "scene" in kinds)
    for place, (path, kind) in enumerate(zip(paths, kinds, strict=True)):
        if kind == "field" or (kind == "series" and series_are_fields):
            result.fields[place] = FieldSpec(path)
        elif kind == "scene":
            result.scene = path
        elif kind == "volume" and len(paths) == 1:
            result.volume = path
        elif kind != "companion":
            result.layers.append(layer_of(path, kind))
    if result.scene and (result.fields or kinds.count("scene") > 1):
        raise InputError("A scene cannot be opened together with other fields.", "Give it alone.", result.scene)
    if gradients and not result.fields:
        raise InputError("This is a gradient table.", "Open it together with its scan.", gradients[0])
    if len(companions) > len(tables) and not (result.fields or result.layers or result.scene):
        raise InputError("This file only describes an image.", "Open the image that it belongs to.", companions[0])
    for path in gradients:
        _give_gradients(result.fields, path)
    for path in tables:
        _give_lookup(result, path)
    return result


def _kind(path: str, settings: InputSettings, is_alone: bool, has_field: bool, progress: Progress) -> str:
    if is_scene_file(path):
        return "scene" if is_alone or _holds_scene(path) else "companion"
    if not FieldSpec(path).is_file or loaded_dataset(path):
        return "field"
    # A lone file is most likely a field, and is then read only once. If it is none, it opens on its own grid.
    if is_alone and not has_field and not is_volume(Path(path)):
        return "field"
    return identify(path, InputSettings(content=settings.content, series=settings.series), progress)


def is_volume(path: Path) -> bool:
    """Whether it is a TIFF stack, a folder of TIFF slices or a Zarr store."""
    names = [entry.name for entry in path.iterdir()] if path.is_dir() else [path.name]
    return path.exists() and (is_zarr(path) or any(name.lower().endswith(TIFF_SUFFIXES) for name in names))


def _holds_scene(path: str) -> bool:
    """Whether a .json file is a scene. Among other files it is more often a scan's sidecar."""
    with suppress(InputError, OSError):
        return path.lower().endswith(SCENE_SUFFIX) or f'"{FORMAT}"' in read_exact_text(Path(path))
    return True  # the scene's reader says what is wrong with it


def _option_for(path: str) -> str | None:
    return _OPTION_FOR.get(Path(path).name.lower().rpartition(".")[2], "grad")


def _give_gradients(fields: dict[int, FieldSpec], path: str) -> None:
    """Give the gradient file `path` to the fields of the same name, or else to every field."""
    namesakes = [place for place, spec in fields.items() if stem_of(Path(spec.input)) == Path(path).stem]
    beside = [place for place in namesakes if Path(fields[place].input).parent == Path(path).parent]
    for place in beside or namesakes or list(fields):
        fields[place] = fields[place].with_options({str(_option_for(path)): path})


def _give_lookup(result: SortedPaths, path: str) -> None:
    """Give the lookup table `path` to the atlas of the same name, or else to the first that has none."""
    free = [n for n, layer in enumerate(result.layers) if layer.takes_lookup_table and not layer.settings.lookup]
    free.sort(key=lambda n: not Path(path).name.startswith(stem_of(result.layers[n].path)))
    if free:
        result.layers[free[0]] = result.layers[free[0]].with_settings(lookup=path)
    else:
        result.lookup = path
