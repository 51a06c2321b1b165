"""An image on any grid, or one volume of a series."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from odfviewer.io.images import Volume
from odfviewer.io.sidecar import stem_of
from odfviewer.render.slice.layers.picture import ScalarPicture, faded, scalar_pixels, value_text, with_choices
from odfviewer.scene.layers.image import is_mask
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.images import image_scale, image_slice, layer_volume, value_at
from odfviewer.scene.results.maps import ColorScale, SliceMap

_MASK_TINT = 0.45


def is_tint(state: State, layer: Layer) -> bool:
    """Whether the layer is a mask with no colours chosen, which is drawn so that the anatomy shows through."""
    return layer.kind == "image" and layer.settings.colormap is None and is_mask(state.content_of(layer))


def scale(state: State, layer: Layer) -> ColorScale:
    automatic = image_scale(_label(state, layer), [layer_volume(state, layer)])
    return with_choices(replace(automatic, colormap="red") if is_tint(state, layer) else automatic, layer, state)


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> ScalarPicture:
    made = volume_picture(layer_volume(state, layer), geometry, scale(state, layer), layer.settings)
    return replace(made, pixels=faded(made.pixels, _MASK_TINT)) if is_tint(state, layer) else made


def volume_picture(
    volume: Volume,
    geometry: SliceGeometry,
    colors: ColorScale,
    settings: ScalarSettings,
    to_scene: np.ndarray | None = None,
) -> ScalarPicture:
    """Voxels of exactly 0 are an image's background, and let the layers below show."""
    values, to_cells = image_slice(volume, geometry, to_scene, settings.smooth)
    covered = np.isfinite(values) & (values != 0)
    content = SliceMap(values)

    def text_at(point: np.ndarray) -> str:
        return value_text(colors.label, value_at(volume, geometry, point, to_scene))

    pixels = scalar_pixels(content, colors, settings, covered)
    return ScalarPicture(geometry, to_cells, pixels, settings.opacity, settings.smooth, text_at, content, colors)


def _label(state: State, layer: Layer) -> str:
    name = stem_of(layer.path)
    if layer.kind != "series":
        return name
    volume = layer.settings.volume
    for opened in state.fields:
        scan = opened.dataset.scan
        if scan and volume in scan.volumes and Path(opened.spec.input).absolute() == layer.path.absolute():
            return f"{name} [{volume}, b = {scan.gradients.bvals[list(scan.volumes).index(volume)]:.0f}]"
    return f"{name} [{volume}]"
