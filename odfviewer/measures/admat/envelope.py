"""The three metrics of Sun et al. 2016, from the largest amplitude in each angular sector.

A cell of the ADMAT is filled from the column's outermost point inwards, so those Na numbers, the envelope, decide the
metrics for every Nc. docs/method.md has the definitions.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.parallel import kernel
from odfviewer.measures.grid import Grid
from odfviewer.measures.sampling import Samples, origins

METRICS = ("length_ratio", "separability", "uncertainty")

EMPTY = -1.0  # the envelope in a sector that holds no direction

_SECTOR_SLACK = 1e-6  # of a sector: icospheres have angles that lie exactly on a border
_RING_SLACK = 2e-6  # of the radius, so that rounding cannot move a point that lies on a ring's border
_COSINE_STEPS = 4096  # fine enough that no step holds two borders at Na = 60
_KEPT_BYTES = 1 << 19


class Envelope(NamedTuple):
    heights: np.ndarray  # (M, Na) float32, the largest amplitude in each sector, or EMPTY
    low: np.ndarray  # (M,), as in Samples
    high: np.ndarray


class Metrics(NamedTuple):
    """Length ratio, separability and uncertainty (radians) of M ODFs: each (M,) float32, NaN where there is no ODF."""

    length_ratio: np.ndarray
    separability: np.ndarray
    uncertainty: np.ndarray


@cache
def _sectors(na: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest column of each step of |cos θ|, and the cosine at which each column ends: no arccos is needed."""
    ends = np.cos((np.arange(1, na + 1) - _SECTOR_SLACK) * np.pi / (2 * na))
    ends[-1] = -1
    steps = np.arange(1, _COSINE_STEPS + 2) / _COSINE_STEPS
    return np.searchsorted(-ends, -steps, side="right").astype(np.uint8), ends


def columns_from(grid: Grid, reference: int, na: int) -> np.ndarray:
    """The column (N,) of each direction, by its angle with direction `reference`."""
    columns = np.empty(grid.size, np.uint8)
    _fill_columns(grid.axes, np.int64(reference), *_sectors(na), np.empty(grid.size), columns)
    return columns.astype(np.intp)


def rows_of(radii: np.ndarray, nc: int) -> np.ndarray:
    """The row of each distance from 0 to 1. Row 0 is the outermost ring."""
    return np.minimum(((1 - radii + _RING_SLACK) * nc).astype(np.intp), nc - 1)


def envelope(samples: Samples, grid: Grid, na: int) -> Envelope:
    heights = np.full((len(samples.high), na), EMPTY, np.float32)
    _envelope(samples.amplitudes.view(np.int32), samples.reference, grid.axes, *_sectors(na), heights.view(np.int32))
    return Envelope(heights, samples.low, samples.high)


def metrics(outline: Envelope, nc: int, normalize: str) -> Metrics:
    result = np.full((3, len(outline.high)), np.nan, np.float32)
    _metrics(outline.heights, origins(outline.low, outline.high, normalize), outline.high, nc, result)
    return Metrics(*result)


def unbinned(outline: Envelope, normalize: str) -> tuple[np.ndarray, np.ndarray]:
    """The second lobe's height, and its height above the valley, each (M,): the first two metrics as Nc grows."""
    origin = origins(outline.low, outline.high, normalize)[:, None]
    span = np.where(outline.high > 0, outline.high, np.nan)[:, None] - origin
    # An empty sector is never lower than both its neighbours, so it makes neither a lobe nor a valley.
    radii = np.where(outline.heights == EMPTY, np.nan, (outline.heights - origin) / span)
    beyond = np.fmax.accumulate(radii[:, ::-1], axis=1)[:, ::-1]
    in_valley = radii < beyond - 1e-5
    lobe = np.where(in_valley, beyond, 0).max(axis=1)
    depth = np.maximum(lobe - np.where(in_valley, radii, 1).min(axis=1), 0)
    return lobe.astype(np.float32), depth.astype(np.float32)


def pair_totals(samples: Samples, peaks: np.ndarray, grid: Grid, na: int, nc: int, normalize: str) -> Metrics:
    """The metrics summed over pairs of lobes. `peaks` (M, P) holds two or more directions a voxel, then -1."""
    result = np.zeros((3, len(peaks)))
    origin = origins(samples.low, samples.high, normalize)
    _pair_totals(samples.amplitudes, origin, samples.high, samples.tie, peaks, grid.axes, *_sectors(na), nc, result)
    return Metrics(*result.astype(np.float32))


def lobes_of(grid: Grid, peaks: np.ndarray) -> np.ndarray:
    """The lobe (N,) of each direction: the nearest of the directions `peaks` (P,), and the stronger one on a tie."""
    lobes = np.zeros(grid.size, np.int64)
    _fill_lobes(grid.axes, np.array(peaks, np.int32), np.empty(grid.size), lobes)
    return lobes


@kernel()
def read_tops(tops: np.ndarray) -> tuple[int, int, int, int]:
    """From each column's first filled row (-1 in an empty sector, which is filled in here), the first and last resolved
    rows, and the widths of the first two runs in the first of them. Not resolved: -1, -1, and row 0's width twice."""
    na = len(tops)
    for column in range(1, na):
        if tops[column] < 0:
            right = column + 1
            while right < na and tops[right] < 0:
                right += 1
            tops[column] = max(tops[column - 1], tops[right]) if right < na else tops[column - 1]
    # Column 0 holds the reference, so it is filled in every row. A row thus has a gap wherever a column is still
    # empty while one to its right is filled.
    first, last, highest = 1 << 30, -1, tops[na - 1]
    for column in range(na - 2, 0, -1):
        if tops[column] > highest:
            first, last = min(first, highest), max(last, tops[column] - 1)
        highest = min(highest, tops[column])
    row = first if last >= 0 else 0
    width = 0
    while width < na and tops[width] <= row:
        width += 1
    if last < 0:
        return -1, -1, width, width
    start = width
    while tops[start] > row:
        start += 1
    stop = start
    while stop < na and tops[stop] <= row:
        stop += 1
    return first, last, width, stop - start


@kernel()
def score(first: int, last: int, widths: int, na: int, nc: int) -> tuple[float, float, float]:
    """Length ratio, separability and uncertainty from the resolved rows and the summed width that `read_tops` gives."""
    uncertainty = math.pi * widths / (4 * na)
    if last < 0:
        return 0.0, 0.0, uncertainty
    return (nc - 1 - first) / nc, (last - first + 1) / nc, uncertainty


@kernel()
def _row(radius: float, nc: int) -> int:
    return min(int((1 - radius + _RING_SLACK) * nc), nc - 1)


@kernel()
def _fill_columns(
    axes: np.ndarray, reference: int, coarse: np.ndarray, ends: np.ndarray, cosines: np.ndarray, columns: np.ndarray
) -> None:
    x, y, z = axes[0, reference], axes[1, reference], axes[2, reference]
    for n in range(len(cosines)):
        cosines[n] = abs(axes[0, n] * x + axes[1, n] * y + axes[2, n] * z)
    for n in range(len(cosines)):
        column = coarse[np.uint32(cosines[n] * _COSINE_STEPS)]
        columns[n] = column + (cosines[n] <= ends[column])


@kernel()
def _envelope(
    bits: np.ndarray, references: np.ndarray, axes: np.ndarray, coarse: np.ndarray, ends: np.ndarray, tops: np.ndarray
) -> None:
    # Voxels share references, so their columns are kept: all of them on a small grid, the latest on a large one.
    size = bits.shape[1]
    slots = max(1, min(size, _KEPT_BYTES // size))
    kept, kept_for, cosines = np.empty((slots, size), np.uint8), np.zeros(slots, np.int64), np.empty(size)
    for voxel in range(len(bits)):
        reference = references[voxel]
        slot = reference % slots
        if kept_for[slot] != reference + 1:
            kept_for[slot] = reference + 1
            _fill_columns(axes, reference, coarse, ends, cosines, kept[slot])
        for n in range(size):
            column = kept[slot, n]
            tops[voxel, column] = max(tops[voxel, column], bits[voxel, n])


@kernel()
def _metrics(heights: np.ndarray, origin: np.ndarray, high: np.ndarray, nc: int, result: np.ndarray) -> None:
    na = heights.shape[1]
    tops = np.empty(na, np.int64)
    for voxel in range(len(heights)):
        if high[voxel] > 0:
            zero, span = origin[voxel], high[voxel] - origin[voxel]
            for column in range(na):
                height = heights[voxel, column]
                tops[column] = -1 if height == EMPTY else _row((height - zero) / span, nc)
            first, last, width, second_width = read_tops(tops)
            result[0, voxel], result[1, voxel], result[2, voxel] = score(first, last, width + second_width, na, nc)


@kernel()
def _fill_lobes(axes: np.ndarray, peaks: np.ndarray, nearest: np.ndarray, lobes: np.ndarray) -> None:
    for lobe in range(len(peaks)):
        x, y, z = axes[0, peaks[lobe]], axes[1, peaks[lobe]], axes[2, peaks[lobe]]
        for n in range(len(lobes)):
            cosine = abs(axes[0, n] * x + axes[1, n] * y + axes[2, n] * z)
            closer = (lobe == 0) | (cosine > nearest[n] + 1e-9)
            lobes[n] = lobe if closer else lobes[n]
            nearest[n] = cosine if closer else nearest[n]


@kernel()
def _pair_totals(
    amplitudes: np.ndarray,
    origin: np.ndarray,
    high: np.ndarray,
    tie: np.ndarray,
    peaks: np.ndarray,
    axes: np.ndarray,
    coarse: np.ndarray,
    ends: np.ndarray,
    nc: int,
    result: np.ndarray,
) -> None:
    size, most, na = amplitudes.shape[1], peaks.shape[1], len(ends)
    scratch, lobes, columns = np.empty(size), np.zeros(size, np.int64), np.empty(size, np.uint8)
    summits, tops = np.empty(most), np.empty(na, np.int64)
    heights = np.empty((most, most, na))  # [a, b]: the envelope of lobe b, seen from seen_from[a]
    seen_from = np.empty(most, np.int64)
    for voxel in range(len(amplitudes)):
        count = 0
        while count < most and peaks[voxel, count] >= 0:
            summits[count], seen_from[count] = 0.0, -1
            count += 1
        _fill_lobes(axes, peaks[voxel, :count], scratch, lobes)
        for n in range(size):
            summits[lobes[n]] = max(summits[lobes[n]], amplitudes[voxel, n])
        zero, span = origin[voxel], high[voxel] - origin[voxel]
        for a in range(count - 1):
            for b in range(a + 1, count):
                summit = max(summits[a], summits[b])
                reference = 0
                while amplitudes[voxel, reference] < summit - tie[voxel] or lobes[reference] not in (a, b):
                    reference += 1
                own = lobes[reference]
                if seen_from[own] != reference:
                    seen_from[own] = reference
                    _fill_columns(axes, reference, coarse, ends, scratch, columns)
                    for lobe in range(count):
                        for column in range(na):
                            heights[own, lobe, column] = EMPTY
                    for n in range(size):
                        lobe, sector = lobes[n], columns[n]
                        heights[own, lobe, sector] = max(heights[own, lobe, sector], amplitudes[voxel, n])
                for column in range(na):
                    height = max(heights[own, a, column], heights[own, b, column])
                    tops[column] = (
                        -1 if height == EMPTY else _row((height - zero) / span / ((summit - zero) / span), nc)
                    )
                first, last, width, second_width = read_tops(tops)
                length_ratio, separability, uncertainty = score(first, last, width + second_width, na, nc)
                result[0, voxel] += length_ratio
                result[1, voxel] += separability
                # A pair's uncertainty is the mean of two fibres' widths, and each fibre is in count - 1 pairs.
                result[2, voxel] += 2 * uncertainty / (count - 1)
