"""Sets of gradient directions. A direction and its opposite are the same measurement."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from odfviewer.core.sphere import ICOSPHERE_SIZES, icosphere, unit

_SAME = np.cos(np.radians(2))  # motion correction turns the repeats of a direction by about a degree


def distinct(directions: np.ndarray) -> np.ndarray:
    """The indices of the `directions` (N, 3) that repeat no earlier one."""
    repeats = np.tril(np.abs(directions @ directions.T) > _SAME, -1).any(axis=1)
    return np.flatnonzero(~repeats & directions.any(axis=1))


def icosahedral(count: int) -> np.ndarray:
    """Half of a subdivided icosahedron (count, 3). Counts other than 6, 21, 81 and 321 are subsets of the next."""
    directions = icosphere(next(size for size in ICOSPHERE_SIZES if size >= 2 * count)).half
    return directions[even_subset(directions, count)]


@lru_cache(maxsize=512)
def electrostatic(count: int) -> np.ndarray:
    """Directions (count, 3) that repel each other and each other's opposites, from a spiral as the start."""
    steps = np.arange(count)
    heights, azimuths = (steps + 0.5) / count, steps * np.pi * (3 - np.sqrt(5))
    radii = np.sqrt(1 - heights**2)
    points = np.column_stack([radii * np.cos(azimuths), radii * np.sin(azimuths), heights]).astype(np.float32)
    velocity = np.zeros_like(points)
    for _ in range(60):
        cosines = points @ points.T
        np.fill_diagonal(cosines, 0)
        # The energy 1/d² of a pair and its mirror pair is 1/(1 - cos²); this is its slope.
        force = -(cosines / np.square(1 - cosines * cosines)) @ points
        force -= points * np.sum(force * points, axis=1, keepdims=True)
        push = force * (2 / count**2)
        velocity = 0.8 * velocity + push / np.maximum(1, np.linalg.norm(push, axis=1, keepdims=True) * 4 * count**0.5)
        points = unit(points + velocity).astype(np.float32)
    directions = unit(points)
    directions.flags.writeable = False
    return directions


def even_subset(directions: np.ndarray, count: int) -> np.ndarray:
    """Sorted indices of the `count` `directions` (N, 3) that are nearest to an electrostatic set (Sun 2014, 5.2.1)."""
    if count >= len(directions):
        return np.arange(len(directions))
    closeness = np.abs(electrostatic(count) @ directions.T)
    repeats = np.ones(len(directions), bool)
    repeats[distinct(directions)] = False
    closeness[:, repeats] -= 2  # only when all else is taken
    chosen = []
    for _ in range(count):
        target, nearest = divmod(int(np.argmax(closeness)), len(directions))
        closeness[target] = closeness[:, nearest] = -np.inf
        chosen.append(nearest)
    return np.sort(chosen)
