"""How well peaks continue into neighbouring voxels. Read in the right frame, fibres point at their likes."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.sh import degrees
from odfviewer.core.sphere import icosphere, unit

_PATCH = 3  # voxels a side
_MOST_CENTRES = 2500
_MOST_PATCHES = 150
_ALIGNMENT_POWER = 3  # of cos²: half weight at 27°
_EPSILON = 1e-30


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """A bounded sample of a mask: M centres in small patches, and each centre's neighbour at each of N offsets."""

    voxels: np.ndarray  # (K, 3): all that must be read
    centres: np.ndarray  # (M,) rows of `voxels`
    neighbours: np.ndarray  # (M, N) rows of `voxels`; K where the neighbour is off the mask or the grid
    on_grid: np.ndarray  # (M, N) bool
    offsets: np.ndarray  # (N, 3) in voxels
    patches: np.ndarray  # (M,) the patch of each centre, from 0


def sample_neighbourhoods(mask: np.ndarray) -> Neighbourhoods:
    """Patches spread over `mask` (X, Y, Z), the same on every call."""
    corners = np.argwhere(_occupied_patches(mask)) * _PATCH
    inside = np.array(list(itertools.product(*(range(min(_PATCH, size)) for size in mask.shape))))
    count = max(_MOST_PATCHES, _MOST_CENTRES // len(inside))
    corners = corners[np.sort(np.random.default_rng(0).permutation(len(corners))[:count])]
    centres = corners[:, None] + inside
    kept = _lookup(mask, centres)[1]
    patches, centres = np.nonzero(kept)[0], centres[kept]

    # Two voxels away the change along a fibre is still small, and the change across it stands clear of the noise.
    offsets = np.array(list(itertools.product(*(range(-2, 3) if size > 1 else [0] for size in mask.shape))))
    offsets = offsets[np.isin((offsets**2).sum(axis=1), (4, 5, 6) if min(mask.shape) > 1 else (4, 5, 8))]
    around = centres[:, None] + offsets
    on_grid, in_mask = _lookup(mask, around)
    wanted = np.concatenate([centres, around[in_mask]])
    flat, rows = np.unique(np.ravel_multi_index(tuple(wanted.T), mask.shape, order="F"), return_inverse=True)
    neighbours = np.full(in_mask.shape, len(flat))
    neighbours[in_mask] = rows[len(centres) :]
    voxels = np.column_stack(np.unravel_index(flat, mask.shape, order="F"))
    return Neighbourhoods(voxels, rows[: len(centres)], neighbours, on_grid, offsets, patches)


class Continuity:
    """The main peaks of a sample, and how strongly each neighbour's ODF carries them on.

    Turning every ODF alike changes neither, only which neighbours a peak points at, so one of these serves all frames.
    """

    def __init__(self, coefficients: np.ndarray, basis: Basis, sample: Neighbourhoods, affine: np.ndarray) -> None:
        """`coefficients` (K, C) are in `basis`, at `sample.voxels`; `affine` takes voxels to the world."""
        self._sample = sample
        self._steps = unit(sample.offsets @ affine[:3, :3].T).astype(np.float32)
        directions = icosphere(642).half
        matrix = basis.matrix(directions)
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        matrix = matrix - matrix.mean(axis=1, keepdims=True)  # the isotropic part points nowhere
        coefficients = coefficients / max(np.abs(coefficients).max(initial=0), _EPSILON)

        centres = coefficients[sample.centres]
        amplitudes = centres @ matrix
        peak = amplitudes.argmax(axis=1)
        height = amplitudes.max(axis=1)
        height[height < 1e-5 * np.abs(centres).max(axis=1)] = 0
        self._peaks = directions[peak].astype(np.float32)

        padded = np.vstack([coefficients, np.zeros_like(coefficients[:1])])
        along = np.zeros(sample.neighbours.shape, np.float32)
        columns = np.ascontiguousarray(matrix.T[peak])
        for offset, rows in enumerate(sample.neighbours.T):
            along[:, offset] = np.einsum("mc,mc->m", padded[rows], columns)
        # 1 where the neighbour is as strong along the peak as the centre, less where it is weaker or stronger.
        likeness = np.maximum(2 * along * height[:, None], 0) / (along**2 + height[:, None] ** 2 + _EPSILON)
        strength = np.minimum(height / max(np.quantile(height, 0.9), _EPSILON), 1) ** 2
        self._weights = (strength[:, None] * sample.on_grid).astype(np.float32)
        self._likeness = self._centred(likeness)
        self.roundness = _roundness(centres, basis, self._peaks, height)

    def evidence(self, rotation: np.ndarray) -> np.ndarray:
        """Each patch's part (P,) of the score, if `rotation` (3, 3) takes the ODFs to the world.

        The score is the correlation, over pairs of voxels, between pointing at a neighbour and continuing into it.
        """
        cosines = self._peaks @ (self._steps @ rotation).T.astype(np.float32)
        alignment = self._centred((cosines * cosines) ** _ALIGNMENT_POWER)
        weighted = self._weights * self._likeness
        spread = np.sqrt(
            float(np.vdot(weighted, self._likeness)) * float(np.vdot(self._weights * alignment, alignment))
        )
        by_centre = np.einsum("mn,mn->m", weighted, alignment)
        return np.bincount(self._sample.patches, by_centre) / (spread + 1e-3 * self._weights.sum() + _EPSILON)

    def _centred(self, values: np.ndarray) -> np.ndarray:
        """(M, N) less each offset's and each centre's mean.

        Without the first, thick or distant slices would favour whichever reading lays the peaks in the slice plane.
        """
        for axis in (0, 1, 0, 1):
            total = self._weights.sum(axis=axis, keepdims=True) + np.float32(1e-20)
            values = values - (self._weights * values).sum(axis=axis, keepdims=True) / total
        return values


def _roundness(coefficients: np.ndarray, basis: Basis, peaks: np.ndarray, heights: np.ndarray) -> float:
    """The share of the sharpest ODFs' anisotropic energy that is symmetric about their peaks; 1 if not SH.

    A single fibre's ODF is round about its axis, and a wrong basis bends it, even where its peak hardly moves.
    """
    if not isinstance(basis, ShBasis) or not heights.any():
        return 1.0
    degree, _ = degrees(basis.order)
    products = coefficients * basis.matrix(peaks).T
    zonal = sum(
        products[:, degree == each].sum(axis=1) ** 2 * 4 * np.pi / (2 * each + 1)
        for each in range(2, basis.order + 1, 2)
    )
    shares = zonal / ((coefficients[:, 1:] ** 2).sum(axis=1) + _EPSILON)
    return float(np.mean(shares[heights >= np.quantile(heights[heights > 0], 0.75)]))


def _occupied_patches(mask: np.ndarray) -> np.ndarray:
    for axis in range(3):
        mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], _PATCH), axis=axis)
    return mask


def _lookup(mask: np.ndarray, voxels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each of `voxels` (..., 3) is on the grid, and whether it is in the mask."""
    clipped = np.clip(voxels, 0, np.array(mask.shape) - 1)
    on_grid = (clipped == voxels).all(axis=-1)
    return on_grid, on_grid & mask[tuple(np.moveaxis(clipped, -1, 0))]
