"""Choosing the voxels from which a scan's response and noise are estimated.

They come from a few axial slices, so that little of a large file is read. They are chosen in anatomical order, so that
the way the scan is stored does not change the result.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_SAMPLE_VOXELS = 20_000
_FEWEST_SLICES = 4
_PATCH_VOXELS = 8000
_PATCH_SIDE = 16


def sample_voxels(mask: np.ndarray, affine: np.ndarray, fewest_slices: int = _FEWEST_SLICES) -> np.ndarray:
    """Up to `_SAMPLE_VOXELS` evenly spread voxels (M, 3) of `mask` (X, Y, Z)."""
    places, to_stored = _in_axial_slices(mask, affine, _SAMPLE_VOXELS, fewest_slices)
    return to_stored(places[np.linspace(0, len(places) - 1, min(len(places), _SAMPLE_VOXELS)).round().astype(np.intp)])


def sample_patches(mask: np.ndarray, affine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """About `_PATCH_VOXELS` voxels (M, 3) of `mask` in square patches, and their indices (M, 3) along R, A and S."""
    places, to_stored = _in_axial_slices(mask, affine, _PATCH_VOXELS, _FEWEST_SLICES)
    corners = places // (_PATCH_SIDE, _PATCH_SIDE, 1)
    patches = np.ravel_multi_index(tuple(corners.T), corners.max(axis=0) + 1)
    # Multiples of the golden ratio spread the choice evenly, whatever the width of the grid.
    places = places[patches * 0.6180339887 % 1 < _PATCH_VOXELS / len(places)]
    return to_stored(places), places


def _in_axial_slices(
    mask: np.ndarray, affine: np.ndarray, enough: int, fewest_slices: int
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The mask's voxels (M, 3) in some slices, indexed along R, A and S, and a function to the file's indices."""
    from nibabel.orientations import apply_orientation, inv_ornt_aff, io_orientation

    orientation = io_orientation(affine)
    upright = apply_orientation(mask, orientation)
    counts = np.count_nonzero(upright, axis=(0, 1))
    slices = np.flatnonzero(counts)
    if counts.sum() > enough:
        wanted = max(fewest_slices, -(-enough // counts.max()))
        slices = np.unique(np.searchsorted(np.cumsum(counts), (np.arange(wanted) + 0.5) / wanted * counts.sum()))
    k, j, i = np.nonzero(upright[:, :, slices].T)
    to_stored = inv_ornt_aff(orientation, mask.shape).round().astype(np.intp)
    return np.column_stack([i, j, slices[k]]), lambda places: places @ to_stored[:3, :3].T + to_stored[:3, 3]
