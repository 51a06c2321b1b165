"""Real, even spherical harmonics (SH). Everything inside the program is in MRtrix3's orthonormal basis."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from odfviewer.core.sphere import icosphere, unit

MAX_ORDER = 20
SH_BASES = ("mrtrix3", "tournier07-legacy", "descoteaux07", "descoteaux07-legacy")


def coefficient_count(order: int) -> int:
    return (order + 1) * (order + 2) // 2


def order_of(count: int) -> int | None:
    """The even order, up to `MAX_ORDER`, that has `count` coefficients, or None."""
    return next((order for order in range(0, MAX_ORDER + 1, 2) if coefficient_count(order) == count), None)


def even_part(count: int) -> tuple[int, np.ndarray] | None:
    """For `count` coefficients, with or without odd orders: the even order from 2 up, and its coefficients' indices."""
    if order := order_of(count):
        return order, np.arange(count)
    highest = math.isqrt(count) - 1
    if (highest + 1) ** 2 != count or not 2 <= highest <= MAX_ORDER + 1:
        return None
    order = highest - highest % 2
    degree, m = degrees(order)
    return order, degree * (degree + 1) + m


def degrees(order: int) -> tuple[np.ndarray, np.ndarray]:
    """l and m of each coefficient, both (C,): l rising, and m from -l to l."""
    pairs = np.array([(degree, m) for degree in range(0, order + 1, 2) for m in range(-degree, degree + 1)])
    return pairs[:, 0], pairs[:, 1]


def sh_matrix(order: int, directions: np.ndarray) -> np.ndarray:
    """The basis at `directions` (N, 3), as (N, C) float64, so that amplitudes = matrix @ coefficients."""
    x, y, z = np.ascontiguousarray(unit(directions).reshape(-1, 3).T)
    basis = np.empty((coefficient_count(order), len(x)))
    # (x + iy)^m carries both sin^m θ and the azimuth, so the Legendre recurrence needs no angle and has no pole.
    cosine, sine = np.ones_like(x), np.zeros_like(x)
    diagonal = np.sqrt(1 / (4 * np.pi))
    for m in range(order + 1):
        if m:
            cosine, sine = cosine * x - sine * y, cosine * y + sine * x
            diagonal *= -np.sqrt((2 * m + 1) / (2 * m))
        before, legendre = np.zeros_like(x), np.full_like(x, diagonal * (np.sqrt(2) if m else 1))
        for degree in range(m, order + 1):
            if degree > m:
                step = np.sqrt((4 * degree**2 - 1) / (degree**2 - m**2))
                back = np.sqrt(((degree - 1) ** 2 - m**2) / (4 * (degree - 1) ** 2 - 1))
                before, legendre = legendre, step * (z * legendre - back * before)
            if degree % 2 == 0:
                centre = degree * (degree + 1) // 2
                basis[centre - m] = legendre * sine
                basis[centre + m] = legendre * cosine
    return basis.T


def to_mrtrix3(order: int, basis: str) -> np.ndarray:
    """The (C, C) matrix T for which `coefficients @ T` takes one of `SH_BASES` to MRtrix3's."""
    _, m = degrees(order)
    index = np.arange(len(m))
    target, factor = {
        "mrtrix3": (index, np.ones(len(m))),
        "tournier07-legacy": (index, np.where(m == 0, 1, np.sqrt(0.5))),
        "descoteaux07": (index - 2 * m, np.where((m < 0) & (m % 2 == 1), -1, 1)),
        "descoteaux07-legacy": (index - 2 * m, np.ones(len(m))),
    }[basis]
    matrix = np.zeros((len(m), len(m)))
    matrix[index, target] = factor
    return matrix


@cache
def _fit_points(order: int) -> tuple[np.ndarray, np.ndarray]:
    directions = icosphere(162 if order <= 8 else 642 if order <= 16 else 2562).half
    return directions, np.linalg.pinv(sh_matrix(order, directions))


def rotation_matrix(order: int, rotation: np.ndarray) -> np.ndarray:
    """The (C, C) matrix T for which `coefficients @ T` has a lobe at `rotation @ v` wherever there was one at v.

    `rotation` is any orthogonal 3x3 matrix, mirrors included.
    """
    directions, fit = _fit_points(order)
    degree, _ = degrees(order)
    matrix = (fit @ sh_matrix(order, directions @ rotation)).T
    return np.where(degree[:, None] == degree, matrix, 0.0)
