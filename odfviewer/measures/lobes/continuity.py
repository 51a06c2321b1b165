"""How well peaks continue into neighbouring voxels. Read in the right frame, fibres point at their likes."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from odfviewer.core.basis import Basis
from odfviewer.core.sh import degrees, order_of, sh_matrix
from odfviewer.core.sphere import icosphere, unit

_PATCH = 3  # voxels a side
_SAMPLED_VOXELS = 12_000  # in patches, before their neighbours are added
_MOST_CENTRES = 3000  # the strongest of those
_LARGE_GRID = 2**20  # voxels
_LAYERS_OF_LARGE_GRID = 3
_REACH = (1, 2, 4, 5)  # squared distances to the neighbours, in voxels
_UNRELATED = 0.3  # of the likeness along the best axis
_EPSILON = 1e-20


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """A bounded sample of a mask: M centres in small patches, and each centre's neighbour at each of N offsets."""

    voxels: np.ndarray  # (K, 3): all that must be read
    centres: np.ndarray  # (M,) rows of `voxels`
    neighbours: np.ndarray  # (M, N) rows of `voxels`; K where the neighbour is off the mask, -1 off the grid
    offsets: np.ndarray  # (N, 3) in voxels
    patches: np.ndarray  # (M,) the patch of each centre, from 0


def sample_neighbourhoods(mask: np.ndarray) -> Neighbourhoods:
    """Patches spread over `mask` (X, Y, Z), the same on every call."""
    inside = np.argwhere(np.ones(np.minimum(mask.shape, _PATCH)))
    corners = _patch_corners(mask, _SAMPLED_VOXELS // len(inside))
    offsets = np.array(list(itertools.product(*(range(-2, 3) if size > 1 else [0] for size in mask.shape))))
    offsets = offsets[np.isin((offsets**2).sum(axis=1), _REACH)]

    # A border of -1 lets every neighbour be found by adding to a flat index.
    state = np.pad(mask.T.astype(np.int8, order="C"), 2, constant_values=-1)
    steps = np.cumprod([1, *state.shape[:0:-1]])
    states = state.ravel()
    centres = (corners[:, None] + inside + 2) @ steps
    kept = states[centres] == 1
    patches, centres = np.nonzero(kept)[0], centres[kept]
    around = centres[:, None] + offsets @ steps
    found = states[around]
    wanted = np.zeros(len(states), bool)
    wanted[centres] = wanted[around[found == 1]] = True
    flat = np.flatnonzero(wanted)
    row_of = np.zeros(len(states), np.int32)
    row_of[flat] = np.arange(len(flat))
    neighbours = np.where(found == 1, row_of[around], np.where(found == 0, len(flat), -1))
    voxels = np.column_stack(np.unravel_index(flat, state.shape)[::-1]) - 2
    return Neighbourhoods(voxels, row_of[centres], neighbours, offsets, patches)


def _patch_corners(mask: np.ndarray, count: int) -> np.ndarray:
    """The first voxel (P, 3) of at most `count` patches that touch the mask."""
    occupied = mask
    for axis in range(3):
        layers = np.moveaxis(occupied, axis, 0)
        merged = [layers[start : start + _PATCH].any(axis=0) for start in range(0, len(layers), _PATCH)]
        occupied = np.stack(merged, axis=axis)
    corners = np.argwhere(occupied) * _PATCH
    if mask.size > _LARGE_GRID and len(corners):  # a few slabs, so that most of a large file stays on the disk
        shares = np.linspace(0, 1, _LAYERS_OF_LARGE_GRID + 2)[1:-1]
        corners = corners[np.isin(corners[:, 2], np.quantile(corners[:, 2], shares, method="nearest"))]
    return corners[np.random.default_rng(0).permutation(len(corners))[:count]]


class Continuity:
    """The main peaks of a sample, and how strongly each neighbour's ODF carries them on.

    Turning every ODF alike changes neither, only which neighbours a peak points at, so one of these serves all frames.
    """

    def __init__(self, coefficients: np.ndarray, basis: Basis, sample: Neighbourhoods, affine: np.ndarray) -> None:
        """`coefficients` (K, C) are in `basis`, at `sample.voxels`; `affine` takes voxels to the world."""
        directions = icosphere(642).half
        matrix = basis.matrix(directions)
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        matrix = matrix - matrix.mean(axis=1, keepdims=True)  # the isotropic part points nowhere

        odfs = coefficients[sample.centres]
        amplitudes = odfs @ matrix
        peak = amplitudes.argmax(axis=1)
        height = amplitudes[np.arange(len(peak)), peak]
        height[height < 1e-5 * np.abs(odfs).max(axis=1)] = 0
        strongest = np.sort(np.argsort(-height, kind="stable")[:_MOST_CENTRES])
        typical = max(np.quantile(height[strongest], 0.9), np.finfo(np.float32).tiny)
        peak, height, neighbours = peak[strongest], height[strongest] / typical, sample.neighbours[strongest]

        in_mask = (neighbours >= 0) & (neighbours < len(coefficients))
        columns = np.ascontiguousarray(matrix.T[peak])
        along = np.column_stack(
            [np.einsum("mc,mc->m", coefficients.take(rows, axis=0, mode="clip"), columns) for rows in neighbours.T]
        )
        along = np.clip(along.astype(np.float64) * in_mask / typical, -1e6, 1e6)
        height = np.minimum(height, 1e6)
        # 1 where the neighbour is as strong along the peak as the centre, less where it is weaker or stronger.
        likeness = np.maximum(2 * along * height[:, None], 0) / (along**2 + height[:, None] ** 2 + _EPSILON)
        usable = (neighbours >= 0) & ~_crosses_a_gap(along, height, in_mask, sample.offsets)

        self._peaks = directions[peak].astype(np.float32)
        self._steps = unit(sample.offsets @ affine[:3, :3].T)
        self._patches, self._patch_count = sample.patches[strongest], sample.patches.max() + 1
        self._weights = (np.minimum(height, 1)[:, None] ** 2 * usable).astype(np.float32)
        self._totals = [self._weights.sum(axis=axis) + np.float32(_EPSILON) for axis in (0, 1)]
        likeness = self._centred((likeness**3).astype(np.float32))
        self._weighted_likeness = self._weights * likeness
        self._likeness_power = float(np.vdot(self._weighted_likeness, likeness))

    def evidence(self, rotation: np.ndarray) -> np.ndarray:
        """Each patch's part (P,) of the score, if `rotation` (3, 3) takes the ODFs to the world.

        The score is the correlation, over pairs of voxels, between pointing at a neighbour and continuing into it.
        """
        squares = np.square(self._peaks @ (self._steps @ rotation).T.astype(np.float32))
        alignment = self._centred(squares * squares * squares)  # cos⁶: half weight at 27°
        spread = np.sqrt(self._likeness_power * float(np.vdot(self._weights * alignment, alignment)))
        spread += 1e-3 * self._totals[0].sum()  # so that a uniform field, with only rounding to correlate, scores 0
        by_centre = np.einsum("mn,mn->m", self._weighted_likeness, alignment)
        return np.bincount(self._patches, by_centre, self._patch_count) / spread

    def _centred(self, values: np.ndarray) -> np.ndarray:
        """`values` (M, N), changed in place to be less each offset's and each centre's mean.

        Without the first, thick slices would favour whichever reading lays the peaks in the slice plane.
        """
        for _ in range(2):
            values -= np.einsum("mn,mn->n", self._weights, values) / self._totals[0]
            values -= (np.einsum("mn,mn->m", self._weights, values) / self._totals[1])[:, None]
        return values


def _crosses_a_gap(along: np.ndarray, height: np.ndarray, in_mask: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Which `offsets` (N,) step along an axis whose voxels have nothing in common, as slices picked far apart do."""
    steps = np.abs(offsets)
    next_door = steps * (steps.sum(axis=1, keepdims=True) == 1)
    carried = height @ along @ next_door / (height**2 @ in_mask @ next_door + _EPSILON)
    return steps @ (carried < _UNRELATED * carried.max()) > 0


def lopsidedness(coefficients: np.ndarray) -> float:
    """How far the roundest of the strong ODFs (M, C), in MRtrix3's SH, are from being round about their axis, 0 to 1.

    A single fibre's ODF is round, and a wrong basis bends it even where the peak hardly moves.
    """
    order = min(order_of(coefficients.shape[1]) or 2, 4)
    degree, _ = degrees(order)
    odfs = coefficients[:, : len(degree)].astype(np.float64)
    energy = (odfs[:, 1:] ** 2).sum(axis=1)
    strong = (energy > 0) & (energy >= np.median(energy))
    if not strong.any():
        return 1.0
    odfs, energy = odfs[strong], energy[strong]
    points = icosphere(42).half
    moments = np.einsum("nc,ni,nj->cij", sh_matrix(2, points), points, points)
    axes = np.linalg.eigh(np.tensordot(odfs[:, :6], moments, axes=1))[1][..., -1]
    products = odfs * sh_matrix(order, axes)
    round_energy = sum(
        products[:, degree == each].sum(axis=1) ** 2 * 4 * np.pi / (2 * each + 1) for each in range(2, order + 1, 2)
    )
    return max(float(np.quantile(1 - round_energy / energy, 0.04)), 0.0)
