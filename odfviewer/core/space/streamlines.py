"""Streamlines in the world frame, and the voxels that they cross."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Streamlines:
    """N polylines. Streamline n is `points[offsets[n] : offsets[n + 1]]`, and has at least two points."""

    points: np.ndarray  # (P, 3) float32, RAS+ mm
    offsets: np.ndarray  # (N + 1,) int64
    total: int  # in the file; more than N if they were thinned
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, lines: Sequence[np.ndarray]) -> Streamlines:
        """Join arrays (K, 3) of points in RAS+ mm, one a streamline."""
        points = np.concatenate(lines, dtype=np.float32) if len(lines) else np.zeros((0, 3), np.float32)
        return cls(points, _offsets([len(line) for line in lines]), len(lines))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def take(self, chosen: np.ndarray) -> Streamlines:
        """The streamlines with the indices `chosen`."""
        lengths = np.diff(self.offsets)[chosen]
        offsets = _offsets(lengths)
        rows = np.repeat(self.offsets[:-1][chosen] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Streamlines(self.points[rows], offsets, self.total, self.notes)

    def tangents(self) -> np.ndarray:
        """(P, 3) float32 unit vectors in the world frame, by central differences; zero where a streamline stalls."""
        steps = np.zeros((len(self.points) + 1, 3), np.float32)
        np.subtract(self.points[1:], self.points[:-1], out=steps[1:-1])
        steps[self.offsets] = 0
        tangents = steps[1:] + steps[:-1]
        return tangents / np.maximum(np.sqrt(np.einsum("ij,ij->i", tangents, tangents)), 1e-20)[:, None]

    def values_along(self, volume: np.ndarray, affine: np.ndarray) -> np.ndarray:
        """(P,) float32: the value of the voxel of `volume` (X, Y, Z) that holds each point; NaN off its grid."""
        inverse = np.linalg.inv(affine).astype(np.float32)
        voxels = np.floor(self.points @ inverse[:3, :3].T + inverse[:3, 3] + 0.5)
        inside = ((voxels >= 0) & (voxels < volume.shape)).all(axis=1)
        values = np.full(len(voxels), np.nan, np.float32)
        values[inside] = volume[tuple(voxels[inside].astype(np.intp).T)]
        return values


def _offsets(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def streamlines_through(streamlines: Streamlines, mask: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """The indices of the streamlines that cross a voxel of `mask` (X, Y, Z), at a point or between two."""
    return np.flatnonzero(_trace(streamlines, np.require(mask, bool, ["C", "W"]), affine, mark=False))


def crossed_voxels(streamlines: Streamlines, shape: Sequence[int], affine: np.ndarray) -> np.ndarray:
    """(X, Y, Z) bool: the voxels of a grid that a streamline crosses, at a point or between two."""
    mask = np.zeros(shape, bool)
    _trace(streamlines, mask, affine, mark=True)
    return mask


def placement_warning(streamlines: Streamlines, mask: np.ndarray, affine: np.ndarray) -> str | None:
    """What to tell the user if most of the streamlines miss the image whose data lie in `mask` (X, Y, Z)."""
    is_slab = min(mask.shape) < 10  # which most of a whole brain's streamlines rightly miss
    enough = 1 if is_slab else (len(streamlines) + 1) // 2
    count = len(streamlines_through(streamlines, mask, affine))
    if count >= enough:
        return None
    share = f"Only {count:,} of the {len(streamlines):,} streamlines cross" if count else "No streamline crosses"
    return f"{share} the image. Check that both are of one subject and in one space."


def _trace(streamlines: Streamlines, mask: np.ndarray, affine: np.ndarray, mark: bool) -> np.ndarray:
    from odfviewer.core.space.traversal import trace  # numba is slow to import

    points = np.require(streamlines.points, np.float32, ["C", "W"])
    return trace(points, np.require(streamlines.offsets, np.int64, ["C", "W"]), np.linalg.inv(affine), mask, mark)
