"""From structure tensors to directions, and from directions to sums of SH."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from odfviewer.core.parallel import kernel

WORK_SHAPE = (7, 512)  # of `add_plane`'s float32 scratch: so many directions' recurrences run side by side
_DEGENERATE = 1e-6  # of the trace: two eigenvalues closer than this differ only by rounding


@kernel(fastmath={"contract", "arcp"})
def least_varying(tensors: np.ndarray, to_world: np.ndarray, out: np.ndarray) -> None:
    """For `tensors` (6, N) as xx, yy, zz, xy, xz, yz, fill `out` (4, N) with a unit world vector and the FA.

    The vector is the eigenvector of the smallest eigenvalue, through `to_world` (3, 3). Where the tensor is 0, not
    finite, or has no single smallest eigenvalue, the FA is -1.
    """
    m00, m01, m02 = to_world[0, 0], to_world[0, 1], to_world[0, 2]
    m10, m11, m12 = to_world[1, 0], to_world[1, 1], to_world[1, 2]
    m20, m21, m22 = to_world[2, 0], to_world[2, 1], to_world[2, 2]
    for i in range(tensors.shape[1]):
        scale = 1 / (np.float64(tensors[0, i]) + tensors[1, i] + tensors[2, i])
        a, b, c = tensors[0, i] * scale - 1 / 3, tensors[1, i] * scale - 1 / 3, tensors[2, i] * scale - 1 / 3
        d, e, f = tensors[3, i] * scale, tensors[4, i] * scale, tensors[5, i] * scale
        spread = a * a + b * b + c * c + 2 * (d * d + e * e + f * f)
        p = math.sqrt(spread / 6)
        determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
        # The smallest eigenvalue of the traceless part is -p (1 + u), where u² (3 + u) = gap and u is from 0 to 1.
        # Newton's method finds it with no arc cosine, which would not vectorise.
        gap = max(2 - determinant / (p * p * p), 1e-30)
        u = math.sqrt(gap)
        u *= 0.5725 - 0.0375 * u
        u -= (u * u * (3 + u) - gap) / (u * (6 + 3 * u))
        u -= (u * u * (3 + u) - gap) / (u * (6 + 3 * u))
        shift = p * (1 + u)
        a, b, c = a + shift, b + shift, c + shift
        # Each column of the adjugate is a multiple of the eigenvector; that with the largest diagonal is surest.
        xx, yy, zz = b * c - f * f, a * c - e * e, a * b - d * d
        xy, xz, yz = e * f - d * c, d * f - b * e, d * e - a * f
        first, second = (xx >= yy) & (xx >= zz), yy >= zz
        x = xx if first else xy if second else xz
        y = xy if first else yy if second else yz
        z = xz if first else yz if second else zz
        x, y, z = m00 * x + m01 * y + m02 * z, m10 * x + m11 * y + m12 * z, m20 * x + m21 * y + m22 * z
        inverse_length = 1 / math.sqrt(x * x + y * y + z * z)
        fa = math.sqrt(1.5 * spread / (spread + 1 / 3))
        out[0, i], out[1, i], out[2, i] = x * inverse_length, y * inverse_length, z * inverse_length
        out[3, i] = fa if 2 * p * u > _DEGENERATE else -1


@cache
def legendre_steps(order: int) -> np.ndarray:
    """(3, m, l) float32: the factors of P(l) = ([0] z² + [1]) P(l - 2) - [2] P(l - 4), for P over sin^m θ.

    At the first even l of each m, [0] is P itself, over z if m is odd.
    """
    steps = np.zeros((3, order + 1, order + 1))
    diagonal = math.sqrt(1 / (4 * math.pi))
    for m in range(order + 1):
        diagonal *= -math.sqrt((2 * m + 1) / (2 * m)) if m else 1

        def link(degree: int, m: int = m) -> float:  # z P(l) = link(l + 1) P(l + 1) + link(l) P(l - 1)
            return math.sqrt((degree**2 - m**2) / (4 * degree**2 - 1)) if degree > m else 0.0

        steps[0, m, m + m % 2] = diagonal * (math.sqrt(2) if m else 1) / (link(m + 1) if m % 2 else 1)
        for degree in range(m + m % 2 + 2, order + 1, 2):
            factors = 1, -(link(degree - 1) ** 2) - link(degree - 2) ** 2, link(degree - 2) * link(degree - 3)
            steps[:, m, degree] = np.divide(factors, link(degree) * link(degree - 1))
    return steps.astype(np.float32)


@kernel(fastmath={"contract", "reassoc"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _add_basis(work: np.ndarray, count: int, steps: np.ndarray, sums: np.ndarray) -> None:
    """Add `core.sh.sh_matrix`, summed over the directions work[:3, :count], to `sums` (C,)."""
    x, y, z, cosine, sine, before, legendre = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    order = steps.shape[1] - 1
    for i in range(count):
        cosine[i], sine[i] = 1, 0
    for m in range(order + 1):
        first = m + m % 2
        for degree in range(first, order + 1, 2):
            rise, level, back = steps[0, m, degree], steps[1, m, degree], steps[2, m, degree]
            with_cosine, with_sine = np.float32(0), np.float32(0)
            if degree == first:
                for i in range(count):
                    value = rise * z[i] if m % 2 else rise
                    before[i], legendre[i] = 0, value
                    with_cosine += value * cosine[i]
                    with_sine += value * sine[i]
            else:
                for i in range(count):
                    value = (rise * z[i] * z[i] + level) * legendre[i] - back * before[i]
                    before[i] = value
                    with_cosine += value * cosine[i]
                    with_sine += value * sine[i]
                before, legendre = legendre, before
            centre = degree * (degree + 1) // 2
            sums[centre + m] += with_cosine
            sums[centre - m] += with_sine
        for i in range(count):
            cosine[i], sine[i] = cosine[i] * x[i] - sine[i] * y[i], cosine[i] * y[i] + sine[i] * x[i]


@kernel()
def add_plane(
    vectors: np.ndarray,
    kept: np.ndarray,
    side_x: int,
    side_y: int,
    steps: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add the SH of a plane's `vectors` (3, Y, X), where `kept` (Y, X), to its blocks' `sums` (rows, columns, C)."""
    height, width = kept.shape
    for row in range(sums.shape[0]):
        for column in range(sums.shape[1]):
            count = 0
            for y in range(row * side_y, min(height, (row + 1) * side_y)):
                for x in range(column * side_x, min(width, (column + 1) * side_x)):
                    if kept[y, x]:
                        for axis in range(3):
                            work[axis, count] = vectors[axis, y, x]
                        count += 1
                        if count == work.shape[1]:
                            _add_basis(work, count, steps, sums[row, column])
                            count = 0
            if count:
                _add_basis(work, count, steps, sums[row, column])
