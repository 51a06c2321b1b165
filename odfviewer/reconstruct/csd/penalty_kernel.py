"""The steps of `penalty.solve`, compiled, for `LANES` voxels at a time.

Symmetric matrices are packed by rows of the lower triangle, with z as one more row: the Cholesky factorisation then
does the forward substitution as well. Only a direction that changes sides touches the moments. A lane takes the next
voxel as soon as its own has converged.
"""

from __future__ import annotations

import numpy as np

from odfviewer.core.kernels.aligned_arrays import aligned_zeros
from odfviewer.core.kernels.lanes import (
    LANES,
    add_product,
    bits_below,
    inverse_root,
    load,
    lowest_bit,
    spread,
    store,
    subtract_product,
    times,
)
from odfviewer.core.parallel import kernel
from odfviewer.reconstruct.csd.penalty import MAX_STEPS, Penalty

BLOCK = 4  # rows handled together, for sums that do not wait for each other
_inner_kernel = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # never called from Python: quicker to compile


def solve_in_lanes(
    penalty: Penalty,
    normal: np.ndarray,
    projections: np.ndarray,
    thresholds: np.ndarray,
    low: np.ndarray,
    moments: np.ndarray,
) -> np.ndarray:
    """`penalty.solve`, from the `moments` (M, K) of `low`, which it overwrites."""
    count, moment_rows = len(normal), penalty.moment_rows
    rows = np.zeros((len(moment_rows) + -len(moment_rows) % BLOCK, count))
    rows[: len(moment_rows)] = penalty.rows
    solutions = np.empty((len(low), count))
    _iterate(
        np.ascontiguousarray(projections),
        thresholds,
        low,
        moments,
        normal[np.tri(count, dtype=bool)],
        rows,
        moment_rows,
        penalty.term_ends,
        penalty.term_moments,
        penalty.term_weights,
        *(aligned_zeros((size, LANES), np.float64) for size in (_factor_rows(count), count, moment_rows.shape[1], 1)),
        *np.full((2, LANES), -1, np.int64),
        *np.zeros((2, len(rows)), np.int64),
        solutions,
    )
    return solutions


def _factor_rows(count: int) -> int:
    """The length of the packed factor for `count` unknowns, with z and the spare rows that fill its last block."""
    return (count + BLOCK) * (count + BLOCK + 1) // 2


@_inner_kernel
def _solve(factor: np.ndarray, solution: np.ndarray) -> None:
    """Factorise the packed system in place, with the diagonal stored as its inverse, and substitute back."""
    count = len(solution)
    # A block of rows stays in the first-level cache while the finished rows pass by once.
    for row in range(0, count + 1, BLOCK):
        row_0 = row * (row + 1) // 2
        row_1 = row_0 + row + 1
        row_2 = row_1 + row + 2
        row_3 = row_2 + row + 3
        for column in range(row + BLOCK if row + BLOCK < count else count):
            pivot_row = column * (column + 1) // 2
            sum_0, sum_1 = load(factor, row_0 + column), load(factor, row_1 + column)
            sum_2, sum_3 = load(factor, row_2 + column), load(factor, row_3 + column)
            for k in range(column):
                shared = load(factor, pivot_row + k)
                sum_0 = subtract_product(sum_0, shared, load(factor, row_0 + k))
                sum_1 = subtract_product(sum_1, shared, load(factor, row_1 + k))
                sum_2 = subtract_product(sum_2, shared, load(factor, row_2 + k))
                sum_3 = subtract_product(sum_3, shared, load(factor, row_3 + k))
            place = column - row  # of the diagonal within this block, if it is not negative
            if place >= 0:
                pivot = sum_0 if place == 0 else sum_1 if place == 1 else sum_2 if place == 2 else sum_3
                store(factor, pivot_row + column, inverse_root(pivot))
            scale = load(factor, pivot_row + column)
            if place < 0:
                store(factor, row_0 + column, times(sum_0, scale))
            if place < 1:
                store(factor, row_1 + column, times(sum_1, scale))
            if place < 2:
                store(factor, row_2 + column, times(sum_2, scale))
            if place < 3:
                store(factor, row_3 + column, times(sum_3, scale))
    last_row = count * (count + 1) // 2
    for row in range(count - 1, -1, -1):
        start = row * (row + 1) // 2
        known = times(load(factor, last_row + row), load(factor, start + row))
        store(solution, row, known)
        for k in range(row):
            store(factor, last_row + k, subtract_product(load(factor, last_row + k), known, load(factor, start + k)))


@_inner_kernel
def _find_low(rows: np.ndarray, solution: np.ndarray, thresholds: np.ndarray, low: np.ndarray) -> None:
    """Set bit n of `low[d]` if lane n's FOD is under its threshold in direction d."""
    threshold = load(thresholds, 0)
    for first in range(0, len(rows), BLOCK):
        sum_0 = sum_1 = sum_2 = sum_3 = spread(0.0)
        for k in range(len(solution)):
            coefficient = load(solution, k)
            sum_0 = add_product(sum_0, coefficient, spread(rows[first, k]))
            sum_1 = add_product(sum_1, coefficient, spread(rows[first + 1, k]))
            sum_2 = add_product(sum_2, coefficient, spread(rows[first + 2, k]))
            sum_3 = add_product(sum_3, coefficient, spread(rows[first + 3, k]))
        low[first] = bits_below(sum_0, threshold)
        low[first + 1] = bits_below(sum_1, threshold)
        low[first + 2] = bits_below(sum_2, threshold)
        low[first + 3] = bits_below(sum_3, threshold)


@kernel(no_cfunc_wrapper=True)
def _iterate(
    projections: np.ndarray,  # (M, C): z
    thresholds: np.ndarray,  # (M,)
    first_low: np.ndarray,  # (M, D) bool: the directions penalised in the first step
    voxel_moments: np.ndarray,  # (M, K): of those directions; changed in place
    normal: np.ndarray,  # P, packed
    rows: np.ndarray,  # (D rounded up to BLOCK, C): the SH in each direction
    moment_rows: np.ndarray,  # (D, K): the SH of twice the order
    term_ends: np.ndarray,  # for each packed entry, where its terms end in the next two
    term_moments: np.ndarray,
    term_weights: np.ndarray,
    factor: np.ndarray,  # lane arrays to work in: _factor_rows(C), C, K and 1 rows
    solution: np.ndarray,
    moments: np.ndarray,
    lane_thresholds: np.ndarray,
    voxel_of: np.ndarray,  # (LANES,) int64, all -1; made by the caller, as numba is slow to compile an allocation
    steps_left: np.ndarray,
    penalised: np.ndarray,  # (len(rows),) int64: a bit for each lane
    low: np.ndarray,
    result: np.ndarray,  # (M, C)
) -> None:
    count, directions = len(solution), len(moment_rows)
    waiting = 0
    while True:
        busy = 0
        for lane in range(LANES):
            if voxel_of[lane] < 0 and waiting < len(result):
                voxel_of[lane], steps_left[lane] = waiting, MAX_STEPS
                lane_thresholds[0, lane] = thresholds[waiting]
                for d in range(directions):
                    penalised[d] = penalised[d] & ~(1 << lane) | np.int64(first_low[waiting, d]) << lane
                waiting += 1
            voxel = voxel_of[lane]
            if voxel >= 0:
                busy |= 1 << lane
                for k in range(len(moments)):
                    moments[k, lane] = voxel_moments[voxel, k]
                for k in range(count):
                    factor[len(normal) + k, lane] = projections[voxel, k]
        if not busy:
            return

        term = np.uint64(0)
        for entry in range(len(normal)):
            total = spread(normal[entry])
            while term < term_ends[entry]:
                total = add_product(total, spread(term_weights[term]), load(moments, term_moments[term]))
                term += np.uint64(1)
            store(factor, entry, total)
        _solve(factor, solution)
        _find_low(rows, solution, lane_thresholds, low)

        moving = 0
        for d in range(directions):
            changed = (low[d] ^ penalised[d]) & busy
            penalised[d] = low[d]
            moving |= changed
            while changed:
                lane = lowest_bit(changed)
                changed &= changed - 1
                voxel, sign = voxel_of[lane], 2.0 * (low[d] >> lane & 1) - 1.0
                for k in range(len(moments)):
                    voxel_moments[voxel, k] += sign * moment_rows[d, k]
        for lane in range(LANES):
            steps_left[lane] -= 1
            if busy >> lane & 1 and not (moving >> lane & 1 and steps_left[lane]):
                for k in range(count):
                    result[voxel_of[lane], k] = solution[k, lane]
                voxel_of[lane] = -1
