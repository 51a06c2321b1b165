"""A map that is computed from the field."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.colors import pack
from odfviewer.render.slice.layers.image import volume_picture
from odfviewer.render.slice.layers.picture import (
    CellPicture,
    ScalarPicture,
    faded,
    layers_below,
    scalar_pixels,
    value_text,
    with_choices,
)
from odfviewer.scene.model import anatomy
from odfviewer.scene.model.anatomy import BACKGROUNDS
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.images import image_scale
from odfviewer.scene.results.layer_notes import layer_problem, substitute_map
from odfviewer.scene.results.maps import ColorScale, SliceMap, measure_scale, measure_slice, scale_top

_VEIL = 0.55  # the opacity of "not resolved" over anatomy, which is most of a brain and must not hide it


def scale(state: State, layer: Layer) -> ColorScale | None:
    fields = [opened for index, opened in enumerate(state.fields) if not layer_problem(state, layer, index)]
    if not fields:
        return None
    name = str(layer.map_name)
    if name in ALL_MEASURES:
        return with_choices(measure_scale(state, name, layer.settings.difference), layer, state)
    if name == "b0":
        is_dwi = any(opened.dataset.used.content == "dwi" for opened in fields)
        volumes = [opened.dataset.anatomy for opened in fields if opened.dataset.anatomy]
        return with_choices(image_scale("Mean b0" if is_dwi else "Intensity", volumes, is_dwi), layer, state)
    row, label = BACKGROUNDS[name], BACKGROUNDS[name].label
    if name == "shell":
        label = f"Mean at b = {anatomy.chosen_shell(fields[0].field, layer.settings.shell).b:.0f}"
    top = 1.0 if name == "tissues" else scale_top([_background(layer, opened.typical).ravel() for opened in fields])
    return with_choices(ColorScale(label, 0, top, "rgb" if row.channels else "gray", row.channels), layer, state)


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> CellPicture | None:
    if (other := substitute_map(state, layer)) and index in other.indices:
        return picture(other.state, other.layer, other.indices.index(index), geometry)
    if layer_problem(state, layer, index) or (colors := scale(state, layer)) is None:
        return None
    name, opened, settings = str(layer.map_name), state.fields[index], layer.settings
    if name == "b0" and opened.dataset.anatomy:
        return volume_picture(opened.dataset.anatomy, geometry, colors, settings, opened.to_scene)
    if name in ALL_MEASURES:
        content = measure_slice(state, name, index, geometry, settings.difference)
        return _of_values(state, layer, geometry, content, colors) if content else None
    voxels = state.slice_of(index, geometry)
    values = _background(layer, voxels)
    grid = np.full((*geometry.cell_shape, *values.shape[1:]), np.nan, np.float32)
    grid[tuple(geometry.cells(voxels.voxels).T)] = values
    if colors.categories:
        return _of_channels(layer, geometry, grid, colors)
    return _of_values(state, layer, geometry, SliceMap(grid), colors)


def _background(layer: Layer, voxels: VoxelSet) -> np.ndarray:
    if layer.map_name == "shell":
        return anatomy.shell_mean(voxels, layer.settings.shell)
    makers = {"l0": anatomy.integral, "dec": anatomy.direction_channels, "tissues": anatomy.tissue_channels}
    return makers[str(layer.map_name)](voxels)


def _of_values(
    state: State, layer: Layer, geometry: SliceGeometry, content: SliceMap, colors: ColorScale
) -> ScalarPicture:
    settings, covered = layer.settings, np.isfinite(content.values)
    pixels = scalar_pixels(content, colors, settings, covered)
    opacity = content.opacity
    if colors.marks_unresolved and content.unresolved is not None and layers_below(state, layer):
        opacity = np.minimum(1 if opacity is None else opacity, np.where(content.unresolved, _VEIL, 1))
    if opacity is not None:
        pixels = faded(pixels, opacity.T)
    measure = None if colors.low < 0 else ALL_MEASURES.get(str(layer.map_name))

    def text_at(point: np.ndarray) -> str:
        cell = _cell_at(geometry, point)
        if cell is None or not covered[cell]:
            return ""
        value = float(content.values[cell])
        if content.opacity is not None and content.opacity[cell] == 0 and not _is_marked(content, cell):
            return f"{measure.label} {measure.text(value)} ({content.why_faded})" if measure else content.why_faded
        if _is_marked(content, cell):
            return measure.text(0) if measure else "not resolved"
        if measure is None or (settings.difference and not measure.categories):
            return value_text(colors.label, value)
        return measure.text(value) if measure.categories else f"{measure.label} {measure.text(value)}"

    return ScalarPicture(geometry, np.eye(3), pixels, settings.opacity, settings.smooth, text_at, content, colors)


def _of_channels(layer: Layer, geometry: SliceGeometry, grid: np.ndarray, colors: ColorScale) -> CellPicture:
    """The picture of `grid` (A, B, 3): red, green and blue, which are full at the top of the scale."""
    settings, covered = layer.settings, np.isfinite(grid).any(axis=-1)
    channels = np.nan_to_num(grid) / (settings.max or colors.high)
    channels /= np.maximum(channels.max(axis=-1, keepdims=True), 1)  # clipping one channel would change the hue
    pixels = pack(np.clip(channels, 0, 1).swapaxes(0, 1) * 255 * colors.brightness, covered.T)

    def text_at(point: np.ndarray) -> str:
        cell = _cell_at(geometry, point)
        if cell is None or not covered[cell]:
            return ""
        named = zip(colors.categories, grid[cell], strict=True)
        return ", ".join(f"{name} {value:.2f}" for name, value in named if np.isfinite(value))

    return CellPicture(geometry, np.eye(3), pixels, settings.opacity, settings.smooth, text_at)


def _is_marked(content: SliceMap, cell: tuple[int, ...]) -> bool:
    return content.unresolved is not None and bool(content.unresolved[cell])


def _cell_at(geometry: SliceGeometry, point: np.ndarray) -> tuple[int, ...] | None:
    voxel = geometry.voxel_at(point)
    return voxel and tuple(geometry.cells(voxel).tolist())
