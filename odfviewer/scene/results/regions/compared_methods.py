"""The open fields compared as methods, over the chosen region or the whole scan."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from odfviewer.core.parallel import Progress, part_of
from odfviewer.measures.analysis.method_comparison import (
    PairedDifference,
    evidence_groups,
    paired_difference,
    share_resolved,
)
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.noise.support import has_test, why_no_test
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import SlowResult, slow
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.maps import why_missing

_CHUNK = 16384


class ComparedMethods(NamedTuple):
    """F fields over the voxels that all of them have. M of those have evidence of a crossing."""

    shares: np.ndarray  # (F, 2) resolved, of the voxels with evidence and of those with none; NaN for no voxels
    voxels: np.ndarray  # (M, 3)
    count_without: int
    values: np.ndarray  # (F, M) of the measure, NaN where it has none
    differences: dict[tuple[int, int], PairedDifference]  # the first of the pair minus the second


def tested_fields(state: State) -> list[int]:
    """The indices of the fields that can be compared: those with ODFs and a test against noise."""
    return [index for index, one in enumerate(state.fields) if has_odfs(one) and has_test(one.field)]


def untested_sentences(state: State) -> list[str]:
    """Which fields have no evidence, and what they lack."""
    lacking: dict[str, list[str]] = {}
    for label, one in zip(state.labels, state.fields, strict=True):
        if has_odfs(one) and (need := why_no_test(one.field)):
            lacking.setdefault(need, []).append(label)
    return [f"No evidence for {', '.join(labels)}: the test needs {need}." for need, labels in lacking.items()]


def why_not_compared(state: State) -> str | None:
    """Why the region measure has no paired difference; None if it has."""
    name = state.display.region_measure
    if name not in MEASURES or MEASURES[name].categories:
        return "Choose a measure that gives each method a number of its own, such as separability."
    return next(filter(None, (why_missing(state, name, index) for index in tested_fields(state))), None)


def compared_methods(state: State) -> SlowResult[ComparedMethods] | None:
    """The comparison of the `tested_fields`, in that order; None if there are none."""
    fields = [state.fields[index] for index in tested_fields(state)]
    if not fields:
        return None
    name = None if why_not_compared(state) else state.display.region_measure
    return _compare(fields[0], tuple(fields[1:]), state.chosen_region, state.analysis, name)


@slow("Comparing the methods")
def _compare(
    first: OpenField,
    others: tuple[OpenField, ...],
    region: Region | None,
    analysis: AnalysisSettings,
    name: str | None,
    progress: Progress,
) -> ComparedMethods:
    fields = (first, *others)
    voxels = first.field.masked_voxels() if region is None else region.voxels
    measured = [
        _measure(one, voxels, analysis, name, part_of(progress, index / len(fields), (index + 1) / len(fields)))
        for index, one in enumerate(fields)
    ]
    evidence, resolved, values = (np.array(part) for part in zip(*measured, strict=True))
    # All are judged on the same voxels, so fields from different scans must agree on a voxel's group.
    crossing, plain = (np.asarray(group.all(axis=0)) for group in evidence_groups(evidence, analysis.alpha))
    shares = np.array([[share_resolved(one, group) for group in (crossing, plain)] for one in resolved])
    voxels, values = voxels[crossing], values[:, crossing]
    pairs = [(b, a) for a, b in combinations(range(len(fields)), 2) if a == 0 or len(fields) <= 3]
    differences = {(b, a): paired_difference(values[b], values[a], voxels) for b, a in pairs}
    return ComparedMethods(shares, voxels, int(plain.sum()), values, differences)


def _measure(
    opened: OpenField, voxels: np.ndarray, analysis: AnalysisSettings, name: str | None, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The evidence (M,), which is NaN where there is no ODF, what is resolved (M,), and the measure (M,)."""
    evidence, values = np.full((2, len(voxels)), np.nan, np.float32)
    resolved = np.zeros(len(voxels), bool)
    for start in range(0, len(voxels), _CHUNK):
        progress(start / len(voxels))
        chunk = slice(start, start + _CHUNK)
        batch = VoxelSet(opened.field, voxels[chunk]).batch(analysis)
        evidence[chunk], resolved[chunk] = np.where(batch.valid, batch.evidence(), np.nan), batch.resolved
        if name:
            values[chunk] = batch.defined_values(name)
    return evidence, resolved, values
