"""The functions that draw each kind of layer in a slice, and on the planes of the 3D view."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from odfviewer.render.slice.layers import atlas, color, image, sticks, streamlines
from odfviewer.render.slice.layers import map as field_map
from odfviewer.render.slice.layers.picture import LayerPicture
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import layer_problem
from odfviewer.scene.results.maps import ColorScale
from odfviewer.scene.results.streamlines.tracts import streamline_scale

__all__ = ["layer_picture", "layer_problem", "layer_scale"]


class _Drawing(NamedTuple):
    picture: Callable[[State, Layer, int, SliceGeometry], LayerPicture | None]
    scale: Callable[[State, Layer], ColorScale | None] = lambda *_: None


_DRAWINGS = {
    "map": _Drawing(field_map.picture, field_map.scale),
    "image": _Drawing(image.picture, image.scale),
    "series": _Drawing(image.picture, image.scale),
    "color": _Drawing(color.picture),
    "atlas": _Drawing(atlas.picture),
    "streamlines": _Drawing(streamlines.picture, streamline_scale),
    "tracks": _Drawing(streamlines.picture, streamline_scale),
    "sticks": _Drawing(sticks.picture, sticks.scale),
}


def layer_picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> LayerPicture | None:
    """What a layer shows in a slice of field `index`, if anything."""
    return _DRAWINGS[layer.kind].picture(state, layer, index, geometry)


def layer_scale(state: State, layer: Layer) -> ColorScale | None:
    """A layer's colour scale, which all fields and slices share."""
    return _DRAWINGS[layer.kind].scale(state, layer)
