"""Analytical q-ball (AQBI; Descoteaux et al. 2007) and constant-solid-angle q-ball (CSA; Aganj et al. 2010).

Both take the attenuation (M, N), the signal over its b0, and are scaled as in DIPY.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from odfviewer.core.sh import degrees, sh_matrix

SMOOTHING = 0.006
Fit = Callable[[np.ndarray], np.ndarray]
"""Its matrix products are in float64: in float32, BLAS would round a voxel differently alone than in its slice."""


def aqbi(directions: np.ndarray, order: int, smoothing: float, weights: np.ndarray | None = None) -> Fit:
    """The AQBI fit, from attenuations (M, N) to SH (M, C). `weights` (N,) say how much each direction counts."""
    matrix = _funk_radon(directions, order, smoothing, weights)
    return lambda attenuation: attenuation @ matrix


def csa(directions: np.ndarray, order: int, smoothing: float) -> Fit:
    degree, _ = degrees(order)
    matrix = _funk_radon(directions, order, smoothing) * -degree * (degree + 1) / (8 * np.pi)

    def fit(attenuation: np.ndarray) -> np.ndarray:
        odfs = np.log(-np.log(np.clip(attenuation, 0.001, 0.999))) @ matrix
        odfs[:, 0] = 1 / np.sqrt(4 * np.pi)
        return odfs

    return fit


def _funk_radon(directions: np.ndarray, order: int, smoothing: float, weights: np.ndarray | None = None) -> np.ndarray:
    """(N, C): a Laplace-Beltrami regularised SH fit, then the mean over each direction's equator."""
    degree, _ = degrees(order)
    roots = np.ones(len(directions)) if weights is None else np.sqrt(weights)
    penalty = np.diag(np.sqrt(smoothing) * degree * (degree + 1))
    inverse = np.linalg.pinv(np.vstack([sh_matrix(order, directions) * roots[:, None], penalty]), rcond=1e-10)
    legendre_at_zero = np.array([(-1) ** (n // 2) * math.comb(n, n // 2) / 2**n for n in degree.tolist()])
    return (inverse[:, : len(directions)] * roots).T * legendre_at_zero
