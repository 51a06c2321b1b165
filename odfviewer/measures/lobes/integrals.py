"""The size of each lobe of an ODF: its amplitude, integral, share and dispersion (Smith et al. 2013).

Every direction climbs to a maximum by its steepest neighbour, and belongs to the lobe of the peak at that maximum.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.parallel import kernel
from odfviewer.measures.grid import Grid, grid_for
from odfviewer.measures.sampling import evaluate
from odfviewer.measures.settings import AnalysisSettings

_DENSE = AnalysisSettings(sphere="2562")  # whatever the analysis uses, so that an integral does not change with Na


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
    signed = evaluate(coefficients, basis, grid) if isinstance(basis, ShBasis) else coefficients
    amplitude, integral = np.full((2, *present.shape), np.nan, np.float32)
    near = math.cos(math.radians(separation))
    _integrate(signed, np.ascontiguousarray(peaks), *_tables(grid), near, amplitude, integral)
    if isinstance(basis, ShBasis) and present.any():  # exactly at the peak, which lies between the grid's directions
        terms = basis.matrix(peaks[present]).T
        amplitude[present] = np.sum(terms * coefficients[np.nonzero(present)[0]], axis=1)
    return Lobes(amplitude, integral)


@lru_cache(maxsize=8)
def _tables(grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid's axes, each direction's solid angle (N,), and its neighbours (K, N), padded with itself."""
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
    neighbours = np.tile(np.arange(grid.size, dtype=np.uint32), (counts.max(initial=1), 1))
    owners = np.repeat(np.arange(grid.size), counts)
    neighbours[np.arange(len(listed)) - starts[owners], owners] = listed
    return grid.axes.astype(np.float32), 4 * np.pi * weights / weights.sum(), neighbours


@kernel(fastmath={"contract"})
def _integrate(
    signed: np.ndarray,
    peaks: np.ndarray,
    axes: np.ndarray,
    weights: np.ndarray,
    neighbours: np.ndarray,
    near: float,
    amplitude: np.ndarray,
    integral: np.ndarray,
) -> None:
    size, most = axes.shape[1], peaks.shape[1]
    uphill, positive, sums = np.empty(size, np.uint32), np.empty(size, np.uint32), np.zeros(size)
    cosines, tops = np.empty((most, size), np.float32), np.empty(most, np.uint32)
    for voxel in range(len(signed)):
        values, count, lobes = signed[voxel], 0, 0
        while (
            lobes < most and abs(peaks[voxel, lobes, 0]) + abs(peaks[voxel, lobes, 1]) + abs(peaks[voxel, lobes, 2]) > 0
        ):
            lobes += 1
        if not lobes:
            continue
        for n in range(size):
            uphill[n], positive[np.uint32(count)] = n, n
            count += values[n] > 0
        for c in range(count):
            best = n = positive[c]
            height = values[n]
            for k in range(len(neighbours)):
                other = neighbours[k, n]
                # On a level top, the lower index wins, so that the top is one maximum.
                is_higher = (values[other] > height) | ((values[other] == height) & (other < best))
                best, height = other if is_higher else best, max(height, values[other])
            uphill[n] = best
        for c in range(count):
            n = positive[c]
            top = uphill[n]
            while uphill[top] != top:
                top = uphill[top]
            uphill[n] = top
            sums[top] += weights[n] * values[n]
        is_shared = False
        for lobe in range(lobes):
            x, y, z = peaks[voxel, lobe, 0], peaks[voxel, lobe, 1], peaks[voxel, lobe, 2]
            row = cosines[lobe]
            for n in range(size):
                cosine = x * axes[0, n] + y * axes[1, n] + z * axes[2, n]
                row[n] = abs(cosine)  # as for the peaks, a direction and its opposite are one
            nearest = row.argmax()
            tops[lobe], amplitude[voxel, lobe], integral[voxel, lobe] = uphill[nearest], values[nearest], 0
            for other in range(lobe):
                is_shared |= tops[other] == tops[lobe]
        for c in range(count):
            n = positive[c]
            # Two peaks of a coarse sphere may lie under one maximum here. Each then takes the directions nearer to it.
            if not is_shared and uphill[n] != n:
                continue
            top, owner, closest = uphill[n], -1, -2.0
            for lobe in range(lobes):
                closeness = 2.0 + cosines[lobe, n] if tops[lobe] == top else cosines[lobe, top]
                if closeness >= near and closeness > closest:
                    owner, closest = lobe, closeness
            if owner >= 0:
                integral[voxel, owner] += weights[n] * values[n] if is_shared else sums[n]
        sums[:] = 0
