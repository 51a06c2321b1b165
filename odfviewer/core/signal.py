"""The measurements behind a field's ODFs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from odfviewer.core.gradients import GradientTable


class NoiseLevel(NamedTuple):
    """What is known of a scan's noise besides each voxel's residuals. `measures.noise.sigma` puts the two together."""

    source: Literal["residuals", "map", "value", "bound", "unknown"] = "residuals"  # unknown: denoised, with no bound
    sigma: float = 0.0  # in the scan's unit; of a map, the median
    read_map: Callable[[np.ndarray], np.ndarray] | None = None  # voxels (M, 3) to σ (M,)
    is_denoised: bool = False

    def at(self, voxels: np.ndarray) -> np.ndarray:
        """σ (M,) at `voxels` (M, 3); 0 if only the residuals tell."""
        return self.read_map(voxels) if self.read_map else np.full(len(voxels), self.sigma)

    def moved(self, to_scan: Callable[[np.ndarray], np.ndarray]) -> NoiseLevel:
        """The same for another grid, whose voxels (M, 3) `to_scan` takes to the scan's."""
        return self._replace(read_map=lambda voxels: self.at(to_scan(voxels))) if self.read_map else self


@dataclass(frozen=True, eq=False)
class Signal:
    """A diffusion scan's V volumes, with their `gradients` in the world frame."""

    gradients: GradientTable
    read: Callable[[np.ndarray], np.ndarray]  # voxels (M, 3) of the mask to signals (M, V)
    reconstruct: Callable[[np.ndarray], np.ndarray] | None  # signals (M, V) to the field's coefficients (M, C)
    volumes: np.ndarray | None = None  # (V,) their numbers in the file, if some were left out
    noise: NoiseLevel = NoiseLevel()  # noqa: RUF009 - immutable
