"""Whether a layer's file can be seen on the scene's grid at all. Each kind's `why_unseen` is made of these."""

from __future__ import annotations

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.space.frames import transform_points
from odfviewer.io.images import Volume, in_unit_of
from odfviewer.scene.model.layer import LayerContent

# Each reason follows the file's name in a sentence.
MISSES = "lies outside the field. Check that both are in one space"
OTHER_UNIT = "has voxels a thousand times off the field's in size. Check the unit in its header"
EMPTY = "is 0 everywhere"


def why_volume_unseen(content: LayerContent, grid: OdfField) -> str | None:
    """Why a 3D image shows nothing. Image and grid are both sampled, so that no small region or thin slab is missed."""
    volume: Volume = content.data
    if content.points is None or not len(content.points):
        return EMPTY
    if not np.allclose(in_unit_of(volume.affine, grid.affine), volume.affine):
        return OTHER_UNIT
    if are_inside(content.points, grid.shape, grid.affine).any():
        return None
    places = _sample_of(grid)
    voxels = _voxels(places, volume.affine)[are_inside(places, volume.values.shape, volume.affine)]
    return None if volume.values[tuple(voxels.T)].any() else MISSES


def grids_overlap(points: np.ndarray, shape: tuple[int, ...], affine: np.ndarray, grid: OdfField) -> bool:
    """Whether a file's own grid, with data at `points` (N, 3) in RAS+ mm, meets the scene's `grid`."""
    return bool(are_inside(points, grid.shape, grid.affine).any() or are_inside(_sample_of(grid), shape, affine).any())


def are_inside(points: np.ndarray, shape: tuple[int, ...], affine: np.ndarray) -> np.ndarray:
    """(N,) bool: which of `points` (N, 3), in RAS+ mm, lie within a grid."""
    voxels = _voxels(points, affine)
    return np.asarray(((voxels >= 0) & (voxels < shape)).all(axis=1))


def _sample_of(grid: OdfField) -> np.ndarray:
    return transform_points(grid.affine, np.indices((5, 5, 5)).reshape(3, -1).T * (np.array(grid.shape) - 1) / 4)


def _voxels(points: np.ndarray, affine: np.ndarray) -> np.ndarray:
    return np.floor(transform_points(np.linalg.inv(affine), points) + 0.5).astype(np.intp)
