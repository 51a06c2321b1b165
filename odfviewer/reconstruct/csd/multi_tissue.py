"""Multi-shell multi-tissue CSD (Jeurissen et al. 2014): least squares in which no tissue may be negative.

It is solved by a primal-dual interior-point method. A step of that is a step of CSD with a weight for every direction,
and some fifteen of them reach the exact solution.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from odfviewer.core.sh import coefficient_count, sh_matrix
from odfviewer.reconstruct.csd.penalty import make_penalty, solve_weighted
from odfviewer.reconstruct.csd.single_tissue import constraint_directions, convolution_gains

_RIDGE = 1e-10  # for a scan whose directions leave the FOD open
_FIRST_GAP, _LAST_GAP = 1e-2, 1e-8  # of the squared signal: how far the misfit may be above the least possible
_BOUNDARY = 0.99  # the share of the way to zero that a step may take an amplitude or a multiplier
_MAX_STEPS = 60
_CHUNK = 128  # so that the arrays of a step stay in the cache


class TissueDeconvolution:
    """Multi-tissue CSD for one gradient table and one set of responses.

    Call with signals (M, V) to get (M, C + T) float32: the FOD, then the l = 0 coefficient of each other tissue.

    Each volume has one of `directions` (V, 3), and its entry in `rows` (V,) says which row of the responses is that of
    its b-value. `fiber` (R, L) is the response of white matter, and `isotropic` those (R,) of the T other tissues.
    """

    def __init__(
        self, directions: np.ndarray, rows: np.ndarray, fiber: np.ndarray, isotropic: Sequence[np.ndarray], order: int
    ) -> None:
        gains = np.array([convolution_gains(row, order) for row in fiber])[rows]
        gains[~directions.any(axis=1), 1:] = 0
        design = np.column_stack([sh_matrix(order, directions) * gains, *(tissue[rows] for tissue in isotropic)])
        # Each tissue's mean gets a column of length 1, so that the tolerances suit any unit and any mix of shells.
        count, lengths = coefficient_count(order), np.linalg.norm(design, axis=0)
        self._scales = np.r_[np.full(count, lengths[0]), lengths[count:]]
        self._design = design / self._scales
        self._normal = self._design.T @ self._design + _RIDGE * np.eye(len(lengths))
        self._penalty = make_penalty(constraint_directions(order, "mrtrix3"), order, tissues=len(isotropic))
        self._means = np.r_[0, count : len(lengths)]

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        tissues = np.empty((len(signals), len(self._scales)), np.float32)
        for start in range(0, len(signals), _CHUNK):
            projections = signals[start : start + _CHUNK] @ self._design
            sizes = np.abs(projections).max(axis=1, keepdims=True)
            tissues[start : start + _CHUNK] = self._solve(projections / sizes) * sizes / self._scales
        return tissues

    def _solve(self, projections: np.ndarray) -> np.ndarray:
        """The f (M, C + T) that minimise fᵀPf / 2 - zᵀf with no amplitude below 0, for z of a size near 1."""
        rows, solutions, moving = self._penalty.rows, np.zeros(projections.shape), np.arange(len(projections))
        solutions[:, self._means] = 1 / len(self._means)
        amplitudes = solutions @ rows.T
        multipliers = _FIRST_GAP / len(rows) / amplitudes
        goals = np.full((len(moving), 1), 0.2 * _FIRST_GAP)  # the gap that the next step aims at
        for _ in range(_MAX_STEPS):
            inverses = 1 / amplitudes
            weights, pushes = multipliers * inverses, goals / len(rows) * inverses
            residuals = projections[moving] - solutions[moving] @ self._normal + pushes @ rows
            step = solve_weighted(self._penalty, self._normal, residuals, weights)
            rises = step @ rows.T
            pushes -= weights * rises
            pushes -= multipliers
            primal, dual = _step_length(rises * inverses), _step_length(pushes / multipliers)
            solutions[moving] += primal * step
            amplitudes += primal * rises
            multipliers += dual * pushes
            gaps = np.einsum("md,md->m", amplitudes, multipliers)
            goals = gaps[:, None] * np.clip(np.square(1 - np.minimum(primal, dual)), 0.1, 0.5)
            if not (going := gaps > _LAST_GAP).any():
                break
            if not going.all():
                moving, amplitudes, multipliers, goals = (
                    each[going] for each in (moving, amplitudes, multipliers, goals)
                )
        return solutions


def _step_length(changes: np.ndarray) -> np.ndarray:
    """(M, 1): as much of the relative `changes` (M, D), up to all, as keeps every value above 0."""
    return 1 / np.maximum(1, changes.min(axis=1, keepdims=True) / -_BOUNDARY)
