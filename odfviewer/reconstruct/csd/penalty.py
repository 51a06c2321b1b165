"""Least squares with a penalty on an FOD's low amplitudes: the problem that every kind of CSD solves.

Each step solves (P + w Σ h hᵀ) f = z, where the sum runs over the SH rows h of the directions in which the last f was
too low, until those directions stay the same. A product of two SH is a short sum of SH of twice the order, so the
matrix follows from the *moments*: the sum of those higher SH over the penalised directions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from odfviewer.core.kernels.fallback import compiled_or_plain
from odfviewer.core.sh import coefficient_count, degrees, sh_matrix
from odfviewer.core.sphere import icosphere

MAX_STEPS = 50


@dataclass(frozen=True, eq=False)
class Penalty:
    """D constraints on C unknowns, and the table that turns their K moments into the packed matrix w Σ h hᵀ."""

    rows: np.ndarray  # (D, C): h
    moment_rows: np.ndarray  # (D, K)
    term_ends: np.ndarray  # for each entry of the lower triangle, by rows, where its terms end in the next two
    term_moments: np.ndarray
    term_weights: np.ndarray


def make_penalty(directions: np.ndarray, order: int, weight: float = 1.0, tissues: int = 0) -> Penalty:
    """The `Penalty` for an FOD of `order` along `directions` (N, 3), then for each of `tissues` isotropic tissues."""
    count, moment_rows = coefficient_count(order), sh_matrix(2 * order, directions)
    ends, moments, weights = _product_terms(order)
    # A tissue is one more constraint, with a moment of its own.
    on_diagonal = np.equal(*np.tril_indices(count + tissues))[len(ends) :]
    return Penalty(
        _beside(moment_rows[:, :count], np.eye(tissues)),
        _beside(moment_rows, np.eye(tissues)),
        np.r_[ends, ends[-1] + np.cumsum(on_diagonal)].astype(np.uint64),
        np.r_[moments, moment_rows.shape[1] + np.arange(tissues)].astype(np.uint16),
        weight * np.r_[weights, np.ones(tissues)],
    )


def solve(
    penalty: Penalty, normal: np.ndarray, projections: np.ndarray, thresholds: np.ndarray, low: np.ndarray
) -> np.ndarray:
    """The solutions f (M, C) for P = `normal` (C, C) and z = `projections` (M, C).

    Amplitudes under a voxel's entry in `thresholds` (M,) are penalised, at first those marked in `low` (M, D).
    """
    return _solver()(penalty, normal, projections, thresholds, low, low.astype(np.float64) @ penalty.moment_rows)


def solve_weighted(penalty: Penalty, normal: np.ndarray, projections: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """One step, in which each voxel gives each row h a weight of its own: `weights` is (M, D)."""
    fixed = replace(penalty, rows=penalty.rows[:0], moment_rows=penalty.moment_rows[:0])  # no row can change sides
    thresholds, low = np.zeros(len(weights)), np.zeros((len(weights), 0), bool)
    return _solver()(fixed, normal, projections, thresholds, low, weights @ penalty.moment_rows)


@cache
def _solver() -> Callable[..., np.ndarray]:
    def load() -> Callable[..., np.ndarray]:
        from odfviewer.reconstruct.csd.penalty_kernel import solve_in_lanes

        return solve_in_lanes

    def trial(solver: Callable[..., np.ndarray]) -> np.ndarray:
        penalty, low = make_penalty(icosphere(12).half, 2), np.ones((2, 6), bool)
        return solver(
            penalty, np.eye(6), np.sin(np.arange(12.0)).reshape(2, 6), np.zeros(2), low, low @ penalty.moment_rows
        )

    return compiled_or_plain("CSD", load, solve_plainly, trial)


def solve_plainly(
    penalty: Penalty,
    normal: np.ndarray,
    projections: np.ndarray,
    thresholds: np.ndarray,
    low: np.ndarray,
    moments: np.ndarray,
) -> np.ndarray:
    """`solve` from the `moments` (M, K) of `low`, with nothing compiled: the same results, many times slower."""
    terms = np.zeros((moments.shape[1], len(penalty.term_ends)))
    entries = np.searchsorted(penalty.term_ends, np.arange(len(penalty.term_moments)), "right")
    terms[penalty.term_moments, entries] = penalty.term_weights
    row, column = np.sort(np.indices(normal.shape), axis=0)[::-1]
    packed = row * (row + 1) // 2 + column
    solutions, moving = np.empty(projections.shape), np.arange(len(low))
    for _ in range(MAX_STEPS):
        matrices = normal + (moments @ terms)[:, packed]
        solutions[moving] = np.linalg.solve(matrices, projections[moving, :, None])[..., 0]
        before, low = low, solutions[moving] @ penalty.rows.T < thresholds[moving, None]
        changed = (low != before).any(axis=1)
        if not changed.any():
            break
        moving, low = moving[changed], low[changed]
        moments = low.astype(np.float64) @ penalty.moment_rows
    return solutions


def _beside(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The block-diagonal matrix of two, C-contiguous."""
    both = np.zeros(np.add(first.shape, second.shape))
    both[: len(first), : first.shape[1]], both[len(first) :, first.shape[1] :] = first, second
    return both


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
        factors.append(integrals[present] * (2 * np.pi / len(azimuths)))
    return np.cumsum(np.concatenate(counts)), np.concatenate(moments), np.concatenate(factors)
