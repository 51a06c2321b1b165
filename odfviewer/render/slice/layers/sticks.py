"""Peaks or fixels: the sticks of the voxels that the slice cuts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.io.layers.sticks import Sticks
from odfviewer.render.paint.axes import number
from odfviewer.render.paint.colors import colorize
from odfviewer.render.paint.glyphs import direction_colors
from odfviewer.render.slice.layers.lines import LinePicture
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.layers.sticks import STICK_MEASURES
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale

_PLAIN = 245.0
_COLORS = "plasma"
_LONGEST = 1.2  # in full lengths
_WEIGHT = 0.16  # in voxels


class StyledSticks(NamedTuple):
    """The sticks of a layer that pass its threshold, weakest first."""

    rows: np.ndarray  # (N,) of the layer's `Sticks`
    amplitudes: np.ndarray  # (N,)
    reach: np.ndarray  # (N, 3): from a stick's middle to its end, in world mm
    colors: np.ndarray  # (N, 3)


def rows_in_slice(sticks: Sticks, geometry: SliceGeometry) -> np.ndarray:
    """The rows of the sticks whose voxels the slice cuts."""
    depth = geometry.index_row(sticks.affine)
    half = np.abs(depth[:3]).max() / 2  # one voxel of each column, whatever the grid
    offsets = sticks.voxels @ depth[:3] + (depth[3] - geometry.index)
    # A slice midway between two planes takes the one that is further right, forward or up, in any storage order.
    offsets *= np.sign(geometry.slice_step.sum()) or 1
    return np.flatnonzero(np.abs(offsets - 1e-3 * half) < half)


def styled_sticks(state: State, layer: Layer, rows: np.ndarray) -> StyledSticks:
    """The sticks at `rows`, in the size and colours that the layer's settings ask for."""
    sticks: Sticks = state.content_of(layer)
    settings, vectors = layer.settings, sticks.vectors[rows]
    vectors = vectors if settings.frame is None else vectors @ sticks.readings[settings.frame].T
    amplitudes = np.linalg.norm(vectors.astype(np.float64), axis=1)
    kept = np.flatnonzero(amplitudes >= (settings.threshold or 0))
    kept = kept[np.argsort(amplitudes[kept], kind="stable")]
    rows, directions, amplitudes = rows[kept], vectors[kept] / amplitudes[kept, None], amplitudes[kept]
    lengths = np.minimum(amplitudes / _full_amplitude(sticks), _LONGEST) if settings.scaled else np.ones(len(kept))
    reach = directions * (lengths * settings.size * voxel_sizes(sticks.affine).min() / 2)[:, None]
    colors = direction_colors(directions) if settings.color == "direction" else np.full((len(kept), 3), _PLAIN)
    if (own := scale(state, layer)) and (values := _values(sticks, settings.color)) is not None:
        colors = np.where(np.isfinite(values[rows, None]), colorize(values[rows], own), _PLAIN)
    return StyledSticks(rows, amplitudes, reach, colors)


def scale(state: State, layer: Layer) -> ColorScale | None:
    """The colour scale of a layer's sticks, if their colour stands for a measure."""
    name = layer.settings.color
    limits = _limits(state.content_of(layer), name) if state.has_content(layer) else None
    if limits is None:
        return None
    label = layer.volume_title(state) if name == "file" else STICK_MEASURES[name] + " (sr)" * (name == "dispersion")
    return ColorScale(label, *limits, _COLORS)


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> LinePicture:
    sticks: Sticks = state.content_of(layer)
    settings, view = layer.settings, geometry.view
    rows, amplitudes, reach, colors = styled_sticks(state, layer, rows_in_slice(sticks, geometry))
    voxels, spacing = sticks.voxels[rows], float(voxel_sizes(sticks.affine).min())
    centres, reach = transform_points(sticks.affine, voxels) @ view[:2].T, reach @ view[:2].T
    values = _values(sticks, settings.color)
    told = amplitudes if values is None else values[rows]

    def text_at(point: np.ndarray) -> str:
        world = transform_points(geometry.affine, geometry.voxels(geometry.to_cell(point)))
        distances = np.abs(voxels - transform_points(np.linalg.inv(sticks.affine), world)).max(axis=1)
        if not len(distances) or distances.min() > 0.51:
            return ""
        own = told[(voxels == voxels[np.argmin(distances)]).all(axis=1)]
        return "sticks " + ", ".join(map(number, own[::-1].tolist()))

    ends = np.stack([centres - reach, centres + reach], axis=1).astype(np.float32)
    return LinePicture(ends, colors.astype(np.float32), _WEIGHT * spacing, settings.opacity, text_at)


@derived(1)
def _full_amplitude(sticks: Sticks) -> float:
    sample = sticks.vectors[:: 1 + len(sticks.vectors) // 50_000].astype(np.float64)
    return float(np.percentile(np.linalg.norm(sample, axis=1), 85))


@derived(2)
def _values(sticks: Sticks, name: str) -> np.ndarray | None:
    if name == "amplitude" and name not in sticks.measures:
        return np.linalg.norm(sticks.vectors.astype(np.float64), axis=1)
    return sticks.measures.get(name)


@derived(2)
def _limits(sticks: Sticks, name: str) -> tuple[float, float] | None:
    """The ends of the colour bar, which are the same in every slice."""
    if (values := _values(sticks, name)) is None:
        return None
    if name == "share" or not np.isfinite(values).any():
        return 0.0, 1.0
    low, high = np.percentile(values[np.isfinite(values)], [1, 99]).tolist()
    return (low, high) if name == "dispersion" and low < high else (min(low, 0.0), max(high, 0.0) or float(low >= 0))
