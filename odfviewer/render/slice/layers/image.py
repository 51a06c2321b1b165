"""An image on any grid, or one volume of a series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from odfviewer.io.images import Volume
from odfviewer.render.slice.layers.picture import ScalarPicture, faded, scalar_pixels, value_text, with_choices
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.images import image_scale, image_slice, shell_scale, value_at
from odfviewer.scene.results.maps import ColorScale, SliceMap

_MASK_TINT = 0.45


def scale(state: State, layer: Layer) -> ColorScale:
    if shell := layer.shell_volumes(state):
        return with_choices(shell_scale(layer.volume_title(state), state.content_of(layer), shell), layer, state)
    automatic = image_scale(layer.volume_title(state), [layer.volume(state)])
    return with_choices(replace(automatic, colormap="red") if layer.is_tint(state) else automatic, layer, state)


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> ScalarPicture:
    is_scan = bool(layer.shell_volumes(state))  # whose empty slices must not be filled in by the layers below
    made = volume_picture(layer.volume(state), geometry, scale(state, layer), layer.settings, is_opaque=is_scan)
    return replace(made, pixels=faded(made.pixels, _MASK_TINT)) if layer.is_tint(state) else made


def volume_picture(
    volume: Volume,
    geometry: SliceGeometry,
    colors: ColorScale,
    settings: ScalarSettings,
    to_scene: np.ndarray | None = None,
    is_opaque: bool = False,
) -> ScalarPicture:
    """The picture of an image in a slice. Unless it `is_opaque`, voxels of exactly 0 let the layers below show."""
    values, to_cells = image_slice(volume, geometry, to_scene, settings.smooth)
    covered = np.isfinite(values) & ((values != 0) | is_opaque)
    content = SliceMap(values)

    def text_at(point: np.ndarray) -> str:
        return value_text(colors.label, value_at(volume, geometry, point, to_scene))

    pixels = scalar_pixels(content, colors, settings, covered)
    return ScalarPicture(geometry, to_cells, pixels, settings.opacity, settings.smooth, text_at, content, colors)
