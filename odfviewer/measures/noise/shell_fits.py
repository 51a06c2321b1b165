"""Least-squares fits of SH to the signal of each shell. Their residuals are the estimate of the noise."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from odfviewer.core.gradients import SHELL_GAP, GradientTable, Shell
from odfviewer.core.sh import sh_matrix

FEWEST_DIRECTIONS = 24  # for the test: the 15 terms of order 4, and 9 residuals to tell the noise by
FEWEST_FOR_ORDER = {8: 75, 6: 45, 4: 20, 2: 10, 0: 2}
QUIETEST = 1e-4  # the least noise, as a share of the signal: rounding in a noise-free simulation is no finding

_WORST_CONDITION = 100.0  # beyond it, the directions repeat or crowd together too much for the order


@dataclass(frozen=True, eq=False)
class ShellFit:
    """The fit of SH up to `order` to a shell's N `volumes`, whose world `directions` are (N, 3)."""

    b: float
    volumes: np.ndarray
    directions: np.ndarray
    order: int
    span: np.ndarray  # (N, C) orthonormal columns, of which the first 1, 6, 15... span the orders 0, 2, 4...

    @cached_property
    def leverage(self) -> np.ndarray:
        """(N,) the weight of each measurement in its own fitted value."""
        return np.sum(self.span**2, axis=1)

    @property
    def degrees_of_freedom(self) -> int:
        return self.span.shape[0] - self.span.shape[1]

    def fitted(self, signal: np.ndarray) -> np.ndarray:
        """The fit (N,) to one voxel's whole `signal` (V,)."""
        return self.span @ (signal[self.volumes] @ self.span)


@lru_cache(maxsize=16)
def shell_fits(gradients: GradientTable) -> tuple[ShellFit, ...]:
    """A fit for each shell, of the highest order that leaves enough residuals.

    A single volume has none, and neither has a group of b-values too wide to be a shell.
    """
    fits = (_fit(gradients, shell) for shell in gradients.shells)
    return tuple(fit for fit in fits if fit is not None)


def testable_shells(gradients: GradientTable) -> tuple[ShellFit, ...]:
    """The shells on which a crossing can be tested against noise."""
    return tuple(fit for fit in shell_fits(gradients) if fit.order >= 4 and len(fit.volumes) >= FEWEST_DIRECTIONS)


def _fit(gradients: GradientTable, shell: Shell) -> ShellFit | None:
    if np.ptp(gradients.bvals[shell.volumes]) > max(2 * SHELL_GAP, 0.1 * shell.b):
        return None
    directions = gradients.directions[shell.volumes]
    for order, fewest in FEWEST_FOR_ORDER.items():
        if len(directions) >= fewest:
            span, triangle = np.linalg.qr(sh_matrix(order, directions))
            if np.linalg.cond(triangle) <= _WORST_CONDITION:
                return ShellFit(shell.b, shell.volumes, directions, order, span)
    return None
