"""Separable Gaussian filters over a volume that streams past in slabs of a few planes.

Each sum is taken in one fixed order, so a voxel's result is the same to the last bit in whichever chunk it lies, and
the derivative of a constant is exactly 0. Beyond the volume, its outermost voxels repeat.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from odfviewer.core.boxes import VoxelBox, shape_of, within
from odfviewer.core.parallel import kernel

SLAB = 8  # planes
_TRUNCATE = 4.0  # standard deviations
_PAIRS = 4  # of taps, in one sweep of `_weigh`
_ROW_STEP = 32  # rows are padded to a multiple of this, which leaves the vector loops no scalar remainder


class Filter(NamedTuple):
    """out[i] = Σ weights[k] (in[i + reach[k]] + sign · in[i - reach[k]]). The centre is a pair too, at half weight."""

    weights: np.ndarray
    reach: np.ndarray
    sign: float


def radius_of(sigma: float) -> int:
    """How many voxels a filter of `sigma` voxels reaches to each side."""
    return max(1, int(_TRUNCATE * sigma + 0.5))


def smoothing(sigma: float) -> Filter:
    reach = np.arange(radius_of(sigma) + 1)
    weights = np.exp(-0.5 * (reach / sigma) ** 2)
    weights[0] /= 2
    return _padded(weights / (2 * weights.sum()), reach, 1)


def derivative(sigma: float, gain: float) -> Filter:
    """Scaled so that a ramp of slope 1 gives `gain`: as `sigma` shrinks, it becomes the central difference."""
    reach = np.arange(1, radius_of(sigma) + 1)
    weights = reach * np.exp(-0.5 * (reach**2 - 1) / sigma**2)
    return _padded(gain * weights / (2 * weights @ reach), reach, -1)


def _padded(weights: np.ndarray, reach: np.ndarray, sign: int) -> Filter:
    extra = 0, -len(weights) % _PAIRS
    return Filter(np.pad(weights, extra).astype(np.float32), np.pad(reach, extra), sign)


def filter_slabs(
    slabs: Iterator[Sequence[np.ndarray]], given: VoxelBox, wanted: VoxelBox, filters: Sequence[Sequence[Filter]]
) -> Iterator[np.ndarray]:
    """Filter C channels, each with its own filters along x, y and z.

    `slabs` cover the box `given` in order of z, as C float32 arrays (planes, Y, X or more), of at most SLAB planes.
    Yields (C, planes, Y, X or more) over the box `wanted`; what lies beyond X is padding.
    """
    (width, height, depth), (x, y, z) = shape_of(given), within(wanted, given)
    row = -(-(x.stop - x.start) // _ROW_STEP) * _ROW_STEP
    reach = max(int(along_z.reach.max()) for *_, along_z in filters)
    # Planes that are filtered along x and y wait in a ring, until the filter along z has passed them.
    slots = min(depth, 2 * reach + 2 * SLAB)
    ring = np.empty((len(filters), y.stop - y.start, slots, row), np.float32)
    across = np.empty((SLAB, height, row), np.float32)
    rows = [_taps(along_y, y, height) * np.uintp(row) for _, along_y, _ in filters]
    received = 0
    for start in range(z.start, z.stop, SLAB):
        planes = slice(start, min(start + SLAB, z.stop))
        while received < min(planes.stop + reach, depth):
            slab = next(slabs)
            count = len(slab[0])
            for source, (along_x, along_y, _), taps, waiting in zip(slab, filters, rows, ring, strict=True):
                _filter_columns(source, width, x.start, along_x.reach, along_x.weights, along_x.sign, across)
                _filter_rows(across[:count], taps, along_y.weights, along_y.sign, waiting, received)
            received += count
        result = np.empty((len(filters), planes.stop - start, y.stop - y.start, row), np.float32)
        for waiting, (*_, along_z), out in zip(ring, filters, result, strict=True):
            taps = _taps(along_z, planes, depth) % np.uintp(slots) * np.uintp(row)
            _filter_rows(waiting, taps, along_z.weights, along_z.sign, out, 0)
        yield result


def _taps(along: Filter, wanted: slice, size: int) -> np.ndarray:
    """(wanted, 2, K): the index ahead and the index behind, for each pair of taps."""
    centres = np.arange(wanted.start, wanted.stop)[:, None, None]
    return np.clip(centres + np.array([along.reach, -along.reach]), 0, size - 1).astype(np.uintp)


@kernel(inline="always")
def _weigh(line: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray) -> None:
    # Unsigned indices spare the test for negative ones, which would keep the loop from being vectorised.
    count, s = np.uintp(len(out)), np.float32(sign)
    for i in range(count):
        out[i] = 0
    for k in range(0, len(weights), _PAIRS):
        a0, a1, a2, a3 = taps[0, k], taps[0, k + 1], taps[0, k + 2], taps[0, k + 3]
        b0, b1, b2, b3 = taps[1, k], taps[1, k + 1], taps[1, k + 2], taps[1, k + 3]
        w0, w1, w2, w3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for i in range(count):
            near = w0 * (line[a0 + i] + s * line[b0 + i]) + w1 * (line[a1 + i] + s * line[b1 + i])
            far = w2 * (line[a2 + i] + s * line[b2 + i]) + w3 * (line[a3 + i] + s * line[b3 + i])
            out[i] += near + far


@kernel()
def _filter_columns(
    source: np.ndarray, width: int, first: int, reach: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray
) -> None:
    """Along the last axis of `source` (P, Y, `width` or more), from column `first` on."""
    margin = 0
    for distance in reach:
        margin = max(margin, distance)
    taps = np.empty((2, len(reach)), np.uintp)
    for k in range(len(reach)):
        taps[0, k], taps[1, k] = margin + reach[k], margin - reach[k]
    line = np.empty(out.shape[2] + 2 * margin, np.float32)
    left = first - margin
    start, stop = max(0, -left), min(len(line), width - left)
    for plane in range(source.shape[0]):
        for y in range(source.shape[1]):
            values = source[plane, y]
            for i in range(start):
                line[i] = values[0]
            for i in range(start, stop):
                line[np.uintp(i)] = values[np.uintp(left + i)]
            for i in range(stop, len(line)):
                line[np.uintp(i)] = values[width - 1]
            _weigh(line, taps, weights, sign, out[plane, y])


@kernel()
def _filter_rows(
    source: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray, first_slot: int
) -> None:
    """Along the middle axis of `source` (P, N, X), into `out` (len(taps), slots, X).

    The first two axes change places, so the next filter also finds its rows side by side in the cache.
    """
    for plane in range(len(source)):
        line, slot = source[plane].ravel(), (first_slot + plane) % out.shape[1]
        for index in range(len(taps)):
            _weigh(line, taps[index], weights, sign, out[index, slot])
