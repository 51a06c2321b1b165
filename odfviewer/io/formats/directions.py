"""Lists of directions, for ODFs stored as amplitudes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.sphere import unit
from odfviewer.io.files.errors import naming
from odfviewer.io.files.text import read_numbers, without_row_numbers

_PROBES = 400


def read_directions(path: str) -> np.ndarray:
    """Directions (N, 3) from text or .npy: x y z, x y z b, or two angles, in rows or in columns."""
    with naming(path):
        if path.lower().endswith(".npy"):
            from odfviewer.io.formats.arrays.array_files import load_npy

            table = np.array(load_npy(Path(path)), dtype=np.float64, ndmin=2)
        else:
            table = without_row_numbers(read_numbers(path))
        if table.ndim == 2 and table.shape[1] > 4:
            table = table.T
        if table.ndim != 2 or table.shape[1] not in (2, 3, 4):
            raise InputError(
                "It is not a list of directions.", "Give one a row: x y z, or azimuth and angle from +z in radians."
            )
        if table.shape[1] == 2:
            in_degrees = np.abs(table).max() > 2 * np.pi + 0.01
            return checked_directions(from_angles(_checked_angles(np.radians(table) if in_degrees else table)))
        return checked_directions(table[:, :3])


def _checked_angles(angles: np.ndarray) -> np.ndarray:
    """Check that two columns are angles: the one from +z must lie between 0 and π.

    Some lists let the true angle leave it too. Over an even spread, its squared cosine still averages a third.
    """
    if len(angles) >= 20 and abs(np.mean(np.cos(angles[:, 1]) ** 2) - 1 / 3) < 0.05:
        return angles
    first, second = np.abs(angles - np.pi / 2).max(axis=0) > np.pi / 2 + 0.01
    if second and (not first or np.abs(angles[:, 1]).max() < np.pi / 2 + 0.01):
        raise InputError(
            "Its second column is not an angle from +z. It may be an elevation, the azimuth, or y with z lost.",
            "Give x y z, or the azimuth and then the angle from +z, which runs from 0 to π.",
        )
    return angles


def from_angles(angles: np.ndarray) -> np.ndarray:
    """Unit vectors (N, 3) from `angles` (N, 2): azimuth, and the angle from +z, in radians."""
    azimuth, polar = angles.T
    with np.errstate(invalid="ignore"):
        return np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def is_no_direction(vectors: np.ndarray) -> np.ndarray:
    """Which of `vectors` (N, 3) are zero or all NaN, as a gradient table has them for its b0s."""
    return np.isnan(vectors).all(axis=1) | (np.abs(vectors).max(axis=1) <= 1e-30)


def checked_directions(vectors: np.ndarray) -> np.ndarray:
    """`vectors` (N, 3) at unit length, and zero where there is no direction."""
    absent = is_no_direction(vectors)
    for row in np.flatnonzero(~absent & ~(np.abs(vectors).max(axis=1) < 1e30)):
        raise InputError(f"Direction {row + 1} is not finite.", "Give a direction for every amplitude.")
    if absent.all():
        raise InputError("Every direction is zero.", "Give a direction for every amplitude.")
    return unit(np.where(absent[:, None], 0, vectors))


def is_half_sphere(directions: np.ndarray) -> bool:
    """Whether each of the unit `directions` (N, 3) also stands for its opposite.

    That holds for a hemisphere, and for a scheme whose opposites fall in the gaps between its own points. On a whole
    sphere they fall on or near other points.
    """
    if len(directions) < 4 or np.linalg.norm(directions.mean(axis=0)) > 0.3:
        return True
    cosines = np.sort(directions[:: len(directions) // _PROBES + 1] @ directions.T, axis=1)
    to_neighbour, to_opposite = np.quantile(np.arccos(np.clip([cosines[:, -2], -cosines[:, 0]], -1, 1)), 0.1, axis=1)
    return bool(to_opposite > 0.6 * to_neighbour + 1e-3)
