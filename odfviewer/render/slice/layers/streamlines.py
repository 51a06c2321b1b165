"""The parts of streamlines that lie within the slice's slab, which is one voxel thick."""

from __future__ import annotations

import numpy as np

from odfviewer.core.space.streamlines import Streamlines
from odfviewer.render.paint.colors import colorize, lobe_colors, rgb
from odfviewer.render.paint.glyphs import direction_colors
from odfviewer.render.slice.layers.lines import LinePicture
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.streamlines.profiles import profile_volume
from odfviewer.scene.results.streamlines.tracts import measure_along, shown_streamlines, streamline_scale

_PLAIN, _NO_VALUE, _PALE = "#e8a33d", "#a0a7b2", "#cfd3d9"
_WEIGHT = 0.07  # in voxels
_MOST_PIECES = 150_000  # as many as the window draws in a frame; more would only cover each other


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> LinePicture | None:
    if not layer.settings.in_slices:
        return None
    streamlines = shown_streamlines(state, layer, index)
    to_depth = geometry.index_row()
    low, high = _spans(streamlines, tuple(to_depth.tolist()))
    starts = np.flatnonzero((low < geometry.index + 0.5) & (high >= geometry.index - 0.5))
    if (every := -(-len(starts) // _MOST_PIECES)) > 1:  # leave out whole streamlines, so that none has gaps
        starts = starts[np.searchsorted(streamlines.offsets, starts, "right") % every == 0]
    pieces = streamlines.points[starts[:, None] + (0, 1)]
    first, second = (pieces @ to_depth[:3] + to_depth[3] - geometry.index).T
    rise = np.where(second == first, 1e-12, second - first)
    shares = np.clip((np.array([[-0.5], [0.5]]) - first) / rise, 0, 1).T
    cut = (pieces[:, :1] + shares[..., None] * (pieces[:, 1:] - pieces[:, :1])).astype(np.float32)
    # A colour by measure is then that of this slice's voxel, which holds the middle of the piece.
    middles = cut.mean(axis=1, keepdims=True) + 1e-2 * (pieces - pieces.mean(axis=1, keepdims=True))
    lobes = (
        None
        if streamlines.lobes is None
        else streamlines.lobes[np.searchsorted(streamlines.offsets, starts, "right") - 1]
    )
    as_lines = Streamlines(middles.reshape(-1, 3), 2 * np.arange(len(cut) + 1), len(cut), lobes=lobes)
    colors = np.broadcast_to(streamline_colors(state, layer, index, as_lines), (2 * len(cut), 3))[::2]
    ends = (cut @ geometry.view[:2].T).astype(np.float32)
    weight = _WEIGHT * geometry.spacing
    return LinePicture(ends, np.ascontiguousarray(colors, np.float32), weight, layer.settings.opacity, lambda _: "")


def streamline_colors(
    state: State, layer: Layer, index: int, streamlines: Streamlines, on_white: bool = False
) -> np.ndarray:
    """The colours, (P, 3) or (3,) uint8, of the points of any of a layer's shown `streamlines`, by field `index`.

    Parts with no value are to recede: they are dark, or `on_white` pale.
    """
    if layer.settings.color == "lobe" and streamlines.lobes is not None:
        return np.repeat(lobe_colors(streamlines.lobes).astype(np.uint8), np.diff(streamlines.offsets), axis=0)
    if layer.settings.color in ("direction", "lobe"):  # tracks from a region start along no one voxel's lobes
        return direction_colors(streamlines.tangents()).astype(np.uint8)
    if (scale := streamline_scale(state, layer)) is None:
        return rgb(_PLAIN).astype(np.uint8)
    volume = (profile_volume if layer.settings.color == "profile" else measure_along)(state, layer, index)
    values = streamlines.values_along(volume, state.grid.affine)
    colors = colorize(np.maximum(values, scale.low), scale, values == -np.inf)
    colors[np.isnan(values)] = rgb(_NO_VALUE)
    if on_white:
        colors[~np.isfinite(values)] = rgb(_PALE)
    return colors.astype(np.uint8)


@derived(3)
def _spans(streamlines: Streamlines, to_depth: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest slice coordinate (P - 1,) of the piece after each point; none after a streamline's end."""
    depth = streamlines.points @ np.array(to_depth[:3], np.float32) + np.float32(to_depth[3])
    low, high = np.minimum(depth[:-1], depth[1:]), np.maximum(depth[:-1], depth[1:])
    low[streamlines.offsets[1:-1] - 1] = np.inf
    return low, high
