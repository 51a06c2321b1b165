"""Cutting an image on any grid with a slice of the scene."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odfviewer.core.space.frames import transform_points
from odfviewer.io.images import Volume
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.layers.image import ImageSeries, filled_voxels
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.results.maps import ColorScale, scale_top

_LONGEST_SIDE = 2048  # pixels
# In the image's voxels. A slice midway between two of its planes then takes the same one in every storage order.
_NUDGE = 1e-3


class ImageSlice(NamedTuple):
    """Where a slice cuts an image: a value for each column of the image's own voxels, so nothing is resampled."""

    values: np.ndarray  # (A, B) float32 unless the image needs more, NaN outside it
    to_cells: np.ndarray  # (3, 3): homogeneous indices of `values` to the slice's cells


def _to_image(volume: Volume, geometry: SliceGeometry, to_scene: np.ndarray | None) -> np.ndarray:
    """(3, 3): homogeneous cells to the image's voxel coordinates."""
    affine = volume.affine if to_scene is None else to_scene @ volume.affine
    to_image = np.linalg.solve(affine, geometry.affine)
    nudge = np.linalg.solve(affine[:3, :3], [1.0, 0.6, 0.3])
    origin = transform_points(to_image, geometry.voxels(np.zeros(2))) + _NUDGE * nudge / np.abs(nudge).max()
    return np.column_stack([to_image[:3, :3] @ geometry.cell_steps, origin])


def image_slice(
    volume: Volume, geometry: SliceGeometry, to_scene: np.ndarray | None = None, smooth: bool = False
) -> ImageSlice:
    """Cut `volume` with a slice. `to_scene` (4, 4) takes its world space to the scene's, where they differ.

    A `smooth` slice is interpolated between the image's planes; any other takes the nearest.
    """
    to_image = _to_image(volume, geometry, to_scene)
    across = int(np.argmax(np.abs(np.cross(to_image[:, 0], to_image[:, 1]))))
    step = -(-max(size for axis, size in enumerate(volume.values.shape) if axis != across) // _LONGEST_SIDE)
    columns = np.moveaxis(volume.values, across, 2)[::step, ::step]
    to_cells = np.linalg.inv(np.vstack([np.delete(to_image, across, axis=0), [0, 0, 1]])) @ np.diag([step, step, 1])
    along_a, along_b, start = (to_image[across] @ to_cells).tolist()
    a, b = np.ogrid[: columns.shape[0], : columns.shape[1]]
    is_parallel = abs(along_a) * a.size + abs(along_b) * b.size < _NUDGE / 10
    depth = np.array(start) if is_parallel else start + along_a * a + along_b * b
    last = columns.shape[2] - 1

    def at(planes: np.ndarray) -> np.ndarray:
        planes = np.clip(planes, 0, last).astype(np.intp)
        return columns[:, :, int(planes)] if is_parallel else columns[a, b, planes]

    if smooth:
        below = np.floor(depth)
        share = np.where(np.abs(depth - np.round(depth)) < 2 * _NUDGE, np.round(depth), depth) - below
        values = at(below) * (1 - share) + at(below + 1) * share
    else:
        values = at(np.floor(depth + 0.5))
    values = np.where((depth >= -0.5) & (depth < last + 0.5), values, np.nan)
    return ImageSlice(values.astype(np.result_type(volume.values.dtype, np.float32)), to_cells)


def value_at(volume: Volume, geometry: SliceGeometry, point: np.ndarray, to_scene: np.ndarray | None = None) -> float:
    """The value of the image's voxel that holds a point in plane coordinates; NaN outside the image."""
    voxel = np.floor(_to_image(volume, geometry, to_scene) @ [*geometry.to_cell(point), 1] + 0.5).astype(np.intp)
    return float(volume.values[tuple(voxel)]) if np.all((voxel >= 0) & (voxel < volume.values.shape)) else np.nan


def image_scale(label: str, volumes: Sequence[Volume], from_zero: bool = False) -> ColorScale:
    """A grey colour scale that spans nearly all the values of `volumes` that are not 0."""
    lows, highs = zip(*map(_range, volumes), strict=True)
    low, high = min(lows), max(highs)
    is_dark = 0 < low < 0.3 * high or low >= high  # its darkest tissue would look like the background
    return ColorScale(label, 0.0 if from_zero or is_dark else low, high, "gray")


def shell_scale(label: str, series: ImageSeries, volumes: tuple[int, ...]) -> ColorScale:
    """One grey scale for the `volumes` of a shell, so that a dark volume looks dark."""
    return ColorScale(label, 0.0, _shell_top(series, volumes), "gray")


@derived(16)
def _shell_top(series: ImageSeries, volumes: tuple[int, ...]) -> float:
    """The median of a few volumes' tops, which a bad one among them does not move."""
    return float(np.median([_range(series.volume(index))[1] for index in volumes[:: -(-len(volumes) // 5)]]))


@derived(1)
def _range(volume: Volume) -> tuple[float, float]:
    sample = np.asarray(volume.values[tuple(filled_voxels(volume).T)], float)
    if not sample.size:
        return 0.0, 1.0
    return float(np.percentile(sample, 1)), scale_top([sample]) if sample.max() > 0 else 0.0
