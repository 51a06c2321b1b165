"""Compiled work on every point of a bundle: placing nodes, finding voxels and lobes, and summing values by node."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.core.parallel import kernel
from odfviewer.core.space.streamlines import Streamlines

_REACH = 0.5  # mm either way, over which a tangent is taken, so that it does not depend on the file's steps


class Arcs:
    """S streamlines by their length, so that it does not matter where a file has its points."""

    def __init__(self, lines: Streamlines) -> None:
        self._points = np.require(lines.points, np.float32, ["C", "W"])
        self._offsets = np.require(lines.offsets, np.int64, ["C", "W"])
        self.distances = np.empty(len(self._points))  # (P,) mm from the streamline's start
        _measure(self._points, self._offsets, self.distances)
        self.lengths = self.distances[self._offsets[1:] - 1]  # (S,) mm

    def nodes(
        self, count: int, rows: np.ndarray | None = None, backward: np.ndarray | None = None, shift: float = 0.0
    ) -> np.ndarray:
        """(R, count, 3) float32 RAS+ mm: evenly spaced points of the streamlines `rows` (R,), by default all.

        Those that are `backward` (R,) are listed from their end. `shift` moves each point along, in mm.
        """
        rows = np.arange(len(self.lengths)) if rows is None else rows
        backward = np.zeros(len(rows), bool) if backward is None else backward
        placed = np.empty((len(rows), count, 3), np.float32)
        _place(self._points, self._offsets, self.distances, rows, backward, shift, placed)
        return placed

    def tangents(self, count: int, rows: np.ndarray, backward: np.ndarray) -> np.ndarray:
        """(R, count, 3) float32: the world directions at `nodes`, of any length and sign."""
        return self.nodes(count, rows, backward, _REACH) - self.nodes(count, rows, backward, -_REACH)


@kernel()
def _measure(points: np.ndarray, offsets: np.ndarray, distances: np.ndarray) -> None:
    for line in range(len(offsets) - 1):
        total = distances[offsets[line]] = 0.0
        for p in range(np.uint64(offsets[line] + 1), np.uint64(offsets[line + 1])):
            q = np.uint64(p - np.uint64(1))
            x, y, z = points[p, 0] - points[q, 0], points[p, 1] - points[q, 1], points[p, 2] - points[q, 2]
            total += math.sqrt(np.float64(x) * x + np.float64(y) * y + np.float64(z) * z)
            distances[p] = total


@kernel()
def _place(
    points: np.ndarray,
    offsets: np.ndarray,
    distances: np.ndarray,
    rows: np.ndarray,
    backward: np.ndarray,
    shift: float,
    placed: np.ndarray,
) -> None:
    count, one = placed.shape[1], np.uint64(1)  # unsigned indices spare the test for negative ones
    for row in range(len(rows)):
        p, last = np.uint64(offsets[rows[row]] + 1), np.uint64(offsets[rows[row] + 1] - 1)
        length = distances[last]
        step = length / (count - 1)
        for node in range(count):
            wanted = min(max(node * step + shift, 0.0), length)
            while p < last and distances[p] < wanted:
                p += one
            q = p - one
            share = (wanted - distances[q]) / max(distances[p] - distances[q], 1e-30)
            slot = np.uint64(count - 1 - node if backward[row] else node)
            for axis in range(3):
                placed[row, slot, axis] = points[q, axis] + share * (points[p, axis] - points[q, axis])


@kernel(forceinline=True)
def _index(inverse: np.ndarray, axis: int, points: np.ndarray, line: int, node: int) -> float:
    x, y, z = points[line, node, 0], points[line, node, 1], points[line, node, 2]
    return inverse[axis, 0] * x + inverse[axis, 1] * y + inverse[axis, 2] * z + inverse[axis, 3]


@kernel()
def flat_voxels(points: np.ndarray, inverse: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """(S, N) int64: the index into the flattened `mask` (X, Y, Z) of each of `points` (S, N, 3); -1 off the mask.

    `inverse` (4, 4) takes mm to voxel indices.
    """
    found, (nx, ny, nz) = np.empty(points.shape[:2], np.int64), mask.shape
    for line in range(points.shape[0]):
        for node in range(points.shape[1]):
            x = _index(inverse, 0, points, line, node) + 0.5
            y = _index(inverse, 1, points, line, node) + 0.5
            z = _index(inverse, 2, points, line, node) + 0.5
            inside = 0 <= x < nx and 0 <= y < ny and 0 <= z < nz and mask[np.uint32(x), np.uint32(y), np.uint32(z)]
            found[line, node] = (int(x) * ny + int(y)) * nz + int(z) if inside else -1
    return found


@kernel(forceinline=True)
def _add(sums: np.ndarray, node: int, value: float) -> None:
    if math.isfinite(value):
        if sums[node, 0] == 0:
            sums[node, 3] = value  # sums about a value of their own lose no digits
        value -= sums[node, 3]
        sums[node, 0] += 1
        sums[node, 1] += value
        sums[node, 2] += value * value


def new_sums(nodes: int) -> np.ndarray:
    """(N, 4) zeros for each node's count, sum, sum of squares, and the value from which those two are measured."""
    return np.zeros((nodes, 4))


def mean_and_sd(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's mean and sample standard deviation (N,). What too few values cannot give is NaN."""
    count, total, squares, origin = sums.T
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        return origin + total / count, np.where(count > 1, np.sqrt(variance), np.nan)


@kernel()
def add_looked_up(rows: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    """Add to `sums` the `values` (M,) at `rows` (S, N), except where the row is -1 or the value is not finite."""
    for line in range(rows.shape[0]):
        for node in range(rows.shape[1]):
            if rows[line, node] >= 0:
                _add(sums, node, np.float64(values[rows[line, node]]))


@kernel(fastmath={"contract"})
def add_interpolated(points: np.ndarray, inverse: np.ndarray, volume: np.ndarray, sums: np.ndarray) -> None:
    """Add to `sums` the trilinear values of `volume` (X, Y, Z) at `points` (S, N, 3), in mm.

    A point counts if its own voxel has a value. Neighbours that have none are left out of its average.
    """
    nx, ny, nz = volume.shape
    for line in range(points.shape[0]):
        for node in range(points.shape[1]):
            x = _index(inverse, 0, points, line, node)
            y = _index(inverse, 1, points, line, node)
            z = _index(inverse, 2, points, line, node)
            if not (-0.5 <= x < nx - 0.5 and -0.5 <= y < ny - 0.5 and -0.5 <= z < nz - 0.5):
                continue
            x, y, z = max(x, 0.0), max(y, 0.0), max(z, 0.0)
            i, j, k = np.uint32(x), np.uint32(y), np.uint32(z)
            i1, j1, k1 = np.uint32(min(i + 1, nx - 1)), np.uint32(min(j + 1, ny - 1)), np.uint32(min(k + 1, nz - 1))
            u, v, w = x - i, y - j, z - k
            a = (1 - w) * volume[i, j, k] + w * volume[i, j, k1]
            b = (1 - w) * volume[i, j1, k] + w * volume[i, j1, k1]
            c = (1 - w) * volume[i1, j, k] + w * volume[i1, j, k1]
            d = (1 - w) * volume[i1, j1, k] + w * volume[i1, j1, k1]
            value = (1 - u) * (a + v * (b - a)) + u * (c + v * (d - c))
            if not math.isfinite(value) and math.isfinite(volume[int(x + 0.5), int(y + 0.5), int(z + 0.5)]):
                total = weights = 0.0
                for corner in range(8):
                    own = volume[i1 if corner & 1 else i, j1 if corner & 2 else j, k1 if corner & 4 else k]
                    weight = (u if corner & 1 else 1 - u) * (v if corner & 2 else 1 - v) * (w if corner & 4 else 1 - w)
                    if math.isfinite(own):
                        total, weights = total + weight * own, weights + weight
                value = total / weights
            _add(sums, node, value)


@kernel()
def own_lobes(rows: np.ndarray, tangents: np.ndarray, peaks: np.ndarray, least_cosine: float) -> np.ndarray:
    """(S, N) int64: the index among the flattened `peaks` (V, L, 3) of the one nearest to each tangent (S, N, 3).

    `rows` (S, N) are the points' voxels. It is -1 where the row is, and where no peak reaches `least_cosine`.
    """
    found = np.full(rows.shape, -1, np.int64)
    for line in range(rows.shape[0]):
        for node in range(rows.shape[1]):
            row, x, y, z = rows[line, node], tangents[line, node, 0], tangents[line, node, 1], tangents[line, node, 2]
            best = least_cosine * math.sqrt(x * x + y * y + z * z)
            for lobe in range(peaks.shape[1] if row >= 0 else 0):
                product = abs(x * peaks[row, lobe, 0] + y * peaks[row, lobe, 1] + z * peaks[row, lobe, 2])
                if product > best:
                    best, found[line, node] = product, row * peaks.shape[1] + lobe
    return found
