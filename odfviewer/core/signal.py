"""The measurements behind a field's ODFs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from odfviewer.core.gradients import GradientTable


@dataclass(frozen=True, eq=False)
class Signal:
    """A diffusion scan's V volumes, with their `gradients` in the world frame."""

    gradients: GradientTable
    read: Callable[[np.ndarray], np.ndarray]  # voxels (M, 3) of the mask to signals (M, V)
    reconstruct: Callable[[np.ndarray], np.ndarray] | None  # signals (M, V) to the field's coefficients (M, C)
    volumes: np.ndarray | None = None  # (V,) their numbers in the file, if some were left out
