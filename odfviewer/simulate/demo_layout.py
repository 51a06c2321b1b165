"""Where the demo phantom's bundles run. Lengths are in voxels, x to the right and y up."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sphere import unit

SHAPE = (41, 31, 5)
FOCUS = (20, 15, 2)


def demo_layout() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Directions (X, Y, Z, 3, 3) and fractions (X, Y, Z, 3), largest first, and the share of free water (X, Y, Z)."""
    i, j, k = np.indices(SHAPE, dtype=np.float64)
    x, y, z = i - FOCUS[0], j - FOCUS[1], k - FOCUS[2]
    zero, one = np.zeros(SHAPE), np.ones(SHAPE)

    ring = (-y, x, zero), 0.85 * _inside(np.abs(np.hypot(x, y) - 11.8 + 0.1 * z**2), 2.3)
    wave = (one, (np.cos(x / 6) - 1) / 3, zero), _inside(np.abs(y + x / 3 - 2 * np.sin(x / 6) - 0.3 * z), 2.9)
    # An hourglass whose waist crosses the wave at 70°, and which fans out at both ends.
    cosine, sine = np.cos(np.radians(70)), np.sin(np.radians(70))
    along, across = x * cosine + y * sine, y * cosine - x * sine
    width = 2.4 + 0.026 * along**2
    opening = across / width * 0.052 * along
    fan = (cosine - opening * sine, sine + opening * cosine, zero), 0.75 * _inside(np.abs(across), width)
    bundles = [ring, wave, fan]
    # Two arcs that meet the ring and the wave at about 60°, and leave the plane at both ends.
    for side in (-1, 1):
        from_x, from_y = side * x - 22, side * y + 21.5
        radius = np.hypot(from_x, from_y)
        climb = radius * (0.2 + np.where(side * x > 12, 0.03, 0.06) * (side * x - 12) ** 2)
        bundles.append(((from_y, -from_x, climb), 0.85 * _inside(np.abs(radius - 22), 2.3) * (side * x > 5)))

    directions = unit(np.stack([np.stack(direction, axis=-1) for direction, _ in bundles], axis=-2))
    densities = np.stack([density for _, density in bundles], axis=-1)
    strongest = np.argsort(-densities, axis=-1, kind="stable")[..., :3]
    densities = np.take_along_axis(densities, strongest, axis=-1)
    directions = np.take_along_axis(directions, strongest[..., None], axis=-2) * (densities[..., None] > 0)
    total = densities.sum(axis=-1, keepdims=True)
    fractions = densities / np.maximum(total, 0.7)
    pool = np.hypot(x + 14, y - 12) < 2.4
    return directions, fractions, np.where(pool | (total[..., 0] > 0), 1 - fractions.sum(axis=-1), 0).clip(0)


def _inside(distance: np.ndarray, half_width: np.ndarray | float) -> np.ndarray:
    """1 within a bundle and 0 outside, with partial volume in between."""
    share = np.clip(half_width - distance + 0.5, 0, 1)
    return np.where(share > 0.45, share, 0)
