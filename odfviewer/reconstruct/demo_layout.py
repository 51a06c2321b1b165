"""Where the demo phantom's bundles run. Lengths are in voxels, x to the right and y up."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sphere import unit

SHAPE = (40, 30, 5)
FOCUS = (20, 15, 2)


def demo_layout() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Directions (X, Y, Z, 3, 3) and fractions (X, Y, Z, 3), largest first, and the share of free water (X, Y, Z)."""
    i, j, k = np.indices(SHAPE, dtype=np.float64)
    x, y, z = i - 19.5, j, k - FOCUS[2]
    flat = np.zeros(SHAPE)
    bundles = []

    # An arch from side to side, like the corpus callosum in a coronal section.
    radius = np.hypot(x, y + 3)
    bundles.append(((y + 3, -x, flat), _inside(np.abs(radius - 19.5 - 0.4 * z), 3.2)))
    # Two tracts that rise from below and fan out towards the top corners.
    for side in (-1, 1):
        width, widening = 2.2 + 0.009 * y**2, 0.018 * y
        offset = (side * x - (4.5 + 0.16 * y + 0.003 * y**2)) / width
        slope = 0.16 + 0.006 * y + offset * widening
        bundles.append(((side * slope, flat + 1, flat), 0.7 * _inside(np.abs(offset) * width, width)))
    # A gentle wave across the bottom, and two rods through the slices.
    bundles.append(((flat + 1, -0.3 * np.sin(x / 6), flat), 0.9 * _inside(np.abs(y - 3.2 - 1.8 * np.cos(x / 6)), 2)))
    for side in (-1, 1):
        bundles.append(((flat, flat + 0.3, flat + 1), 0.8 * _inside(np.hypot(x - 12 * side, y - 14 - 0.3 * z), 3)))

    directions = unit(np.stack([np.stack(direction, axis=-1) for direction, _ in bundles], axis=-2))
    densities = np.stack([density for _, density in bundles], axis=-1)
    strongest = np.argsort(-densities, axis=-1, kind="stable")[..., :3]
    densities = np.take_along_axis(densities, strongest, axis=-1)
    directions = np.take_along_axis(directions, strongest[..., None], axis=-2) * (densities[..., None] > 0)
    total = densities.sum(axis=-1, keepdims=True)
    fractions = densities / np.maximum(total, 0.7)
    pool = np.hypot(x / 3.6, (y - 10.2) / 3.2) < 1
    return directions, fractions, np.where(pool | (total[..., 0] > 0), 1 - fractions.sum(axis=-1), 0).clip(0)


def _inside(distance: np.ndarray, half_width: np.ndarray | float) -> np.ndarray:
    """1 within a bundle and 0 outside, with partial volume in between."""
    share = np.clip(half_width - distance + 0.5, 0, 1)
    return np.where(share > 0.45, share, 0)
