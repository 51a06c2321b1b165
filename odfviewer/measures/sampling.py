"""ODFs as amplitudes on a grid, with each one's range and reference direction."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.parallel import kernel
from odfviewer.measures.grid import Grid

FLAT = 1e-6  # an ODF whose range is at most this share of its maximum is a sphere
FLAT_SH = 1e-5  # a float32 CSA fit leaves ripples of up to 5e-6 on noise-free water
TIE = 2e-6  # amplitudes this close, as a share of the maximum, differ only by float32 rounding

_CHUNK_VALUES = 1 << 19
_VOXELS_A_PASS, _TERMS_A_PASS = 4, 5
_TILE = 321


class Samples(NamedTuple):
    """M ODFs on a grid of N directions. `high` is 0 for a voxel with no ODF."""

    amplitudes: np.ndarray  # (M, N) float32, clipped at 0
    low: np.ndarray  # (M,) float64, the smallest amplitude
    high: np.ndarray  # (M,) float64, the largest
    tie: np.ndarray  # (M,) float64, the difference up to which two amplitudes count as equal
    reference: np.ndarray  # (M,) int64, the first direction that ties with the largest amplitude

    @property
    def isotropic(self) -> np.ndarray:
        return (self.high > 0) & (self.low == self.high)


def chunk_size(grid: Grid) -> int:
    """A number of voxels whose amplitudes fit in a core's cache."""
    return max(1, min(1024, _CHUNK_VALUES // grid.size))


def origins(low: np.ndarray, high: np.ndarray, normalize: str) -> np.ndarray:
    """The amplitude (M,) that becomes distance 0, so that r = (amplitude - origin) / (high - origin)."""
    return np.where(low == high, 0.0, low) if normalize == "minmax" else np.zeros_like(low)


def sample(coefficients: np.ndarray, basis: Basis, grid: Grid) -> Samples:
    """Sample `coefficients` (M, C), contiguous float32. A sampled basis must come with its own grid."""
    if isinstance(basis, ShBasis):
        return from_amplitudes(evaluate(coefficients, basis, grid), FLAT_SH)
    return from_amplitudes(coefficients.copy())


def from_amplitudes(amplitudes: np.ndarray, flat: float = FLAT) -> Samples:
    """Make `Samples` of `amplitudes` (M, N), contiguous float32. In place, it clips them and smooths spheres."""
    count = len(amplitudes)
    limits = np.empty((2, count), np.float32)
    _clip(amplitudes.view(np.int32), limits.view(np.int32))
    low, high = limits.astype(np.float64)
    spheres = high - low <= flat * high
    amplitudes[spheres], low[spheres] = high[spheres, None], high[spheres]
    tie = np.minimum(TIE * high, 1e-3 * (high - low))
    reference = np.zeros(count, np.int64)
    _first_above(amplitudes.view(np.int32), (high - tie).astype(np.float32).view(np.int32), reference)
    return Samples(amplitudes, low, high, tie, reference)


def evaluate(coefficients: np.ndarray, basis: ShBasis, grid: Grid) -> np.ndarray:
    """The signed amplitudes (M, N) float32 of SH `coefficients` (M, C), contiguous float32.

    BLAS picks its order of summation by the shape of the product, so a voxel would round differently alone and in a
    slice, and could fall into another ring. This product adds each voxel's terms in one order.
    """
    amplitudes = np.empty((len(coefficients), grid.size), np.float32)
    _multiply(coefficients, _tiles(basis, grid), amplitudes)
    return amplitudes


@lru_cache(maxsize=16)
def _tiles(basis: ShBasis, grid: Grid) -> np.ndarray:
    """The basis, cut along the directions into tiles (T, C, W) that stay in the cache, and padded with zeros.

    The terms are reversed: added last, the large mean does not round the small ones, so a sphere stays a sphere.
    """
    width = min(grid.size, _TILE)
    matrix = np.pad(basis.matrix(grid.axes.T)[::-1], ((0, -basis.size % _TERMS_A_PASS), (0, -grid.size % width)))
    return np.ascontiguousarray(matrix.reshape(len(matrix), -1, width).swapaxes(0, 1))


@kernel(fastmath={"contract"})
def _multiply(coefficients: np.ndarray, tiles: np.ndarray, product: np.ndarray) -> None:
    # Four voxels by five terms a pass keep the multipliers busy; one by one would wait on memory.
    (count, terms), width = coefficients.shape, tiles.shape[2]
    block, sums = np.zeros((_VOXELS_A_PASS, tiles.shape[1]), np.float32), np.zeros((_VOXELS_A_PASS, width), np.float32)
    for first in range(0, count, _VOXELS_A_PASS):
        slots = min(_VOXELS_A_PASS, count - first)
        for slot in range(slots):
            for k in range(terms):
                block[slot, k] = coefficients[first + slot, np.uint32(terms - 1 - k)]
        for tile in range(len(tiles)):
            y = tiles[tile]
            for k in range(0, len(y), _TERMS_A_PASS):
                a0, a1, a2, a3, a4 = block[0, k], block[0, k + 1], block[0, k + 2], block[0, k + 3], block[0, k + 4]
                b0, b1, b2, b3, b4 = block[1, k], block[1, k + 1], block[1, k + 2], block[1, k + 3], block[1, k + 4]
                c0, c1, c2, c3, c4 = block[2, k], block[2, k + 1], block[2, k + 2], block[2, k + 3], block[2, k + 4]
                d0, d1, d2, d3, d4 = block[3, k], block[3, k + 1], block[3, k + 2], block[3, k + 3], block[3, k + 4]
                for n in range(width):
                    y0, y1, y2, y3, y4 = y[k, n], y[k + 1, n], y[k + 2, n], y[k + 3, n], y[k + 4, n]
                    sums[0, n] = sums[0, n] + a0 * y0 + a1 * y1 + a2 * y2 + a3 * y3 + a4 * y4
                    sums[1, n] = sums[1, n] + b0 * y0 + b1 * y1 + b2 * y2 + b3 * y3 + b4 * y4
                    sums[2, n] = sums[2, n] + c0 * y0 + c1 * y1 + c2 * y2 + c3 * y3 + c4 * y4
                    sums[3, n] = sums[3, n] + d0 * y0 + d1 * y1 + d2 * y2 + d3 * y3 + d4 * y4
            for slot in range(slots):
                row = product[first + slot, tile * width : (tile + 1) * width]
                for n in range(len(row)):
                    row[n] = sums[slot, n]
                for n in range(width):
                    sums[slot, n] = 0


# Floats from 0 up are ordered like their bits, and integer comparisons vectorise where float ones, for fear of NaN,
# do not. So the next two kernels see the amplitudes as int32.
_EXPONENT = 0x7F800000


@kernel()
def _clip(bits: np.ndarray, limits: np.ndarray) -> None:
    for voxel in range(len(bits)):
        low, high, exponent = np.int32(_EXPONENT), np.int32(0), np.int32(0)
        for n in range(bits.shape[1]):
            exponent = max(exponent, np.int32(bits[voxel, n] & _EXPONENT))
            value = max(bits[voxel, n], np.int32(0))
            bits[voxel, n] = value
            low, high = min(low, value), max(high, value)
        if exponent == _EXPONENT:  # NaN or infinite
            low = high = np.int32(0)
            for n in range(bits.shape[1]):
                bits[voxel, n] = 0
        limits[0, voxel], limits[1, voxel] = low, high


@kernel()
def _first_above(bits: np.ndarray, levels: np.ndarray, first: np.ndarray) -> None:
    for voxel in range(len(bits)):
        last = found = np.int32(bits.shape[1] - 1)
        level = levels[voxel]
        for n in range(bits.shape[1]):
            found = min(found, np.int32(n) if bits[voxel, n] >= level else last)
        first[voxel] = found
