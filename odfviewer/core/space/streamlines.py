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
    lobes: np.ndarray | None = None  # (N,) the number of the lobe that each follows in some voxel; 0 for none

    @classmethod
    def of(cls, lines: Sequence[np.ndarray]) -> Streamlines:
        """Join arrays (K, 3) of points in RAS+ mm, one a streamline."""
        points = np.concatenate(lines, dtype=np.float32) if len(lines) else np.zeros((0, 3), np.float32)
        return cls(points, _offsets([len(line) for line in lines]), len(lines))

    @classmethod
    def joined(cls, parts: Sequence[Streamlines]) -> Streamlines:
        """The streamlines of all `parts`, in order, without their notes and lobes."""
        if not parts:
            return cls.of([])
        lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        return cls(np.concatenate([part.points for part in parts]), _offsets(lengths), len(lengths))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def take(self, chosen: np.ndarray) -> Streamlines:
        """The streamlines with the indices `chosen`."""
        lengths = np.diff(self.offsets)[chosen]
        offsets = _offsets(lengths)
        rows = np.repeat(self.offsets[:-1][chosen] - offsets[:-1], lengths) + np.arange(offsets[-1])
        lobes = None if self.lobes is None else self.lobes[chosen]
        return Streamlines(self.points[rows], offsets, self.total, self.notes, lobes)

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


def streamline_counts(streamlines: Streamlines, shape: Sequence[int], affine: np.ndarray) -> np.ndarray:
    """(X, Y, Z) int32: how many streamlines cross each voxel of a grid. One that returns to a voxel counts once."""
    counts, inverse = np.zeros(shape, np.int32), np.linalg.inv(affine)
    for first, last in zip(streamlines.offsets[:-1], streamlines.offsets[1:], strict=True):
        line = streamlines.points[first:last]
        places = line @ inverse[:3, :3].T + inverse[:3, 3]
        low = np.clip(np.floor(places.min(axis=0)), 0, shape).astype(int)
        high = np.clip(np.ceil(places.max(axis=0)) + 1, 0, shape).astype(int)
        if (high > low).all():  # only the box around the streamline is traced and added
            own = np.array(affine, float)
            own[:3, 3] += own[:3, :3] @ low
            one = Streamlines(line, np.array([0, len(line)]), 1)
            counts[tuple(map(slice, low, high))] += crossed_voxels(one, tuple(high - low), own)
    return counts


def followed_lobes(
    streamlines: Streamlines, centre: np.ndarray, peaks: np.ndarray, most_degrees: float = 45
) -> np.ndarray:
    """(N,): the lobe, from 1, that each streamline follows where it comes nearest to `centre` (3,), in RAS+ mm.

    That is the one of `peaks` (L, 3), unit vectors in the world frame, nearest to its tangent; 0 if none is within
    `most_degrees`.
    """
    if not len(streamlines) or not len(peaks):
        return np.zeros(len(streamlines), np.intp)
    starts, steps = streamlines.points[:-1] - np.asarray(centre, np.float32), np.diff(streamlines.points, axis=0)
    squares = np.einsum("ij,ij->i", steps, steps)
    along = np.clip(-np.einsum("ij,ij->i", starts, steps) / np.maximum(squares, 1e-20), 0, 1)
    distances = np.linalg.norm(starts + along[:, None] * steps, axis=1)
    distances[squares == 0] = np.inf
    distances[streamlines.offsets[1:-1] - 1] = np.inf  # from one streamline's end to the next one's start
    firsts = streamlines.offsets[:-1]
    least = np.repeat(np.minimum.reduceat(distances, firsts), np.diff(streamlines.offsets))[:-1]
    candidates = np.flatnonzero(distances == least)
    nearest = candidates[np.searchsorted(candidates, firsts)]
    cosines = np.abs(steps[nearest] @ peaks.T) / np.sqrt(np.maximum(squares[nearest], 1e-20))[:, None]
    return np.where(cosines.max(axis=1) >= np.cos(np.radians(most_degrees)), cosines.argmax(axis=1) + 1, 0)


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
