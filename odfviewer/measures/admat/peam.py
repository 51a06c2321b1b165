"""PEAM (Sun 2014, chapter 6): how far an ODF's points lie from the best single-fibre curve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.parallel import kernel
from odfviewer.measures.grid import Grid
from odfviewer.measures.sampling import Samples

HEMISPHERE_POINTS = 321  # PEAM is a sum, so it is scaled to the thesis' number of points

# The search runs over the logarithm of b/c - 1: a scan, as there can be two minima, then halving, then a parabola.
_LOWEST, _STEP, _STEPS, _HALVINGS = -5.0, 2.0, 9, 3


@dataclass(frozen=True)
class PeamFit:
    """The curve r = offset + scale / √(1 + sharpness · sin²θ), for min-max distances r, and its PEAM `value`."""

    value: float
    offset: float
    scale: float
    sharpness: float

    def curve(self, theta: ArrayLike) -> np.ndarray:
        """The fitted distance at angles `theta` from the reference, in radians."""
        return self.offset + self.scale / np.sqrt(1 + self.sharpness * np.sin(theta) ** 2)


def fit_peam(samples: Samples, grid: Grid) -> np.ndarray:
    """Fit the single-fibre curve to each ODF: the fields of `PeamFit` as (M, 4) float32. A sphere fits exactly."""
    fits = np.zeros((len(samples.high), 4), np.float32)
    fits[:, 1] = 1
    _fit(samples.amplitudes, samples.low, samples.high - samples.low, samples.reference, grid.axes, fits)
    return fits


@kernel(fastmath={"reassoc", "contract", "nsz"})
def _regress(sines: np.ndarray, radii: np.ndarray, position: float) -> tuple[Any, Any, Any]:
    """Least squares of centred `radii` on the curve of one sharpness: squares explained, scale, the curve's mean."""
    one, sharpness = np.float32(1), np.float32(math.exp(position))
    typical = one / np.sqrt(one + sharpness * np.float32(0.6))  # subtracted so that float32 sums do not cancel
    total = squares = products = np.float32(0)
    for n in range(len(sines)):
        shape = one / np.sqrt(one + sharpness * sines[n]) - typical
        total += shape
        squares += shape * shape
        products += shape * radii[n]
    mean = np.float64(total) / len(sines)
    spread = squares - mean * total
    scale = products / spread if products > 0 and spread > 1e-12 else 0.0
    return scale * products, scale, mean + typical


@kernel(fastmath={"reassoc", "contract", "nsz"})
def _fit(
    amplitudes: np.ndarray,
    low: np.ndarray,
    spans: np.ndarray,
    references: np.ndarray,
    axes: np.ndarray,
    fits: np.ndarray,
) -> None:
    size = amplitudes.shape[1]
    sines, radii, scan = np.empty(size, np.float32), np.empty(size, np.float32), np.zeros(_STEPS + 2)
    for voxel in range(len(amplitudes)):
        if spans[voxel] <= 0:
            continue
        x, y, z = axes[0, references[voxel]], axes[1, references[voxel]], axes[2, references[voxel]]
        mean, stretch = 0.0, 1 / spans[voxel]
        for n in range(size):
            mean += amplitudes[voxel, n]
        mean /= size
        for n in range(size):
            cosine = axes[0, n] * x + axes[1, n] * y + axes[2, n] * z
            sines[n] = 1 - cosine * cosine
            radii[n] = (amplitudes[voxel, n] - mean) * stretch

        best = 1
        for k in range(1, _STEPS + 1):
            scan[k] = _regress(sines, radii, _LOWEST + (k - 1) * _STEP)[0]
            if scan[k] > scan[best]:
                best = k
        position, step = _LOWEST + (best - 1) * _STEP, _STEP
        left, middle, right = scan[best - 1], scan[best], scan[best + 1]
        for _ in range(_HALVINGS):
            step /= 2
            below, above = _regress(sines, radii, position - step)[0], _regress(sines, radii, position + step)[0]
            if below > middle and below >= above:
                position, middle, right = position - step, below, middle
            elif above > middle:
                position, left, middle = position + step, middle, above
            else:
                left, right = below, above
        if left + right < 2 * middle:
            position += step * (left - right) / (2 * (left + right - 2 * middle))

        _, scale, centre = _regress(sines, radii, position)
        sharpness, residual = math.exp(position), 0.0
        for n in range(size):
            residual += (radii[n] - scale * (1 / math.sqrt(1 + sharpness * sines[n]) - centre)) ** 2
        fits[voxel, 0] = residual * HEMISPHERE_POINTS / size
        fits[voxel, 1] = (mean - low[voxel]) * stretch - scale * centre
        fits[voxel, 2], fits[voxel, 3] = scale, sharpness
