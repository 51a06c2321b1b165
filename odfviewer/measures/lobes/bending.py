"""Recognising fibres that only bend, as the rings of a phantom do.

Where rings fill the image, a fibre's direction changes along the fibre and nowhere else, so `continuity` ranks the
true reading last. A wrong frame turns part of that bend into splay and twist, and tissue has all three.
"""

from __future__ import annotations

import numpy as np

from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.measures.lobes.continuity import Neighbourhoods

_MOST_CENTRES = 1500
_LEAST_CHANGE = 1e-3  # radians a voxel


class Bending:
    """The main axes of a sample, and how they change from voxel to voxel."""

    def __init__(self, coefficients: np.ndarray, sample: Neighbourhoods, affine: np.ndarray) -> None:
        """`coefficients` (K, C) are MRtrix3's SH at `sample.voxels`; `affine` takes voxels to the world."""
        faces = np.abs(sample.offsets).sum(axis=1) == 1
        neighbours = sample.neighbours[:, faces]
        inner = np.flatnonzero(((neighbours >= 0) & (neighbours < len(coefficients))).all(axis=1))[:_MOST_CENTRES]
        points = icosphere(42).half
        moments = np.einsum("nc,ni,nj->cij", sh_matrix(2, points), points, points)
        rows = np.column_stack([sample.centres[inner], neighbours[inner]])
        axes = np.linalg.eigh(np.tensordot(coefficients[rows, :6], moments, axes=1))[1][..., -1]
        self._axes, around = axes[:, 0], axes[:, 1:]
        around = around * np.sign(np.einsum("mi,mni->mn", self._axes, around))[..., None]
        by_voxel = np.einsum("mni,nj->mij", around, sample.offsets[faces]) / 2
        changes = by_voxel @ np.linalg.inv(affine[:3, :3])
        is_moving = np.linalg.norm(by_voxel, axis=(1, 2), keepdims=True) > _LEAST_CHANGE
        self._changes = is_moving * changes / (np.linalg.norm(changes, axis=(1, 2), keepdims=True) + 1e-30)
        self._patches, self._patch_count = sample.patches[inner], sample.patches.max() + 1

    def evidence(self, rotation: np.ndarray) -> np.ndarray:
        """Each patch's part (P,) of the share of all change that is bend, if `rotation` takes the ODFs to the world."""
        bend = np.einsum("mij,mj->mi", self._changes, self._axes @ rotation.T)
        return np.bincount(self._patches, (bend**2).sum(axis=1), self._patch_count) / max(len(bend), 1)
