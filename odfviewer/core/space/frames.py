"""Direction frames. World is RAS+; docs/formats.md explains the rest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from odfviewer.core.errors import InputError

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


def voxel_at(position: Sequence[float], shape: tuple[int, int, int], affine: np.ndarray) -> list[int]:
    """The indices of the voxel that holds a point in RAS+ mm, or an `InputError` if it is off the grid."""
    with np.errstate(invalid="ignore", over="ignore"):
        voxel = np.floor(transform_points(np.linalg.inv(affine), np.asarray(position, float)) + 0.5)
    if not np.all((voxel >= 0) & (voxel < shape)):
        corners = transform_points(affine, np.indices((2, 2, 2)).reshape(3, -1).T * shape - 0.5)
        spans = zip("xyz", corners.min(axis=0), corners.max(axis=0), strict=True)
        raise InputError(
            f"The position ({', '.join(f'{mm:g}' for mm in position)}) mm is outside the image.",
            "It spans " + ", ".join(f"{axis} from {low:z.4g} to {high:z.4g}" for axis, low, high in spans) + " mm.",
        )
    return voxel.astype(int).tolist()
