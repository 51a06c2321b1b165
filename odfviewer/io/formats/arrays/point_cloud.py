"""One bare point cloud, as a field of a single voxel."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.files.text import read_numbers, without_row_numbers
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source

MAX_POINTS = 200_000
_FEWEST_POINTS = 4
_MOST_SHELLS = 4


def read_point_cloud(path: Path, _settings: InputSettings, _progress: Progress) -> Source:
    table = read_numbers(path)
    return point_cloud(without_row_numbers(table) if table.shape[1] == 4 else table)


def point_cloud(table: np.ndarray) -> Source:
    """A one-voxel source from points (N, 3) or (3, N), each a direction and its distance from the origin."""
    if 3 not in table.shape:
        raise InputError(
            "It has {} × {} numbers, but a point cloud has three a row, x y z.".format(*table.shape),
            "If it is a gradient table, a response or a list of directions, open the image that it belongs to.",
        )
    points = np.array(table if table.shape[1] == 3 else table.T, dtype=np.float64)
    largest = np.abs(points).max(axis=1)
    usable = (largest > 1e-30) & (largest < 1e30)
    points = points[usable]
    if not _FEWEST_POINTS <= len(points) <= MAX_POINTS:
        cause = f"It has {len(points):,} usable points."
        raise InputError(cause, f"Give from {_FEWEST_POINTS} to {MAX_POINTS:,} points, one x y z a row.")
    radii = np.linalg.norm(points, axis=1)
    notes = []
    if not usable.all():
        notes.append(f"Points at the origin or not finite were left out: {np.count_nonzero(~usable)}.")
    if np.allclose(radii, 1, atol=1e-3):
        notes.append("Every point is at distance 1. If these are gradients or directions, open their image instead.")
    elif len(np.unique(np.round(radii / radii.max(), 3))) <= min(_MOST_SHELLS, len(radii) // 6):
        notes.append("The points lie on a few spheres. If this is a gradient table, open its image instead.")
    elif np.linalg.norm(points.mean(axis=0)) > 0.5 * radii.mean():
        notes.append("The cloud lies to one side of the origin, from which every angle and distance is measured.")
    return Source(
        radii.reshape(1, 1, 1, -1),
        np.eye(4),
        placed=False,
        stated={"content": "points"},
        directions=points / radii[:, None],
        notes=tuple(notes),
    )
