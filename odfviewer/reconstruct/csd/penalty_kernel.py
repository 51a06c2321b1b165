"""The steps of `penalty.solve`, compiled, for `LANES` voxels at a time.

Symmetric matrices are packed by rows of the lower triangle, with z as one more row: the Cholesky factorisation then
does the forward substitution as well. Only a direction that changes sides touches the moments. A lane takes the next
voxel as soon as its own has converged. A matrix as small as CSD's would leave BLAS idle most of the time.
"""

from __future__ import annotations

import numpy as np

from odfviewer.core.kernels.aligned_arrays import aligned_zeros
from odfviewer.core.kernels.simd import (
    DOUBLE_WIDTH,
    Cell,
    Memory,
    Value,
    loop,
    smaller,
    vector_kernel,
    when,
    where,
    wide,
)
from odfviewer.core.parallel import kernel
from odfviewer.reconstruct.csd.penalty import MAX_STEPS, Penalty

LANES = DOUBLE_WIDTH
BLOCK = 4  # rows handled together, for sums that do not wait for each other
_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(1 << LANES)], np.int8)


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
        *np.zeros((2, len(rows)), np.int32),
        solutions,
    )
    return solutions


def _factor_rows(count: int) -> int:
    """The length of the packed factor for `count` unknowns, with z and the spare rows that fill its last block."""
    return (count + BLOCK) * (count + BLOCK + 1) // 2


class _Lanes:
    """A float64 array (N, LANES) in a vector kernel, read and written a row at a time."""

    def __init__(self, memory: Memory, first: Value | int = 0) -> None:
        self._memory = memory.after(first, LANES)

    def __getitem__(self, row: Value | int) -> Value:
        return self._memory.after(row, LANES).run(0)

    def __setitem__(self, row: Value | int, value: Value) -> None:
        self._memory.after(row, LANES)[0] = value


def _packed_row(factor: Memory, row: Value) -> _Lanes:
    return _Lanes(factor, row * (row + 1) >> 1)


def _assemble(normal: Memory, ends: Memory, which: Memory, weights: Memory, moments: Memory, factor: Memory) -> None:
    """Write P + w Σ h hᵀ into `factor`, from the `moments` and the table of terms of a `Penalty`."""
    first = Cell(0)
    for entry in loop(0, normal.shape[0]):
        total = Cell(wide(normal[entry]))
        for term in loop(first.value, ends[entry]):
            total.value += weights[term] * _Lanes(moments)[which[term]]
        _Lanes(factor)[entry], first.value = total.value, ends[entry]


def _factorise(factor: Memory, count: Value) -> None:
    """The Cholesky factor of the packed system of `count` unknowns, in place, with the inverse of its diagonal."""
    # A block of rows stays in the first-level cache while the finished rows pass by once.
    for first in loop(0, count + 1, BLOCK):
        rows = [_packed_row(factor, first + n) for n in range(BLOCK)]
        for column in loop(0, smaller(first + BLOCK, count)):
            pivot_row, sums = _packed_row(factor, column), [Cell(row[column]) for row in rows]
            for k in loop(0, column):
                shared = pivot_row[k]
                for row, total in zip(rows, sums, strict=True):
                    total.value -= shared * row[k]
            place = column - first  # of the diagonal within this block, if it is not negative
            with when(place >= 0):
                pivot = sums[0].value
                for n in range(1, BLOCK):
                    pivot = where(place.equals(n), sums[n].value, pivot)
                pivot_row[column] = 1.0 / pivot.sqrt()
            scale = pivot_row[column]
            for n, (row, total) in enumerate(zip(rows, sums, strict=True)):
                with when(place < n):
                    row[column] = total.value * scale


def _substitute_back(factor: Memory, solution: Memory) -> None:
    count = solution.shape[0]
    right_side = _packed_row(factor, count)
    for done in loop(0, count):
        number = count - 1 - done
        row = _packed_row(factor, number)
        _Lanes(solution)[number] = known = right_side[number] * row[number]
        for k in loop(0, number):
            right_side[k] -= known * row[k]


def _find_low(rows: Memory, solution: Memory, thresholds: Memory, low: Memory) -> None:
    """Set bit n of `low[d]` if lane n's FOD is under its threshold in direction d."""
    count, threshold = solution.shape[0], thresholds.run(0)
    for first in loop(0, rows.shape[0], BLOCK):
        block = [rows.after(first + n, count) for n in range(BLOCK)]
        sums = [Cell(_Lanes(solution)[0] * row[0]) for row in block]
        for k in loop(1, count):
            coefficient = _Lanes(solution)[k]
            for row, total in zip(block, sums, strict=True):
                total.value += coefficient * row[k]
        for n, total in enumerate(sums):
            low[first + n] = (total.value < threshold).bits()


@vector_kernel()
def _step(
    normal: Memory,
    term_ends: Memory,
    term_moments: Memory,
    term_weights: Memory,
    moments: Memory,
    factor: Memory,
    solution: Memory,
    rows: Memory,
    thresholds: Memory,
    low: Memory,
) -> None:
    """Solve each lane's system once, and find where its FOD is now too low. `_iterate` describes the arrays."""
    _assemble(normal, term_ends, term_moments, term_weights, moments, factor)
    _factorise(factor, solution.shape[0])
    _substitute_back(factor, solution)
    _find_low(rows, solution, thresholds, low)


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
    penalised: np.ndarray,  # (len(rows),) int32: a bit for each lane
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

        _step(normal, term_ends, term_moments, term_weights, moments, factor, solution, rows, lane_thresholds, low)

        moving = 0
        for d in range(directions):
            changed = (low[d] ^ penalised[d]) & busy
            penalised[d] = low[d]
            moving |= changed
            while changed:
                lane = _LOWEST_BIT[changed]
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
