"""Putting a 3D image on another grid."""

from __future__ import annotations

import numpy as np

_SAME_GRID = 1e-3  # voxels


def resample_volume(
    values: np.ndarray, affine: np.ndarray, shape: tuple[int, ...], onto_affine: np.ndarray
) -> np.ndarray:
    """`values` (X, Y, Z) on the grid of `shape` and `onto_affine`: the nearest voxel in the world, and 0 outside."""
    to_source = np.linalg.solve(affine, onto_affine)
    if values.shape == tuple(shape) and np.allclose(to_source, np.eye(4), rtol=0, atol=_SAME_GRID / max(shape)):
        return values
    result = np.zeros(shape, values.dtype, order="F")
    plane = np.tensordot(to_source[:3, :2], np.indices(shape[:2]), axes=1)
    sizes = np.reshape(values.shape, (3, 1, 1))
    for k in range(shape[2]):
        # The nudge keeps rounding noise from scattering the points that lie midway between two voxels.
        nearest = np.floor(plane + (to_source[:3, 2] * k + to_source[:3, 3] + 0.5 + 1e-4)[:, None, None])
        inside = ((nearest >= 0) & (nearest < sizes)).all(axis=0)
        result[:, :, k][inside] = values[tuple(nearest[:, inside].astype(np.intp))]
    return result
