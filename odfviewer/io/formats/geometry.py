"""Checks of a header's geometry against itself. Each gives the notes or doubts to pass on, and usually none."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.io.files.errors import Doubt

_SAME_LENGTH = 0.01  # headers round their numbers
_RIGHT_ANGLE = 1.0  # degrees, either way


def corners_of(shape: Sequence[int]) -> np.ndarray:
    """The outer corners (8, 3) of a grid, in voxel indices."""
    return np.array(list(itertools.product(*[(-0.5, size - 0.5) for size in (*shape, 1, 1)[:3]])))


def largest_gap(affine: np.ndarray, other: np.ndarray, shape: Sequence[int]) -> float:
    """How far apart two affines put a point of the grid, at most, in their unit of length."""
    corners = corners_of(shape)
    return float(np.linalg.norm(transform_points(affine, corners) - transform_points(other, corners), axis=1).max())


def doubt_of_sizes(stated: ArrayLike, affine: np.ndarray, transform: str = "transform") -> tuple[str, ...]:
    """A doubt if the `stated` voxel sizes (3,) are not those of `affine`. A size of 0 or NaN states nothing."""
    with np.errstate(all="ignore"):
        sizes, used = np.abs(np.asarray(stated, np.float64)), voxel_sizes(affine)
        sizes = np.where(sizes > 0, sizes, used)
        if not np.any(np.abs(sizes - used) > _SAME_LENGTH * used):
            return ()
    return (
        Doubt(
            f"The header's voxel size is {_listed(sizes)}, but its {transform} makes it {_listed(used)}, which is "
            "used. If that is wrong, so are lengths and positions: correct the header."
        ),
    )


def note_of_shear(affine: np.ndarray) -> tuple[str, ...]:
    """A note if the voxel axes are not at right angles."""
    if not (skew := _skew(affine[:3, :3].T)) > _RIGHT_ANGLE:
        return ()
    return (f"Its transform is sheared, and no rotation: the voxel axes are up to {skew:.0f}° from right angles.",)


def doubt_of_frame(axes: np.ndarray) -> tuple[str, ...]:
    """A doubt if the rows of a measurement frame (3, 3) are not those of a rotation, mirrored or not."""
    if (skew := _skew(axes)) > _RIGHT_ANGLE:
        fault = f"its axes are up to {skew:.0f}° from right angles"
    elif np.any(np.abs(np.linalg.norm(axes, axis=1) - 1) > _SAME_LENGTH):
        fault = "its axes are not 1 long, and their lengths are ignored"
    else:
        return ()
    return (Doubt(f"Its measurement frame is no rotation: {fault}. Directions may be wrong, so correct the header."),)


def _skew(axes: np.ndarray) -> float:
    """The most, in degrees, by which two of the rows miss a right angle."""
    axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    return float(np.degrees(np.arcsin(min(1, np.abs(axes @ axes.T - np.eye(3)).max()))))


def _listed(sizes: np.ndarray) -> str:
    return " × ".join(f"{size:.4g}" for size in sizes)
