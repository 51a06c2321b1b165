"""The peaks of ODFs: found on the grid, then placed between its directions."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.parallel import kernel
from odfviewer.core.sphere import unit
from odfviewer.measures.grid import Grid
from odfviewer.measures.sampling import Samples, origins
from odfviewer.measures.settings import AnalysisSettings

MAX_PEAKS = 16


class Peaks(NamedTuple):
    """The peaks of M ODFs: up to MAX_PEAKS a voxel, strongest first."""

    indices: np.ndarray  # (M, MAX_PEAKS) int32, the direction of the grid at each peak, then -1
    directions: np.ndarray  # (M, MAX_PEAKS, 3) float32, unit vectors in the grid's frame, then 0
    heights: np.ndarray  # (M, MAX_PEAKS) float32, the normalised distance r, then 0

    @property
    def counts(self) -> np.ndarray:
        return np.count_nonzero(self.indices >= 0, axis=1)


def find_peaks(samples: Samples, grid: Grid, settings: AnalysisSettings) -> Peaks:
    """The maxima of each ODF that pass the three peak settings."""
    origin = origins(samples.low, samples.high, settings.normalize)
    levels = np.maximum(origin + settings.peak_threshold * (samples.high - origin), settings.peak_amplitude)
    indices = local_maxima(samples, grid, levels, math.cos(math.radians(settings.peak_separation)) + 1e-9)
    directions, heights = np.zeros((*indices.shape, 3), np.float32), np.zeros(indices.shape, np.float32)
    _place(samples.amplitudes, origin, samples.high, indices, *grid.edges, *_local_fits(grid), directions, heights)
    return Peaks(indices, directions, heights)


def local_maxima(samples: Samples, grid: Grid, levels: np.ndarray, closest: float) -> np.ndarray:
    """(M, MAX_PEAKS) directions, then -1: the maxima that reach `levels` (M,) and whose |cosine| with each stronger one
    is at most `closest`. A sphere has none."""
    levels = np.where((samples.high > 0) & ~samples.isotropic, levels - samples.tie, np.inf)
    indices = np.full((len(levels), MAX_PEAKS), -1, np.int32)
    _search(samples.amplitudes, levels, samples.tie, grid.axes, *grid.edges, closest, indices)
    return indices


def crossing_angles(peaks: Peaks) -> np.ndarray:
    """The angle (M,) in degrees between the two strongest peaks; 0 with fewer than two."""
    products = peaks.directions[:, 0].astype(np.float64) * peaks.directions[:, 1]
    cosines = np.minimum(np.abs(products[:, 0] + products[:, 1] + products[:, 2]), 1)
    return np.where(peaks.indices[:, 1] >= 0, np.degrees(np.arccos(cosines)), 0)


@lru_cache(maxsize=16)
def _local_fits(grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a quadratic through each direction and its neighbours: the local axes x, y and outwards (N, 3, 3); each
    edge's weight (E, 5) in the derivatives fx, fy, fxx, fxy and fyy; and how far (N,) the fit may move a peak."""
    starts, neighbours = grid.edges
    firsts = starts[:-1].astype(np.intp)
    owners = np.repeat(np.arange(grid.size), np.diff(starts))
    outwards = grid.axes.T
    across = unit(np.cross(outwards, np.eye(3)[np.argmin(np.abs(outwards), axis=1)]))
    frames = np.stack([across, np.cross(outwards, across), outwards], axis=1)
    local = np.einsum("eij,ej->ie", frames[owners], outwards[neighbours])
    x, y = local[:2] * (np.where(local[2] < 0, -1, 1) if grid.symmetric else 1)
    terms = np.column_stack([x, y, x * x / 2, x * y, y * y / 2])
    normal = np.add.reduceat(terms[:, :, None] * terms[:, None, :], firsts)
    weights = np.einsum("eij,ej->ei", np.linalg.inv(normal + 1e-14 * np.eye(5))[owners], terms)
    reach = np.where(np.diff(starts) >= 5, 0.75 * np.minimum.reduceat(np.hypot(x, y), firsts), 0.0)
    return np.ascontiguousarray(frames), np.ascontiguousarray(weights), reach


@kernel()
def _search(
    amplitudes: np.ndarray,
    levels: np.ndarray,
    tie: np.ndarray,
    axes: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    closest: float,
    indices: np.ndarray,
) -> None:
    size = amplitudes.shape[1]
    candidates, listed_for = np.empty(size, np.uint32), np.zeros(size, np.int64)
    for voxel in range(len(amplitudes)):
        values, slack = amplitudes[voxel], tie[voxel]
        # Each list is shortened by counting, not by branching, which the processor could not predict.
        tall = 0
        for n in range(size):
            candidates[np.uint32(tall)] = n
            tall += values[n] >= levels[voxel]
        count = 0
        for c in range(tall):
            n = candidates[c]
            value, beaten = values[n] + slack, False
            for edge in range(starts[n], starts[n + np.uint32(1)]):
                beaten |= values[neighbours[edge]] > value
            candidates[np.uint32(count)] = n
            count += not beaten
        # Points that tie are a maximum together or not at all: one that ties with a slope is on a shoulder.
        for c in range(count):
            listed_for[candidates[c]] = voxel + 1
        before = size + 1
        while count < before:
            before, count = count, 0
            for c in range(before):
                n = candidates[c]
                for edge in range(starts[n], starts[n + np.uint32(1)]):
                    if values[neighbours[edge]] >= values[n] - slack and listed_for[neighbours[edge]] != voxel + 1:
                        listed_for[n] = 0
                candidates[count] = n
                count += listed_for[n] != 0
        for peak in range(indices.shape[1]):
            if count == 0:
                break
            best = np.float32(0)
            for c in range(count):
                best = max(best, values[candidates[c]])
            first = 0
            while values[candidates[first]] < best - slack:
                first += 1
            chosen = candidates[first]
            indices[voxel, peak] = chosen
            kept = 0
            for c in range(count):
                n = candidates[c]
                cosine = axes[0, n] * axes[0, chosen] + axes[1, n] * axes[1, chosen] + axes[2, n] * axes[2, chosen]
                if n != chosen and abs(cosine) <= closest:
                    candidates[kept] = n
                    kept += 1
            count = kept


@kernel()
def _place(
    amplitudes: np.ndarray,
    origin: np.ndarray,
    high: np.ndarray,
    indices: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
    reach: np.ndarray,
    directions: np.ndarray,
    heights: np.ndarray,
) -> None:
    for voxel in range(len(amplitudes)):
        for peak in range(indices.shape[1]):
            n = indices[voxel, peak]
            if n < 0:
                break
            value = np.float64(amplitudes[voxel, n])
            heights[voxel, peak] = (value - origin[voxel]) / (high[voxel] - origin[voxel])
            fx = fy = fxx = fxy = fyy = x = y = 0.0
            for edge in range(starts[n], starts[n + 1]):
                rise = amplitudes[voxel, neighbours[edge]] - value
                fx += weights[edge, 0] * rise
                fy += weights[edge, 1] * rise
                fxx += weights[edge, 2] * rise
                fxy += weights[edge, 3] * rise
                fyy += weights[edge, 4] * rise
            determinant = fxx * fyy - fxy * fxy
            if fxx < 0 and determinant > 0:
                x, y = (fxy * fy - fyy * fx) / determinant, (fxy * fx - fxx * fy) / determinant
                step = math.sqrt(x * x + y * y)
                if step > reach[n]:
                    x, y = x * reach[n] / step, y * reach[n] / step
            z = math.sqrt(1 - x * x - y * y)
            for axis in range(3):
                directions[voxel, peak, axis] = x * frames[n, 0, axis] + y * frames[n, 1, axis] + z * frames[n, 2, axis]
