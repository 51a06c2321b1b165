"""Where the 3D phantom's bundles run. Lengths are in voxels from the middle of the grid, along R, A and S."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from odfviewer.core.sphere import unit

SHAPE = (41, 45, 33)
MIDDLE = (20, 22, 16)
FOCUS = (10, 20, 16)  # where three bundles cross


def bundle_curves(count: int, length: int) -> Iterator[np.ndarray]:
    """For each bundle, `count` evenly spread fibres of `length` points, (count, length, 3)."""
    order = np.arange(count)[:, None] + 0.5
    spiral = np.sqrt(order / count) * np.exp(1j * order * np.pi * (3 - np.sqrt(5)))  # fills the unit disc evenly
    u, v, t = spiral.real, spiral.imag, np.linspace(-1, 1, length)

    def curves(*coordinates: np.ndarray) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*coordinates), axis=-1)

    # From side to side, fanning to the front and the back at both ends.
    yield curves(19 * t * (1 - 0.16 * u**2), u * (5.5 + 14 * t**2), 2.6 * v - 1 + t**2 * (2.5 + 3 * v * t**2))
    for side in (-1, 1):
        # From below, opening into a fan.
        rise = (t + 1) / 2
        across = side * (3.5 + 13 * rise**1.3 - 4.5 * rise**4 + v * (2 + 0.8 * rise))
        yield curves(across, u * (2 + 12 * rise**2) - 2 * (1 - rise) ** 2, -15 + rise * (30 - 5 * u**2))
        # From front to back, where it hooks down and forward again.
        hook = 3.0 * np.maximum(-t - 0.2, 0) / 0.8
        radius = 6.5 + 2.3 * v
        along = np.where(hook > 0, -9.5 - radius * np.sin(hook), -9.5 + 30 * (t + 0.2) / 1.2)
        inward = np.where(hook > 0, 0.6 * hook**2 / 3, 0) - 0.016 * np.maximum(along, 0) ** 2
        yield curves(side * (11.5 + 2.4 * u + inward), along, radius * np.cos(hook) - 6.5)
        # From front to back again, through the stem of the fan.
        yield curves(side * (6 + 1.8 * u + 1.5 * t**2), 20 * t, -10 + 2 * v * (1 + 0.4 * t**2) + 1.5 * t**2)
        # An arch over the first, near the midline.
        turn, girth = 1.95 * t, 1 + 0.13 * v
        yield curves(side * (3 + 1.7 * u), 16 * girth * np.sin(turn), 10.5 * girth * np.cos(turn) - 3)


def bundle_layout() -> tuple[np.ndarray, np.ndarray]:
    """Directions (X, Y, Z, 3, 3) and fractions (X, Y, Z, 3), largest first, of the fibres of `bundle_curves`."""
    size = int(np.prod(SHAPE))
    directions, densities = np.zeros((size, 3, 3)), np.zeros((size, 3))
    for curves in bundle_curves(600, 100):
        steps = np.diff(curves, axis=1).reshape(-1, 3)
        places = (curves[:, 1:] + curves[:, :-1]).reshape(-1, 3) / 2 + MIDDLE + 0.5
        i, j, k = (2 * places).astype(np.intp).T
        eighths = np.zeros(2 * np.array(SHAPE), bool)  # of voxels; their share gives the partial volume
        eighths[i, j, k] = True
        filled = sum(eighths[a::2, b::2, c::2].astype(np.uint8) for a, b, c in np.ndindex(2, 2, 2)).ravel() / 8  # type: ignore[union-attr]
        voxels = np.ravel_multi_index((i // 2, j // 2, k // 2), SHAPE)
        sums = np.column_stack([np.bincount(voxels, step, size) for step in steps.T])
        # It takes the place of a voxel's weakest bundle, if it is stronger.
        inside = np.flatnonzero(filled >= 0.5)
        inside = inside[filled[inside] > densities[inside].min(axis=1)]
        slot = densities[inside].argmin(axis=1)
        directions[inside, slot], densities[inside, slot] = unit(sums[inside]), filled[inside]
    strongest = np.argsort(-densities, axis=-1, kind="stable")
    densities = np.take_along_axis(densities, strongest, axis=-1)
    directions = np.take_along_axis(directions, strongest[..., None], axis=-2)
    fractions = densities / np.maximum(densities.sum(axis=-1, keepdims=True), 1)
    return directions.reshape(*SHAPE, 3, 3), fractions.reshape(*SHAPE, 3)
