"""Direction frames. World is RAS+; docs/formats.md explains the rest."""

from __future__ import annotations

import numpy as np

FRAMES = ("world", "voxel", "fsl")
FLIPS = ("x", "y", "z")
PERMUTATIONS = ("xzy", "yxz", "yzx", "zxy", "zyx")


def voxel_sizes(affine: np.ndarray) -> np.ndarray:
    """The spacing (3,) along the voxel axes, in mm."""
    return np.linalg.norm(affine[:3, :3], axis=0)


def voxel_axes(affine: np.ndarray) -> np.ndarray:
    """The orthogonal matrix (3, 3) whose columns are the voxel axes in the world, any shear taken out."""
    left, _, right = np.linalg.svd(affine[:3, :3] / voxel_sizes(affine))
    return left @ right


def to_world(affine: np.ndarray, frame: str, flip: str | None = None, permute: str | None = None) -> np.ndarray:
    """The orthogonal matrix M (3, 3) for which M @ v is the world direction of a stored direction v.

    The stored components are first reordered (`permute` "yxz" makes (y, x, z) of them), then the axis `flip` is
    negated, and the result is read in `frame`.
    """
    matrix = np.eye(3)[["xyz".index(axis) for axis in permute or "xyz"]]
    if flip:
        matrix["xyz".index(flip)] *= -1
    if frame == "world":
        return matrix
    axes = voxel_axes(affine)
    if frame == "fsl" and np.linalg.det(axes) > 0:
        matrix[0] *= -1
    return axes @ matrix


def transform_points(affine: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`points` (..., 3) through a 4x4 affine."""
    return np.asarray(points) @ affine[:3, :3].T + affine[:3, 3]
