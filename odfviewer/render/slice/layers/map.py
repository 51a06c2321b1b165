"""A map that is computed from the field."""

from __future__ import annotations

from odfviewer.render.slice.layers.picture import ScalarPicture, with_choices
from odfviewer.scene.geometry import SliceGeometry
from odfviewer.scene.images import image_scale, image_slice
from odfviewer.scene.layers.layer import Layer
from odfviewer.scene.maps import ALL_MEASURES, ColorScale, SliceMap, measure_scale, measure_slice, why_missing
from odfviewer.scene.state import State


def problem(state: State, layer: Layer, index: int) -> str | None:
    return why_missing(state, str(layer.map_name), index)


def scale(state: State, layer: Layer) -> ColorScale | None:
    if all(problem(state, layer, index) for index in range(len(state.fields))):
        return None
    if (name := str(layer.map_name)) in ALL_MEASURES:
        return with_choices(measure_scale(state, name, layer.settings.difference), layer.settings, state)
    volumes = [opened.dataset.anatomy for opened in state.fields if opened.dataset.anatomy]
    is_dwi = any(opened.dataset.used.content == "dwi" for opened in state.fields)
    return with_choices(image_scale("b0" if is_dwi else "Intensity", volumes, is_dwi), layer.settings, state)


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> ScalarPicture | None:
    if problem(state, layer, index):
        return None
    name, opened = str(layer.map_name), state.fields[index]
    content: SliceMap | None = None
    if name in ALL_MEASURES:
        content = measure_slice(state, name, index, geometry, layer.settings.difference)
    elif opened.dataset.anatomy:
        content = image_slice(opened.dataset.anatomy, geometry, opened.to_scene)
    colors = scale(state, layer)
    return ScalarPicture.of(geometry, content, colors, layer.settings) if content and colors else None
