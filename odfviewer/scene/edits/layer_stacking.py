"""Building a scene's first list of layers from a scene file and a command line together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from odfviewer.core.parallel import Progress
from odfviewer.scene.edits.layer_edits import needs_anatomy, set_layers, shows_anatomy, top_scalar, with_map
from odfviewer.scene.edits.short_flags import LAYER_SETTING_OF
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.layers.table import layer_of, make_layer, read_layers
from odfviewer.scene.model.anatomy import default_map, has_odfs
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import check_placement

# With no --map, these have always been about GFA, and a range for that would blacken another map.
_OF_GFA = frozenset({"map_min", "map_max", "difference"})


def open_layers(
    state: State,
    stored: Sequence[Layer] | None,
    added: Sequence[Layer],
    flags: Mapping[str, Any],
    progress: Progress,
    keep_missing: bool = False,
) -> State:
    """`state` with the `stored` layers, `MapFlags` applied, and the `added` ones on top. --map goes above every image.

    With no stored list, the default map is the lowest layer, unless an added one shows the anatomy. A file that is
    viewed with no field is a layer itself. With `keep_missing`, a stored layer that cannot be read stays in the list.
    """
    first, keep_missing = state.fields[0], keep_missing and stored is not None
    if stored is None and not has_odfs(first) and all(layer.source != first.spec.input for layer in added):
        added = [layer_of(first.spec.input), *added]
    state = state if has_odfs(first) else state.replace(selection=None)
    state = set_layers(state, added, contents := read_layers(added, progress))
    has_anatomy = any(shows_anatomy(state, layer) for layer in added)
    if stored is None:
        name = default_map(first)
        if name != "b0" and not flags.get("map") and not _OF_GFA.isdisjoint(flags):
            name = "gfa"
        stored = [] if has_anatomy or flags.get("map_image") or not has_odfs(first) else [map_layer(name)]
    layers = _with_flags(state, list(stored), added, flags, has_anatomy)
    state = set_layers(state, layers, read_layers(layers, progress, contents, keep_missing))
    check_placement(state, progress)
    return state


def _with_flags(
    state: State, layers: list[Layer], added: Sequence[Layer], flags: Mapping[str, Any], has_anatomy: bool
) -> list[Layer]:
    name = flags.get("map")
    if path := flags.get("map_image"):
        layers = [layer for layer in layers if not layer.is_single_image]
        layers.insert(0, make_layer("image", path, {"visible": needs_anatomy(name)}))
        name = name or "image"
    if name:
        brings_anatomy = not layers
        layers = with_map(state, layers, name)
        layers = layers[-1:] if brings_anatomy and has_anatomy else layers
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
        layers.insert(0, map_layer(default_map(state.fields[0])).with_settings(visible=False, difference=True))
    return layers
