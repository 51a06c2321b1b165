"""Separable Gaussian filters over a volume that streams past in slabs of a few planes.

Each sum is taken in one fixed order, so a voxel's result is the same to the last bit in whichever chunk it lies, and
the derivative of a constant is exactly 0. Beyond the volume, its outermost voxels repeat.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.kernels.aligned_arrays import aligned_zeros
from odfviewer.core.kernels.fallback import compiled_or_plain
from odfviewer.core.space.boxes import VoxelBox, shape_of, within

SLAB = 8  # planes
_TRUNCATE = 4.0  # standard deviations
ROW_STEP = 64  # rows are padded to a multiple of this many voxels, which are filtered together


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
    return Filter((weights / (2 * weights.sum())).astype(np.float32), reach, 1.0)


def derivative(sigma: float, gain: float) -> Filter:
    """The filter for the derivative of a Gaussian of `sigma` voxels.

    Scaled so that a ramp of slope 1 gives `gain`: as `sigma` shrinks, it becomes the central difference.
    """
    reach = np.arange(1, radius_of(sigma) + 1)
    weights = reach * np.exp(-0.5 * (reach**2 - 1) / sigma**2)
    return Filter((gain * weights / (2 * weights @ reach)).astype(np.float32), reach, -1.0)


def filter_slabs(
    slabs: Iterator[Sequence[np.ndarray]], given: VoxelBox, wanted: VoxelBox, filters: Sequence[Sequence[Filter]]
) -> Iterator[np.ndarray]:
    """Filter C channels, each with its own filters along x, y and z.

    `slabs` cover the box `given` in order of z, as C float32 arrays (planes, Y, X or more), of at most SLAB planes.
    Yields (C, planes, Y, X or more) over the box `wanted`; what lies beyond X is padding.
    """
    (width, height, depth), (x, y, z) = shape_of(given), within(wanted, given)
    row = -(-(x.stop - x.start) // ROW_STEP) * ROW_STEP
    reach = max(int(along_z.reach.max()) for *_, along_z in filters)
    # Planes that are filtered along x and y wait in a ring, until the filter along z has passed them.
    slots = min(depth, 2 * reach + 2 * SLAB)
    ring = aligned_zeros((len(filters), y.stop - y.start, slots, row), np.float32)
    across = aligned_zeros((SLAB, height, row), np.float32)
    filter_columns, filter_rows = _passes()
    columns = [_column_taps(along_x, x.start, width, row) for along_x, *_ in filters]
    rows = [_taps(along_y, y, height) * row for _, along_y, _ in filters]
    layers = [_taps(along_z, z, depth) % slots * row for *_, along_z in filters]
    received = 0
    for start in range(z.start, z.stop, SLAB):
        planes = slice(start, min(start + SLAB, z.stop))
        while received < min(planes.stop + reach, depth):
            slab = next(slabs)
            count = len(slab[0])
            for channel, (along_x, along_y, _) in enumerate(filters):
                source, taps, waiting = slab[channel], rows[channel], ring[channel]
                if not (channel and source is slab[channel - 1] and along_x is filters[channel - 1][0]):
                    filter_columns(source, *columns[channel], along_x.weights, along_x.sign, across)
                filter_rows(across[:count], taps, along_y.weights, along_y.sign, waiting, received)
            received += count
        result = aligned_zeros((len(filters), planes.stop - start, y.stop - y.start, row), np.float32)
        for waiting, (*_, along_z), taps, out in zip(ring, filters, layers, result, strict=True):
            filter_rows(waiting, taps[start - z.start : planes.stop - z.start], along_z.weights, along_z.sign, out, 0)
        yield result


def _taps(along: Filter, wanted: slice, size: int) -> np.ndarray:
    """(wanted, 2, K): the index ahead and the index behind, for each pair of taps."""
    centres = np.arange(wanted.start, wanted.stop)[:, None, None]
    return np.clip(centres + np.array([along.reach, -along.reach]), 0, size - 1)


def _column_taps(along: Filter, first: int, width: int, row: int) -> tuple[np.ndarray, np.ndarray]:
    """The columns of the line from which `row` results are made, from column `first` on, and the taps (2, K) in it."""
    margin = int(along.reach.max())
    columns = np.clip(np.arange(first - margin, first + row + margin), 0, width - 1)
    return columns, margin + np.array([along.reach, -along.reach])


@cache
def _passes() -> tuple[Callable[..., None], Callable[..., None]]:
    """The filters along columns and along rows: the compiled ones, if they work here."""

    def load() -> tuple[Callable[..., None], Callable[..., None]]:
        from odfviewer.reconstruct.structure.filter_kernels import filter_columns, filter_rows

        return filter_columns, filter_rows

    def trial(passes: tuple[Callable[..., None], Callable[..., None]]) -> np.ndarray:
        along, source = smoothing(0.5), np.arange(12, dtype=np.float32).reshape(1, 3, 4)
        across, out = np.zeros((1, 3, ROW_STEP), np.float32), np.zeros((3, 1, ROW_STEP), np.float32)
        passes[0](source, *_column_taps(along, 0, 4, ROW_STEP), along.weights, along.sign, across)
        passes[1](across, _taps(along, slice(0, 3), 3) * ROW_STEP, along.weights, along.sign, out, 0)
        return out

    return compiled_or_plain("The structure tensor", load, (plain_columns, plain_rows), trial)


def plain_columns(
    source: np.ndarray, columns: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray
) -> None:
    """Along the last axis of `source` (P, Y, any), into `out` (P or more, Y, X), with the taps of `_column_taps`."""
    lines, width = source[..., columns], out.shape[2]
    out[: len(source)] = sum(
        weight * (lines[..., ahead : ahead + width] + sign * lines[..., behind : behind + width])
        for weight, ahead, behind in zip(weights, *taps, strict=True)
    )


def plain_rows(
    source: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray, first_slot: int
) -> None:
    """Along the middle axis of `source` (P, N, X), into `out` (len(taps), slots, X). `taps` count elements, not rows.

    The first two axes change places, so the next filter also finds its rows side by side in the cache.
    """
    sums = np.zeros((len(source), len(taps), source.shape[2]), np.float32)
    for weight, (ahead, behind) in zip(weights, taps.T // source.shape[2], strict=True):
        sums += weight * (source[:, ahead] + sign * source[:, behind])
    out[:, (first_slot + np.arange(len(source))) % out.shape[1]] = sums.swapaxes(0, 1)
