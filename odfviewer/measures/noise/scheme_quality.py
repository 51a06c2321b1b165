"""How well a scan's directions are spread, and how alike the volumes of neighbouring directions are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere


class ShellQuality(NamedTuple):
    b: float  # s/mm²
    count: int  # type: ignore[assignment]  # of its volumes
    spread: float  # 1 for even directions, 0 if they cannot give a tensor: 1 over the condition of SH of order 2
    largest_gap: float  # degrees from the worst-covered direction to the nearest measured one


def shell_qualities(gradients: GradientTable) -> tuple[ShellQuality, ...]:
    def judge(b: float, directions: np.ndarray) -> ShellQuality:
        sizes = np.linalg.svd(sh_matrix(2, directions), compute_uv=False)
        nearest = np.abs(icosphere(2562).half @ directions.T).max(axis=1)
        spread = float(sizes[5] / sizes[0]) if len(sizes) == 6 else 0.0
        return ShellQuality(b, len(directions), spread, float(np.degrees(np.arccos(min(nearest.min(), 1)))))

    return tuple(judge(shell.b, gradients.directions[shell.volumes]) for shell in gradients.shells)


def neighbour_correlation(signals: np.ndarray, gradients: GradientTable) -> float | None:
    """The mean correlation over `signals` (M, V) of each weighted volume with its nearest in q-space.

    This is the neighbouring-DWI correlation of Yeh et al. (2019). A flat volume counts as 0; None if all are flat.
    """
    weighted = ~gradients.is_b0
    q = np.sqrt(gradients.bvals[weighted, None]) * gradients.directions[weighted]
    distances = np.add.outer(*[np.sum(q**2, axis=1)] * 2) - 2 * np.abs(q @ q.T)
    np.fill_diagonal(distances, np.inf)
    centred = signals[:, weighted].astype(np.float64)
    centred -= centred.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    if len(q) < 2 or not sizes.any():
        return None
    centred /= np.where(sizes > 0, sizes, 1)
    return float(np.sum(centred * centred[:, distances.argmin(axis=1)], axis=0).mean())
