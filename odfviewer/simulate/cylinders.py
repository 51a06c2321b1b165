"""Micro-CT phantoms after Trinkle et al. 2018: cylinders and vessels with Poisson noise, in one MRI voxel."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from odfviewer.core.sh import MAX_ORDER, sh_matrix

SIDE = 125  # voxels
VOXEL_SIZE = 1.2  # µm
USUAL_RADIUS = 9.6  # µm
AFFINE = np.diag([*[VOXEL_SIZE / 1000] * 3, 1])

# The report took its mean counts and its vessels from a scan, and prints neither.
_BACKGROUND, _FIBER, _VESSEL = 100, 130, 70
_VESSEL_RADIUS = 3.0  # µm
_WIDTH = SIDE * VOXEL_SIZE


@dataclass(frozen=True, eq=False)
class Cylinders:
    """A phantom of cylindrical fibres, as a micro-CT volume with its truth.

    `values` (X, Y, Z) uint8, and `labels`: n in a fibre along the world direction `directions[n - 1]`, else 0.
    """

    values: np.ndarray
    labels: np.ndarray
    directions: np.ndarray

    @property
    def fractions(self) -> np.ndarray:
        """Each population's share (P,) of the voxels in fibres."""
        counts = np.bincount(self.labels.ravel("K"), minlength=len(self.directions) + 1)[1:]
        return counts / counts.sum()

    @property
    def true_odf(self) -> np.ndarray:
        """SH (C,) of the highest order: the mean of the basis over the fibres' voxels."""
        return (self.fractions @ sh_matrix(MAX_ORDER, self.directions)).astype(np.float32)


def parallel_cylinders(radius: float, rng: np.random.Generator) -> Cylinders:
    """Nine fibres of `radius` µm along x."""
    centres = [(0, y, z) for y, z in itertools.product(_WIDTH / 3 * np.arange(-1, 2), repeat=2)]
    return _draw(np.array([[1.0, 0, 0]]), np.array([centres]), radius, rng)


def crossing_cylinders(angle: float, radius: float, rng: np.random.Generator) -> Cylinders:
    """Four fibres along z, and four turned by `angle` degrees towards x, in pairs in alternate layers of y."""
    turns = np.radians([0, angle])
    along = np.column_stack([np.sin(turns), [0, 0], np.cos(turns)])
    layers = _WIDTH / 8 * np.array([[-3, 1], [-1, 3]])
    centres = [
        [side * _WIDTH / 4 * np.cross((0, 1, 0), direction) + (0, y, 0) for side in (-1, 1) for y in heights]
        for direction, heights in zip(along, layers, strict=True)
    ]
    return _draw(along, np.array(centres), radius, rng)


def _draw(directions: np.ndarray, centres: np.ndarray, radius: float, rng: np.random.Generator) -> Cylinders:
    """Draw cylinders into a volume. `centres` (P, F, 3) are a point on each fibre, in µm from the middle."""
    axis = (VOXEL_SIZE * (np.arange(SIDE) - SIDE // 2)).astype(np.float32)
    x, y, z = grid = np.ix_(axis, axis, axis)
    labels = np.zeros((SIDE,) * 3, np.uint8)
    for label, (direction, points) in enumerate(zip(directions, centres, strict=True), 1):
        for point in points:
            dx, dy, dz = (places - place for places, place in zip(grid, point, strict=True))
            labels[(dx * direction[2] - dz * direction[0]) ** 2 + dy**2 <= radius**2] = label  # all lie in x-z planes
    winding = 12 * np.sin(y / 20)
    vessels = ((x - 0.5 * y - winding) ** 2 + (z - 20 + winding) ** 2 <= _VESSEL_RADIUS**2) | (
        (x + 25 + winding) ** 2 + (z + 0.7 * y + 15) ** 2 <= _VESSEL_RADIUS**2
    )
    means = np.where(labels, _FIBER, np.where(vessels, _VESSEL, _BACKGROUND))
    return Cylinders(np.asfortranarray(np.minimum(rng.poisson(means), 255), np.uint8), labels, directions)
