"""The gradient table of a diffusion scan, and its shells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

B0_THRESHOLD = 50.0  # s/mm², DIPY's value; scanners write b0 as anything up to about 25
SHELL_GAP = 80.0  # s/mm², MRtrix3's value


@dataclass(frozen=True, eq=False)
class Shell:
    """One shell of a scan: its mean b-value in s/mm², and the indices of its volumes."""

    b: float
    volumes: np.ndarray


@dataclass(frozen=True, eq=False)
class GradientTable:
    """A scan's b-values `bvals` (V,) in s/mm², and its `directions` (V, 3) as unit vectors in the world frame.

    Volumes with b up to `b0_threshold` are the references, or b0s; there may be none. A b0's direction is zero, unless
    its b is above `B0_THRESHOLD`: so much weighting would bias a tensor that ignored it.
    """

    bvals: np.ndarray
    directions: np.ndarray
    b0_threshold: float = B0_THRESHOLD

    def __len__(self) -> int:
        return len(self.bvals)

    @property
    def is_b0(self) -> np.ndarray:
        return self.bvals <= self.b0_threshold

    @cached_property
    def shells(self) -> tuple[Shell, ...]:
        """The diffusion-weighted volumes, grouped by rising b. Values closer than `SHELL_GAP` are one shell."""
        weighted = np.flatnonzero(~self.is_b0)
        weighted = weighted[np.argsort(self.bvals[weighted], kind="stable")]
        groups = np.split(weighted, np.flatnonzero(np.diff(self.bvals[weighted]) >= SHELL_GAP) + 1)
        return tuple(Shell(float(self.bvals[group].mean()), np.sort(group)) for group in groups if len(group))

    def rotated(self, rotation: np.ndarray) -> GradientTable:
        return GradientTable(self.bvals, self.directions @ rotation.T, self.b0_threshold)

    def take(self, volumes: np.ndarray) -> GradientTable:
        """The table of just `volumes`, in which the same ones are b0s."""
        return GradientTable(self.bvals[volumes], self.directions[volumes], self.b0_threshold)
