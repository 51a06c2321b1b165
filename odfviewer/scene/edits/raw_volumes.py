"""Showing the active scan's raw volumes, as a 4D image on top of the layers."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.space.frames import transform_points
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.edits.layer_edits import remove_layer, set_layers
from odfviewer.scene.layers.image import ImageSeries, SeriesLayer, scan_path
from odfviewer.scene.model.geometry import PLANES, as_voxel
from odfviewer.scene.model.layer import LayerContent
from odfviewer.scene.model.state import State


def raw_layer_index(state: State) -> int | None:
    """The index of the highest layer that shows the active field's scan."""
    layers = reversed(list(enumerate(state.layers if state.fields else ())))
    return next((n for n, one in layers if isinstance(one, SeriesLayer) and one.shows_scan_of(state.current)), None)


def shown_volume(state: State) -> int | None:
    """The number of the raw volume that is switched on, if one is."""
    index = raw_layer_index(state)
    return state.layers[index].settings.volume if index is not None and state.layers[index].settings.visible else None


def show_volume(state: State, volume: int) -> State:
    """Show a raw volume; after the last comes the first. The glyphs, which would cover it, are hidden at first."""
    raw, path = (state.current.dataset.raw, scan_path(state.current)) if state.fields else (None, None)
    if raw is None or path is None:
        raise InputError("The active field has no raw volumes to show.", "Open a scan from a file.")
    source, index, layers = raw.source, raw_layer_index(state), list(state.layers)
    layer = SeriesLayer(path) if index is None else layers.pop(index)
    layer = layer.with_settings(volume=volume % source.volume_count, visible=True)
    if shown_volume(state) is None:
        state = document_edits.set_display(state, glyphs="none")
    read = {} if state.has_content(layer) else {layer.content_key: LayerContent(ImageSeries(source), (), source.files)}
    return set_layers(state, [*layers, layer], read)


def step_volume(state: State, step: int) -> State:
    """Go on by `step` volumes, or show the first if none is on show."""
    shown = shown_volume(state)
    return show_volume(state, 0 if shown is None else shown + step)


def hide_volumes(state: State) -> State:
    """Remove the layer of raw volumes, and bring the glyphs back."""
    if (index := raw_layer_index(state)) is None:
        return state
    state = remove_layer(state, index)
    return document_edits.set_display(state, glyphs="surface") if state.display.glyphs == "none" else state


def show_raw_slice(state: State, volume: int, axis: int, index: int) -> State:
    """Show a volume at the slice `index` across the scan's own voxel `axis`, in the plane that lies along it."""
    state = show_volume(state, volume)
    to_grid = np.linalg.solve(state.grid.affine, state.content_of(state.layers[-1]).source.affine)
    place = transform_points(np.linalg.inv(to_grid), np.array(state.cursor_voxel))
    place[axis] = index
    voxel = np.clip(np.round(transform_points(to_grid, place)), 0, np.array(state.grid.shape) - 1)
    across = np.eye(3, dtype=int)[np.argmax(np.abs(to_grid[:3, axis]))]
    geometries = {name: state.geometry_of(name) for name in PLANES}
    plane = next(name for name, one in geometries.items() if one.index_at(as_voxel(across)) != one.index_at((0, 0, 0)))
    state = navigation.put_cursor(state, voxel)
    return state.replace(plane=plane) if state.arrangement == "planes" else navigation.show_plane(state, plane)
