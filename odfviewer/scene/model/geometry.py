"""The geometry of a slice: which voxels it holds, where they lie, and how it faces the viewer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.space.frames import transform_points, voxel_axes, voxel_sizes
from odfviewer.core.sphere import unit

Voxel = tuple[int, int, int]
Point = tuple[float, float, float]  # RAS+ mm

# For each plane, the world axes (R, A, S = 0, 1, 2) that point right and up, and the one across it.
_PLANES = {"axial": (0, 1, 2), "coronal": (0, 2, 1), "sagittal": (1, 2, 0)}
PLANES = tuple(_PLANES)
_LETTERS = ("LR", "PA", "IS")


class Rectangle(NamedTuple):
    """A rectangle of the slice in plane coordinates: its centre and its size, in mm."""

    x: float
    y: float
    width: float
    height: float


def nearest_voxel_axes(affine: np.ndarray) -> tuple[int, ...]:
    """The voxel axis that is nearest to each world axis."""
    closeness = np.abs(voxel_axes(affine))
    return max(itertools.permutations(range(3)), key=lambda axes: closeness[range(3), axes].sum())


def natural_plane(shape: Voxel, affine: np.ndarray) -> str:
    """The plane in which to open an image: axial, unless it is a slab in another plane."""
    extent = (np.array(shape) * voxel_sizes(affine))[list(nearest_voxel_axes(affine))]
    for plane, (right, up, across) in _PLANES.items():
        if extent[across] < 0.5 * min(extent[right], extent[up]):
            return plane
    return "axial"


def nearest_voxel(point: Point, shape: Voxel, affine: np.ndarray) -> Voxel:
    """The voxel that holds a point of the world; from outside, the nearest at the grid's edge."""
    voxel = np.linalg.solve(affine, (*point, 1))[:3].tolist()
    return as_voxel([min(max(math.floor(index + 0.5), 0), size - 1) for index, size in zip(voxel, shape, strict=True)])


def slice_axis(affine: np.ndarray, plane: str) -> int:
    """The voxel axis that runs across the slices of one of `PLANES`."""
    return nearest_voxel_axes(affine)[_PLANES[plane][2]]


@dataclass(frozen=True, eq=False)
class SliceGeometry:
    """One slice of a grid, and the only code that knows it to lie along the voxel axes.

    Callers ask it about voxels and points, and never compare a voxel's indices with `index`, which only numbers the
    slice among those parallel to it. An oblique slice can then give the same answers in its own way.

    *Cells* are voxel indices along the two `axes` in the plane. *Plane coordinates* are mm to the right and up.
    The view is always a rotation of the world, never a mirror: radiological views look from the other side.
    """

    shape: Voxel
    affine: np.ndarray
    plane: str
    index: int
    radiological: bool

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.shape, self.affine.tobytes(), self.plane, self.radiological, self.index

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SliceGeometry) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def is_parallel_to(self, other: SliceGeometry) -> bool:
        """Whether the two differ at most in their index, so that their plane coordinates mean the same."""
        return self._key[:-1] == other._key[:-1]

    @cached_property
    def axes(self) -> tuple[int, int]:
        """The voxel axes that run across and up the picture."""
        nearest = nearest_voxel_axes(self.affine)
        return nearest[_PLANES[self.plane][0]], nearest[_PLANES[self.plane][1]]

    @cached_property
    def axis(self) -> int:
        """The voxel axis across the slice."""
        return 3 - sum(self.axes)

    @property
    def slice_count(self) -> int:
        """How many slices are parallel to this one, itself included. `index` runs from 0 to one less."""
        return self.shape[self.axis]

    @property
    def voxels_key(self) -> Hashable:
        """A cache key that is equal for slices of one grid that hold the same voxels, however they are seen."""
        return self.axis, self.index

    @property
    def slice_step(self) -> np.ndarray:
        """(3,): the way from this slice to the next, in RAS+ mm."""
        return self.affine[:3, self.axis]

    @property
    def cell_steps(self) -> np.ndarray:
        """(3, 2): the way from a cell to the next along each side of the slice, in voxel coordinates."""
        return np.eye(3)[:, self.axes]

    @property
    def cell_sizes(self) -> np.ndarray:
        """(2,): the sides of a cell, in mm."""
        return voxel_sizes(self.affine)[list(self.axes)]

    def distance(self, voxels: np.ndarray | Voxel) -> Any:
        """The signed distance (...) of `voxels` (..., 3) from the slice, in slices; positive towards higher ones."""
        return (voxels[..., self.axis] if isinstance(voxels, np.ndarray) else voxels[self.axis]) - self.index

    def contains(self, voxels: np.ndarray | Voxel) -> Any:
        """Whether one voxel lies in the slice, or (...) bool for an array of `voxels` (..., 3)."""
        return self.distance(voxels) == 0

    def index_at(self, voxel: Voxel) -> int:
        """The `index` of the parallel slice that holds a voxel."""
        return voxel[self.axis]

    def index_row(self, affine: np.ndarray | None = None) -> np.ndarray:
        """(4,): the row that takes a homogeneous point to its fractional `index`. Parallel slices share it.

        The point is in RAS+ mm, or with an `affine` in the voxel coordinates of that other grid.
        """
        return (np.linalg.inv(self.affine) if affine is None else np.linalg.solve(self.affine, affine))[self.axis]

    def moved_to_slice(self, voxels: np.ndarray | Voxel, index: int) -> np.ndarray:
        """`voxels` (..., 3) moved straight across into the parallel slice `index`."""
        moved = np.array(voxels)
        moved[..., self.axis] = index
        return moved

    def marked_voxels(self, mask: np.ndarray) -> np.ndarray:
        """The slice's voxels (M, 3) that are set in `mask` (X, Y, Z), first axis fastest."""
        return marked_across_axis(mask, self.axis, self.index)

    def sample(self, volume: np.ndarray) -> np.ndarray:
        """The values (A, B) at the slice's cells of a `volume` (X, Y, Z) on its grid."""
        return volume.transpose(self.axis, *self.axes)[self.index]

    @property
    def cell_shape(self) -> tuple[int, int]:
        return self.shape[self.axes[0]], self.shape[self.axes[1]]

    @cached_property
    def view(self) -> np.ndarray:
        """(3, 3): the world directions that point right, up and at the viewer."""
        world_right, world_up, _ = _PLANES[self.plane]
        right, up = unit(self.affine[:3, self.axes].T)
        reverse = self.plane == "sagittal" or self.radiological  # a sagittal slice faces left
        right = -right if (right[world_right] < 0) != reverse else right
        up = unit(up - (up @ right) * right)
        up = -up if up[world_up] < 0 else up
        return np.array([right, up, np.cross(right, up)])

    @property
    def labels(self) -> tuple[str, str, str, str]:
        """The anatomical letters at the left, right, bottom and top."""
        world_right, world_up, _ = _PLANES[self.plane]
        across = _LETTERS[world_right][:: 1 if self.view[0, world_right] > 0 else -1]
        return across[0], across[1], _LETTERS[world_up][0], _LETTERS[world_up][1]

    @cached_property
    def cell_matrix(self) -> np.ndarray:
        """(3, 3): homogeneous cells to plane coordinates."""
        origin = transform_points(self.affine, self.voxels(np.zeros(2)))
        return np.vstack([self.view[:2] @ np.column_stack([self.affine[:3, self.axes], origin]), [0, 0, 1]])

    @property
    def spacing(self) -> float:
        """The smaller distance between neighbours in the plane, in mm."""
        return float(self.cell_sizes.min())

    def cells(self, voxels: np.ndarray | Voxel) -> np.ndarray:
        """The cells (..., 2) of `voxels` (..., 3), seen straight across the slice."""
        return np.asarray(voxels)[..., list(self.axes)]

    def voxels(self, cells: np.ndarray) -> np.ndarray:
        """The voxel coordinates (..., 3) of `cells` (..., 2), in their type."""
        voxels = np.full((*cells.shape[:-1], 3), self.index, cells.dtype)
        voxels[..., list(self.axes)] = cells
        return voxels

    def to_plane(self, cells: np.ndarray) -> np.ndarray:
        """The plane coordinates (..., 2) of `cells` (..., 2)."""
        return cells @ self.cell_matrix[:2, :2].T + self.cell_matrix[:2, 2]

    def to_cell(self, point: np.ndarray) -> np.ndarray:
        """The fractional cell (2,) at a point in plane coordinates."""
        return np.linalg.solve(self.cell_matrix, [*point, 1])[:2]

    def voxel_at(self, point: np.ndarray) -> Voxel | None:
        """The voxel that covers a point in plane coordinates, or None outside the image."""
        cell = np.floor(self.to_cell(point) + 0.5)
        if np.any(cell < 0) or np.any(cell >= self.cell_shape):
            return None
        return as_voxel(self.voxels(cell))

    def step(self, voxel: Voxel, right: int, up: int) -> Voxel:
        """The voxel of this slice that lies so many steps right and up of `voxel`, kept inside the image."""
        cell = self.cells(voxel) + np.sign(np.diag(self.cell_matrix)[:2]).astype(int) * (right, up)
        return as_voxel(self.voxels(np.clip(cell, 0, np.array(self.cell_shape) - 1)))

    def frame_around(self, voxels: np.ndarray, margin: float) -> Rectangle:
        """The frame that holds `voxels` (M, 3), seen across the slice, with `margin` voxels to spare."""
        cells = self.cells(voxels)
        low, high = cells.min(axis=0) - 0.5 - margin, cells.max(axis=0) + 0.5 + margin
        corners = self.to_plane(np.array(list(itertools.product(*zip(low, high, strict=True)))))
        return Rectangle(*corners.mean(axis=0).tolist(), *np.ptp(corners, axis=0).tolist())


def marked_across_axis(mask: np.ndarray, axis: int, index: int) -> np.ndarray:
    """The voxels (M, 3) that are set in `mask` (X, Y, Z) and have this `index` along `axis`, first axis fastest."""
    cells = np.argwhere(mask[(slice(None),) * axis + (index,)].T)[:, ::-1]
    return np.insert(cells, axis, index, axis=1)


def as_voxel(indices: np.ndarray | list[int]) -> Voxel:
    """Three indices as a tuple of plain integers, which can be compared and hashed."""
    i, j, k = map(int, indices)
    return i, j, k
