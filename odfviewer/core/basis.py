"""How a voxel's stored numbers stand for a function on the sphere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from odfviewer.core.sh import coefficient_count, sh_matrix
from odfviewer.core.sphere import unit

_SAME_DIRECTION = 1e-4  # chord length


@dataclass(frozen=True)
class ShBasis:
    """Even SH up to `order`, in MRtrix3's convention and the world frame."""

    order: int
    symmetric: ClassVar[bool] = True

    @property
    def size(self) -> int:
        return coefficient_count(self.order)

    def matrix(self, directions: np.ndarray) -> np.ndarray:
        """(C, N) float32, so that `coefficients @ matrix` gives amplitudes along world `directions` (N, 3)."""
        return np.ascontiguousarray(sh_matrix(self.order, directions).T, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class SampledBasis:
    """Amplitudes on unit world `directions` (C, 3), linear between them.

    With `symmetric`, the directions are half a sphere and each value also holds for the opposite direction.
    Without, they are all that there is: a whole sphere, or a bare point cloud.
    """

    directions: np.ndarray
    symmetric: bool

    @property
    def size(self) -> int:
        return len(self.directions)

    def matrix(self, directions: np.ndarray) -> Any:
        """Sparse (C, N) float32, so that `coefficients @ matrix` gives amplitudes along world `directions` (N, 3)."""
        from scipy.sparse import csc_array

        directions = unit(directions).reshape(-1, 3)
        corners, weights = self._triangles_around(directions)
        starts = np.arange(0, weights.size + 1, 3)
        return csc_array((weights.ravel().astype(np.float32), corners.ravel(), starts), (self.size, len(directions)))

    @cached_property
    def _mesh(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        """Each face's samples (F, 3), its inverse corner matrix (F, 3, 3), and a tree of the faces' centres."""
        from scipy.spatial import ConvexHull, KDTree, QhullError

        points = np.vstack([self.directions, -self.directions]) if self.symmetric else self.directions
        try:
            faces = ConvexHull(points).simplices
        except (QhullError, ValueError):  # too few points, or all in one plane
            return None
        faces = faces[np.abs(np.linalg.det(points[faces])) > _SAME_DIRECTION**3]
        if not len(faces):
            return None
        return faces % self.size, np.linalg.inv(points[faces]), KDTree(unit(points[faces].sum(axis=1)))

    def _triangles_around(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each direction, three samples (N, 3) and their weights (N, 3), which sum to 1."""
        if self._mesh is None:
            closeness = directions @ self.directions.T
            nearest = np.argmax(np.abs(closeness) if self.symmetric else closeness, axis=1)
            return np.repeat(nearest[:, None], 3, axis=1), np.full((len(directions), 3), 1 / 3)
        faces, inverses, tree = self._mesh
        candidates = tree.query(directions, k=np.arange(1, min(8, len(faces)) + 1))[1]
        weights = np.einsum("ni,nkij->nkj", directions, inverses[candidates])
        best = np.arange(len(directions)), np.argmax(weights.min(axis=2), axis=1)
        chosen = np.maximum(weights[best], 0) + 1e-12
        return faces[candidates[best]], chosen / chosen.sum(axis=1, keepdims=True)


Basis = ShBasis | SampledBasis
