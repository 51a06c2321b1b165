"""The size of each lobe of an ODF: its amplitude, integral, share and dispersion (Smith et al. 2013).

Directions are visited by falling amplitude. One that touches no basin starts one, and one that touches a single basin
extends it. One that bridges several counts towards the highest but extends none, so no basin spills over a valley.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.parallel import kernel
from odfviewer.measures.grid import Grid, grid_for
from odfviewer.measures.sampling import chunk_size, evaluate
from odfviewer.measures.settings import AnalysisSettings

_DENSE = AnalysisSettings(sphere="2562")  # whatever the analysis uses, so that an integral does not change with Na
_BASINS = 64  # each is a bit, the highest basin's the lowest; any further ones share the last
_SLOTS = np.uint64(67)  # every bit leaves another remainder when divided by this
_LEVELS = 2**16 - 1  # of amplitude, by which directions are sorted


class Lobes(NamedTuple):
    """The lobes of M ODFs, strongest peak first. Each array is (M, P) float32, with NaN where there is no lobe."""

    amplitude: np.ndarray  # at the peak, in the ODF's unit
    integral: np.ndarray  # over both halves of the lobe; for an FOD, the apparent fibre density

    def measures(self) -> dict[str, np.ndarray]:
        """Those two, each lobe's share of all the integrals, and its dispersion in sr: integral over amplitude."""
        with np.errstate(invalid="ignore", divide="ignore"):
            share = self.integral / np.nansum(self.integral, axis=1, keepdims=True)
            return {**self._asdict(), "share": share, "dispersion": self.integral / self.amplitude}


def measure_lobes(coefficients: np.ndarray, basis: Basis, peaks: np.ndarray, separation: float) -> Lobes:
    """The lobes of ODFs `coefficients` (M, C) float32 at their `peaks` (M, P, 3): world unit vectors, then zeros.

    A maximum that is no peak joins the lobe of a peak within `separation` degrees, and otherwise belongs to none.
    """
    grid, present = grid_for(basis, _DENSE), peaks.any(axis=2)
    amplitude, integral = np.full((2, *present.shape), np.nan, np.float32)
    near, peaks, step = math.cos(math.radians(separation)), np.ascontiguousarray(peaks), chunk_size(grid)
    for rows in (slice(first, first + step) for first in range(0, len(peaks), step)):
        signed = evaluate(coefficients[rows], basis, grid) if isinstance(basis, ShBasis) else coefficients[rows]
        _integrate(signed, peaks[rows], *_tables(grid), grid.symmetric, near, amplitude[rows], integral[rows])
    if isinstance(basis, ShBasis) and present.any():  # exactly at the peak, which lies between the grid's directions
        terms = basis.matrix(peaks[present]).T
        amplitude[present] = np.sum(terms * coefficients[np.nonzero(present)[0]], axis=1)
    return Lobes(amplitude, integral)


@lru_cache(maxsize=8)
def _tables(grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid's directions (N, 3), their solid angles (N,), and their neighbours (N, 6 K), padded with themselves."""
    a, b, c = np.moveaxis(grid.whole[grid.faces], 1, 0)
    sides = np.sum(a * b + b * c + c * a, axis=1)
    angles = 2 * np.arctan2(np.abs(np.sum(a * np.cross(b, c), axis=1)), 1 + sides)
    weights = (
        np.bincount(grid.faces.ravel() % grid.size, np.repeat(angles, 3), grid.size)
        if len(angles)
        else np.ones(grid.size)
    )
    starts, listed = (array.astype(np.intp) for array in grid.edges)
    counts = np.diff(starts)
    neighbours = np.tile(np.arange(grid.size, dtype=np.uint32)[:, None], 6 * math.ceil(counts.max(initial=1) / 6))
    owners = np.repeat(np.arange(grid.size), counts)
    neighbours[owners, np.arange(len(listed)) - starts[owners]] = listed
    return np.ascontiguousarray(grid.axes.T), 4 * np.pi * weights / weights.sum(), neighbours


@kernel()
def _sort_falling(values: np.ndarray, order: np.ndarray, spare: np.ndarray, starts: np.ndarray) -> int:
    """List the directions with positive `values` in `order`, highest first, and count them. It is a radix sort."""
    count, top, bottom = 0, np.int32(0), np.int32(0x7F800000)
    bits = values.view(np.int32)  # ordered like the floats from 0 up, and their comparisons vectorise
    for n in range(len(values)):
        top, bottom = max(top, bits[n]), min(bottom, max(bits[n], np.int32(0)))
    high, low = np.float64(np.int32(top).view(np.float32)), np.float64(np.int32(bottom).view(np.float32))
    if not 0 < high < np.inf:
        return 0
    gain = _LEVELS / max(high - low, 1e-300)
    for n in range(len(values)):
        order[np.uint32(count)] = n
        count += values[n] > 0
    starts[:] = 0
    for c in range(count):
        depth = np.uint64(np.int64((high - values[order[c]]) * gain))
        order[c] |= depth << np.uint64(32)
        starts[0, np.uint8(depth)] += 1
        starts[1, np.uint8(depth >> np.uint64(8))] += 1
    for byte, source, target in ((0, order, spare), (1, spare, order)):
        total, shift = 0, np.uint64(32 + 8 * byte)
        for digit in range(256):
            starts[byte, digit], total = total, total + starts[byte, digit]
        for c in range(count):
            place = np.uint8(source[c] >> shift)
            target[starts[byte, place]] = source[c]
            starts[byte, place] += 1
    return count


@kernel()
def _flood(
    values: np.ndarray,
    order: np.ndarray,
    weights: np.ndarray,
    neighbours: np.ndarray,
    extends: np.ndarray,
    owners: np.ndarray,
    tops: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Count the basins. Each direction's basin goes to `owners` as a bit, and each basin's to `tops` and `sums`."""
    extends[:], owners[:], sums[:] = 0, 0, 0
    basins, none, one = 0, np.uint64(0), np.uint64(1)
    for c in range(len(order)):
        n, touched = np.uint32(order[c]), none
        for k in range(6):  # a fixed count is unrolled
            touched |= extends[neighbours[n, k]]
        for k in range(6, neighbours.shape[1]):
            touched |= extends[neighbours[n, k]]
        if touched == none:
            if basins < _BASINS:
                tops[basins] = n
                basins += 1
            touched = one << np.uint64(basins - 1)
        highest = touched & (~touched + one)
        owners[n], extends[n] = highest, highest * np.uint64(highest == touched)
        sums[highest % _SLOTS] += weights[n] * values[n]
    return basins


@kernel(forceinline=True)
def _cosine(first: np.ndarray, i: int, second: np.ndarray, j: int, either_way: bool) -> float:
    cosine = first[i, 0] * second[j, 0] + first[i, 1] * second[j, 1] + first[i, 2] * second[j, 2]
    return abs(cosine) if either_way else cosine


@kernel()
def _locate(
    peaks: np.ndarray, lobe: int, tops: np.ndarray, points: np.ndarray, neighbours: np.ndarray, symmetric: bool
) -> tuple[int, int]:
    """The direction nearest to a peak, and one in its basin: a top that adjoins the nearest, or else the nearest."""
    top, closest = tops[0], -2.0
    for n in tops:
        cosine = _cosine(peaks, lobe, points, n, symmetric)
        if cosine > closest:
            top, closest = n, cosine
    nearest, steps, has_moved = top, 0, True
    while has_moved:
        last = nearest
        for k in range(neighbours.shape[1]):
            cosine = _cosine(peaks, lobe, points, neighbours[last, k], symmetric)
            if cosine > closest:
                nearest, closest = neighbours[last, k], cosine
        has_moved = nearest != last
        steps += has_moved
    if steps > 1:
        top = nearest
    return nearest, top


@kernel()
def _integrate(
    signed: np.ndarray,
    peaks: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
    neighbours: np.ndarray,
    symmetric: bool,
    near: float,
    amplitude: np.ndarray,
    integral: np.ndarray,
) -> None:
    size, most = len(points), peaks.shape[1]
    order, spare = np.empty(size, np.uint64), np.empty(size, np.uint64)
    extends, owners, homes = np.empty(size, np.uint64), np.empty(size, np.uint64), np.empty(most, np.uint64)
    starts, tops, sums = np.empty((2, 256), np.uint32), np.empty(_BASINS, np.uint32), np.empty(int(_SLOTS))
    centres = np.empty(most, np.uint32)
    for voxel in range(len(signed)):
        values, own, lobes = signed[voxel], peaks[voxel], 0
        while lobes < most and _cosine(own, lobes, own, lobes, False) > 0:
            lobes += 1
        count = _sort_falling(values, order, spare, starts) if lobes else 0
        if not count:
            continue
        basins = _flood(values, order[:count], weights, neighbours, extends, owners, tops, sums)
        for lobe in range(lobes):
            nearest, centres[lobe] = _locate(own, lobe, tops[:basins], points, neighbours, symmetric)
            homes[lobe], amplitude[voxel, lobe], integral[voxel, lobe] = owners[centres[lobe]], values[nearest], 0
        for basin in range(basins):
            bit, top = np.uint64(1) << np.uint64(basin), tops[basin]
            owner, closest, residents = -1, near, 0
            for lobe in range(lobes):
                residents += homes[lobe] == bit
                cosine = 2.0 if homes[lobe] == bit else _cosine(own, lobe, points, top, True)
                if not symmetric and _cosine(points, centres[lobe], points, top, False) < -0.99:
                    cosine = max(cosine, 1.0)  # the lobe's other half
                if cosine >= closest:
                    owner, closest = lobe, cosine
            if residents < 2:
                if owner >= 0:
                    integral[voxel, owner] += sums[bit % _SLOTS]
                continue
            # Two peaks of a coarse sphere may lie in one basin here. Each then takes the directions nearer to it.
            for n in range(size):
                if owners[n] == bit:
                    closest = -1.0
                    for lobe in range(lobes):
                        cosine = _cosine(own, lobe, points, n, True)
                        if homes[lobe] == bit and cosine > closest:
                            owner, closest = lobe, cosine
                    integral[voxel, owner] += weights[n] * values[n]
