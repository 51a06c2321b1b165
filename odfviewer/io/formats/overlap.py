"""Where a mask lies on an image, and whether the two overlap as they should."""

from __future__ import annotations

import numpy as np

from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.io.files.errors import Doubt
from odfviewer.io.formats.geometry import corners_of
from odfviewer.io.source import Source

_SAMPLE_VOXELS, _SAMPLE_VOLUMES = 2000, 6
_READ_VOXELS = 300  # each may cost a seek in a large file
_ENOUGH_INSIDE, _ENOUGH_FILLED = 0.8, 0.7


def on_own_grid(shape: tuple[int, ...], affine: np.ndarray, source: Source) -> np.ndarray | None:
    """The affine that lays a grid on that of `source` voxel by voxel, if the two differ only in place and storage."""
    steps = np.linalg.solve(source.affine[:3, :3], affine[:3, :3])
    turn = np.where(np.abs(steps) == np.abs(steps).max(axis=0), np.sign(steps), 0)
    if not np.array_equal(np.abs(turn) @ shape, source.shape):
        return None
    if not np.allclose(np.abs(turn) @ voxel_sizes(affine), voxel_sizes(source.affine), rtol=0.01):
        return None
    to_source = np.eye(4)
    to_source[:3] = np.column_stack([turn, np.maximum(-turn, 0) @ (np.array(shape) - 1)])
    return source.affine @ to_source


def doubt_of_overlap(mask: np.ndarray, affine: np.ndarray, resampled: np.ndarray, source: Source) -> list[str]:
    """A doubt if `mask`, which is `resampled` on the grid of `source`, seems to be in another space.

    A small region in a whole scan is in order, and so is a whole brain's mask around a crop or a slab.
    """
    fix = "Check that the two are in the same space."
    to_source, size = np.linalg.solve(source.affine, affine), np.array(source.shape)
    places = transform_points(to_source, _some_voxels(mask, _SAMPLE_VOXELS)) + 0.5
    inside = np.mean(np.all((places >= 0) & (places <= size), axis=1))
    corners = transform_points(to_source, corners_of(mask.shape)) + 0.5
    low, high = corners.min(axis=0), corners.max(axis=0)
    nesting = np.prod((np.minimum(high, size) - np.maximum(low, 0)) / np.minimum(high - low, size))
    if max(inside, nesting) < _ENOUGH_INSIDE:
        return [Doubt(f"The mask overlaps the image poorly: {1 - inside:.0%} of it lies outside. {fix}")]
    filled = np.mean(_has_data(source, _some_voxels(resampled, _READ_VOXELS)))
    if filled >= _ENOUGH_FILLED:
        return []
    anywhere = np.random.default_rng(0).integers(size, size=(_READ_VOXELS, 3))
    covered = resampled[tuple(anywhere[_has_data(source, anywhere)].T)]
    if not len(covered) or covered.mean() >= _ENOUGH_FILLED:
        return []
    return [Doubt(f"The mask overlaps the image poorly: the image is empty in about {1 - filled:.0%} of it. {fix}")]


def _some_voxels(mask: np.ndarray, most: int) -> np.ndarray:
    marked = np.flatnonzero(mask)
    if len(marked) > most:
        marked = np.random.default_rng(0).choice(marked, most)
    return np.column_stack(np.unravel_index(marked, mask.shape))


def _has_data(source: Source, voxels: np.ndarray) -> np.ndarray:
    volumes = np.unique(np.linspace(0, source.volume_count - 1, _SAMPLE_VOLUMES).astype(int))
    return np.count_nonzero(source.is_filled(np.nan_to_num(source.read(voxels, volumes))), axis=1) > 0
