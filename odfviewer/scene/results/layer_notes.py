"""What commands, figures and the window say about the layers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.streamlines import Streamlines, placement_warning
from odfviewer.io.files.errors import Doubt
from odfviewer.io.images import Volume, in_unit_of
from odfviewer.scene.cache.derived import SlowResult, derived, slow
from odfviewer.scene.layers.image import ImageSeries
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.model.anatomy import BACKGROUNDS, chosen_shell, default_map, has_odfs
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.layer import Layer, LayerContent
from odfviewer.scene.model.settings import FIELD_MAPS
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import why_missing
from odfviewer.scene.results.tracts import streamline_problem

_MISSES = "lies outside the field. Check that both are in one space"
_OTHER_UNIT = "has voxels a thousand times off the field's in size. Check the unit in its header"
_EMPTY = "is 0 everywhere"


def layer_name(layer: Layer) -> str:
    return layer.file_name if layer.is_file else FIELD_MAPS[str(layer.map_name)]


def why_no_map(state: State, name: str, index: int) -> str | None:
    """Why field `index` has no map of this name, as a sentence without its full stop; None if it has."""
    if not has_odfs(state.fields[index]):
        return f"{FIELD_MAPS[name]} needs ODFs"
    if row := BACKGROUNDS.get(name):
        return None if row.applies(state.fields[index]) else f"{row.label} needs {row.needs}"
    return why_missing(state, name, index)


def misses_field(state: State, layer: Layer) -> bool:
    return layer.is_file and _why_unseen(state.contents[layer.content_key], state.grid) in (_MISSES, _OTHER_UNIT)


def layer_problem(state: State, layer: Layer, index: int) -> str | None:
    """Why a layer shows nothing in field `index`, as a sentence without its full stop. This is quick."""
    if layer.is_file:
        reason = _why_unseen(state.contents[layer.content_key], state.grid)
        if reason is None and layer.kind == "streamlines":
            return streamline_problem(state, layer, index)
        return reason and f"{layer.file_name} {reason}"
    reason = why_no_map(state, str(layer.map_name), index)
    if reason is None and layer.map_name == "shell":
        try:
            chosen_shell(state.fields[index].field, layer.settings.shell)
        except InputError as error:
            return f"{error.cause} {error.fix}".removesuffix(".")
    return reason


def notes_of(state: State, layer: Layer) -> tuple[str, ...]:
    """Whole sentences on what was assumed or repaired, and a `Doubt` if the layer shows nothing in any field."""
    problems = [layer_problem(state, layer, index) for index in range(len(state.fields))]
    doubts: tuple[str, ...] = (Doubt(f"{problems[0]}."),) if all(problems) and layer.settings.visible else ()
    if layer.kind == "streamlines" and not doubts and (warning := placement(state, layer).if_ready()):
        doubts = tuple(map(Doubt, warning))
    notes = state.contents[layer.content_key].notes if layer.is_file else lacking_fields(state, layer)
    if frame := getattr(layer.settings, "frame", None):
        notes = (*(note for note in notes if "directions are assumed" not in note), f"It is read in the {frame} frame.")
    return (*notes, *doubts)


def _lacking(state: State, layer: Layer) -> list[int]:
    """The fields in which a layer shows nothing, if it shows in another."""
    indices = [index for index in range(len(state.fields)) if layer_problem(state, layer, index)]
    return indices if len(indices) < len(state.fields) else []


def lacking_fields(state: State, layer: Layer) -> tuple[str, ...]:
    """A sentence that names the fields which lack a map that the others show; none if there are no such."""
    if layer.is_file or not layer.settings.visible or not (indices := _lacking(state, layer)):
        return ()
    lacking = [state.labels[index] for index in indices]
    other = stand_in(state, layer)
    instead = f", where the map is {layer_name(other.layer)} instead" if other else ""
    return (f"There is no {layer_name(layer)} map of {' or '.join(lacking)}{instead}.",)


class StandIn(NamedTuple):
    """The anatomy of the fields `indices`, as the lowest `layer` of a `state` that has only those."""

    indices: list[int]
    state: State
    layer: Layer


def stand_in(state: State, layer: Layer) -> StandIn | None:
    """What the other fields show where `layer` is the background of one, as FA is of a scan beside stored FODs."""
    if len(state.fields) < 2 or layer.map_name not in ("fa", "b0") or layer.settings.difference:
        return None
    shown = state.shown_layers
    if shown[:1] != (layer,) or (len(shown) == 1 and state.display.glyphs == "none"):
        return None
    indices = _lacking(state, layer)
    fields = tuple(state.fields[index] for index in indices)
    if not fields or not all(map(has_odfs, fields)):
        return None
    other = map_layer(default_map(fields[0])).with_settings(
        opacity=layer.settings.opacity, smooth=layer.settings.smooth
    )
    return StandIn(indices, state.replace(fields=fields, active=0, reference=0, layers=(other, *shown[1:])), other)


def placement(state: State, layer: Layer) -> SlowResult[tuple[str, ...]]:
    """A warning if most of a layer's streamlines miss the field's mask."""
    return _placement(state.contents[layer.content_key], state.fields[0])


def check_placement(state: State, progress: Progress) -> None:
    """Work out each `placement`, so that the notes have it."""
    for layer in state.layers:
        if layer.kind == "streamlines":
            placement(state, layer).get(progress)


@slow("Checking the streamlines", 2)
def _placement(content: LayerContent, opened: OpenField, progress: Progress) -> tuple[str, ...]:
    if not has_odfs(opened) or opened.spec.is_sample:
        return ()
    return tuple(filter(None, [placement_warning(content.data, opened.field.mask, opened.field.affine)]))


def layer_notes(state: State) -> dict[str, tuple[str, ...]]:
    """`notes_of` each layer, by its name. Layers with none are left out."""
    return {layer_name(layer): notes for layer in state.layers if (notes := notes_of(state, layer))}


@derived(2)
def _why_unseen(content: LayerContent, grid: OdfField) -> str | None:
    """Both are sampled, so that neither a small region nor a thin slab is missed."""
    data, points = content.data, content.points
    if isinstance(data, Streamlines):
        points = data.points[:: 1 + len(data.points) // 100_000]
    if points is None:
        return None
    if not len(points):
        return None if isinstance(data, ImageSeries) else _EMPTY
    if isinstance(data, Volume) and not np.allclose(in_unit_of(data.affine, grid.affine), data.affine):
        return _OTHER_UNIT
    if _inside(points, grid.shape, grid.affine).any():
        return None
    places = transform_points(grid.affine, np.indices((5, 5, 5)).reshape(3, -1).T * (np.array(grid.shape) - 1) / 4)
    if isinstance(data, Volume):
        voxels = _voxels(places, data.affine)[_inside(places, data.values.shape, data.affine)]
        return None if data.values[tuple(voxels.T)].any() else _MISSES
    own = data.source if isinstance(data, ImageSeries) else data
    return None if not isinstance(own, Streamlines) and _inside(places, own.shape, own.affine).any() else _MISSES


def _voxels(points: np.ndarray, affine: np.ndarray) -> np.ndarray:
    return np.floor(transform_points(np.linalg.inv(affine), points) + 0.5).astype(np.intp)


def _inside(points: np.ndarray, shape: tuple[int, ...], affine: np.ndarray) -> np.ndarray:
    voxels = _voxels(points, affine)
    return np.asarray(((voxels >= 0) & (voxels < shape)).all(axis=1))
