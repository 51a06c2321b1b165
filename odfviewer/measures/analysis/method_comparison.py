"""Comparing methods on a scan with no ground truth, by what its signal shows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from odfviewer.measures.noise.evidence import least_evidence

NO_EVIDENCE = 0.2  # a p-value above this gives no hint of a crossing
FEWEST_PAIRS = 32  # for an interval

_HALVINGS = 3  # into eight blocks
_STUDENT = 2.3646  # the 97.5% quantile of t, with seven degrees of freedom


class PairedDifference(NamedTuple):
    """The mean difference over so many `pairs` of values, and its 95% interval, which is NaN for too few."""

    mean: float
    low: float
    high: float
    pairs: int


def evidence_groups(evidence: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Which voxels' signal shows a crossing (p < alpha), and which shows none (p > 0.2).

    `evidence` (M,) is −log10 p, as `Batch.evidence` gives it. A voxel in between, or with NaN, is in neither group.
    """
    return evidence > least_evidence(alpha), evidence < least_evidence(max(NO_EVIDENCE, alpha))


def share_resolved(resolved: np.ndarray, group: np.ndarray) -> float:
    """The share of the voxels in `group` (M,) that are `resolved` (M,); NaN for an empty group."""
    return float(resolved[group].mean()) if group.any() else math.nan


def paired_difference(first: np.ndarray, second: np.ndarray, voxels: np.ndarray) -> PairedDifference:
    """The mean of `first` − `second` (M,) over the `voxels` (M, 3) at which both have a value.

    Neighbours are alike, so the interval comes from the means of eight compact blocks, not from single voxels
    (Ibragimov and Müller 2010).
    """
    differences = np.subtract(first, second, dtype=np.float64)
    rows = np.flatnonzero(np.isfinite(differences))
    mean, reach = float(differences[rows].mean()) if len(rows) else math.nan, math.nan
    if len(rows) >= FEWEST_PAIRS:
        blocks = [rows]
        for _ in range(_HALVINGS):
            blocks = [half for block in blocks for half in _halves(block, voxels)]
        means = [differences[block].mean() for block in blocks]
        reach = _STUDENT * float(np.std(means, ddof=1)) / math.sqrt(len(blocks))
    return PairedDifference(mean, mean - reach, mean + reach, len(rows))


def _halves(rows: np.ndarray, voxels: np.ndarray) -> list[np.ndarray]:
    """`rows` of `voxels` in two equal parts, cut across the axis along which they spread most."""
    places = voxels[rows]
    return np.array_split(rows[np.argsort(places[:, places.std(axis=0).argmax()], kind="stable")], 2)
