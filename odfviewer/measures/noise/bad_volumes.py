"""Finding the volumes of a scan that are empty, hold NaN, have slices that dropped out, or moved.

Each volume is read once and reduced to a `VolumeDigest`, whose size does not grow with the scan's. Each is then
compared with what the other volumes of its shell predict. docs/quality.md gives the rules.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.measures.noise.dropouts import SliceChanges, slice_changes
from odfviewer.measures.noise.motion import MotionProbes, find_motion

_EMPTY_BELOW = 0.02  # of the median volume of its shell
_LOST_ABOVE = 0.01  # the share of the tissue that may be NaN in one volume
_CROWDED, _FEWEST_CROWDED = 0.15, 4  # the share and number of volumes that an outer slice is missing from
_OUTER = 0.25  # of the slices, at each end


class VolumeDigest(NamedTuple):
    """What is kept of V volumes."""

    sums: list[np.ndarray]  # for each axis, (V, slices): the signal of the tissue in each slice
    counts: list[np.ndarray]  # for each axis, (slices,): the voxels of tissue
    lost: np.ndarray  # (V,) the share of the tissue that is not finite
    probed: np.ndarray  # (V, 5, P): see `MotionProbes.read`


class Findings(NamedTuple):
    """What is wrong with V volumes, which are counted as in the digest."""

    slice_axis: int
    changes: np.ndarray  # (V, slices) a slice's mean signal over its prediction, less 1; NaN if not judged
    scores: np.ndarray  # (V, slices) the size of that change over its limit, so that above 1 is bad
    partial_slices: tuple[int, ...]  # outer slices that many volumes lack
    motion: np.ndarray  # (V,) the RMS displacement in voxels; NaN if not judged
    bad_volumes: dict[int, str]  # with the reason, in a few words


def judge_volumes(digest: VolumeDigest, gradients: GradientTable, probes: MotionProbes, usual_axis: int) -> Findings:
    """Judge every volume. The slices are taken to lie across `usual_axis`, unless those of another dropped out."""
    reasons = _void_volumes(digest, gradients)
    sound = ~np.isin(np.arange(len(gradients)), list(reasons))
    by_axis = [slice_changes(*pair, gradients, sound) for pair in zip(digest.sums, digest.counts, strict=True)]
    dropped = [(each.scores > 1).any(axis=1) for each in by_axis]
    inside = np.ones(len(probes.voxels), bool)
    for axis, each in enumerate(by_axis):
        inside &= ~np.isin(probes.voxels[:, axis], _partial_slices(each, sound))
    motion, moved = find_motion(digest.probed, gradients, probes, inside, sound, np.any(dropped, axis=0))

    still = sound & ~moved
    contrasts = [_contrast(each, counts, still) for each, counts in zip(by_axis, digest.counts, strict=True)]
    axis = int(np.argmax(contrasts)) if max(contrasts) > 1.2 * contrasts[usual_axis] else usual_axis
    changes, scores = by_axis[axis]
    partial = _partial_slices(by_axis[axis], still)
    scores[:, partial] = np.nan
    for volume in np.flatnonzero(still & (scores > 1).any(axis=1)):
        reasons[int(volume)] = _describe_slices(changes[volume], scores[volume])
    reasons |= {int(volume): f"moved by {_distance(motion[volume])}" for volume in np.flatnonzero(moved)}
    return Findings(axis, changes, scores, tuple(map(int, partial)), motion, dict(sorted(reasons.items())))


def _void_volumes(digest: VolumeDigest, gradients: GradientTable) -> dict[int, str]:
    totals, reasons = digest.sums[0].sum(axis=1), {}
    for group in (np.flatnonzero(gradients.is_b0), *(shell.volumes for shell in gradients.shells)):
        for volume in group:
            if digest.lost[volume] > np.median(digest.lost) + _LOST_ABOVE:
                reasons[int(volume)] = f"NaN or infinite in {digest.lost[volume]:.0%} of the tissue"
            elif abs(totals[volume]) <= _EMPTY_BELOW * max(np.median(totals[group]), 0):
                reasons[int(volume)] = "empty"
    return reasons


def _partial_slices(found: SliceChanges, among: np.ndarray) -> np.ndarray:
    """The slices at either end that many volumes lack, as after series were warped to one grid, and the next two."""
    slices = np.arange(found.scores.shape[1])
    judged = np.flatnonzero(np.isfinite(found.scores[among]).any(axis=0))
    lacking = np.count_nonzero(np.abs(found.changes[among]) > 0.1, axis=0)
    is_crowded = lacking >= max(_CROWDED * among.sum(), _FEWEST_CROWDED)
    if not len(judged) or is_crowded[judged].mean() > _OUTER:  # then the prediction is rough everywhere
        return slices[:0]
    is_crowded &= (found.changes[among] < -0.3).any(axis=0)
    partial = np.zeros(len(slices), bool)
    for inwards in (judged, judged[::-1]):
        outer = inwards[: int(_OUTER * len(judged))]
        if len(outer) and is_crowded[outer[0]]:
            partial[inwards[: np.flatnonzero(is_crowded[outer])[-1] + 3]] = True
    return slices[partial]


def _contrast(found: SliceChanges, counts: np.ndarray, among: np.ndarray) -> float:
    """How much of the bad volumes' change lies between the slices of this axis."""
    changes = np.nan_to_num(found.changes[among & (found.scores > 1).any(axis=1)])
    weights = counts * np.isfinite(found.changes).any(axis=0)
    spread = np.sum((changes - (changes @ weights / max(weights.sum(), 1))[:, None]) ** 2 @ weights)
    return max(float(spread / counts.sum()), 2e-4)  # less than this says nothing of the axis


def _describe_slices(changes: np.ndarray, scores: np.ndarray) -> str:
    bad = np.flatnonzero(scores > 1)
    is_whole = len(bad) > max(0.7 * np.isfinite(scores).sum(), 1)
    change = np.median(changes[bad]) if is_whole else changes[bad[np.argmax(scores[bad])]]
    size = f"{abs(change):.0%} too {'dark' if change < 0 else 'bright'}"
    if is_whole:
        return size
    return f"slice {bad[0]} is {size}" if len(bad) == 1 else f"{len(bad)} slices are up to {size}"


def _distance(voxels: float) -> str:
    return "several voxels" if voxels > 2.5 else "about 2 voxels" if voxels > 1.5 else "about 1 voxel"
