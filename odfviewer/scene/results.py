"""Results over many voxels, which are computed in the background."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.parallel import Progress
from odfviewer.measures.tuning import TuningGrid, tuning_grid
from odfviewer.scene.cache import Deferred
from odfviewer.scene.maps import measure_values
from odfviewer.scene.slices import VoxelSet
from odfviewer.scene.state import State

_CHUNK = 16384


class RegionValues(NamedTuple):
    """A measure over a region, and where a crossing is resolved: both (fields, M)."""

    values: np.ndarray
    resolved: np.ndarray


def thresholds(state: State) -> list[Deferred[Any]]:
    """What the classes need: each field's PEAM survey, unless the user gave a threshold."""
    if state.analysis.peam_threshold is not None:
        return []
    return [opened.peam_survey(state.analysis) for opened in state.fields]


def tuning(state: State) -> Deferred[TuningGrid] | None:
    subject: Any = state.chosen_region if state.display.tuning_scope == "region" else state.selection
    if subject is None:
        return None
    voxels = subject.voxels if state.display.tuning_scope == "region" else np.array([subject])
    opened, name = state.current, state.display.tuning_measure
    settings = state.analysis.replace(na=9, nc=10, weight_base=10, peam_threshold=None)  # the grid ignores these
    return Deferred(
        "Trying every Na and Nc",
        opened.results,
        ("tuning", subject, name, settings),
        lambda progress: tuning_grid(opened.field, voxels, settings, name, progress),
    )


def region_values(state: State) -> Deferred[RegionValues] | None:
    region, name = state.chosen_region, state.display.region_measure
    if region is None:
        return None

    def compute(progress: Progress) -> RegionValues:
        for survey in thresholds(state) if name == "fiber_class" else ():
            survey.fetch(progress)
        shape = len(state.fields), len(region.voxels)
        result = RegionValues(np.empty(shape, np.float32), np.empty(shape, bool))
        for start in range(0, shape[1], _CHUNK):
            progress(start / shape[1])
            chunk = slice(start, start + _CHUNK)
            for index, opened in enumerate(state.fields):
                voxels = VoxelSet(opened.field, region.voxels[chunk])
                result.values[index, chunk] = measure_values(state, name, index, voxels)
                result.resolved[index, chunk] = voxels.batch(state.settings_of(index)).resolved
        return result

    others = tuple(opened.spec for opened in state.fields)
    key = "region", region, name, state.analysis, others, state.reference
    return Deferred("Measuring the region", state.fields[0].results, key, compute)
