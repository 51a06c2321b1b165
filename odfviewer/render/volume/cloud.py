"""The parts of the point cloud, whose farthest point is 1 from the origin."""

from __future__ import annotations

from functools import cache

import numpy as np

from odfviewer.render.paint.colors import rgb
from odfviewer.render.volume.shapes import Arrow, Lines, Revolved

CLOUD_RADIUS = 1.2  # with its axes and its arrow


@cache
def axes(color: str) -> Lines:
    """The three world axes."""
    return Lines.of(1.1 * np.stack([-np.eye(3), np.eye(3)], axis=1), rgb(color))


def reference_arrow(point: np.ndarray, color: str) -> Arrow:
    """Through the reference `point` (3,) and a little beyond, since the surface hides what is inside it."""
    return Arrow(point * (1 + (CLOUD_RADIUS - 1) / np.linalg.norm(point)), 0.013, rgb(color))


def cell_solid(
    axis: np.ndarray, angles: tuple[float, float] | None, distances: tuple[float, float], color: str
) -> Revolved:
    """Where points fall in an ADMAT's cell: between two `angles` from `axis`, in radians, and two `distances`.

    A column is the room between two cones. A row, with no `angles`, is the shell between two spheres.
    """
    low, high = angles or (0, np.pi / 2)
    sweep = np.linspace(low, high, 4 if high - low < 0.3 else 14)
    curves = [np.column_stack([sweep, np.full(len(sweep), distance)]) for distance in distances if distance > 0]
    walls = [angle for angle in angles or () if 1e-9 < angle < np.pi / 2 - 1e-9]  # at 90°, it joins its mirror image
    curves += [np.column_stack([np.full(5, angle), np.linspace(*distances, 5)]) for angle in walls]
    return Revolved(curves, axis, rgb(color), 0.09 if angles is None else 0.2)
