"""Anisotropy: GFA and GA of an ODF, and FA, MD and Westin's linearity of a tensor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.parallel import kernel


class Moments(NamedTuple):
    """The mean and variance (M,) float64 of raw amplitudes over the sphere, up to a factor that all voxels share."""

    mean: np.ndarray
    variance: np.ndarray


def moments(coefficients: np.ndarray, basis: Basis) -> Moments:
    """The `Moments` of `coefficients` (M, C), contiguous float32. For SH they are exact, by Parseval's theorem."""
    result = np.empty((2, len(coefficients)))
    _moments(coefficients, isinstance(basis, ShBasis), result)
    return Moments(*result)


def gfa(spread: Moments, basis: Basis) -> np.ndarray:
    """Standard deviation over root mean square (Tuch 2004), with his factor n / (n - 1) for n stored amplitudes."""
    count = basis.size * (2 if basis.symmetric else 1)
    factor = 1.0 if isinstance(basis, ShBasis) else count / max(count - 1, 1)
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.minimum(factor * spread.variance / (spread.variance + spread.mean**2), 1))


def ga(spread: Moments) -> np.ndarray:
    """Generalised anisotropy, as in Sun 2014, Eq. 6.2 to 6.4."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        variance = spread.variance / (9 * spread.mean**2)
        return 1 - 1 / (1 + (250 * variance) ** (1 + 1 / (1 + 5000 * variance)))


def fa(eigenvalues: np.ndarray) -> np.ndarray:
    """Fractional anisotropy (M,) of `eigenvalues` (M, 3), none below 0."""
    a, b, c = eigenvalues.T
    return np.sqrt(_share(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2, a * a + b * b + c * c))


def md(eigenvalues: np.ndarray) -> np.ndarray:
    a, b, c = eigenvalues.T
    return (a + b + c) / 3


def cl(eigenvalues: np.ndarray) -> np.ndarray:
    """Westin's linearity (M,) of `eigenvalues` (M, 3), largest first, as in Sun 2014, Eq. 6.11."""
    a, b, c = eigenvalues.T
    return _share(a - b, a + b + c)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


@kernel(fastmath={"reassoc", "contract"})
def _moments(coefficients: np.ndarray, are_sh: bool, result: np.ndarray) -> None:
    width = coefficients.shape[1]
    for voxel in range(len(coefficients)):
        mean = squares = 0.0
        if are_sh:
            mean = np.float64(coefficients[voxel, 0])
            for k in range(width - 1):
                squares += np.float64(coefficients[voxel, k + 1]) ** 2
        else:
            for k in range(width):
                mean += coefficients[voxel, k]
            mean /= width
            for k in range(width):
                squares += (coefficients[voxel, k] - mean) ** 2
            squares /= width
        result[0, voxel], result[1, voxel] = mean, squares
