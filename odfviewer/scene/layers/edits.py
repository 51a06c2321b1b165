"""The changes that a user can make to the list of layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from odfviewer.scene.layers.layer import Layer, ScalarSettings
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.layers.table import Contents
from odfviewer.scene.state import State

_OF_ONE_MAP = {"min": None, "max": None, "colormap": None}  # what suits one map does not suit the next


def set_layers(state: State, layers: Sequence[Layer], contents: Contents | None = None) -> State:
    """`contents` holds what was read for those of `layers` that are new. What no layer needs any more is let go."""
    known = {**state.contents, **(contents or {})}
    needed = {layer.content_key: known[layer.content_key] for layer in layers if layer.is_file}
    return state.replace(layers=tuple(layers), contents=needed)


def add_layers(state: State, layers: Sequence[Layer], contents: Contents | None = None) -> State:
    return set_layers(state, [*state.layers, *layers], contents)


def remove_layer(state: State, index: int) -> State:
    return set_layers(state, state.layers[:index] + state.layers[index + 1 :])


def move_layer(state: State, index: int, to: int) -> State:
    layers = list(state.layers)
    layers.insert(to, layers.pop(index))
    return set_layers(state, layers)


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


def shows_difference(layers: Sequence[Layer]) -> bool:
    """Whether the highest map is set to a difference. Glyphs that are coloured by a measure follow it."""
    return next((layer.settings.difference for layer in reversed(layers) if layer.kind == "map"), False)


def shown_map(layers: Sequence[Layer]) -> str:
    """The value of --map that stands for the highest map or image on show."""
    index = top_scalar(layers)
    return "none" if index is None else layers[index].map_name or "image"


def with_map(layers: Sequence[Layer], name: str) -> list[Layer]:
    """`layers` with the map `name` in place of their highest one, and above every image.

    "none" hides the images too, and "image" shows the highest of them in that map's place.
    """
    result = list(layers)
    if name == shown_map(result):
        return result
    maps = [index for index, layer in enumerate(result) if layer.kind == "map"]
    old = result.pop(maps[-1]) if maps else None
    scalars = [index for index, layer in enumerate(result) if isinstance(layer.settings, ScalarSettings)]
    if name == "none":
        for index in scalars:
            result[index] = result[index].with_settings(visible=False)
    elif name == "image":
        for index in [index for index in scalars if result[index].is_file][-1:]:
            result[index] = result[index].with_settings(visible=True)
    else:
        new = map_layer(name)
        if old is not None:
            new = replace(old, source=new.source).with_settings(visible=True, **_OF_ONE_MAP)
        result.insert(scalars[-1] + 1 if scalars else 0, new)
    return result


def set_map(state: State, name: str) -> State:
    return set_layers(state, with_map(state.layers, name))
