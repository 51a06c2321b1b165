"""Peaks or fixels: the sticks of the voxels that the slice cuts."""

from __future__ import annotations

import numpy as np

from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.io.layers.sticks import Sticks
from odfviewer.render.paint.axes import number
from odfviewer.render.paint.glyphs import direction_colors
from odfviewer.render.slice.layers.lines import LinePicture
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State

_PLAIN = 245.0
_LONGEST = 1.2  # in full lengths
_WEIGHT = 0.16  # in voxels


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> LinePicture:
    sticks: Sticks = state.content_of(layer)
    settings, view = layer.settings, geometry.view
    depth = geometry.index_row(sticks.affine)
    half = np.abs(depth[:3]).max() / 2  # one voxel of each column, whatever the grid
    offsets = sticks.voxels @ depth[:3] + (depth[3] - geometry.index)
    # A slice midway between two planes takes the one that is further right, forward or up, in any storage order.
    offsets *= np.sign(geometry.slice_step.sum()) or 1
    near = np.flatnonzero(np.abs(offsets - 1e-3 * half) < half)
    voxels, vectors = sticks.voxels[near], sticks.vectors[near]
    vectors = vectors if settings.frame is None else vectors @ sticks.readings[settings.frame].T
    amplitudes = np.linalg.norm(vectors.astype(np.float64), axis=1)
    kept = np.flatnonzero(amplitudes >= (settings.threshold or 0))
    kept = kept[np.argsort(amplitudes[kept], kind="stable")]
    voxels, directions, amplitudes = voxels[kept], vectors[kept] / amplitudes[kept, None], amplitudes[kept]
    spacing = float(voxel_sizes(sticks.affine).min())
    lengths = np.minimum(amplitudes / _full_amplitude(sticks), _LONGEST) if settings.scaled else np.ones(len(kept))
    centres = transform_points(sticks.affine, voxels) @ view[:2].T
    reach = directions @ view[:2].T * (lengths * settings.size * spacing / 2)[:, None]
    colors = direction_colors(directions) if settings.color == "direction" else np.full((len(kept), 3), _PLAIN)

    def text_at(point: np.ndarray) -> str:
        world = transform_points(geometry.affine, geometry.voxels(geometry.to_cell(point)))
        distances = np.abs(voxels - transform_points(np.linalg.inv(sticks.affine), world)).max(axis=1)
        if not len(distances) or distances.min() > 0.51:
            return ""
        own = amplitudes[(voxels == voxels[np.argmin(distances)]).all(axis=1)]
        return "sticks " + ", ".join(map(number, own[::-1].tolist()))

    ends = np.stack([centres - reach, centres + reach], axis=1).astype(np.float32)
    return LinePicture(ends, colors.astype(np.float32), _WEIGHT * spacing, settings.opacity, text_at)


@derived(1)
def _full_amplitude(sticks: Sticks) -> float:
    sample = sticks.vectors[:: 1 + len(sticks.vectors) // 50_000].astype(np.float64)
    return float(np.percentile(np.linalg.norm(sample, axis=1), 85))
