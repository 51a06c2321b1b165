"""Results over many voxels, which are computed in the background."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.parallel import Progress
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import SlowResult, slow
from odfviewer.scene.model.fields import OpenField, PeamSurvey
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.maps import measure_values

_CHUNK = 16384


class RegionValues(NamedTuple):
    """A measure (M,) over a region, NaN where it has no value, and where a crossing is resolved and supported (M,)."""

    values: np.ndarray
    resolved: np.ndarray
    supported: np.ndarray | None  # None with no test against noise


def thresholds(state: State) -> list[SlowResult[PeamSurvey]]:
    """The PEAM surveys from which each field's class threshold comes; none if the user gave a threshold."""
    if state.analysis.peam_threshold is not None:
        return []
    return [opened.peam_survey(state.analysis) for opened in state.fields]


def region_values(state: State, index: int) -> SlowResult[RegionValues] | None:
    """The region measure of field `index` in the chosen region. None with no region, or for a self-comparison."""
    region, name = state.chosen_region, state.display.region_measure
    if region is None or (name in SIMILARITIES and index == state.reference):
        return None
    reference = state.fields[state.reference] if name in SIMILARITIES else None
    return _region_values(state.fields[index], reference, region, state.analysis, name)


@slow("Measuring the region")
def _region_values(
    opened: OpenField,
    reference: OpenField | None,
    region: Region,
    analysis: AnalysisSettings,
    name: str,
    progress: Progress,
) -> RegionValues:
    pair, count = State(fields=(opened, reference or opened), reference=1, analysis=analysis), len(region)
    supported = np.empty(count, bool) if has_test(opened.field) else None
    result = RegionValues(np.empty(count, np.float32), np.empty(count, bool), supported)
    for start in range(0, count, _CHUNK):
        progress(start / count)
        chunk = slice(start, start + _CHUNK)
        voxels = VoxelSet(opened.field, region.voxels[chunk])
        result.values[chunk] = ALL_MEASURES[name].defined(measure_values(pair, name, 0, voxels))
        result.resolved[chunk] = voxels.batch(analysis).resolved
        if supported is not None:
            supported[chunk] = voxels.batch(analysis).supported
    return result
