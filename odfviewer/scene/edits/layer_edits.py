"""The changes that a user can make to the list of layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.layers.image import covers, is_mask
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.layers.table import Contents
from odfviewer.scene.model.anatomy import BACKGROUNDS, default_map
from odfviewer.scene.model.layer import ContentStatus, Layer, ScalarSettings
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import layer_problem

_OF_ONE_MAP = {
    "min": None,
    "max": None,
    "colormap": None,
    "threshold": None,
}  # what suits one map does not suit the next


def set_layers(state: State, layers: Sequence[Layer], contents: Contents | None = None) -> State:
    """Replace the list of layers. `contents` holds what was read for the new ones; any that it lacks is pending."""
    known = {**state.contents, **(contents or {})}
    needed = {layer.content_key: known[layer.content_key] for layer in layers if layer.content_key in known}
    chosen = state.chosen_layer if len(layers) == len(state.layers) else None
    return state.replace(layers=tuple(layers), contents=needed, chosen_layer=chosen)


def stacked(layers: Sequence[Layer], added: Sequence[Layer]) -> list[Layer]:
    """The list with `added` above `layers`, except that a map or an image stays below atlases and lines."""
    result = list(layers)
    for layer in added:
        place = len(result)
        while layer.fills_slice and place and _lies_on_images(result[place - 1], layer):
            place -= 1
        result.insert(place, layer)
    return result


def _lies_on_images(old: Layer, new: Layer) -> bool:
    return not old.fills_slice or (needs_anatomy(old.map_name) and is_grey(new))


def add_layers(state: State, layers: Sequence[Layer], contents: Contents | None = None) -> State:
    """Put `layers` into the list as `stacked` does, and choose the last of them."""
    result = stacked(state.layers, layers)
    last = max(index for index, layer in enumerate(result) if layer is layers[-1])
    return set_layers(state, result, contents).replace(chosen_layer=last)


def remove_layer(state: State, index: int) -> State:
    return set_layers(state, state.layers[:index] + state.layers[index + 1 :])


def move_layer(state: State, index: int, to: int) -> State:
    layers = list(state.layers)
    layers.insert(to, layers.pop(index))
    return set_layers(state, layers).replace(chosen_layer=to)


def set_layer(state: State, index: int, **changes: Any) -> State:
    """Change settings of one layer that name no file."""
    old = state.layers[index]
    if "difference" in changes and changes["difference"] != old.settings.difference:
        changes = _OF_ONE_MAP | changes
    return set_layers(state, [*state.layers[:index], old.with_settings(**changes), *state.layers[index + 1 :]])


def top_scalar(layers: Sequence[Layer]) -> int | None:
    """The index of the highest map or image on show. The toolbar's list and the --map flags are about it."""
    shown = [
        n for n, layer in enumerate(layers) if isinstance(layer.settings, ScalarSettings) and layer.settings.visible
    ]
    return shown[-1] if shown else None


def selected_layer_index(state: State) -> int | None:
    """The index of the layer whose options are on show: the chosen one, or else the highest map or image."""
    if state.chosen_layer is not None or not state.layers:
        return state.chosen_layer
    top = top_scalar(state.layers)
    return len(state.layers) - 1 if top is None else top


def windowed_layer(state: State) -> int | None:
    """The index of the map or image whose window and level a drag sets."""
    index = selected_layer_index(state)
    return index if index is not None and top_scalar([state.layers[index]]) == 0 else top_scalar(state.layers)


def shows_difference(layers: Sequence[Layer]) -> bool:
    """Whether the highest map is set to a difference. Glyphs that are coloured by a measure follow it."""
    return next((layer.settings.difference for layer in reversed(layers) if layer.map_name), False)


def shown_map(layers: Sequence[Layer]) -> str:
    """The value of --map that stands for the highest map or image on show."""
    index = top_scalar(layers)
    return "none" if index is None else layers[index].map_name or "image"


def is_grey(layer: Layer) -> bool:
    """Whether the layer is a map or an image in greys, which can lie under one in colour."""
    if not isinstance(layer.settings, ScalarSettings):
        return False
    if layer.settings.colormap or layer.map_name is None:
        return layer.settings.colormap in (None, "gray")
    if layer.map_name in BACKGROUNDS:
        return not BACKGROUNDS[layer.map_name].channels
    return ALL_MEASURES[layer.map_name].colormap == "gray" and not shows_difference([layer])


def needs_anatomy(name: str | None) -> bool:
    """Whether a map describes crossings, and so leaves much of the slice to the layers below."""
    return name in MEASURES and MEASURES[name].fades_unsupported


def shows_anatomy(state: State, layer: Layer) -> bool:
    """Whether a layer is grey throughout the field. A file that `state` has not read yet is taken to be."""
    if not is_grey(layer) or layer.settings.threshold is not None:
        return False
    if not layer.is_file:
        return layer_problem(state, layer, 0) is None
    if not state.has_content(layer):
        return state.content_status(layer) is ContentStatus.PENDING
    volume = layer.volume(state)
    return covers(volume, state.fields[0]) and not is_mask(volume)


def with_map(state: State, layers: Sequence[Layer], name: str) -> list[Layer]:
    """`layers` with the map `name` in place of their highest one, and above every image.

    A crossing map keeps a grey layer under it, if need be the field's default map. "none" hides the images too,
    and "image" shows the highest of them in the map's place.
    """
    result, anatomy = list(layers), default_map(state.fields[0])
    if name == shown_map(result):
        return result
    maps = [index for index, layer in enumerate(result) if layer.map_name]
    old = result.pop(maps[-1]) if maps else None
    if old is not None and needs_anatomy(name) and is_grey(old) and not _has_anatomy(state, result):
        result.insert(maps[-1], old.with_settings(visible=True))
        old = None
    elif not needs_anatomy(name):
        # The anatomy that came with a crossing map goes with it.
        under = map_layer(anatomy) if old is not None and needs_anatomy(old.map_name) else None
        result = [layer for layer in result if layer != under and layer.map_name != name]
    if needs_anatomy(name) and not _has_anatomy(state, result):
        result = [map_layer(anatomy), *(layer for layer in result if layer.map_name != anatomy)]
    scalars = [index for index, layer in enumerate(result) if isinstance(layer.settings, ScalarSettings)]
    if name == "none":
        for index in scalars:
            result[index] = result[index].with_settings(visible=False)
    elif name == "image":
        images = [index for index in scalars if result[index].is_image]
        if images:
            result.insert(scalars[-1], result.pop(images[-1]).with_settings(visible=True))
    else:
        new = map_layer(name)
        if old is not None:
            new = replace(old, source=new.source).with_settings(visible=True, **_OF_ONE_MAP)
        result.insert(scalars[-1] + 1 if scalars else 0, new)
    return result


def _has_anatomy(state: State, layers: Sequence[Layer]) -> bool:
    return any(layer.settings.visible and shows_anatomy(state, layer) for layer in layers)


def set_map(state: State, name: str) -> State:
    """Show the map `name` behind the glyphs, as `with_map` describes."""
    return set_layers(state, with_map(state, state.layers, name)).replace(chosen_layer=None)
