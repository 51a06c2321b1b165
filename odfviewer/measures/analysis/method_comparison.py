"""Comparing methods on a scan with no ground truth, by what its signal shows."""

from __future__ import annotations

import numpy as np

NO_EVIDENCE = 0.2  # a p-value above this gives no hint of a crossing


def evidence_groups(evidence: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Which voxels' signal shows a crossing, and which shows none, from the p-values (M,) of the test against noise.

    A voxel in between, or with NaN, is in neither group.
    """
    return evidence < alpha, evidence > max(NO_EVIDENCE, alpha)
