"""Glyphs and sticks as shapes."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from odfviewer.core.basis import Basis
from odfviewer.core.sphere import icosphere, unit
from odfviewer.render.paint.colors import look_up
from odfviewer.render.paint.glyphs import Glyphs, direction_colors
from odfviewer.render.volume.shapes import Lines, Mesh, Tubes

_STEP = 0.02  # radians, of the differences that give the normals
_UNSEEN = 0.04  # of a glyph's size: most triangles of an FOD lie within this of its centre
_NEGATIVE = 205  # grey, as in a slice


@lru_cache(maxsize=8)
def _sampling(basis: Basis, size: int) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """The basis at an icosphere's vertices and a step along two tangents; those (2, N, 3); the colours (N, 3)."""
    directions = icosphere(size).vertices
    first = unit(np.cross(directions, np.eye(3)[np.argmin(np.abs(directions), axis=1)]))
    tangents = np.array([first, np.cross(directions, first)], np.float32)
    matrices = [basis.matrix(unit(directions + _STEP * step)) for step in (0, *tangents)]
    return matrices, tangents, direction_colors(directions).astype(np.uint8)


def glyph_mesh(
    glyphs: Glyphs, centres: np.ndarray, radius: float, size: int, opacity: float = 1.0, whole: bool = False
) -> Mesh:
    """`glyphs` at `centres` (G, 3), with a nominal `radius`, each on an icosphere of `size` vertices.

    Triangles too near a centre to be seen are left out, unless the surfaces are to be `whole`.
    """
    sphere, (matrices, tangents, by_direction) = icosphere(size), _sampling(glyphs.basis, size)
    here, *beside = (np.asarray(glyphs.coefficients @ matrix, np.float32) for matrix in matrices)
    signed = ((here - glyphs.offsets[:, None]) * glyphs.gains[:, None]).astype(np.float32)
    radii = np.abs(signed) if glyphs.show_negative else np.maximum(signed, 0)
    seen = whole | (radii > _UNSEEN * radii.max(axis=1, keepdims=True))
    glyph, face = np.nonzero(seen[:, sphere.faces[:, 0]] | seen[:, sphere.faces[:, 1]] | seen[:, sphere.faces[:, 2]])
    faces = sphere.faces[face] + size * glyph[:, None]
    used = np.zeros(radii.size, bool)
    used[faces] = True
    glyph, vertex = np.divmod(kept := np.flatnonzero(used), size)
    reach, outward, negative = radii.ravel()[kept], sphere.vertices[vertex], signed.ravel()[kept] < 0
    # The surface r(u)·u has the normal r·u - ∇r.
    normals = (reach[:, None] + 1e-9) * outward
    gains = np.where(negative, -float(glyphs.show_negative), 1) * glyphs.gains[glyph] / _STEP
    for values, tangent in zip(beside, tangents, strict=True):
        normals -= ((values - here).ravel()[kept] * gains)[:, None] * tangent[vertex]
    if glyphs.colors is not None:
        colors = glyphs.colors[glyph]
    else:
        colors = by_direction[vertex] if glyphs.palette is None else look_up(reach, 0, 1, glyphs.palette)
    if glyphs.show_negative:
        colors[negative] = _NEGATIVE
    points = centres[glyph] + radius * reach[:, None] * outward
    return Mesh(
        points.astype(np.float32),
        (np.cumsum(used, dtype=np.int32) - 1)[faces],
        unit(normals).astype(np.float32),
        colors.astype(np.uint8),
        opacity,
    )


def stick_tubes(peaks: np.ndarray, colors: np.ndarray, centres: np.ndarray, radius: float) -> Tubes:
    """`peaks` (G, P, 3), world vectors in nominal radii, through `centres` (G, 3), in `colors` (G, P, 3)."""
    glyph, peak = np.nonzero(np.any(peaks != 0, axis=-1))
    ends = centres[glyph, None] + radius * peaks[glyph, peak, None] * np.array([[-0.88], [0.88]])
    lines = Lines(ends.reshape(-1, 3), 2 * np.arange(len(ends) + 1), colors[glyph, peak].repeat(2, axis=0))
    return Tubes(lines, 0.11 * radius)
