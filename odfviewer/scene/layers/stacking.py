"""The list of layers that a scene file and a command line come to together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from odfviewer.scene.layers.edits import top_scalar, with_map
from odfviewer.scene.layers.layer import Layer, ScalarSettings
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.layers.table import make_layer
from odfviewer.scene.short_flags import LAYER_SETTING_OF


def stack_layers(
    stored: Sequence[Layer] | None, added: Sequence[Layer], flags: Mapping[str, Any], default_map: str
) -> list[Layer]:
    """The `stored` layers with `MapFlags` applied, and the `added` ones on top. But --map goes above every image.

    With no stored list, the default map is the lowest layer, unless an image or map is given.
    """
    if stored is None:
        has_scalar = flags.get("map_image") or any(isinstance(layer.settings, ScalarSettings) for layer in added)
        stored = [] if has_scalar else [map_layer(default_map)]
    layers, name = list(stored), flags.get("map")
    if path := flags.get("map_image"):
        layers = [layer for layer in layers if layer.kind != "image"]
        layers.insert(0, make_layer("image", path, {"visible": False}))
        name = name or "image"
    layers = with_map(layers, name) if name else layers
    top = top_scalar(layers)
    raised = layers.pop(top) if top is not None and name not in (None, "none") else None
    layers += added
    if raised is not None:
        below = [index for index, layer in enumerate(layers) if isinstance(layer.settings, ScalarSettings)]
        layers.insert(below[-1] + 1 if below else 0, raised)
    changes = {LAYER_SETTING_OF[flag]: value for flag, value in flags.items() if flag in LAYER_SETTING_OF}
    if (top := top_scalar(layers)) is not None:
        own = {name: changes.pop(name) for name in list(changes) if name in layers[top].settings.table()}
        layers[top] = layers[top].with_settings(**own)
    if changes.get("difference"):  # it also applies to coloured glyphs and to a row of maps
        layers.insert(0, map_layer(default_map).with_settings(visible=False, difference=True))
    return layers
