"""Constrained spherical deconvolution (Tournier et al. 2007), with DIPY's weights, threshold and starting point."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from odfviewer.core.sh import coefficient_count, degrees, sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.csd_kernel import BLOCK, factor_rows, iterate, lane_array

THRESHOLD = 0.1  # of the FOD's mean: lower amplitudes are penalised
_SINGULAR = 1e-12  # of the l = 0 term: below this the data alone leave the FOD open,
_RIDGE = 1e-8  # and this much is added to the diagonal
_CHUNK = 512


class Deconvolution:
    """Call with signals (M, N) along `directions` (N, 3) to get FODs (M, C) float32.

    `response` holds the m = 0 coefficients of one fibre's signal, in the signals' unit; its FOD integrates to 1.
    """

    def __init__(self, directions: np.ndarray, response: np.ndarray, order: int, weight: float = 1.0) -> None:
        degree, _ = degrees(order)
        gains = np.pad(response, (0, order))[degree // 2] * np.sqrt(4 * np.pi / (2 * degree + 1))
        design = sh_matrix(order, directions) * (gains / gains[0])
        normal = design.T @ design
        if np.linalg.eigvalsh(normal)[0] < _SINGULAR * normal[0, 0]:
            normal += _RIDGE * normal[0, 0] * np.eye(len(degree))
        self._projection = design / gains[0]
        self._inverse = np.linalg.inv(normal)
        self._normal = normal[np.tril_indices(len(degree))]
        self._rows, self._moment_rows = _constraint_rows(order)
        self._term_ends, self._term_moments, term_weights = _product_terms(order)
        self._term_weights = term_weights * (weight * len(degree)) ** 2 / (362 * len(self._moment_rows))

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        fods = np.empty((len(signals), len(self._inverse)), np.float32)
        for start in range(0, len(signals), _CHUNK):
            self._fit(signals[start : start + _CHUNK], fods[start : start + _CHUNK])
        return fods

    def _fit(self, signals: np.ndarray, fods: np.ndarray) -> None:
        rows = self._rows[: len(self._moment_rows)]
        projections = np.ascontiguousarray(signals @ self._projection)
        unconstrained = projections @ self._inverse
        thresholds = THRESHOLD * rows[0, 0] * unconstrained[:, 0]
        smooth = coefficient_count(4)
        low = unconstrained[:, :smooth] @ rows[:, :smooth].T < thresholds[:, None]
        flat = ~low.any(axis=1)
        low[flat] = unconstrained[flat] @ rows.T < thresholds[flat, None]
        count, moment_count = rows.shape[1], self._moment_rows.shape[1]
        iterate(
            projections,
            thresholds,
            low,
            low.astype(np.float64) @ self._moment_rows,
            self._normal,
            self._rows,
            self._moment_rows,
            self._term_ends,
            self._term_moments,
            self._term_weights,
            *(lane_array(size) for size in (factor_rows(count), count, moment_count, 1)),
            fods,
        )


def constraint_directions(order: int) -> np.ndarray:
    """Where the FOD is kept from going negative, (D, 3): DIPY's 181 directions, or more where those are too few."""
    if order > 12:
        return icosphere(642 if order <= 16 else 2562).half
    # Read as a file, because importing DIPY takes longer than reconstructing a slice.
    dipy = find_spec("dipy")
    assert dipy is not None and dipy.origin is not None
    with np.load(Path(dipy.origin).parent / "data" / "files" / "evenly_distributed_sphere_362.npz") as sphere:
        vertices = sphere["vertices"].astype(np.float64)
    return vertices[np.argmin(vertices @ vertices.T, axis=1) > np.arange(len(vertices))]


@cache
def _constraint_rows(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The SH in the constraint's directions, padded to whole blocks, and the SH of twice the order."""
    moment_rows = np.ascontiguousarray(sh_matrix(2 * order, constraint_directions(order)))
    rows = np.pad(moment_rows[:, : coefficient_count(order)], ((0, -len(moment_rows) % BLOCK), (0, 0)))
    return np.ascontiguousarray(rows), moment_rows


@cache
def _product_terms(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Yi Yj = Σ g Yk for each j ≤ i, as a sparse table: where each pair's terms end, and every term's k and g.

    g is the integral of Yi Yj Yk. It splits into one over height and one over azimuth, and both quadratures are exact.
    """
    degree, m = degrees(2 * order)
    heights, weights = np.polynomial.legendre.leggauss(2 * order + 1)
    meridian = np.column_stack([np.sqrt(1 - heights**2), 0 * heights, heights])
    polar = sh_matrix(2 * order, meridian)[:, degree * (degree + 1) // 2 + np.abs(m)].T
    azimuths = np.linspace(0, 2 * np.pi, 4 * order + 1, endpoint=False)
    around = np.where(m[:, None] < 0, np.sin(np.outer(-m, azimuths)), np.cos(np.outer(m, azimuths)))
    counts, moments, factors = [], [], []
    for i in range(coefficient_count(order)):
        integrals = ((polar[: i + 1] * polar[i] * weights) @ polar.T) * ((around[: i + 1] * around[i]) @ around.T)
        present = np.abs(integrals) > 1e-11
        counts.append(present.sum(axis=1))
        moments.append(np.nonzero(present)[1])
        factors.append(integrals[present] * azimuths[1])
    ends = np.cumsum(np.concatenate(counts)).astype(np.uint64)
    return ends, np.concatenate(moments).astype(np.uint16), np.concatenate(factors)
