"""Constrained spherical deconvolution of one tissue (Tournier et al. 2007), with DIPY's constraint or MRtrix3's."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sh import coefficient_count, degrees, sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.csd.dipy_sphere import DIPY_DIRECTIONS
from odfviewer.reconstruct.csd.penalty import make_penalty, solve

_SINGULAR = 1e-12  # of the l = 0 term: below this the data alone leave the FOD open,
_RIDGE = 1e-8  # and this much is added to the diagonal
_CHUNK = 512


class Deconvolution:
    """Single-tissue CSD. Call it with signals (M, N) along `directions` (N, 3) to get FODs (M, C) float32.

    `response` holds the m = 0 coefficients of one fibre's signal, in the signals' unit; its FOD integrates to 1.
    `constraint` is "dipy" or "mrtrix3", and `weight` scales its rows.
    """

    def __init__(
        self, directions: np.ndarray, response: np.ndarray, order: int, weight: float = 1.0, constraint: str = "dipy"
    ) -> None:
        gains = convolution_gains(response, order)
        design = sh_matrix(order, directions) * (gains / gains[0])
        normal = design.T @ design
        if constraint == "dipy":
            self._threshold = 0.1  # of the FOD's mean: lower amplitudes are penalised
            strength = len(gains) ** 2 / 362
            ridge = _RIDGE * (np.linalg.eigvalsh(normal)[0] < _SINGULAR * normal[0, 0])
        else:  # MRtrix3 scales each of its 300 rows by 50 / 300 of the response's first coefficient
            self._threshold, strength, ridge = 0.0, 50**2 / (300 * 4 * np.pi), 2e-4
        sphere = constraint_directions(order, constraint)
        self._penalty = make_penalty(sphere, order, weight**2 * strength / len(sphere))
        self._normal = normal + ridge * normal[0, 0] * np.eye(len(gains))
        self._inverse = np.linalg.inv(self._normal)
        self._projection = design / gains[0]

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        fods = np.empty((len(signals), len(self._inverse)), np.float32)
        for start in range(0, len(signals), _CHUNK):
            fods[start : start + _CHUNK] = self._fit(signals[start : start + _CHUNK])
        return fods

    def _fit(self, signals: np.ndarray) -> np.ndarray:
        rows = self._penalty.rows
        projections = signals @ self._projection
        unconstrained = projections @ self._inverse
        thresholds = self._threshold * rows[0, 0] * unconstrained[:, 0]
        smooth = coefficient_count(4)
        low = unconstrained[:, :smooth] @ rows[:, :smooth].T < thresholds[:, None]
        flat = ~low.any(axis=1)
        low[flat] = unconstrained[flat] @ rows.T < thresholds[flat, None]
        return solve(self._penalty, self._normal, projections, thresholds, low)


def convolution_gains(response: np.ndarray, order: int) -> np.ndarray:
    """(C,): the factor by which `response` (L,) takes each of an FOD's coefficients to the signal's."""
    degree, _ = degrees(order)
    return np.pad(response, (0, order))[degree // 2] * np.sqrt(4 * np.pi / (2 * degree + 1))


def constraint_directions(order: int, constraint: str = "dipy") -> np.ndarray:
    """Where the FOD is kept from going negative, (D, 3): DIPY's 181, or 321 for MRtrix3's 300, or more if needed."""
    if constraint == "dipy" and order <= 12:
        return DIPY_DIRECTIONS
    return icosphere(642 if order <= 16 else 2562).half
