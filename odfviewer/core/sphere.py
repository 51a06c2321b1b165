"""Sets of directions on the unit sphere."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

ICOSPHERE_SIZES = (12, 42, 162, 642, 2562, 10242)


@dataclass(frozen=True, eq=False)
class Sphere:
    """Unit `vertices` (N, 3) and outward-wound `faces` (F, 3). Vertex i + N/2 is the opposite of vertex i."""

    vertices: np.ndarray
    faces: np.ndarray

    @property
    def half(self) -> np.ndarray:
        """One vertex of each opposite pair, (N/2, 3)."""
        return self.vertices[: len(self.vertices) // 2]


def unit(vectors: np.ndarray) -> np.ndarray:
    """`vectors` (..., 3) scaled to length 1, as float64. Zero vectors stay zero."""
    vectors = np.asarray(vectors, dtype=np.float64)
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.divide(vectors, length, out=np.zeros_like(vectors), where=length > 0)


@cache
def icosphere(size: int) -> Sphere:
    """The subdivided icosahedron with `size` vertices. From 42 up, the x, y and z axes are among them."""
    vertices, faces = _icosahedron()
    for _ in range(ICOSPHERE_SIZES.index(size)):
        vertices, faces = _subdivide(vertices, faces)
    # Height along a direction to which no vertex is perpendicular pairs each vertex with its opposite.
    order = np.argsort(-vertices @ [1e-4 * np.e, 1e-2 / np.pi, 1.0])
    order[size // 2 :] = order[size // 2 :][::-1].copy()
    half = vertices[order[: size // 2]]
    sphere = Sphere(np.vstack([half, -half]), np.argsort(order)[faces])
    sphere.vertices.flags.writeable = sphere.faces.flags.writeable = False
    return sphere


def _icosahedron() -> tuple[np.ndarray, np.ndarray]:
    golden = (1 + np.sqrt(5)) / 2
    vertices = unit(np.array([np.roll([a, b, 0], k) for k in range(3) for a in (golden, -golden) for b in (1, -1)]))
    adjacent = vertices @ vertices.T > 0.4
    faces = [
        (a, b, c) if np.linalg.det(vertices[[a, b, c]]) > 0 else (a, c, b)
        for a, b, c in itertools.combinations(range(12), 3)
        if adjacent[a, b] and adjacent[b, c] and adjacent[a, c]
    ]
    return vertices, np.array(faces)


def _subdivide(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ends = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1), axis=-1)
    edges, edge_of = np.unique(ends[..., 0] * len(vertices) + ends[..., 1], return_inverse=True)
    middles = unit(vertices[edges // len(vertices)] + vertices[edges % len(vertices)])
    a, b, c = faces.T
    ab, bc, ca = (len(vertices) + edge_of.reshape(-1, 3)).T
    split = np.concatenate([np.c_[a, ab, ca], np.c_[b, bc, ab], np.c_[c, ca, bc], np.c_[ab, bc, ca]])
    return np.vstack([vertices, middles]), split
