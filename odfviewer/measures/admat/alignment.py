"""Aligned sampling: each SH ODF is turned into a pose that it defines itself, so that its orientation has no effect.

The pose has the largest maximum on the z axis and the ODF's widest direction across it on the x axis. Icospheres are
mirror-symmetric in x, y and z, so the signs of those axes do not matter.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.parallel import kernel
from odfviewer.core.sh import degrees, rotation_matrix
from odfviewer.measures.grid import Grid, icosphere_grid
from odfviewer.measures.lobes.peaks import local_maxima
from odfviewer.measures.sampling import TIE, sample

_GAP = {642: math.radians(5.5), 2562: math.radians(2.8)}  # no direction is farther than this from the icosphere
_MOST_STEPS = 40
_ARRIVED = 1e-5  # radians; Newton's next step would be its square


class Posed(NamedTuple):
    coefficients: np.ndarray  # (M, C) float32, of the turned ODFs
    frames: np.ndarray  # (M, 3, 3) float64; `direction @ frame` takes a direction of the turned ODF to the world


def search_grid(basis: ShBasis) -> Grid:
    """The grid on which the climb to the largest maximum starts."""
    return icosphere_grid(642 if basis.order <= 12 else 2562)


def align(coefficients: np.ndarray, basis: ShBasis) -> Posed:
    """Turn each ODF of `coefficients` (M, C), contiguous float32, so that its largest maximum lies along z."""
    grid = search_grid(basis)
    samples = sample(coefficients, basis, grid)
    # By Bernstein's inequality, a maximum that the grid shows lower than this cannot be the largest.
    margin = (basis.order * _GAP[2 * grid.size]) ** 2 / 2
    starts = local_maxima(samples, grid, samples.high - margin * (samples.high - samples.low), 1.0)
    posed = Posed(coefficients.copy(), np.tile(np.eye(3), (len(coefficients), 1, 1)))
    _align(starts, grid.axes, basis.order, *_swap(basis.order), _pole_weights(basis.order), *posed)
    return posed


@cache
def _swap(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that exchanges y and z, so that a turn about z is one about y: its places (K, 2) and entries (K,)."""
    matrix = rotation_matrix(order, np.eye(3)[[0, 2, 1]])
    places = np.argwhere(np.abs(matrix) > 1e-11)
    return np.ascontiguousarray(places, np.uint32), matrix[tuple(places.T)]


@cache
def _pole_weights(order: int) -> np.ndarray:
    """(6, C): the weights of the coefficients in f, fx, fy, fxx, fxy and fyy at the pole, where only |m| ≤ 2 count."""
    degree, m = degrees(order)
    eigenvalue = degree * (degree + 1.0)
    slope, bend, saddle = -np.sqrt(eigenvalue / 2), -eigenvalue / 2, np.sqrt(np.abs(eigenvalue * (eigenvalue - 2)) / 8)
    weights = [
        1.0 * (m == 0),
        slope * (m == 1),
        slope * (m == -1),
        bend * (m == 0) + saddle * (m == 2),
        saddle * (m == -2),
        bend * (m == 0) - saddle * (m == 2),
    ]
    return np.array(weights) * np.sqrt((2 * degree + 1) / (4 * np.pi))


@kernel()
def _spin(odf: np.ndarray, order: int, cosine: float, sine: float) -> None:
    """Turn the ODF about z, so that the azimuth with this cosine and sine comes to lie along x."""
    c, s = 1.0, 0.0
    for m in range(1, order + 1):
        c, s = c * cosine - s * sine, s * cosine + c * sine
        for degree in range(m + m % 2, order + 1, 2):
            centre = degree * (degree + 1) // 2
            even, odd = odf[np.uint32(centre + m)], odf[np.uint32(centre - m)]
            odf[np.uint32(centre + m)], odf[np.uint32(centre - m)] = c * even + s * odd, c * odd - s * even


@kernel()
def _transform(odf: np.ndarray, places: np.ndarray, entries: np.ndarray, result: np.ndarray) -> None:
    for k in range(len(result)):
        result[k] = 0.0
    for k in range(len(entries)):
        result[places[k, 1]] += odf[places[k, 0]] * entries[k]


@kernel()
def _turn_axes(frame: np.ndarray, first: int, cosine: float, sine: float) -> None:
    """Turn axis `first` of `frame` towards the next one: x to y, or z to x."""
    second = (first + 1) % 3
    for k in range(3):
        a, b = frame[first, k], frame[second, k]
        frame[first, k], frame[second, k] = cosine * a + sine * b, cosine * b - sine * a


@kernel()
def _newton_step(local: np.ndarray, longest: float) -> tuple[float, float]:
    """The step uphill from the pole. The curvature is lowered just enough that it stays shorter than `longest`."""
    fx, fy, fxx, fxy, fyy = local[1], local[2], local[3], local[4], local[5]
    flattest = (fxx + fyy) / 2 + math.sqrt(((fxx - fyy) / 2) ** 2 + fxy * fxy)
    shift = max(0.0, flattest + math.sqrt(fx * fx + fy * fy) / longest)
    fxx, fyy = fxx - shift, fyy - shift
    determinant = fxx * fyy - fxy * fxy
    if not determinant > 1e-12 * (fxx + fyy) ** 2:  # on top of a ring, where every point is as good
        return 0.0, 0.0
    return (fxy * fy - fyy * fx) / determinant, (fxy * fx - fxx * fy) / determinant


@kernel()
def _azimuth(odf: np.ndarray, order: int) -> float:
    """The azimuth that an ODF defines by itself: the phase of its l = 2, m = 2 terms or else its strongest ones."""
    best, angle = 0.0, 0.0
    for degree in range(2, order + 1, 2):
        centre = degree * (degree + 1) // 2
        for m in range(1, degree + 1):
            power = (odf[centre + m] ** 2 + odf[centre - m] ** 2) * (1e6 if degree == m == 2 else 1.0)
            if power > best * 1.001:
                best, angle = power, math.atan2(odf[centre - m], odf[centre + m]) / m
    return angle


@kernel()
def _align(
    starts: np.ndarray,
    axes: np.ndarray,
    order: int,
    places: np.ndarray,
    entries: np.ndarray,
    weights: np.ndarray,
    coefficients: np.ndarray,
    frames: np.ndarray,
) -> None:
    width = coefficients.shape[1]
    original, odf, swapped = np.empty(width), np.empty(width), np.empty(width)
    frame, local = np.empty((3, 3)), np.empty(6)
    x_axis, z_axis = np.int64(0), np.int64(2)  # typed, or each literal would compile its own `_turn_axes`
    for voxel in range(len(coefficients)):
        for k in range(width):
            original[k] = coefficients[voxel, k]
        best = 0.0
        for start in starts[voxel]:
            if start < 0:
                break
            for k in range(width):
                odf[k] = original[k]
            for k in range(9):
                frame[k // 3, k % 3] = k % 4 == 0
            x, y, z = axes[0, start], axes[1, start], axes[2, start]
            # Each step turns the point (x, y, z) to the pole, where slope and curvature are sums of coefficients.
            for step in range(_MOST_STEPS):
                tilt = math.sqrt(x * x + y * y)
                if tilt > 0:
                    _spin(odf, order, x / tilt, y / tilt)
                    _turn_axes(frame, x_axis, x / tilt, y / tilt)
                    _transform(odf, places, entries, swapped)
                    _spin(swapped, order, z, -tilt)
                    _transform(swapped, places, entries, odf)
                    _turn_axes(frame, z_axis, z, tilt)
                if step > 0 and tilt < _ARRIVED:
                    break
                for row in range(6):
                    local[row] = 0.0
                for k in range(width):
                    for row in range(6):
                        local[row] += weights[row, k] * odf[k]
                x, y = _newton_step(local, 1.0 / order)
                z = math.sqrt(1 - x * x - y * y)
            if local[0] > best * (1 + TIE):
                best = local[0]
                angle = _azimuth(odf, order)
                _spin(odf, order, math.cos(angle), math.sin(angle))
                _turn_axes(frame, x_axis, math.cos(angle), math.sin(angle))
                for k in range(width):
                    coefficients[voxel, k] = odf[k]
                for k in range(9):
                    frames[voxel, k // 3, k % 3] = frame[k // 3, k % 3]
