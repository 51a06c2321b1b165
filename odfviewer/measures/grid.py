"""The directions at which an ODF is analysed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from odfviewer.core.basis import Basis, SampledBasis, ShBasis
from odfviewer.core.messages import mention, phrase
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.settings import AnalysisSettings

DENSEST = 10242

_LARGEST_NA_WITHOUT_HOLES = {642: 18, 2562: 33, 10242: 66}
# From here on, more than 5% of a brain's q-balls show a gap that the densest sphere does not.
_COARSE_FROM_NA = {162: 7, 642: 15, 2562: 32}
_RING = 6  # neighbours of a direction that the triangulation left out


@dataclass(frozen=True, eq=False)
class Grid:
    """Unit directions as rows x, y and z, `axes` (3, N). With `symmetric`, each also stands for its opposite."""

    axes: np.ndarray
    symmetric: bool
    known_faces: np.ndarray | None = None

    @classmethod
    def of(cls, directions: np.ndarray, symmetric: bool, faces: np.ndarray | None = None) -> Grid:
        return cls(np.array(unit(directions).T, order="C"), symmetric, faces)

    @property
    def size(self) -> int:
        return self.axes.shape[1]

    @cached_property
    def whole(self) -> np.ndarray:
        """Every direction, (N, 3) or (2N, 3): the opposite of direction i is i + N."""
        return np.vstack([self.axes.T, -self.axes.T]) if self.symmetric else self.axes.T

    @cached_property
    def faces(self) -> np.ndarray:
        """Triangles (F, 3) of indices into `whole`; none if the directions span no solid."""
        if self.known_faces is not None:
            return self.known_faces
        from scipy.spatial import ConvexHull, QhullError

        try:
            return ConvexHull(self.whole).simplices
        except (QhullError, ValueError):
            return np.zeros((0, 3), np.intp)

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """`starts` (N + 1,) and `neighbours`, uint32: direction i adjoins neighbours[starts[i] : starts[i + 1]]."""
        faces = self.faces.astype(np.int64) % self.size
        first, second = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
        lonely = np.flatnonzero(np.bincount(first, minlength=self.size) == 0)
        if len(lonely):  # a repeated direction, or all of them in one plane
            from scipy.spatial import KDTree

            count = min(len(self.whole), 1 + (_RING if len(faces) else 2))
            nearest = KDTree(self.whole).query(self.whole[lonely], k=np.arange(1, count + 1))[1]
            first, second = np.r_[first, np.repeat(lonely, count)], np.r_[second, nearest.ravel() % self.size]
        codes = np.sort(np.r_[first * self.size + second, second * self.size + first])
        owners, neighbours = np.divmod(codes[np.diff(codes, prepend=-1) > 0], self.size)
        return np.searchsorted(owners, np.arange(self.size + 1)).astype(np.uint32), neighbours.astype(np.uint32)


def sphere_size(settings: AnalysisSettings) -> int:
    """The number of points, over the whole sphere, at which an SH ODF is sampled."""
    if settings.sphere != "auto":
        return int(settings.sphere)
    return next(size for size, na in _LARGEST_NA_WITHOUT_HOLES.items() if settings.na <= na)


def denser_sphere(basis: Basis, settings: AnalysisSettings) -> int | None:
    """The sphere to use if the sectors hold so few directions that one often misses its lobe's top; else None."""
    size = sphere_size(settings)
    if not isinstance(basis, ShBasis) or settings.na < _COARSE_FROM_NA.get(size, math.inf):
        return None
    return next((size for size, na in _COARSE_FROM_NA.items() if settings.na < na), DENSEST)


def with_enough_points(basis: Basis, settings: AnalysisSettings) -> AnalysisSettings:
    """`settings` with the smallest sphere that is not too coarse for them, which is "auto" where that will do."""
    for sphere in ("auto", "2562") if isinstance(basis, ShBasis) else ("auto",):
        tried = settings.replace(sphere=sphere)
        if not isinstance(basis, ShBasis) or not is_too_coarse(basis, tried):
            return tried
    return settings.replace(sphere=str(DENSEST))


def is_too_coarse(basis: Basis, settings: AnalysisSettings) -> bool:
    """Whether the sphere has too few directions for the sectors, or fewer than the ADMAT has cells."""
    return denser_sphere(basis, settings) is not None or settings.na * settings.nc > grid_for(basis, settings).size


def sphere_doubts(basis: Basis, settings: AnalysisSettings) -> list[str]:
    """A warning, if the sphere is too coarse for the Na of `settings`."""
    if (denser := denser_sphere(basis, settings)) is None:
        return []
    return [
        f"At Na {settings.na}, the sphere of {sphere_size(settings)} points can show a false gap inside one lobe. "
        + phrase("Give {}.", mention("sphere", str(denser)))
    ]


def grid_for(basis: Basis, settings: AnalysisSettings) -> Grid:
    """The directions on which to analyse ODFs: an icosphere for SH, and their own for stored amplitudes."""
    return icosphere_grid(sphere_size(settings)) if isinstance(basis, ShBasis) else _own_grid(basis)


@cache
def icosphere_grid(size: int) -> Grid:
    """Half of the icosphere with `size` points. Its first direction is the z axis."""
    return Grid.of(icosphere(size).half, True, icosphere(size).faces)


@lru_cache(maxsize=8)
def _own_grid(basis: SampledBasis) -> Grid:
    return Grid.of(basis.directions, basis.symmetric)
