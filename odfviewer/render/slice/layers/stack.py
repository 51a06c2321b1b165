"""Which of the layers on show get a colour bar."""

from __future__ import annotations

from odfviewer.render.slice.layers.region_fill import fill_scale
from odfviewer.render.slice.layers.table import layer_scale
from odfviewer.scene.edits.layer_edits import needs_anatomy
from odfviewer.scene.layers.image import covers
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import substitute_map
from odfviewer.scene.results.maps import ColorScale
from odfviewer.scene.results.streamlines.lobe_counts import lobe_key

_DIRECTIONS = ColorScale("Direction", 0, 1, "rgb", ("L–R", "P–A", "I–S"))


def layer_scales(state: State) -> list[ColorScale]:
    """The colour bars of the layers, from the bottom up.

    Unless told otherwise, anatomy under another map gets none, nor does a map that is hidden by the one above it.
    """
    has_direction_key = state.display.glyphs != "none" and state.display.glyph_color == "direction"
    scales: list[ColorScale] = []
    is_top, is_hidden = True, False
    for layer in reversed(state.shown_layers):
        settings, scale = layer.settings, layer_scale(state, layer) or lobe_key(state, layer)
        if getattr(settings, "color", None) == "direction" and not has_direction_key and state.figure.direction_key:
            scale = _DIRECTIONS
        if scale is None:
            continue
        is_wanted = True
        if isinstance(settings, ScalarSettings):
            is_needless = layer.is_tint(state) or (layer.map_name == "dec" and has_direction_key)
            is_wanted = not is_needless and (is_top or not (is_hidden or scale.colormap == "gray"))
            is_wanted = is_wanted if settings.color_bar is None else settings.color_bar == "on"
            if not layer.is_tint(state):
                is_top, is_hidden = False, is_hidden or _hides(state, layer)
        is_repeat = scale in scales or (scale.categories and any(scale.categories == old.categories for old in scales))
        if is_wanted and not is_repeat:
            other = substitute_map(state, layer)
            scales[:0] = filter(None, [scale, layer_scale(other.state, other.layer) if other else None])
    return [*scales, *filter(None, [fill_scale(state)])]


def _hides(state: State, layer: Layer) -> bool:
    if layer.settings.opacity < 1 or layer.settings.threshold is not None:
        return False
    return covers(layer.volume(state), state.fields[0]) if layer.is_file else not needs_anatomy(layer.map_name)
