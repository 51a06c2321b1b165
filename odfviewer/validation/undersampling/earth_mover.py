"""The angular error by earth mover's distance, between a voxel's peaks and its one or two true fibres."""

from __future__ import annotations

import numpy as np


def earth_mover_error(peaks: np.ndarray, heights: np.ndarray, fibres: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The least mean angle (M,), in degrees, through which the peaks' mass must turn to become the fibres'.

    `peaks` (M, P, 3) and `fibres` (M, F, 3) are unit vectors in one frame. Their masses, `heights` (M, P) and
    `fractions` (M, F), are each scaled to add up to 1, and are 0 in unused places. A voxel with no peak gets 90°.
    """
    if np.count_nonzero(fractions, axis=1).max(initial=0) > 2:
        raise ValueError("The earth mover's distance is solved here for at most two fibres in a voxel.")
    largest = np.argsort(-fractions, axis=1)[:, [0, min(1, fractions.shape[1] - 1)]]
    pair = np.take_along_axis(fibres, largest[..., None], axis=1).astype(np.float64)
    first, second = np.degrees(np.arccos(np.abs(pair @ peaks.transpose(0, 2, 1)).clip(max=1))).transpose(1, 0, 2)
    totals = heights.sum(axis=1, keepdims=True, dtype=np.float64)
    masses = heights / np.where(totals > 0, totals, 1)

    # Send everything to the second fibre, then fill the first from the peaks that gain most by the change.
    order = np.argsort(first - second, axis=1)
    changes, offered = (np.take_along_axis(each, order, axis=1) for each in (first - second, masses))
    room = (fractions.max(axis=1) / fractions.sum(axis=1))[:, None]
    moved = np.clip(room - (offered.cumsum(axis=1) - offered), 0, offered)
    return np.where(totals[:, 0] > 0, (masses * second + moved * changes).sum(axis=1), 90)
