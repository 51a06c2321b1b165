"""An image on any grid."""

from __future__ import annotations

from odfviewer.render.slice.layers.picture import ScalarPicture, with_choices
from odfviewer.scene.geometry import SliceGeometry
from odfviewer.scene.images import image_scale, image_slice
from odfviewer.scene.layers.layer import Layer
from odfviewer.scene.maps import ColorScale
from odfviewer.scene.state import State


def scale(state: State, layer: Layer) -> ColorScale:
    return with_choices(image_scale("Intensity", [state.content_of(layer)]), layer.settings, state)


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> ScalarPicture:
    content = image_slice(state.content_of(layer), geometry)
    return ScalarPicture.of(geometry, content, scale(state, layer), layer.settings)
